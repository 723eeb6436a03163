"""Reads PIPE's PNML. Places and transitions get the names that PIPE shows, or their ids if those repeat."""

import re

from federation.errors import InputError, choose_from
from fedway.rare.nets.draft import ArcKind, Draft, DraftArc, DraftTransition
from fedway.rare.nets.net import Timing
from fedway.rare.parser import ExpressionText
from scenarios.text.xml_file import Element, place

_TOKEN_CLASS = re.compile(r"(?:^|,)\s*([^\W\d][\w ]*),(?![^(]*\))")
_REFERENCE = re.compile(r"(#|\bcap)\(\s*([^(),]*?)\s*(?:,[^()]*)?\)")


def read_pnml(draft: Draft, net: Element) -> None:
    if net.find(".//timed") is None and net.find(".//transition") is not None:
        cause = "no transition says whether it is timed, so this is not a stochastic net"
        raise InputError(place(net), cause, "Give the transitions their rates in PIPE, and save it there.")
    _Reader(draft, net).read()


class _Reader:
    def __init__(self, draft: Draft, net: Element) -> None:
        self._draft, self._net = draft, net
        self._nodes: dict[str, Element] = {}
        for node in net.iter("place", "transition"):
            if self._nodes.setdefault(key := node.get("id", "").strip(), node) is not node:
                raise InputError(place(node), f"the id '{key}' is used twice", "Change one of the two.")
        shown = {key: _label(node, "name") or key for key, node in self._nodes.items()}
        self._names = shown if len(set(shown.values())) == len(shown) else {key: key for key in shown}
        self._token_class = ""

    def read(self) -> None:
        draft = self._draft
        for definition in self._net.iter("definition"):
            name = definition.get("id") or definition.get("name", "")
            draft.parameters[name] = self._written(definition.get("expression", ""), definition)
        for key, node in self._nodes.items():
            name = draft.claim(self._names[key], place(node))
            if node.tag == "transition":
                draft.transitions[name] = self._transition(node)
            else:
                draft.places[name] = self._tokens(node, "initialMarking", "0")
                draft.capacities[name] = self._written(_label(node, "capacity") or "0", node)
        for arc in self._net.iter("arc"):
            self._read_arc(arc)

    def _transition(self, node: Element) -> DraftTransition:
        """`rate` is also the weight of an immediate transition."""
        named = [one.get("rateDefinition") for one in node.iter("toolspecific") if one.get("rateDefinition")]
        value = self._written(f'"{named[0]}"' if named else _label(node, "rate") or "1", node)
        if not _switch(node, "timed"):
            priority = self._written(_label(node, "priority") or "1", node)
            return DraftTransition(Timing.IMMEDIATE, value, priority=priority)
        servers = self._written("infinite" if _switch(node, "infiniteServer") else "1", node)
        return DraftTransition(Timing.EXPONENTIAL, value, servers)

    def _read_arc(self, arc: Element) -> None:
        source, target = ends = arc.get("source", "").strip(), arc.get("target", "").strip()
        for end in ends:
            if end not in self._nodes:
                raise InputError(place(arc), f"nothing has the id '{end}'", choose_from(end, self._nodes))
        inward, style = self._nodes[source].tag == "place", _label(arc, "type").lower() or "normal"
        if self._nodes[source].tag == self._nodes[target].tag:
            raise InputError(place(arc), f"the arc joins two {self._nodes[source].tag}s", "Correct its ends.")
        if style != "normal" and not (inward and style in ("inhibitor", "inhibition")):
            remedy = "Use normal arcs, and inhibitor arcs from a place to a transition."
            raise InputError(place(arc), f"this arc cannot be of the type '{style}'", remedy)
        tokens = self._tokens(arc, "inscription", "1")
        kind: ArcKind = "outputs" if not inward else "inputs" if style == "normal" else "inhibitors"
        if kind == "inhibitors" and tokens.text == "0":  # how PIPE saves one that has no weight
            tokens = tokens._replace(text="1")
        transition, other = (target, source) if inward else ends
        self._draft.transitions[self._names[transition]].arcs.append(
            DraftArc(kind, self._names[other], tokens)
        )

    def _tokens(self, element: Element, label: str, default: str) -> ExpressionText:
        """A number of tokens, which PIPE writes as `1`, `Default,1`, `Default,1,Red,0` or not at all."""
        plain, *parts = _TOKEN_CLASS.split(_label(element, label))
        counts = {name.strip(): text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}
        for name, text in counts.items():
            if text not in ("0", ""):
                self._token_class, plain = self._token_class or name, text
                if name != self._token_class:
                    cause = f"the net has tokens of the classes '{self._token_class}' and '{name}'"
                    raise InputError(place(element), cause, "Give each class places of its own.")
        return self._written(plain or ("0" if counts else default), element)

    def _written(self, text: str, element: Element) -> ExpressionText:
        """PIPE's expressions name a place by its id: #(P0), #(P0, Default) and cap(P0)."""

        def meaning(found: re.Match[str]) -> str:
            if found[2] not in self._nodes:
                return found[0]
            capacity = _label(self._nodes[found[2]], "capacity") or "0"
            return f'#"{self._names[found[2]]}"' if found[1] == "#" else f"({capacity})"

        return ExpressionText(_REFERENCE.sub(meaning, text), place(element))


def _label(element: Element, name: str) -> str:
    label = element.find(name)
    if label is None:
        return ""
    return (
        label.findtext("value") or label.findtext("text") or label.get("value") or label.text or ""
    ).strip()


def _switch(element: Element, name: str) -> bool:
    text = _label(element, name).lower()
    if text not in ("true", "1", "false", "0", ""):
        raise InputError(place(element), f"<{name}> is '{text}'", "Write true or false.")
    return text in ("true", "1")

"""GreatSPN's project files. The first net of a project is read, with the measures that refer to it."""

import re
from collections.abc import Iterator

from federation.errors import InputError, choose_from
from fedway.rare.nets.draft import ArcKind, Draft, DraftArc, DraftTransition
from fedway.rare.nets.net import Timing
from fedway.rare.parser import ExpressionText
from fedway.rare.request import MeasureDefinition, Request
from scenarios.text.notices import Notices
from scenarios.text.xml_file import Element, place

_ARC_KINDS: dict[str, ArcKind] = {"INPUT": "inputs", "OUTPUT": "outputs", "INHIBITOR": "inhibitors"}
_IMPULSE = re.compile(r"(?:I|DiracDelta)\s*\[(.*)\]", re.IGNORECASE | re.DOTALL)


def read_pnpro(draft: Draft, net: Element, rest: Iterator[Element], notices: Notices) -> None:
    for node in net.iterfind("nodes/*"):
        _read_node(draft, node)
    for arc in net.iterfind("edges/arc"):
        _read_arc(draft, arc)
    name, measures = _text(net, "name"), {}
    for page in rest:
        if page.tag == "gspn":
            notices.add("further nets in the file are left out", _text(page, "name"))
        elif page.tag == "measures" and _text(page, "gspn-name") == name:
            for bound in page.iterfind("assignments/assignment"):
                unset = draft.parameters.get(_text(bound, "varname"))
                if unset and not unset.text:
                    draft.parameters[_text(bound, "varname")] = _written(bound, "single-val", "")
            for formula in page.iterfind("formulas/formula[@language='PERF']"):
                if text := _text(formula, "expr"):
                    measures[text] = MeasureDefinition(ExpressionText(text, place(formula)))
    draft.request = Request(measures)


def _read_node(draft: Draft, node: Element) -> None:
    name = _text(node, "name")
    if node.tag in ("color-class", "color-var") or _text(node, "domain"):
        raise InputError(place(node), "coloured nets are not simulated", "Unfold the net in GreatSPN first.")
    if _text(node, "type").upper() in ("CONTINUOUS", "CONT"):
        raise InputError(place(node), f"'{name}' is continuous", "Only nets with whole tokens are simulated.")
    if node.tag == "place":
        draft.places[draft.claim(name, place(node))] = _count(node, "marking", "0")
    elif node.tag == "transition":
        draft.transitions[draft.claim(name, place(node))] = _transition(node, name)
    elif node.tag in ("constant", "template"):
        if name in draft.parameters:
            raise InputError(place(node), f"the name '{name}' is used twice", "Rename one of the two.")
        read = _count if _text(node, "consttype").upper() == "INTEGER" else _written
        draft.parameters[name] = read(node, "value" if node.tag == "constant" else "last-binding", "")


def _transition(node: Element, name: str) -> DraftTransition:
    kind, guard = _text(node, "type").upper(), _written(node, "guard", "True")
    priority = _count(node, "priority", "1")
    if kind == "IMM":
        return DraftTransition(Timing.IMMEDIATE, _written(node, "weight", "1"), None, priority, guard)
    if kind == "EXP":  # its "delay" is a rate
        servers = _count(node, "nservers", "Infinite")
        return DraftTransition(Timing.EXPONENTIAL, _written(node, "delay", "1"), servers, None, guard)
    if kind != "GEN":
        cause = f"the transition '{name}' has the type '{kind}'"
        raise InputError(place(node), cause, choose_from(kind, ("IMM", "EXP", "GEN")))
    delay = _text(node, "delay") or "I[1.0]"
    if not (impulse := _IMPULSE.fullmatch(delay)):
        cause = f"the transition '{name}' has the distribution {delay}"
        raise InputError(
            place(node), cause, "Of general delays, only deterministic ones are simulated: I[6.0]."
        )
    return DraftTransition(
        Timing.DETERMINISTIC, ExpressionText(impulse[1], place(node)), None, priority, guard
    )


def _read_arc(draft: Draft, arc: Element) -> None:
    kind = (_text(arc, "kind") or _text(arc, "type")).upper()
    if kind not in _ARC_KINDS:
        raise InputError(place(arc), f"the arc is of the kind '{kind}'", choose_from(kind, _ARC_KINDS))
    ends = _text(arc, "tail"), _text(arc, "head")
    transition, target = ends if kind == "OUTPUT" else reversed(ends)
    if transition not in draft.transitions:
        remedy = choose_from(transition, draft.transitions)
        raise InputError(place(arc), f"there is no transition '{transition}'", remedy)
    draft.transitions[transition].arcs.append(DraftArc(_ARC_KINDS[kind], target, _count(arc, "mult", "1")))


def _text(element: Element, attribute: str) -> str:
    return element.get(attribute, "").strip()


def _written(element: Element, attribute: str, default: str) -> ExpressionText:
    return ExpressionText(_text(element, attribute) or default, f"{place(element)}: {attribute}")


def _count(element: Element, attribute: str, default: str) -> ExpressionText:
    """An integer attribute. GreatSPN rounds a division in one down."""
    text, where = _written(element, attribute, default)
    return ExpressionText(f"floor({text})" if "/" in text else text, where)

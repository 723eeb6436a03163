"""A Petri net as read from a file, with its expressions still text. `Scope` turns it into a `Net`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from federation.errors import InputError, choose_from
from fedway.rare.expressions import ONE, ZERO, Expr, Op, apply, number, variable
from fedway.rare.nets.net import DEFAULT_MAX_TOKENS, Arc, Net, Timing, Transition
from fedway.rare.parser import ExpressionText, parse
from fedway.rare.request import MeasureDefinition, Request
from scenarios.text.faults import Faults

MAX_NODES = 5000
_MAX_CHAIN = 10

ArcKind = Literal["inputs", "outputs", "inhibitors"]


class DraftArc(NamedTuple):
    kind: ArcKind
    place: str
    tokens: ExpressionText


@dataclass
class DraftTransition:
    timing: Timing
    value: ExpressionText
    servers: ExpressionText | None = None
    priority: ExpressionText | None = None
    guard: ExpressionText | None = None
    arcs: list[DraftArc] = field(default_factory=list)


@dataclass
class Draft:
    source: str
    name: str
    files: list[Path] = field(default_factory=list)
    description: str = ""
    parameters: dict[str, ExpressionText] = field(default_factory=dict)
    """A parameter with an empty text has no default, and needs --set."""
    units: dict[str, str] = field(default_factory=dict)
    places: dict[str, ExpressionText] = field(default_factory=dict)
    capacities: dict[str, ExpressionText] = field(default_factory=dict)
    transitions: dict[str, DraftTransition] = field(default_factory=dict)
    max_tokens: int | None = None
    request: Request = field(default_factory=Request)
    """The measures and splitting options given in the file."""

    def claim(self, name: str, place: str) -> str:
        """Checks a new name. Places and transitions share a namespace, as '#name' may mean either."""
        if not name:
            raise InputError(place, "this has no name", "Give it one.")
        if name in self.places or name in self.transitions:
            raise InputError(place, f"the name '{name}' is used twice", "Rename one of the two.")
        if len(self.places) + len(self.transitions) >= MAX_NODES:
            raise InputError(place, f"the net has over {MAX_NODES} places and transitions", "Cut it down.")
        return name

    def default_measures(self) -> dict[str, MeasureDefinition]:
        return {
            name: MeasureDefinition(ExpressionText(f'#"{name}"', self.source), "tokens")
            for name in self.places
        }


class Scope:
    """Resolves the names in a draft's expressions, with the parameter values of --set applied."""

    def __init__(self, draft: Draft, settings: Mapping[str, Any]) -> None:
        self._draft, self._written = draft, dict(draft.parameters)
        for name, value in settings.items():
            if name not in draft.parameters:
                remedy = choose_from(name, draft.parameters)
                raise InputError(f"--set {name}", "the net has no such parameter", remedy)
            self._written[name] = ExpressionText(str(value), f"--set {name}")
        self._places = {name: index for index, name in enumerate(draft.places)}
        self._transitions = {name: index for index, name in enumerate(draft.transitions)}
        self._values: dict[str, Expr] = {}
        self._open: list[str] = []

    def parameters(self) -> dict[str, float]:
        return {name: value.value for name in self._written if (value := self._values[name]).constant}

    def net(self) -> Net:
        """Builds the net. If it has faults, all are reported together."""
        draft, initial, transitions, faults = self._draft, [], [], Faults()
        for name in self._written:
            with faults.noting():
                self._parameter(name)
        for written in draft.places.values():
            with faults.noting():
                initial.append(self._whole(written, "the number of tokens", 0))
        for name, transition in draft.transitions.items():
            with faults.noting():
                transitions.append(self._transition(name, transition))
        faults.raise_any()
        if not (initial and transitions):
            raise InputError(draft.source, "the net has no places or no transitions", "Add some.")
        limit = draft.max_tokens or min(DEFAULT_MAX_TOKENS + sum(initial), 2**31 - 1)
        return Net(draft.source, tuple(draft.places), tuple(initial), tuple(transitions), limit)

    def measure(self, written: ExpressionText) -> Expr:
        return parse(written, self._lookup)

    def of_marking(self, written: ExpressionText) -> Expr:
        expression = self.measure(written)
        if not expression.of_state:
            cause = "firings, averages and deadlock can stand only in a measure"
            raise InputError(written.place, cause, "Use numbers, parameters and places here.")
        return expression

    def _lookup(self, name: str, counted: bool, place: str) -> Expr:
        if name in self._written and not counted:
            return self._parameter(name)
        if name in self._places:
            return variable(self._places[name], name)
        if name in self._transitions:
            return Expr(Op.FIRINGS, value=self._transitions[name], name=name)
        if name.lower() == "deadlock" and not counted:
            return Expr(Op.DEADLOCK)
        known = [*self._places, *self._transitions, *([] if counted else self._written)]
        what = "place or transition" if counted else "parameter, place or transition"
        raise InputError(place, f"there is no {what} '{name}'", choose_from(name, known))

    def _parameter(self, name: str) -> Expr:
        written = self._written[name]
        if name not in self._values:
            if not written.text.strip():
                cause = f"the parameter '{name}' has no value"
                raise InputError(written.place, cause, f"Give it one with --set {name}=VALUE.")
            if name in self._open or len(self._open) > _MAX_CHAIN:
                cause = f"'{name}' depends on itself, or on over {_MAX_CHAIN} later parameters in a chain"
                raise InputError(written.place, cause, "Define each by numbers and earlier ones.")
            self._open.append(name)
            try:
                value = self.of_marking(written)
            finally:
                self._open.pop()
            if not math.isfinite(value.value):
                raise InputError(written.place, f"'{name}' is not a finite number", "Correct it.")
            self._values[name] = value
        return self._values[name]

    def _whole(self, written: ExpressionText, what: str, least: int) -> int:
        value = self.of_marking(written)
        if not (value.constant and least <= value.value < 2**30 and value.value.is_integer()):
            found = f"comes to {value.value:g}" if value.constant else "depends on the marking"
            raise InputError(written.place, f"{what} {found}", f"Give a whole number from {least} to 10^9.")
        return value.index

    def _transition(self, name: str, draft: DraftTransition) -> Transition:
        value, what = self.of_marking(draft.value), ("weight", "rate", "delay")[draft.timing]
        never = value == ZERO and draft.timing is not Timing.DETERMINISTIC
        if value.constant and not (0 < value.value < math.inf or never):
            cause = f"the {what} of '{name}' comes to {value.value:g}"
            raise InputError(draft.value.place, cause, "Make it a positive number.")
        servers: float = 1
        if draft.servers and draft.servers.text.strip().lower() in ("infinite", "infinity", "inf", ".inf"):
            servers = math.inf
        elif draft.servers:
            servers = self._whole(draft.servers, "the number of servers", 1)
        priority = self._whole(draft.priority, "the priority", 0) if draft.priority else 1
        inputs, outputs = self._arcs(draft, "inputs"), self._arcs(draft, "outputs")
        guard = self._with_room(self.of_marking(draft.guard) if draft.guard else ONE, inputs, outputs)
        arcs = inputs, outputs, self._arcs(draft, "inhibitors")
        return Transition(name, draft.value.place, draft.timing, value, servers, priority, guard, *arcs)

    def _arcs(self, draft: DraftTransition, kind: ArcKind) -> tuple[Arc, ...]:
        """A transition's arcs of one kind, with parallel arcs merged."""
        merged: dict[int, Expr] = {}
        for _, place, written in (arc for arc in draft.arcs if arc.kind == kind):
            if place not in self._places:
                raise InputError(
                    written.place, f"there is no place '{place}'", choose_from(place, self._places)
                )
            tokens, index = self.of_marking(written), self._places[place]
            if tokens.constant:
                self._whole(written, "the arc's multiplicity", 0)
            operation = Op.MIN if kind == "inhibitors" else Op.ADD
            merged[index] = apply(operation, merged[index], tokens) if index in merged else tokens
        return tuple(Arc(*arc) for arc in merged.items())

    def _with_room(self, guard: Expr, inputs: tuple[Arc, ...], outputs: tuple[Arc, ...]) -> Expr:
        """Extends a guard so that the transition is disabled if firing would exceed a place's capacity."""
        names = list(self._places) if self._draft.capacities else []
        for place, tokens in outputs if names else ():
            written = self._draft.capacities.get(names[place])
            if written and (capacity := self._whole(written, "the capacity", 0)):
                most = apply(Op.SUB, apply(Op.ADD, number(capacity), dict(inputs).get(place, ZERO)), tokens)
                room = apply(Op.AT_MOST, variable(place), most)
                guard = room if guard == ONE else apply(Op.AND, guard, room)
        return guard

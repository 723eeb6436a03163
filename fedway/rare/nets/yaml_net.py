"""Nets in YAML. The file may also take its net from PNML or PNPRO, and add parameters and measures."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from federation.errors import InputError
from fedway.rare.levels import FixedLevels
from fedway.rare.nets.draft import ArcKind, Draft, DraftArc, DraftTransition
from fedway.rare.nets.net import Timing
from fedway.rare.nets.xml_net import read_xml_net
from fedway.rare.parser import QUOTE_IT, ExpressionText
from fedway.rare.request import MeasureDefinition, Request, check_levels
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Id, InputPath, Section, fault, listed
from scenarios.text.yaml_file import Document

_TIMINGS = {"weight": Timing.IMMEDIATE, "rate": Timing.EXPONENTIAL, "delay": Timing.DETERMINISTIC}
_ARC_KINDS: tuple[ArcKind, ...] = ("inputs", "outputs", "inhibitors")


def _present(value: Any) -> Any:
    if value is None:
        raise fault("the expression is missing", QUOTE_IT)
    return value


Expression = Annotated[str, BeforeValidator(_present)]
Arcs = Id | list[Id] | dict[Id, Expression]


class Parameter(Section):
    value: Expression
    unit: str = ""


class Measure(Parameter):
    best: Literal["max", "min"] | None = None


class TransitionSection(Section):
    """With neither a rate nor a delay it is immediate."""

    weight: Expression = "1"
    rate: Expression = ""
    delay: Expression = ""
    servers: Expression = "1"
    priority: Expression = "1"
    guard: Expression = "true"
    inputs: Arcs = Field(default_factory=list)
    outputs: Arcs = Field(default_factory=list)
    inhibitors: Arcs = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        if len(self.model_fields_set & _TIMINGS.keys()) > 1:
            raise fault("it has more than one of weight, rate and delay", "Keep one.")
        if self.timing == "weight" and "servers" in self.model_fields_set:
            raise fault("an immediate transition has no servers", "Give it a rate or a delay.", "servers")
        if self.timing == "rate" and "priority" in self.model_fields_set:
            raise fault("an exponential transition has no priority", "Use a guard instead.", "priority")
        return self

    @property
    def timing(self) -> str:
        return next((key for key in _TIMINGS if key in self.model_fields_set), "weight")


class RestartSection(Section):
    importance: Expression = ""
    thresholds: list[float] = Field(default_factory=list)
    splitting: int | list[int] = Field(default_factory=list)


class NetFile(Section):
    format: Literal[1] = 1
    name: Id | None = None
    description: str = ""
    net: InputPath | None = None
    parameters: dict[Id, str | Parameter | None] = Field(default_factory=dict)
    places: list[Id] | dict[Id, str | None] = Field(default_factory=dict)
    transitions: dict[Id, TransitionSection] = Field(default_factory=dict)
    measures: dict[Id, Annotated[str | Measure, BeforeValidator(_present)]] = Field(default_factory=dict)
    restart: RestartSection = Field(default_factory=RestartSection)
    max_tokens: int | None = Field(None, ge=1, le=2_000_000_000)


def read_yaml_net(document: Document, name: str, notices: Notices) -> Draft:
    file = document.validate(NetFile)
    draft = read_xml_net(file.net, notices) if file.net else Draft(document.source, name)
    draft.name, draft.description, draft.max_tokens = file.name or name, file.description, file.max_tokens
    for key, parameter in file.parameters.items():
        text = parameter.value if isinstance(parameter, Parameter) else parameter or ""
        draft.parameters[key] = ExpressionText(text, document.place("parameters", key))
        draft.units[key] = parameter.unit if isinstance(parameter, Parameter) else ""
    for position, key in enumerate(file.places):
        place = document.place("places", position if isinstance(file.places, list) else key)
        tokens = file.places[key] if isinstance(file.places, dict) else None
        draft.places[draft.claim(key, place)] = ExpressionText(tokens or "0", place)
    for key, section in file.transitions.items():
        draft.claim(key, document.place("transitions", key))
        draft.transitions[key] = _transition(section, document, key)
    if shared := sorted(file.parameters.keys() & (draft.places.keys() | draft.transitions.keys())):
        cause = "a place or a transition has this name too"
        raise InputError(document.place("parameters", shared[0]), cause, "Rename one of the two.")
    draft.request = _request(file, document, draft.request)
    return draft


def _transition(section: TransitionSection, document: Document, name: str) -> DraftTransition:
    def written(key: str) -> ExpressionText:
        return ExpressionText(getattr(section, key), document.place("transitions", name, key))

    arcs = []
    for kind in _ARC_KINDS:
        given, place = written(kind)
        pairs = given.items() if isinstance(given, dict) else [(one, "1") for one in listed(given)]
        arcs += [DraftArc(kind, target, ExpressionText(tokens, place)) for target, tokens in pairs]
    value, servers, priority, guard = map(written, (section.timing, "servers", "priority", "guard"))
    return DraftTransition(_TIMINGS[section.timing], value, servers, priority, guard, arcs)


def _request(file: NetFile, document: Document, imported: Request) -> Request:
    measures = {}
    for name, measure in file.measures.items():
        full = Measure(value=measure) if isinstance(measure, str) else measure
        measures[name] = MeasureDefinition(
            ExpressionText(full.value, document.place("measures", name)), full.unit, full.best
        )
    section = file.restart
    given = FixedLevels(tuple(section.thresholds), tuple(listed(section.splitting)))
    check_levels(given, bool(section.importance), document.place("restart"))
    importance = ExpressionText(section.importance, document.place("restart", "importance"))
    return Request(measures or imported.measures, False, importance if importance.text else None, given)

"""Opens what `fedway rare` is given: a net in one of its formats, or a scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from fedway import examples
from fedway.rare.nets import xml_net
from fedway.rare.nets.draft import Draft
from fedway.rare.nets.yaml_net import read_yaml_net
from fedway.rare.plan import Problem
from fedway.rare.request import NET_EVENTS, RAIL_EVENTS, Request
from scenarios.planning.overrides import Overrides
from scenarios.text.code_pages import in_one_code_page
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document, read_yaml

Source = str | Path | Mapping[str, Any]

NET_KEYS = {"places", "transitions", "net", "measures"}
"""A document with any of these keys is a net, and any other a scenario."""


@dataclass
class Model:
    """A Petri net or a railway scenario, with its default measures and limits."""

    name: str
    files: list[Path]
    ask: Callable[[Request, Mapping[str, Any]], Problem]
    """Builds the estimation problem for a request and for the values of --set."""
    request: Request = field(default_factory=Request)
    units: Mapping[str, str] = field(default_factory=dict)
    max_events: int = NET_EVENTS
    description: str = ""
    warnings: list[str] = field(default_factory=list)


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted((examples.FOLDER / "models").glob("*.yaml"))}


def open_model(source: Source) -> Model:
    def read() -> Model:
        return replace(_open(source, notices := Notices()), warnings=notices.lines())

    return in_one_code_page(read)


def _open(source: Source, notices: Notices) -> Model:
    located = _locate(source)
    if isinstance(located, Mapping):
        document, name, files = Document(located, "the model"), "model", []
    elif located.name.lower().removesuffix(".gz").endswith(xml_net.SUFFIXES):
        return _net(xml_net.read_xml_net(located, notices))
    elif located.is_dir() or located.suffix.lower() in (".sumocfg", ".zip"):
        raise InputError(
            str(source), "this is neither a net nor a scenario file", "Give a YAML, PNML or PNPRO file."
        )
    else:
        document, name, files = read_yaml(located, notices), located.stem, [located]
    if not NET_KEYS & document.data.keys():
        return replace(
            _scenario(located, name, files), description=str(document.data.get("description") or "")
        )
    draft = read_yaml_net(document, name, notices)
    return _net(replace(draft, files=[*files, *draft.files]))


def _locate(source: Source) -> Path | Mapping[str, Any]:
    if isinstance(source, str) and not (path := Path(source)).is_file():
        if source in bundled():
            return bundled()[source]
        if source not in examples.scenarios() and not (path.exists() or path.suffix or path.parent.name):
            raise InputError(
                source, "there is no such file or model", choose_from(source, [*bundled(), "station"])
            )
    return examples.locate(source)


def _net(draft: Draft) -> Model:
    def ask(request: Request, settings: Mapping[str, Any]) -> Problem:
        from fedway.rare.nets.planning import NetProblem

        return NetProblem(draft, request, settings)

    return Model(draft.name, draft.files, ask, draft.request, draft.units, description=draft.description)


def _scenario(source: Path | Mapping[str, Any], name: str, files: list[Path]) -> Model:
    def ask(request: Request, settings: Mapping[str, Any]) -> Problem:
        from fedway.rare.rail.planning import RailProblem
        from fedway.simulation import load

        return RailProblem(load(source, Overrides(settings=settings)), request, settings)

    return Model(name, files, ask, max_events=RAIL_EVENTS)

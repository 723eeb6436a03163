"""Input formats: one package each, found through the entry-point group `fedway.formats`.

A format derives from `Format` and overrides what it offers. It fills the builders in `scenarios.road` and
`scenarios.rail`, and imports no other format. Every run loads every format's class and keys, so a format
imports its readers only inside the methods that need them.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Protocol

from federation import implementations
from federation.errors import InputError
from scenarios.rail import RailwayBuilder
from scenarios.road.counted_traffic import Feed
from scenarios.road.demand import Demand
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.network import Network
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document

FORMATS = "fedway.formats"

Includes = dict[Path, dict[str, Path]]
"""For each file that refers to others: each reference as it is written, and the file that it leads to."""


class Match(IntEnum):
    """How sure a format is that a path is one of its own. The surest one opens it."""

    NO = 0
    POSSIBLE = 1  # by something that other formats share, such as being a folder or ending in .xml
    CERTAIN = 2


class Opened(NamedTuple):
    document: Document  # the keys that a scenario file would have
    micro_step_s: float | None = None  # the step of microscopic federates, if the file sets one


class Sections(Protocol):
    """A scenario's validated keys. A section is None if it is absent, else it has every format's keys."""

    encoding: str | None
    network: Any
    demand: Any
    counts: Any
    rail: Any


class Counts(NamedTuple):
    """Measured traffic, and the part of it that is fed into the run."""

    columns: dict[str, list[Any]]  # of the run's counts.csv
    fed_links: list[str]
    feed: Feed


class Projection(NamedTuple):
    """Where on the earth a network lies: its coordinates, less the offset, are in this reference system."""

    crs: str  # in any form that pyproj reads
    offset_m: tuple[float, float]
    place: str  # the file and line that state it


class Format:
    """What a format can offer. Every method is optional, and raises an InputError for bad input.

    A method's `keys` is one section of the scenario: an instance of the class that the format gave for that
    section in `Format.keys`, so an override annotates it with that class. Only `build_network` and
    `projection` are reserved for the format that the scenario chose. The other methods are called on every
    format, and do nothing unless the format's own keys are given.
    """

    keys: ClassVar[Mapping[str, type[Section]]] = {}
    """The keys that it adds to "network", "demand", "counts" or "rail". Give each a default."""
    network_sources: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Each way to give a whole network, as the keys that select it. A scenario uses exactly one way."""
    reads_last: ClassVar[bool] = False
    """Whether its trips and trains may name what other formats define, and so are added after theirs."""

    def recognise(self, path: Path) -> Match:
        """Whether a file or folder given as SCENARIO is of this format. The path may not exist."""
        return Match.NO

    def open(self, path: Path, notices: Notices) -> Opened:
        """Turns a path that it recognised into a scenario, which names the files under the format's keys."""
        raise NotImplementedError(f"{type(self).__name__} recognises {path}, so it must define open()")

    def build_network(self, keys: Any, document: Document, notices: Notices) -> Network:
        """Called if the scenario uses one of `network_sources`."""
        raise NotImplementedError(f"{type(self).__name__} has network_sources but no build_network()")

    def projection(self, keys: Any) -> Projection | None:
        """Georeferences the network that it builds, for exports in longitude and latitude."""
        return None

    def add_vehicle_types(self, keys: Any, document: Document, builder: DemandBuilder) -> None:
        """Runs before any `add_demand`, so that the vehicles of every format can be of these types."""

    def add_demand(self, keys: Any, document: Document, builder: DemandBuilder) -> None:
        """Adds routes, trips and flows."""

    def read_counts(
        self,
        keys: Any,
        document: Document,
        network: Network,
        demand: Demand | None,
        span_s: tuple[float, float],
        notices: Notices,
    ) -> Counts | None:
        """The counts during `span_s`. `demand` is None if it has faults: then only check the files."""
        return None

    def lay_tracks(self, keys: Any, document: Document, builder: RailwayBuilder) -> None:
        """Runs before any `add_to_railway`, so that the trains of every format can use these tracks."""

    def add_to_railway(self, keys: Any, document: Document, builder: RailwayBuilder) -> None:
        """Adds trains, with any tracks and train types that follow from them."""

    def includes(self, sections: Sections) -> Includes:
        """The files that its files refer to. A run stores these besides the ones that the keys name."""
        return {}

    def redirect_includes(self, copy: Path, targets: Mapping[str, str]) -> None:
        """Makes a stored file's references lead to the stored copies. `targets` are relative to `copy`."""
        raise NotImplementedError(f"{type(self).__name__} has includes() but no redirect_includes()")

    def folder_contents(self, sections: Sections) -> Mapping[Path, list[Path]]:
        """For a folder that its keys name, the files that a run stores. By default, all directly in it."""
        return {}

    def blocks(self, sections: Sections) -> Mapping[str, Callable[[], bytes]]:
        """Extra data that federates can fetch by name. Each function is called only on demand."""
        return {}


@cache
def installed_formats() -> dict[str, Format]:
    """By name, in alphabetical order, so that nothing depends on the order of installation."""
    formats = {}
    for name in sorted(implementations.installed(FORMATS)):
        place = f"the format '{name}'"
        found = implementations.load(FORMATS, name, place)
        if not issubclass(found, Format):
            cause = f"{found.__name__} is not a Format"
            raise InputError(place, cause, "Derive it from scenarios.formats.Format, or uninstall it.")
        formats[name] = found()
    if not formats:
        raise InputError(FORMATS, "no input format is installed", "Install Fedway again with pip.")
    return formats

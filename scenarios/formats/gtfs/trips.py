"""The day's trips, as the steps from a feed to a railway pass them on."""

from dataclasses import dataclass, field
from typing import NamedTuple

from scenarios.formats.gtfs.modes import Mode


class Route(NamedTuple):
    id: str
    name: str
    type: int
    mode: Mode


@dataclass(eq=False, frozen=True)
class Station:
    """A parent station, or a stop that has none."""

    id: str
    name: str  # no other station has it


@dataclass(eq=False, frozen=True)
class Stop:
    id: str
    station: Station
    longitude: float
    latitude: float


@dataclass(eq=False, slots=True)
class StopTime:
    """Times that the feed leaves out are NaN until they are interpolated."""

    stop: Stop
    arrival_s: float
    departure_s: float
    stops: bool = True
    dwell_s: float = 0.0  # the least
    cruise_mps: float = 0.0  # from here to the next stop, if it leaves on time
    on_time_s: float = 0.0  # the most delay that counts as such


@dataclass(eq=False)
class Trip:
    name: str
    route: Route
    place: str
    block: str
    shape: str
    calls: list[StopTime] = field(default_factory=list)
    previous: "Trip | None" = None  # of the same vehicle
    stays: bool = False  # the vehicle has waited at the first stop since its previous trip


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"

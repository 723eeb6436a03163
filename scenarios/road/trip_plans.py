"""What a scenario says about a trip, apart from its time. Links are indices into the network."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from scenarios.road.vehicle_types import DEFAULT_TYPE
from scenarios.tables import Table


class Stop(NamedTuple):
    """The front halts at `end_m`, for `duration_s` and at least until `until_s`."""

    link: int
    start_m: float
    end_m: float
    duration_s: float = 0.0
    until_s: float | None = None
    lane: int | None = None  # None for the outermost that the vehicle may use
    parking: bool = False

    def later(self, by_s: float) -> "Stop":
        return self if self.until_s is None else self._replace(until_s=self.until_s + by_s)


class Route(NamedTuple):
    """The `until_s` of a route's own stops counts from each vehicle's departure."""

    links: Sequence[int]
    stops: Sequence[Stop] = ()


class Waypoints(NamedTuple):
    """The quickest way from any origin, over a link of each `via` (or each stop), to any destination."""

    origins: tuple[int, ...]
    destinations: tuple[int, ...]
    via: tuple[tuple[int, ...], ...] = ()


class DepartArrive(NamedTuple):
    """Where and how fast a vehicle departs, and where it arrives. demand.py explains the keywords.

    Negative positions count from the end of the link. The defaults are those of SUMO 1.28.
    """

    lane: int | Literal["first", "free", "best", "random"] = "best"
    position_m: float | Literal["base", "free", "last", "random", "stop"] = "base"
    speed_mps: float | Literal["max", "desired", "average", "random"] = "average"
    arrival_m: float | Literal["max", "center", "random"] = "max"
    speed_factor: float | None = None  # in place of a draw from the type's distribution


class TripPlan(NamedTuple):
    """A trip without its name and departure time.

    In a flow, a stop's `until_s` applies to a vehicle that departs at the flow's begin. Later vehicles have
    it shifted by their later departure.
    """

    way: Route | Waypoints | str  # or the name of a route or of a distribution of routes
    type: str = DEFAULT_TYPE  # or the name of a distribution of types
    stops: Sequence[Stop] = ()
    depart_arrive: DepartArrive = DepartArrive()


class Trips(NamedTuple):
    """Many trips as columns. Their routes come from `routes`, else from `ends`, else from their plans."""

    names: Table
    depart_s: Table
    plans: Sequence[TripPlan]  # without stops
    plan: Table  # the place of each one's in `plans`
    file: str
    lines: Table
    routes: tuple[Table, Table] | None = None  # the links of all, and how many each has
    ends: Table | None = None  # the first and the last link of each

"""A vehicle's journey: its type, routes and halts, and the trajectory that it records."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf, nan
from operator import attrgetter
from typing import NamedTuple

from federates.micro.lightrail.devs import Atomic
from federates.micro.lightrail.kinematics import NEAR_M, Motion


class Need(NamedTuple):
    """A point or a section that a route reserves, and the detector whose release frees it."""

    resource: str
    detector: Atomic | None  # None: it is freed by a message from outside


@dataclass(eq=False)
class Route:
    """A row of a control unit's check table: the way from a signal, and what it reserves."""

    name: str
    signal: Atomic | None  # None for a route on which a vehicle is set down
    needs: tuple[Need, ...]
    settings: tuple[tuple[Atomic, int], ...] = ()  # facing points, each with its leg
    follow_on: bool = False  # while it is active, it is granted to the next vehicle too
    shares: tuple[Need, ...] = ()  # sections that it may enter while they are occupied, at amber
    amber_mps: float = inf
    length_m: float = 0.0  # how far the limit at amber holds


@dataclass(frozen=True)
class VehicleType:
    length_m: float
    speed_mps: float
    acceleration_mps2: float
    braking_mps2: float
    priority: float = 0.0  # the higher is served first at a signal
    approach_s: float = 12.0  # how long before it would have to brake it asks for a route
    min_gap_m: float = 2.0  # kept to a vehicle that stands ahead
    restart_m: float = 5.0  # how far the vehicle ahead must draw away before it gathers speed again
    longest_m: float = 75.0  # of the vehicles that it may meet; 0 where signals alone keep them apart


class Halt(NamedTuple):
    """A call at the end of a segment."""

    segment: Atomic
    dwell_s: float = 0.0
    departure_s: float = -inf  # it leaves no sooner
    berths_m: float = 0.0  # behind another vehicle, it may call this far short of the end
    after_m: float = -inf  # it passes the segment without a call before this reading of the odometer


class Limit(NamedTuple):
    """A speed limit, between two positions of the front."""

    begin_m: float
    end_m: float
    speed_mps: float


@dataclass(eq=False)
class Journey:
    name: str
    type: VehicleType
    routes: Sequence[Route] = ()  # one for each signal on its way
    halts: Sequence[Halt] = ()
    ends_at_halt: bool = False  # otherwise it ends in a sink, or at `leaves_m`
    leaves_m: float = inf
    limits: Sequence[Limit] = ()  # of track behind the place where it appears
    cues: Sequence[tuple[float, object]] = ()  # by position: what it reports on getting there
    cruises: Sequence[tuple[float, float]] = ()  # from its start and each halt: by when, and how fast
    train: str = ""  # in whose name routes are held, which may outlast the journey

    trajectory: list[Motion] = field(default_factory=list)
    arrivals_s: list[float] = field(default_factory=list)  # at its halts
    departures_s: list[float] = field(default_factory=list)  # from its halts
    gone_s: float = nan

    def __post_init__(self) -> None:
        self.train = self.train or self.name

    def passing_s(self, at_m: float, first: bool = False) -> float:
        """When the front left a position or, with `first`, when it reached it. NaN if it never does.

        The last segment of the trajectory is extrapolated.
        """
        after = bisect_left(self.trajectory, at_m + (-NEAR_M if first else NEAR_M), key=attrgetter("at_m"))
        motion = self.trajectory[max(after - 1, 0)]
        time_s = motion.reaches_s(at_m) if motion.speed_mps or motion.acceleration_mps2 else inf
        if after < len(self.trajectory):
            time_s = min(time_s, self.trajectory[after].time_s)
        return nan if time_s == inf else time_s

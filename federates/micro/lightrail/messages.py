"""The messages that travel along the track. Each element adds its length to a message's distance."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from federates.micro.lightrail.devs import Atomic
from federates.micro.lightrail.journey import Halt, Journey
from federates.micro.lightrail.kinematics import Motion


class Mark(NamedTuple):
    """An element of interest, to which the vehicle will be coupled when its front gets there."""

    at_m: float
    element: Atomic
    limit_mps: float = inf
    holds_m: float = inf  # how far the limit holds; infinity for a line speed, which holds up to the next


@dataclass(slots=True, eq=False)
class Request:
    """A vehicle's look-ahead: it travels forward, collecting limits, signals and the leader.

    Positions are readings of the sender's odometer.
    """

    vehicle: Atomic
    journey: Journey
    front_m: float
    at_m: float  # the start of the element that has it
    line_mps: float  # the limit of the last segment that had one
    top_mps: float  # the fastest that the sender may go on the way so far
    route: int  # which of the journey's routes the next signal is asked for
    halt: Halt | None
    seeks_leader: bool
    seeks_marks: bool = True
    past_point: bool = False  # the next segment is of interest, whatever its limit
    marks: list[Mark] = field(default_factory=list)
    ahead: list[Atomic] = field(default_factory=list)  # the vehicles whose fronts it has passed
    seen_m: float = inf  # the sender must be able to stop here
    look_m: float = inf  # where it should ask again; infinity if it will be told to, or calls at `seen_m`
    halts: bool = False  # `seen_m` is its next call
    answers: int = 1  # how many responses the sender gets

    @property
    def sighting_m(self) -> float:
        """The sighting distance: the braking distance, plus the distance covered in the approach time."""
        kind = self.journey.type
        return self.top_mps * (self.top_mps / (2 * kind.braking_mps2) + kind.approach_s)


@dataclass(slots=True, eq=False)
class Backward:
    """A message that travels against the traffic, to its recipient or else to the nearest vehicle."""

    origin: Atomic  # the element that made it, or to which its sender is coupled
    recipient: Atomic | None = None
    distance_m: float = 0.0  # from the start of the element that passed it on, to the sender's rear
    heard: bool = True  # if not, it is for the detectors under its sender, and goes no further than the rear


@dataclass(slots=True, eq=False, kw_only=True)
class Response(Backward):
    """Returns a request to its sender, with the elements of interest that it has collected."""

    request: Request


@dataclass(slots=True, eq=False, kw_only=True)
class LeaderResponse(Backward):
    """The vehicle ahead, or None if there is none in sight."""

    request: Request
    leader: Journey | None = None
    motion: Motion | None = None


@dataclass(slots=True, eq=False, kw_only=True)
class Update(Backward):
    """A vehicle has changed its acceleration."""

    journey: Journey
    motion: Motion


@dataclass(slots=True, eq=False)
class LookAgain(Backward):
    """A signal has cleared, or the vehicle ahead is out of the way."""

    gone: Journey | None = None  # a vehicle that has left the model


class Trigger(NamedTuple):
    """From a vehicle whose front has reached a detector."""

    vehicle: Atomic
    journey: Journey
    motion: Motion
    at_m: float
    followed: bool

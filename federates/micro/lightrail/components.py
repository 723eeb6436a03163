"""Composed infrastructure: a source, a stop, the Hague block section and a Y-crossing."""

from collections.abc import Iterable
from math import inf

from federates.micro.lightrail.control import ControlUnit
from federates.micro.lightrail.detectors import (
    CrossingPoint,
    FacingPoint,
    LinesideSignal,
    Sensor,
    TrailingPoint,
)
from federates.micro.lightrail.devs import Atomic
from federates.micro.lightrail.elements import Layout, Section, TrackSegment
from federates.micro.lightrail.journey import Halt, Journey, Need, Route
from federates.micro.lightrail.kinematics import Motion
from federates.micro.lightrail.vehicle import Vehicle

LEFT, RIGHT = 0, 1


class Generator(Atomic):
    """Creates a vehicle at each time in a timetable, behind the previous one if that is still there."""

    def __init__(self, name: str, track: TrackSegment, timetable: Iterable[tuple[float, Journey]]) -> None:
        super().__init__(name)
        self._track, self._timetable = track, iter(timetable)
        self._next: Journey | None = None
        self._last: Journey | None = None

    def start(self) -> None:
        time_s, self._next = next(self._timetable, (inf, None))
        self.wake_at(time_s)

    def internal(self) -> None:
        assert self.parent and self._next
        now_s, at_m = self.simulator.now_s, 0.0
        if last := self._last:
            at_m = min(
                at_m, last.trajectory[-1].at(now_s)[0] - last.type.length_m - self._next.type.min_gap_m
            )
        self.parent.add(Vehicle(self._next, self._track, at_m, Motion(now_s, at_m, 0.0, 0.0)))
        self._last = self._next
        self.start()


class Source(Section):
    """Creates vehicles at rest, with the odometer at 0 at its exit. They queue on a virtual track.

    The timetable is read as the run goes on, so it may draw its intervals at random.
    """

    def __init__(self, name: str, limit_mps: float, timetable: Iterable[tuple[float, Journey]]) -> None:
        super().__init__(name)
        track = self.add(TrackSegment(f"{name}.track", 0.0, limit_mps))
        track.open_end(track.entry)
        self.add(Generator(f"{name}.generator", track, timetable))
        self.entry, self.exit = track.entry, track.exit


class Stop(Section):
    """A row of equal berths. A vehicle calls once, at the foremost berth that it can reach."""

    def __init__(self, name: str, berths: int, berth_m: float, limit_mps: float, lead_m: float = 0.0) -> None:
        super().__init__(name)
        self._berths_m = (berths - 1) * berth_m
        self.rear = TrackSegment(f"{name}.rear", lead_m + berth_m, limit_mps)
        self.sensor = Sensor(f"{name}.sensor")
        """Its release says that the hindmost berth is free."""
        self.front = TrackSegment(f"{name}.front", self._berths_m, limit_mps)
        self.chain(self.rear, self.sensor, self.front)
        self.entry, self.exit = self.rear.entry, self.front.exit

    def halt(self, dwell_s: float, departure_s: float = -inf) -> Halt:
        return Halt(self.front, dwell_s, departure_s, self._berths_m)


class BlockSection(Section):
    """A stop with an entry signal: red until the rear berth is clear, and amber while another is occupied."""

    def __init__(self, name: str, stop: Stop, amber_mps: float) -> None:
        super().__init__(name)
        self.signal, self.stop, self.end = LinesideSignal(f"{name}.signal"), stop, Sensor(f"{name}.end")
        self.unit = self.add(ControlUnit(f"{name}.unit"))
        self.chain(self.signal, stop, self.end)
        for detector in (self.signal, stop.sensor, self.end):
            detector.report_to(self.unit, self)
        self.route = Route(
            name,
            self.signal,
            (Need(stop.rear.name, stop.sensor),),
            shares=(Need(stop.front.name, self.end),),
            amber_mps=amber_mps,
            length_m=stop.rear.length_m + stop.front.length_m,
        )
        self.entry, self.exit = self.signal.entry, self.end.exit


class YCrossing(Layout):
    """Routes 1: A to F, 2: B to F, 3: C to D and 4: C to E. Routes 2 and 3 cross, and 1 and 2 merge.

    Its signals, points and ends lie `span_m` apart.
    """

    def __init__(self, name: str, span_m: float, limit_mps: float, follow_on: bool = True) -> None:
        super().__init__(name)
        self.unit = self.add(ControlUnit(f"{name}.unit"))
        self.signals = one, two, three = [self.add(LinesideSignal(f"LS{n}")) for n in (1, 2, 3)]
        self.trailing, self.facing = self.add(TrailingPoint("TP")), self.add(FacingPoint("FP"))
        self.crossing = self.add(CrossingPoint("CP"))
        from_b, from_c = self.crossing.ways
        for detector in (*self.signals, self.trailing, self.facing, from_b, from_c):
            detector.report_to(self.unit, self)

        names = ("A-TP", "B-CP", "CP-TP", "TP-F", "C-FP", "FP-CP", "CP-D", "FP-E")
        track = {ends: self.add(TrackSegment(ends, span_m, limit_mps)) for ends in names}
        self.chain(one, track["A-TP"], self.trailing, track["TP-F"])
        self.chain(two, track["B-CP"], from_b, track["CP-TP"])
        self.join(track["CP-TP"].exit, self.trailing.entries[RIGHT])
        self.chain(three, track["C-FP"], self.facing, track["FP-CP"], from_c, track["CP-D"])
        self.join(self.facing.exits[RIGHT], track["FP-E"].entry)
        self.entries = {"A": one.entry, "B": two.entry, "C": three.entry}
        self.exits = {"D": track["CP-D"].exit, "E": track["FP-E"].exit, "F": track["TP-F"].exit}

        trailing, facing = Need("TP", self.trailing), Need("FP", self.facing)
        self.routes = {
            1: Route("1", one, (trailing,), (), follow_on),
            2: Route("2", two, (Need("CP", from_b), trailing), (), follow_on),
            3: Route("3", three, (facing, Need("CP", from_c)), ((self.facing, LEFT),), follow_on),
            4: Route("4", three, (facing,), ((self.facing, RIGHT),), follow_on),
        }

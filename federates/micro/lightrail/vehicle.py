"""A rail vehicle. It knows nothing of the layout but what the responses to its requests have told it."""

from enum import Enum, auto
from math import inf
from typing import NamedTuple

from federates.micro.lightrail.detectors import LinesideSignal, Sensor
from federates.micro.lightrail.devs import Atomic, Input, Output
from federates.micro.lightrail.driver import Driver, Following, Leader
from federates.micro.lightrail.elements import Element, Sink, TrackSegment
from federates.micro.lightrail.journey import Journey, Limit
from federates.micro.lightrail.kinematics import NEAR_M, Motion
from federates.micro.lightrail.messages import (
    Backward,
    LeaderResponse,
    LookAgain,
    Mark,
    Request,
    Response,
    Trigger,
    Update,
)


class Phase(Enum):
    LOOKING = auto()  # for no time, until its request has been answered
    DRIVING = auto()  # or waiting for as long as it takes
    CALLING = auto()  # a scheduled wait, which nothing interrupts
    GONE = auto()


class Report(NamedTuple):
    """A vehicle's message to its creator, at a cue or its last halt. `cue` is None when it leaves."""

    journey: Journey
    cue: object
    time_s: float
    speed_mps: float


class Vehicle(Atomic):
    """A vehicle that starts `position_m` along a segment. If `motion` began in the past, it catches up."""

    def __init__(self, journey: Journey, segment: TrackSegment, position_m: float, motion: Motion) -> None:
        super().__init__(journey.name)
        self.journey, self.phase = journey, Phase.LOOKING
        self.input, self.reports = Input(self, self._on_message), Output(self)
        self.element: Element = segment
        self.origin_m = motion.at_m - position_m  # the odometer at the start of `element`
        self.motion = motion  # as last announced
        self.driver = Driver(journey.type, motion, [])
        self.marks: list[Mark] = []  # the nearest last
        self._line = Limit(-inf, inf, segment.limit_mps)  # the line speed at its front
        self._limits = list(journey.limits)  # other limits that its front has reached
        self._cruise: list[Limit] = []  # its own, up to the next halt
        self._cues = list(reversed(journey.cues))
        self._request: Request | None = None
        self._answers = self._signals = 0  # received in this round; passed
        self._followed = False
        self._served_m = -inf  # where its last call was due
        self._last_leader: Journey | None = None
        self._last_event_s = -inf  # the instant of its last transition

    def start(self) -> None:
        self.element.vehicles.couple(self.input)
        self.journey.trajectory.append(self.motion)
        self._set_off()

    def _set_off(self) -> None:
        if self.journey.cruises:
            latest_s, speed_mps = self.journey.cruises[len(self.journey.arrivals_s)]
            self._cruise = [Limit(-inf, inf, speed_mps)] if self.simulator.now_s <= latest_s else []
        self._look()

    def internal(self) -> None:
        now_s = self.simulator.now_s
        if self.phase is Phase.DRIVING:
            self.driver.advance(inf)
            self._proceed(calm=now_s > self._last_event_s)
        elif self.journey.ends_at_halt and len(self.journey.arrivals_s) == len(self.journey.halts):
            self._leave(now_s)
        else:
            self.driver.time_s = now_s
            self._set_off()
        self._last_event_s = now_s

    def _on_message(self, message: Request | Backward) -> None:
        if self.phase is Phase.GONE:
            if isinstance(message, Request):  # it was on its way when the vehicle left
                self._send_back(LookAgain(self.element, message.vehicle))
            return
        now_s = self._last_event_s = self.simulator.now_s
        if isinstance(message, Update):
            leader = self.driver.leader
            if leader and leader.journey is message.journey:
                self.driver.leader = Leader(leader.journey, message.motion, leader.offset_m)
                if self.phase is Phase.DRIVING:
                    self.driver.advance(now_s)
                    self._proceed()
        elif isinstance(message, (Response, LeaderResponse)):
            if message.request is self._request:
                self._on_response(message)
        elif isinstance(message, Request):
            self._followed = True
            self._send_back(
                LeaderResponse(
                    self.element, message.vehicle, request=message, leader=self.journey, motion=self.motion
                )
            )
        elif self.phase is Phase.LOOKING or (
            self.phase is Phase.DRIVING and (message.recipient or self.driver.leader)
        ):
            self.driver.advance(now_s)
            self._look()

    def _send_back(self, message: Backward) -> None:
        now_m = self.motion.at(self.simulator.now_s)[0]
        message.distance_m = now_m - self.origin_m - self.journey.type.length_m
        self.simulator.mail.append((self.element.exit.input, message))

    def _look(self) -> None:
        journey, driver, line_mps = self.journey, self.driver, self._line.speed_mps
        halt = journey.halts[n] if (n := len(journey.arrivals_s)) < len(journey.halts) else None
        if halt and halt.after_m < self._served_m:
            halt = halt._replace(after_m=self._served_m + NEAR_M)
        top_mps = min(journey.type.speed_mps, line_mps)
        self._request = Request(
            self, journey, driver.at_m, self.origin_m, line_mps, top_mps, self._signals, halt,
            journey.type.longest_m > 0,
        )  # fmt: skip
        if driver.leader:
            self._last_leader, driver.leader = driver.leader.journey, None
        self.phase, self._answers, self.ticket = Phase.LOOKING, 0, 0
        self.simulator.mail.append((self.element.own_requests, self._request))

    def _on_response(self, response: Response | LeaderResponse) -> None:
        driver, request = self.driver, response.request
        if isinstance(response, LeaderResponse) and response.motion and response.leader:
            rear_m = self.origin_m + response.distance_m
            offset_m = rear_m - response.motion.at(self.simulator.now_s)[0]
            if response.leader is not self.journey:
                driver.leader = Leader(response.leader, response.motion, offset_m)
        self._answers += 1
        if self._answers < request.answers or request.seeks_marks:
            return
        if not driver.leader or driver.leader.journey is not self._last_leader:
            driver.following = Following.FREE
        self.marks, self.phase = request.marks[::-1], Phase.DRIVING
        driver.limits = self._limits_along(request.marks)
        self._proceed()

    def _limits_along(self, marks: list[Mark]) -> list[Limit]:
        """A limit holds until the rear has left it."""
        length_m, line = self.journey.type.length_m, self._line
        limits = self._limits = [limit for limit in self._limits if limit.end_m > self.driver.at_m]
        limits = limits.copy()
        for at_m, _, limit_mps, holds_m in marks:
            if limit_mps < inf and holds_m < inf:
                limits.append(Limit(at_m, at_m + holds_m + length_m, limit_mps))
            elif limit_mps < inf:
                limits.append(Limit(line.begin_m, at_m + length_m, line.speed_mps))
                line = Limit(at_m, inf, limit_mps)
        return [*limits, line, *self._cruise]

    def _proceed(self, calm: bool = False) -> None:
        """Handles all that the front has reached, and plans the next segment.

        `calm` says that no message is on its way to the vehicle, so that recoupling it cannot lose one.
        """
        driver, journey, request, marks = self.driver, self.journey, self._request, self.marks
        assert request
        reached_m, moved = driver.at_m + 2 * NEAR_M, False
        while marks and marks[-1].at_m <= reached_m:
            if isinstance(marks[-1].element, Sink):
                self._leave(driver.time_s)
                return
            self._reach(marks.pop())
            moved = True
        while (cue_m := self._next_cue_m(request)) <= reached_m:
            self.reports.send(Report(journey, self._cues.pop()[1], driver.time_s, driver.speed_mps))
        if journey.leaves_m <= reached_m:
            self._leave(driver.time_s)
        elif request.look_m <= reached_m or (moved and not calm and self._expects_news(request)):
            self._look()
        elif not driver.speed_mps and self._is_at_halt(request):
            self._call(request)
        else:
            mark_m = marks[-1].at_m if marks else inf
            driver.plan(request.seen_m, min(mark_m, cue_m, request.look_m, journey.leaves_m))
            self._announce()
            self.wake_at(max(driver.time_s + driver.duration_s, self.simulator.now_s))

    def _next_cue_m(self, request: Request) -> float:
        """The next cue's position. A cue exactly at the stopping place waits until the vehicle may go on."""
        cues = self._cues
        return cues[-1][0] if cues and cues[-1][0] < request.seen_m - 2 * NEAR_M else inf

    def _expects_news(self, request: Request) -> bool:
        return bool(self.driver.leader) or (request.look_m == inf > request.seen_m and not request.halts)

    def _reach(self, mark: Mark) -> None:
        at_m, element, limit_mps, holds_m = mark
        assert isinstance(element, Element)
        del self.element.vehicles.targets[self]
        element.vehicles.targets[self] = self.input
        self.element, self.origin_m = element, at_m
        if limit_mps < inf:
            rear_clear_m = at_m + self.journey.type.length_m
            if holds_m < inf:
                self._limits.append(Limit(at_m, rear_clear_m + holds_m, limit_mps))
            else:
                self._limits.append(Limit(self._line.begin_m, rear_clear_m, self._line.speed_mps))
                self._line = Limit(at_m, inf, limit_mps)
        if isinstance(element, Sensor):
            trigger = Trigger(self, self.journey, self.motion, at_m, self._followed)
            self.simulator.mail.append((element.triggers, trigger))
            if isinstance(element, LinesideSignal):
                self._signals, self._followed = self._signals + 1, False  # the signal takes that over

    def _is_at_halt(self, request: Request) -> bool:
        """At the end of the platform, or in a berth behind a vehicle that it had to stop for."""
        if not (request.halts and request.halt):
            return False
        short_m, leader = request.seen_m - self.driver.at_m, self.driver.leader
        if short_m <= 2 * NEAR_M:
            return True
        within = short_m <= request.halt.berths_m + NEAR_M and self.motion.acceleration_mps2 < 0
        return within and leader is not None

    def _call(self, request: Request) -> None:
        driver, halt = self.driver, request.halt
        assert halt
        self.journey.arrivals_s.append(driver.time_s)
        self.phase, self._served_m, driver.acceleration_mps2 = Phase.CALLING, request.seen_m, 0.0
        self._announce()
        self.wake_at(max(halt.departure_s, driver.time_s + halt.dwell_s, self.simulator.now_s))
        if self.journey.ends_at_halt and len(self.journey.arrivals_s) == len(self.journey.halts):
            self.reports.send(Report(self.journey, halt, driver.time_s, 0.0))

    def _announce(self) -> None:
        driver, journey = self.driver, self.journey
        if driver.acceleration_mps2 == self.motion.acceleration_mps2:
            return
        motion = self.motion = Motion(driver.time_s, driver.at_m, driver.speed_mps, driver.acceleration_mps2)
        journey.trajectory.append(motion)
        if motion.acceleration_mps2 > 0:
            journey.departures_s += [driver.time_s] * (len(journey.arrivals_s) - len(journey.departures_s))
        rear_m = driver.at_m - self.origin_m - journey.type.length_m
        if self._followed or rear_m < NEAR_M:
            update = Update(self.element, None, rear_m, self._followed, journey=journey, motion=motion)
            self.simulator.mail.append((self.element.exit.input, update))

    def _leave(self, time_s: float) -> None:
        self.phase, self.journey.gone_s = Phase.GONE, time_s
        del self.element.vehicles.targets[self]
        self._send_back(LookAgain(self.element, heard=self._followed, gone=self.journey))
        self.reports.send(Report(self.journey, None, time_s, self.driver.speed_mps))
        assert self.parent
        self.parent.remove(self)

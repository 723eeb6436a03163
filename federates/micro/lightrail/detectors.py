"""Sensors, signals and points. They have no length. A vehicle's front triggers one; its rear clears it."""

from dataclasses import replace
from functools import partial
from math import inf

from federates.micro.lightrail.control import Aspect, ControlUnit, Detection, RouteReply, RouteRequest
from federates.micro.lightrail.devs import Atomic, CouplingError, Input, Output
from federates.micro.lightrail.elements import Element, EndNode, Layout, StartNode
from federates.micro.lightrail.journey import Journey, Route
from federates.micro.lightrail.kinematics import NEAR_M, Motion
from federates.micro.lightrail.messages import (
    Backward,
    LeaderResponse,
    LookAgain,
    Mark,
    Request,
    Trigger,
    Update,
)
from federation.errors import RunError


class Sensor(Element):
    """A detector. It computes its release time from the vehicle's motion, and again at each update.

    While occupied, it reports the vehicle to followers as their leader, since the vehicle's front may already
    be on another branch or beyond a red signal.
    """

    tells_trigger = False
    orders: Input | None = None  # from the control unit

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.triggers, self.control = Input(self, self.on_trigger), Output(self)
        self.occupant: Journey | None = None
        self._motion = Motion(0.0, 0.0, 0.0, 0.0)
        self._clear_m = 0.0  # the occupant's odometer when its rear is here
        self._watched = False  # a vehicle behind relies on this detector for news of the occupant

    def report_to(self, unit: ControlUnit, layout: Layout) -> None:
        layout.couple(self.control, unit.input)
        if self.orders:
            layout.couple(unit.output, self.orders)

    def on_request(self, request: Request) -> None:
        self.answer_for_occupant(request)
        if request.seeks_marks:
            request.marks.append(Mark(request.at_m, self))
        super().on_request(request)

    def answer_for_occupant(self, request: Request) -> None:
        if self.occupant and request.seeks_leader and request.vehicle not in self.vehicles.targets:
            self.leader_found(request)
            self._watched = True
            rear_m = self._motion.at(self.simulator.now_s)[0] - self._clear_m
            self.pass_backward(
                LeaderResponse(
                    self, request.vehicle, rear_m, request=request, leader=self.occupant, motion=self._motion
                )
            )

    def on_trigger(self, trigger: Trigger) -> None:
        if self.occupant:
            names = f"'{trigger.journey.name}' has run into '{self.occupant.name}'"
            raise RunError(f"{names} at '{self}', at {self.simulator.now_s:g} s")
        self.occupant, self._clear_m = trigger.journey, trigger.at_m + trigger.journey.type.length_m
        self._expect(trigger.motion)
        if self.tells_trigger:
            self.control.send(Detection(self, trigger.journey.train, True))

    def _expect(self, motion: Motion) -> None:
        self._motion = motion
        self.wake_at(max(motion.reaches_s(self._clear_m), self.simulator.now_s))

    def on_backward(self, message: Backward) -> None:
        if self.occupant:
            if type(message) is Update and message.journey is self.occupant:
                message.heard |= self._watched
                self._expect(message.motion)
            elif type(message) is LookAgain and message.gone is self.occupant:
                self.wake_at(self.simulator.now_s)
        Element.on_backward(self, message)

    def internal(self) -> None:
        """The release."""
        assert self.occupant
        self.control.send(Detection(self, self.occupant.train, False))
        self.occupant = None
        if self._watched:
            self._watched = False
            self.pass_backward(LookAgain(self))


class LinesideSignal(Sensor):
    """Red by default. It asks its control unit for a route on behalf of the vehicle that is next in line."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.orders = Input(self, self.on_route_reply)
        self._asked: dict[Atomic, Request | None] = {}  # with the request, while that waits for the answer
        self._cleared: dict[Atomic, RouteReply] = {}
        self._turned_away: dict[Atomic, None] = {}
        self._passed_at = Aspect.RED
        self._passing: tuple[Atomic, float] | None = None  # the last vehicle, and when

    def check(self) -> None:
        super().check()
        if not self.control.target:
            raise CouplingError(f"signal '{self}' has no control unit")

    @property
    def aspect(self) -> Aspect:
        shown = self._passed_at if self.occupant else Aspect.RED
        return next((answer.aspect for answer in self._cleared.values()), shown)

    def on_request(self, request: Request) -> None:
        self.answer_for_occupant(request)
        vehicle, answer = request.vehicle, self._cleared.get(request.vehicle)
        if not request.seeks_marks:
            self.turn_back(request, request.at_m)
        elif answer and answer.ask.number == request.route:
            self._let_through(request, answer)
        elif (look_m := request.at_m - request.sighting_m) > request.front_m + NEAR_M:
            self.turn_back(request, request.at_m, look_m)
        elif answer or not all(map(self._is_cleared, request.ahead)):
            self._turned_away[vehicle] = None
            self.turn_back(request, request.at_m)
        elif self._asked.get(vehicle):
            self._asked[vehicle] = request  # the vehicle no longer waits for the earlier one
        elif vehicle in self._asked:
            self.turn_back(request, request.at_m)
        else:
            self._asked[vehicle] = request
            self.control.send(
                RouteRequest(self, vehicle, request.journey, request.route, self._route_of(request))
            )

    def _is_cleared(self, vehicle: Atomic) -> bool:
        """Whether a vehicle ahead is cleared to pass, or passed while the present request was travelling."""
        return vehicle in self._cleared or self._passing == (vehicle, self.simulator.now_s)

    def _route_of(self, request: Request) -> Route:
        routes = request.journey.routes
        if request.route >= len(routes) or routes[request.route].signal is not self:
            raise RunError(f"'{request.journey.name}' has no route from signal '{self}'")
        return routes[request.route]

    def _let_through(self, request: Request, answer: RouteReply) -> None:
        route = answer.ask.route
        limit_mps = route.amber_mps if answer.aspect is Aspect.AMBER else inf
        request.marks.append(Mark(request.at_m, self, limit_mps, route.length_m))
        request.route += 1
        Element.on_request(self, request)

    def on_route_reply(self, answer: RouteReply) -> None:
        vehicle = answer.ask.vehicle
        if vehicle not in self._asked:
            return  # green after amber, for a vehicle that has passed
        request, self._asked[vehicle] = self._asked[vehicle], None
        if answer.aspect is Aspect.RED:
            assert request
            self.turn_back(request, request.at_m)
            return
        self._cleared[vehicle] = answer
        if request:
            self._let_through(request, answer)
        else:
            self.pass_backward(LookAgain(self, vehicle))
        self._recall()

    def _recall(self) -> None:
        for vehicle in self._turned_away:
            self.pass_backward(LookAgain(self, vehicle))
        self._turned_away.clear()

    def on_trigger(self, trigger: Trigger) -> None:
        super().on_trigger(trigger)
        self._passed_at = self._cleared.pop(trigger.vehicle).aspect
        self._passing = trigger.vehicle, self.simulator.now_s
        del self._asked[trigger.vehicle]
        self._watched = trigger.followed
        self._recall()

    def pass_backward(self, message: Backward) -> None:
        """A red signal blocks messages from beyond it, since no vehicle behind it can see that far."""
        if self._cleared or self.occupant or message.origin is self:
            super().pass_backward(message)


class FacingPoint(Sensor):
    """One way in, and several out. The control unit sets it."""

    tells_trigger = True

    def __init__(self, name: str, legs: int = 2) -> None:
        super().__init__(name)
        self.exits = [self.exit, *(EndNode(self, self.on_backward) for _ in range(legs - 1))]
        self.nodes += self.exits[1:]
        self.orders = Input(self, self.on_setting)
        self.leg = 0

    def on_setting(self, leg: int) -> None:
        if self.occupant and leg != self.leg:
            raise RunError(f"point '{self}' was moved under '{self.occupant.name}'")
        self.leg = leg

    def pass_forward(self, request: Request) -> None:
        request.past_point = True
        if request.seeks_marks or request.seeks_leader:
            self.exits[self.leg].output.send(request)


class TrailingPoint(Sensor):
    """Several ways in, and one out. It remembers each vehicle's leg, to send messages back along it."""

    tells_trigger = True

    def __init__(self, name: str, legs: int = 2) -> None:
        super().__init__(name)
        self.entries = [StartNode(self, partial(self._on_leg, leg)) for leg in range(legs)]
        self.entry = self.entries[0]
        self.nodes = [*self.entries, self.exit]
        self._leg_of: dict[Atomic, int] = {}
        self._last_leg = 0

    def _on_leg(self, leg: int, request: Request) -> None:
        self._leg_of[request.vehicle] = leg
        self.on_request(request)

    def on_trigger(self, trigger: Trigger) -> None:
        super().on_trigger(trigger)
        self._last_leg = self._leg_of.pop(trigger.vehicle)

    def pass_forward(self, request: Request) -> None:
        request.past_point = True
        super().pass_forward(request)

    def pass_backward(self, message: Backward) -> None:
        if message.recipient:
            self.entries[self._leg_of.get(message.recipient, self._last_leg)].output.send(message)
            return
        for leg in sorted({self._last_leg, *self._leg_of.values()}):
            self.entries[leg].output.send(replace(message))


class CrossingPoint(Layout):
    """A diamond crossing. Each track has a detector, and routes over either reserve the same crossing."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.ways = [self.add(Sensor(f"{name}.{number}")) for number in (1, 2)]
        for way in self.ways:
            way.tells_trigger = True

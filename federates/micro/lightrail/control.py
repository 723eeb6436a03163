"""The control unit (interlocking), which grants and releases the routes in its check table."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from federates.micro.lightrail.devs import AddressedOutput, Atomic, Input
from federates.micro.lightrail.journey import Journey, Need, Route


class Aspect(StrEnum):
    RED = "red"
    AMBER = "amber"
    GREEN = "green"


@dataclass(slots=True, eq=False)
class RouteRequest:
    """A request to set a route for a vehicle."""

    requester: Atomic
    vehicle: Atomic
    journey: Journey
    number: int  # of the route among the journey's; -1 for the one on which it is set down
    route: Route
    order: tuple[float, int] = field(default=(0.0, 0), init=False)


class RouteReply(NamedTuple):
    """The aspect that a route request gets. After red or amber, another reply follows when it clears."""

    ask: RouteRequest
    aspect: Aspect


class Detection(NamedTuple):
    """A detector reports that a train has occupied or cleared it."""

    detector: Atomic
    train: str
    occupied: bool


class Withdrawal(NamedTuple):
    """Releases all that a train has reserved. `keeps` is a route that it holds instead, if any."""

    train: str
    keeps: Route | None = None


class Freed(NamedTuple):
    """Releases a resource that was reserved by `ControlUnit.withhold`."""

    resource: str


class Reservation(NamedTuple):
    """A train's reservation of one point or section."""

    need: Need
    train: str
    route: Route


class ControlUnit(Atomic):
    """Grants routes. Requests that have to wait are served by priority, then first come first served.

    `admits` is the deadlock check. It is called last, and may defer a route that is free. If it returns True,
    the route is granted.
    """

    def __init__(self, name: str, admits: Callable[[RouteRequest], bool] | None = None) -> None:
        super().__init__(name)
        self.input, self.output = Input(self, self._on_message), AddressedOutput(self)
        self.reserved: dict[str, list[Reservation]] = defaultdict(list)  # by resource
        self.occupied: set[Atomic] = set()  # of the points
        self._admits = admits
        self._holds: dict[str, list[Reservation]] = {}  # by train
        self._queued: dict[str, dict[RouteRequest, None]] = defaultdict(dict)  # by resource
        self._deferred: dict[RouteRequest, None] = {}
        self._at_amber: dict[str, RouteRequest] = {}  # by resource, the last to have been let in
        self._asks = 0

    def is_active(self, route: Route) -> bool:
        return any(hold.route is route for need in route.needs for hold in self.reserved[need.resource])

    def queue_of(self, route: Route) -> list[RouteRequest]:
        return [ask for ask in self._queued[route.needs[0].resource] if ask.route is route]

    def withhold(self, resource: str) -> None:
        """Reserves a resource for no train, until a `Freed` message releases it."""
        need = Need(resource, None)
        self.reserved[resource].append(Reservation(need, "", Route(resource, None, (need,))))

    def _on_message(self, message: RouteRequest | Detection | Withdrawal | Freed) -> None:
        if isinstance(message, Detection):
            self._on_detection(message)
        elif isinstance(message, RouteRequest):
            self._on_route_request(message)
        elif isinstance(message, Withdrawal):
            self._on_withdrawal(message)
        else:
            self._free(list(self.reserved[message.resource]))

    def _on_withdrawal(self, withdrawal: Withdrawal) -> None:
        """A point under the train stays reserved until its detector clears, so it cannot move too early."""
        holds = self._holds.pop(withdrawal.train, [])
        if on_points := [hold for hold in holds if hold.need.detector in self.occupied]:
            self._holds[withdrawal.train] = on_points
        if withdrawal.keeps:
            self._reserve(withdrawal.train, withdrawal.keeps)
        self._free([hold for hold in holds if hold.need.detector not in self.occupied])

    def _on_detection(self, detection: Detection) -> None:
        detector, train, occupied = detection
        if occupied:
            self.occupied.add(detector)
            return
        self.occupied.discard(detector)
        holds = self._holds.get(train, [])
        if freed := [hold for hold in holds if hold.need.detector is detector]:
            if len(freed) == len(holds):
                del self._holds[train]
            else:
                self._holds[train] = [hold for hold in holds if hold.need.detector is not detector]
            self._free(freed)

    def _on_route_request(self, ask: RouteRequest) -> None:
        self._asks += 1
        ask.order = -ask.journey.type.priority, self._asks
        if not (ask.route.follow_on and self.queue_of(ask.route)) and self._try(ask):
            self._serve(())
            return
        for need in ask.route.needs:
            self._queued[need.resource][ask] = None
        self.output.send(ask.requester, RouteReply(ask, Aspect.RED))

    def _try(self, ask: RouteRequest) -> bool:
        route = ask.route
        for need in route.needs:
            for hold in self.reserved[need.resource]:
                # A train's own reservation does not block it, unless one release would end both.
                own = hold.train == ask.journey.train and hold.need != need
                if not own and not (route.follow_on and hold.route is route):
                    return False
        if self._admits and not self._admits(ask):
            self._deferred[ask] = None
            return False
        aspect = Aspect.GREEN
        for need in route.shares:
            if self.reserved[need.resource]:
                aspect, self._at_amber[need.resource] = Aspect.AMBER, ask
        self._reserve(ask.journey.train, route)
        for point, leg in route.settings:
            self.output.send(point, leg)
        self.output.send(ask.requester, RouteReply(ask, aspect))
        return True

    def _reserve(self, train: str, route: Route) -> None:
        for need in route.needs + route.shares:
            hold = Reservation(need, train, route)
            self.reserved[need.resource].append(hold)
            if need.detector:
                self._holds.setdefault(train, []).append(hold)

    def _free(self, holds: list[Reservation]) -> None:
        waiting: list[RouteRequest] = []
        for hold in holds:
            resource = hold.need.resource
            self.reserved[resource].remove(hold)
            waiting += self._queued[resource]
            if resource in self._at_amber and len(self.reserved[resource]) <= 1:
                ask = self._at_amber.pop(resource)
                self.output.send(ask.requester, RouteReply(ask, Aspect.GREEN))
        self._serve(waiting)

    def _serve(self, waiting: Iterable[RouteRequest]) -> None:
        """Retries waiting requests. Deferred ones are retried after each grant, which may make them safe."""
        while waiting or self._deferred:
            asks, granted = sorted({*waiting, *self._deferred}, key=lambda ask: ask.order), False
            waiting, self._deferred = (), {}
            for ask in asks:
                if self._try(ask):
                    granted = True
                    for need in ask.route.needs:
                        self._queued[need.resource].pop(ask, None)
            if not granted:
                return

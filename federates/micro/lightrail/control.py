"""The control unit, which grants routes from its check table."""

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
class Ask:
    asker: Atomic
    vehicle: Atomic
    journey: Journey
    number: int  # of the route among the journey's; -1 for the one on which it is set down
    route: Route
    order: tuple[float, int] = field(default=(0.0, 0), init=False)


class Answer(NamedTuple):
    ask: Ask
    aspect: Aspect


class Detection(NamedTuple):
    detector: Atomic
    train: str
    occupied: bool


class Withdrawal(NamedTuple):
    """A train has left the model, or keeps only what it stands on."""

    train: str
    keeps: Route | None = None


class Freed(NamedTuple):
    resource: str


class Hold(NamedTuple):
    need: Need
    train: str
    route: Route


class ControlUnit(Atomic):
    """Requests that must queue are served by priority, and then first come first served.

    `admits` is asked last, and may put off a route that is free. Its yes is final.
    """

    def __init__(self, name: str, admits: Callable[[Ask], bool] | None = None) -> None:
        super().__init__(name)
        self.input, self.output = Input(self, self._on_message), AddressedOutput(self)
        self.reserved: dict[str, list[Hold]] = defaultdict(list)  # by resource
        self.occupied: set[Atomic] = set()  # of the points
        self._admits = admits
        self._holds: dict[str, list[Hold]] = {}  # by train
        self._queued: dict[str, dict[Ask, None]] = defaultdict(dict)  # by resource
        self._put_off: dict[Ask, None] = {}
        self._at_amber: dict[str, Ask] = {}  # by resource, the last to have been let in
        self._asks = 0

    def is_active(self, route: Route) -> bool:
        return any(hold.route is route for need in route.needs for hold in self.reserved[need.resource])

    def queue_of(self, route: Route) -> list[Ask]:
        return [ask for ask in self._queued[route.needs[0].resource] if ask.route is route]

    def withhold(self, resource: str) -> None:
        """Reserves it until a `Freed` comes."""
        need = Need(resource, None)
        self.reserved[resource].append(Hold(need, "", Route(resource, None, (need,))))

    def _on_message(self, message: Ask | Detection | Withdrawal | Freed) -> None:
        if isinstance(message, Detection):
            self._on_detection(message)
        elif isinstance(message, Ask):
            self._on_ask(message)
        elif isinstance(message, Withdrawal):
            self._on_withdrawal(message)
        else:
            self._free(list(self.reserved[message.resource]))

    def _on_withdrawal(self, withdrawal: Withdrawal) -> None:
        """A point that it stood on is freed by its own release, so that it is not moved before that."""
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

    def _on_ask(self, ask: Ask) -> None:
        self._asks += 1
        ask.order = -ask.journey.type.priority, self._asks
        if not (ask.route.follow_on and self.queue_of(ask.route)) and self._try(ask):
            self._serve(())
            return
        for need in ask.route.needs:
            self._queued[need.resource][ask] = None
        self.output.send(ask.asker, Answer(ask, Aspect.RED))

    def _try(self, ask: Ask) -> bool:
        route = ask.route
        for need in route.needs:
            for hold in self.reserved[need.resource]:
                # Its own hold is no hindrance, unless one release would end both.
                own = hold.train == ask.journey.train and hold.need != need
                if not own and not (route.follow_on and hold.route is route):
                    return False
        if self._admits and not self._admits(ask):
            self._put_off[ask] = None
            return False
        aspect = Aspect.GREEN
        for need in route.shares:
            if self.reserved[need.resource]:
                aspect, self._at_amber[need.resource] = Aspect.AMBER, ask
        self._reserve(ask.journey.train, route)
        for point, leg in route.settings:
            self.output.send(point, leg)
        self.output.send(ask.asker, Answer(ask, aspect))
        return True

    def _reserve(self, train: str, route: Route) -> None:
        for need in route.needs + route.shares:
            hold = Hold(need, train, route)
            self.reserved[need.resource].append(hold)
            if need.detector:
                self._holds.setdefault(train, []).append(hold)

    def _free(self, holds: list[Hold]) -> None:
        waiting: list[Ask] = []
        for hold in holds:
            resource = hold.need.resource
            self.reserved[resource].remove(hold)
            waiting += self._queued[resource]
            if resource in self._at_amber and len(self.reserved[resource]) <= 1:
                ask = self._at_amber.pop(resource)
                self.output.send(ask.asker, Answer(ask, Aspect.GREEN))
        self._serve(waiting)

    def _serve(self, waiting: Iterable[Ask]) -> None:
        """Each grant may change what `admits` says of those that it has put off."""
        while waiting or self._put_off:
            asks, granted = sorted({*waiting, *self._put_off}, key=lambda ask: ask.order), False
            waiting, self._put_off = (), {}
            for ask in asks:
                if self._try(ask):
                    granted = True
                    for need in ask.route.needs:
                        self._queued[need.resource].pop(ask, None)
            if not granted:
                return

"""Rail infrastructure elements: how they are joined, and how they pass messages on."""

from collections.abc import Callable
from math import inf

from federates.micro.lightrail.devs import AddressedOutput, Atomic, Coupled, CouplingError, Input, Output
from federates.micro.lightrail.kinematics import NEAR_M
from federates.micro.lightrail.messages import Backward, LeaderResponse, Mark, Request, Response, Update

FARTHEST_M = 10_000.0
"""A request that has met nothing of interest turns back after this distance."""


class Node:
    """An end of an element: one input and one output."""

    def __init__(self, owner: Atomic, handle: Callable[[Request], None] | Callable[[Backward], None]) -> None:
        self.input, self.output = Input(owner, handle), Output(owner)


class StartNode(Node):
    """Where traffic and requests come in, and backward messages go out."""


class EndNode(Node):
    """Where traffic and requests go out, and backward messages come in."""


class Layout(Coupled):
    """A coupled infrastructure model."""

    def join(self, end: EndNode, start: StartNode) -> None:
        """Nodes are coupled one to one: ways part and meet only at points."""
        if not (isinstance(end, EndNode) and isinstance(start, StartNode)):
            raise CouplingError(f"in '{self}', an end node can be joined only to a start node")
        for node in (end, start):
            if node.output.target:
                raise CouplingError(f"'{node.input.owner}' is joined to '{node.output.target.owner}' already")
        self.couple(end.output, start.input)
        self.couple(start.output, end.input)

    def chain(self, *parts: "Element | Section") -> None:
        """Adds those that are new, and joins each one's `exit` to the next one's `entry`."""
        for number, part in enumerate(parts):
            if not part.parent:
                self.add(part)
            if number:
                self.join(parts[number - 1].exit, part.entry)


class Section(Layout):
    """A layout with one way in and one way out, which can be chained like a single element."""

    entry: StartNode
    exit: EndNode


class Element(Atomic):
    """A piece of infrastructure. It passes requests forward along the track, and other messages backward.

    A vehicle is coupled to the last element of interest that its front has reached.
    """

    length_m = 0.0

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.entry, self.exit = StartNode(self, self.on_request), EndNode(self, self.on_backward)
        self.nodes: list[Node] = [self.entry, self.exit]
        self.own_requests = Input(self, self.on_own_request)
        self.vehicles = AddressedOutput(self)  # the foremost first

    def open_end(self, node: Node) -> None:
        """Declares that the track ends at this node."""
        self.nodes.remove(node)

    def check(self) -> None:
        if not all(node.output.target for node in self.nodes):
            raise CouplingError(f"'{self}' has a node that is joined to nothing")

    def on_request(self, request: Request) -> None:
        """From upstream."""
        if coupled := self.vehicles.targets:
            if request.vehicle in coupled:
                self._end_lap(request)
                return
            self._meet(request, list(coupled))
        self.pass_forward(request)

    def _end_lap(self, request: Request) -> None:
        """Turns back a request that has gone round a small ring to its own sender."""
        seen_m = max(request.at_m - request.journey.type.longest_m, request.front_m + 1.0)
        self.turn_back(request, seen_m, max(seen_m - request.sighting_m, (request.front_m + seen_m) / 2))

    def on_own_request(self, request: Request) -> None:
        """From a vehicle that is coupled here."""
        if len(self.vehicles.targets) > 1:
            coupled = list(self.vehicles.targets)
            self._meet(
                request, coupled[: coupled.index(request.vehicle)] if request.vehicle in coupled else []
            )
        self.pass_forward(request)

    def _meet(self, request: Request, ahead: list[Atomic]) -> None:
        request.ahead += ahead
        if ahead and request.seeks_leader:
            self.leader_found(request)
            self.vehicles.send(ahead[-1], request)

    def leader_found(self, request: Request) -> None:
        request.seeks_leader, request.answers = False, 2

    def pass_forward(self, request: Request) -> None:
        if not self.exit.output.target:
            self.turn_back(request, request.at_m)
        elif request.seeks_marks or request.seeks_leader:
            self.exit.output.send(request)

    def respond(self, request: Request, seen_m: float, look_m: float = inf) -> None:
        """Ends the search for elements of interest. That for a leader may go on, and responds separately."""
        request.seeks_marks, request.seen_m, request.look_m = False, seen_m, look_m
        if request.seeks_leader:
            request.answers = 2
        self.on_backward(Response(self, request.vehicle, request=request))

    def turn_back(self, request: Request, seen_m: float, look_m: float = inf) -> None:
        """Ends both searches."""
        seeks_leader, request.seeks_leader = request.seeks_leader, False
        if request.seeks_marks:
            self.respond(request, seen_m, look_m)
        elif seeks_leader:
            self.on_backward(LeaderResponse(self, request.vehicle, request=request))

    def on_backward(self, message: Backward) -> None:
        if message.origin is not self:
            message.distance_m += self.length_m
        if message.heard:
            if coupled := self.vehicles.targets:
                receiver = message.recipient or self._follower(message)
                if receiver in coupled:
                    self.simulator.mail.append((coupled[receiver], message))
                    return
        elif message.distance_m > NEAR_M:
            return
        self.pass_backward(message)

    def _follower(self, message: Backward) -> Atomic | None:
        """The foremost vehicle here that is behind the sender."""
        coupled = list(self.vehicles.targets)
        if type(message) is Update:
            for number, vehicle in enumerate(coupled):
                if vehicle.journey is message.journey:
                    return coupled[number + 1] if number + 1 < len(coupled) else None
        return coupled[0]

    def pass_backward(self, message: Backward) -> None:
        target = self.entry.output.target
        if target and target.owner is not message.origin:  # on a ring, it goes round once
            self.simulator.mail.append((target, message))


class TrackSegment(Element):
    """Plain track. It is an element of interest where the limit changes, or a vehicle calls at its end.

    It is also of interest after a point. So all vehicles are coupled to the same elements, wherever they come
    from, and none stays coupled to a point that may be moved.
    """

    def __init__(self, name: str, length_m: float, limit_mps: float = inf) -> None:
        super().__init__(name)
        self.length_m, self.limit_mps = length_m, limit_mps

    def on_request(self, request: Request) -> None:
        if (request.past_point or request.line_mps != self.limit_mps < inf) and request.seeks_marks:
            request.marks.append(Mark(request.at_m, self, self.limit_mps))
            request.past_point = False
            if self.limit_mps < inf:
                request.line_mps = self.limit_mps
                request.top_mps = max(request.top_mps, min(self.limit_mps, request.journey.type.speed_mps))
        Element.on_request(self, request)

    def pass_forward(self, request: Request) -> None:
        end_m = request.at_m = request.at_m + self.length_m
        if request.seeks_marks:
            halt, clear_m = request.halt, end_m - request.front_m
            if halt and halt.segment is self and end_m > halt.after_m:
                request.halts = True
                self.respond(request, end_m)
            elif not self.exit.output.target:
                self.turn_back(request, end_m)
            elif (request.marks or clear_m > FARTHEST_M) and clear_m > 3 * (sighting_m := request.sighting_m):
                self.respond(request, end_m, end_m - sighting_m)
            else:
                self.exit.output.send(request)
                return
        if request.seeks_leader:
            # A vehicle whose front is further on than this cannot reach back into what was seen.
            if self.exit.output.target and end_m < request.seen_m + request.journey.type.longest_m:
                self.exit.output.send(request)
            else:
                self.turn_back(request, end_m)


class Sink(Element):
    """A vehicle leaves the model when its front gets here, at whatever speed it has."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.open_end(self.exit)

    def on_request(self, request: Request) -> None:
        if request.seeks_marks:
            request.marks.append(Mark(request.at_m, self))
        self.turn_back(request, inf)

"""Conservative time management, as a state machine with no socket and no clock.

A federate's bound is the earliest stamp that it could still send, and its GALT is the least bound among the
federates that it hears from. A request is granted once its time lies before the GALT, for then nothing can
arrive in the federate's past.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush

from federation.clock import NEVER, seconds
from federation.errors import FederateError, RunError
from federation.messages import Batch, size

MAX_ROUNDS = 10_000
"""How often a cycle without lookahead may go round, or a federate be granted, at one instant."""

Grant = tuple["Member", list[Batch]]


@dataclass(eq=False, slots=True)
class Member:
    name: str
    time: int
    lookahead: int
    regulating: bool = True  # others wait for it; if not, its messages have no timestamp order
    constrained: bool = True  # it waits for others; if not, it gets messages as they come
    in_rounds: bool = False  # it makes only "available" requests, so it may be in a cycle without lookahead
    sources: list["Member"] = field(default_factory=list, repr=False)
    promise: int = 0  # it may send nothing stamped before this
    bound: int = 0  # at least the promise; more while it sleeps and nothing could wake it sooner
    wanted: int | None = None  # None while it computes
    wakeable: bool = False  # its request is for the next event
    due: int = 0  # while it waits, the time that it would be granted as things stand
    available: bool = False  # more may arrive at the time that it is granted
    held: bool = False  # by a synchronisation point
    queue: list[Batch] = field(default_factory=list)  # a heap, in the order of delivery
    unordered: list[Batch] = field(default_factory=list)
    backlog: int = 0  # interactions in both
    batches: int = 0  # that it has sent
    repeats: int = 0  # grants in a row that left its time as it was

    @property
    def galt(self) -> int:
        return min([source.bound for source in self.sources], default=NEVER)

    @property
    def lits(self) -> int:
        """The least stamp that it may still be handed, whether queued or not yet sent."""
        return min(self.galt, self.queue[0].time if self.queue else NEVER)

    def enqueue(self, batch: Batch) -> None:
        heappush(self.queue, batch)
        if self.wakeable and batch.time < self.due:
            self.due = batch.time


class TimeManager:
    def __init__(self, horizon: int = NEVER) -> None:
        self.members: dict[str, Member] = {}
        self.waiting: list[Member] = []
        self._sleepers: list[Member] = []  # those of them that wait for their next event
        self.horizon = horizon
        """No grant reaches this time. When all wait for it, the federation's state is a consistent cut."""
        self._round_time, self._rounds = -1, 0

    @property
    def quiescent(self) -> bool:
        return len(self.waiting) == len(self.members)

    def add(self, member: Member) -> None:
        member.promise = member.bound = member.time + member.lookahead
        self.members[member.name] = member

    def remove(self, name: str) -> Member:
        member = self.members.pop(name)
        for other in self.members.values():
            other.sources = [source for source in other.sources if source is not member]
        return member

    def connect(self, edges: Iterable[tuple[str, str]]) -> None:
        """Sets who may send to whom, as (sender, receiver)."""
        for member in self.members.values():
            member.sources = []
        for sender, receiver in edges:
            if self.members[sender].regulating and self.members[receiver].constrained:
                self.members[receiver].sources.append(self.members[sender])
        self._refuse_cycles()

    def _refuse_cycles(self) -> None:
        for member in self.members.values():
            if not member.in_rounds and (cycle := _instant_cycle(member)):
                raise RunError(
                    f"the cycle {' -> '.join(cycle)} has no lookahead, so nobody in it could ever advance. "
                    "Give one of them a lookahead."
                )

    def set_lookahead(self, member: Member, lookahead: int) -> None:
        """A shorter lookahead takes effect as time passes: a promise once made is kept."""
        member.lookahead = lookahead
        if not lookahead:
            self._refuse_cycles()

    def request(self, member: Member, time: int, wakeable: bool = False, available: bool = False) -> None:
        if time < member.time:
            cause = f"asked for {seconds(time)} s, but is already at {seconds(member.time)} s"
            raise FederateError(member.name, cause)
        if member.in_rounds and not available:
            raise FederateError(member.name, "declared `rounds`, so its requests must be `available`")
        member.wanted, member.wakeable, member.available = time, wakeable, available
        member.due = min(time, member.queue[0].time) if wakeable and member.queue else time
        if wakeable:
            self._sleepers.append(member)
        elif time + member.lookahead > member.promise:
            member.promise = member.bound = time + member.lookahead
        self.waiting.append(member)

    def grants(self, paused: Container[Member] = ()) -> list[Grant]:
        """Grants every request that is safe. Each member's `time` is then its granted time."""
        if self._sleepers:
            self._settle_bounds()
        ready, horizon = [], self.horizon
        for member in self.waiting:
            due = member.due
            for source in member.sources:
                if source.bound <= due:
                    break
            else:
                if due < horizon and not member.held and member not in paused:
                    ready.append(member)
        if not ready:
            if not self.quiescent:
                return []
            ready = self._next_round()
        return list(map(self._grant, ready))

    def _settle_bounds(self) -> None:
        """A sleeper can be woken at its GALT, so bounds are shortest paths. Relax them from above."""
        sleepers = self._sleepers
        for member in sleepers:
            if member.unordered:  # woken after everybody's present, so that its answers are in no past
                present = max(other.time for other in self.members.values())
                member.wanted = member.due = min(member.due, present + 1)
            bound = member.due + member.lookahead
            member.bound = bound if bound > member.promise else member.promise
        lowered = True
        while lowered:
            lowered = False
            for member in sleepers:
                for source in member.sources:
                    if (bound := source.bound + member.lookahead) < member.bound > member.promise:
                        member.bound = bound if bound > member.promise else member.promise
                        lowered = len(sleepers) > 1

    def _next_round(self) -> list[Member]:
        """Grants "available" requests at their GALT, all together and only when nothing else can move.

        What each is handed then does not depend on who was quicker.
        """
        ready = [m for m in self.waiting if m.available and not m.held and self.horizon > m.due == m.galt]
        if ready:
            time = min(member.due for member in ready)
            self._round_time, self._rounds = time, self._rounds + 1 if time == self._round_time else 1
            if self._rounds > MAX_ROUNDS:
                names = ", ".join(sorted(member.name for member in ready))
                raise RunError(f"time stands still at {seconds(time)} s: {names} keep answering at once")
        return ready

    def _grant(self, member: Member) -> Grant:
        time = member.due
        member.repeats = member.repeats + 1 if time == member.time else 0
        if member.repeats > MAX_ROUNDS:
            cause = f"keeps asking for {seconds(time)} s, where it is. A time counts from 0, not from now"
            raise FederateError(member.name, cause)
        self.waiting.remove(member)
        if member.wakeable:
            self._sleepers.remove(member)
            member.promise = member.bound = max(member.promise, time + member.lookahead)
        member.time, member.wanted = time, None
        return member, self._take(member, time) if member.backlog else []

    def _take(self, member: Member, until: int) -> list[Batch]:
        inbox, member.unordered, queue = member.unordered, [], member.queue
        while queue and queue[0].time <= until:
            inbox.append(heappop(queue))
        for batch in inbox:
            member.backlog -= size(batch.rows)
        return inbox

    def end(self) -> list[Grant]:
        """The last grants, at the horizon. They hand over all that is queued, so that nothing is lost."""
        self.waiting.clear()
        self._sleepers.clear()
        for member in self.members.values():
            member.time, member.wanted = self.horizon, None
        return [(member, self._take(member, NEVER)) for member in self.members.values()]


def _instant_cycle(start: Member) -> list[str]:
    """A way from `start` back to itself on which nobody has lookahead, or nothing."""
    ways = [(start, [start.name])]
    seen = set()
    for member, way in ways:
        for source in member.sources:
            if source.lookahead or source in seen:
                continue
            if source is start:
                return [start.name, *way]
            seen.add(source)
            ways.append((source, [source.name, *way]))
    return []

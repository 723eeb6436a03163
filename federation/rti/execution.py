"""One run of a federation: it takes the federates' requests and returns the replies that are due.

It has no socket, clock or process. The ZeroMQ server and the inline runner both drive it.
"""

import reprlib
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict

from federation.clock import NEVER, seconds
from federation.errors import FederateError, RunError, choose_from
from federation.messages import Status
from federation.plan import Plan
from federation.reports import Report
from federation.rti import wire
from federation.rti.audit import Audit, Listener
from federation.rti.delivery import Delivery
from federation.rti.report_reader import read_report
from federation.rti.sync_points import SyncPoints
from federation.rti.termination import CHECK_EVERY, Ending, Progress, read_status, total
from federation.rti.time_management import Grant, Member, TimeManager
from federation.rti.wire import Message, WireError, item, strings

Replies = list[tuple[str, Message]]
Watcher = Callable[[float, Status], None]
"""Told the simulated time and the sum of all statuses, at each cut."""

QUESTIONS = ("fetch", "query")
"""Requests that are answered at once and change nothing."""
_TIME_KEYS = frozenset({"do", "time", "send", "status", "available", "lookahead", "point", "among"})
_READY_KEYS = frozenset({"do", "publish", "subscribe", "lookahead", "regulating", "constrained", "rounds"})


class Execution:
    def __init__(self, plan: Plan, listener: Listener | None = None, watcher: Watcher | None = None) -> None:
        self.plan, self._watcher = plan, watcher
        self.progress = Progress(plan)
        self.time = TimeManager(self.progress.cut_after(self.progress.begin))
        self.audit = Audit(plan.fom, plan.setups, listener)
        self.sync_points = SyncPoints(self.time.members)
        self.reports: dict[str, Report] = {}
        self.started = False
        self.ending: Ending | None = None
        self.cut = self.progress.begin
        """The time up to which every federate has simulated."""
        self.undelivered: Counter[str] = Counter()
        """Interactions that were queued for a federate when it resigned early."""
        self._last_left = 0
        self._unsettled_cut: int | None = None
        self._delivery = Delivery(plan, self.time.members, self.audit)
        self._declarations = self._delivery.declarations

    @property
    def done(self) -> bool:
        return self.started and not self.time.members

    def welcome(self, name: str, protocol: int = wire.PROTOCOL) -> Message:
        fom = self.plan.fom.without_optional() if protocol == 1 else self.plan.fom
        return {
            "do": "welcome",
            "protocol": protocol,
            "setup": asdict(self.plan.setups[name]),
            "fom": fom.to_dict(),
            "status_every": CHECK_EVERY,
            "paced": bool(self.plan.pace),
        }

    def handle(self, name: str, request: Message) -> Replies:
        """Raises a RunError, which ends the run, if the request breaks a rule."""
        verb, member = request["do"], self.time.members.get(name)
        try:
            if member and member.wanted is None and self.started:
                if (verb == "advance" or verb == "next") and not self.ending:
                    return self._advance(member, request)
                if verb == "resign":
                    return self._resign(member, request)
                if verb == "query":
                    return [(name, self.bounds(name))]
            if verb == "fetch":
                return [(name, self._file(name, item(request, "name", str)))]
            if verb == "ready" and not member and name not in self.reports:
                return self._ready(name, request)
            if verb == "fail":
                raise FederateError(name, item(request, "cause", str))
        except WireError as error:
            raise FederateError(name, f"sent a malformed '{verb}': {error}") from None
        raise FederateError(name, f"sent {reprlib.repr(verb)}, which is unknown or out of turn")

    @property
    def books_behind(self) -> bool:
        return self._unsettled_cut is not None

    def keep_books(self) -> None:
        """Hashes and records what was sent up to the last cut. A driver calls it when nobody waits for it."""
        if self._unsettled_cut is not None:
            self._delivery.settle(self._unsettled_cut)
            self._unsettled_cut = None

    def bounds(self, name: str) -> Message:
        member = self.time.members[name]
        return {"do": "bounds", "galt": member.galt, "lits": member.lits}

    def _file(self, name: str, file: str) -> Message:
        if file not in self.plan.files:
            raise FederateError(name, f"needs the {reprlib.repr(file)} of the scenario, which has none")
        return {"do": "file", "data": self.plan.files[file]()}

    def _ready(self, name: str, request: Message) -> Replies:
        if self.ending:
            return [(name, {"do": "abort", "cause": "the run is over"})]
        if not request.keys() <= _READY_KEYS:
            _refuse_keys(request, _READY_KEYS)
        # Nobody has been granted the horizon, so a latecomer who starts there is in nobody's past.
        member = Member(
            name,
            self.time.horizon if self.started else self.progress.begin,
            _lookahead(request),
            regulating=item(request, "regulating", bool, True),
            constrained=item(request, "constrained", bool, True),
            in_rounds=item(request, "rounds", bool, False),
        )
        self._declarations.declare(
            name, item(request, "publish", dict, {}), item(request, "subscribe", dict, {})
        )
        self.time.add(member)
        self.time.connect(self._declarations.edges())
        if self.started:
            self.time.request(member, member.time, available=member.in_rounds)
            return self._grants()
        if self.absent():
            return []
        self.started = True
        self._delivery.play(self.time.horizon)
        return [_grant((member, [])) for member in self.time.members.values()]

    def absent(self) -> list[str]:
        """The federates that the start is waiting for."""
        expected = () if self.started else self.plan.setups.keys() - self.plan.late
        return sorted(name for name in expected if name not in self.time.members)

    def _advance(self, member: Member, request: Message) -> Replies:
        if not request.keys() <= _TIME_KEYS:
            _refuse_keys(request, _TIME_KEYS)
        if (time := request.get("time")) is None and request["do"] == "next":
            time = NEVER
        if type(time) is not int or time > NEVER:
            raise WireError(f"key 'time' must be a whole number of microseconds: {reprlib.repr(time)}")
        if "send" in request:
            self._delivery.send(member, request["send"])
        if "status" in request:
            self.progress.statuses[member.name] = read_status(request["status"])
        if "lookahead" in request:
            self.time.set_lookahead(member, _lookahead(request))
        self.time.request(member, time, request["do"] == "next", request.get("available") is True)
        if "point" in request:
            among = strings(request["among"], "key 'among'") if "among" in request else None
            for name in set(among or ()) - self.plan.setups.keys():
                raise WireError(f"there is no federate '{name}'. {choose_from(name, self.plan.setups)}")
            self.sync_points.reach(member, item(request, "point", str), among)
        return self._grants()

    def _resign(self, member: Member, request: Message) -> Replies:
        name = member.name
        if not self.ending:
            self._delivery.send(member, request.get("send", []))
        if self.audit.carries_vehicles(member.queue + member.unordered):
            raise FederateError(name, "resigned while vehicles were on their way to it")
        self.undelivered[name] = member.backlog
        self.reports[name] = read_report(request, self.audit.digest(name, item(request, "report", dict, {})))
        self.progress.statuses[name] = self.reports[name].status._replace(busy=False, stalled=False)
        self.time.remove(name)
        self._declarations.withdraw(name)
        self._delivery.crowded.discard(member)
        self.sync_points.release()
        self._last_left = max(self._last_left, member.time)
        if self.done and not self.ending:
            self.ending, self.cut = Ending.EMPTY, max(self.cut, self._last_left)
        return [(name, {"do": "bye"}), *([] if self.ending else self._grants())]

    def _grants(self) -> Replies:
        grants = self.time.grants(self._delivery.paused() if self._delivery.crowded else ())
        while not grants and self.time.quiescent:
            self._reach_cut()
            if self.ending:
                self._delivery.play(NEVER if self.ending == Ending.END_TIME else 0)
                return [(name, grant | {"last": True}) for name, grant in map(_grant, self.time.end())]
            grants = self.time.grants()
        return list(map(_grant, grants))

    def _idles(self, members: list[Member]) -> bool:
        """Whether a run without an end has long been idle, but for those at a synchronisation point."""
        busy = any(self.progress.statuses.get(m.name, Status()).busy for m in members if not m.held)
        long = seconds(self.time.horizon - self.cut) > self.plan.gridlock_s
        return self.progress.end == NEVER and long and not busy

    def _reach_cut(self) -> None:
        """Everybody waits: end the run here, or move the horizon past the next thing that can happen."""
        self.keep_books()
        members, horizon = self.time.waiting, self.time.horizon
        following = min(
            (m.due for m in members if not m.held and m.due < m.galt + m.available), default=NEVER
        )
        following = min(following, self._delivery.next_fed.time if self._delivery.next_fed else NEVER)
        held = [member.name for member in members if member.held]
        if held and (following >= self.progress.end or self.progress.stop_wanted or self._idles(members)):
            label = self.sync_points.label_of(min(held))
            missing = ", ".join(self.sync_points.missing(label))
            raise RunError(f"'{min(held)}' waits at the point '{label}' for {missing}, who cannot reach it")
        if not held:
            self.cut = horizon
            self._unsettled_cut = horizon
            in_transit = any(self.audit.carries_vehicles(m.queue + m.unordered) for m in members)
            self.ending = self.progress.ending(horizon, in_transit or self._delivery.next_fed is not None)
            if self._watcher:
                self._watcher(seconds(horizon), total(self.progress.statuses.values()))
        if not self.ending and following == self.progress.end == NEVER:
            self.ending = Ending.EMPTY
        if not self.ending:
            self.time.horizon = self.progress.cut_after(max(following, horizon))
            self._delivery.play(self.time.horizon)


def _grant(grant: Grant) -> tuple[str, Message]:
    member, inbox = grant
    reply: Message = {"do": "grant", "time": member.time}
    if inbox:
        reply["inbox"] = inbox
    return member.name, reply


def _refuse_keys(request: Message, known: frozenset[str]) -> None:
    """Passing over a misspelt `send` or `subscribe` would lose messages in silence."""
    key = min(map(str, request.keys() - known))
    raise WireError(f"key {reprlib.repr(key)} is unknown. {choose_from(key[:40], known)}")


def _lookahead(request: Message) -> int:
    lookahead = item(request, "lookahead", int)
    if not 0 <= lookahead < NEVER:
        raise WireError(f"the lookahead cannot be {lookahead}")
    return lookahead

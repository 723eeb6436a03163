"""Notices federates that have died, hang or never came, and has them started again where that is wanted."""

import time
from collections.abc import Callable

from federation.errors import FederateError
from federation.rti import diagnosis
from federation.rti.connections import Connections, Session
from federation.rti.execution import Execution

STALL_S = 30.0
"""After this long without a grant, the RTI prints who waits for whom."""
_REPEAT_STALL_S = 300.0
REJOIN_S = 120.0
"""How long a crashed federate that somebody else has to start is waited for."""
_PROBES_AFTER_DISCONNECT = 8


class Supervisor:
    """Whoever started the federates. This one started none: they were started by hand."""

    def ended(self) -> dict[str, str]:
        """How each federate that has ended since the last call did so, such as "was killed by SIGKILL"."""
        return {}

    def restart(self, name: str) -> bool:
        """Starts a federate again, after ending what is left of it. False if it is not ours to start."""
        return False


class Watchdog:
    def __init__(self, execution: Execution, connections: Connections, tell: Callable[[str], None]) -> None:
        self._execution, self._plan, self._connections, self._tell = (
            execution,
            execution.plan,
            connections,
            tell,
        )
        self._stalled_at = time.monotonic() + STALL_S
        self._supervisor = Supervisor()
        self._full_probes_left = 0  # looks still to come in which everybody is probed
        self.moved = False
        """Set by each grant."""
        connections.returned = lambda session: self._prepare_restart(session, "lost its connection")

    def begin(self, supervisor: Supervisor, join_within_s: float) -> None:
        self._supervisor = supervisor
        for name in self._execution.absent() if join_within_s else ():
            self._connections.sessions[name].expected_by = time.monotonic() + join_within_s

    def check(self, now: float, drain_requests: Callable[[], None]) -> None:
        """`hear_out` acts on the requests that are under way."""
        sessions = self._connections.sessions
        if ended := self._supervisor.ended():
            restarts = {name: sessions[name].restarts for name in ended}
            drain_requests()  # a federate's last words name the cause better than its exit status does
            for name, how in ended.items():
                if not sessions[name].finished and sessions[name].restarts == restarts[name]:
                    self.crashed(sessions[name], how)
        self._full_probes_left = (
            _PROBES_AFTER_DISCONNECT
            if self._connections.disconnected()
            else max(self._full_probes_left - 1, 0)
        )
        for session in sessions.values():
            if session.expected_by is not None and now > session.expected_by:
                raise FederateError(session.name, f"did not join {'again ' * bool(session.restarts)}in time")
            # One who computes reads nothing, so pings without a cause would fill its queue.
            due = session.reply is None or session.lost_at is not None or self._full_probes_left
            if due and session.address is not None and not session.finished:
                self._probe(session, now)
        self._report_stall(now)

    def _probe(self, session: Session, now: float) -> None:
        if session.heard or self._connections.ping(session):
            session.heard, session.lost_at = False, None
        elif session.lost_at is None:
            session.lost_at = now
        elif self._plan.timeout_s and now - session.lost_at > self._plan.timeout_s / 2:
            self.crashed(session, "does not answer: it has died, hangs, or lost its connection")

    def _report_stall(self, now: float) -> None:
        if self.moved:
            self.moved, self._stalled_at = False, now + STALL_S
        elif now > self._stalled_at:
            table = diagnosis.as_text(self._connections.snapshot())
            self._tell(f"Nothing has been granted for {STALL_S:g} s or more. The run goes on:\n{table}")
            self._stalled_at = now + _REPEAT_STALL_S

    def crashed(self, session: Session, cause: str) -> None:
        self._prepare_restart(session, cause)
        if not self._supervisor.restart(session.name):
            session.expected_by = time.monotonic() + REJOIN_S if self._plan.timeout_s else None
            command = f"fedway join {session.name} --rti {self._connections.address}"
            self._tell(f"Unless something else does, start it with: {command}")

    def _prepare_restart(self, session: Session, cause: str) -> None:
        """Ends the run, unless another process may take this one's place."""
        if session.grant_log is None:
            raise FederateError(session.name, cause)
        if session.restarts >= self._plan.restarts:
            raise FederateError(session.name, f"{cause}, after {session.restarts} restarts")
        self._tell(f"Federate '{session.name}' {cause.rstrip('.')}. The others wait until it is back.")
        self._connections.disconnect(session, "it is being started again")
        session.restarts += 1
        session.grant_log.rewind()

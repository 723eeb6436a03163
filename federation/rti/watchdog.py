"""Detects federates that have crashed, hang or never joined, and restarts them if the scenario allows it."""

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
"""How long the RTI waits for a crashed federate that it cannot restart itself."""
_PROBES_AFTER_DISCONNECT = 8


class Supervisor:
    """Watches and restarts the federates' processes. This base class is for federates started by hand."""

    def ended(self) -> dict[str, str]:
        """For each process that has ended since the last call, how: such as "was killed by SIGKILL"."""
        return {}

    def restart(self, name: str) -> bool:
        """Kills what is left of a federate and starts it again. Returns False if it cannot start this one."""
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
        self._full_probes_left = 0  # checks in which every federate is pinged, after a disconnect
        self.moved = False
        """Set by each grant."""
        connections.returned = lambda session: self._prepare_restart(session, "lost its connection")

    def begin(self, supervisor: Supervisor, join_within_s: float) -> None:
        self._supervisor = supervisor
        for name in self._execution.absent() if join_within_s else ():
            self._connections.sessions[name].expected_by = time.monotonic() + join_within_s

    def check(self, now: float, drain_requests: Callable[[], None]) -> None:
        """Checks on every federate once. `drain_requests` handles the messages that are still queued."""
        sessions = self._connections.sessions
        if ended := self._supervisor.ended():
            restarts = {name: sessions[name].restarts for name in ended}
            drain_requests()  # a federate's last message gives the cause better than its exit status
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
            # A federate that is computing reads nothing, so needless pings would fill its queue.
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
            self._tell(f"If nothing restarts it automatically, run: {command}")

    def _prepare_restart(self, session: Session, cause: str) -> None:
        """Frees the federate's name for a new process. Raises a FederateError if no restart is allowed."""
        if session.grant_log is None:
            raise FederateError(session.name, cause)
        if session.restarts >= self._plan.restarts:
            raise FederateError(session.name, f"{cause}, after {session.restarts} restarts")
        self._tell(f"Federate '{session.name}' {cause.rstrip('.')}. The others wait until it is back.")
        self._connections.disconnect(session, "it is being started again")
        session.restarts += 1
        session.grant_log.rewind()

"""Notices federates that have died, hang or never came, and has them started again where that is wanted."""

import time
from collections.abc import Callable

from federation.errors import FederateError
from federation.rti import diagnosis
from federation.rti.execution import Execution
from federation.rti.switchboard import Session, Switchboard

STALL_S = 30.0
"""After this long without a grant, the RTI prints who waits for whom."""
_REPEAT_STALL_S = 300.0


class Supervisor:
    """Whoever started the federates. This one started none: they were started by hand."""

    def ended(self) -> dict[str, str]:
        """How each federate that has ended since the last call did so, such as "was killed by SIGKILL"."""
        return {}

    def restart(self, name: str) -> None:
        """Starts a federate again, after ending what is left of it."""


class Watch:
    def __init__(self, execution: Execution, board: Switchboard, tell: Callable[[str], None]) -> None:
        self._execution, self._plan, self._board, self._tell = execution, execution.plan, board, tell
        self._stalled_at = time.monotonic() + STALL_S
        self.supervisor = Supervisor()
        self.join_by: float | None = None
        self.moved = False
        """Set by each grant."""
        board.returned = lambda session: self._give_up(session, "lost its connection")

    def look(self, now: float, hear_out: Callable[[], None]) -> None:
        """`hear_out` acts on the requests that are under way."""
        sessions = self._board.sessions
        if ended := self.supervisor.ended():
            restarts = {name: sessions[name].restarts for name in ended}
            hear_out()  # a federate's last words name the cause better than its exit status does
            for name, how in ended.items():
                if not sessions[name].finished and sessions[name].restarts == restarts[name]:
                    self.crashed(sessions[name], how)
        for session in sessions.values():
            if session.address is not None and not session.finished:
                self._probe(session, now)
        if self.join_by is not None and now > self.join_by:
            self.join_by = None
            for name in self._execution.absent():
                if sessions[name].address is None:
                    raise FederateError(name, "did not join in time")
        self._tell_of_stall(now)

    def _probe(self, session: Session, now: float) -> None:
        if session.heard or self._board.ping(session):
            session.heard, session.lost_at = False, None
        elif session.lost_at is None:
            session.lost_at = now
        elif self._plan.timeout_s and now - session.lost_at > self._plan.timeout_s / 2:
            self.crashed(session, "does not answer: it has died, hangs, or lost its connection")

    def _tell_of_stall(self, now: float) -> None:
        if self.moved:
            self.moved, self._stalled_at = False, now + STALL_S
        elif now > self._stalled_at:
            table = diagnosis.as_text(diagnosis.snapshot(self._execution))
            self._tell(f"Nothing has been granted for {STALL_S:g} s or more. The run goes on:\n{table}")
            self._stalled_at = now + _REPEAT_STALL_S

    def crashed(self, session: Session, cause: str) -> None:
        self._give_up(session, cause)
        self.supervisor.restart(session.name)

    def _give_up(self, session: Session, cause: str) -> None:
        """Ends the run, unless another process may take this one's place."""
        if session.journal is None:
            raise FederateError(session.name, cause)
        if session.restarts >= self._plan.restarts:
            raise FederateError(session.name, f"{cause}, after {session.restarts} restarts")
        self._tell(f"Federate '{session.name}' {cause}. The others wait while it starts again.")
        self._board.hang_up(session, "it is being started again")
        session.restarts += 1
        session.journal.rewind()

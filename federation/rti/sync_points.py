"""Named synchronisation points."""

from collections.abc import Collection

from federation.errors import FederateError
from federation.rti.time_management import Member


class SyncPoints:
    """Barriers: a federate that reaches a point gets no grant until all its participants have reached it."""

    def __init__(self, members: dict[str, Member]) -> None:
        self._members = members
        self._among: dict[str, frozenset[str] | None] = {}
        self._reached: dict[str, str] = {}

    def reach(self, member: Member, label: str, among: Collection[str] | None) -> None:
        """`among` names the participants, or is None for the whole federation."""
        names = None if among is None else frozenset([*among, member.name])
        if self._among.setdefault(label, names) != names:
            raise FederateError(member.name, f"names other federates for the point '{label}' than the first")
        self._reached[member.name], member.held = label, True
        self.release()

    def release(self) -> None:
        """Releases the federates at each point that all participants have reached or resigned from."""
        for label in [label for label in self._among if not self.missing(label)]:
            del self._among[label]
            for name in [name for name, reached in self._reached.items() if reached == label]:
                del self._reached[name]
                self._members[name].held = False

    def label_of(self, name: str) -> str:
        return self._reached[name]

    def missing(self, label: str) -> list[str]:
        among = self._among[label]
        expected = [name for name in self._members if among is None or name in among]
        return sorted(name for name in expected if self._reached.get(name) != label)

"""Who may send what, and who gets it: publications and subscriptions, filtered by border link."""

from typing import Any, NamedTuple

from federation.errors import FederateError, choose_from
from federation.messages import Rows, column
from federation.rti.wire import strings
from fom import Fom, FomError, InteractionClass

Filters = dict[str, frozenset[str] | None]
"""For each class, its links, or None for all."""


class Route(NamedTuple):
    """Where one federate's interactions of one class go."""

    kind: InteractionClass
    offered: frozenset[str] | None
    receivers: list[tuple[str, frozenset[str] | None]]
    taken: frozenset[str] | None  # for traffic, the links on which somebody takes it; None for all


class Declarations:
    def __init__(self, fom: Fom, open_ended: bool = False) -> None:
        """Unless `open_ended`, traffic that nobody takes is an error."""
        self._fom, self._open_ended = fom, open_ended
        self._publications: dict[str, Filters] = {}
        self._subscriptions: dict[str, Filters] = {}
        self._routes: dict[tuple[str, str], Route] = {}

    def declare(self, name: str, publish: dict[str, Any], subscribe: dict[str, Any]) -> None:
        self._publications[name] = self._filters(name, publish)
        self._subscriptions[name] = self._filters(name, subscribe)
        self._match()

    def withdraw(self, name: str) -> None:
        del self._publications[name], self._subscriptions[name]
        self._match()

    def _filters(self, name: str, interests: dict[str, Any]) -> Filters:
        filters: Filters = {}
        for kind, links in interests.items():
            if kind not in self._fom.classes:
                remedy = choose_from(str(kind), self._fom.classes)
                raise FederateError(name, f"declared '{kind}', which is not in the FOM. {remedy}")
            if links is not None and not self._fom.classes[kind].has_link:
                raise FederateError(name, f"declared links for '{kind}', which has no parameter 'link'")
            filters[kind] = None if links is None else frozenset(strings(links, f"the links of '{kind}'"))
        return filters

    def _match(self) -> None:
        self._routes = {
            (sender, kind): self._route(sender, kind, offered)
            for sender, publications in self._publications.items()
            for kind, offered in publications.items()
        }

    def _route(self, sender: str, kind: str, offered: frozenset[str] | None) -> Route:
        receivers: list[tuple[str, frozenset[str] | None]] = []
        for receiver, subscriptions in sorted(self._subscriptions.items()):
            wanted = subscriptions.get(kind, frozenset())
            if receiver == sender or wanted == frozenset():
                continue
            if wanted is None or (offered is not None and offered <= wanted):
                receivers.append((receiver, None))
            elif offered is None or offered & wanted:
                receivers.append((receiver, wanted))
        filters = [links for _, links in receivers if links is not None]
        guarded = self._fom.classes[kind].carries and not self._open_ended and len(filters) == len(receivers)
        return Route(
            self._fom.classes[kind], offered, receivers, frozenset().union(*filters) if guarded else None
        )

    def edges(self) -> list[tuple[str, str]]:
        """Each (sender, receiver) between which a message could pass."""
        return sorted(
            {(sender, to) for (sender, _), route in self._routes.items() for to, _ in route.receivers}
        )

    def subscribers(self, kind: str) -> list[tuple[str, frozenset[str] | None]]:
        """The receivers of a batch that no federate of this run has sent."""
        return [(name, filters[kind]) for name, filters in self._subscriptions.items() if kind in filters]

    def receivers(self, sender: str, kind: str, rows: Rows) -> list[tuple[str, frozenset[str] | None]]:
        """Checks a batch against the FOM and the sender's publications. Returns who gets which links."""
        try:
            definition, offered, receivers, taken = self._routes[sender, kind]
            definition.check(rows)
        except KeyError:
            fault = "which it does not publish" if kind in self._fom.classes else "which is not in the FOM"
            raise FederateError(sender, f"sent '{kind}', {fault}") from None
        except FomError as error:
            raise FederateError(sender, f"sent a '{kind}' that does not fit the FOM: {error}") from None
        if offered is None and taken is None:
            return receivers
        links = set(column(rows, "link")) if definition.has_link else {""}
        if offered is not None and not links <= offered:
            raise FederateError(
                sender, f"sent '{kind}' on link '{min(links - offered)}', where it does not publish"
            )
        if taken is not None and not links <= taken:
            raise FederateError(sender, f"sent traffic on link '{min(links - taken)}', where nobody takes it")
        return receivers

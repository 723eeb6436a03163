"""Who may send what, and who gets it: publications and subscriptions, filtered by border link."""

from collections.abc import Iterator
from typing import Any

from federation.errors import FederateError, choose_from
from federation.messages import Fields
from federation.rti.wire import strings
from fom import Fom, FomError

Filters = dict[str, frozenset[str] | None]
"""For each class, its links, or None for all."""


def select(rows: list[Fields], links: frozenset[str] | None) -> list[Fields]:
    return rows if links is None else [row for row in rows if row["link"] in links]


class Router:
    def __init__(self, fom: Fom) -> None:
        self._fom = fom
        self._publications: dict[str, Filters] = {}
        self._subscriptions: dict[str, Filters] = {}
        self._receivers: dict[tuple[str, str], list[tuple[str, frozenset[str] | None]]] = {}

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
            if links is not None and all(p.name != "link" for p in self._fom.classes[kind].parameters):
                raise FederateError(name, f"declared links for '{kind}', which has no parameter 'link'")
            filters[kind] = None if links is None else frozenset(strings(links, f"the links of '{kind}'"))
        return filters

    def _match(self) -> None:
        self._receivers = {}
        for sender, publications in self._publications.items():
            for kind, offered in publications.items():
                receivers = self._receivers[sender, kind] = []
                for receiver, subscriptions in sorted(self._subscriptions.items()):
                    wanted = subscriptions.get(kind, frozenset())
                    if receiver == sender or wanted == frozenset():
                        continue
                    if wanted is None or (offered is not None and offered <= wanted):
                        receivers.append((receiver, None))
                    elif offered is None or offered & wanted:
                        receivers.append((receiver, wanted))

    def edges(self) -> list[tuple[str, str]]:
        """Each (sender, receiver) between which a message could pass."""
        return sorted({(sender, to) for (sender, _), found in self._receivers.items() for to, _ in found})

    def subscribers(self, kind: str, rows: list[Fields]) -> Iterator[tuple[str, list[Fields]]]:
        """Splits a batch that no federate of this run has sent."""
        for receiver, subscriptions in self._subscriptions.items():
            if kind in subscriptions and (wanted := select(rows, subscriptions[kind])):
                yield receiver, wanted

    def route(self, sender: str, kind: str, rows: list[Fields]) -> Iterator[tuple[str, list[Fields]]]:
        """Checks a batch against the FOM and the sender's publications, and splits it by receiver."""
        receivers = self._receivers.get((sender, kind))
        if receivers is None:
            fault = "which it does not publish" if kind in self._fom.classes else "which is not in the FOM"
            raise FederateError(sender, f"sent '{kind}', {fault}")
        try:
            self._fom.classes[kind].check(rows)
        except FomError as error:
            raise FederateError(sender, f"sent a '{kind}' that does not fit the FOM: {error}") from None
        offered = self._publications[sender][kind]
        if offered is not None and (others := {row["link"] for row in rows} - offered):
            raise FederateError(sender, f"sent '{kind}' on link '{min(others)}', where it does not publish")
        for receiver, links in receivers:
            if wanted := select(rows, links):
                yield receiver, wanted

"""Feeds measured traffic into a run."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from federation.context import Setup
from federation.errors import InputError
from federation.federate import Federate
from federation.messages import Interaction, Status
from fom import MACRO
from scenarios.road.counted_traffic import Feed
from scenarios.road.fetched import RoadData


@dataclass
class Entry:
    """A link that is fed. Counts are cumulative."""

    name: str
    volumes: deque[tuple[float, float, float, int]] = field(default_factory=deque)  # those not yet past
    past: int = 0  # the vehicles of the others
    due: float = 0.0
    sent: float = 0.0
    speed_mps: float = 0.0
    room: float = float("inf")
    departures_s: list[float] = field(default_factory=list)

    def advance_to(self, time_s: float) -> None:
        while self.volumes and self.volumes[0][0] < time_s:
            begin_s, end_s, self.speed_mps, vehicles = self.volumes[0]
            if end_s > time_s:
                self.due = self.past + vehicles * (time_s - begin_s) / (end_s - begin_s)
                return
            self.due = self.past = self.past + vehicles
            self.volumes.popleft()


class Counts(Federate):
    """Sends the scenario's counts as macro flow, evenly over each interval. Without room, they wait."""

    layer = MACRO

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        super().check_setup(setup, place)
        if not setup.exits or set(setup.exits) != set(setup.settings.get("fed_links", ())):
            remedy = "Name their file under the key `counts`, which adds this federate by itself."
            raise InputError(place, "it has no counts to feed", remedy)

    def start(self) -> None:
        link_ids = RoadData(self.context).network.link_ids
        self._entries = {name: Entry(name) for name in self.context.setup.exits}
        feed = Feed.from_bytes(self.context.fetch("counts"))
        for begin_s, end_s, speed_mps, vehicles, link in feed.volumes.tolist():
            self._entries[link_ids[link]].volumes.append((begin_s, end_s, speed_mps, vehicles))
        self._waited_s = 0.0

    def receive(self, message: Interaction) -> None:
        self._entries[message.fields["link"]].room = message.fields["room"]

    def step(self, begin_s: float, end_s: float) -> None:
        """What is sent now enters the road in the next step, so it is what will be due by the end of that."""
        step_s = end_s - begin_s
        for entry in self._entries.values():
            self._waited_s += (entry.due - entry.sent) * step_s
            entry.advance_to(end_s + step_s)
            if (sent := min(entry.due, entry.sent + entry.room)) > entry.sent:
                volume, entry.sent = float(sent - entry.sent), sent
                self.send(
                    "flow", link=entry.name, volume=volume, interval_s=step_s, speed_mps=entry.speed_mps
                )
                entry.departures_s += [end_s] * (int(sent + 0.5) - len(entry.departures_s))

    def status(self) -> Status:
        entries = self._entries.values()
        waiting = sum(entry.due - entry.sent for entry in entries)
        busy = waiting > 0 or any(entry.volumes for entry in entries)
        return Status(loaded=sum(entry.due for entry in entries), waiting=waiting, busy=busy)

    def report(self) -> dict[str, Any]:
        departures: dict[str, list[Any]] = {"vehicle": [], "link": [], "time_s": []}
        for link, entry in self._entries.items():
            # Where no other flow comes, these are the names that a translator gives the vehicles.
            prefix = f"{link}~" if self.context.setup.settings["fed_links"][link] else f"{link}~counted"
            departures["vehicle"] += [f"{prefix}{number + 1}" for number in range(len(entry.departures_s))]
            departures["link"] += [link] * len(entry.departures_s)
            departures["time_s"] += entry.departures_s
        loaded = self.status().loaded
        return {
            "departures": departures,
            "metrics": {"counts_wait_s": self._waited_s / loaded if loaded else 0.0},
        }

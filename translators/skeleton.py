"""What a translator builds on: `receive`, `send` and a timer. There is one instance for each border link."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from federation.clock import NEVER, seconds, ticks
from federation.context import Context
from federation.messages import Columns, Fields, as_rows
from scenarios.road.fetched import RoadData
from scenarios.road.network import CLASS_BIT


class BorderLink:
    """What a translator may know of its link. It outlives the translator, should that be replaced."""

    def __init__(self, name: str, context: Context, roads: RoadData) -> None:
        self.name, self.context, self._roads = name, context, roads
        self.manifest: deque[Fields] = deque()
        """The vehicles that make up the flow received so far, and that have yet to be sent on."""
        self._stand_ins = 0
        self._lanes: dict[str, list[int]] = {}

    @cached_property
    def random(self) -> np.random.Generator:
        return self.context.random(self.name)

    @cached_property
    def _index(self) -> int:
        return self._roads.network.link_index[self.name]

    @cached_property
    def speed_limit_mps(self) -> float:
        return float(self._roads.network.links["speed_mps"][self._index])

    def lanes_for(self, vehicle_type: str) -> list[int]:
        """The lanes that this type may use, outermost first; all of them if it may use none."""
        if vehicle_type not in self._lanes:
            self._lanes[vehicle_type] = self._find_lanes(vehicle_type)
        return list(self._lanes[vehicle_type])

    def _find_lanes(self, vehicle_type: str) -> list[int]:
        network, demand = self._roads.network, self._roads.demand
        link, known = network.links[self._index], demand.type_index.get(vehicle_type)
        vclass = CLASS_BIT["passenger"] if known is None else demand.types["vclass"][known]
        allow = network.lanes["allow"][link["first_lane"] : link["first_lane"] + link["lanes"]]
        return (allow & vclass).nonzero()[0].tolist() or list(range(len(allow)))

    def next_vehicle(self) -> Fields:
        """The id, type, route and trip for a vehicle made from flow: those of the next one expected here."""
        network, demand = self._roads.network, self._roads.demand
        trip, vehicle_type, route = self._roads.passages.onward(self._index, self._stand_ins)
        self._stand_ins += 1
        return {
            "vehicle": f"{self.name}~{self._stand_ins}",
            "type": demand.type_ids[vehicle_type],
            "route": [network.link_ids[link] for link in route],
            "trip": demand.trip_ids[trip] if trip >= 0 else "",
        }


class Translator:
    """Turns the traffic of one layer into that of a neighbouring layer, on one border link."""

    source: ClassVar[str]
    target: ClassVar[str]
    conserves: ClassVar[bool] = True
    """Every vehicle that goes in is sent on or `held`. A run fails if that proves untrue."""
    keeps_names: ClassVar[bool] = False
    """Each vehicle goes on at once, with its name and its time of entry, in a manifest if need be."""

    held: float = 0.0
    """The vehicles that it has received and not yet sent on."""

    def __init_subclass__(cls) -> None:
        """A class that handles traffic in its own way does not inherit the promise to keep names."""
        if "receive" in vars(cls) and "keeps_names" not in vars(cls):
            cls.keeps_names = False

    def __init__(self, link: BorderLink, now: int) -> None:
        self.link = link
        self.now = now
        self.alarm = NEVER
        self.outbox: list[Fields] = []

    @property
    def now_s(self) -> float:
        return seconds(self.now)

    def start(self) -> None:
        """Called once, with the parameters set, to make any state that is more than a number."""

    def receive(self, traffic: Fields, /) -> None:
        """Called for each interaction of the source layer."""
        raise NotImplementedError

    def timer(self) -> None:
        """Called when the time given to `wake_in` has passed."""

    def send(self, /, **fields: Any) -> None:
        """Sends an interaction of the target layer. The link is filled in."""
        self.outbox.append({"link": self.link.name, **fields})

    def wake_in(self, wait_s: float) -> None:
        """Sets the timer, in place of any that is set."""
        self.alarm = self.now + max(1, ticks(wait_s))

    @property
    def timer_is_set(self) -> bool:
        return self.alarm < NEVER


class OneForOne(Translator):
    """Answers each interaction with exactly one, at once. So a unit can hand it a whole batch as columns."""

    keeps_names = True

    @classmethod
    def translate(cls, traffic: Columns, translators: Sequence[Self]) -> Columns:
        """The columns of the target layer. `translators` has the instance of each row's link."""
        raise NotImplementedError

    def receive(self, traffic: Fields, /) -> None:
        columns = {name: [value] for name, value in {"link": self.link.name, **traffic}.items()}
        self.outbox += as_rows(self.translate(columns, [self]))

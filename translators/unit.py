"""The federate that runs an aggregator and a disaggregator on the borders between two layers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import Any

from federation import implementations
from federation.clock import NEVER, ticks
from federation.context import Setup
from federation.errors import InputError, RunError
from federation.federate import EventFederate
from federation.messages import Batch, Columns, Interaction, Interests, Status, as_columns, as_rows, select
from federation.parameters import resolve
from fom import MACRO, MANIFEST, MESO
from scenarios.road.fetched import RoadData
from translators.skeleton import BorderLink, OneForOne, Translator

ROLES = ("aggregator", "disaggregator")
_VEHICLES = f"{MESO}.vehicle"


def translator_class(implementation: str, place: str, trusted: bool = True) -> type[Translator]:
    cls = implementations.load(implementations.TRANSLATORS, implementation, place, trusted)
    if not issubclass(cls, Translator) or not (hasattr(cls, "source") and hasattr(cls, "target")):
        remedy = "Derive it from fedway.Translator, and give it a `source` and a `target` layer."
        raise InputError(place, f"{cls.__name__} is not a translator", remedy)
    return cls


@dataclass
class Stage:
    """A translator's class and parameters, from a time on."""

    begin: int
    cls: type[Translator]
    parameters: dict[str, Any]


@dataclass
class Crossing:
    """One border link: its translators, the newest last, and its account of vehicles."""

    link: BorderLink
    stages: list[Stage]  # those still to come
    kind: str  # of what it sends
    translators: list[Translator] = field(default_factory=list)
    received: float = 0.0
    sent: float = 0.0
    kept: float = 0.0  # overtaken by the end of the run

    @property
    def held(self) -> float:
        return self.kept + sum(translator.held for translator in self.translators)


class TranslationUnit(EventFederate):
    """Runs the translators between two layers. A scenario places it by itself.

    Its parameters give, for each role: `source`, `target`, `links`, `room_links` and `stages`.
    """

    @classmethod
    def check_parameters(cls, given: Mapping[str, Any], place: str) -> dict[str, Any]:
        return {}

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        for role in ROLES:
            if role in setup.parameters:
                _stages(setup.parameters[role], f"{place}.{role}")

    def start(self) -> None:
        context, fom, roads = self.context, self.context.fom, RoadData(self.context)
        self._roles = [context.setup.parameters[role] for role in ROLES if role in context.setup.parameters]
        self._crossings: dict[str, Crossing] = {}
        self._passed_on: dict[str, str] = {}
        self._timers: list[tuple[int, str]] = []  # a heap, which may hold times that no longer count
        self._holding: dict[str, float] = {}
        self._whole_batches: dict[str, tuple[type[OneForOne], str]] = {}
        """For a class whose batches one translator takes at once: that translator, and the class it makes."""
        for role in self._roles:
            stages = _stages(role, context.setup.name, context.trusted)
            kind = fom.kinds(role["target"], upstream=False)[0]
            for link in role["links"]:
                self._crossings[link] = Crossing(BorderLink(link, context, roads), list(stages), kind)
            self._passed_on |= self._upstream_kinds(role)
            cls = stages[0].cls
            if len(stages) == 1 and issubclass(cls, OneForOne) and cls.receive is OneForOne.receive:
                self._whole_batches[fom.kinds(role["source"], upstream=False)[0]] = cls, kind
        self._manifests_out, self._manifests_in = self._named_links("target"), self._named_links("source")

    def _named_links(self, end: str) -> frozenset[str]:
        """The links on which a manifest goes with the flow, where the macro layer is at this end."""
        links = frozenset(link for role in self._roles if role[end] == MACRO for link in role["links"])
        return links.intersection(self.context.setup.settings.get("named_links", ()))

    def _upstream_kinds(self, role: dict[str, Any]) -> dict[str, str]:
        """Room comes from the target layer, and goes on under the same name in the source layer."""
        fom = self.context.fom
        pairs = {
            kind: f"{role['source']}.{fom.classes[kind].name}"
            for kind in fom.kinds(role["target"], upstream=True)
        }
        return {heard: told for heard, told in pairs.items() if told in fom.classes}

    def publications(self) -> Interests:
        interests: Interests = {MANIFEST: sorted(self._manifests_out)}
        for role in self._roles:
            interests[self.context.fom.kinds(role["target"], upstream=False)[0]] = role["links"]
            interests |= dict.fromkeys(self._upstream_kinds(role).values(), role["room_links"])
        return {kind: links for kind, links in interests.items() if links}

    def subscriptions(self) -> Interests:
        interests: Interests = {MANIFEST: sorted(self._manifests_in)}
        for role in self._roles:
            interests |= dict.fromkeys(self.context.fom.kinds(role["source"], upstream=False), role["links"])
            interests |= dict.fromkeys(self._upstream_kinds(role), role["room_links"])
        return {kind: links for kind, links in interests.items() if links}

    def receive_batch(self, batch: Batch) -> None:
        kind, rows = batch.kind, batch.rows
        if kind in self._passed_on:
            self.outbox.add_batch(self._passed_on[kind], rows)
            return
        if kind == MANIFEST:
            for vehicle in as_rows(rows):
                self._crossings[vehicle["link"]].link.manifest.append(vehicle)
            return
        if self._manifests_out and kind == _VEHICLES and (listed := select(rows, self._manifests_out)):
            self.outbox.add_batch(MANIFEST, listed)
        if kind in self._whole_batches:
            self._translate_at_once(*self._whole_batches[kind], as_columns(rows))
        else:
            super().receive_batch(batch)

    def _translate_at_once(self, cls: type[OneForOne], kind: str, traffic: Columns) -> None:
        """As many vehicles go out as came in, so the links' accounts stay as they are."""
        translators: list[Any] = [self._in_charge(self._crossings[link]) for link in traffic["link"]]
        self.outbox.add_batch(kind, cls.translate(traffic, translators))

    def receive(self, message: Interaction) -> None:
        crossing = self._crossings[message.fields["link"]]
        crossing.received += self.context.fom.classes[message.kind].vehicles(message.fields)
        translator = self._in_charge(crossing)
        translator.now, alarm = self.now, translator.alarm
        translator.receive(dict(message.fields))
        self._collect(crossing, translator, alarm)

    def _in_charge(self, crossing: Crossing) -> Translator:
        """A replaced translator gets no more input, but its timer runs on until it has sent what it holds."""
        while crossing.stages and crossing.stages[0].begin <= self.now:
            stage = crossing.stages.pop(0)
            translator = stage.cls(crossing.link, max(stage.begin, ticks(self.context.setup.begin_s)))
            vars(translator).update(stage.parameters)
            translator.start()
            if crossing.translators and not crossing.translators[-1].timer_is_set:
                translator.held += crossing.translators[-1].held
                crossing.translators[-1].held = 0.0
            crossing.translators.append(translator)
            translator.alarm = max(translator.alarm, self.now)
            self._collect(crossing, translator, NEVER)
        return crossing.translators[-1]

    def wake(self) -> None:
        while self._timers and self._timers[0][0] <= self.now:
            crossing = self._crossings[heappop(self._timers)[1]]
            for translator in crossing.translators:
                if translator.alarm <= self.now:
                    translator.now, translator.alarm = self.now, NEVER
                    translator.timer()
                    self._collect(crossing, translator, NEVER)
        self.alarm = self._timers[0][0] if self._timers else NEVER

    def _collect(self, crossing: Crossing, translator: Translator, old_alarm: int) -> None:
        if translator.outbox:
            kind = self.context.fom.classes[crossing.kind]
            try:
                crossing.sent += sum(map(kind.vehicles, translator.outbox))
            except (KeyError, TypeError):
                kind.check(translator.outbox)
            for fields in translator.outbox:
                self.outbox.add(crossing.kind, fields)
            translator.outbox.clear()
        if translator.alarm != old_alarm and translator.timer_is_set:
            heappush(self._timers, (translator.alarm, crossing.link.name))
            self.alarm = self._timers[0][0]
        if held := crossing.held:
            self._holding[crossing.link.name] = held
        else:
            self._holding.pop(crossing.link.name, None)

    def keep(self, message: Interaction) -> None:
        if message.kind not in self._passed_on and message.kind != MANIFEST:
            crossing = self._crossings[message.fields["link"]]
            vehicles = self.context.fom.classes[message.kind].vehicles(message.fields)
            crossing.received, crossing.kept = crossing.received + vehicles, crossing.kept + vehicles
            self._holding[crossing.link.name] = crossing.held

    def status(self) -> Status:
        """In whole vehicles, so that it need not be sent again with each share of one."""
        return Status(running=int(sum(self._holding.values())), busy=self._busy())

    def _busy(self) -> bool:
        """A timer that holds nothing is not worth waiting for, and neither is a remainder without a timer."""
        return bool(self._timers) and any(
            translator.held and translator.timer_is_set
            for link in self._holding
            for translator in self._crossings[link].translators
        )

    def report(self) -> dict[str, Any]:
        created = {}
        for link, crossing in self._crossings.items():
            surplus = crossing.sent + crossing.held - crossing.received
            if not all(translator.conserves for translator in crossing.translators):
                created[link] = surplus
            elif abs(surplus) > 1e-6:
                raise RunError(
                    f"{type(crossing.translators[-1]).__name__} received {crossing.received:g} vehicles "
                    f"on link '{link}', but sent {crossing.sent:g} and holds {crossing.held:g}. "
                    "Keep `held` up to date, or declare `conserves = False`."
                )
        status = Status(running=sum(self._holding.values()), busy=self._busy())
        return {"held": dict(self._holding), "created": created, "status": status.to_dict()}


def _stages(role: Mapping[str, Any], place: str, trusted: bool = True) -> list[Stage]:
    stages = []
    for stage in role["stages"]:
        cls = translator_class(stage["implementation"], place, trusted)
        if (cls.source, cls.target) != (role["source"], role["target"]):
            cause = f"'{stage['implementation']}' translates {cls.source} to {cls.target}"
            raise InputError(place, cause, f"Choose one from {role['source']} to {role['target']}.")
        parameters = resolve(cls, stage["parameters"], f"{place}.parameters")
        stages.append(Stage(ticks(stage["at_s"]), cls, parameters))
    return stages

"""Hands the demand of a scenario file to the builder."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from federation.errors import InputError
from federation.seeds import stream
from scenarios.formats.native.schema import (
    DemandKeys,
    Departures,
    Driving,
    FlowSection,
    Journey,
    RandomSection,
    StopSection,
    TripSection,
    TypeSection,
)
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.flows import Flow
from scenarios.road.trip_plans import DepartArrive, Route, Stop, TripPlan, Waypoints
from scenarios.road.vehicle_types import default_type
from scenarios.text.faults import Faults
from scenarios.text.yaml_file import Document

_Place = Callable[..., str]
_Add = Callable[[str, Any, _Place], None]
_TYPE_FIELDS = {
    "length": "length_m", "min_gap": "min_gap_m", "max_speed": "max_speed_mps", "accel": "accel_mps2",
    "decel": "decel_mps2", "tau": "tau_s", "sigma": "sigma",
}  # fmt: skip


def add_vehicle_types(keys: DemandKeys, document: Document, builder: DemandBuilder) -> None:
    _add_all(document, {"types": (keys.types, _Reader(builder).type)})


def add_demand(keys: DemandKeys, document: Document, builder: DemandBuilder) -> None:
    reader = _Reader(builder)
    _add_all(
        document,
        {
            "trips": (keys.trips, reader.trip),
            "flows": (keys.flows, reader.flow),
            "random_trips": (keys.random_trips, reader.random_trips),
        },
    )


def _add_all(document: Document, by_key: Mapping[str, tuple[Mapping[str, Any], _Add]]) -> None:
    """Adds each key's items with that key's function, and reports their faults together."""
    faults = Faults()
    for key, (items, add) in by_key.items():
        for name, item in items.items():
            with faults.noting():
                add(name, item, partial(document.place, "demand", key, name))
    faults.raise_any()


class _Reader:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder, self._network, self._seed = builder, builder.network, builder.seed

    def type(self, name: str, section: TypeSection, place: _Place) -> None:
        usual = default_type(section.vclass)
        given = {field: getattr(section, key) for key, field in _TYPE_FIELDS.items()}
        factor = usual.speed_factor._replace(mean=section.speed_factor)
        if section.speed_deviation is not None:
            factor = factor._replace(deviation=section.speed_deviation)
        kind = usual._replace(speed_factor=factor, **{k: v for k, v in given.items() if v is not None})
        self._builder.add_type(name, kind, place())

    def trip(self, name: str, section: TripSection, place: _Place) -> None:
        self._builder.add_trip(name, section.depart, self._plan(section, place), place())

    def flow(self, name: str, section: FlowSection, place: _Place) -> None:
        self._builder.add_flow(name, self._departures(section), self._plan(section, place), place())

    def random_trips(self, name: str, section: RandomSection, place: _Place) -> None:
        from scenarios.formats.native.random_trips import random_ways  # scipy is slow to import

        kind, where = self._type_of(section, place), place()
        classes, random = self._builder.classes_of(kind, where), stream(self._seed, "random trips", name)
        ways = random_ways(self._network, classes, section, random, where)
        depart_arrive = _depart_arrive(section)
        plans = (TripPlan(way, kind, (), depart_arrive) for way in ways)
        self._builder.add_varied_flow(name, self._departures(section), plans, where)

    def _departures(self, section: Departures) -> Flow:
        begin_s = self._builder.begin_s if section.begin is None else section.begin
        rates = section.period, section.per_hour, section.probability
        return Flow(begin_s, section.end, section.number, *rates, section.poisson)

    def _plan(self, section: Journey, place: _Place) -> TripPlan:
        def links(key: str, names: list[str]) -> tuple[int, ...]:
            return tuple(self._builder.links(names, place(key)))

        way: Route | Waypoints
        if section.start and section.to:
            via = tuple((link,) for link in links("via", section.via))
            way = Waypoints(links("from", [section.start]), links("to", [section.to]), via)
        else:
            way = Route(links("route", section.route or []))
        stops = [self._stop(stop, place("stops", number)) for number, stop in enumerate(section.stops)]
        return TripPlan(way, self._type_of(section, place), stops, _depart_arrive(section))

    def _type_of(self, section: Driving, place: _Place) -> str:
        if isinstance(section.type, str):
            return section.type
        name = place("type")  # no other type is called so
        self._builder.add_type_distribution(name, section.type, name)
        return name

    def _stop(self, section: StopSection, place: str) -> Stop:
        (link,) = self._builder.links([section.link], place)
        length_m = float(self._network.links["length_m"][link])
        end_m = length_m if section.position is None else section.position
        if abs(end_m) > length_m:
            cause = f"the stop lies beyond the link, which is {length_m:.1f} m long"
            raise InputError(place, cause, "Give a position on it; a negative one counts from its end.")
        end_m += length_m * (end_m < 0)
        return Stop(link, end_m, end_m, section.duration, section.until, section.lane, section.parking)


def _depart_arrive(section: Driving) -> DepartArrive:
    return DepartArrive(
        section.depart_lane, section.depart_position, section.depart_speed, section.arrival_position
    )

"""Reads stops, and the bus stops and parking areas that they name."""

from typing import NamedTuple

from federation.errors import InputError, choose_from
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.trip_plans import Stop
from scenarios.text.xml_attributes import bad_value, flag, number, text, time_s
from scenarios.text.xml_columns import Element, place

STOPPING_PLACES = {
    "busStop": "busStop",
    "trainStop": "busStop",
    "containerStop": "containerStop",
    "chargingStation": "chargingStation",
    "parkingArea": "parkingArea",
}
"""Their tags, each with the kind whose ids it shares."""
_SHORTEST_M = 0.2


class _Spot(NamedTuple):
    link: str
    lane: int | None
    start_m: float | None
    end_m: float | None
    off_road: bool
    where: str


class Stops:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder = builder
        self._places: dict[str, dict[str, _Spot]] = {kind: {} for kind in STOPPING_PLACES.values()}

    def read_place(self, element: Element) -> None:
        """Records a stopping place. Its link is looked up only on use, since it may be a dropped footpath."""
        spot = _spot(element)._replace(start_m=number(element, "startPos", 0.0))
        off_road = element.tag == "parkingArea" and not flag(element, "onRoad")
        self._places[STOPPING_PLACES[element.tag]][text(element, "id")] = spot._replace(off_road=off_road)

    def within(self, parent: Element) -> list[Stop]:
        stops = []
        for element in parent.findall("stop"):
            if number(element, "speed", 0.0) > 0:
                self._builder.notices.add("waypoints are passed without their speed limit", place(element))
            stops.append(self._stop(element))
        return stops

    def _stop(self, element: Element) -> Stop:
        spot = self._spot_of(element)
        (link,) = self._builder.links([spot.link], spot.where)
        length_m = float(self._builder.network.links["length_m"][link])

        def along(position_m: float) -> float:
            return min(max(position_m + length_m if position_m < 0 else position_m, 0.0), length_m)

        end_m = length_m if spot.end_m is None else along(spot.end_m)
        start_m = max(end_m - _SHORTEST_M, 0.0) if spot.start_m is None else along(spot.start_m)
        duration_s, until_s = time_s(element, "duration", -1.0, -1.0), time_s(element, "until", -1.0, -1.0)
        triggered = element.get("triggered", "false") not in ("false", "0") or flag(
            element, "containerTriggered"
        )
        if triggered:
            self._builder.notices.add("stops do not wait for their passengers or loads", place(element))
        elif max(duration_s, until_s) < 0 and element.get("speed") is None:
            raise InputError(place(element), "the stop has no end", "Give it a duration or an until time.")
        parking = element.get("parking") == "opportunistic" or flag(
            element, "parking", spot.off_road or triggered
        )
        return Stop(
            link, start_m, end_m, max(duration_s, 0.0), until_s if until_s >= 0 else None, spot.lane, parking
        )

    def _spot_of(self, element: Element) -> _Spot:
        for attribute, kind in STOPPING_PLACES.items():
            if name := element.get(attribute, "").strip():
                if name not in self._places[kind]:
                    cause = f"the {attribute} '{name}' is not defined before its use"
                    known = self._places[kind]
                    remedy = (
                        choose_from(name, known) if known else "Load the additional file that defines it."
                    )
                    raise InputError(place(element), cause, remedy)
                return self._places[kind][name]
        return _spot(element)


def _spot(element: Element) -> _Spot:
    start_m, end_m = (
        None if element.get(name) is None else number(element, name) for name in ("startPos", "endPos")
    )
    if element.get("edge") and not element.get("lane"):
        return _Spot(text(element, "edge"), None, start_m, end_m, False, place(element))
    link, _, lane = text(element, "lane").rpartition("_")
    if not link or not lane.isdecimal() or len(lane) > 4:
        raise bad_value(element, "lane", "Give the edge and the lane's index, as in main_0.")
    return _Spot(link, int(lane), start_m, end_m, False, place(element))

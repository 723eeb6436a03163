"""Reads when and how a <vehicle>, a <trip> or a <flow> departs."""

from collections.abc import Callable, Mapping
from typing import Any

from federation.errors import InputError
from scenarios.road.flows import Flow
from scenarios.road.trip_plans import DepartArrive
from scenarios.road.vehicle_types import DEFAULT_TYPE
from scenarios.text.xml_attributes import bad_value, integer, number, positive, time_s
from scenarios.text.xml_columns import Element


def _words(*same: str, **nearest: str) -> dict[str, str]:
    return {**{word: word for word in same}, **nearest}


_MANNER: dict[str, tuple[str, Callable[[Element, str], float], Mapping[str, str]]] = {
    "departLane": (
        "lane",
        integer,
        _words("first", "free", "best", "random", allowed="free", best_prob="best"),
    ),
    "departPos": (
        "position_m",
        number,
        _words(
            "base",
            "free",
            "last",
            "random",
            "stop",
            random_free="random",
            random_location="random",
            splitFront="base",
        ),
    ),
    "departSpeed": (
        "speed_mps",
        lambda element, name: number(element, name, least=0),
        _words("max", "desired", "random", speedLimit="desired", avg="average", last="average"),
    ),
    "arrivalPos": ("arrival_m", number, _words("max", "center", "random")),
    "speedFactor": ("speed_factor", positive, {}),
}
DEPART_ARRIVE_ATTRIBUTES = tuple(_MANNER)


def type_of(element: Element) -> str:
    return element.get("type", "").strip() or DEFAULT_TYPE


def read_depart_arrive(element: Element) -> DepartArrive:
    fields: dict[str, Any] = {}
    for name, (field, read_number, words) in _MANNER.items():
        if written := element.get(name, "").strip():
            try:
                fields[field] = words.get(written) or read_number(element, name)
            except InputError as fault:
                others = f" Or give one of: {', '.join(words)}." if words else ""
                raise bad_value(element, name, fault.remedy + others) from None
    return DepartArrive(**fields)


def read_flow(element: Element, begin_s: float, end_s: float | None) -> Flow:
    """`begin_s` and `end_s` hold where the flow gives none."""

    def given(name: str, read: Callable[[Element, str], Any]) -> Any:
        return None if element.get(name) is None else read(element, name)

    flow = Flow(
        begin_s if element.get("begin") in ("begin", "now") else time_s(element, "begin", begin_s),
        end_s if element.get("end") is None else time_s(element, "end"),
        given("number", integer),
        per_hour=given("perHour" if element.get("vehsPerHour") is None else "vehsPerHour", number),
        probability=given("probability", number),
    )
    period = element.get("period", "").strip()
    if not period.startswith("exp("):
        return flow._replace(period_s=given("period", time_s))
    try:
        rate = float(period[4:].removesuffix(")"))
    except ValueError:
        rate = 0.0
    if not 1e-12 < rate < 1e12:
        raise bad_value(element, "period", "Give the vehicles a second, as in exp(0.2).")
    return flow._replace(period_s=1 / rate, poisson=True)

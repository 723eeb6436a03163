"""The rows of a counts file, as they stand: CSV, SUMO edgeData, Cadyts measurements and dfrouter flows."""

import math
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from federation.errors import InputError
from federation.quantities import DAY_S
from scenarios.text import xml_attributes as attributes
from scenarios.text.csv_file import Row, read_csv
from scenarios.text.faults import read_each
from scenarios.text.notices import Notices
from scenarios.text.table_times import TimeColumns
from scenarios.text.xml_batches import batches
from scenarios.text.xml_columns import Element, place
from scenarios.text.xml_file import texts

KMH = 1 / 3.6

_HEADINGS = {
    "link": ("edge", "link_id", "edge_id", "road"),
    "time": ("begin", "begin_s", "time_s", "start", "timestamp", "datetime"),
    "end": ("end_s",),
    "count": ("entered", "volume"),
    "speed": ("speed_mps", "mean_speed_mps", "speed_ms"),
    "speed_kmh": ("speed_kph",),
}
_ALIASES = {alias: column for column, aliases in _HEADINGS.items() for alias in aliases}
_SPAN = re.compile(r"(\d\d?:\d\d(?::\d\d)?) *[-\u2013] *(\d\d?:\d\d(?::\d\d)?)")
_MISSING = ("", "-", "na", "n/a", "nan", "null", "#n/a", "#div/0!", "#value!", "#num!")


class Reading(NamedTuple):
    link: str
    begin_s: float
    end_s: float  # NaN if the file gives none
    vehicles: float  # NaN if it is missing
    speed_mps: float  # NaN if there is none
    place: str


class Detector(NamedTuple):
    link: str  # empty if another detector counts the same vehicles
    is_source: bool


def is_xml(path: Path) -> bool:
    """By its content, since SUMO's tools write files under any name."""
    try:
        return next(texts(path, Notices()), "").lstrip().startswith("<")
    except InputError:  # the reader that the name suggests will say why
        return ".xml" in path.name.lower()


def readings(path: Path, detectors: dict[str, Detector] | None, notices: Notices) -> list[Reading]:
    if is_xml(path):
        return list(chain(*read_each(_elements(path, notices), lambda one: list(_xml(one, notices)))))
    if detectors is not None:
        table = read_csv(path, notices, ["Detector", "Time", "qPKW"], ["qLKW", "vPKW", "vLKW"])
        return list(chain(*read_each(table, lambda row: list(_dfrouter(row, detectors, notices)))))
    return _csv(path, notices)


def _csv(path: Path, notices: Notices) -> list[Reading]:
    try:
        table = read_csv(path, notices, ["link", "time", "count"], [*_HEADINGS, "date"], aliases=_ALIASES)
    except InputError as fault:
        if "no column" in fault.cause and "qPKW" in read_csv(path, Notices(), [], ["qPKW"]).columns:
            remedy = "Name its detector definitions too, as `counts.detectors` or with --detectors."
            raise InputError(str(path), "a dfrouter flow file names no links", remedy) from None
        raise
    times = TimeColumns(table, ("time", "end"))
    return read_each(table, lambda row: _reading(row, times))


def _reading(row: Row, times: TimeColumns) -> Reading:
    link, vehicles = row.text("link"), _measured(row, "count")
    speed_mps = _measured(row, "speed") if row["speed"] else _measured(row, "speed_kmh") * KMH
    if span := _SPAN.fullmatch(row["time"]):
        begin_s, end_s = (times.time_s(row, "time", part) for part in span.groups())
    else:
        begin_s, end_s = times.time_s(row, "time"), times.time_s(row, "end") if row["end"] else math.nan
    if end_s % DAY_S == 0 and begin_s - end_s >= DAY_S / 2:  # as in 23:45 to 00:00
        end_s += DAY_S
    return Reading(link, begin_s, end_s, vehicles, speed_mps, row.place)


def _measured(row: Row, column: str) -> float:
    return math.nan if row[column].lower() in _MISSING else row.number(column)


def _elements(path: Path, notices: Notices) -> Iterator[Element]:
    for batch in batches(path, notices):
        yield from batch.top_level.elements()


def _xml(element: Element, notices: Notices) -> Iterator[Reading]:
    if element.tag == "singlelink" and element.get("type", "COUNT_VEH") == "COUNT_VEH":
        span_s = attributes.time_s(element, "start"), attributes.time_s(element, "end")
        count = attributes.number(element, "value")
        yield Reading(attributes.text(element, "link"), *span_s, count, math.nan, place(element))
    elif element.tag == "interval" and element.findall("edge"):
        span_s = attributes.time_s(element, "begin"), attributes.time_s(element, "end")
        for edge in element.findall("edge"):
            for part in edge.findall("lane") or [edge]:
                speed_mps = _optional(part, "speed")
                yield Reading(attributes.text(edge, "id"), *span_s, _count(part), speed_mps, place(part))
    elif element.tag != "interval" or element.children:
        notices.add("elements of the counts file hold no link counts and were left out", place(element))


def _optional(element: Element, name: str) -> float:
    return attributes.number(element, name) if name in element else math.nan


def _count(element: Element) -> float:
    """SUMO counts those that start on an edge apart from those that enter it."""
    if "entered" not in element:
        return _optional(element, "count")
    return attributes.number(element, "entered") + attributes.number(element, "departed", 0.0)


def read_detectors(path: Path, notices: Notices) -> dict[str, Detector]:
    """Of several detectors on one lane, the first in the file counts."""
    detectors: dict[str, Detector] = {}
    lanes: set[str] = set()
    for element in _elements(path, notices):
        if element.tag in ("detectorDefinition", "inductionLoop", "e1Detector"):
            name, lane = attributes.text(element, "id"), attributes.text(element, "lane")
            if name in detectors:
                raise InputError(place(element), f"there are two detectors '{name}'", "Rename one of them.")
            link, _, index = lane.rpartition("_")
            if not (link and index.isdecimal()):
                raise attributes.bad_value(element, "lane", "Give the link and the lane's index, as in ab_0.")
            if lane in lanes:
                notices.add("detectors lie on a lane that has one already, and were left out", name)
            detectors[name] = Detector("" if lane in lanes else link, element.get("type") == "source")
            lanes.add(lane)
    if not detectors:
        raise InputError(str(path), "the file defines no detector", "Add <detectorDefinition id lane/>.")
    return detectors


def _dfrouter(row: Row, detectors: dict[str, Detector], notices: Notices) -> Iterator[Reading]:
    """Times are in minutes and speeds in km/h. PKW are cars and LKW lorries."""
    if (detector := detectors.get(row.text("Detector"))) is None:
        notices.add("counts are of an undefined detector and were left out", row["Detector"])
    elif detector.link:
        begin_s = 60 * row.number("Time", least=0)
        cars, lorries = _measured(row, "qPKW"), max(0.0, _measured(row, "qLKW"))
        notices.add("counted lorries are taken for cars", row.place, round(lorries))
        yield Reading(detector.link, begin_s, math.nan, cars, _measured(row, "vPKW") * KMH, row.place)
        if lorries and cars >= 0:
            speed_mps = _measured(row, "vLKW") * KMH
            yield Reading(detector.link, begin_s, math.nan, lorries, speed_mps, row.place)

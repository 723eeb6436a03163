"""The rows of a counts file, as they stand: CSV, SUMO edgeData, Cadyts measurements and dfrouter flows."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from federation.errors import InputError
from federation.notices import Notices
from federation.scenario.csv_file import Row, read_csv
from federation.scenario.fields import parse_time
from federation.scenario.spellings import parse_date
from federation.scenario.sumo import attributes
from federation.scenario.xml_batches import batches
from federation.scenario.xml_columns import Element, place
from federation.scenario.xml_file import texts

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
_DATED = re.compile(r"(.{6,}?)[ T]+(\d{1,2}:\d\d.*?)(?:Z|[+-]\d\d:?\d\d)?", re.IGNORECASE)
_DAY_S = 86_400
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null")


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
        return list(_xml(path, notices))
    if detectors is not None:
        return list(_dfrouter(path, detectors, notices))
    return _csv(path, notices)


def _csv(path: Path, notices: Notices) -> list[Reading]:
    try:
        table = read_csv(path, notices, ["link", "time", "count"], [*_HEADINGS, "date"], aliases=_ALIASES)
    except InputError as fault:
        if "no column" in fault.cause and "qPKW" in read_csv(path, Notices(), [], ["qPKW"]).columns:
            remedy = "Name its detector definitions too, as `counts.detectors` or with --detectors."
            raise InputError(str(path), "a dfrouter flow file names no links", remedy) from None
        raise
    rows = list(table)
    times = [(_moment(row, "time"), _moment(row, "end") if row["end"] else None) for row in rows]
    first_day = min((day for (day, _), _ in times if day), default=None)

    def elapsed_s(moment: tuple[dt.date | None, float] | None, row: Row) -> float:
        if moment is None:
            return math.nan
        if first_day and not moment[0]:
            raise InputError(row.place, "this time has no date, and others have", "Give all of them one.")
        return moment[1] + ((moment[0] - first_day).days * _DAY_S if moment[0] and first_day else 0)

    return [
        Reading(
            row.text("link"),
            elapsed_s(begin, row),
            elapsed_s(end, row),
            _measured(row, "count"),
            _measured(row, "speed") if row["speed"] else _measured(row, "speed_kmh") * KMH,
            row.place,
        )
        for row, (begin, end) in zip(rows, times, strict=True)
    ]


def _measured(row: Row, column: str) -> float:
    return math.nan if row[column].lower() in _MISSING else row.number(column)


def _moment(row: Row, column: str) -> tuple[dt.date | None, float]:
    """A date, if there is one, and the seconds since its midnight. A time zone is passed over."""
    if dated := _DATED.fullmatch(row[column]):
        try:
            return parse_date(dated[1]), parse_time(dated[2])
        except ValueError as error:
            raise InputError(row.place, f"in {column}, {error}", "Write it as 2025-03-31 07:15.") from None
    return row.date("date") if row["date"] else None, row.time_s(column)


def _elements(path: Path, notices: Notices) -> Iterator[Element]:
    for batch in batches(path, notices):
        yield from batch.tops.elements()


def _xml(path: Path, notices: Notices) -> Iterator[Reading]:
    for element in _elements(path, notices):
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


def _dfrouter(path: Path, detectors: dict[str, Detector], notices: Notices) -> Iterator[Reading]:
    """Times are in minutes and speeds in km/h. PKW are cars and LKW lorries."""
    for row in read_csv(path, notices, ["Detector", "Time", "qPKW"], ["qLKW", "vPKW", "vLKW"]):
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

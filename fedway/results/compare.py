"""Differences between two runs, or between a run and measured counts."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from federation.errors import InputError
from federation.messages import Columns
from federation.rti.termination import Ending
from fedway.results.result import Result
from scenarios.formats.counts.measurements import SLACK_S, Count, mean_speed_mps, read_counts
from scenarios.formats.counts.schema import CountsKeys
from scenarios.text.code_pages import in_one_code_page
from scenarios.text.notices import Notices

GOOD_GEH = 5.0
"""Below this, a modelled hourly flow is commonly taken to match a measured one."""

LINK_COLUMNS = ("link", "begin_s", "end_s", "a", "b", "geh", "a_speed_mps", "b_speed_mps")
TRIP_COLUMNS = ("vehicle", "a_trip_s", "b_trip_s", "estimated")


def geh(a: float, b: float, duration_s: float = 3600.0) -> float:
    """sqrt(2 (A - B)^2 / (A + B)), where A and B are the two counts as hourly flows."""
    return math.sqrt(2 * (a - b) ** 2 / (a + b) * 3600 / duration_s) if a + b > 0 else 0.0


@dataclass
class Comparison:
    """`a` is the first run, and `b` the second or the measurement."""

    links: Columns  # vehicles that entered; one row a link, or one for each link and interval
    trips: Columns = field(default_factory=dict)  # of the vehicles that arrived in both runs
    warnings: list[str] = field(default_factory=list)

    def figures(self) -> dict[str, float]:
        figures: dict[str, Any] = {}
        if self.links["link"]:
            a, b, scores = (np.array(self.links[name]) for name in ("a", "b", "geh"))
            figures |= {
                "counts": len(scores),
                "entered_a": a.sum(),
                "entered_b": b.sum(),
                "share_good": np.mean(scores < GOOD_GEH),
                "mean_geh": scores.mean(),
                "max_geh": scores.max(),
                "rmse": np.sqrt(np.mean((a - b) ** 2)),
            }
        if self.trips.get("vehicle"):
            longer_s = np.subtract(self.trips["b_trip_s"], self.trips["a_trip_s"])
            figures |= {
                "trips": len(longer_s),
                "trips_estimated": sum(self.trips["estimated"]),
                "mean_longer_s": longer_s.mean(),
                "median_difference_s": np.median(abs(longer_s)),
                "p95_difference_s": np.percentile(abs(longer_s), 95),
            }
        return {name: float(value) for name, value in figures.items()}


def between_runs(a: Result, b: Result, by_interval: bool = False) -> Comparison:
    """Links are compared over the time that both runs cover, where either has traffic."""
    one, other, notices = _Entries(a), _Entries(b), Notices()
    begin_s = max(one.begin_s, other.begin_s)
    end_s = min(one.end_s, other.end_s, max(a.summary["end_s"], b.summary["end_s"]))
    if end_s <= begin_s:
        cause = f"it has no simulated time in common with '{a.folder}'"
        raise InputError(str(b.folder), cause, "Compare runs of the same period.")
    used, shared = one.by_link.keys() | other.by_link.keys(), one.links & other.links
    for link in sorted(used - shared):
        notices.add("links with traffic are in only one of the networks, and were left out", f"'{link}'")
    coarser_s = min(one.edges_s, other.edges_s, key=len) if by_interval else []
    edges_s = [begin_s, *(time_s for time_s in coarser_s if begin_s < time_s < end_s), end_s]
    seen = (
        other.count(link, *span_s, notices) for link in sorted(used & shared) for span_s in pairwise(edges_s)
    )
    rows = [row for row in _rows(one, seen, by_interval, notices) if row[3] or row[4]]
    return Comparison(_columns(LINK_COLUMNS, rows), _common_trips(a, b), notices.lines())


def against_file(run: Result, section: CountsKeys, by_interval: bool = False) -> Comparison:
    entries = _Entries(run)

    def compared() -> Comparison:
        counts, _ = read_counts(section, entries.links, entries.begin_s, entries.end_s, notices := Notices())
        return _against(entries, counts, by_interval, notices)

    return in_one_code_page(compared, entries.links)


def against_own_counts(run: Result, by_interval: bool = False) -> Comparison | None:
    """Simulated (`a`) against measured (`b`), if the run's scenario has counts."""
    if "counts" not in run.table_names:
        return None
    entries = _Entries(run)
    measured = _counts(run, "counts", "count", "speed_mps")
    counts = [part for count in measured if (part := count.within(entries.begin_s, entries.end_s))]
    return _against(entries, counts, by_interval, Notices())


def _against(entries: "_Entries", counts: list[Count], by_interval: bool, notices: Notices) -> Comparison:
    links = _columns(LINK_COLUMNS, _rows(entries, counts, by_interval, notices))
    return Comparison(links, warnings=notices.lines())


def _counts(run: Result, table: str, vehicles: str, speed: str) -> list[Count]:
    columns, names = run.table(table), ("link", "begin_s", "end_s", vehicles, speed)
    try:
        return [
            Count(str(link), float(begin_s), float(end_s), float(count), float(speed_mps or math.nan))
            for link, begin_s, end_s, count, speed_mps in zip(*map(columns.__getitem__, names), strict=True)
        ]
    except (KeyError, TypeError, ValueError):
        place = str(run.folder / f"{table}.csv")
        raise InputError(place, "a column or a number is missing", "Run the scenario again.") from None


class _Entries:
    """The vehicles that entered each link of a run. After its network has emptied, that is none for ever."""

    def __init__(self, run: Result) -> None:
        if "links" not in run.table_names:
            raise InputError(str(run.folder), "the run failed and has no results", "Run the scenario again.")
        self.begin_s: float = run.summary["begin_s"]
        self.end_s: float = math.inf if run.summary["ending"] == Ending.EMPTY else run.summary["end_s"]
        self.by_link: dict[str, list[Count]] = defaultdict(list)
        for count in (counts := _counts(run, "links", "entered", "mean_speed_mps")):
            self.by_link[count.link].append(count)
        self.edges_s = sorted({count.begin_s for count in counts})
        self.links = {*map(str, run.table("regions").get("link", ())), *self.by_link}

    def count(self, link: str, begin_s: float, end_s: float, notices: Notices) -> Count:
        own = self.by_link.get(link, [])
        first = bisect_right(own, begin_s + SLACK_S, key=lambda row: row.end_s)
        rows = own[first : bisect_left(own, end_s - SLACK_S, key=lambda row: row.begin_s)]
        if rows and (rows[0].begin_s < begin_s - SLACK_S or rows[-1].end_s > end_s + SLACK_S):
            what = "counts begin or end inside an `interval` of links.csv, which was shared out evenly"
            notices.add(what, f"'{link}' from {begin_s:g} to {end_s:g} s")
        return _total(link, begin_s, end_s, [part for row in rows if (part := row.within(begin_s, end_s))])


def _total(link: str, begin_s: float, end_s: float, parts: list[Count]) -> Count:
    speed_mps = mean_speed_mps((part.vehicles, part.speed_mps) for part in parts)
    return Count(link, begin_s, end_s, sum(part.vehicles for part in parts), speed_mps)


def _rows(
    entries: _Entries, counts: Iterable[Count], by_interval: bool, notices: Notices
) -> Iterator[tuple[Any, ...]]:
    """`counts` come by link and time. Gaps between them count on neither side."""
    for _, group in groupby(counts, key=lambda count: count[:2] if by_interval else count.link):
        own = list(group)
        link, span_s = own[0].link, (own[0].begin_s, own[-1].end_s)
        spans_s = _joined(own)
        a = _total(link, *span_s, [entries.count(link, *span, notices) for span in spans_s])
        b = _total(link, *span_s, own)
        score = geh(a.vehicles, b.vehicles, sum(end_s - begin_s for begin_s, end_s in spans_s))
        speeds = (None if math.isnan(side.speed_mps) else side.speed_mps for side in (a, b))
        yield link, *span_s, a.vehicles, b.vehicles, score, *speeds


def _joined(counts: list[Count]) -> list[tuple[float, float]]:
    """The stretches of time that the counts cover without a gap."""
    spans_s: list[tuple[float, float]] = []
    for count in counts:
        goes_on = spans_s and count.begin_s < spans_s[-1][1] + SLACK_S
        spans_s.append((spans_s.pop()[0] if goes_on else count.begin_s, count.end_s))
    return spans_s


def _common_trips(a: Result, b: Result) -> Columns:
    one, other = _trip_times(a), _trip_times(b)
    rows = [
        (vehicle, trip_s, other[vehicle][0], int(estimated or other[vehicle][1]))
        for vehicle, (trip_s, estimated) in one.items()
        if vehicle in other
    ]
    return _columns(TRIP_COLUMNS, rows)


def _trip_times(run: Result) -> dict[str, tuple[float, bool]]:
    trips = run.table("trips") if "trips" in run.table_names else {}
    rows = (dict(zip(trips, cells, strict=True)) for cells in zip(*trips.values(), strict=True))
    return {
        row["vehicle"]: (row["trip_s"], bool(row.get("estimated")))
        for row in rows
        if row.get("vehicle") and isinstance(row.get("trip_s"), int | float)
    }


def _columns(names: tuple[str, ...], rows: Iterable[tuple[Any, ...]]) -> Columns:
    listed = list(rows)
    return {name: [row[index] for row in listed] for index, name in enumerate(names)}

"""A counts file as intervals in simulated time, with its gaps and unknown links reported."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from federation.errors import InputError, choose_from
from scenarios.formats.counts.files import Reading, is_xml, read_detectors, readings
from scenarios.formats.counts.schema import CountsKeys
from scenarios.text.notices import Notices

SLACK_S = 1e-3
_MOST_A_SECOND = 10
"""Vehicles. Sixteen full lanes carry fewer."""


class Count(NamedTuple):
    """The vehicles that entered a link in an interval."""

    link: str
    begin_s: float
    end_s: float
    vehicles: float
    speed_mps: float  # NaN if none was measured

    def within(self, begin_s: float, end_s: float) -> "Count | None":
        """The part that lies between two times, at an even rate."""
        begin_s, end_s = max(begin_s, self.begin_s), min(end_s, self.end_s)
        share = (end_s - begin_s) / (self.end_s - self.begin_s)
        return Count(self.link, begin_s, end_s, self.vehicles * share, self.speed_mps) if share > 0 else None


def read_counts(
    section: CountsKeys, links: Collection[str], begin_s: float, end_s: float, notices: Notices
) -> tuple[list[Count], set[str]]:
    """The counts on `links` between two times, by link and time, and the links with a source detector."""
    name = str(section.file)
    detectors = read_detectors(section.detectors, notices) if section.detectors else None
    rows = readings(section.file, detectors, notices)
    if not any(row.vehicles >= 0 for row in rows):
        raise InputError(name, "the file holds no counts", "Give rows of link, time and count, or edgeData.")
    if section.start is not None:
        shift_s = section.start - min(row.begin_s for row in rows)
        rows = [row._replace(begin_s=row.begin_s + shift_s, end_s=row.end_s + shift_s) for row in rows]
    rows = _with_ends(_on_known_links(rows, links, notices), section, begin_s, end_s, notices)
    summed = list(_summed(rows, detectors is not None or is_xml(section.file), notices))
    counts = [part for count in summed if (part := count.within(begin_s, end_s))]
    if not counts:
        first_s, last_s = min(row.begin_s for row in rows), max(row.end_s for row in rows)
        raise _outside(name, f"from {first_s:g} to {last_s:g} s", begin_s)
    outside = sum(count.vehicles for count in summed) - sum(count.vehicles for count in counts)
    notices.add("counted vehicles lie before the run's begin or after its end", count=round(outside))
    _note_gaps(counts, notices)
    _note_floods(summed, notices)
    return counts, {one.link for one in (detectors or {}).values() if one.is_source}


def _outside(name: str, when: str, begin_s: float) -> InputError:
    remedy = f"To move them to its begin, set `counts.start` (or --start) to {begin_s:g}."
    return InputError(name, f"the counts lie outside the run, {when}", remedy)


def _on_known_links(rows: list[Reading], links: Collection[str], notices: Notices) -> list[Reading]:
    unknown = {row.link: row for row in reversed(rows) if row.link not in links}
    if not (known := [row for row in rows if row.link in links]):
        cause = f"the network has none of the counted links, such as '{rows[0].link}'"
        raise InputError(rows[0].place, cause, choose_from(rows[0].link, links))
    for link, row in reversed(unknown.items()):
        notices.add("counted links are not in the network and were left out", f"'{link}', {row.place}")
    return known


def _with_ends(
    rows: list[Reading], section: CountsKeys, begin_s: float, end_s: float, notices: Notices
) -> list[Reading]:
    """Fills in missing end times. A link's interval is the shortest step between its begin times.

    A link with a single count takes the shortest interval of the other links.
    """
    if not (open_ended := [row for row in rows if math.isnan(row.end_s)]):
        return rows
    times: dict[str, set[float]] = defaultdict(set)
    for row in rows:
        times[row.link].add(row.begin_s)
    steps_s = {
        link: min(later - earlier for earlier, later in pairwise(sorted(own)))
        for link, own in times.items()
        if len(own) > 1 and not section.interval
    }
    usual_s = section.interval or min(steps_s.values(), default=None)
    if usual_s is None:
        time_s = open_ended[0].begin_s
        if not begin_s <= time_s < end_s:
            raise _outside(str(section.file), f"at {time_s:g} s", begin_s)
        if math.isinf(end_s) or any(row.begin_s != time_s for row in open_ended):
            cause = "no link has two times, so the length of an interval is unknown"
            raise InputError(str(section.file), cause, "Set `counts.interval` (or --interval).")
        notices.add("counts have no end, and were taken to last until that of the run", count=len(open_ended))
        usual_s = end_s - time_s
    elif usual_s < 1 and not section.interval:
        cause = f"its times are {usual_s:g} s apart, as if they were a spreadsheet's days or hours"
        raise InputError(str(section.file), cause, "Write seconds, 07:15 or 2025-03-31 07:15.")
    for link, step_s in steps_s.items():
        if step_s > usual_s + SLACK_S:
            what = f"links were taken to have longer counting intervals than {usual_s:g} s, not gaps"
            notices.add(what, f"'{link}', {step_s:g} s")
    return [
        row._replace(end_s=row.begin_s + steps_s.get(row.link, usual_s)) if math.isnan(row.end_s) else row
        for row in rows
    ]


def _summed(rows: list[Reading], by_lane: bool, notices: Notices) -> Iterator[Count]:
    """One count for each link and interval. If a part of it is missing or negative, it is a gap."""
    previous = ("", 0.0, 0.0)
    for key, group in groupby(sorted(rows, key=lambda row: row[:3]), key=lambda row: row[:3]):
        (link, begin_s, end_s), parts = key, list(group)
        if end_s <= begin_s:
            raise InputError(parts[0].place, "the interval does not end after it begins", "Mend its times.")
        if link == previous[0] and begin_s < previous[2] - SLACK_S:
            cause = f"this count on '{link}' overlaps the one from {previous[1]:g} to {previous[2]:g} s"
            raise InputError(parts[0].place, cause, "Count each moment once, or give a shorter interval.")
        previous = key
        if not by_lane and len(parts) > 1:
            notices.add("intervals are counted more than once on a link, and were added up", parts[1].place)
        if missing := [part for part in parts if not part.vehicles >= 0]:
            notices.add("counts are empty or negative, and were taken as missing", missing[0].place)
        else:
            speed_mps = mean_speed_mps((part.vehicles, part.speed_mps) for part in parts)
            yield Count(link, begin_s, end_s, sum(part.vehicles for part in parts), speed_mps)


def mean_speed_mps(parts: Iterable[tuple[float, float]]) -> float:
    """The harmonic mean speed of (count, speed) pairs, or NaN if no speed was measured."""
    timed = [(count, speed_mps) for count, speed_mps in parts if count > 0 and speed_mps > 0]
    return sum(count for count, _ in timed) / sum(n / mps for n, mps in timed) if timed else math.nan


def _note_floods(counts: list[Count], notices: Notices) -> None:
    for link, begin_s, end_s, vehicles, _ in counts:
        if vehicles > _MOST_A_SECOND * (end_s - begin_s):
            what = "counts are more than any road carries: a time without a colon or a unit is in seconds"
            notices.add(what, f"{vehicles:g} on '{link}' in {end_s - begin_s:g} s")


def _note_gaps(counts: list[Count], notices: Notices) -> None:
    """Warns of periods, within the span of the whole file, in which a link has no count."""
    first_s, last_s = min(count.begin_s for count in counts), max(count.end_s for count in counts)
    for link, own in groupby(counts, key=lambda count: count.link):
        edges_s = [first_s, *(time_s for count in own for time_s in (count.begin_s, count.end_s)), last_s]
        for begin_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=True):
            if end_s - begin_s > SLACK_S:
                example = f"'{link}' from {begin_s:g} to {end_s:g} s"
                notices.add("gaps in the counts are neither fed nor compared", example)

"""The platforms that the timetable needs, and the one that each call is planned on."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf, sqrt

from scenarios.formats.gtfs.assumptions import Assumptions
from scenarios.formats.gtfs.lines import Line, Lines, running_s, stop_to_stop
from scenarios.formats.gtfs.modes import Mode
from scenarios.formats.gtfs.trips import Stop, StopTime, Trip

_MOST_PLATFORMS = 20
_TOLERATED_S = 15.0
"""A stop gets a further platform only if a train would otherwise wait longer than this."""


@dataclass
class _Occupation:
    begin_s: float
    end_s: float  # when the next train can stand there
    calls: list[StopTime]  # two if the vehicle stays for its next trip


@dataclass(eq=False)
class PlatformGroup:
    """The platforms of a stop that are reached from one line, so that opposing trains never share one."""

    stop: Stop
    mode: Mode
    entry: Line | None  # None if trips only begin here
    exits: dict[Line, None] = field(default_factory=dict)
    platforms: int = 1
    has_spare: bool = False
    stays: list[_Occupation] = field(default_factory=list)


Platforms = dict[StopTime, tuple[PlatformGroup, int]]


def plan_platforms(runs: Sequence[Trip], lines: Lines, assumed: Assumptions) -> Platforms:
    sides = _find_platform_groups(runs, lines)
    stays: dict[StopTime, _Occupation] = {}
    for run in runs:
        train, platform_m = assumed.train(run), assumed.platform_m(run.route.mode)
        change_s = sqrt(2 * platform_m / train.acceleration) + sqrt(2 * platform_m / train.braking)
        for call, begin_s in _expected_s(run, lines, assumed).items():
            end_s = change_s + (call.arrival_s + call.dwell_s if call is run.calls[-1] else call.departure_s)
            if call is run.calls[0] and run.previous and run.stays:
                stay = stays[run.previous.calls[-1]]
                stay.end_s, stay.calls = end_s, [*stay.calls, call]
            else:
                stays[call] = _Occupation(begin_s, end_s, [call])
                sides[call].stays.append(stays[call])
    platforms: Platforms = {}
    for side in dict.fromkeys(sides.values()):
        _assign_platforms(side, assumed.at(side.stop.station).platforms, platforms)
    return platforms


def _find_platform_groups(runs: Sequence[Trip], lines: Lines) -> dict[StopTime, PlatformGroup]:
    """The platforms for each call.

    A trip begins where its vehicle already stands, or else where most trains leave for the same line.
    """
    by_entry: dict[tuple[Stop, Line], PlatformGroup] = {}
    sides: dict[StopTime, PlatformGroup] = {}
    by_exit: dict[tuple[Stop, Line], Counter[PlatformGroup]] = defaultdict(Counter)
    for run in runs:
        for call in run.calls[1:]:
            if (key := (call.stop, lines[call])) not in by_entry:
                by_entry[key] = PlatformGroup(call.stop, run.route.mode, lines[call])
            sides[call] = by_entry[key]
        for call, following in pairwise(run.calls[1:]):
            by_exit[call.stop, lines[following]][sides[call]] += 1
    for run in runs:
        first, usual = run.calls[0], by_exit[run.calls[0].stop, lines[run.calls[1]]]
        if run.previous and run.stays:
            sides[first] = sides[run.previous.calls[-1]]
        else:
            if not usual:
                usual[PlatformGroup(first.stop, run.route.mode, None)] = 1
            sides[first] = usual.most_common(1)[0][0]
        for call, following in pairwise(run.calls):
            sides[call].exits[lines[following]] = None
        sides[first].has_spare = sides[run.calls[-1]].has_spare = True
    return sides


def _expected_s(run: Trip, lines: Lines, assumed: Assumptions) -> dict[StopTime, float]:
    """When the trip first needs each platform. Its reserve and any unstated dwell time make it early."""
    train, times_s = assumed.train(run), {run.calls[0]: run.calls[0].departure_s}
    for start, calls in stop_to_stop(run):
        length_m = 0.0
        for call in calls:
            length_m += lines[call].length_m
            taken_s = running_s(length_m, min(start.cruise_mps, lines[call].speed_mps), train)
            times_s[call] = min(call.arrival_s, start.departure_s + taken_s)
    return times_s


def _assign_platforms(side: PlatformGroup, given: int | None, platforms: Platforms) -> None:
    """Each train takes the first platform that is free, or else the one that will be free soonest."""
    free_s = [-inf] * (given or 1)
    for stay in sorted(side.stays, key=lambda stay: stay.begin_s):
        if not given and min(free_s) > stay.begin_s + _TOLERATED_S and len(free_s) < _MOST_PLATFORMS:
            free_s.append(-inf)
        number = min(range(len(free_s)), key=lambda n: max(free_s[n], stay.begin_s))
        free_s[number] = max(free_s[number], stay.end_s)
        platforms.update(dict.fromkeys(stay.calls, (side, number)))
    has_spare = side.entry and (side.has_spare or len(side.exits) > 1)
    side.platforms = given or max(len(free_s), 2 if has_spare else 1)

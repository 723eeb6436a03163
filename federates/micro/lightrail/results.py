"""Derives the result tables from the vehicles' trajectories."""

from bisect import bisect
from collections.abc import Iterable, Iterator
from math import ceil, isnan, nan

from federates.base.rail_results import Journal, Passing
from federates.micro.lightrail.runs import Cue, CueKind, Run
from federation.messages import Columns
from scenarios.rail import Railway
from scenarios.tables import Array

MOST_SPEED_ROWS = 60_000


def departed_s(run: Run) -> float:
    """When the train left its first stop."""
    if run.leg.first:
        return run.departed_s
    return next((motion.time_s for motion in run.journey.trajectory if motion.acceleration_mps2), nan)


def held_before(run: Run) -> list[int]:
    """The calls before which the train had to make an unscheduled stop."""
    journey = run.journey
    stands_s = {motion.time_s for motion in journey.trajectory[1:] if not any(motion[2:])}
    halts = {bisect(journey.arrivals_s, time_s) for time_s in stands_s.difference(journey.arrivals_s)}
    return [call for number, call in enumerate(run.halts) if number in halts]


def write_run(journal: Journal, railway: Railway, run: Run, now_s: float) -> None:
    journey, leg, served = run.journey, run.leg, journal.served
    arrived = journey.ends_at_halt and len(journey.arrivals_s) == len(journey.halts)
    here = not leg.leaves or Cue(CueKind.HANDED_ON) in run.pending
    journal.runs[run.trip] = (
        run.entry_delay_s,
        departed_s(run),
        journey.arrivals_s[-1] if arrived else nan,
        here,
    )
    halts = {call: number for number, call in enumerate(run.halts)}
    first_call = int(railway.trips["first_call"][run.trip])
    for call, step in enumerate((railway.calls_of(run.trip)["step"] - leg.first).tolist(), first_call):
        if not 0 <= step < len(leg.ways) - leg.leaves:
            continue
        if call == first_call:
            served[call] = nan, departed_s(run), leg.ways[step].track
        elif call not in halts:
            if (time_s := journey.passing_s(leg.ends_m[step])) <= now_s:
                served[call] = time_s, time_s, leg.ways[step].track
        elif (number := halts[call]) < len(journey.arrivals_s):
            left_s = journey.departures_s[number] if number < len(journey.departures_s) else nan
            served[call] = journey.arrivals_s[number], left_s, leg.ways[step].track


def passings(runs: Iterable[Run], railway: Railway, now_s: float) -> Array[Passing]:
    started = {run.trip for run in runs if not run.leg.first}
    rows = [row for run in runs for row in _passings(run, railway, started, now_s)]
    return Passing.array(sorted(rows, key=lambda row: row[0]))


def _passings(
    run: Run, railway: Railway, started: set[int], now_s: float
) -> Iterator[tuple[float, float, int, int, bool]]:
    journey, leg, trip = run.journey, run.leg, railway.trips[run.trip]
    entered_s = run.appeared_s
    for step, way in enumerate(leg.ways[: len(leg.ways) - leg.leaves]):
        if not entered_s <= now_s:
            return
        left_s = journey.passing_s(leg.ends_m[step] + journey.type.length_m, first=True)
        if not left_s <= now_s or left_s > journey.gone_s:
            waits = step == len(leg.ways) - 1 and trip["stays"] and trip["next"] not in started
            left_s = nan if waits else journey.gone_s
        yield entered_s, left_s, run.trip, *way
        entered_s = journey.passing_s(leg.ends_m[step])


def speeds(runs: list[Run], railway: Railway) -> Columns:
    """One row for each segment of constant acceleration. If those are too many, only every n-th train's."""
    every = max(ceil(sum(len(run.journey.trajectory) for run in runs) / MOST_SPEED_ROWS), 1)
    rows = []
    for run in runs[::every]:
        journey, line = run.journey, railway.line_ids[railway.trips["line"][run.trip]]
        motions, start_m = list(journey.trajectory), float(railway.steps_of(run.trip)["end_m"][0])
        if run.leg.leaves and not isnan(journey.gone_s):
            at_m, speed_mps = motions[-1].at(journey.gone_s)
            motions.append(motions[-1]._replace(time_s=journey.gone_s, at_m=at_m, speed_mps=speed_mps))
        for motion, following in zip(motions, [*motions[1:], None], strict=True):
            if following is None or following.time_s > motion.time_s:
                numbers = motion._replace(at_m=motion.at_m - start_m)
                rows.append((journey.name, line, *(round(number, 3) + 0.0 for number in numbers)))
    names = ("train", "line", "time_s", "distance_m", "speed_mps", "acceleration_mps2")
    return {name: [row[number] for row in rows] for number, name in enumerate(names)}

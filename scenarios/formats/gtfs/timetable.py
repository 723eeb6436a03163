"""Reads the stops and times of the selected trips, repeats them by their frequencies, and links blocks."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from math import ceil, isnan, nan

from federation.errors import InputError, choose_from
from federation.quantities import DAY_S
from scenarios.formats.gtfs.feed import Feed
from scenarios.formats.gtfs.selection import Selection
from scenarios.formats.gtfs.trips import Station, Stop, StopTime, Trip, clock
from scenarios.rail.builder import MAX_CALLS
from scenarios.text.csv_file import Row
from scenarios.text.faults import Faults, read_each
from scenarios.text.notices import Notices

_LATEST_S = 30 * DAY_S
_TIMES = ("arrival_time", "departure_time")


def read_runs(feed: Feed, selection: Selection) -> list[Trip]:
    """The day's trips, with frequency-based ones repeated, sorted by departure."""
    rows: dict[str, list[Row]] = defaultdict(list)
    columns = ["trip_id", "stop_id", "stop_sequence", *_TIMES]
    table = feed.rows("stop_times.txt", columns, ["pickup_type", "drop_off_type"])
    for count, (trip, row) in enumerate(selection.among(table, feed.notices), 1):
        rows[trip.name].append(row)
        _check_count(count, row)
    stops = _read_stops(feed, {row["stop_id"]: row for own in rows.values() for row in own if row["stop_id"]})
    faults = Faults()
    for name, trip in selection.trips.items():
        with faults.noting():
            trip.calls = _calls(trip, rows[name], stops, feed.notices)
    faults.raise_any()
    runs = _repeated(feed, selection)
    if not runs:
        cause = f"no trip of the day can be run: {'; '.join(feed.notices.lines())}"
        raise InputError(str(feed.path), cause, "Check stop_times.txt and trips.txt.")
    return sorted(runs, key=lambda run: (run.calls[0].departure_s, run.name))


def _check_count(calls: int, row: Row) -> None:
    if calls > MAX_CALLS:
        cause = f"the day has more than the limit of {MAX_CALLS:,} calls"
        raise InputError(row.place, cause, "Select fewer routes with rail.route_ids or rail.route_types.")


def _read_stops(feed: Feed, used: dict[str, Row]) -> dict[str, Stop]:
    rows: dict[str, Row] = {}
    for row in feed.rows("stops.txt", ["stop_id", "stop_lat", "stop_lon"], ["stop_name", "parent_station"]):
        first = rows.setdefault(row["stop_id"], row)
        if row["stop_id"] in used and any(first[key] != row[key] for key in ("stop_lat", "stop_lon")):
            raise InputError(
                row.place, f"there is a stop '{row['stop_id']}' already", "Give each its own id."
            )

    def placed(name: str) -> tuple[float, float]:
        if name not in rows:
            raise InputError(used[name].place, f"stops.txt has no stop '{name}'", choose_from(name, rows))
        return _position(rows[name], rows.get(rows[name]["parent_station"] or name))

    positions = dict(zip(used, read_each(used, placed), strict=True))
    parents = {name: rows[name]["parent_station"] or name for name in sorted(used)}
    names = {parent: rows.get(parent, rows[name])["stop_name"] or parent for name, parent in parents.items()}
    counts = Counter(names.values())
    stations = {
        key: Station(key, name if counts[name] == 1 else f"{name} ({key})") for key, name in names.items()
    }
    return {name: Stop(name, stations[parent], *positions[name]) for name, parent in parents.items()}


def _position(row: Row, parent: Row | None) -> tuple[float, float]:
    row = parent if parent and not (row["stop_lon"] or row["stop_lat"]) else row
    return position(row, "stop_lon", "stop_lat")


def position(row: Row, longitude: str, latitude: str) -> tuple[float, float]:
    return _degrees(row, longitude, 180), _degrees(row, latitude, 90)


def _degrees(row: Row, column: str, most: float) -> float:
    """No angle is in the thousands, so a point or a comma can only be the decimal mark."""
    try:
        value = float(row[column].replace(",", "."))
    except ValueError:
        value = row.number(column)
    if not abs(value) <= most:
        raise InputError(row.place, f"{column} is {row[column]}", f"Give degrees from -{most} to {most}.")
    return value


def _time_s(row: Row, column: str) -> float:
    if not (text := row[column]):
        return nan
    if ":" not in text or (time_s := row.time_s(column)) > _LATEST_S:
        remedy = "Write hours, minutes and seconds, as in 08:30:00 or 25:10:00."
        raise InputError(row.place, f"in {column}, '{text[:60]}' is not a time of the service day", remedy)
    return time_s


def _calls(trip: Trip, rows: list[Row], stops: dict[str, Stop], notices: Notices) -> list[StopTime]:
    """None, with a warning, for a trip that cannot be run."""
    calls: list[StopTime] = []
    latest_s = 0.0
    for row in _in_sequence(trip, rows):
        if not row["stop_id"]:
            notices.add("trips call at an area and not at a stop, and are left out", row.place)
            return []
        times_s = [time_s for column in _TIMES if not isnan(time_s := _time_s(row, column))]
        for n, time_s in enumerate(times_s):
            if time_s < latest_s - DAY_S / 2:
                notices.add("times begin again at midnight, and were taken for the next day's", row.place)
                times_s[n] += DAY_S
            if times_s[n] < latest_s:
                notices.add("trips have times that run backwards, and are left out", row.place)
                return []
            latest_s = times_s[n]
        call = StopTime(stops[row["stop_id"]], min(times_s, default=nan), max(times_s, default=nan))
        call.stops = (
            call.departure_s > call.arrival_s or not row["pickup_type"] == row["drop_off_type"] == "1"
        )
        if not calls or calls[-1].stop is not call.stop:
            calls.append(call)
        elif times_s:  # two rows for one wait
            calls[-1].arrival_s, calls[-1].departure_s = min(call.arrival_s, calls[-1].arrival_s), latest_s
    if len(calls) < 2:
        notices.add("trips have fewer than two stops, and are left out", trip.place)
        return []
    if isnan(calls[0].departure_s) or isnan(calls[-1].arrival_s):
        notices.add("trips have no time at their first or last stop, and are left out", trip.place)
        return []
    calls[0].stops = calls[-1].stops = True
    return calls


def _in_sequence(trip: Trip, rows: list[Row]) -> list[Row]:
    numbered: dict[int, Row] = {}
    for row in rows:
        text = row["stop_sequence"]
        number = int(text) if text.isdecimal() and len(text) < 20 else row.integer("stop_sequence")
        first = numbered.setdefault(number, row)
        if first is not row and any(first[column] != row[column] for column in ("stop_id", *_TIMES)):
            cause = f"trip '{trip.name}' has stop_sequence {number} on line {first.line} too"
            raise InputError(row.place, cause, "Number its stops in rising order.")
    return [numbered[number] for number in sorted(numbered)]


def _repeated(feed: Feed, selection: Selection) -> list[Trip]:
    """A run begins at start_time and after each headway, but not at end_time."""
    trips = {name: trip for name, trip in selection.trips.items() if trip.calls}
    starts_s: dict[str, set[float]] = {}
    count = sum(len(trip.calls) for trip in trips.values())
    table = feed.rows_if_any("frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"])
    for trip, row in selection.among(table, feed.notices):
        if trip.calls:
            begin_s, end_s = _time_s(row, "start_time"), _time_s(row, "end_time")
            if not begin_s <= end_s:
                cause = "start_time and end_time make no period"
                raise InputError(row.place, cause, "Give both. After midnight, count on: 24:10:00.")
            headway_s = row.integer("headway_secs", least=1)
            number = max(ceil((end_s - begin_s) / headway_s), 1)
            _check_count(count := count + number * len(trip.calls), row)
            starts_s.setdefault(trip.name, set()).update(begin_s + n * headway_s for n in range(number))
    runs = [trip for name, trip in trips.items() if name not in starts_s]
    return runs + [_run_at(trips[name], start_s) for name, own in starts_s.items() for start_s in own]


def _run_at(trip: Trip, start_s: float) -> Trip:
    shift_s = start_s - trip.calls[0].departure_s
    calls = [StopTime(c.stop, c.arrival_s + shift_s, c.departure_s + shift_s, c.stops) for c in trip.calls]
    return replace(trip, name=f"{trip.name}@{clock(start_s)}", block="", calls=calls)


def link_blocks(runs: list[Trip], layover_s: float, notices: Notices) -> None:
    """Trips of one block are one vehicle's. After more than `layover_s` it comes afresh from the depot."""
    blocks: dict[tuple[str, str], list[Trip]] = defaultdict(list)
    for run in runs:
        if run.block:
            blocks[run.route.mode.name, run.block].append(run)
    for block in blocks.values():
        for before, run in pairwise(block):
            gap_s = run.calls[0].departure_s - before.calls[-1].arrival_s
            if gap_s < 0 or run.calls[0].departure_s == before.calls[0].departure_s:
                example = f"'{run.name}' after '{before.name}'"
                notices.add("trips overlap the one before in their block, and get another vehicle", example)
            elif gap_s <= layover_s:
                run.previous, run.stays = before, before.calls[-1].stop is run.calls[0].stop

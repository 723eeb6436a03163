"""Reads a timetable from CSV: one row a call, each train's calls in order."""

import re
from pathlib import Path

from federation.errors import InputError
from scenarios.rail.schema import CallSection, RailKeys, TrainSection
from scenarios.text.csv_file import Row, read_csv
from scenarios.text.faults import Faults, read_each
from scenarios.text.notices import Notices
from scenarios.text.table_times import TimeColumns

_OF_TRAIN = ("type", "line", "follows", "delay")
_OF_CALL = ("alternatives", "arrival", "departure", "dwell", "stop")
_TIMES = ("arrival", "departure")
_HOURS_OF_A_SERVICE_DAY = 30
_ALIASES = {"trip": "train", "platform": "track", "arrival_time": "arrival", "departure_time": "departure"}
_YES, _NO = ("", "yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "pass")


def read_timetable(
    path: Path, section: RailKeys, notices: Notices, faults: Faults
) -> list[tuple[TrainSection, str]]:
    """Each train that has no fault, with the place of its first row."""
    rows: dict[str, list[Row]] = {}
    table = read_csv(path, notices, ["train", "track"], [*_OF_TRAIN, *_OF_CALL, "date"], aliases=_ALIASES)
    for heading in sorted(
        table.columns.keys() - {"train", "track", "station", "date", *_OF_TRAIN, *_OF_CALL}
    ):
        notices.add("columns of the timetable are not used", heading)
    name = ""
    for row in table:
        name = row.text("train", name or None)
        rows.setdefault(name, []).append(row)
    times, trains = TimeColumns(table, _TIMES), []
    for name, own in rows.items():
        with faults.noting():
            trains.append((_train(name, own, section, times), own[0].place))
    _check_unit([train for train, _ in trains], table.name)
    return trains


def _check_unit(trains: list[TrainSection], place: str) -> None:
    calls = [call for train in trains for call in train.calls]
    times_s = {time_s for call in calls for time_s in (call.arrival, call.departure) if time_s is not None}
    if len(times_s) > 1 and max(times_s) < _HOURS_OF_A_SERVICE_DAY and any(time_s % 1 for time_s in times_s):
        cause = f"its last time is {max(times_s):g} s, as if the times were hours or a spreadsheet's days"
        raise InputError(place, cause, "Write them as in 07:54 or 07:54:30.")


def _train(name: str, rows: list[Row], section: RailKeys, times: TimeColumns) -> TrainSection:
    given = {column: _row_stating(column, name, rows) for column in _OF_TRAIN}
    only_type = next(iter(section.types)) if len(section.types) == 1 else None
    return TrainSection.model_construct(
        id=name,
        type=given["type"].text("type", only_type),
        line=given["line"]["line"] or None,
        follows=given["follows"]["follows"] or None,
        delay=given["delay"].time_s("delay", 0.0),
        calls=read_each(rows, lambda row: _call(row, section, times)),
    )


def _row_stating(column: str, name: str, rows: list[Row]) -> Row:
    """The row that states a value for the whole train. One row is enough, and several must agree."""
    filled = [row for row in rows if row[column]] or rows[:1]
    for row in filled:
        if row[column] != filled[0][column]:
            cause = f"train '{name}' has {column} '{filled[0][column]}' and '{row[column]}'"
            raise InputError(row.place, cause, "Give each trip its own id.")
    return filled[0]


def _call(row: Row, section: RailKeys, times: TimeColumns) -> CallSection:
    if (stop := row["stop"].lower()) not in _YES + _NO:
        raise InputError(row.place, f"stop is '{row['stop']}'", "Write yes or no.")
    listed = row["alternatives"]
    separator = r"[|,;]" if re.search(r"[|,;]", listed) or listed in section.tracks else r"\s"
    return CallSection.model_construct(
        track=row.text("track"),
        alternatives=[name.strip() for name in re.split(separator, listed) if name.strip()],
        arrival=times.time_s(row, "arrival") if row["arrival"] else None,
        departure=times.time_s(row, "departure") if row["departure"] else None,
        dwell=row.time_s("dwell") if row["dwell"] else None,
        stop=stop in _YES,
    )

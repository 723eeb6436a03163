"""Reads a timetable from CSV: one row a call, each train's calls in order."""

import re
from pathlib import Path

from federation.errors import InputError
from federation.notices import Notices
from federation.scenario.csv_file import Row, read_csv
from federation.scenario.rail.schema import CallSection, RailSection, TrainSection

_OF_TRAIN = ("type", "line", "follows", "delay")
_OF_CALL = ("alternatives", "arrival", "departure", "dwell", "stop")
_ALIASES = {"trip": "train", "platform": "track", "arrival_time": "arrival", "departure_time": "departure"}
_YES, _NO = ("", "yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "pass")


def read_timetable(path: Path, section: RailSection, notices: Notices) -> list[tuple[TrainSection, str]]:
    """Each train with the place of its first row."""
    rows: dict[str, list[Row]] = {}
    table = read_csv(path, notices, ["train", "track"], [*_OF_TRAIN, *_OF_CALL], aliases=_ALIASES)
    for heading in sorted(table.columns.keys() - {"train", "track", "station", *_OF_TRAIN, *_OF_CALL}):
        notices.add("columns of the timetable are not used", heading)
    name = ""
    for row in table:
        name = row.text("train", name or None)
        rows.setdefault(name, []).append(row)
    return [(_train(name, own, section), own[0].place) for name, own in rows.items()]


def _train(name: str, rows: list[Row], section: RailSection) -> TrainSection:
    given = {column: _giving(column, name, rows) for column in _OF_TRAIN}
    only_type = next(iter(section.types)) if len(section.types) == 1 else None
    return TrainSection.model_construct(
        id=name,
        type=given["type"].text("type", only_type),
        line=given["line"]["line"] or None,
        follows=given["follows"]["follows"] or None,
        delay=given["delay"].time_s("delay", 0.0),
        calls=[_call(row, section) for row in rows],
    )


def _giving(column: str, name: str, rows: list[Row]) -> Row:
    """What holds for a whole train need stand in one of its rows only."""
    filled = [row for row in rows if row[column]] or rows[:1]
    for row in filled:
        if row[column] != filled[0][column]:
            cause = f"train '{name}' has {column} '{filled[0][column]}' and '{row[column]}'"
            raise InputError(row.place, cause, "Give each trip its own id.")
    return filled[0]


def _call(row: Row, section: RailSection) -> CallSection:
    if (stop := row["stop"].lower()) not in _YES + _NO:
        raise InputError(row.place, f"stop is '{row['stop']}'", "Write yes or no.")
    listed = row["alternatives"]
    separator = r"[|,;]" if re.search(r"[|,;]", listed) or listed in section.tracks else r"\s"
    return CallSection.model_construct(
        track=row.text("track"),
        alternatives=[name.strip() for name in re.split(separator, listed) if name.strip()],
        arrival=row.time_s("arrival") if row["arrival"] else None,
        departure=row.time_s("departure") if row["departure"] else None,
        dwell=row.time_s("dwell") if row["dwell"] else None,
        stop=stop in _YES,
    )

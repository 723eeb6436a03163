"""The figures and tables of a rail run, the same from every rail simulator."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from federation.messages import Columns
from scenarios.rail import Railway
from scenarios.tables import Array, Int32, Record, Table, typed


class Run(Record):
    """How a trip went."""

    entry_delay_s: float
    departed_s: float
    arrived_s: float
    here: bool  # from when it is due or handed in until it is handed on, also after its arrival


class ServedCall(Record):
    """How a call went. A first call has no arrival, and a last one no departure."""

    arrival_s: float
    departure_s: float
    track: Int32  # -1 until the train gets there


class Passing(Record):
    """A track's occupation: from when a train's front entered, or it appeared there, until its rear left."""

    entered_s: float
    left_s: float
    trip: Int32
    track: Int32
    forward: bool


@dataclass
class Journal:
    """What one simulator has seen. A time that has not come is NaN."""

    runs: Array[Run]
    served: Array[ServedCall]
    passings: Array[Passing] = field(default_factory=lambda: Passing.zeros(0))

    @classmethod
    def empty(cls, railway: Railway) -> "Journal":
        runs = typed(Run.array([(0.0, np.nan, np.nan, False)]).repeat(len(railway.trips)))
        return cls(runs, typed(ServedCall.array([(np.nan, np.nan, -1)]).repeat(len(railway.calls))))


def delay_increments_s(railway: Railway, runs: Array[Run]) -> Table:
    """The delay that each train has gained between entry and exit: never negative, NaN before its arrival."""
    return np.maximum(runs["arrived_s"] - railway.arrival_s - runs["entry_delay_s"], 0.0)


def rail_results(railway: Railway, journal: Journal, owned: Table, now_s: float) -> dict[str, Any]:
    """`metrics`, `weights` and `tables` for a report. `owned` marks the simulator's tracks."""
    runs, rules = journal.runs, railway.rules[0]
    measured = runs["here"] & ~np.isnan(runs["arrived_s"]) & (railway.departure_s >= rules["warm_up_s"])
    delay_s = (runs["arrived_s"] - railway.arrival_s)[measured]
    weighted_s = railway.types["weight"][railway.trips["type"]] * delay_increments_s(railway, runs)
    metrics = {
        "swdi_min": round(float(weighted_s[measured].sum()) / 60, 6),
        "trains_measured": len(delay_s),
    }
    means = {"punctuality": delay_s <= rules["punctual_s"], "mean_exit_delay_s": np.maximum(delay_s, 0)}
    metrics |= {name: round(float(values.mean()), 6) for name, values in means.items() if len(values)}
    calls = _Calls(railway, journal, owned)
    tables = {
        "trips": _trips(railway, runs),
        "calls": calls.table(),
        "stops": calls.by_stop(),
        "occupation": _occupation(railway, journal.passings, now_s),
    }
    return {"metrics": metrics, "weights": dict.fromkeys(means, len(delay_s)), "tables": tables}


def _cells(values: Table) -> list[float | None]:
    return [None if value != value else value for value in (np.round(values, 2) + 0.0).tolist()]


def _names(ids: list[str], numbers: Table) -> list[str | None]:
    return [ids[number] if number >= 0 else None for number in numbers.tolist()]


def _trips(railway: Railway, runs: Array[Run]) -> Columns:
    here = np.flatnonzero(runs["here"])
    trips, own = railway.trips[here], runs[here]
    return {
        "vehicle": _names(railway.trip_ids, here),
        "type": _names(railway.type_ids, trips["type"]),
        "line": _names(railway.line_ids, trips["line"]),
        "from_stop": _names(railway.station_ids, railway.calls["station"][trips["first_call"]]),
        "to_stop": _names(
            railway.station_ids, railway.calls["station"][trips["first_call"] + trips["calls"] - 1]
        ),
        "planned_s": _cells(railway.departure_s[here]),
        "depart_s": _cells(own["departed_s"]),
        "planned_arrival_s": _cells(railway.arrival_s[here]),
        "arrival_s": _cells(own["arrived_s"]),
        "entry_delay_s": _cells(own["entry_delay_s"]),
        "exit_delay_s": _cells(own["arrived_s"] - railway.arrival_s[here]),
        "delay_increment_s": _cells(delay_increments_s(railway, runs)[here]),
    }


def _occupation(railway: Railway, passings: Array[Passing], now_s: float) -> Columns:
    tracks, forward = railway.tracks[passings["track"]], passings["forward"]
    return {
        "train": _names(railway.trip_ids, passings["trip"]),
        "track": _names(railway.track_ids, passings["track"]),
        "stop": _names(railway.station_ids, tracks["station"]),
        "entered_s": _cells(passings["entered_s"]),
        "left_s": _cells(np.fmin(passings["left_s"], now_s)),
        "x_m": _cells(np.where(forward, tracks["x0"], tracks["x1"])),
        "y_m": _cells(np.where(forward, tracks["y0"], tracks["y1"])),
    }


class _Calls:
    """The calls that are planned on a simulator's tracks."""

    def __init__(self, railway: Railway, journal: Journal, owned: Table) -> None:
        trip = np.repeat(np.arange(len(railway.trips)), railway.trips["calls"])
        step = railway.steps[
            railway.routes["first_step"][railway.trips["route"][trip]] + railway.calls["step"]
        ]
        own = np.flatnonzero(owned[step["track"]])
        self._railway, self._trip, self._step = railway, trip[own], step[own]
        self._planned, self._served = railway.calls[own], journal.served[own]
        self._number = own - railway.trips["first_call"][self._trip]
        first = self._number == 0
        self._planned_s = np.where(first, self._planned["departure_s"], self._planned["arrival_s"])
        self._actual_s = np.where(first, self._served["departure_s"], self._served["arrival_s"])

    def table(self) -> Columns:
        railway, planned, served, step = self._railway, self._planned, self._served, self._step
        tracks = railway.tracks[step["track"]]
        start_m = railway.steps["end_m"][railway.routes["first_step"][railway.trips["route"][self._trip]]]
        return {
            "train": _names(railway.trip_ids, self._trip),
            "line": _names(railway.line_ids, railway.trips["line"][self._trip]),
            "call": self._number.tolist(),
            "stop": _names(railway.station_ids, planned["station"]),
            "stops": planned["stops"].tolist(),
            "planned_track": _names(railway.track_ids, step["track"]),
            "track": _names(railway.track_ids, served["track"]),
            "distance_m": _cells(step["end_m"] - start_m),
            "x_m": _cells(np.where(step["forward"], tracks["x1"], tracks["x0"])),
            "y_m": _cells(np.where(step["forward"], tracks["y1"], tracks["y0"])),
            "planned_arrival_s": _cells(planned["arrival_s"]),
            "planned_departure_s": _cells(planned["departure_s"]),
            "arrival_s": _cells(served["arrival_s"]),
            "departure_s": _cells(served["departure_s"]),
            "delay_s": _cells(self._actual_s - self._planned_s),
            "shortfall_s": _cells(self._shortfall_s()),
        }

    def _shortfall_s(self) -> Table:
        """What the timetable allows too little for the run from the call before, or NaN."""
        railway, trips = self._railway, self._railway.trips[self._trip]
        before = railway.calls[trips["first_call"] + np.maximum(self._number - 1, 0)]
        left_s = railway.steps["free_s"][railway.routes["first_step"][trips["route"]] + before["step"]]
        left_s = left_s + np.where(self._number > 1, before["dwell_s"], 0.0)
        short_s = self._step["free_s"] - left_s - (self._planned["arrival_s"] - before["departure_s"])
        return np.where((self._number > 0) & (short_s > 1.0), short_s, np.nan)

    def by_stop(self) -> Columns:
        """One row for each stop, line and direction. A direction is named by the next stop."""
        railway, rules = self._railway, self._railway.rules[0]
        trips = railway.trips[self._trip]
        following = trips["first_call"] + np.minimum(self._number + 1, trips["calls"] - 1)
        towards = np.where(self._number + 1 < trips["calls"], railway.calls["station"][following], -1)
        counted = self._planned["stops"] & ~np.isnan(self._actual_s)
        counted &= railway.departure_s[self._trip] >= rules["warm_up_s"]
        keys = np.column_stack([self._planned["station"], trips["line"], towards])[counted]
        groups, group = np.unique(keys, axis=0, return_inverse=True)
        planned_s, actual_s, calls = self._planned_s[counted], self._actual_s[counted], np.bincount(group)
        late_s, worst_s = np.maximum(actual_s - planned_s, 0.0), np.zeros(len(groups))
        np.maximum.at(worst_s, group, late_s)
        headway_s, deviation_s = _headways_s(group, actual_s, calls)
        return {
            "stop": _names(railway.station_ids, groups[:, 0]),
            "line": _names(railway.line_ids, groups[:, 1]),
            "towards": _names(railway.station_ids, groups[:, 2]),
            "calls": calls.tolist(),
            "punctuality": (np.bincount(group, late_s <= rules["punctual_s"]) / calls).round(4).tolist(),
            "mean_delay_s": _cells(np.bincount(group, late_s) / calls),
            "max_delay_s": _cells(worst_s),
            "planned_headway_s": _cells(_headways_s(group, planned_s, calls)[0]),
            "mean_headway_s": _cells(headway_s),
            "headway_deviation_s": _cells(deviation_s),
        }


def _headways_s(group: Table, times_s: Table, calls: Table) -> tuple[Table, Table]:
    """The mean and the standard deviation of the gaps within each group."""
    order = np.lexsort((times_s, group))
    within = np.diff(group[order]) == 0
    gaps_s, of = np.diff(times_s[order])[within], group[order][1:][within]
    count = np.where(calls > 1, calls - 1, np.nan)
    mean_s = np.bincount(of, gaps_s, len(calls)) / count
    return mean_s, np.sqrt(np.bincount(of, (gaps_s - mean_s[of]) ** 2, len(calls)) / count)

"""The tables of a run, put together from the federates' reports."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, repeat
from operator import itemgetter

from federation.clock import seconds
from federation.messages import Columns
from federation.reports import Report
from federation.rti.execution import Execution
from fedway.results import regions, trips
from fedway.results.ledger import is_conserved, ledger
from scenarios.planning.scenario import Scenario


def gather(scenario: Scenario, execution: Execution) -> dict[str, Columns]:
    reports = [report for _, report in sorted(execution.reports.items())]
    end_s = seconds(execution.cut)
    parts: dict[str, list[Columns]] = defaultdict(list)
    parts["links"].append(_links(reports, scenario.spec.interval, end_s))
    borders = ledger(execution)
    road_trips = trips.road_trips(scenario, execution.plan, reports, end_s, is_conserved(borders))
    if road_trips["vehicle"] or not any("trips" in report.tables for report in reports):
        parts["trips"].append(road_trips)
    parts["borders"].append(borders)
    parts["bus"].append(_bus(execution))
    parts["handovers"].append(_handovers(execution))
    parts["regions"].append(regions.columns(scenario, execution.plan))
    if scenario.counts:
        parts["counts"].append(scenario.counts.columns)
    for report in reports:
        for name, columns in report.tables.items():
            parts[name].append(columns)
    return {name: stacked(tables) for name, tables in parts.items()}


def stacked(tables: list[Columns]) -> Columns:
    """One table under another. A column that a table lacks is left empty there."""
    if len(tables) == 1:
        return tables[0]
    names = dict.fromkeys(name for table in tables for name in table)
    lengths = [len(next(iter(table.values()), ())) for table in tables]
    return {
        name: list(
            chain(*(table.get(name, repeat(None, n)) for table, n in zip(tables, lengths, strict=True)))
        )
        for name in names
    }


def _links(reports: Iterable[Report], interval_s: float, end_s: float) -> Columns:
    """A link has no row for an interval in which it was empty."""
    rows = defaultdict(list, stacked([report.links for report in reports] or [{}]))
    if rows["begin_s"] != sorted(rows["begin_s"]):
        in_order = itemgetter(*sorted(range(len(rows["begin_s"])), key=rows["begin_s"].__getitem__))
        for name, column in rows.items():
            rows[name] = list(in_order(column))
    ends_s = {begin_s: min(begin_s + interval_s, end_s) for begin_s in set(rows["begin_s"])}
    return {
        "link": rows["link"],
        "begin_s": rows["begin_s"],
        "end_s": list(map(ends_s.__getitem__, rows["begin_s"])),
        "entered": rows["entered"],
        "left": rows["left"],
        "mean_speed_mps": [
            m / s if s > 0 else None for m, s in zip(rows["metres"], rows["seconds"], strict=True)
        ],
        "vehicle_s": rows["seconds"],
    }


def _bus(execution: Execution) -> Columns:
    rows = [(*key, count) for key, count in sorted(execution.audit.delivered.items())]
    return {
        name: [row[n] for row in rows] for n, name in enumerate(("sender", "receiver", "class", "messages"))
    }


def _handovers(execution: Execution) -> Columns:
    counted = execution.audit.by_minute.items()
    rows = sorted((link, minute * 60, sender, vehicles) for (sender, link, minute), vehicles in counted)
    return {
        name: [row[n] for row in rows] for n, name in enumerate(("link", "begin_s", "sender", "vehicles"))
    }

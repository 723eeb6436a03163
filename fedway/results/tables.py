"""The tables of a run, put together from the federates' reports."""

from collections import defaultdict
from collections.abc import Iterable

from federation.clock import seconds
from federation.messages import Columns
from federation.reports import Report
from federation.rti.execution import Execution
from fedway.results import trips
from fedway.results.ledger import is_conserved, ledger
from scenarios.planning.scenario import Scenario


def gather(scenario: Scenario, execution: Execution) -> dict[str, Columns]:
    reports = [report for _, report in sorted(execution.reports.items())]
    end_s = seconds(execution.cut)
    parts: dict[str, list[Columns]] = defaultdict(list)
    parts["links"].append(_links(reports, scenario.spec.interval, end_s))
    borders = ledger(execution)
    road_trips = trips.road_trips(scenario, execution.plan, reports, end_s, is_conserved(borders))
    if road_trips or not any("trips" in report.tables for report in reports):
        parts["trips"].append(trips.as_columns(road_trips))
    parts["borders"].append(borders)
    parts["bus"].append(_bus(execution))
    parts["handovers"].append(_handovers(execution))
    owners = [(link, name) for name, setup in execution.plan.setups.items() for link in setup.links]
    parts["regions"].append({"link": [link for link, _ in owners], "federate": [name for _, name in owners]})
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
        name: [cell for table, n in zip(tables, lengths, strict=True) for cell in table.get(name, [None] * n)]
        for name in names
    }


def _links(reports: Iterable[Report], interval_s: float, end_s: float) -> Columns:
    """A link has no row for an interval in which it was empty."""
    rows = stacked([report.links for report in reports] or [{}])
    begins = rows.get("begin_s", [])
    order = sorted(range(len(begins)), key=begins.__getitem__)

    def column(name: str) -> list[float]:
        return list(map(rows[name].__getitem__, order)) if order else []

    return {
        "link": column("link"),
        "begin_s": column("begin_s"),
        "end_s": [min(begin_s + interval_s, end_s) for begin_s in column("begin_s")],
        "entered": column("entered"),
        "left": column("left"),
        "mean_speed_mps": [
            m / s if s > 0 else None for m, s in zip(column("metres"), column("seconds"), strict=True)
        ],
        "vehicle_s": column("seconds"),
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

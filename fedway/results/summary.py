"""The figures of summary.json."""

import hashlib
import json
from collections import Counter, defaultdict
from statistics import fmean
from typing import Any

from federation.clock import seconds
from federation.messages import Columns, Status
from federation.reports import Report
from federation.rti.execution import Execution
from federation.rti.termination import Ending, total
from fedway.results.ledger import is_conserved, unit_reports
from fedway.results.trust import trust_warnings
from scenarios.planning.scenario import Scenario

FORMAT = 1


def summarise(scenario: Scenario, execution: Execution, tables: dict[str, Columns]) -> dict[str, Any]:
    """Without `tables` the run failed, and the counts are the last that the federates gave."""
    plan, reports = execution.plan, execution.reports
    status, trips = _vehicles(execution), tables.get("trips", {})
    counters: Counter[str] = Counter()
    for _, report in sorted(reports.items()):
        counters.update(report.counters)
    created = sum(sum(report.created.values()) for _, report in unit_reports(plan, reports))
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": scenario.spec.name,
        "seed": scenario.spec.seed,
        "partial": not tables or execution.ending not in (Ending.END_TIME, Ending.EMPTY),
        "ending": str(execution.ending) if tables else "failure",
        "digest": _digest(execution) if tables else None,
        "begin_s": plan.begin_s,
        "end_s": seconds(execution.cut),
        "vehicles": {
            name: tidy(getattr(status, name)) for name in ("loaded", "waiting", "running", "arrived")
        },
        "created_by_translators": tidy(created),
        "mean_trip_s": _mean_span(trips, "depart_s", "arrival_s"),
        "mean_depart_delay_s": _mean_span(trips, "planned_s", "depart_s"),
        "counters": {name: tidy(count) for name, count in counters.items()},
        "bus": {"messages": execution.audit.sent.total()},
        "federates": {
            name: {
                "implementation": setup.implementation,
                "layer": setup.layer,
                "links": len(setup.links),
                "digest": reports[name].digest if name in reports else None,
            }
            for name, setup in plan.setups.items()
        },
        "warnings": _warnings(scenario, execution, counters["stuck"], created),
    }
    if tables:
        summary["warnings"] += trust_warnings(scenario, plan, tables["links"], seconds(execution.cut))
    if tables and not is_conserved(tables["borders"]) and status.arrived:
        # Little's law. A vehicle that is still running has, on average, half of its trip behind it.
        summary["mean_trip_s"] = sum(tables["links"]["vehicle_s"]) / (status.arrived + status.running / 2)
        summary["mean_trip_estimated"] = True
    metrics = {name: value for name, value in _metrics(reports).items() if name not in summary}
    return summary | metrics | {"metrics": sorted(metrics)}


def _metrics(reports: dict[str, Report]) -> dict[str, float]:
    """Sums over the federates; or means, where they give weights."""
    parts: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for _, report in sorted(reports.items()):
        for name, value in report.metrics.items():
            parts[name].append((value, report.weights.get(name, 0.0)))
    return {
        name: fmean(values, weights) if sum(weights) > 0 and len(values) > 1 else sum(values)
        for name, (values, weights) in ((name, zip(*pairs, strict=True)) for name, pairs in parts.items())
    }


def _vehicles(execution: Execution) -> Status:
    """In a replay of some federates, their borders with the rest are where trips begin and end."""
    plan, reports, statuses = execution.plan, execution.reports, execution.progress.statuses
    if plan.feed is None:
        guests = [guest.status for report in reports.values() for guest in report.guests.values()]
        return total([*statuses.values(), *guests])
    inner = {border.link for border in plan.borders}
    parts = [status for name, status in statuses.items() if name not in plan.units]
    for _, report in unit_reports(plan, reports):
        parts += [Status(running=held) for link, held in report.held.items() if link in inner]
    for report in reports.values():
        parts += [Status(loaded=count) for link, count in report.received.items() if link not in inner]
    for (sender, link), count in execution.audit.vehicles.items():
        if sender not in plan.units and link not in inner:
            parts.append(Status(arrived=count))
    return total(parts)


def tidy(count: float) -> float:
    """A count without the rounding dust of fractional flow."""
    return round(count) if abs(count - round(count)) < 1e-5 else count


def _digest(execution: Execution) -> str:
    """Of the simulators alone. The units' work shows in them, so embedding the units changes nothing."""
    digests = sorted(
        (name, one.digest) for name, one in execution.reports.items() if name not in execution.plan.units
    )
    return hashlib.sha256(json.dumps(digests).encode()).hexdigest()


def _mean_span(trips: Columns, begin: str, end: str) -> float | None:
    """Over the vehicles that have arrived."""
    if not {begin, end, "arrival_s"} <= trips.keys():
        return None
    rows = zip(trips[begin], trips[end], trips["arrival_s"], strict=True)
    numbers = {int, float}
    spans = [
        end_s - begin_s
        for begin_s, end_s, arrival_s in rows
        if type(begin_s) in numbers and type(end_s) in numbers and type(arrival_s) in numbers
    ]
    return fmean(spans) if spans else None


def _warnings(scenario: Scenario, execution: Execution, stuck: float, created: float) -> list[str]:
    warnings = scenario.notices.lines()
    warnings += [
        f"{name}: {line}" for name, report in sorted(execution.reports.items()) for line in report.warnings
    ]
    if round(stuck):
        warnings.append(
            f"{stuck:,.0f} times a vehicle stood for {scenario.spec.stuck_after:g} s and was moved on"
        )
    if round(created, 1):
        more = "more" if created > 0 else "fewer"
        warnings.append(f"{abs(created):,.1f} {more} vehicles came out of the translators than went in")
    for name, count in sorted((+execution.undelivered).items()):
        warnings.append(f"{count:,} interactions were on their way to '{name}' when it resigned")
    return warnings


def jammed_links(links: Columns, most: int = 5) -> str:
    """The links that hold most vehicles at the end."""
    holding: Counter[str] = Counter()
    for link, entered, left in zip(links["link"], links["entered"], links["left"], strict=True):
        holding[link] += entered - left
    return ", ".join(f"'{link}' ({count:.0f})" for link, count in holding.most_common(most) if count >= 0.5)

"""Proves that each vehicle is in one place, from counts that different parties made."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from federation.errors import FederateError, RunError
from federation.messages import Columns
from federation.plan import Border, Plan
from federation.reports import Report
from federation.rti.execution import Execution

COLUMNS = ("link", "upstream", "downstream", "units", "sent", "created", "held", "received")


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-4)


def unit_reports(plan: Plan, reports: dict[str, Report]) -> Iterator[tuple[str, Report]]:
    """An embedded unit has one report in each of its hosts."""
    for name, report in reports.items():
        yield from [(name, report)] if name in plan.units else report.guests.items()


def ledger(execution: Execution) -> Columns:
    """One row a border link. The RTI counted `sent`, the units `created` and `held`, the owner `received`."""
    plan, reports = execution.plan, execution.reports
    by_link: dict[tuple[str, str], list[Border]] = defaultdict(list)
    for border in plan.borders:
        by_link[border.link, border.downstream].append(border)
    of_units = list(unit_reports(plan, reports))
    columns: dict[str, list[Any]] = {name: [] for name in COLUMNS}
    for (link, downstream), borders in sorted(by_link.items()):
        units = list(dict.fromkeys(unit for border in borders for unit in border.units))
        row = (
            link,
            " ".join(border.upstream for border in borders),
            downstream,
            " ".join(units),
            sum(execution.audit.vehicles.get((border.upstream, link), 0.0) for border in borders),
            sum(report.created.get(link, 0.0) for name, report in of_units if name in units),
            sum(report.held.get(link, 0.0) for name, report in of_units if name in units),
            reports[downstream].received.get(link, 0.0) if downstream in reports else 0.0,
        )
        for name, value in zip(COLUMNS, row, strict=True):
            columns[name].append(value)
    return columns


def audit(execution: Execution, borders: Columns) -> None:
    """Raises if a border or a simulator has lost or invented a vehicle."""
    for link, _, downstream, _, sent, created, held, received in zip(*borders.values(), strict=True):
        if not _agree(sent + created - held, received):
            raise RunError(
                f"the ledger of border link '{link}' does not balance: {sent + created - held:g} vehicles "
                f"were passed to '{downstream}', which reports that it received {received:g}"
            )
    for name, report in execution.reports.items():
        if name in execution.plan.units:
            continue
        status, received = report.status, sum(report.received.values())
        sent = sum(count for (sender, _), count in execution.audit.vehicles.items() if sender == name)
        if not _agree(status.loaded + received, status.waiting + status.running + status.arrived + sent):
            raise FederateError(
                name,
                f"lost or invented vehicles: it loaded {status.loaded:g} and received {received:g}, but has "
                f"{status.waiting:g} waiting, {status.running:g} running, {status.arrived:g} arrived "
                f"and {sent:g} sent",
            )


def is_conserved(borders: Columns) -> bool:
    return all(abs(created) < 1e-6 for created in borders["created"])

"""The table of `fedway status`: each federate's logical time, its request, and whom it waits for."""

from typing import Any

from federation.clock import NEVER, seconds
from federation.rti.execution import Execution
from federation.rti.time_management import Member


def snapshot(execution: Execution) -> list[dict[str, Any]]:
    rows = []
    for name in execution.plan.setups:
        member = execution.time.members.get(name)
        row: dict[str, Any] = {"name": name, "time_s": None, "request": "", "queue": 0, "waits_for": []}
        if member is None:
            row["request"] = "resigned" if name in execution.reports else "not ready"
        else:
            row |= {"time_s": seconds(member.time), "queue": member.backlog}
            row |= {"request": _request(execution, member), "waits_for": _waits_for(execution, member)}
        rows.append(row)
    return rows


def _request(execution: Execution, member: Member) -> str:
    if not execution.started:
        return "start"
    if member.wanted is None:
        return "computing"
    if member.held:
        return f"point '{execution.sync_points.label_of(member.name)}'"
    if member.wanted == NEVER:
        return "next event"
    return f"{'next event, at most' if member.wakeable else 'advance to'} {seconds(member.wanted):.10g} s"


def _waits_for(execution: Execution, member: Member) -> list[str]:
    """The federates that block this one's grant, traced through those that are themselves waiting."""
    if not execution.started:
        return execution.absent()
    if member.wanted is None:
        return []
    if member.held:
        return execution.sync_points.missing(execution.sync_points.label_of(member.name))
    found = [member]
    for one in found:
        if one.wanted is not None:
            found += [source for source in one.sources if source.bound <= member.due and source not in found]
    roots = [one.name for one in found if one.wanted is None]
    return sorted(roots or (one.name for one in execution.time.members.values() if one.wanted is None))


def as_text(rows: list[dict[str, Any]]) -> str:
    table = [("federate", "time, s", "request", "queue", "waits for")]
    for row in rows:
        time = "" if row["time_s"] is None else f"{row['time_s']:.10g}"
        table.append((row["name"], time, row["request"], str(row["queue"]), ", ".join(row["waits_for"])))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)

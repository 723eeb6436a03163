"""Runs a stored run again, whole or in part, and says whether it came out the same."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from heapq import merge
from importlib.metadata import version
from pathlib import Path
from typing import Any

from federation.clock import seconds
from federation.errors import InputError, choose_from
from federation.messages import Batch
from federation.plan import Plan
from federation.recording.differences import first_difference
from federation.recording.file import Recording
from fedway.bundle import SCENARIO, checksums
from fedway.results.result import RECORDING, Result
from fedway.runs.api import execute, run_options
from fedway.simulation import load
from fom import FomError
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.topology import make_plan


@dataclass
class Replay:
    """The result of a replay, and how it compares with the original run."""

    result: Result
    difference: str
    """The first thing that came out differently, or "" if nothing did."""
    notes: list[str]


def replay(
    folder: str | Path,
    *,
    only: Collection[str] = (),
    swap: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    mode: str = "processes",
    trust: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Replay:
    """Replays a run. With `only`, just those federates are simulated, fed from the recording.

    A run that was cut short is continued to its end, unless `only` is given. It is compared with the original
    up to the time at which that stopped.
    """
    options, original = run_options(mode, report), Result(folder)
    only = [only] if isinstance(only, str) else list(only)
    if out is not None and original.folder.resolve() in (Path(out).resolve(), *Path(out).resolve().parents):
        raise InputError("--out", "it lies in the run that is being replayed", "Choose another folder.")
    scenario = load(original.folder / SCENARIO, Overrides(swap=swap or {}, settings=settings or {}), trust)
    scenario.spec.pace = 0.0
    recording = Recording(original.folder / RECORDING) if scenario.spec.record or only else None
    if recording and (only or any(section.late for section in scenario.spec.federates.values())):
        # The recorded room is that of one recorded step, and would throttle a longer one.
        scenario.spec.longest_exchange = min(scenario.spec.longest_exchange, recording.exchange_s)
    plan, notes = make_plan(scenario), _other_release(scenario) + _changed_inputs(scenario, original.folder)
    if plan.late and not only:
        only = _without_late_joiners(plan, original)
        notes.append(f"the recording stands in for {', '.join(sorted(plan.late))}, which joined by hand")
        recording = recording or Recording(original.folder / RECORDING)
    if recording:
        reached = recording.complete_until()
        if recording.damage:
            notes.append(f"the recording is good up to {seconds(reached):g} s: {recording.damage}")
        if only:
            plan = _partial_plan(plan, only, recording, original.summary, seconds(reached))
            if recording.exchange_s > plan.exchange_s:
                notes.append(_hear_late(plan, recording.exchange_s))
            if (plan.end_s or 0) > max(seconds(reached), original.summary.get("end_s", 0)):
                notes.append(f"the recording ends at {seconds(reached):g} s: no traffic is fed in after that")
    result = execute(scenario, plan, options, out, overwrite, progress, f"{scenario.spec.name}-replay")
    difference = ""
    if recording and (result.folder / RECORDING).exists():
        again = Recording(result.folder / RECORDING)
        whole = not (original.summary.get("partial") or recording.damage)
        difference = first_difference(recording, again, only or None, None if whole else reached)
        if only and (swap or settings):
            notes += _mismatch_notes(plan, recording, again)
    if not (only and recording and recording.damage):  # else it ended earlier than the original
        difference = difference or _digest_difference(original.summary, result.summary, only)
    return Replay(result, difference, notes)


def _without_late_joiners(plan: Plan, original: Result) -> list[str]:
    names = [name for name in plan.setups if name not in plan.late]
    if original.summary.get("partial") or not names:
        cause = f"'{min(plan.late)}' joins by hand, so this run cannot be simulated to its end again"
        raise InputError(str(original.folder), cause, "Run it anew, or replay a part of it with --only.")
    return names


def _other_release(scenario: Scenario) -> list[str]:
    stored = scenario.spec.provenance.versions.get("fedway") if scenario.spec.provenance else None
    if stored in (None, now := version("fedway")):
        return []
    return [
        f"the release differs: the run was made with Fedway {stored}, and this is {now}. "
        "Corrected models may give other results"
    ]


def _changed_inputs(scenario: Scenario, folder: Path) -> list[str]:
    stored, now = scenario.spec.provenance.sha256 if scenario.spec.provenance else {}, checksums(folder)
    return [f"{name} has been changed since the run" for name in stored if stored[name] != now.get(name)]


def _partial_plan(
    plan: Plan, only: list[str], recording: Recording, summary: dict[str, Any], end_s: float
) -> Plan:
    """The plan for a partial replay: the federates in `only`, with the recording in place of the rest."""
    for name in only:
        if name not in plan.setups:
            raise InputError(f"--only {name}", "the run has no such federate", choose_from(name, plan.setups))
    before = summary.get("federates", {})
    # At another level a federate cannot take what the units made for the old one, so they run too.
    moved = any(plan.setups[name].layer != before.get(name, {}).get("layer") for name in only)
    inner = [border for border in plan.borders if {border.upstream, border.downstream} <= set(only)]
    kept = {*only, *(plan.units if moved else (unit for border in inner for unit in border.units))}
    cut_short = summary.get("partial") or recording.damage
    if cut_short and end_s <= plan.begin_s:
        raise InputError(str(recording.path), "nothing was recorded", "Replay the whole run, without --only.")
    return replace(
        plan,
        setups={name: setup for name, setup in plan.setups.items() if name in kept},
        borders=inner,
        end_s=end_s if cut_short else plan.end_s,
        earliest_end_s=end_s,
        late=plan.late & kept,
        feed=_Feed(recording, plan, plan.setups.keys() - kept),
    )


def _hear_late(plan: Plan, exchange_s: float) -> str:
    """Tells the federates how late the recorded traffic comes, and returns a note for the user."""
    for setup in plan.setups.values():
        setup.settings["longest_step_s"] = max(setup.settings["longest_step_s"], exchange_s)
    return (
        f"the recorded traffic comes only every {exchange_s:g} s, which may delay it in the changed run. "
        "To avoid that, make the original run with --set longest_exchange=0"
    )


@dataclass
class _Feed:
    """The recorded batches of the federates that are not simulated again."""

    recording: Recording
    plan: Plan
    senders: Collection[str]

    def __iter__(self) -> Iterator[Batch]:
        for batch in self.recording.batches():
            if batch.sender in self.senders and (kind := self.plan.fom.classes.get(batch.kind)):
                try:
                    kind.check(batch.rows)
                except FomError as error:
                    cause = f"a '{batch.kind}' from '{batch.sender}' does not fit the FOM: {error}"
                    raise InputError(str(self.recording.path), cause, "Replay the whole run.") from None
                yield batch


def _mismatch_notes(plan: Plan, recording: Recording, again: Recording) -> list[str]:
    """Counts recorded vehicles that no longer fit the changed run, since they cannot react to it."""
    fom, simulators = recording.fom, plan.setups.keys() - plan.units
    entries = {link for name in simulators for link in plan.setups[name].entries}
    meant = {(one.upstream, one.link) for one in recording.borders if one.downstream in simulators}
    rooms = (m for m in again if m.sender in simulators and "room" in m.fields)
    traffic = (
        m for m in recording if m.sender not in simulators and (m.sender, m.fields.get("link")) in meant
    )
    full: dict[str, bool] = {}
    early = astray = 0.0
    for message in merge(traffic, rooms, key=lambda message: message.time):
        link = message.fields["link"]
        if message.sender in simulators:
            full[link] = not message.fields["room"]
        elif link not in entries:
            astray += fom.classes[message.kind].vehicles(message.fields)
        elif full.get(link):
            early += fom.classes[message.kind].vehicles(message.fields)
    counted = (
        (early, "came while their border link was full, and queued at its start"),
        (astray, "were left out: their link is no longer on the border"),
    )
    return [f"{count:,.0f} recorded vehicles {what}" for count, what in counted if round(count)]


def _digest_difference(before: dict[str, Any], after: dict[str, Any], only: list[str]) -> str:
    """Compares the digests of the two runs, and describes the first that differs."""
    if before.get("partial"):
        return ""
    for name in only or after["federates"]:
        if before.get("federates", {}).get(name, {}).get("digest") != after["federates"][name]["digest"]:
            return f"the results of '{name}' differ"
    return "" if only or before.get("digest") == after["digest"] else "the digests differ"

"""`fedway.study`, which the command of the same name calls."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from federation.errors import InputError
from federation.quantities import parse_time
from fedway import terminal
from fedway.folders import new_folder
from fedway.interrupts import terminate_as_interrupt
from fedway.report import write_report
from fedway.results.study import Study
from fedway.studies.cases import Design, Sweep, unpack
from fedway.studies.display import progress_bar
from fedway.studies.journal import JOURNAL, Journal
from fedway.studies.phases import Phases, Request
from fedway.studies.summary import write_results
from fedway.studies.workers import Workers
from scenarios.planning.overrides import Overrides

PILOT = 16


def study(
    scenario: str | Path | Mapping[str, Any],
    *,
    replications: int,
    sweep: Sweep | None = None,
    metric: str | None = None,
    budget: float | str | None = None,
    pilot: int = PILOT,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | Path | None = None,
    seed: int | None = None,
    end: float | str | None = None,
    swap: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
    level: str | None = None,
    focus: str | Sequence[float] | None = None,
    split: int | None = None,
    date: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Study:
    """Runs independent replications of a scenario, for each combination of the values in `sweep`.

    The arguments are the options of `fedway study`, with `settings` for --set. Bad input raises an
    InputError, and a replication that fails raises a RunError. What was done by then is kept.
    """
    request = _request(replications, pilot, budget, metric)
    pool, out = Workers(workers, cluster), None if out is None else Path(out)
    design = Design(
        scenario, Overrides(seed, end, level, focus, date, swap or {}, settings or {}, split), sweep or {}
    )
    with terminate_as_interrupt(), pool, ExitStack() as stack:
        phases = (
            _resumed_study(design, request, out, overwrite)
            if resume
            else _new_study(design, request, out, overwrite)
        )
        if progress:
            cases = f"{len(design.cases)} cases of " if len(design.cases) > 1 else ""
            times = f"{replications:,} times" if replications > 1 else "once"
            terminal.note(f"Studying {cases}{design.name}, {times}, into {phases.folder}")
            phases.show = stack.enter_context(progress_bar())
        phases.tell = terminal.note
        try:
            phases.run(pool, remote=bool(cluster), fit_memory=workers is None and not cluster)
        except KeyboardInterrupt:
            terminal.note(f"To go on, repeat the command with --resume --out {phases.folder}")
            raise
        finally:
            write_results(phases)
    if report:
        write_report(phases.folder)
    return Study(phases.folder)


def _request(replications: int, pilot: int, budget: float | str | None, metric: str | None) -> Request:
    for option, count in (("--replications", replications), ("--pilot", pilot)):
        if type(count) is not int or count < 1:
            raise InputError(option, f"{count!r} is no number of replications", "Give 1 or more.")
    try:
        budget_s = None if budget is None else parse_time(budget)
    except ValueError:
        budget_s = 0.0
    if budget_s == 0:
        raise InputError("--budget", f"{budget!r} is no length of time", "Write it as in 90, 10min or 2h.")
    return Request(replications, min(pilot, replications), budget_s, metric)


def _new_study(design: Design, request: Request, out: Path | None, overwrite: bool) -> Phases:
    """Creates the folder of a new study, with its scenarios and an empty journal."""
    if out and (out / JOURNAL).is_file() and not overwrite:
        remedy = "Pass --resume to go on with it, or --overwrite, or choose another folder."
        raise InputError(str(out), "it holds an earlier study", remedy)
    folder = new_folder(out, f"{design.name}-study", overwrite, design.inputs)
    phases = Phases(design, request, folder, Journal(folder, design.fingerprint))
    write_results(phases)  # marks the folder as ours, whatever happens next
    unpack(design.files, folder)
    phases.journal.begin()
    return phases


def _resumed_study(design: Design, request: Request, out: Path | None, overwrite: bool) -> Phases:
    """Opens the folder of an earlier study, and checks that its inputs have not changed."""
    if out is None or overwrite:
        raise InputError("--resume", "it goes on in a study's folder", "Give --out DIR, without --overwrite.")
    journal = Journal(out, design.fingerprint)
    journal.resume()
    for name, data in design.files.items():
        if not (out / name).is_file() or (out / name).read_bytes() != data:
            raise InputError(str(out / name), "it has changed since the study began", "Start a new study.")
    return Phases(design, request, out, journal)

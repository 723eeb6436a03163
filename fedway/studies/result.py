"""A study's files: written from its journal, read back, and put into words."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from federation.reports import Columns
from fedway import terminal
from fedway.folders import read_json, write_json
from fedway.results.stored_tables import read_table, write_table
from fedway.studies import statistics
from fedway.studies.cases import Case, spelled
from fedway.studies.phases import Phases, State
from fedway.studies.replication import Sample, replication_seed

FORMAT = 1
STUDY = "study.json"
_MOST_WARNINGS = 20

Row = dict[str, Any]


class Study:
    """A study's folder. `summary` is its study.json."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.summary = read_json(self.folder / STUDY, FORMAT, "study")

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def table(self, name: str) -> dict[str, list[Any]]:
        """The columns of NAME.csv: `replications`, `cases`, `pilot` or `final`."""
        known = self.summary["text_columns"]
        if name not in known:
            raise InputError(str(self.folder), f"the study has no table '{name}'", choose_from(name, known))
        return read_table(self.folder / f"{name}.csv", known[name])


def write_results(phases: Phases) -> None:
    design, request = phases.design, phases.request
    cases = [_case(phases, case) for case in design.cases]
    tables = {
        "replications": _replications(phases),
        "cases": _comparisons(cases),
        "pilot": (case["pilot"] for case in cases),
        "final": (case["final"] for case in cases),
    }
    texts = {
        name: write_table(phases.folder / f"{name}.csv", _columns(rows)) for name, rows in tables.items()
    }
    summary = {
        "format": FORMAT,
        "name": design.name,
        "seed": design.seed,
        "replications": cases[0]["replications"],
        "requested": request.replications,
        "partial": any(case["state"] == State.UNFINISHED for case in cases),
        "metric": phases.metric,
        "metrics": cases[0]["metrics"],
        "cases": cases,
        "budget_s": request.budget_s,
        "workers": phases.workers,
        "wall_s": sum(map(sum, phases.journal.took_s.values())),
        "warnings": _warnings([one for case in design.cases for one in phases.samples(case)]),
        "text_columns": texts,
    }
    write_json(phases.folder / STUDY, summary)


def _case(phases: Phases, case: Case) -> Row:
    request, samples, baseline = phases.request, phases.samples(case), phases.samples(phases.design.cases[0])
    pilot, took_s = samples[: request.pilot], phases.journal.took_s[case.number][: len(samples)]
    metrics, each = statistics.intervals(samples), statistics.duration(pilot) if pilot else {}
    differences = {
        name: statistics.difference(samples, baseline, name) for name in metrics if case.number > 1
    }
    rest = request.replications - request.pilot
    times = {
        "real_pilot_s": sum(took_s[: request.pilot]),
        "estimated_final_s": statistics.time_for(pilot, rest, phases.workers) if pilot else None,
    }
    each_s = {"replication_s": each.get("mean"), "replication_half_width_s": each.get("half_width")}
    return {
        "case": case.number,
        "name": case.name,
        "settings": {key: _plain(value) for key, value in case.settings.items()},
        "scenario": case.file,
        "state": str(phases.state(case)),
        "replications": len(samples),
        "peak_mb": round(max((one.peak_mb for one in samples), default=0)),
        "metrics": metrics,
        "differences": {name: found for name, found in differences.items() if found},
        "pilot": _paper_row(phases, case, pilot) | each_s | times,
        "final": _paper_row(phases, case, samples) | {"real_final_s": sum(took_s[request.pilot :])} | times,
    }


def _plain(value: Any) -> Any:
    return value if type(value) in (int, float) else spelled(value)


def _paper_row(phases: Phases, case: Case, samples: list[Sample]) -> Row:
    """The first seven columns of the paper's Tables 7 and 8."""
    figures, nested = statistics.intervals(samples), case.rns.max_level > 0

    def of(metric: str, key: str = "mean") -> Any:
        return figures.get(metric, {}).get(key)

    return {
        "case": case.number,
        "name": case.name,
        "state": str(phases.state(case)),
        "max_level": case.rns.max_level,
        "nested_replications": case.rns.replications if nested else 0,
        "replications": len(samples),
        phases.metric: of(phases.metric),
        "half_width": of(phases.metric, "half_width"),
        "nested_relative_half_width": of("rns_relative_half_width") if nested else None,
        "nested_conflicts": (of("rns_conflicts") or 0) if samples else None,
        "simulations": (of("rns_simulations") or 0) + 1 if samples else None,
    }


def _replications(phases: Phases) -> Iterable[Row]:
    for case in phases.design.cases:
        settings = {key: _plain(value) for key, value in case.settings.items()}
        for number, one in enumerate(phases.samples(case), 1):
            which = {"replication": number, "seed": replication_seed(phases.design.seed, number)}
            yield {
                "case": case.number,
                **settings,
                **which,
                "ending": one.ending,
                "digest": one.digest,
            } | one.metrics


def _comparisons(cases: list[Row]) -> Iterable[Row]:
    for case in cases:
        for name, figures in case["metrics"].items():
            gap = case["differences"].get(name, {})
            yield {"case": case["case"], **case["settings"], "metric": name, **figures} | {
                "difference": gap.get("mean"),
                "difference_half_width": gap.get("half_width"),
                "relative_difference": gap.get("relative"),
            }


def _columns(rows: Iterable[Row]) -> Columns:
    rows = list(rows)
    names = dict.fromkeys(["case", *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}


def _warnings(samples: list[Sample]) -> list[str]:
    """Lines that differ only in their count are one warning."""
    counts: Counter[str] = Counter()
    first: dict[str, str] = {}
    for sample in samples:
        cut_short = [f"the run ended early ({sample.ending}), and its figures are included"] * sample.partial
        for line in (*cut_short, *sample.warnings):
            kind = "".join(letter for letter in line.partition("(first")[0] if letter.isalpha())
            counts[kind] += 1
            first.setdefault(kind, line)
    return [
        f"in {count:,} of {len(samples):,} replications: {first[kind]}"
        for kind, count in counts.most_common(_MOST_WARNINGS)
    ]


def closing_summary(study: Study) -> None:
    summary = study.summary
    for warning in summary["warnings"]:
        terminal.note(f"Warning: {warning}")
    cases, metric = summary["cases"], summary["metric"]
    if len(cases) == 1:
        rows = [("Metric", f"Mean of {summary['replications']:,}, with its 95% interval")]
        rows += [
            (name, interval_in_words(one))
            for name, one in summary["metrics"].items()
            if one["mean"] or name == metric
        ]
        terminal.say(terminal.table(rows))
    else:
        head = ("Case", "Runs", metric, "Against the first, paired", "")
        terminal.say(terminal.table([head, *(_compared(case, metric) for case in cases)]))
    if any(case["state"] != State.COMPLETE for case in cases):
        terminal.say("The budget did not allow every replication. Add --resume to the command to go on.")
    report = study.folder / "report.html"
    terminal.say(f"Results: {report if report.exists() else study.folder}")


def _compared(case: Row, metric: str) -> tuple[str, ...]:
    mean, gap = (
        interval_in_words(case["metrics"].get(metric)),
        difference_in_words(case["differences"].get(metric)),
    )
    state = "" if case["state"] == State.COMPLETE else case["state"]
    return case["name"], f"{case['replications']:,}", mean, gap, state


def difference_in_words(gap: Mapping[str, Any] | None) -> str:
    if gap is None:
        return ""
    share = "" if gap["relative"] is None else f" ({gap['relative']:+.1%})"
    return interval_in_words(gap, "+") + share + ("" if gap["significant"] else ", not significant")


def interval_in_words(figures: Mapping[str, Any] | None, sign: str = "") -> str:
    """To two digits of the half-width."""
    if figures is None:
        return "-"
    mean, width = figures["mean"], figures["half_width"]
    if not width:
        return f"{round(mean, 3):{sign},.10g}"
    decimals = min(max(1 - int(f"{width:e}".partition("e")[2]), 0), 6)
    return f"{mean:{sign},.{decimals}f} ± {width:,.{decimals}f}"

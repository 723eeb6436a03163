"""Writes a study's summary and tables from its journal."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from federation.messages import Columns
from fedway.folders import write_json
from fedway.results.stored_tables import write_table
from fedway.results.study import FORMAT, STUDY
from fedway.studies import statistics
from fedway.studies.cases import Case, Design, as_text
from fedway.studies.phases import Phases, State
from fedway.studies.replication import Sample, replication_seed

_MOST_WARNINGS = 20
Row = dict[str, Any]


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
        "warnings": _warnings(design, [one for case in design.cases for one in phases.samples(case)]),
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
    return value if type(value) in (int, float) else as_text(value)


def _paper_row(phases: Phases, case: Case, samples: list[Sample]) -> Row:
    """The first seven columns of Tables 7 and 8 of Diviš and Kavička."""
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


def _warnings(design: Design, samples: list[Sample]) -> list[str]:
    """The warnings about the user's own input files, then those of the replications, with their counts."""
    counts: Counter[str] = Counter()
    first: dict[str, str] = {}
    for sample in samples:
        cut_short = [f"the run ended early ({sample.ending}), and its figures are included"] * sample.partial
        for kind, line in {_kind(line): line for line in (*cut_short, *sample.warnings)}.items():
            counts[kind] += 1
            first.setdefault(kind, line)
    return [line for line in design.warnings if _kind(line) not in counts] + [
        f"in {count:,} of {len(samples):,} replications: {first[kind]}"
        for kind, count in counts.most_common(_MOST_WARNINGS)
    ]


def _kind(warning: str) -> str:
    """A key under which warnings that differ only in their count or their example are grouped."""
    return "".join(filter(str.isalpha, warning.partition("(first")[0]))

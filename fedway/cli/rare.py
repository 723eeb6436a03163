import math
import re
from typing import Annotated, Any

from typer import Argument, Option

from federation.errors import InputError
from fedway.cli import options, sweeps
from fedway.cli.study import Cluster, Workers


def _option(metavar: str, words: str, panel: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=words, rich_help_panel=panel)


_ASK, _STOP, _SPLIT = "What to estimate", "When to stop", "How to split; by default a pilot run decides"
Model = Annotated[
    str,
    Argument(help="A Petri net (YAML, PNML or PNPRO), the example etcs or tandem, or a railway scenario."),
]
Set = Annotated[list[str] | None, _option("KEY=VALUE", "Set a parameter or a scenario's key.", _ASK, "--set")]
Measure = Annotated[
    list[str] | None, _option("[NAME=]EXPRESSION", "Estimate this instead of the model's own measures.", _ASK)
]
Sweep = Annotated[
    list[str] | None, _option("KEY=A,B,C|FROM:TO:STEP", "Estimate at each of these values.", _ASK)
]
Error = Annotated[float | None, _option("SHARE", "Stop at this relative half-width; by default 0.1.", _STOP)]
Hits = Annotated[int | None, _option("N", "Stop when each reward has been hit N times.", _STOP)]
MaxEvents = Annotated[
    float | None, _option("N", "Stop after N events; by default 1e9 for a net, 2e7 for a railway.", _STOP)
]
MaxSeconds = Annotated[float | None, _option("SECONDS", "Stop after this much wall-clock time.", _STOP)]
Method = Annotated[str, _option("restart|plain", "RESTART splitting, or plain Monte Carlo.", _SPLIT)]
Importance = Annotated[
    str | None, _option("EXPRESSION", "The importance function, which grows toward the rare event.", _SPLIT)
]
Thresholds = Annotated[
    str | None, _option("A,B,C|FROM:TO:STEP", "The importance values at which paths are split.", _SPLIT)
]
Splitting = Annotated[
    str | None,
    _option("R|R1,R2,R3", "The splitting factor: one for all thresholds, or one for each.", _SPLIT),
]

_NAMED = re.compile(r"\s*([^\W\d][\w.-]*)\s*=(?!=)(.*)", re.DOTALL)


def rare(
    model: Model,
    seed: options.Seed = None,
    settings: Set = None,
    measure: Measure = None,
    sweep: Sweep = None,
    error: Error = None,
    hits: Hits = None,
    max_events: MaxEvents = None,
    max_seconds: MaxSeconds = None,
    method: Method = "restart",
    importance: Importance = None,
    thresholds: Thresholds = None,
    splitting: Splitting = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Estimate how likely a rare event is, and what it costs.

    Example: fedway rare etcs --set distance=8000
    """
    from fedway.rare import estimate
    from fedway.rare.display import closing_summary

    found = estimate(
        model,
        settings=options.overrides(settings=settings).settings,
        measures=_measures(measure or []),
        sweep=sweeps.sweep(sweep),
        seed=1 if seed is None else seed,
        method=method,
        error=error,
        hits=hits,
        max_events=max_events,
        max_seconds=max_seconds,
        importance=importance,
        thresholds=_numbers(thresholds, "--thresholds"),
        splitting=_numbers(splitting, "--splitting"),
        workers=workers,
        cluster=cluster,
        out=out,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
    )
    closing_summary(found)


def _measures(texts: list[str]) -> dict[str, str | None]:
    measures: dict[str, str | None] = {}
    for text in texts:
        name, expression = named.groups() if (named := _NAMED.fullmatch(text)) else (text.strip(), None)
        if name in measures:
            raise InputError(f"--measure {name}", "this name is given twice", "Rename one of the two.")
        measures[name] = expression
    return measures


def _numbers(text: str | None, option: str) -> list[Any]:
    values = sweeps.values(text or "", option)
    if not all(isinstance(value, int | float) and math.isfinite(value) for value in values):
        raise InputError(option, f"'{text}' is not a list of numbers", "Write it as in 2,4,6.")
    return values

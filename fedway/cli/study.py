import re
from decimal import Decimal
from typing import Annotated, Any

from typer import Option

from federation.errors import InputError
from fedway.cli import options

Replications = Annotated[int, Option(metavar="N", help="How many independent runs of each case.")]
Sweep = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=A,B,C", help="Compare these values, or FROM:TO:STEP, with the first. Repeat to combine."
    ),
]
Metric = Annotated[
    str | None, Option(metavar="NAME", help="What to compare; by default swdi_min or mean_trip_s.")
]
Budget = Annotated[str | None, Option(metavar="TIME", help="Complete the best cases that fit, as in 10min.")]
Pilot = Annotated[int, Option(metavar="N", help="The replications from which the rest is planned.")]
Workers = Annotated[int | None, Option(metavar="N", help="How many processes; by default one a core.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the study in --out, or add replications to it.")]

_RANGE = re.compile(":".join([r"(-?(?:0|[1-9]\d{0,11})(?:\.\d{1,9})?)"] * 3))


def study(
    scenario: options.Scenario,
    replications: Replications,
    sweep: Sweep = None,
    metric: Metric = None,
    budget: Budget = None,
    pilot: Pilot = 16,
    workers: Workers = None,
    cluster: Cluster = None,
    out: options.Out = None,
    seed: options.Seed = None,
    end: options.End = None,
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    date: options.Date = None,
    resume: Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run many replications, and give means, intervals and paired comparisons.

    Example: fedway study station --replications 100 --sweep rns.max_level=0,1
    """
    from fedway.studies import api
    from fedway.studies.result import closing_summary

    swept = options.pairs(sweep, "--sweep", "demand.scale=1,1.2,1.4")
    if len(swept) < len(sweep or ()):
        raise InputError("--sweep", "a key is swept twice", "Give all its values at once: KEY=A,B,C.")
    changes = options.overrides(
        seed=seed, end=end, level=level, focus=focus, date=date, swap=swap, settings=settings
    )
    result = api.study(
        scenario,
        replications=replications,
        sweep={key: _values(key, text) for key, text in swept.items()},
        metric=metric,
        budget=budget,
        pilot=pilot,
        workers=workers,
        cluster=cluster,
        out=out,
        resume=resume,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
        **vars(changes),
    )
    closing_summary(result)


def _values(key: str, text: str) -> list[Any]:
    from federation.scenario.yaml_file import parse_value
    from fedway.studies.cases import MAX_CASES

    if found := _RANGE.fullmatch(text.strip()):
        first, last, step = map(Decimal, found.groups())
        if not step or not 0 <= (last - first) / step < MAX_CASES:
            cause = f"the step does not lead from {first} to {last} within {MAX_CASES} values"
            raise InputError(f"--sweep {key}", cause, "Write FROM:TO:STEP, as in 1:2:0.25.")
        return [parse_value(f"{first + n * step:f}") for n in range(int((last - first) / step) + 1)]
    if set(text) & set("[{'\""):
        return parse_value(f"[{text}]")
    return [parse_value(value) for value in text.split(",") if value.strip()]

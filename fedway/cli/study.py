from typing import Annotated

from typer import Option

from fedway.cli import options, sweeps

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
Budget = Annotated[
    str | None,
    Option(metavar="TIME", help="A wall-clock limit, such as 10min. The best cases are completed first."),
]
Pilot = Annotated[int, Option(metavar="N", help="Pilot replications of each case, used to plan the rest.")]
Workers = Annotated[int | None, Option(metavar="N", help="Worker processes; by default one for each core.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the study in --out, or add replications to it.")]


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
    split: options.Split = None,
    date: options.Date = None,
    resume: Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run many replications, and give means, intervals and paired comparisons.

    Example: fedway study station --replications 100 --sweep rns.max_level=0,1
    """
    from fedway.studies import api
    from fedway.studies.display import closing_summary

    changes = options.overrides(
        seed=seed, end=end, level=level, focus=focus, split=split, date=date, swap=swap, settings=settings
    )
    result = api.study(
        scenario,
        replications=replications,
        sweep=sweeps.sweep(sweep),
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

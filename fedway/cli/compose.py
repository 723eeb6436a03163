from pathlib import Path
from typing import Annotated

from typer import Option

from fedway.cli import options


def compose(
    scenario: options.Scenario,
    out: Annotated[
        Path | None,
        Option(metavar="FILE|DIR", help="By default, compose.yaml in a folder named for the scenario."),
    ] = None,
    seed: options.Seed = None,
    end: options.End = None,
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    split: options.Split = None,
    date: options.Date = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a Compose file with a container for each federate, and copy its inputs beside it.

    Example: fedway compose corridor --out corridor-compose
    """
    from fedway import terminal
    from fedway.containers.compose import write_compose
    from fedway.folders import slug
    from fedway.simulation import load
    from scenarios.planning.topology import make_plan

    changes = options.overrides(
        seed=seed, end=end, level=level, focus=focus, split=split, date=date, swap=swap, settings=settings
    )
    loaded = load(scenario, changes)
    out = out or Path(f"{slug(loaded.spec.name)}-compose")
    file = out if out.suffix in (".yaml", ".yml") else out / "compose.yaml"
    write_compose(file, loaded, make_plan(loaded), overwrite)
    terminal.say(f"Wrote {file}. Start it with:\n  docker compose -f {terminal.quoted(file)} up federation")

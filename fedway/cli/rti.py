from typing import Annotated

from typer import Option

from fedway.cli import options


def rti(
    scenario: options.Scenario,
    listen: Annotated[
        str, Option(metavar="HOST:PORT", help="The address to listen on. Port 0 picks a free port.")
    ] = "127.0.0.1:5555",
    key: options.KeyFile = None,
    insecure: Annotated[bool, Option("--insecure", help="Listen beyond loopback without keys.")] = False,
    wait: Annotated[
        float,
        Option(metavar="SECONDS", min=0, help="How long to wait for the federates to join; 0 for no limit."),
    ] = 0,
    containers: Annotated[str | None, Option(hidden=True)] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    end: options.End = None,
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    split: options.Split = None,
    date: options.Date = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Start the RTI alone, wait for the federates to join, and write the results.

    Example: fedway rti ring --listen 0.0.0.0:5555 --key keys/rti.key
    """
    from federation.launch.modes import by_hand
    from federation.rti.keys import Key
    from fedway import terminal
    from fedway.runs import api
    from fedway.runs.folder import RunOptions

    available = None if containers is None else containers.split(",")
    launcher = by_hand(listen, Key.read(key) if key else None, insecure, wait, available or ())
    run_options = RunOptions(launcher, not no_report)
    run_options.available = available
    changes = options.overrides(
        seed=seed, end=end, level=level, focus=focus, split=split, date=date, swap=swap, settings=settings
    )
    result = api.load_and_run(scenario, changes, run_options, out, overwrite, progress=True)
    terminal.closing_summary(result.summary, result.folder)

from fedway.cli import options
from fedway.cli.replay import show


def resume(
    run_dir: options.RunFolder,
    out: options.Out = None,
    mode: options.Mode = "processes",
    trust: options.Trust = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Finish a run that was cut short. It is simulated from the start, and checked against its recording.

    Example: fedway resume runs/town --out runs/town-whole
    """
    from federation.errors import InputError
    from fedway.results.result import Result
    from fedway.runs.replay import replay

    if not Result(run_dir).summary.get("partial"):
        raise InputError(str(run_dir), "this run reached its end", "To run it again, use `fedway replay`.")
    replayed = replay(
        run_dir, out=out, mode=mode, trust=trust, overwrite=overwrite, report=not no_report, progress=True
    )
    show(replayed, what_if=False)

from typing import TYPE_CHECKING, Annotated

from typer import Option

from fedway.cli import options

if TYPE_CHECKING:
    from fedway.runs.replay import Replay


def replay(
    run_dir: options.RunFolder,
    only: Annotated[
        list[str] | None, Option(metavar="NAME", help="Simulate this federate alone, fed from the recording.")
    ] = None,
    swap: options.Swap = None,
    settings: options.Set = None,
    out: options.Out = None,
    mode: options.Mode = "processes",
    trust: options.Trust = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run a stored run again and check its digest, or ask what a change would have done.

    Example: fedway replay runs/ring --only micro --swap micro=sumo
    """
    from fedway.runs import replay as replaying

    changes = options.overrides(swap=swap, settings=settings)
    replayed = replaying.replay(
        run_dir,
        only=only or (),
        swap=changes.swap,
        settings=changes.settings,
        out=out,
        mode=mode,
        trust=trust,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
    )
    show(replayed, what_if=bool(swap or settings))


def show(replayed: "Replay", what_if: bool) -> None:
    from federation.errors import RunError
    from fedway import terminal

    for line in replayed.notes:
        terminal.note(f"Warning: {line}")
    terminal.closing_summary(replayed.result.summary, replayed.result.folder)
    if not replayed.difference:
        terminal.say("It matches the recording.")
    elif what_if:
        terminal.say(f"With the change, {replayed.difference}")
    else:
        raise RunError(f"the replay does not match: {replayed.difference}")

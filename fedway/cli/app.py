"""Gathers the commands, and turns errors into messages and exit statuses."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from federation.errors import FedwayError, InputError
from federation.launch.children import GC_THRESHOLD
from fedway.terminal import note

PANELS = {
    "Simulate": ("run", "replay", "resume", "study", "rare"),
    "Prepare": ("init", "check", "list", "fom", "schema", "conform"),
    "Look at results": ("report", "trace", "compare", "export"),
    "Distribute": ("compose", "rti", "join", "status", "keys"),
}
_BAD_PATH = (errno.ENAMETOOLONG, errno.EACCES, errno.ELOOP, errno.EINVAL)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fedway {version('fedway')}")
        raise typer.Exit


def _fedway(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Traffic co-simulation: macro, meso and micro federates on one bus.

    Example: fedway run town
    """


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except InputError as error:
            note("\n".join(f"Error: {fault}" for fault in getattr(error, "faults", [error])))
            raise typer.Exit(2) from None
        except FedwayError as error:
            note(f"Failed: {error}")
            raise typer.Exit(1) from None
        except OSError as error:  # merely asking whether a path exists can raise these
            if error.filename is None or error.errno not in _BAD_PATH:
                raise
            cause = f"this path cannot be used ({error.strerror})"
            note(f"Error: {InputError(str(error.filename), cause, 'Choose another.')}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            note("Interrupted.")
            raise typer.Exit(130) from None

    return guarded


def build(only: str = "") -> typer.Typer:
    """With the name of a command, the others are not imported."""
    app = typer.Typer(
        callback=_fedway,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    commands = {name: panel for panel, names in PANELS.items() for name in names}
    for name in [only] if only in commands else commands:
        module = import_module(f"fedway.cli.{name}")
        command = getattr(module, name, None) or getattr(module, f"{name}_")
        app.command(name, rich_help_panel=commands[name])(_with_exit_status(command))
    return app


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here gains from its threads
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # the interpreter's last collection would only delay the exit
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    build(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="fedway")

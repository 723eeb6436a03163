from pathlib import Path
from typing import Annotated

from typer import Argument

from federation.errors import InputError, choose_from
from fedway.cli import options

_TEMPLATES = Path(__file__).parents[1] / "templates"
_NEXT_STEPS = {
    "federate": ("conform {}:Queues", "run ring --swap meso={}:Queues"),
    "translator": ("conform {}:OutermostLane", "run ring --swap meso-micro={}:OutermostLane"),
}


def init(
    what: Annotated[
        str, Argument(help="scenario, federate, translator, or the name of an example.")
    ] = "scenario",
    file: Annotated[
        Path | None, Argument(help="The file to write; by default it is named after WHAT.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a scenario, a federate or a translator to start from.

    Example: fedway init federate my_model.py
    """
    from contextlib import ExitStack

    from fedway import examples, terminal
    from fedway.bundle import input_files
    from fedway.folders import new_file
    from scenarios.planning.load import read
    from scenarios.planning.overrides import Overrides

    known = {name: _TEMPLATES / f"{name}.py" for name in _NEXT_STEPS}
    known |= {"scenario": _TEMPLATES / "scenario.yaml", **examples.scenarios()}
    if what not in known:
        raise InputError(what, "there is nothing of this name to start from", choose_from(what, known))
    source = known[what]
    file = file / source.name if file and file.is_dir() else file or Path(source.name)
    copies = {file if file.suffix else (file := file.with_suffix(source.suffix)): source}
    if source.suffix == ".yaml":
        copies |= {file.with_name(path.name): path for path in input_files(read(source, Overrides()))}
    with ExitStack() as stack:
        for target in [stack.enter_context(new_file(path, overwrite)) for path in copies]:
            text = copies[target].read_text(encoding="utf-8")
            target.write_text(text.replace(f"{source.name}:", f"{file.name}:"), encoding="utf-8")
    steps = [
        f"  fedway {step.format(terminal.quoted(file))}"
        for step in _NEXT_STEPS.get(what, ("check {}", "run {}"))
    ]
    terminal.say("\n".join([f"Wrote {', '.join(map(str, copies))}. Next:", *steps]))

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from federation.errors import InputError
from fedway.cli import options

if TYPE_CHECKING:
    from scenarios.planning.overrides import Overrides


def check(
    scenario: Annotated[str, Argument(help="What `fedway run` takes, or a Petri net.")],
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    split: options.Split = None,
    date: options.Date = None,
) -> None:
    """Read a scenario or a Petri net, list all faults, and show how a scenario would be split.

    Example: fedway check town --swap micro=sumo
    """
    overrides = options.overrides(
        level=level, focus=focus, split=split, date=date, swap=swap, settings=settings
    )
    (_check_net if _is_net(scenario) else _check_scenario)(scenario, overrides)


def _is_net(source: str) -> bool:
    from fedway import examples
    from fedway.rare.models import NET_KEYS, bundled
    from scenarios.text.notices import Notices
    from scenarios.text.xml_file import may_contain
    from scenarios.text.yaml_file import read_yaml

    if source in bundled() and not Path(source).is_file():
        return True
    path = examples.locate(source)
    if not isinstance(path, Path) or not path.is_file():
        return False
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".yaml", ".yml", ".json"):
        return bool(NET_KEYS & read_yaml(path, Notices()).data.keys())
    return suffix in (".pnml", ".pnpro") or (suffix == ".xml" and may_contain(path, "pnml"))


def _check_net(source: str, overrides: "Overrides") -> None:
    from fedway import terminal
    from fedway.rare.models import open_model

    for option in ("level", "focus", "split", "date", "swap"):
        if getattr(overrides, option):
            raise InputError(f"--{option}", f"{source} is a Petri net, not a scenario", "Leave it out.")
    model = open_model(source)
    model.ask(model.request, overrides.settings)
    for warning in model.warnings:
        terminal.note(f"Warning: {warning}")
    terminal.say(f"{model.name} is ready for `fedway rare`.")


def _check_scenario(source: str, overrides: "Overrides") -> None:
    from fedway import examples, terminal
    from scenarios.planning.check import check as checked

    loaded, plan = checked(examples.locate(source), overrides)
    for warning in loaded.notices.lines():
        terminal.note(f"Warning: {warning}")
    rows = [("federate", "implementation", "layer", "links", "border links in", "out")]
    for name, setup in plan.setups.items():
        if name in plan.units:
            chosen = ", ".join(role["stages"][0]["implementation"] for role in setup.parameters.values())
            crossing = str(sum(name in border.units for border in plan.borders))
            rows.append((name, chosen, "", "", crossing, crossing))
        else:
            counts = (f"{len(links):,}" for links in (setup.links, setup.entries, setup.exits))
            rows.append((name, setup.implementation, setup.layer, next(counts), next(counts), next(counts)))
    terminal.say(terminal.table(rows))
    if loaded.spec.has_automatic_regions:
        from fedway.results import regions

        head = ("region", "why", "links", "such as", "")
        terminal.say(f"\n{terminal.table([head, *regions.by_reason(regions.columns(loaded, plan))])}\n")
    planned = {"road trips": loaded.demand, "trains": loaded.railway}
    counted = " and ".join(f"{len(tables.trips):,} {what}" for what, tables in planned.items() if tables)
    terminal.say(f"{loaded.spec.name} is ready to run{counted and ', with '}{counted}.")

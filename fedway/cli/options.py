"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from federation.errors import InputError

if TYPE_CHECKING:
    from scenarios.planning.overrides import Overrides

Scenario = Annotated[str, Argument(help="A YAML file, an example's name, a .sumocfg, or a GTFS feed.")]
RunFolder = Annotated[Path, Argument(metavar="RUN_DIR", help="The folder of a run.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The folder for the results; by default under runs/.")
]
OutFile = Annotated[Path | None, Option(metavar="FILE", help="Where to write it; by default it is printed.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what an earlier call wrote there.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all random streams.")]
End = Annotated[str | None, Option(metavar="SECONDS", help="When to end: seconds, or a time such as 08:30.")]
Mode = Annotated[str, Option(metavar="processes|inline|docker", help="Where the federates run.")]
Swap = Annotated[
    list[str] | None, Option(metavar="NAME=IMPLEMENTATION", help="Replace a simulator or a translator.")
]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario.")]
Level = Annotated[str | None, Option(metavar="macro|meso|micro|sumo", help="Run everything at one level.")]
Focus = Annotated[
    str | None,
    Option(
        metavar="auto|STREET|X0,Y0,X1,Y1",
        help="Run in micro what needs it, or a street, or a box in metres or degrees; the rest in meso.",
    ),
]
Split = Annotated[int | None, Option(metavar="N", help="Cut the finest road region into N federates.")]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day of a GTFS feed.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Trust = Annotated[bool, Option("--trust", help="Run the classes and commands that it names.")]
KeyFile = Annotated[Path | None, Option(metavar="FILE", help="A key from `fedway keys`.")]


def pairs(given: list[str] | None, option: str, example: str) -> dict[str, str]:
    for pair in given or ():
        if not pair.partition("=")[0].strip() or "=" not in pair:
            raise InputError(
                f"{option} {pair}", "this is not of the form NAME=VALUE", f"Write {option} {example}."
            )
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in given or ())}


def overrides(
    *,
    seed: int | None = None,
    end: str | None = None,
    level: str | None = None,
    focus: str | None = None,
    split: int | None = None,
    date: str | None = None,
    swap: list[str] | None = None,
    settings: list[str] | None = None,
) -> "Overrides":
    from scenarios.planning.overrides import Overrides
    from scenarios.text.yaml_file import parse_value

    values = {key: parse_value(text) for key, text in pairs(settings, "--set", "demand.scale=1.5").items()}
    return Overrides(seed, end, level, focus, date, pairs(swap, "--swap", "micro=sumo"), values, split)

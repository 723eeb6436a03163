"""The cases of a study: one for each combination of swept values, stored as a scenario of its own."""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from federation.errors import InputError
from federation.implementations import IMAGE
from federation.plan import Plan
from fedway.bundle import SCENARIO, input_files, write_bundle
from fedway.examples import locate
from fedway.simulation import load
from scenarios.planning.load import read
from scenarios.planning.overrides import Overrides
from scenarios.planning.rns_schema import RnsSection
from scenarios.planning.scenario import Pilots, Scenario
from scenarios.planning.schema import KeptChoice
from scenarios.planning.topology import make_plan

MAX_CASES = 500
Sweep = Mapping[str, Sequence[Any]]


@dataclass
class Case:
    number: int  # from 1; the first is the baseline
    settings: dict[str, Any]
    file: str  # its scenario, within the study's folder
    rns: RnsSection
    expected_s: float  # of one replication, as far as it can be told beforehand

    @property
    def name(self) -> str:
        return " ".join(f"{key}={as_text(value)}" for key, value in self.settings.items()) or "as given"

    def costs_at_least(self, other: "Case") -> bool:
        """Whether it is `other` with the same or deeper nesting, and as many nested replications or more."""
        effort = ("rns.max_level", "rns.replications")
        alike = all(value == other.settings[key] for key, value in self.settings.items() if key not in effort)
        return (
            alike
            and self.rns.max_level >= other.rns.max_level
            and self.rns.replications >= other.rns.replications
        )


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


class Design:
    """The experimental design. It loads and checks every case before anything is run or written."""

    def __init__(self, source: str | Path | Mapping[str, Any], overrides: Overrides, sweep: Sweep) -> None:
        self.cases: list[Case] = []
        self.files: dict[str, bytes] = {}
        self.inputs: list[Path] = []
        self._first_inputs: list[Path] = []
        seen = set()
        cases = [
            (settings, _case_overrides(overrides, settings)) for settings in _combinations(sweep, overrides)
        ]
        needs = _joint_needs(source, [changes for _, changes in cases])
        kept: dict[str, KeptChoice] = {}
        for settings, changes in cases:
            scenario = load(source, changes)
            # Cases share their regions wherever those fit, so that a difference is not one of levels.
            scenario.needs = needs
            scenario.spec.regions.kept = kept | scenario.spec.regions.kept
            # Without nesting, the other settings of nested simulation all give the same case.
            unused = () if scenario.spec.rns.max_level else ("rns.replications", "rns.lookahead_s")
            identity = as_text({key: value for key, value in settings.items() if key not in unused})
            if identity not in seen:
                seen.add(identity)
                self._add(scenario, settings)
                kept = scenario.spec.regions.kept

    def _add(self, scenario: Scenario, settings: dict[str, Any]) -> None:
        _check_unattended(scenario, make_plan(scenario))
        number, inputs = len(self.cases) + 1, input_files(scenario)
        if number == 1:
            self.name, self.seed, self._first_inputs = scenario.spec.name, scenario.spec.seed, inputs
            self.warnings = scenario.notices.lines()
        self.inputs += [*inputs, *filter(Path.is_file, [Path(scenario.document.source)])]
        within = "" if inputs == self._first_inputs else f"case-{number}/"
        file = SCENARIO if number == 1 else f"{within}scenario-{number}.yaml"
        with tempfile.TemporaryDirectory() as folder:
            stored = write_bundle(scenario, Path(folder))
            for path in sorted(filter(Path.is_file, Path(folder).rglob("*"))):
                name = file if path == stored else within + path.relative_to(folder).as_posix()
                self.files[name] = path.read_bytes()
        self.cases.append(Case(number, settings, file, scenario.spec.rns, _expected_s(scenario)))

    @property
    def fingerprint(self) -> str:
        """Identifies the study for --resume. Stored scenarios hold the seed, versions and checksums."""
        return hashlib.sha256(b"\0".join(self.files[case.file] for case in self.cases)).hexdigest()


def _case_overrides(overrides: Overrides, settings: dict[str, Any]) -> Overrides:
    changed = {**overrides.settings, **settings}
    level = changed.pop("level") if "level" in settings else overrides.level
    return replace(overrides, level=level and str(level), settings=changed)


def _joint_needs(source: str | Path | Mapping[str, Any], cases: list[Overrides]) -> Pilots:
    """Runs the pilot of each case, and gives each junction the finest level that any of them needs."""
    joint: Pilots = {}
    for changes in cases if len(cases) > 1 else ():
        if read(locate(source), changes).spec.has_automatic_regions:
            scenario = load(source, changes)
            with suppress(InputError):  # its own region may be too small to split; a real fault comes again
                make_plan(scenario)
            joint |= {key: one.joined(joint.get(key, one)) for key, one in scenario.needs.items()}
    return joint


def _check_unattended(scenario: Scenario, plan: Plan) -> None:
    for name, setup in plan.setups.items():
        place = scenario.document.place("federates", name)
        if name in plan.late:
            raise InputError(place, "nobody can start it by hand in each replication", "Leave out `late`.")
        if setup.implementation.startswith(IMAGE):
            raise InputError(place, "a study does not start containers", "Give it as a command.")


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def _combinations(sweep: Sweep, overrides: Overrides) -> Iterator[dict[str, Any]]:
    for key, values in sweep.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"--sweep {key}", "this is no list of values", f"Write --sweep {key}=A,B,C.")
        if key == "seed":
            raise InputError("--sweep seed", "each replication has its own seed", "Use --replications.")
        if key in overrides.settings or (key in ("end", "level") and getattr(overrides, key)):
            raise InputError(
                f"--sweep {key}", "another option sets this key too", "Leave out one of the two."
            )
    if (count := prod(map(len, sweep.values()))) > MAX_CASES:
        raise InputError("--sweep", f"it makes {count:,} cases", f"Give values for {MAX_CASES} at most.")
    for values in product(*sweep.values()):
        # numpy's numbers, as from `arange`, would not go into YAML or JSON.
        yield {
            key: one.item() if hasattr(one, "item") else one for key, one in zip(sweep, values, strict=True)
        }


def _expected_s(scenario: Scenario) -> float:
    """Estimates a replication's wall time if it is a railway with deep nested simulation. Otherwise 0."""
    spec = scenario.spec
    dispatched = any(one.implementation == "meso-rail" for one in spec.federates.values())
    if not (scenario.railway and dispatched and spec.rns.max_level > 1):
        return 0.0
    from federates.meso.rail.model import RailModel
    from federates.meso.rns import Engine

    settings = spec.rns.model_copy(update={"reuse_shallower": None, "workers": 1})
    model = RailModel(scenario.railway, spec.seed, spec.begin)
    return Engine(settings, spec.seed).estimate(model, spec.end).seconds

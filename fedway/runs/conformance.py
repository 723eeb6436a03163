"""Conformance checks for a road simulator or a translator.

It is tested on a one-lane road of four links. It owns b and c, and a built-in simulator owns a and d.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from federation import implementations
from federation.ambassador import federate_class
from federation.errors import InputError, RunError
from fedway.results.result import Result
from fedway.runs.api import run
from fom import MACRO, MESO, MICRO
from scenarios.planning.layers import BUILT_IN
from scenarios.planning.translation_units import role_of
from translators.unit import translator_class

LINK_M, SPEED_MPS, PER_HOUR, DEMAND_S = 150.0, 15.0, 900, 600.0
CLOSED_S = (60.0, 540.0)
COUNTS_PER_30_S = (1, 12) * 30
DENSEST_M = 5.0
"""No model packs vehicles of 5 m closer than this."""


class Check(NamedTuple):
    """The result of one conformance check."""

    name: str
    fault: str  # "" if it passed


class _Failed(Exception):
    pass


def conform(implementation: str, layer: str | None = None) -> list[Check]:
    """`layer` is needed for a command, whose layer cannot be looked up."""
    return list(checks(implementation, layer))


def checks(implementation: str, layer: str | None = None) -> Iterator[Check]:
    trial = _Trial(implementation, layer)
    for name, check in trial.checks().items():
        try:
            check()
        except (_Failed, RunError) as error:
            yield Check(name, str(error))
        else:
            yield Check(name, "")


def _expect(holds: bool, fault: str) -> None:
    if not holds:
        raise _Failed(fault)


class _Trial:
    def __init__(self, implementation: str, layer: str | None) -> None:
        self._mode = "processes" if implementations.is_external(implementation) else "inline"
        self._translators: dict[str, Any] = {}
        self._conserves = True
        self._tested: dict[str, Any] = {"implementation": implementation, "layer": layer}
        self._neighbour = "meso"
        if self._mode == "processes":
            if layer is None:
                raise InputError(
                    implementation, "its layer is not known", "Pass --layer macro, meso or micro."
                )
        elif _is_translator(implementation):
            cls = translator_class(implementation, implementation)
            self._check_layers(implementation, cls.source, cls.target)
            unit, role = role_of(BUILT_IN, cls.source, cls.target)
            self._translators, self._conserves = {unit: {role: implementation}}, cls.conserves
            self._neighbour = cls.source.partition(".")[2]
            self._tested = {"implementation": cls.target.partition(".")[2]}
        else:
            self._check_layers(implementation, federate_class(implementation, implementation).layer)

    @staticmethod
    def _check_layers(implementation: str, *layers: str) -> None:
        if not set(layers) <= {MACRO, MESO, MICRO}:
            remedy = "The check is for those of traffic.macro, traffic.meso and traffic.micro."
            raise InputError(implementation, "this is no road simulator or road translator", remedy)

    def checks(self) -> dict[str, Callable[[], None]]:
        return {
            "time rules": self._time_rules,
            "conservation": self._conservation,
            "spillback": self._spillback,
            "repeatability": self._repeatability,
        }

    def _run(self, mode: str = "", step_s: float = 1.0, local: bool = False, **keys: Any) -> tuple[Any, Any]:
        """Returns the summary and links.csv. With `local`, some trips stay within the tested region."""
        flows = {"through": {"route": list("abcd"), "per_hour": PER_HOUR, "end": DEMAND_S}}
        if local:
            flows["local"] = {"route": list("bc"), "per_hour": PER_HOUR / 10, "end": DEMAND_S}
        links = {
            name: {"from": f"n{n}", "to": f"n{n + 1}", "speed": SPEED_MPS} for n, name in enumerate("abcd")
        }
        scenario = {
            "network": {"nodes": {f"n{n}": {"x": n * LINK_M, "y": 0} for n in range(5)}, "links": links},
            "demand": {"flows": flows},
            "federates": {
                "tested": self._tested | {"region": {"links": ["b", "c"]}, "step": step_s},
                "neighbour": {"implementation": self._neighbour},
            },
            "translators": self._translators,
            "interval": 60,
            "stuck_after": 0,
        }
        with tempfile.TemporaryDirectory() as folder:
            result: Result = run(scenario | keys, out=folder, mode=mode or self._mode, report=False)
            return result.summary, result.table("links")

    def _time_rules(self) -> None:
        """Checks odd step lengths, and that no trip is impossibly fast. The RTI checks the time stamps."""
        for step_s in (0.5, 2.0):
            summary, _ = self._run(step_s=step_s, end=300.25)
            _expect(summary["end_s"] == 300.25, f"with steps of {step_s} s it ended at {summary['end_s']} s")
            _expect(summary["vehicles"]["arrived"] > 0, f"with steps of {step_s} s no vehicle came through")
            least_s, trip_s = 0.7 * 4 * LINK_M / SPEED_MPS, summary["mean_trip_s"]
            _expect(
                not self._conserves or trip_s > least_s,
                f"a trip took {trip_s:.1f} s, far above the speed limit",
            )

    def _conservation(self) -> None:
        """Checks that all vehicles arrive. Every run also audits the counts at each border and simulator."""
        summary, _ = self._run(local=True, end=4 * DEMAND_S)
        self._all_arrive(summary["vehicles"], round(1.1 * PER_HOUR * DEMAND_S / 3600))
        if self._neighbour == "macro":
            # Our macro model sends whole vehicles. Counts bring fractions, at a rate that changes.
            with tempfile.TemporaryDirectory() as folder:
                rows = "".join(f"b,{30 * n},{count}\n" for n, count in enumerate(COUNTS_PER_30_S))
                (file := Path(folder) / "counts.csv").write_text(f"link,time,count\n{rows}", encoding="utf-8")
                summary, _ = self._run(counts=str(file), demand={}, end=4 * DEMAND_S)
            self._all_arrive(summary["vehicles"], sum(COUNTS_PER_30_S))

    def _all_arrive(self, vehicles: dict[str, float], due: int) -> None:
        # A random translator may be off by four standard deviations of a Poisson count.
        allowed = 0.5 if self._conserves else 4 * math.sqrt(vehicles["loaded"])
        _expect(abs(vehicles["loaded"] - due) < 0.5, f"{vehicles['loaded']} vehicles were loaded, not {due}")
        _expect(abs(vehicles["arrived"] - due) <= allowed, f"{vehicles['arrived']} of {due} vehicles arrived")

    def _spillback(self) -> None:
        """Closes the last link, and checks that the queue spills back through the tested region."""
        closure = {"link": "d", "begin": CLOSED_S[0], "end": CLOSED_S[1]}
        summary, links = self._run(incidents=[closure], end=4 * DEMAND_S)
        rows = list(zip(*(links[key] for key in ("link", "end_s", "entered", "left")), strict=True))

        def total(link: str, column: int) -> float:
            return sum(row[column] for row in rows if row[0] == link and row[1] <= CLOSED_S[1])

        # An averaging translator passes on what it held after the room has run out.
        most = LINK_M / DENSEST_M + PER_HOUR / 60
        sent, held = total("c", 3) - total("d", 3), total("a", 3) - total("c", 3)
        _expect(sent <= most, f"it sent {sent:.0f} vehicles into a closed link of {LINK_M:g} m: heed `room`")
        _expect(
            held <= most + LINK_M / DENSEST_M,
            f"it took {held:.0f} vehicles into {2 * LINK_M:g} m: send `room`",
        )
        _expect(total("a", 2) - total("a", 3) > LINK_M / 30, "the queue did not reach the simulator upstream")
        left = summary["vehicles"]["running"] + summary["vehicles"]["waiting"]
        _expect(left <= 1, f"{left} vehicles were still there long after the road had opened")

    def _repeatability(self) -> None:
        """The second run is in fresh processes, where Python hashes strings differently."""
        digests = {self._run(mode, local=True, end=DEMAND_S / 2)[0]["digest"] for mode in ("", "processes")}
        _expect(len(digests) == 1, "two runs with one seed differ: draw from `context.random`, and sort sets")


def _is_translator(implementation: str) -> bool:
    if ":" not in implementation:
        return implementation in implementations.installed(implementations.TRANSLATORS)
    return hasattr(
        implementations.load(implementations.TRANSLATORS, implementation, implementation), "source"
    )

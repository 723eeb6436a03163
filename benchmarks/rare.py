"""Rare events: the simulator's speed, and what RESTART gains over plain simulation for an equal error.

Times are processor seconds on one core, and RESTART's include its pilot. At 1e-9 plain simulation would take
hours, so its time is worked out from its measured speed: a rare state that is entered N times gives a
relative variance of at least 1 / N. The first row checks that against a real run.
"""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from fedway.rare.estimation import Point, estimate_point
from fedway.rare.models import Source, open_model
from fedway.rare.parser import ExpressionText
from fedway.rare.request import MeasureDefinition, Request, StoppingRule

SEEDS = (1, 2, 3)
Z = 1.96


class Case(NamedTuple):
    model: str
    settings: dict[str, int]
    state: str
    stay: float
    """The mean time of one stay in the rare state."""
    transitions: str
    """The sum of all firings."""


def tandem(capacity: int) -> Case:
    firings = "arrive + pass_on + lose + leave"
    return Case("tandem", {"capacity": capacity}, "second == capacity", 1 / 6, firings)


def etcs(distance: int) -> Case:
    links = "ReceiveUp + MsgUpLost + MsgUpOk + ReceiveDown + MsgDownLost + MsgDownOk"
    return Case(
        "etcs", {"distance": distance}, "TrainStopped", 1800, f"Send + RBCsend + Tick + Reset + {links}"
    )


def queues(count: int) -> dict[str, Any]:
    """Queues in a row, whose markings hardly ever recur."""
    servers = {f"s{n}": {"rate": 1.5, "inputs": f"q{n}", "outputs": f"q{n + 1}"} for n in range(count)}
    del servers[f"s{count - 1}"]["outputs"]
    transitions = {"come": {"rate": 1, "outputs": "q0"}, **servers}
    return {"places": [f"q{n}" for n in range(count)], "transitions": transitions}


def timed(
    model: Source, settings: Mapping[str, Any], measure: str, stop: StoppingRule, plain: bool, seed: int = 1
) -> tuple[Point, float]:
    problem = open_model(model).ask(
        Request({"": MeasureDefinition(ExpressionText(measure, ""))}, plain), settings
    )
    started = time.process_time()
    return estimate_point(problem, seed, stop), time.process_time() - started


def speed(model: Source, settings: Mapping[str, Any], measure: str, events: int) -> tuple[float, float]:
    """The events a second of plain simulation, and the measure."""
    point, seconds = timed(model, settings, measure, StoppingRule(None, max_events=events), plain=True)
    return point["events"] / seconds, point["measures"][""]["mean"]


def seconds_to_a_tenth(case: Case, plain: bool) -> tuple[float, float, float]:
    """The mean over the seeds of the probability, the time, and the error that it came to."""
    runs = [timed(case.model, case.settings, case.state, StoppingRule(), plain, seed) for seed in SEEDS]
    rows = [
        (one["measures"][""]["mean"], seconds, one["measures"][""]["half_width"]) for one, seconds in runs
    ]
    mean, seconds, half_width = (sum(column) / len(rows) for column in zip(*rows, strict=True))
    return mean, seconds, half_width / mean


def gain_row(case: Case, run_plain: bool) -> str:
    chance, seconds, error = seconds_to_a_tenth(case, plain=False)
    events_a_second, events_a_time = speed(case.model, case.settings, case.transitions, 10_000_000)
    plain_s = (Z / error) ** 2 * case.stay / chance * events_a_time / events_a_second
    measured = ""
    if run_plain:
        _, took_s, reached = seconds_to_a_tenth(case, plain=True)
        measured = f"{took_s * (reached / error) ** 2:.3g}"
    name = f"`{case.model}`, " + ", ".join(f"{key} {value}" for key, value in case.settings.items())
    cells = name, f"{chance:.2g}", f"{error:.1%}", f"{seconds:.2f}", f"{plain_s:.3g}", measured
    return "| " + " | ".join(cells) + f" | {plain_s / seconds:,.0f} |"


def main() -> None:
    timed("tandem", {}, "second == capacity", StoppingRule(), plain=False)  # loads or compiles the kernels
    print("| Net | Million events a second |\n|---|---:|")
    nets = (
        ("`tandem`", "tandem", "leave", 30),
        ("`etcs`", "etcs", "Send", 30),
        ("12 queues", queues(12), "s0", 2),
    )
    for name, model, measure, millions in nets:
        print(f"| {name} | {speed(model, {}, measure, millions * 10**6)[0] / 1e6:.1f} |", flush=True)
    print("\n| Case | Probability | Error | RESTART, s | Plain, at least, s | Plain, measured, s | Gain |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for number, case in enumerate([tandem(8), tandem(18), etcs(7000), etcs(8000)]):
        print(gain_row(case, run_plain=number == 0), flush=True)


if __name__ == "__main__":
    main()

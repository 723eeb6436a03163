"""The Hague tunnel in DEVS, beside the same tunnel and driving rules integrated by Runge-Kutta at 0.05 s.

Both are plain Python, and are timed in CPU seconds from building the model to having the passing times. The
stepped model is written for this one tunnel, with no messages or ports. It integrates no tram that stands,
and takes no step while the tunnel is empty.
"""

import argparse
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, inf, sqrt

import numpy as np

from federates.micro.lightrail.components import BlockSection, Source, Stop
from federates.micro.lightrail.devs import Simulator
from federates.micro.lightrail.driver import Following
from federates.micro.lightrail.elements import Layout, Sink, TrackSegment
from federates.micro.lightrail.journey import Journey, VehicleType

STEP_S = 0.05
LIMIT_MPS, AMBER_MPS = 45 / 3.6, 35 / 3.6
SIGNAL_M, SECTION_M, BERTH_M, END_M = 85.0, 163.0, 35.0, 650.0
HALT_M = SIGNAL_M + SECTION_M
GATES_M = (SIGNAL_M + 5, HALT_M + 5, END_M - 5)
"""Where passing times are taken. The arrival at the platform is compared too."""
TRAM = VehicleType(length_m=30.0, speed_mps=70 / 3.6, acceleration_mps2=1.0, braking_mps2=1.2, longest_m=30.0)

Model = Callable[[list[float], float], list[list[float]]]


def timetable(per_hour: int, hours: float, seed: int = 1) -> list[float]:
    """Intervals vary evenly between half and one and a half times their mean."""
    intervals_s = np.random.default_rng(seed).uniform(0.5, 1.5, round(per_hour * hours)) * 3600 / per_hour
    return intervals_s.cumsum().tolist()


def in_devs(departures_s: list[float], dwell_s: float) -> list[list[float]]:
    stop = Stop("stop", 2, BERTH_M, LIMIT_MPS, lead_m=SECTION_M - 2 * BERTH_M)
    block = BlockSection("block", stop, AMBER_MPS)
    journeys = [Journey(str(n), TRAM, [block.route], [stop.halt(dwell_s)]) for n in range(len(departures_s))]
    tunnel = Layout("tunnel")
    tunnel.chain(
        Source("source", LIMIT_MPS, zip(departures_s, journeys, strict=True)),
        TrackSegment("T1", SIGNAL_M),
        block,
        TrackSegment("T5", END_M - HALT_M),
        Sink("sink"),
    )
    Simulator(tunnel).run()
    return [[*map(journey.passing_s, GATES_M), *journey.arrivals_s] for journey in journeys]


@dataclass(slots=True)
class Tram:
    at_m: float
    start_s: float  # when it was last let go, interpolated
    speed_mps: float = 0.0
    rate_mps2: float = 0.0
    cleared: bool = False
    at_amber: bool = False
    arrived_s: float = inf
    following: Following = Following.FREE
    release_m: float = 0.0
    leave_s: float = -inf
    gates_s: list[float] = field(default_factory=list)
    gate_m: float = GATES_M[0]


def runge_kutta(at_m: float, speed_mps: float, rate_mps2: float) -> tuple[float, float]:
    """One step of x' = v, v' = a, with the driver's a."""
    k1 = speed_mps
    k2 = speed_mps + STEP_S / 2 * rate_mps2
    k3 = speed_mps + STEP_S / 2 * rate_mps2
    k4 = speed_mps + STEP_S * rate_mps2
    return at_m + STEP_S / 6 * (k1 + 2 * k2 + 2 * k3 + k4), speed_mps + STEP_S * rate_mps2


A, B, LENGTH_M = TRAM.acceleration_mps2, TRAM.braking_mps2, TRAM.length_m
ASK_M = SIGNAL_M - LIMIT_MPS * (LIMIT_MPS / (2 * B) + TRAM.approach_s)


def _safe_mps(room_m: float, speed_mps: float) -> float:
    """The speed after a step from which the tram can just stop within the room that it has now."""
    square = (B * STEP_S / 2) ** 2 + B * (2 * room_m - speed_mps * STEP_S)
    return sqrt(square) - B * STEP_S / 2 if square > 0 else 0.0


def _behind(tram: Tram, ahead: Tram, time_s: float) -> tuple[float, float]:
    """The rule for following. Gives a place to stop at, and the highest speed to take."""
    point_m = ahead.at_m - LENGTH_M - TRAM.min_gap_m + ahead.speed_mps**2 / (2 * B)
    if ahead.rate_mps2 < 0 or not (ahead.speed_mps or ahead.rate_mps2):
        tram.following = Following.FREE
        return point_m, inf
    slack_m = point_m - tram.at_m - tram.speed_mps**2 / (2 * B)
    ahead_mps = ahead.speed_mps * (1 + ahead.rate_mps2 / B)
    closed_up = slack_m <= (tram.speed_mps + ahead_mps) * STEP_S + 1e-3
    if (
        tram.following is Following.HOLDING
        and slack_m + (ahead_mps - tram.speed_mps) * STEP_S / 2 >= tram.release_m
    ):
        tram.following = Following.FREE
        tram.start_s = time_s + (tram.release_m - slack_m) / ahead_mps
    elif tram.speed_mps > ahead_mps:
        if closed_up:
            tram.following = Following.BRAKING
    elif tram.following is Following.BRAKING or (closed_up and tram.following is Following.FREE):
        tram.following, tram.release_m = Following.HOLDING, max(slack_m, 0.0) + TRAM.restart_m
    if tram.following is Following.BRAKING:
        return inf, max(tram.speed_mps - B * STEP_S, ahead_mps)
    return inf, tram.speed_mps if tram.following is Following.HOLDING else inf


def _drive(tram: Tram, ahead: Tram | None, time_s: float, dwell_s: float) -> None:
    """A tram starts and stops between steps. If not, a queue would gain up to half a step with each tram."""
    at_m, speed_mps = tram.at_m, tram.speed_mps
    wanted_mps, stop_m = min(speed_mps + A * STEP_S, LIMIT_MPS), inf
    if at_m <= SIGNAL_M + 1e-3:
        rear_m = ahead.at_m + ahead.speed_mps * STEP_S / 2 - LENGTH_M if ahead else inf
        if not tram.cleared and at_m >= ASK_M and rear_m >= HALT_M - BERTH_M:
            tram.cleared = True
            if ahead and ahead.speed_mps:
                clear_s = time_s + STEP_S / 2 - (rear_m - HALT_M + BERTH_M) / ahead.speed_mps
                tram.start_s = max(tram.start_s, clear_s)
        tram.at_amber = rear_m < HALT_M
        if not tram.cleared:
            stop_m = SIGNAL_M
        elif tram.at_amber and wanted_mps > AMBER_MPS:
            slowed_mps = _safe_mps(SIGNAL_M + AMBER_MPS**2 / (2 * B) - at_m, speed_mps)
            wanted_mps = min(wanted_mps, max(slowed_mps, AMBER_MPS))
    elif tram.at_amber and at_m < HALT_M + LENGTH_M:
        wanted_mps = min(wanted_mps, AMBER_MPS)
    if tram.arrived_s == inf and stop_m > HALT_M:
        stop_m = HALT_M
    if ahead:
        point_m, most_mps = _behind(tram, ahead, time_s)
        stop_m, wanted_mps = min(stop_m, point_m), min(wanted_mps, most_mps)
    if stop_m < inf:
        wanted_mps = min(wanted_mps, _safe_mps(stop_m - at_m, speed_mps))
    if wanted_mps < 1e-3:
        if speed_mps and tram.arrived_s == inf and at_m >= HALT_M - BERTH_M:
            tram.arrived_s = time_s + speed_mps / B
            tram.leave_s = tram.start_s = tram.arrived_s + dwell_s
        tram.at_m, tram.speed_mps, tram.rate_mps2 = at_m + speed_mps**2 / (2 * B), 0.0, 0.0
        return
    if not speed_mps and wanted_mps == A * STEP_S and abs(time_s - tram.start_s) < STEP_S:
        speed_mps = A * (time_s - tram.start_s)
        at_m, wanted_mps = at_m + speed_mps**2 / (2 * A), speed_mps + A * STEP_S
    tram.rate_mps2 = (wanted_mps - speed_mps) / STEP_S if abs(wanted_mps - speed_mps) > 1e-9 else 0.0
    tram.at_m, tram.speed_mps = runge_kutta(at_m, speed_mps, tram.rate_mps2)
    if tram.at_m >= tram.gate_m:
        tram.gates_s.append(time_s + STEP_S * (tram.gate_m - at_m) / (tram.at_m - at_m))
        tram.gate_m = (*GATES_M, inf)[len(tram.gates_s)]


def stepped(departures_s: list[float], dwell_s: float) -> list[list[float]]:
    due, trams, passed, step = deque(departures_s), deque[Tram](), [], 0
    while due or trams:
        step = step + 1 if trams else ceil(due[0] / STEP_S - 0.5)
        time_s = step * STEP_S
        if due and due[0] <= time_s + STEP_S / 2:
            at_m = min(0.0, trams[-1].at_m - LENGTH_M - TRAM.min_gap_m) if trams else 0.0
            trams.append(Tram(at_m, due.popleft()))
        # From the back, so that each sees the one ahead as it is at the start of the step.
        behind, middle_s = None, time_s + STEP_S / 2
        for tram in reversed(trams):
            if behind:
                _drive(behind, tram, time_s, dwell_s)
            behind = None if middle_s < tram.leave_s else tram
        if behind:
            _drive(behind, None, time_s, dwell_s)
        if trams and trams[0].at_m >= END_M:
            passed.append([*trams[0].gates_s, trams.popleft().arrived_s])
    return passed


def _timed(model: Model, departures_s: list[float], dwell_s: float, repeats: int) -> tuple[float, np.ndarray]:
    costs_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        times_s = model(departures_s, dwell_s)
        costs_s.append(time.process_time() - started_s)
    return min(costs_s), np.array(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many runs counts")
    repeats = parser.parse_args().repeats
    print("| Trams an hour | Dwell, s | Runge-Kutta, ms | DEVS, ms | Times faster | Largest difference, s |")
    print("|---|---|---|---|---|---|")
    for long_dwell in (True, False):
        for per_hour in (15, 22, 30, 40, 50, 60):
            # As in the paper, a dwell longer than the mean interval makes trams meet. 20 s is everyday.
            departures_s, dwell_s = (
                timetable(per_hour, hours=2),
                1.1 * 3600 / per_hour if long_dwell else 20.0,
            )
            slow_s, theirs = _timed(stepped, departures_s, dwell_s, repeats)
            fast_s, ours = _timed(in_devs, departures_s, dwell_s, 3 * repeats)
            costs = f"{slow_s * 1000:.0f} | {fast_s * 1000:.1f} | {slow_s / fast_s:.1f}"
            print(f"| {per_hour} | {dwell_s:.0f} | {costs} | {abs(ours - theirs).max():.2f} |")
    # At 60 an hour the stop is at its capacity, so a longer run would have longer queues to simulate.
    print("\n| Trips, at 40 an hour | DEVS, ms | Microseconds a trip |\n|---|---|---|")
    for trips in (120, 1200, 12_000):
        cost_s, _ = _timed(in_devs, timetable(40, trips / 40), 99.0, 1 if trips > 2000 else repeats)
        print(f"| {trips:,} | {cost_s * 1000:.0f} | {cost_s / trips * 1e6:.0f} |")


if __name__ == "__main__":
    main()

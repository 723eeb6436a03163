import numpy as np
import pytest

from federates.base import signals
from scenarios.road.network import Light
from scenarios.road.network_builder import Connection, Lane, NetworkBuilder, Phase, Signal

G, Y, R = Light.GREEN, Light.AMBER, Light.RED


class Crossing:
    """Two one-lane approaches: 30 s green (5 to 40 s if actuated), 3 s amber, then 20 s for the other."""

    def __init__(self, begin_s=0.0, **options):
        builder = NetworkBuilder()
        node = builder.add_node("n", 0, 0)
        for name in "abc":
            builder.add_link(name, node, node, 100, [Lane(10)])
        builder.connections += [Connection(n, 0, 2, 0, 10, 10, signal="s", light=n) for n in (0, 1)]
        phases = [Phase(30, 5, 40, [G, R]), Phase(3, 3, 3, [Y, R]), Phase(20, 20, 20, [R, G])]
        builder.signals["s"] = Signal(phases, **options)
        network = builder.build()
        self.lights = network.lights
        self.detectors = signals.detectors(network).view(np.recarray)
        state = signals.signal_states(network, begin_s).view(np.recarray)[0]
        self.rows = state, network.signals.view(np.recarray)[0], network.phases.view(np.recarray)

    def light(self, now_s):
        return signals.light_now(*self.rows, self.lights, 0, float(now_s))

    def next_change_s(self, now_s):
        return signals.next_change_s(*self.rows, float(now_s))

    def detect(self, now_s):
        signals.detect(*self.rows, self.detectors[0], float(now_s))


@pytest.mark.parametrize("begin_s", [0, 7, 41, 50_000])
def test_a_static_program_repeats_from_its_offset_whenever_the_run_begins(begin_s):
    crossing = Crossing(begin_s, offset_s=10)
    cycle = [G] * 30 + [Y] * 3 + [R] * 20
    times = range(begin_s, begin_s + 200)
    assert [crossing.light(now) for now in times] == [cycle[(now - 10) % 53] for now in times]


def test_the_next_change_is_the_end_of_the_phase():
    crossing = Crossing()
    assert [crossing.next_change_s(now) for now in (0, 29.9, 30, 5300)] == [30, 30, 33, 5330]


@pytest.mark.parametrize(("last_vehicle_s", "green_s"), [(0, 5), (12, 15), (39, 40)])
def test_an_actuated_green_ends_one_gap_after_the_last_vehicle_within_its_limits(last_vehicle_s, green_s):
    crossing = Crossing(actuated=True, max_gap_s=3)
    for now in range(last_vehicle_s + 1):
        crossing.detect(now)
    assert crossing.next_change_s(last_vehicle_s) == green_s


def test_a_vehicle_waiting_at_red_extends_nothing():
    crossing = Crossing(actuated=True)
    crossing.detect(27)
    assert (crossing.light(27), crossing.next_change_s(27)) == (R, 28)


def test_only_lanes_with_an_actuated_green_have_a_detector():
    assert Crossing().detectors.signal.tolist() == [-1, -1, -1]
    detectors = Crossing(actuated=True).detectors
    assert detectors.signal.tolist() == [0, -1, -1]
    assert detectors.before_m[0] == 20

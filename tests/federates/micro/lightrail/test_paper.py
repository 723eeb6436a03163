"""The examples and tables of Huang, Seck and Verbraeck (2015), with numbers of our own for its symbols."""

from dataclasses import replace
from math import sqrt

import pytest
from pytest import approx

from federates.micro.lightrail.components import LEFT, RIGHT, BlockSection, Source, Stop, YCrossing
from federates.micro.lightrail.control import Aspect
from federates.micro.lightrail.detectors import Sensor
from federates.micro.lightrail.devs import Simulator
from federates.micro.lightrail.elements import Layout, Sink, TrackSegment
from federates.micro.lightrail.journey import Halt, Journey, VehicleType
from federates.micro.lightrail.kinematics import Motion
from federates.micro.lightrail.messages import LeaderResponse, Request, Response
from federates.micro.lightrail.vehicle import Vehicle

TRAM = VehicleType(length_m=30, speed_mps=20, acceleration_mps2=1, braking_mps2=1, approach_s=0)


def line(*parts):
    layout = Layout("line")
    layout.chain(*parts, Sink("sink"))
    parts[0].open_end(parts[0].entry)
    return layout


def place(layout, journey, segment, position_m, speed_mps=0.0):
    """Its odometer reads its position on the segment."""
    return layout.add(Vehicle(journey, segment, position_m, Motion(0.0, position_m, speed_mps, 0.0)))


def segments(journey):
    """Those that last: when each begins, where, how fast, and its acceleration."""
    return [approx(tuple(motion)) for motion in {one.time_s: one for one in journey.trajectory}.values()]


@pytest.fixture
def example_1():
    """Each message of V0's first round as it is delivered: its class, its receiver, and its distance."""
    tracks = [TrackSegment("T0", 100, 10), TrackSegment("T1", 50), TrackSegment("T2", 70, 5)]
    tracks.append(TrackSegment("T3", 200, 8))
    layout = line(*tracks)
    v0, v1 = (
        place(layout, Journey("V0", TRAM), tracks[0], 20),
        place(layout, Journey("V1", TRAM), tracks[3], 25),
    )
    log = []

    def listen(port):
        def handle(message, handle=port.handle):
            if getattr(getattr(message, "request", message), "vehicle", None) is v0:
                log.append((type(message), port.owner.name, getattr(message, "distance_m", None)))
            handle(message)

        port.handle = handle

    for port in [
        v0.input,
        v1.input,
        *(p for t in tracks for p in (t.own_requests, t.entry.input, t.exit.input)),
    ]:
        listen(port)
    Simulator(layout).run(1e-9)
    return log, v0


def test_example_1_finds_the_next_element_of_interest_and_the_vehicle_ahead(example_1):
    log, v0 = example_1
    receivers = {
        kind: [name for one, name, _ in log if one is kind] for kind in (Request, Response, LeaderResponse)
    }
    assert receivers[Request] == ["T0", "T1", "T2", "T3", "V1"]
    assert receivers[Response] == ["T1", "T0", "V0"]
    assert receivers[LeaderResponse] == ["T3", "T2", "T1", "T0", "V0"]
    assert [(mark.element.name, mark.at_m, mark.limit_mps) for mark in v0.marks] == [("T2", 150, 5)]


def test_table_2_accumulates_the_distance(example_1):
    (log, v0), (p0, p1, vl1, l0, l1, l2) = example_1, (20, 25, 30, 100, 50, 70)
    assert [(name, distance_m) for kind, name, distance_m in log if kind is LeaderResponse] == [
        ("T3", p1 - vl1),
        ("T2", p1 - vl1),
        ("T1", p1 - vl1 + l2),
        ("T0", p1 - vl1 + l2 + l1),
        ("V0", p1 - vl1 + l2 + l1 + l0),
    ]
    assert p1 + v0.driver.leader.offset_m - v0.driver.at_m == p1 - vl1 + l2 + l1 + l0 - p0


@pytest.mark.parametrize(
    ("next_mps", "expected"),
    [
        (15, [(0, 0, 4, 1), (6, 42, 10, 0)]),
        (6, [(0, 0, 4, 1), (6, 42, 10, 0), (18.6, 168, 10, -1)]),
    ],
)
def test_example_2_takes_two_segments_to_a_higher_limit_and_three_to_a_lower(next_mps, expected):
    first, second, journey = (
        TrackSegment("first", 200, 10),
        TrackSegment("second", 500, next_mps),
        Journey("V", TRAM),
    )
    layout = line(first, second)
    vehicle, simulator = place(layout, journey, first, 0, 4), Simulator(layout)
    there_s = 6 + 15.8 if next_mps == 15 else 18.6 + 4
    simulator.run(there_s - 1e-6)
    assert segments(journey) == expected and vehicle.element is first
    simulator.run(there_s + 1e-6)
    assert vehicle.element is second and vehicle.motion.at(there_s) == approx((200, min(10, next_mps)))


def test_example_3_stops_behind_a_standing_vehicle_and_follows_when_that_has_drawn_away():
    track, onward = TrackSegment("track", 232, 10), TrackSegment("onward", 900, 15)
    layout = line(track, onward)
    place(layout, Journey("PV", TRAM, halts=[Halt(track, departure_s=60)]), track, 232)
    vehicle = place(layout, journey := Journey("V", TRAM), track, 0, 10)
    simulator = Simulator(layout)
    simulator.run(59)
    assert segments(journey) == [(0, 0, 10, 0), (15, 150, 10, -1), (25, 232 - 30 - 2, 0, 0)]
    assert vehicle.ticket == 0  # passive, until an update comes
    # The leader's stopping point, t² here, has moved by the 5 m of `restart_m` after sqrt(5) s.
    restart_s = 60 + sqrt(5)
    simulator.run(restart_s + 8 + 1e-6)
    assert segments(journey)[3:] == [(restart_s, 200, 0, 1)] and vehicle.element is onward


def test_example_4_updates_the_state_and_plans_again_when_interrupted():
    """V brakes for PV, which leaves at 18 s. From V's state then, the rest follows."""
    track, onward = TrackSegment("track", 232, 10), TrackSegment("onward", 900, 10)
    layout = line(track, onward)
    place(layout, Journey("PV", TRAM, halts=[Halt(track, departure_s=18)]), track, 232)
    vehicle = place(layout, journey := Journey("V", TRAM), track, 0, 10)
    simulator = Simulator(layout)
    simulator.run(18)
    assert (vehicle.driver.time_s, vehicle.driver.at_m, vehicle.driver.speed_mps) == approx((15, 150, 10))
    simulator.run(18 + 1e-6)
    assert (vehicle.driver.time_s, vehicle.driver.at_m, vehicle.driver.speed_mps) == approx((18, 175.5, 7))
    # It does not stop at 25 s as planned: it brakes until 7 - t = 2 t, the speed of PV's stopping point.
    simulator.run(21)
    assert segments(journey)[2:] == [(18 + 7 / 3, 175.5 + 7 * 7 / 3 - (7 / 3) ** 2 / 2, 14 / 3, 0)]


def test_a_detector_triggers_on_the_front_and_works_out_its_release_anew_at_each_update():
    before, sensor, after = TrackSegment("before", 100, 10), Sensor("sensor"), TrackSegment("after", 12, 10)
    layout = line(before, sensor, after, TrackSegment("rest", 500))
    place(layout, Journey("V", TRAM, halts=[Halt(after, dwell_s=20)]), before, 0, 10)
    simulator = Simulator(layout)
    stop_s = 6.2 + 10
    for time_s, was, becomes in ((stop_s - sqrt(2 * 12), False, True), (stop_s + 20 + 6, True, False)):
        simulator.run(time_s - 1e-6)
        assert bool(sensor.occupant) == was
        simulator.run(time_s + 1e-6)
        assert bool(sensor.occupant) == becomes


def crossing_with(*trams, follow_on=True):
    """Each tram is its departure, its route and its priority. It starts 60 m before its signal."""
    crossing, layout = YCrossing("Y", span_m=20, limit_mps=10, follow_on=follow_on), Layout("town")
    layout.add(crossing)
    journeys = [
        Journey(f"tram {n}", replace(TRAM, priority=priority), [crossing.routes[route]])
        for n, (_, route, priority) in enumerate(trams)
    ]
    for name, entry in crossing.entries.items():
        own = [
            (one[0], journey) for one, journey in zip(trams, journeys, strict=True) if " ABCC"[one[1]] == name
        ]
        layout.chain(Source(name, 10, own), approach := TrackSegment(f"from {name}", 60))
        layout.join(approach.exit, entry)
    for name, end in crossing.exits.items():
        layout.chain(away := TrackSegment(f"to {name}", 100), Sink(name))
        layout.join(end, away.entry)
    return crossing, Simulator(layout), journeys


def test_table_3_is_the_check_table_of_the_y_crossing():
    crossing = crossing_with()[0]
    table = {
        number: (
            route.signal.name,
            [need.resource for need in route.needs],
            [leg for _, leg in route.settings],
        )
        for number, route in crossing.routes.items()
    }
    assert table == {
        1: ("LS1", ["TP"], []),
        2: ("LS2", ["CP", "TP"], []),
        3: ("LS3", ["FP", "CP"], [LEFT]),
        4: ("LS3", ["FP"], [RIGHT]),
    }


@pytest.mark.parametrize(
    ("one", "other", "conflict"),
    [(1, 2, True), (2, 1, True), (2, 3, True), (3, 2, True), (1, 3, False), (1, 4, False), (2, 4, False)],
)
def test_example_5_lets_two_trams_cross_at_once_only_if_they_share_no_point(one, other, conflict):
    _, simulator, (first, second) = crossing_with((0, one, 0), (1, other, 0))
    simulator.run()
    assert first.passing_s(60) == approx(11)
    if conflict:
        # The first one's rear clears the shared point, one or two spans past its signal. The second cannot
        # be past its own signal by then.
        spans = 2 if (one, other) in ((2, 1), (3, 2)) else 1
        assert second.passing_s(60) >= 11 + (20 * spans + 30) / 10 - 1e-9
    else:
        assert second.passing_s(60) == approx(12)


def test_example_6_reserves_sets_and_releases_route_3():
    crossing, simulator, _ = crossing_with((0, 3, 0))
    unit, route, signal = crossing.unit, crossing.routes[3], crossing.signals[2]
    crossing.facing.leg = RIGHT

    def at(time_s):
        simulator.run(time_s)
        reserved = {name for name, holds in unit.reserved.items() if holds}
        return signal.aspect, unit.is_active(route), reserved, {point.name for point in unit.occupied}

    # It asks 50 m before the signal, at 4.47 s.
    # Its front passes LS3, FP and CP at 11, 13 and 15 s, and its rear 3 s later.
    assert at(4) == (Aspect.RED, False, set(), set())
    assert at(5) == (Aspect.GREEN, True, {"FP", "CP"}, set()) and crossing.facing.leg == LEFT
    assert at(13.5) == (Aspect.GREEN, True, {"FP", "CP"}, {"FP"})
    assert at(15.5) == (Aspect.RED, True, {"FP", "CP"}, {"FP", "CP.2"})
    assert at(16.5) == (Aspect.RED, True, {"CP"}, {"CP.2"})
    assert at(18.5) == (Aspect.RED, False, set(), set())


@pytest.mark.parametrize(("priority", "order"), [(0, [1, 2]), (1, [2, 1])])
def test_queued_requests_are_served_by_priority_and_then_in_order(priority, order):
    """Routes 2 and 1 both wait for TP, which the first tram holds."""
    crossing, simulator, journeys = crossing_with((0, 1, 0), (1, 2, 0), (2, 1, priority), follow_on=False)
    simulator.run(15.9)
    assert [len(crossing.unit.queue_of(crossing.routes[number])) for number in (1, 2)] == [1, 1]
    simulator.run()
    assert sorted((1, 2), key=lambda number: journeys[number].passing_s(60)) == order


def test_an_active_route_is_granted_to_the_next_tram_too():
    def second_passes_s(follow_on):
        _, simulator, journeys = crossing_with((0, 2, 0), (4, 2, 0), follow_on=follow_on)
        simulator.run()
        return journeys[1].passing_s(60)

    assert second_passes_s(True) < 11 + 7 <= second_passes_s(False)


def test_the_hague_tunnel_shows_green_amber_and_red_and_fills_both_berths():
    stop = Stop("stop", berths=2, berth_m=35, limit_mps=45 / 3.6, lead_m=93)
    block, tunnel = BlockSection("block", stop, amber_mps=35 / 3.6), Layout("tunnel")
    journeys = [Journey(f"tram {n}", TRAM, [block.route], [stop.halt(200)]) for n in range(3)]
    source = Source("source", 45 / 3.6, zip((0, 60, 120), journeys, strict=True))
    tunnel.chain(source, TrackSegment("T1", 85), block, TrackSegment("T5", 400), Sink("sink"))
    simulator, aspects = Simulator(tunnel), []
    for time_s in (10, 70, 130):
        simulator.run(time_s)
        aspects.append(block.signal.aspect)
    assert aspects == [Aspect.GREEN, Aspect.AMBER, Aspect.RED]
    simulator.run(200)
    assert [journey.trajectory[-1].at_m for journey in journeys] == approx([248, 248 - 32, 85])
    in_block = [max(m.speed_mps for m in journey.trajectory if m.at_m > 84) for journey in journeys[:2]]
    assert in_block == approx([45 / 3.6, 35 / 3.6])
    simulator.run()
    assert [len(journey.arrivals_s) for journey in journeys] == [1, 1, 1]
    assert journeys[1].departures_s[0] - journeys[1].arrivals_s[0] == approx(200)
    assert journeys[2].passing_s(85) == approx(journeys[1].passing_s(248 - 35 + 30))


def test_vehicles_that_are_generated_together_queue_in_the_source():
    journeys, layout = [Journey(f"tram {n}", TRAM) for n in range(3)], Layout("line")
    layout.chain(
        Source("source", 10, ((0.0, one) for one in journeys)), TrackSegment("track", 300), Sink("sink")
    )
    Simulator(layout).run()
    assert [journey.trajectory[0].at_m for journey in journeys] == [0, -32, -64]
    assert journeys[0].gone_s == approx(35) and journeys[0].gone_s < journeys[1].gone_s < journeys[2].gone_s

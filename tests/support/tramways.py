"""Random railways, and checks on trajectories that use nothing of the model's own bookkeeping."""

from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from federates.micro.lightrail.devs import Simulator
from federates.micro.lightrail.dispatcher import Dispatcher
from fedway.simulation import load
from scenarios.rail.trip_starts import entry_delays_s


def drive(rail, seed=1):
    """Runs a `rail` section to its end. Gives the railway, its runs, and the simulator."""
    railway = load({"rail": rail, "federates": {"micro": "micro-rail"}}).railway
    dispatcher = Dispatcher(railway, np.ones(len(railway.tracks), bool), min_gap_m=2.0, restart_m=5.0)
    dispatcher.schedule(np.ones(len(railway.trips), bool), entry_delays_s(railway, seed), 0.0)
    simulator = Simulator(dispatcher.network)
    simulator.run()
    return railway, list(dispatcher.planner.runs.values()), simulator


def _types(random, longest):
    return {
        name: {
            "length": random.choice([20, 30, longest]),
            "speed": random.choice([6, 14, 22]),
            "acceleration": random.choice([0.5, 1.0, 1.3]),
            "braking": random.choice([0.6, 1.0, 1.5]),
            "weight": random.choice([1, 2]),
            "dwell": random.choice([0, 15, 60]),
            "turn": 30,
        }
        for name in "ab"
    }


def tramway(random):
    """Two branches that meet, share a trunk and part again, with any mix of blocks, berths and sight."""
    tracks, routes, stops = {}, [], set()

    def lay(name, count, x, y):
        for number in range(count):
            length = random.choice([8, 30, 60, 120, 400])
            track = {"from": [x, y], "to": [x + length, y], "speed": random.choice([4, 12.5, 12.5, 20])}
            track |= {"on_sight": random.random() < 0.7}
            if length >= 120 and random.random() < 0.6:
                track |= {"platform": 105, "berths": random.choice([1, 2, 3]), "amber": 7}
                stops.add(f"{name}{number}")
            tracks[f"{name}{number}"], x = track, x + length
        routes.extend({"from": f"{name}{n}", "to": f"{name}{n + 1}"} for n in range(count - 1))
        return [f"{name}{n}" for n in range(count)], x

    def connect(one, other, switch):
        over = {"switches": [switch], "length": random.choice([5, 40])} if random.random() < 0.7 else {}
        routes.append({"from": one, "to": other} | over)

    north, x = lay("north", random.randint(1, 3), 0, 0)
    south, end = lay("south", random.randint(1, 3), 0, 0)
    for name in south:
        for key in ("from", "to"):
            tracks[name][key][0] += x - end
    trunk, x = lay("trunk", random.randint(1, 4), x, 0)
    left, right = (lay(name, random.randint(1, 3), x, 0)[0] for name in ("left", "right"))
    for branch in (north, south):
        connect(branch[-1], trunk[0], "merge")
    for branch in (left, right):
        connect(trunk[-1], branch[0], "fork")

    trains, time_s = [], 0
    for number in range(random.randint(2, 12)):
        path = random.choice([north, south]) + trunk + random.choice([left, right])
        time_s += random.choice([0, 0, 5, 20, 60])
        between = [{"track": name} for name in path[1:-1] if name in stops and random.random() < 0.8]
        calls = [{"track": path[0], "departure": time_s}, *between, {"track": path[-1]}]
        trains.append({"id": f"t{number}", "type": random.choice("ab"), "calls": calls})
    return {"tracks": tracks, "routes": routes, "types": _types(random, 45), "trains": trains}


def ring(random):
    """Trams go round up to three times, from any stop. There are always fewer of them than blocks."""
    count, tracks = random.randint(4, 7), {}
    corners = [[300 * np.cos(angle), 300 * np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, count + 1)]
    for n in range(count):
        start, end = np.round(corners[n : n + 2]).tolist()
        tracks[f"r{n}"] = {"from": start, "to": end, "length": random.choice([60, 200]), "speed": 12}
        tracks[f"r{n}"]["on_sight"] = random.random() < 0.7
    trains = []
    for number in range(random.randint(1, 3)):
        first, stride = random.randrange(2), random.randint(1, count)
        stops = range(first + stride, first + 3 * count + 1, stride)
        calls = [{"track": f"r{n % count}", "stop": random.random() < 0.6} for n in stops]
        calls.insert(0, {"track": f"r{first}", "departure": random.choice([0, 20])})
        trains.append({"id": f"t{number}", "type": random.choice("ab"), "calls": calls})
    routes = [{"from": f"r{n}", "to": f"r{(n + 1) % count}"} for n in range(count)]
    return {"tracks": tracks, "routes": routes, "types": _types(random, 45), "trains": trains}


def single_track(random):
    """Stations of one to three platforms on a two-way line. Trains shuttle, with no regard for each other."""
    tracks, routes, platforms, x = {}, [], [], 0
    count = random.randint(2, 5)
    for station in range(count):
        names = [f"s{station}p{n}" for n in range(random.randint(1, 3))]
        for y, name in enumerate(names):
            length = random.choice([60, 150])
            tracks[name] = {
                "from": [x, y],
                "to": [x + 150, y],
                "length": length,
                "two_way": True,
                "speed": 12,
            }
            lines = [(f"line{station - 1}", "west")] * (station > 0)
            lines += [(f"line{station}", "east")] * (station < count - 1)
            routes += [{"from": name, "to": line, "switches": [f"{side}{station}"]} for line, side in lines]
        if station < count - 1:
            ends = {"from": x + 180, "to": x + 1180}
            tracks[f"line{station}"] = ends | {"two_way": True, "blocks": random.randint(1, 3)}
        platforms.append(names)
        x += 1210

    trains, keep_right = [], random.random() < 0.5
    for unit in range(random.randint(2, 7)):
        here, kind, time_s = random.randrange(count), random.choice("ab"), random.randrange(0, 600, 30)
        track, before = random.choice(platforms[here]), None
        for trip in range(random.randint(1, 4)):
            there = random.choice([other for other in range(count) if other != here])
            way = 1 if there > here else -1
            calls = [{"track": track, "departure": time_s}]
            for station in range(here + way, there + way, way):
                track = platforms[station][min(way, 0)] if keep_right else random.choice(platforms[station])
                calls.append({"track": track, "stop": random.random() < 0.7})
            trains.append({"id": f"u{unit}-{trip}", "type": kind, "calls": calls, "follows": before})
            here, before, time_s = there, f"u{unit}-{trip}", time_s + random.choice([200, 600])
    return {"tracks": tracks, "routes": routes, "types": _types(random, 100), "trains": trains}


def states(journey, times_s):
    """The position and the speed at these times."""
    begin_s, at_m, speed_mps, rate_mps2 = np.array(journey.trajectory).T
    n = np.searchsorted(begin_s, times_s, side="right") - 1
    elapsed_s = times_s - begin_s[n]
    return at_m[n] + (speed_mps[n] + rate_mps2[n] * elapsed_s / 2) * elapsed_s, speed_mps[n] + rate_mps2[
        n
    ] * elapsed_s


def check_motion(journey):
    """Continuous, never backward, and within the vehicle's powers."""
    kind = journey.type
    for one, other in pairwise(journey.trajectory):
        assert other.time_s >= one.time_s
        assert np.allclose(one.at(other.time_s), other[1:3], rtol=0, atol=1e-3), (journey.name, one, other)
        assert -kind.braking_mps2 <= one.acceleration_mps2 <= kind.acceleration_mps2
        assert 0 <= other.speed_mps <= kind.speed_mps + 1e-6


def check_safety(railway, runs):
    """No overlap, no block entered against its signal, no two routes over a switch, no limit exceeded."""
    events_s = [motion.time_s + 1e-4 for run in runs for motion in run.journey.trajectory]
    times_s = np.union1d(np.arange(0.1, max(events_s), 0.25), events_s)
    on_track, on_switch = defaultdict(list), defaultdict(list)
    for run in runs:
        journey = run.journey
        check_motion(journey)
        alive = np.flatnonzero((times_s >= journey.trajectory[0].time_s) & (times_s < journey.gone_s))
        front_m, speed_mps = states(journey, times_s[alive])
        for step in railway.steps_of(run.trip):
            track = railway.tracks[step["track"]]
            along_m = front_m - (step["end_m"] - track["length_m"])
            on = (along_m > 1e-4) & (along_m - journey.type.length_m < track["length_m"] - 1e-4)
            assert (speed_mps[on] <= track["speed_mps"] + 1e-5).all(), (journey.name, "too fast")
            on_track[int(step["track"])].append((journey, alive[on], along_m[on]))
            for switch in railway.track_switches[track["first_switch"] :][: track["switches"]].tolist():
                on_switch[switch].append((int(step["track"]), alive[on]))

    for number, visits in on_track.items():
        track = railway.tracks[number]
        for (one, when, one_m), (other, other_when, other_m) in combinations(visits, 2):
            _, i, j = np.intersect1d(when, other_when, assume_unique=True, return_indices=True)
            if not len(i):
                continue
            names = railway.track_ids[number], one.name, other.name
            assert not track["two_way"], names
            rear_m = np.where(
                one_m[i] > other_m[j], one_m[i] - one.type.length_m, other_m[j] - other.type.length_m
            )
            behind_m = np.minimum(np.minimum(one_m[i], other_m[j]), track["length_m"])
            assert (rear_m > behind_m).all(), names
            if not (track["on_sight"] or track["switches"]):
                shared_m = track["platform_m"] * (1 - 1 / track["berths"])
                assert (rear_m >= track["length_m"] - shared_m - 1e-4).all(), names
    for visits in on_switch.values():
        for (one, when), (other, other_when) in combinations(visits, 2):
            assert one == other or not len(np.intersect1d(when, other_when, assume_unique=True))

"""Runs of the microscopic model with its invariant switched on, and ways to read them."""

from collections import defaultdict

from tests.support.corridor import SPEED_MPS, STEADY_CAR, run

ARMS = {"W": (-200, 0), "E": (200, 0), "N": (0, 200), "S": (0, -200)}


def drive(scenario, **overrides):
    """Every micro federate checks for collisions."""
    for section in scenario["federates"].values():
        section["parameters"] = {"check_collisions": True}
    return run(scenario, **overrides)


def crossroads(flows, lanes=1, major="WE", end_s=600, car=STEADY_CAR, **junction):
    """`flows` has vehicles an hour by origin and destination, as in {"WE": 600}, or the keys of a flow."""
    links = {
        start + to: {
            "from": start,
            "to": to,
            "lanes": lanes,
            "speed": SPEED_MPS,
            "priority": int(arm in major),
        }
        for arm in ARMS
        for start, to in ((arm, "C"), ("C", arm))
    }
    nodes = {arm: {"x": x, "y": y} for arm, (x, y) in ARMS.items()} | {"C": {"x": 0, "y": 0, **junction}}
    demand = {
        name: {"route": [f"{name[0]}C", f"C{name[1]}"], "type": "car", "end": end_s}
        | (flow if isinstance(flow, dict) else {"per_hour": flow})
        for name, flow in flows.items()
    }
    return {
        "network": {"nodes": nodes, "links": links},
        "demand": {"types": {"car": car}, "flows": demand},
        "federates": {"micro": {"implementation": "micro"}},
        "interval": 10,
    }


def trip_times_s(outcome, prefix=""):
    """Of the vehicles that arrived, in the order of their planned departures."""
    trips = outcome.tables["trips"]
    rows = zip(trips["vehicle"], trips["depart_s"], trips["arrival_s"], strict=True)
    return [end - start for name, start, end in rows if name.startswith(prefix) and end is not None]


def samples(outcome):
    """For each vehicle, its (time, link, lane, position, speed) in order."""
    rows, found = outcome.tables["positions"], defaultdict(list)
    columns = [rows[name] for name in ("vehicle", "time_s", "link", "lane", "position_m", "speed_mps")]
    for vehicle, *sample in zip(*columns, strict=True):
        found[vehicle].append(tuple(sample))
    return found

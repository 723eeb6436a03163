"""Straight roads whose traffic theory can predict, and ways to read what happened on them."""

import numpy as np

from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides

LEVELS = ("macro", "meso", "micro")
SPEED_MPS, SPACING_M, TAU_S = 15.0, 7.5, 1.0
LANE_CAPACITY_VPS = 1 / (SPACING_M / SPEED_MPS + TAU_S)
STEADY_CAR = {"length": 5, "min_gap": 2.5, "tau": TAU_S, "sigma": 0, "speed_deviation": 0}


def corridor(lengths_m, lanes=1, owners="macro", steps_s=None, **keys):
    """Links l0, l1... in a row. An owner is a level, followed by digits if there are several of it."""
    count = len(lengths_m)
    lanes = [lanes] * count if isinstance(lanes, int) else lanes
    owners = [owners] * count if isinstance(owners, str) else owners
    ends_m = np.cumsum([0, *lengths_m]).tolist()
    links = {
        f"l{n}": {"from": f"n{n}", "to": f"n{n + 1}", "lanes": lanes[n], "speed": SPEED_MPS, "length": length}
        for n, length in enumerate(lengths_m)
    }
    federates = {
        name: {
            "implementation": name.rstrip("0123456789"),
            "step": (steps_s or {}).get(name, 1),
            "region": {"links": [link for link, owner in zip(links, owners, strict=True) if owner == name]},
        }
        for name in owners
    }
    return {
        "network": {"nodes": {f"n{n}": {"x": x, "y": 0} for n, x in enumerate(ends_m)}, "links": links},
        "demand": {"types": {"car": STEADY_CAR}, "flows": {}},
        "federates": federates,
        "interval": 10,
        **keys,
    }


def with_flow(scenario, rate_vps, end_s, begin_s=0, route=None, **keys):
    """Along the whole corridor, unless there is a route."""
    flows = scenario["demand"]["flows"]
    flows[f"f{len(flows)}"] = {
        "begin": begin_s,
        "end": end_s,
        "period": 1 / rate_vps,
        "type": "car",
        "depart_speed": "desired",
        "route": route or list(scenario["network"]["links"]),
        **keys,
    }
    return scenario


def run(scenario, **overrides):
    return simulate(load(scenario, Overrides(**overrides)))


def passed(outcome, link, begin_s=0, end_s=np.inf, column="entered"):
    rows = outcome.tables["links"]
    return sum(
        count
        for name, time_s, count in zip(rows["link"], rows["begin_s"], rows[column], strict=True)
        if name == link and begin_s <= time_s < end_s
    )


def rate_vps(outcome, link, begin_s, end_s):
    return passed(outcome, link, begin_s, end_s) / (end_s - begin_s)


def held(outcome, link, time_s):
    return passed(outcome, link, end_s=time_s) - passed(outcome, link, end_s=time_s, column="left")


def all_arrived(count):
    return {"loaded": count, "waiting": 0, "running": 0, "arrived": count}

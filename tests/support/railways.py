"""Small railways, and a check of the interlocking that shares nothing with the model."""

from itertools import pairwise

import numpy as np

from fedway.simulation import load
from scenarios.rail import Railway

UNIT = {"length": 100, "speed": 20, "acceleration": 1, "braking": 0.5, "dwell": 30}


def scenario(rail, step=60, **keys):
    return {"rail": rail, "federates": {"meso": {"implementation": "meso-rail", "step": step}}, **keys}


def railway(rail) -> Railway:
    return load(scenario(rail)).railway


def train(name, departure, *tracks, type="unit", **keys):
    """A track is its id, or the keys of its call."""
    calls = [{"track": one} if isinstance(one, str) else dict(one) for one in tracks]
    calls[0]["departure"] = departure
    return {"id": name, "type": type, "calls": calls, **keys}


def line(*trains, blocks=4, **types):
    """A, 4 km of line, and B, all one way at 20 m/s. From rest to rest that takes 240 s."""
    return {
        "types": {"unit": UNIT, **types},
        "tracks": {
            "A": {"from": -200, "to": 0, "speed": 20, "station": "A"},
            "L": {"from": 0, "to": 4000, "speed": 20, "blocks": blocks},
            "B": {"from": 4000, "to": 4200, "speed": 20, "station": "B"},
        },
        "routes": [{"from": "A", "to": "L"}, {"from": "L", "to": "B"}],
        "trains": list(trains),
    }


def single_track(loops, blocks=2, loop_m=300):
    """Stations 0 to loops + 1 on a single line, each with the two-way tracks `Na` and `Nb`."""
    tracks, routes = {}, []
    for number in range(loops + 2):
        x = 3000 * number
        for y, side in enumerate("ab"):
            name = f"{number}{side}"
            tracks[name] = {"from": [x, y], "to": [x + loop_m, y], "two_way": True, "station": f"S{number}"}
            if number > 0:
                routes.append({"from": f"L{number - 1}", "to": name, "switches": [f"w{number}"]})
            if number <= loops:
                routes.append({"from": name, "to": f"L{number}", "switches": [f"e{number}"]})
        if number <= loops:
            tracks[f"L{number}"] = {
                "from": x + loop_m + 50,
                "to": x + 2950,
                "two_way": True,
                "blocks": blocks,
            }
    return {"tracks": tracks, "routes": routes, "types": {"unit": UNIT, "long": {**UNIT, "length": 450}}}


def clashes(railway, passings):
    """The tracks and switches that two trains were on at once."""
    tracks, found = railway.tracks[passings["track"]], []
    row = np.repeat(np.arange(len(tracks)), tracks["switches"])
    within = np.arange(len(row)) - np.searchsorted(row, row)
    switch = railway.track_switches[tracks["first_switch"][row] + within]
    for ids, used, rows in (
        (railway.track_ids, passings["track"], passings),
        (railway.switch_ids, switch, passings[row]),
    ):
        order = np.lexsort((rows["left_s"], rows["entered_s"], used))
        used, rows = used[order], rows[order]
        other = (used[1:] == used[:-1]) & (rows["trip"][1:] != rows["trip"][:-1])
        found += [ids[one] for one in used[1:][other & ~(rows["left_s"][:-1] <= rows["entered_s"][1:])]]
    return found


def ring(blocks, trains):
    """A one-way circle, and trains that each begin on a block of their own and go nearly round."""
    corners = [[1000 * np.cos(a), 1000 * np.sin(a)] for a in np.linspace(0, 2 * np.pi, blocks + 1)]
    return {
        "types": {"unit": UNIT},
        "tracks": {f"R{n}": {"from": a, "to": b} for n, (a, b) in enumerate(pairwise(corners))},
        "routes": [{"from": f"R{n}", "to": f"R{(n + 1) % blocks}"} for n in range(blocks)],
        "trains": [
            train(
                f"t{n}",
                0,
                f"R{n}",
                {"track": f"R{(n + 1) % blocks}", "departure": 600},
                f"R{(n - 1) % blocks}",
            )
            for n in range(trains)
        ],
    }

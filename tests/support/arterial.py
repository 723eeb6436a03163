"""Small road scenarios whose right levels follow from capacity and demand."""

from itertools import pairwise

from fedway.simulation import load
from scenarios.planning.overrides import Overrides
from scenarios.planning.topology import make_plan


def road(lengths_m, per_hour, signal_at=None, lanes=None, speed=13.9, **keys):
    """Links l0, l1, ... in a row. The signal at the end of link `signal_at` passes about 600 an hour."""
    nodes = {f"n{n}": {"x": sum(lengths_m[:n]), "y": 0} for n in range(len(lengths_m) + 1)}
    links = {
        f"l{n}": {
            "from": a,
            "to": b,
            "length": lengths_m[n],
            "speed": speed,
            "lanes": lanes[n] if lanes else 1,
        }
        for n, (a, b) in enumerate(pairwise(nodes))
    }
    if signal_at is not None:
        phases = [{"duration": 20, "green": [f"l{signal_at}"]}, {"duration": 37, "green": []}]
        nodes[f"n{signal_at + 1}"]["signal"] = {"phases": phases}
    flow = {"route": list(links), "end": 900, "per_hour": per_hour, "depart_speed": "max"}
    return {"network": {"nodes": nodes, "links": links}, "demand": {"flows": {"f": flow}}, **keys}


def grid(rows, columns, trips=600, **keys):
    network = {"grid": {"rows": rows, "columns": columns, "spacing": 320}}
    return {"network": network, "demand": {"random_trips": {"r": {"number": trips, "end": 600}}}, **keys}


def planned(source, **overrides):
    """The scenario, its plan, and the federate of each link."""
    scenario = load(source, Overrides(**overrides))
    plan = make_plan(scenario)
    return scenario, plan, {link: name for name, setup in plan.setups.items() for link in setup.links}

"""What the report chooses to draw."""

import numpy as np

from fedway.report.corridors import corridors
from fedway.report.time_distance import Call, diagrams, stops_axis
from fedway.results import metric_labels
from fedway.simulation import load


def calls(**places_m):
    return [
        Call(n, "line", stop, "", at_m, *[60.0 * n] * 4) for n, (stop, at_m) in enumerate(places_m.items())
    ]


def test_a_corridor_leaves_a_roundabout_that_is_busier_than_its_arms():
    places = {"W": (-900, 0), "w": (-15, 0), "s": (0, -15), "e": (15, 0), "n": (0, 15), "E": (900, 0)}
    volumes = {"Ww": 50, "ws": 100, "se": 90, "en": 80, "nw": 80, "eE": 50}
    roads = {
        "nodes": {name: {"x": x, "y": y} for name, (x, y) in places.items()},
        "links": {name: {"from": name[0], "to": name[1]} for name in volumes},
    }
    flows = {"one": {"from": "Ww", "to": "eE", "per_hour": 60, "end": 60}}
    network = load({"network": roads, "demand": {"flows": flows}}).network
    way = corridors(network, np.array([volumes[name] for name in network.link_ids], dtype=float))[0]
    assert [network.link_ids[link] for link in way] == ["Ww", "ws", "se", "eE"]


def test_one_trains_detour_does_not_set_the_distances_of_the_first_diagram():
    trains = {"detour": calls(A=0, B=1000, Branch=3000, C=6000)}
    trains |= {name: calls(A=0, B=1000, C=2000) for name in ("one", "two")}
    first, second = diagrams(trains, {"line": "#000000"}, {}).values()
    assert first["layout"]["yaxis"]["tickvals"] == [0, 1000, 2000]
    assert second["layout"]["yaxis"]["tickvals"] == [0, 1000, 3000, 6000]


def test_labels_of_stops_never_overlap_and_both_ends_keep_theirs():
    axis = stops_axis(calls(A=0, B=100, C=5000, D=9950, E=10_000), {}, 400)
    assert axis["ticktext"] == ["A  0.0", "", "C  5.0", "", "E  10.0"]


def test_headlines_name_our_figures_and_keep_those_of_other_federates():
    figures = {"punctuality": 0.5, "trains_measured": 4, "nox_g": 2.5}
    summary = figures | {"mean_trip_s": None, "metrics": list(figures)}
    assert metric_labels.headlines(summary) == [("Trains on time", "50.0%"), ("nox_g", "2.5")]

"""Signalised grids of 250 m two-lane links with routed trips, as SUMO files."""

import random
import subprocess
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from lxml import etree

from benchmarks.roads.programs import SUMO_BIN

SPACING_M, DURATION_S, SIDE, TRIPS = 250, 7200, 30, 60_000
LARGE_SIDE = 95

Point = tuple[int, int]
Draw = Callable[[random.Random, int], list[Point]]


def write_city(folder: Path, side: int = SIDE, trips: int = TRIPS) -> Path:
    """Traffic over two hours, spread over the whole grid."""
    return _write(folder, side, trips, DURATION_S, _route_anywhere)


def write_centred_city(folder: Path) -> Path:
    """A large city over 40 minutes, with a congested centre and quiet outskirts."""
    return _write(folder, LARGE_SIDE, 45_000, 2400, _route_mostly_central)


def _write(folder: Path, side: int, trips: int, duration_s: float, draw: Draw) -> Path:
    config = folder / "city.sumocfg"
    if config.exists():
        return config
    folder.mkdir(parents=True, exist_ok=True)
    grid = f"--grid --grid.number={side} --grid.length={SPACING_M} --default.lanenumber=2 --no-turnarounds"
    command = [SUMO_BIN / "netgenerate", *grid.split(), "-j", "traffic_light", "-o", folder / "city.net.xml"]
    subprocess.run(command, check=True, capture_output=True)
    names = {
        (round(float(node.get("x")) / SPACING_M), round(float(node.get("y")) / SPACING_M)): node.get("id")
        for _, node in etree.iterparse(folder / "city.net.xml", tag="junction")
        if node.get("type") != "internal"
    }
    chance = random.Random(1)
    with (folder / "city.rou.xml").open("w") as file:
        file.write("<routes>\n")
        for number in range(trips):
            edges = " ".join(names[a] + names[b] for a, b in pairwise(draw(chance, side)))
            start = f'id="{number}" depart="{number * duration_s / trips:.2f}" departLane="best"'
            file.write(f'<vehicle {start}><route edges="{edges}"/></vehicle>\n')
        file.write("</routes>\n")
    files = '<net-file value="city.net.xml"/><route-files value="city.rou.xml"/>'
    config.write_text(f"<configuration><input>{files}</input></configuration>\n")
    return config


def _route_anywhere(chance: random.Random, side: int) -> list[Point]:
    """Between two random junctions of a 30 x 30 window.

    So a larger city has the same trips and as much traffic on a link, and only more of both.
    """
    left, bottom = (chance.randint(0, side - SIDE) for _ in "xy")
    x0, x1, y0, y1 = (chance.randrange(SIDE) for _ in range(4))
    if abs(x1 - x0) + abs(y1 - y0) < 2:
        return _route_anywhere(chance, side)
    return [(left + x, bottom + y) for x, y in _shortest_way(chance, x0, x1, y0, y1)]


def _route_mostly_central(chance: random.Random, side: int) -> list[Point]:
    """Half of the trips have both ends near the centre, normally distributed with a deviation of 750 m."""
    if chance.random() > 1 / 2:
        return _route_anywhere(chance, side)
    x0, x1, y0, y1 = (round(chance.gauss(side // 2, 3)) for _ in range(4))
    if abs(x1 - x0) + abs(y1 - y0) < 2:
        return _route_mostly_central(chance, side)
    return _shortest_way(chance, x0, x1, y0, y1)


def _shortest_way(chance: random.Random, x0: int, x1: int, y0: int, y1: int) -> list[Point]:
    """With up to two turns. Half of the ways are mirrored in the diagonal, so both axes carry alike."""
    turn = chance.randint(min(x0, x1), max(x0, x1))
    points = [(x0, y0)]
    for corner in ((turn, y0), (turn, y1), (x1, y1)):
        while (point := points[-1]) != corner:
            x, y = (at + (to > at) - (to < at) for at, to in zip(point, corner, strict=True))
            points.append((x, y))
    return [(y, x) for x, y in points] if chance.random() < 0.5 else points

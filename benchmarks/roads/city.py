"""A signalised grid of 250 m two-lane links with routed trips over two hours, as SUMO files."""

import random
import subprocess
from itertools import pairwise
from pathlib import Path

from lxml import etree

from benchmarks.roads.programs import SUMO_BIN

SPACING_M, DURATION_S, SIDE, TRIPS = 250, 7200, 30, 60_000

Point = tuple[int, int]


def write_city(folder: Path, side: int = SIDE, trips: int = TRIPS) -> Path:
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
            edges = " ".join(names[a] + names[b] for a, b in pairwise(_route(chance, side)))
            start = f'id="{number}" depart="{number * DURATION_S / trips:.2f}" departLane="best"'
            file.write(f'<vehicle {start}><route edges="{edges}"/></vehicle>\n')
        file.write("</routes>\n")
    files = '<net-file value="city.net.xml"/><route-files value="city.rou.xml"/>'
    config.write_text(f"<configuration><input>{files}</input></configuration>\n")
    return config


def _route(chance: random.Random, side: int) -> list[Point]:
    """A shortest way with up to two turns, between two random junctions of a 30 x 30 window.

    So a larger city has the same trips and as much traffic on a link, and only more of both.
    """
    left, bottom = (chance.randint(0, side - SIDE) for _ in "xy")
    x0, x1, y0, y1 = (chance.randrange(SIDE) for _ in range(4))
    if abs(x1 - x0) + abs(y1 - y0) < 2:
        return _route(chance, side)
    turn = chance.randint(min(x0, x1), max(x0, x1))
    points = [(x0, y0)]
    for corner in ((turn, y0), (turn, y1), (x1, y1)):
        while (point := points[-1]) != corner:
            x, y = (at + (to > at) - (to < at) for at, to in zip(point, corner, strict=True))
            points.append((x, y))
    swap = chance.random() < 0.5
    return [(left + y, bottom + x) if swap else (left + x, bottom + y) for x, y in points]

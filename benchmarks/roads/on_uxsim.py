"""A grid city on UXsim's C++ engine: `python -m benchmarks.roads.on_uxsim CONFIG PLATOON OUTPUT`.

It writes the vehicles that arrived and their mean trip. UXsim has no turning lanes or right of way, so it is
a peer for speed only. It moves platoons: every PLATOON-th trip stands for that many, on its given route.
"""

import sys
from pathlib import Path
from statistics import fmean

import uxsim
from lxml import etree

HALF_CYCLE_S, JAM_SPACING_M, DRAIN_S = 45, 7.5, 3000


def simulate(config: Path, platoon: int) -> tuple[int, float]:
    routes = etree.parse(config.with_name("city.rou.xml")).getroot()
    trips = [(float(one.get("depart")), one[0].get("edges").split()) for one in routes[::platoon]]
    world = uxsim.World(
        cpp=True,
        deltan=platoon,
        tmax=trips[-1][0] + DRAIN_S,
        duo_update_time=1e6,  # the routes are given, so it need not search for others
        vehicle_logging_timestep_interval=-1,
        print_mode=0,
        save_mode=0,
        random_seed=1,
    )
    ends = _add_network(world, config.with_name("city.net.xml"))
    for depart_s, route in trips:
        world.addVehicle(ends[route[0]][0], ends[route[-1]][1], depart_s).enforce_route(route)
    world.exec_simulation()
    trips_s = [vehicle.travel_time for vehicle in world.VEHICLES.values() if vehicle.travel_time > 0]
    return platoon * len(trips_s), fmean(trips_s)


def _add_network(world: uxsim.World, net: Path) -> dict[str, tuple[str, str]]:
    """Returns the two junctions of each link."""
    links, places = {}, {}
    for _, element in etree.iterparse(net, tag=("edge", "junction", "connection")):
        if element.tag == "edge" and element.get("from"):
            links[element.get("id")] = element.get("from"), element.get("to"), element[0].get("speed")
        elif element.tag == "junction" and element.get("type") != "internal":
            places[element.get("id")] = complex(float(element.get("x")), float(element.get("y")))
        element.clear()
    for name, place in places.items():
        world.addNode(name, place.real, place.imag, signal=[HALF_CYCLE_S, HALF_CYCLE_S])
    for name, (start, end, speed_mps) in links.items():
        course = places[end] - places[start]
        world.addLink(
            name,
            start,
            end,
            abs(course),
            free_flow_speed=float(speed_mps),
            jam_density_per_lane=1 / JAM_SPACING_M,
            number_of_lanes=2,
            signal_group=[int(abs(course.real) > abs(course.imag))],
        )
    return {name: (start, end) for name, (start, end, _) in links.items()}


if __name__ == "__main__":
    Path(sys.argv[3]).write_text("{} {}".format(*simulate(Path(sys.argv[1]), int(sys.argv[2]))))

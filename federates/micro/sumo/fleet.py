"""The vehicles that SUMO has been given. It knows each by a serial number, and its route up to the border."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType

from federates.base.road import Driver, RoadFederate, Vehicle
from scenarios.road.demand import Demand
from scenarios.road.network import CLASS_BIT

GHOST_M = 60.0
"""SUMO drives a vehicle this far past the border, so that those behind it still have a leader."""
OBSTACLE, TOTALS = "obstacle", "totals"
_CLASS_NAMES = {bit: name for name, bit in CLASS_BIT.items()}
_PARKING = 1
_TYPE_COLUMNS = {
    "length": "length_m",
    "minGap": "min_gap_m",
    "maxSpeed": "max_speed_mps",
    "desiredMaxSpeed": "max_speed_mps",
    "accel": "accel_mps2",
    "decel": "decel_mps2",
    "emergencyDecel": "emergency_decel_mps2",
    "tau": "tau_s",
    "sigma": "sigma",
}


@dataclass(eq=False, slots=True)
class Visit:
    """One passage of a vehicle through the region."""

    vehicle: Vehicle
    driver: Driver
    number: int
    legs: int  # of its route that lie in the region

    @property
    def name(self) -> str:
        return str(self.number)

    @property
    def leaves(self) -> bool:
        return self.legs < len(self.vehicle.route)


def _type_name(index: int, patient: bool = False) -> str:
    return f"patient{index}" if patient else f"t{index}"


def definitions(demand: Demand) -> Iterator[str]:
    """Each vehicle type, its twin that is never teleported, and the counts for links.csv."""
    names = []
    for index, row in enumerate(demand.types):
        values = " ".join(f'{key}="{row[column]}"' for key, column in _TYPE_COLUMNS.items())
        values += f' vClass="{_CLASS_NAMES[row["vclass"]]}" speedDev="0"'
        names += [_type_name(index), _type_name(index, patient=True)]
        yield f'<vType id="{names[-2]}" {values}/><vType id="{names[-1]}" {values} timeToTeleport="-1"/>'
    yield f'<vType id="{OBSTACLE}" vClass="ignoring" length="0.1" minGap="0" speedDev="0"/>'
    yield f'<edgeData id="{TOTALS}" file="NUL" vTypes="{" ".join(names)}"/>'


class Fleet:
    def __init__(self, sumo: ModuleType, road: RoadFederate, edges: list[str]) -> None:
        self.sumo, self.road, self.edges = sumo, road, edges
        self.visits: dict[str, Visit] = {}
        """This region's vehicles in SUMO, including those that wait for insertion."""
        self.ids: list[str] = []
        self.counters = Counter({"stuck": 0, "emergency_stops": 0})
        self.expected = 0
        """How many SUMO should have, with those that it drives on past a border."""
        self._owned: list[bool] = road.owned.tolist()
        self._length_m: list[float] = road.network.links["length_m"].tolist()
        self._routes: dict[tuple[int, ...], str] = {}

    def visit(self, vehicle: Vehicle, driver: Driver) -> Visit:
        route = vehicle.route
        legs = next((leg for leg, link in enumerate(route) if not self._owned[link]), len(route))
        self.ids.append(vehicle.id)
        return Visit(vehicle, driver, len(self.ids) - 1, legs)

    def route(self, links: tuple[int, ...]) -> str:
        if links not in self._routes:
            self._routes[links] = f"r{len(self._routes)}"
            self.sumo.route.add(self._routes[links], [self.edges[link] for link in links])
        return self._routes[links]

    def set_patient(self, name: str, patient: bool) -> None:
        """Switches a vehicle to its type's never-teleported twin, or back. SUMO redraws its speed factor."""
        visit = self.visits[name]
        self.sumo.vehicle.setType(name, _type_name(visit.vehicle.type, patient))
        self.sumo.vehicle.setSpeedFactor(name, float(visit.driver.speed_factor))

    def add(self, visit: Visit, lane: str, position: str, speed: str, onto: str = "") -> None:
        """SUMO puts it on the road in the first step in which it fits, or at once `onto` a lane."""
        name, links, api = visit.name, tuple(visit.vehicle.route[: visit.legs + 1]), self.sumo.vehicle
        end_m = min(GHOST_M if visit.leaves else visit.driver.arrival_pos_m, self._length_m[links[-1]])
        kind = _type_name(visit.vehicle.type)
        api.add(name, self.route(links), kind, "now", lane, position, speed, "current", f"{end_m:.3f}")
        api.setSpeedFactor(name, float(visit.driver.speed_factor))
        self.visits[name] = visit
        self.expected += 1
        if onto:  # before the stops, or libsumo crashes
            api.moveTo(name, onto, float(position))
        for start_m, end_m, duration_s, until_s, leg, index, parking in visit.driver.stops.tolist():
            if leg < visit.legs:
                edge, until_s = self.edges[links[leg]], until_s if until_s > 0 else -1.0
                try:
                    api.setStop(name, edge, end_m, index, duration_s, _PARKING * parking, start_m, until_s)
                except self.sumo.TraCIException:
                    self.counters["stops_skipped"] += 1

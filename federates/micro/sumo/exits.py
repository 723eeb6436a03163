"""Hands over the vehicles that reach a neighbour's link, as far as it has room.

One that finds none stays ours, and stands on SUMO's copy of that link. The queue forms behind it.
"""

from collections import deque
from collections.abc import Callable
from functools import partial

from federates.base.road import Vehicle
from federates.micro.sumo.fleet import Fleet, Visit

_CREEPING_MPS = 5.0


class Exits:
    """For SUMO's mesoscopic model, whose vehicles cannot be halted: a full exit is closed to all classes."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.sumo, self._room = fleet, fleet.sumo, fleet.road.room
        self._links: list[int] = fleet.road.exits.tolist()
        self._edges = [fleet.edges[link] for link in self._links]
        self._seen: list[tuple[str, ...]] = [()] * len(self._links)
        self._held: dict[int, deque[Visit]] = {}
        self._undo: dict[int, list[Callable[[], None]]] = {}
        self._driving: set[str] = set()  # the held that SUMO still has

    @property
    def held(self) -> int:
        return sum(map(len, self._held.values()))

    def collect(self, now_s: float, step_s: float) -> None:
        """Called after each of SUMO's steps."""
        for link in list(self._held):
            self._release(link, now_s)
        seen = list(map(self.sumo.edge.getLastStepVehicleIDs, self._edges))
        for names, before in zip(seen, self._seen, strict=True):
            if names != before:
                visits = self.fleet.visits
                crossed = [self._crossed(visits.pop(name), now_s, step_s) for name in names if name in visits]
                for visit in sorted(crossed, key=lambda visit: visit.vehicle.entered_s):
                    self._offer(visit, driving=True)
        self._seen = seen

    def passed(self, visit: Visit, now_s: float) -> None:
        """Hands over a vehicle that crossed a whole exit within one step, or was teleported past it."""
        link = visit.vehicle.route[visit.legs]
        speed_mps = self.fleet.road.network.links["speed_mps"][link]
        self._offer(self._onward(visit, now_s, 0, speed_mps), driving=False)

    def vanished(self, name: str) -> None:
        self._driving.discard(name)

    def force(self, name: str, now_s: float) -> bool:
        """Hands over a held vehicle that SUMO has found stuck. Tells whether it was one."""
        for queue in self._held.values() if name in self._driving else ():
            for visit in [visit for visit in queue if visit.name == name]:
                queue.remove(visit)
                self._driving.remove(name)
                visit.vehicle.entered_s = now_s
                self.fleet.road.vehicle_out(visit.vehicle)
                return True
        return False

    def _onward(self, visit: Visit, entered_s: float, lane: int, speed_mps: float) -> Visit:
        came = visit.vehicle
        visit.vehicle = Vehicle(
            came.id, came.type, came.trip, came.route[visit.legs :], entered_s, lane, speed_mps
        )
        return visit

    def _crossed(self, visit: Visit, now_s: float, step_s: float) -> Visit:
        return self._onward(visit, now_s, 0, self.sumo.vehicle.getSpeed(visit.name))

    def _offer(self, visit: Visit, driving: bool) -> None:
        link = visit.vehicle.route[0]
        if link not in self._held and self._room[link] >= 1:
            self._room[link] -= 1
            self.fleet.road.vehicle_out(visit.vehicle)
            return
        if link not in self._held:
            lanes = range(self.fleet.road.network.links["lanes"][link])
            names = [f"{self.fleet.edges[link]}_{lane}" for lane in lanes]
            self._held[link], self._undo[link] = deque(), [self._close(name) for name in names]
        self._held[link].append(visit)
        if driving:
            self._driving.add(visit.name)
            self._halt(visit.name)

    def _release(self, link: int, now_s: float) -> None:
        queue = self._held[link]
        while queue and self._room[link] >= 1:
            visit = queue.popleft()
            self._room[link] -= 1
            if visit.name in self._driving:
                self._driving.remove(visit.name)
                self._resume(visit)
            visit.vehicle.entered_s = now_s
            self.fleet.road.vehicle_out(visit.vehicle)
        if not queue:
            del self._held[link]
            for reopen in self._undo.pop(link):
                reopen()

    def _close(self, lane: str) -> Callable[[], None]:
        """Closes a lane of an exit, and returns the function that reopens it."""
        before = self.sumo.lane.getDisallowed(lane)
        self.sumo.lane.setDisallowed(lane, ["all"])
        return partial(self.sumo.lane.setDisallowed, lane, before)

    def _halt(self, name: str) -> None:
        pass

    def _resume(self, visit: Visit) -> None:
        pass


class LaneExits(Exits):
    """A full exit gets a low speed limit, so that vehicles can halt on it however short it is."""

    def _crossed(self, visit: Visit, now_s: float, step_s: float) -> Visit:
        api, name = self.sumo.vehicle, visit.name
        speed_mps = api.getSpeed(name)
        since_s = min(api.getLanePosition(name) / speed_mps, step_s) if speed_mps > 0 else 0.0
        return self._onward(visit, now_s - since_s, api.getLaneIndex(name), speed_mps)

    def _close(self, lane: str) -> Callable[[], None]:
        before_mps = self.sumo.lane.getMaxSpeed(lane)
        self.sumo.lane.setMaxSpeed(lane, min(before_mps, _CREEPING_MPS))
        return partial(self.sumo.lane.setMaxSpeed, lane, before_mps)

    def _halt(self, name: str) -> None:
        self.sumo.vehicle.setSpeed(name, 0.0)

    def _resume(self, visit: Visit) -> None:
        visit.vehicle.speed_mps = max(self.sumo.vehicle.getSpeed(visit.name), 0.0)
        self.sumo.vehicle.setSpeed(visit.name, -1.0)

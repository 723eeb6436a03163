"""What happens when a vehicle enters a link or leaves it."""

from typing import Any

from federates.kernels import inlined
from federates.meso.road.motion import cruise_mps, drive, reached_mps
from federates.meso.road.queues import push
from federates.meso.road.state import NONE, Event, World
from scenarios.road.network import Rule

_HALT_S = 1.0
"""How long a driver stands at a stop sign."""


@inlined
def count_in(world: World, vehicle: Any, time_s: float) -> None:
    total = world.totals[world.routes[vehicle.leg]]
    total.entered += 1
    total.seconds -= time_s
    vehicle.entered_s, vehicle.landed_s, vehicle.distance_m = time_s, vehicle.ready_s, 0.0


@inlined
def count_out(world: World, vehicle: Any, time_s: float) -> None:
    total = world.totals[world.routes[vehicle.leg]]
    total.left += 1
    total.seconds += time_s
    total.metres += vehicle.distance_m


@inlined
def note(world: World, vehicle: Any, event: Event, time_s: float) -> None:
    tally = world.tally[0]
    row = world.log[tally.logged]
    tally.logged += 1
    row.event, row.time_s, row.link = event, time_s, world.routes[vehicle.leg]
    row.name, row.trip, row.type = vehicle.name, vehicle.trip, vehicle.type
    row.leg, row.last_leg = vehicle.leg, vehicle.last_leg


@inlined
def retire(world: World, number: int, event: Event, now_s: float) -> None:
    """Frees the row of a vehicle that has left its queue for good."""
    tally, vehicle = world.tally[0], world.vehicles[number]
    note(world, vehicle, event, now_s)
    tally.running -= 1
    tally.arrived += event == Event.ARRIVED
    tally.spent_s += now_s
    vehicle.queue, vehicle.behind, tally.free_vehicle = NONE, tally.free_vehicle, number


@inlined
def drive_on(world: World, number: int, index: int, now_s: float) -> None:
    """Sends a vehicle along a lane, from its `position_m`, `ready_s` and `speed_mps`.

    It makes its stops there. If others can pass it at one, it goes to the link's bay first.
    """
    vehicle, lane = world.vehicles[number], world.queues[index]
    driver, road = world.drivers[vehicle.type], world.roads[lane.link]
    top_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
    overtakes = road.overtaking or vehicle.position_m > driver.spacing_m
    while _calls_here(world, vehicle):
        call = world.calls[vehicle.stop]
        vehicle.stop += 1
        _drive_to(vehicle, driver, call.position_m, top_mps, 0.0)
        vehicle.ready_s = max(vehicle.ready_s + call.duration_s, call.until_s)
        if call.parking or road.overtaking:
            index, overtakes = road.bay, True
            break
    if index != road.bay:
        if vehicle.way == NONE:
            _drive_to(vehicle, driver, vehicle.arrival_m, top_mps, top_mps)
            overtakes |= vehicle.arrival_m < road.length_m - driver.spacing_m
        else:
            _approach(world, vehicle, road.length_m, top_mps)
    world.tally[0].moving_until_s = max(world.tally[0].moving_until_s, vehicle.ready_s)
    push(world, index, number, overtakes, now_s)


@inlined
def _calls_here(world: World, vehicle: Any) -> bool:
    """Also drops the stops that lie behind, or that a changed route no longer passes."""
    to_go = vehicle.last_leg - vehicle.leg
    while vehicle.stop < vehicle.end_stop and world.calls[vehicle.stop].to_go >= to_go:
        call = world.calls[vehicle.stop]
        if call.to_go == to_go and call.link == world.routes[vehicle.leg]:
            return True
        vehicle.stop += 1
    return False


@inlined
def _drive_to(vehicle: Any, driver: Any, position_m: float, top_mps: float, to_mps: float) -> None:
    distance_m = max(position_m - vehicle.position_m, 0.0)
    time_s, vehicle.speed_mps = drive(driver, distance_m, vehicle.speed_mps, top_mps, to_mps)
    vehicle.ready_s += time_s
    vehicle.position_m += distance_m
    vehicle.distance_m += distance_m


@inlined
def _approach(world: World, vehicle: Any, length_m: float, top_mps: float) -> None:
    """Drives up to the stop line. Who must give way is ready to stop until the foes come into view."""
    way, driver = world.ways[vehicle.way], world.drivers[vehicle.type]
    limit_mps = way.speed_mps if way.length_m > 0 else world.queues[way.to_lane].speed_mps
    line_mps = cruise_mps(driver, vehicle.speed_factor, limit_mps)
    halts = way.signal == NONE and (way.rule == Rule.STOP or way.rule == Rule.ALL_WAY_STOP)
    if way.signal == NONE and way.pocket == NONE and (way.rule == Rule.MINOR or way.rule == Rule.EQUAL):
        wary_mps = reached_mps(0.0, driver.decel_mps2, way.visibility_m)
        if wary_mps < top_mps:
            _drive_to(vehicle, driver, length_m - way.visibility_m, top_mps, wary_mps)
    _drive_to(vehicle, driver, length_m, top_mps, 0.0 if halts else line_mps)
    if halts:
        vehicle.ready_s += _HALT_S

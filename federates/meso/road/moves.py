"""What happens when a vehicle enters a link or leaves it."""

from federates.kernels import inlined
from federates.meso.road.motion import cruise_mps, drive, reached_mps
from federates.meso.road.queues import push
from federates.meso.road.state import NONE, Driver, Event, QueueIndex, Vehicle, VehicleIndex, World
from scenarios.road.network import Rule

_HALT_S = 1.0
"""How long a driver stands at a stop sign."""


@inlined
def count_in(world: World, vehicle: Vehicle, time_s: float) -> None:
    total = world.totals[world.routes[vehicle.leg]]
    total.entered += 1
    total.seconds -= time_s
    vehicle.entered_s, vehicle.landed_s, vehicle.distance_m = time_s, vehicle.ready_s, 0.0


@inlined
def count_out(world: World, vehicle: Vehicle, time_s: float) -> None:
    total = world.totals[world.routes[vehicle.leg]]
    total.left += 1
    total.seconds += time_s
    total.metres += vehicle.distance_m


@inlined
def log_event(world: World, vehicle: Vehicle, event: Event, time_s: float) -> None:
    scalars = world.scalars[0]
    row = world.log[scalars.logged]
    scalars.logged += 1
    row.event, row.time_s, row.link = event, time_s, world.routes[vehicle.leg]
    row.name, row.trip, row.type = vehicle.name, vehicle.trip, vehicle.type
    row.leg, row.last_leg = vehicle.leg, vehicle.last_leg


@inlined
def retire(world: World, number: VehicleIndex, event: Event, now_s: float) -> None:
    """Frees the row of a vehicle that has left its queue for good."""
    scalars, vehicle = world.scalars[0], world.vehicles[number]
    log_event(world, vehicle, event, now_s)
    scalars.running -= 1
    scalars.arrived += event == Event.ARRIVED
    scalars.spent_s += now_s
    vehicle.queue, vehicle.behind, scalars.free_vehicle = NONE, scalars.free_vehicle, number


@inlined
def drive_on(world: World, number: VehicleIndex, index: QueueIndex, now_s: float) -> None:
    """Sends a vehicle along a lane, from its `position_m`, `ready_s` and `speed_mps`.

    It makes its stops there. If others can pass it at one, it goes to the link's bay first.
    """
    vehicle, lane = world.vehicles[number], world.queues[index]
    driver, road = world.drivers[vehicle.type], world.roads[lane.link]
    top_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
    overtakes = road.overtaking or vehicle.position_m > driver.spacing_m
    while _stops_here(world, vehicle):
        stop = world.stops[vehicle.stop]
        vehicle.stop += 1
        _drive_to(vehicle, driver, stop.position_m, top_mps, 0.0)
        vehicle.ready_s = max(vehicle.ready_s + stop.duration_s, stop.until_s)
        if stop.parking or road.overtaking:
            index, overtakes = road.bay, True
            break
    if index != road.bay:
        if vehicle.connection == NONE:
            _drive_to(vehicle, driver, vehicle.arrival_m, top_mps, top_mps)
            overtakes |= vehicle.arrival_m < road.length_m - driver.spacing_m
        else:
            _approach(world, vehicle, road.length_m, top_mps)
    world.scalars[0].moving_until_s = max(world.scalars[0].moving_until_s, vehicle.ready_s)
    push(world, index, number, overtakes, now_s)


@inlined
def _stops_here(world: World, vehicle: Vehicle) -> bool:
    """Whether the next stop is on this link. It first drops the stops that the route no longer passes."""
    to_go = vehicle.last_leg - vehicle.leg
    while vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].to_go >= to_go:
        stop = world.stops[vehicle.stop]
        if stop.to_go == to_go and stop.link == world.routes[vehicle.leg]:
            return True
        vehicle.stop += 1
    return False


@inlined
def _drive_to(vehicle: Vehicle, driver: Driver, position_m: float, top_mps: float, to_mps: float) -> None:
    distance_m = max(position_m - vehicle.position_m, 0.0)
    time_s, vehicle.speed_mps = drive(driver, distance_m, vehicle.speed_mps, top_mps, to_mps)
    vehicle.ready_s += time_s
    vehicle.position_m += distance_m
    vehicle.distance_m += distance_m


@inlined
def _approach(world: World, vehicle: Vehicle, length_m: float, top_mps: float) -> None:
    """Drives up to the stop line. A driver who must give way slows down until the foes are visible."""
    connection, driver = world.connections[vehicle.connection], world.drivers[vehicle.type]
    limit_mps = (
        connection.speed_mps if connection.length_m > 0 else world.queues[connection.to_lane].speed_mps
    )
    line_mps = cruise_mps(driver, vehicle.speed_factor, limit_mps)
    halts = connection.signal == NONE and (
        connection.rule == Rule.STOP or connection.rule == Rule.ALL_WAY_STOP
    )
    if (
        connection.signal == NONE
        and connection.pocket == NONE
        and (connection.rule == Rule.MINOR or connection.rule == Rule.EQUAL)
    ):
        wary_mps = reached_mps(0.0, driver.decel_mps2, connection.visibility_m)
        if wary_mps < top_mps:
            _drive_to(vehicle, driver, length_m - connection.visibility_m, top_mps, wary_mps)
    _drive_to(vehicle, driver, length_m, top_mps, 0.0 if halts else line_mps)
    if halts:
        vehicle.ready_s += _HALT_S

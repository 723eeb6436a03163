"""One step of the link transmission model.

A link offers what has had the time to reach its end, and takes what its capacity and the gaps that have
travelled back to its start allow. Links are visited in table order, and a short one makes its offers only
after it has taken its inflow. So traffic crosses any number of short links in one step.
"""

from federates.kernels import inner, outer
from federates.macro.road.control import ask_for_green, opening, remember_flow
from federates.macro.road.fluid import come_out, put, round_down, round_up
from federates.macro.road.state import LEAST_SUPPLY, NONE, WORD_BITS, Controls, Flows, Link, Movement
from scenarios.tables import Array

_NEARLY_ALL = 0.99  # shares are rounded down, so a full link takes a little less than its supply
_OFFER, _TAKE, _SETTLE = range(3)  # the sweeps of a step


@inner
def _wake(awake: Array[int], link: int) -> None:
    awake[link // WORD_BITS] |= 1 << (link % WORD_BITS)


@inner
def _next_awake(awake: Array[int], link: int) -> int:
    """The first link after `link` that is awake, or NONE."""
    link += 1
    while link < len(awake) * WORD_BITS:
        bits = awake[link // WORD_BITS] >> (link % WORD_BITS)
        if bits & 1:
            return link
        link += 1 if bits else WORD_BITS - link % WORD_BITS
    return NONE


@inner
def _move(flows: Flows, row: int, amount: float, begin_s: float, end_s: float) -> None:
    """Takes `amount` from the queue of a movement across its junction."""
    movement, tally = flows.movements[row], flows.tally[0]
    before, source, target = movement.passed, movement.from_link, movement.to_link
    movement.flow = amount
    if amount == 0:
        return
    movement.queue -= amount
    movement.passed += amount
    tally.moving = True
    remember_flow(movement, amount, begin_s, end_s)
    if source != NONE:
        flows.links[source].left += amount
        put(flows.lines[2 * source + 1], flows.parcels, amount, begin_s, end_s)
    if target != NONE:
        flows.links[target].entered += amount
        put(flows.lines[2 * target], flows.parcels, amount, begin_s, end_s)

    arrives = target == NONE and flows.links[source].exit == NONE
    if arrives:
        tally.arrived += amount
    if arrives or movement.departures:
        for number in range(int(before + 0.5), int(movement.passed + 0.5)):
            event = flows.events[tally.events]
            event.movement, event.number = row, number
            event.time_s = begin_s + (end_s - begin_s) * (number + 0.5 - before) / amount
            tally.events += 1


@inner
def _sort(flows: Flows, link: Link, step_s: float) -> None:
    """The diverge: traffic joins the queues of its movements in order, until it meets one that is full."""
    limit = min(link.reached, link.sorted + round_up(link.capacity_vps * link.open_share * step_s))
    while link.sorted < limit:
        number = int(link.sorted)
        movement = flows.movements[flows.passages[link.first_passage + number % link.passages]]
        amount = min(min(number + 1.0, limit) - link.sorted, movement.storage - movement.queue)
        if amount <= 0:
            return
        movement.queue += amount
        link.sorted += amount
        flows.tally[0].moving = True


@inner
def _share_lanes(flows: Flows, link: Link, step_s: float) -> None:
    """Cuts the offers of movements that together need more time than their common lanes have."""
    movements, first, last = flows.movements, link.first_movement, link.first_movement + link.movements
    for in_proportion in (False, True):
        for row in range(first, last):
            movements[row].group_load_s = 0.0
        for row in range(first, last):
            movements[movements[row].group].group_load_s += movements[row].offer * movements[row].headway_s
        for row in range(first, last):
            movement = movements[row]
            load_s, time_s = movements[movement.group].group_load_s, movement.group_lanes * step_s
            if movement.offer == 0 or time_s >= _NEARLY_ALL * load_s:
                continue
            if in_proportion:
                movement.offer = round_up(movement.offer * time_s / load_s)
            elif movement.to_link != NONE and flows.links[movement.to_link].full:
                # It will get no more than last time, and must not keep the lanes from the others.
                movement.offer = min(movement.offer, movement.flow)


@inner
def _offer(flows: Flows, controls: Controls, index: int, begin_s: float, end_s: float) -> None:
    link = flows.links[index]
    link.reached = come_out(flows.lines[2 * index], flows.parcels, end_s)
    _sort(flows, link, end_s - begin_s)
    rows = range(link.first_movement, link.first_movement + link.movements)
    offering = 0
    for row in rows:
        movement = flows.movements[row]
        if movement.queue > 0:
            movement.opening = opening(controls, flows.movements, movement, link.closed_lanes, begin_s, end_s)
            movement.offer = min(movement.queue, movement.opening)
            offering += 1
            if movement.queue >= 0.5 or int(movement.passed + movement.queue + 0.5) > movement.passed + 0.5:
                ask_for_green(controls, movement, begin_s)
            if movement.to_link != NONE:
                _wake(flows.awake, movement.to_link)
    if offering > 1:
        _share_lanes(flows, link, end_s - begin_s)


@inner
def _fair_level(flows: Flows, link: Link, supply: float) -> float:
    """The merge: the level at which min(offer, level * opening) over all feeders adds up to the supply."""
    level = 0.0
    while True:
        rest, weight = supply, 0.0
        for place in range(link.first_feeder, link.first_feeder + link.feeders):
            movement = flows.movements[flows.feeders[place]]
            if movement.offer <= level * movement.opening:
                rest -= movement.offer
            else:
                weight += movement.opening
        if weight == 0 or rest / weight <= level:
            return level
        level = rest / weight


@inner
def _unstick(flows: Flows, movement: Movement, amount: float, now_s: float, stuck_s: float) -> float:
    """Raises the flow of a blocked movement to one vehicle, if less than one has left in `stuck_s`."""
    if movement.from_link == NONE or now_s - movement.progress_s < stuck_s:
        return amount
    forced = max(min(movement.queue, 1.0) - amount, 0.0)
    flows.tally[0].stuck += forced
    movement.progress, movement.progress_s = movement.passed + amount + forced, now_s
    return amount + forced


@inner
def _take(flows: Flows, index: int, begin_s: float, end_s: float, stuck_s: float) -> None:
    link, gaps = flows.links[index], flows.lines[2 * index + 1]
    space = come_out(gaps, flows.parcels, end_s) + link.storage - link.entered
    supply = min(space, round_up(link.capacity_vps * (end_s - begin_s))) if space >= LEAST_SUPPLY else 0.0
    places = range(link.first_feeder, link.first_feeder + link.feeders)
    offered = 0.0
    for place in places:
        movement = flows.movements[flows.feeders[place]]
        if movement.from_link == NONE:
            movement.opening = round_up(movement.capacity_vps * (end_s - begin_s))
            movement.offer = min(movement.queue, movement.opening)
        offered += movement.offer
    link.full = offered >= _NEARLY_ALL * supply
    level = _fair_level(flows, link, supply) if offered > supply else 1.0

    for place in places:
        row = flows.feeders[place]
        movement = flows.movements[row]
        if movement.queue == 0:
            continue
        amount = min(movement.offer, round_down(level * movement.opening))
        if movement.never_green or (link.full and movement.opening > 0):
            if not (movement.never_green and flows.links[movement.from_link].closed_lanes):
                amount = _unstick(flows, movement, amount, end_s, stuck_s)
        elif not link.full:
            flows.tally[0].moving = True
        movement.offer = 0.0
        _move(flows, row, amount, begin_s, end_s)


@inner
def _let_out(
    flows: Flows, room: Array[float], index: int, begin_s: float, end_s: float, stuck_s: float
) -> None:
    """Serves the movement that leaves the model, which is the first of its link."""
    link, tally = flows.links[index], flows.tally[0]
    movement = flows.movements[link.first_movement]
    if movement.to_link != NONE or movement.queue == 0:
        return
    amount, movement.offer = movement.offer, 0.0
    if link.exit != NONE:
        if room[link.exit] < amount:
            amount = _unstick(flows, movement, round_down(room[link.exit]), end_s, stuck_s)
        room[link.exit] = max(room[link.exit] - amount, 0.0)
        if amount > 0:
            outflow = flows.outflows[tally.outflows]
            outflow.link, outflow.volume, outflow.held_back = link.exit, amount, amount < movement.queue
            tally.outflows += 1
    _move(flows, link.first_movement, amount, begin_s, end_s)


@inner
def _settle(flows: Flows, index: int, begin_s: float, end_s: float) -> None:
    """Counts what is on a link and before it, and lets it sleep if that is nothing."""
    link, tally = flows.links[index], flows.tally[0]
    link.queued_s += (link.reached - link.left) * (end_s - begin_s)
    for row in range(link.first_movement, link.first_movement + link.movements):
        movement = flows.movements[row]
        if movement.queue == 0 or movement.passed >= movement.progress + 1:
            movement.progress, movement.progress_s = movement.passed, end_s
    running, waiting = link.entered - link.left, 0.0
    for place in range(link.first_feeder, link.first_feeder + link.feeders):
        movement = flows.movements[flows.feeders[place]]
        if movement.departures:
            waiting += movement.queue
        elif movement.from_link == NONE:
            running += movement.queue
    tally.running += running
    tally.waiting += waiting
    if flows.lines[2 * index].held or flows.lines[2 * index + 1].held:
        tally.moving = True
    if running + waiting == 0:
        link.full = False
        flows.awake[index // WORD_BITS] &= ~(1 << (index % WORD_BITS))


@outer
def step(
    flows: Flows, controls: Controls, room: Array[float], begin_s: float, end_s: float, stuck_s: float
) -> None:
    """No longer than the step that the tables were made for. `events` must have a row for each trip end."""
    tally = flows.tally[0]
    tally.waiting, tally.running, tally.outflows, tally.moving = 0.0, 0.0, 0, False
    while tally.released < len(flows.due) and flows.due[tally.released].time_s <= begin_s:
        movement = flows.movements[flows.due[tally.released].movement]
        movement.queue += 1
        _wake(flows.awake, movement.to_link)
        tally.released += 1

    for sweep in (_OFFER, _TAKE, _SETTLE):
        index = _next_awake(flows.awake, NONE)
        while index != NONE:
            if sweep == _TAKE:
                _take(flows, index, begin_s, end_s, stuck_s)
            if sweep == _SETTLE:
                _settle(flows, index, begin_s, end_s)
            elif flows.links[index].short == (sweep == _TAKE):
                _offer(flows, controls, index, begin_s, end_s)
                _let_out(flows, room, index, begin_s, end_s, stuck_s)
            index = _next_awake(flows.awake, index)

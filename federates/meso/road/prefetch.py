"""Asks the processor for the rows that the coming events will need. It changes no result.

An event follows a chain of rows, and in a large network would wait for memory at each. Here each pass goes
one step along all the chains, so the waits overlap.
"""

from collections.abc import Sequence

from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import ir
from numba.core.typing import Signature
from numba.extending import intrinsic, overload

from federates.kernels import inlined
from federates.meso.road.state import NONE, Vehicle, World
from scenarios.tables import Table

_LINE_BYTES = 64


def fetch(table: Table, row: int) -> None:
    """A hint, for which a row outside the table does no harm. Without the compiler it does nothing."""


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: object, table: types.Array, row: types.Integer) -> tuple[Signature, object]:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        address, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        size = context.get_abi_sizeof(context.get_data_type(table.dtype))
        data = context.make_array(table)(context, builder, arguments[0]).data
        index = context.cast(builder, arguments[1], row, types.intp)
        start = builder.bitcast(builder.gep(data, [index]), address)
        hint = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address], hint)
        for offset in (*range(0, size - 1, _LINE_BYTES), size - 1):
            # A read, of data, to be kept in the second-level cache.
            builder.call(function, [builder.gep(start, [word(offset)]), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.void(table, row), generate


@overload(fetch, jit_options={"_nrt": False, "forceinline": True})
def _compiled_fetch(table, row):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda table, row: _prefetch(table, row)


@inlined
def warm_up(world: World) -> None:
    events, queues, vehicles = world.heap[: world.scalars[0].in_heap], world.queues, world.vehicles
    for event in events:
        queue = queues[event.queue]
        fetch(vehicles, queue.head)
        fetch(world.totals, queue.link)
        fetch(world.roads, queue.link)
        fetch(world.gaps, queue.first_gap + queue.oldest_gap)
    for event in events:
        if queues[event.queue].head != NONE:
            vehicle = vehicles[queues[event.queue].head]
            fetch(world.connections, vehicle.connection)
            fetch(world.cleared_s, vehicle.connection)
            fetch(world.routes, vehicle.leg + 1)
            fetch(vehicles, vehicle.behind)
    for step in range(3):
        for event in events:
            head = queues[event.queue].head
            if head != NONE and vehicles[head].connection != NONE:
                _beyond_the_line(world, vehicles[head], step)


@inlined
def _beyond_the_line(world: World, vehicle: Vehicle, step: int) -> None:
    connection, link = world.connections[vehicle.connection], world.routes[vehicle.leg + 1]
    if step == 0:
        fetch(world.signals, connection.signal)
        fetch(world.signal_states, connection.signal)
        fetch(world.roads, link)
        fetch(world.totals, link)
        return
    road = world.roads[link]
    if step == 1:
        fetch(world.turns, road.first_turn)
        fetch(world.turns, road.first_turn + road.turns - 1)
        for lane in range(road.first_lane, road.first_lane + road.lanes):
            fetch(world.queues, lane)
            fetch(world.timers, lane)
        if connection.signal != NONE:
            fetch(world.phases, world.signal_states[connection.signal].phase)
            fetch(world.phases, world.signals[connection.signal].first_phase)
    else:
        if connection.signal != NONE:
            fetch(
                world.lights,
                world.phases[world.signal_states[connection.signal].phase].first_light + connection.light,
            )
        for lane in range(road.first_lane, road.first_lane + road.lanes):
            fetch(world.vehicles, world.queues[lane].tail)
        if vehicle.leg + 1 < vehicle.last_leg:
            onto = world.routes[vehicle.leg + 2]
            fetch(world.roads, onto)
            for turn in world.turns[road.first_turn : road.first_turn + road.turns]:
                if turn.to_link == onto:
                    fetch(world.connections, turn.first_connection)
                    fetch(world.connections, turn.first_connection + turn.connections - 1)

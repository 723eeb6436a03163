"""Asks the processor for a row that a kernel will soon need, so that several waits for memory overlap."""

from collections.abc import Sequence

from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import ir
from numba.core.typing import Signature
from numba.extending import intrinsic, overload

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

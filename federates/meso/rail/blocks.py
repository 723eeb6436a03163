"""Tables packed into blocks of bytes, and the one small value through which compiled code reaches them all.

Numba passes a tuple of arrays by value, seven words an array. With fourteen tables that made each call slow,
and compiling several times slower. So compiled code gets only the blocks' addresses, and `world.trains` finds
its table through the block's header. With the JIT off, the same code gets a tuple of views.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numba
import numpy as np
from numba import extending, types
from numba.core.base import BaseContext
from numba.core.cgutils import ir
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from scenarios.tables import Array, Table, typed

Function = TypeVar("Function", bound=Callable[..., Any])
Contents = Sequence[Mapping[str, np.dtype[np.generic]]]
"""For each block, the names and row types of its tables."""

_WORD = 8


def jitable(function: Function) -> Function:
    """Compiled into the kernels that call it. A kernel would be compiled anew for each constant argument."""
    return extending.register_jitable(_nrt=False, error_model="numpy")(function)


def pack(*tables: Table) -> Table:
    """A header with each table's first byte and its number of rows, and then the tables."""
    room = np.array([-(-table.nbytes // _WORD) * _WORD for table in tables])
    begins = 2 * _WORD * len(tables) + np.cumsum(room) - room
    block = np.zeros(begins[-1] + room[-1], np.uint8)
    block[: begins[0]].view(np.int64)[:] = np.column_stack([begins, list(map(len, tables))]).ravel()
    for number, table in enumerate(tables):
        # Field by field, so that padding stays zero and equal states have equal bytes.
        part = view(block, number, table.dtype)
        for name in table.dtype.names or [...]:
            part[name] = table[name]
    return block


def bounds(block: Table, number: int) -> tuple[int, int]:
    begin, rows = block[2 * _WORD * number : 2 * _WORD * (number + 1)].view(np.int64).tolist()
    return begin, rows


def view(block: Table, number: int, dtype: np.dtype[np.generic]) -> Array[Any]:
    begin, rows = bounds(block, number)
    return typed(block[begin : begin + rows * dtype.itemsize].view(dtype))


class _Addresses(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, contents: Contents) -> None:
        self.blocks = len(contents)
        self.tables = {
            table: (block, number, types.Array(numba.from_dtype(dtype), 1, "C"))
            for block, own in enumerate(contents)
            for number, (table, dtype) in enumerate(own.items())
        }
        super().__init__(name)


@extending.register_model(_Addresses)
class _AddressesModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: DataModelManager, addresses: _Addresses) -> None:
        super().__init__(manager, addresses, [(f"block{n}", types.voidptr) for n in range(addresses.blocks)])


@infer_getattr
class _TableTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Addresses

    def generic_resolve(self, addresses: _Addresses, name: str) -> types.Array | None:
        return addresses.tables[name][2] if name in addresses.tables else None


@extending.lower_getattr_generic(_Addresses)  # type: ignore[untyped-decorator]
def _table(
    context: BaseContext, builder: ir.IRBuilder, addresses: _Addresses, value: ir.Value, name: str
) -> ir.Value:
    block, number, array_type = addresses.tables[name]
    start = builder.extract_value(value, block)
    header = builder.bitcast(start, context.get_value_type(types.CPointer(types.int64)))
    begin, rows = (
        builder.load(builder.gep(header, [context.get_constant(types.intp, 2 * number + n)])) for n in (0, 1)
    )
    array = context.make_array(array_type)(context, builder)
    size = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    data = builder.bitcast(builder.gep(start, [begin]), array.data.type)
    context.populate_array(array, data=data, shape=[rows], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


def compile_as_addresses(unpack: Callable[[Table, Table, Table], object], contents: Contents) -> None:
    """In compiled code, `unpack(*blocks)` is to give their addresses. They hold while the caller has them."""
    addresses = _Addresses(f"{unpack.__module__}.addresses", contents)
    extending.type_callable(unpack)(lambda context: lambda layout, state, log: addresses)

    def gather(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, blocks: Sequence[ir.Value]
    ) -> ir.Value:
        value = context.get_constant_undef(addresses)
        for number, (array_type, block) in enumerate(zip(signature.args, blocks, strict=True)):
            value = builder.insert_value(
                value, context.make_array(array_type)(context, builder, block).data, number
            )
        return value

    extending.lower_builtin(unpack, *[types.Array] * len(contents))(gather)

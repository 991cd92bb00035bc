"""A list whose entries are nested tuples of arrays, floats and None, as one kernel argument.

numba's own typed list takes seconds to compile for such entries, and counts a reference to each of
their dozens of arrays on every look-up. This one keeps the arrays alive in Python, and shows a
kernel where they are: row k of its table of addresses has, for each array of entry k in turn, the
address of its data and then its shape.

numba checks and unpacks every array that Python gives a kernel. A list of one entry spares that.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils, typing
from numba.core.datamodel import models
from numba.extending import NativeValue, intrinsic, register_model, unbox
from numba.np.arrayobj import populate_array

from ato_gym.validation import Array

_BITS_PER_BYTE = 8


class TableList:
    """`length` entries with the types and the nesting of the tuple `like`. All begin as that one.

    A kernel takes the list as an argument, and calls `entry_of(the_list, k)`. An array that is
    contiguous and may be written is held itself, and any other as a copy.
    """

    def __init__(self, like: tuple[Any, ...], length: int = 1) -> None:
        like = _usual(like)
        self._entries, self._layout = [like] * length, _layout_of(like)
        self._addresses = np.tile(_row_of(like), (length, 1))
        self.address = self._addresses.ctypes.data
        self._numba_type_ = _ListType(numba.typeof(like), self._addresses.shape[1])

    def __setitem__(self, place: int, entry: tuple[Any, ...]) -> None:
        entry = _usual(entry)
        if _layout_of(entry) != self._layout:
            raise TypeError("the tables differ from the first ones in their types or dimensions")
        self._entries[place], self._addresses[place] = entry, _row_of(entry)

    def __getstate__(self) -> list[Any]:
        return self._entries  # a copy's arrays have other addresses

    def __setstate__(self, entries: list[Any]) -> None:
        TableList.__init__(self, entries[0], len(entries))
        for place, entry in enumerate(entries):
            self[place] = entry


def _usual(tables: Any) -> Any:
    """With contiguous arrays that may be written. To numba, any other has another type."""
    if isinstance(tables, tuple):
        return tuple(map(_usual, tables))
    is_odd = isinstance(tables, np.ndarray) and not tables.flags.carray
    return tables.copy() if is_odd else tables


def _leaves_of(tables: tuple[Any, ...]) -> Iterator[Any]:
    for each in tables:
        yield from _leaves_of(each) if isinstance(each, tuple) else (each,)


def _layout_of(entry: tuple[Any, ...]) -> list[Any]:
    leaves = _leaves_of(entry)
    return [
        (each.dtype, each.ndim) if isinstance(each, np.ndarray) else type(each) for each in leaves
    ]


def _row_of(entry: tuple[Any, ...]) -> Array:
    """A float stands there as its bits, and None not at all."""
    numbers = []
    for leaf in _leaves_of(entry):
        if isinstance(leaf, np.ndarray):
            numbers += [leaf.ctypes.data, *leaf.shape]
        elif leaf is not None:
            numbers.append(np.float64(leaf).view(np.intp))
    return np.array(numbers, np.intp)


class _ListType(types.Type):
    """To a kernel a list is the address of its table, whose rows have this `width`."""

    def __init__(self, entry: Any, width: int) -> None:
        self.entry, self.width = entry, width
        super().__init__(f"TableList({entry})")


register_model(_ListType)(models.OpaqueModel)


@unbox(_ListType)
def _address_of(kind: Any, listed: Any, unboxing: Any) -> Any:
    number = unboxing.pyapi.object_getattr_string(listed, "address")
    address = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(address)


@intrinsic
def entry_of(typing_context: Any, listed: Any, place: Any) -> Any:
    """In a kernel: entry `place` of a `TableList`. Its arrays count no references."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = builder.bitcast(values[0], cgutils.intp_t.as_pointer())
        row = builder.gep(table, [builder.mul(values[1], cgutils.intp_t(listed.width))])
        numbers = (builder.load(cgutils.gep(builder, row, at)) for at in range(listed.width))

        def read(kind: Any) -> Any:
            if kind == types.none:
                return context.get_dummy_value()
            if kind == types.float64:
                return builder.bitcast(next(numbers), context.get_value_type(kind))
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(each) for each in kind])
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(numbers), array.data.type)
            shape = [next(numbers) for _ in range(kind.ndim)]
            strides = [context.get_constant(types.intp, kind.dtype.bitwidth // _BITS_PER_BYTE)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            populate_array(array, data, shape, strides, strides[-1], meminfo=None)
            return array._getvalue()  # noqa: SLF001 (numba's way to end a structure)

        return read(listed.entry)

    return typing.signature(listed.entry, listed, types.intp), generate


entry_of.source_files = {__file__}  # for the caches of the kernels that call it

"""What the kernel tells the compiler that Python has no words for.

The hints change no result. Each is written here as what it means, and `internals` has a faster form.
"""

import ctypes
from typing import TYPE_CHECKING, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simwds.engine.jit.compiling import IS_COMPILED, USES_INTERNALS, Bits, Untyped, inlined
from simwds.model.description import Array

__all__ = ["CALLBACK", "call_back", "either", "is_set", "out_of_line", "pair_is_less", "prefetch", "rarely"]

Value = TypeVar("Value")
CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_uint64, ctypes.c_int64)

if USES_INTERNALS and not TYPE_CHECKING:
    from simwds.engine.jit.internals import either, is_set, out_of_line, pair_is_less, prefetch, rarely
else:

    @inlined
    def either(condition: bool, yes: Value, no: Value) -> Value:
        """A choice with no branch, for a condition that the processor could not predict."""
        return yes if condition else no

    @inlined
    def pair_is_less(high: int, low: int, other_high: int, other_low: int) -> bool:
        """Compares two pairs of numbers, none of them negative, with no branch."""
        return high < other_high + (low < other_low)

    @inlined
    def rarely(condition: bool) -> bool:
        """The condition is seldom true, so the code that it guards is laid out of the way."""
        return condition

    @inlined
    def is_set(flag: Array) -> bool:
        """Reads its one item afresh each time, since another thread may set it."""
        return flag[0] != 0

    @inlined
    def out_of_line() -> None:
        """Has the function that calls this compiled once, and not into each of its callers."""

    @inlined
    def prefetch(array: Array, index: int) -> None:
        """Starts to bring that item into the cache. An index out of range does no harm."""


if IS_COMPILED and not TYPE_CHECKING:

    @intrinsic
    def call_back(_: Untyped, address: Untyped, first: Untyped, second: Untyped, third: Untyped) -> Untyped:
        """numba could call a ctypes function by itself, but would then not cache the kernel."""

        def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> None:
            function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 3)
            builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

        return types.none(types.int64, types.int64, types.uint64, types.int64), build

else:

    def call_back(address: int, first: int, second: Bits, third: int) -> None:
        """Calls the `CALLBACK` at that address."""
        CALLBACK(address)(int(first), int(second), int(third))

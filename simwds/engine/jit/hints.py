"""What the kernel has to tell the compiler that Python has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def either(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, with no branch, for a condition that the processor could not predict."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    kind = types.unliteral(yes)
    return kind(types.boolean, kind, kind), build


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """The condition, which is seldom true: the code that it guards is laid out of the way."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        expect = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1"
        )
        return builder.call(expect, [arguments[0], bit(0)])

    return types.boolean(types.boolean), build


@intrinsic
def out_of_line(_: Any) -> Any:
    """Has the function that calls this compiled once, and not into each of its callers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def call_back(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    """Calls the C function at that address, which takes three 64-bit integers and returns nothing."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 3)
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.uint64, types.int64), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts to bring that item into the cache. An index out of range does no harm."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, pointer, word = (
            context.make_array(array)(context, builder, arguments[0]).data,
            cgutils.voidptr_t,
            ir.IntType(32),
        )
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.VoidType(), [pointer, *[word] * 3]), "llvm.prefetch.p0"
        )
        builder.call(
            function, [builder.bitcast(builder.gep(data, [arguments[1]]), pointer), word(0), word(3), word(1)]
        )
        return context.get_dummy_value()

    return types.none(array, types.int64), build

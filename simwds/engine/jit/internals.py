"""The reading of a bundle's members, the casts and the hints, by numba's private parts.

It is imported only on the versions of numba that `compiling` lists.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic
from numba.np.numpy_support import as_dtype

Untyped = Any  # one of numba's or llvmlite's own objects, which have no type annotations

WORD = ir.IntType(64)


def read_members_in_place(bundle_type: type, load: Callable[..., Untyped]) -> None:
    """Has each read of a bundle's member written out where it stands, with no function to compile for it."""

    @infer_getattr
    class Members(AttributeTemplate):
        key = bundle_type

        def generic_resolve(self, bundle: Untyped, name: str) -> Untyped:
            return bundle.members[name][0] if name in bundle.members else None

    @lower_getattr_generic(bundle_type)
    def member(context: Untyped, builder: Untyped, bundle: Untyped, words: Untyped, name: str) -> Untyped:
        kind, first = bundle.members[name]
        if not isinstance(kind, types.Array):
            return load(context, builder, words, first, kind)
        data = load(context, builder, words, first, types.CPointer(kind.dtype))
        shape = [load(context, builder, words, first + 1 + axis, types.int64) for axis in range(kind.ndim)]
        item_size = WORD(as_dtype(kind.dtype).itemsize)
        strides = [item_size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        fields = {
            "nitems": reduce(builder.mul, shape),
            "itemsize": item_size,
            "data": data,
            "shape": cgutils.pack_array(builder, shape),
            "strides": cgutils.pack_array(builder, strides),
        }
        model = context.data_model_manager[kind]
        array = model.get_value_type()(None)
        for field, value in fields.items():
            array = builder.insert_value(array, value, model.get_field_position(field))
        return array


def _cast(first_to: Untyped, then_read_as: Untyped) -> Untyped:
    """Written out where it stands. As a function it would be compiled, linked and inlined at every use."""

    @intrinsic
    def cast(_: Untyped, number: Untyped) -> Untyped:
        def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
            value = context.cast(builder, arguments[0], number, first_to)
            return builder.bitcast(value, context.get_value_type(then_read_as))

        return then_read_as(number), build

    return cast


# `compiling` describes these.
bits_of, float_of = _cast(types.float64, types.int64), _cast(types.int64, types.float64)
at, signed = _cast(types.uint64, types.uint64), _cast(types.int64, types.int64)


# The hints, each of which `hints` describes.


@intrinsic
def either(_: Untyped, condition: Untyped, yes: Untyped, no: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    kind = types.unliteral(yes)
    return kind(types.boolean, kind, kind), build


@intrinsic
def pair_is_less(_: Untyped, high: Untyped, low: Untyped, other_high: Untyped, other_low: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        double = ir.IntType(128)
        words = [builder.zext(word, double) for word in arguments]
        one, other = (builder.or_(builder.shl(words[at], double(64)), words[at + 1]) for at in (0, 2))
        return builder.icmp_unsigned("<", one, other)

    return types.boolean(*[types.int64] * 4), build


@intrinsic
def rarely(_: Untyped, condition: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        bit = ir.IntType(1)
        expect = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1"
        )
        return builder.call(expect, [arguments[0], bit(0)])

    return types.boolean(types.boolean), build


@intrinsic
def is_set(_: Untyped, flag: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        return builder.icmp_signed("!=", builder.load_atomic(data, "monotonic", 8), WORD(0))

    return types.boolean(flag), build


@intrinsic
def out_of_line(_: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def prefetch(_: Untyped, array: Untyped, index: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.VoidType(), [pointer, *[word] * 3]), "llvm.prefetch.p0"
        )
        builder.call(
            function, [builder.bitcast(builder.gep(data, [arguments[1]]), pointer), word(0), word(3), word(1)]
        )
        return context.get_dummy_value()

    return types.none(array, types.int64), build

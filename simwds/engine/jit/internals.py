"""All that uses numba's private parts. It makes the kernel faster and quicker to compile, and no more.

It is imported only on the versions of numba that `compiling` lists.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

Untyped = Any  # one of numba's or llvmlite's own objects, which have no type annotations

_WORD = ir.IntType(64)


def njit_entry(function: Callable[..., object], **options: object) -> Untyped:
    """`numba.njit`, with no counting of references."""
    return numba.njit(function, _nrt=False, no_cfunc_wrapper=True, **options)


def njit_inner(function: Callable[..., object], **options: object) -> Untyped:
    """The same, for a function that only compiled code calls."""
    compiled = njit_entry(function, no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **options)
    # numba would compile it again for each constant that it is called with. Inlining folds those anyway.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda given, named: for_types(tuple(map(types.unliteral, given)), named)
    return compiled


class _ForLinkingOnly(codegen.JITCodeLibrary):
    """An inner function is only ever linked into an entry, and is optimised there.

    numba would also optimise it and make machine code of it by itself, with all that it calls, and again
    at each level of calls above it. That is half the time of a compile.
    """

    @property
    def codegen(self) -> Untyped:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> Untyped:
        self.state.library = _ForLinkingOnly(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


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
        item_size = _WORD(as_dtype(kind.dtype).itemsize)
        strides = [item_size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(kind)(context, builder)
        populate_array(array, data, shape, strides, item_size, meminfo=None)
        return array._getvalue()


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
def rarely(_: Untyped, condition: Untyped) -> Untyped:
    def build(context: Untyped, builder: Untyped, signature: Untyped, arguments: Untyped) -> Untyped:
        bit = ir.IntType(1)
        expect = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1"
        )
        return builder.call(expect, [arguments[0], bit(0)])

    return types.boolean(types.boolean), build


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

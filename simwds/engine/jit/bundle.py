"""A dataclass of arrays, records and numbers that compiled code passes about as one pointer.

A tuple would do, but numba hands each of its arrays to every function as seven arguments. That
slows the compile and any call that is not inlined, and keeps fewer values in registers.
"""

import dataclasses
import hashlib
from functools import cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)


@dataclasses.dataclass(frozen=True, eq=False)
class Bundle:
    """Members may also be bundles, or None. Compiled code can change what is in an array or a record."""

    @cached_property
    def _layout(self) -> tuple["BundleType", np.ndarray]:
        members, words = [], []  # type: list[tuple[str, Any, int]], list[int]
        for field in dataclasses.fields(self):
            member = getattr(self, field.name)
            members.append((field.name, numba.typeof(member), len(words)))
            words += _words(member)
        return BundleType(type(self).__name__, tuple(members)), np.array(words, np.uint64)

    @property
    def _numba_type_(self) -> "BundleType":
        return self._layout[0]

    @property
    def address(self) -> int:
        return self._layout[1].ctypes.data


def private(array: np.ndarray) -> np.ndarray:
    """A copy with room on both sides, so that it shares no cache line with another thread's arrays."""
    margin = 128 // array.itemsize + 1
    roomy = np.zeros(len(array) + 2 * margin, array.dtype)
    roomy[margin:-margin] = array
    return roomy[margin:-margin]


def _words(member: Any) -> list[int]:
    if isinstance(member, Bundle):
        return [member.address]
    if isinstance(member, np.ndarray):
        assert member.flags.c_contiguous
        return [member.ctypes.data, *member.shape]
    if isinstance(member, np.void):
        return [member.__array_interface__["data"][0]]
    return [] if member is None else [int.from_bytes(np.array(member).tobytes(), "little")]


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any, int], ...]) -> None:
        self.members = {member: (kind, word) for member, kind, word in members}
        super().__init__(name + hashlib.sha256(str(members).encode()).hexdigest()[:12])


@register_model(BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(BundleType)
def _unbox(_: BundleType, bundle: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(bundle, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Members(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return bundle.members[name][0] if name in bundle.members else None


@lower_getattr_generic(BundleType)
def _member(context: Any, builder: Any, bundle: BundleType, words: Any, name: str) -> Any:
    kind, first = bundle.members[name]

    def load(word: int, llvm_type: Any) -> Any:
        loaded = builder.load(
            builder.bitcast(builder.gep(words, [_WORD(first + word)]), llvm_type.as_pointer())
        )
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store can change it.
        return loaded

    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", load(0, _WORD), _WORD(0))
    if not isinstance(kind, types.Array):
        return load(0, context.get_value_type(kind))
    array, size = (
        context.make_array(kind)(context, builder),
        _WORD(numba.np.numpy_support.as_dtype(kind.dtype).itemsize),
    )
    shape, strides = [load(1 + axis, _WORD) for axis in range(kind.ndim)], [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, load(0, array.data.type), shape, strides, size, meminfo=None)
    return array._getvalue()

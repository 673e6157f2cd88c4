"""A dataclass of arrays, records and numbers that compiled code passes about as one pointer.

A tuple would do, but numba hands each of its arrays to every function as seven arguments, and counts
references to each. That slows the compile and any call that is not inlined.
"""

import dataclasses
import hashlib
from functools import cache, cached_property
from itertools import accumulate

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    NativeValue,
    intrinsic,
    models,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)

from simwds.engine.jit.compiling import USES_INTERNALS, Untyped

_WORD = ir.IntType(64)


@dataclasses.dataclass(frozen=True, eq=False)
class Bundle:
    """Members may also be bundles, or None. Compiled code can change what is in an array or a record."""

    @cached_property
    def layout(self) -> tuple["BundleType", np.ndarray]:
        """Its numba type, and the 64-bit words that compiled code reads its members from."""
        members = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        words = [_words(member) for member in members.values()]
        key = (type(self), *map(_what_types, members.values()))
        if key not in _TYPES:
            places = accumulate(map(len, words), initial=0)
            typed = zip(members, map(numba.typeof, members.values()), places, strict=False)
            _TYPES[key] = BundleType(type(self).__name__, tuple(typed))
        return _TYPES[key], np.array([word for each in words for word in each], np.uint64)

    @property
    def address(self) -> int:
        return self.layout[1].ctypes.data


def private(array: np.ndarray) -> np.ndarray:
    """A copy with room on both sides, so that it shares no cache line with another thread's arrays."""
    margin = 128 // array.itemsize + 1
    roomy = np.zeros(len(array) + 2 * margin, array.dtype)
    copy = roomy[margin:-margin]
    copy.view(np.uint8)[:] = array.view(np.uint8)  # numpy would copy records field by field.
    return copy


_TYPES: dict[tuple, "BundleType"] = {}  # numba takes a millisecond over each kind of record.


def _what_types(member: object) -> object:
    """All that a member's numba type depends on."""
    if isinstance(member, np.ndarray | np.void):
        return type(member), member.dtype, member.dtype.isalignedstruct, member.ndim, member.flags.writeable
    return member.layout[0] if isinstance(member, Bundle) else type(member)


def _words(member: object) -> list[int]:
    if isinstance(member, Bundle):
        return [member.address]
    if isinstance(member, np.ndarray):
        assert member.flags.c_contiguous
        return [member.ctypes.data, *member.shape]
    if isinstance(member, np.void):
        return [member.__array_interface__["data"][0]]
    return [] if member is None else [int.from_bytes(np.array(member).tobytes(), "little")]


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Untyped, int], ...]) -> None:
        self.members = {member: (kind, word) for member, kind, word in members}
        super().__init__(name + hashlib.sha256(str(members).encode()).hexdigest()[:12])
        if not USES_INTERNALS:
            for member in self.members:
                _declare_attribute(member)


@typeof_impl.register(Bundle)
def _typeof(bundle: Bundle, _: Untyped) -> BundleType:
    return bundle.layout[0]


@register_model(BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Untyped, kind: BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(BundleType)
def _unbox(_: BundleType, bundle: Untyped, c: Untyped) -> Untyped:
    address = c.pyapi.object_getattr_string(bundle, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _load(context: Untyped, builder: Untyped, words: Untyped, word: int, kind: Untyped) -> Untyped:
    """Emits the code that reads one of a bundle's words as a value of that numba type."""
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", _load(context, builder, words, word, types.int64), _WORD(0))
    pointer = builder.bitcast(builder.gep(words, [_WORD(word)]), context.get_value_type(kind).as_pointer())
    loaded = builder.load(pointer)
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # No store can change it.
    return loaded


def _reader(word: int, kind: Untyped) -> Untyped:
    """A function with which compiled code reads that word of a bundle."""

    @intrinsic
    def read(_: Untyped, bundle: BundleType) -> Untyped:
        return kind(bundle), lambda context, builder, _, given: _load(context, builder, given[0], word, kind)

    return read


@cache
def _declare_attribute(name: str) -> None:
    """Lets compiled code read the members of that name, by numba's public means."""

    @overload_attribute(BundleType, name, jit_options={"forceinline": True})
    def member(bundle):  # type: ignore[no-untyped-def]  # numba wants the lambdas' very signature.
        kind, first = bundle.members[name]
        if not isinstance(kind, types.Array):
            read = _reader(first, kind)
            return lambda bundle: read(bundle)
        data = _reader(first, types.CPointer(kind.dtype))
        shape = _reader(first + 1, types.UniTuple(types.int64, kind.ndim))
        return lambda bundle: numba.carray(data(bundle), shape(bundle))


if USES_INTERNALS:
    from simwds.engine.jit.internals import read_members_in_place

    read_members_in_place(BundleType, _load)

"""The decorators that compile the engine, and the few types and casts that compiled code needs.

Counting references makes passing arrays between compiled functions up to 30 times slower. So nothing compiled
allocates or raises: Python makes the arrays, and the kernel returns a status.
"""

import hashlib
import logging
import secrets
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from numba.core import event

from simwds.engine.jit.uncompiled import in_plain_python
from simwds.model.collection import no_garbage_collection

Function = TypeVar("Function", bound=Callable[..., object])
Record = Any  # one item of a structured array, whose fields compiled code reads as attributes
Bits = Any  # a uint64 whose arithmetic wraps round: a key, or a draw's random bits
Integer = Any  # of any width, signed or not
Untyped = Any  # one of numba's or llvmlite's own objects, which have no type annotations

# Add a version only after the tests and the benchmarks have passed with it here.
KNOWN_VERSIONS = ("0.68",)
IS_COMPILED = not numba.config.DISABLE_JIT
USES_INTERNALS = IS_COMPILED and ".".join(numba.__version__.split(".")[:2]) in KNOWN_VERSIONS

if USES_INTERNALS:
    from simwds.engine.jit.pipeline import enable_caching, njit_entry, njit_inner
else:
    njit_entry = njit_inner = numba.njit

    def enable_caching(compiled: Untyped) -> None:
        compiled.enable_caching()


_ENGINE = Path(__file__).parents[1]
_NEVER_COMPILED = ("estimation", "processes", "running")
_SOURCES_HASH = hashlib.sha256(
    b"".join(
        path.read_bytes() for path in sorted(_ENGINE.rglob("*.py")) if path.parent.name not in _NEVER_COMPILED
    )
).hexdigest()[:16]


def inlined(function: Function) -> Function:
    """For compiled code to call. Python cannot."""
    return njit_inner(function, forceinline=True, error_model="numpy")


def called(function: Function) -> Function:
    """Like `inlined`, for a function that begins with `out_of_line()`."""
    return njit_inner(function, forceinline=False, error_model="numpy")


def entry(function: Function) -> Function:
    """For Python to call, from any thread."""
    if not IS_COMPILED:
        return in_plain_python(function)
    # numba's cache misses changes in other files, but it names its files after the function.
    function.__qualname__ += f"_{_SOURCES_HASH}"
    compiled = njit_entry(function, nogil=True, error_model="numpy")
    meanwhile = ExitStack()  # numba compiles one entry at a time.
    _when_compiling(compiled, lambda: meanwhile.enter_context(no_garbage_collection()), meanwhile.close)
    # Nor does the cache tell code that checks bounds from code that does not.
    if not numba.config.BOUNDSCHECK:
        with suppress(RuntimeError):  # It is raised if no folder for the cache can be written to.
            enable_caching(compiled)
            _name_cache_files_apart(compiled)
            _when_compiling(compiled, lambda: _remove_older_caches(compiled))
    return compiled


def announce(compiled: Callable[..., object], what: str = "the simulation kernel") -> None:
    """Logs a message whenever that entry is compiled and not loaded from the cache."""
    message = f"Compiling {what}. This takes some seconds, once for each kind of scenario."
    _when_compiling(compiled, lambda: logging.getLogger("simwds").warning(message))


def _when_compiling(
    compiled: Untyped, at_start: Callable[[], object], at_end: Callable[[], object] = lambda: None
) -> None:
    class Listener(event.Listener):
        def on_start(self, compiling: Untyped) -> None:
            if compiling.data["dispatcher"] is compiled:
                at_start()

        def on_end(self, compiling: Untyped) -> None:
            if compiling.data["dispatcher"] is compiled:
                at_end()

    event.register("numba:compile", Listener())


def _name_cache_files_apart(compiled: Untyped) -> None:
    """numba numbers them without a lock, so two processes that compile at once can take the same number.

    Its index then leads one kind of scenario to the code of another, in every later run. With names that
    never meet, the worst is that the index loses an entry, which is compiled again.
    """
    name = f"{compiled.py_func.__name__}_{_SOURCES_HASH}"
    with suppress(AttributeError):  # There is no public way, so this is tried on any version.
        compiled._cache._cache_file._data_name = lambda *_: f"{name}.{secrets.token_hex(8)}.nbc"


def _remove_older_caches(compiled: Untyped) -> None:
    """numba keeps a cache folder for each folder of sources, so every cache file in it is one of ours."""
    with suppress(OSError, AttributeError):  # `stats` is undocumented, and a file left behind does no harm.
        for path in Path(compiled.stats.cache_path).glob("*.nb[ic]"):
            if _SOURCES_HASH not in path.name:
                path.unlink(missing_ok=True)


def record(**fields: str | np.dtype) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


if USES_INTERNALS and not TYPE_CHECKING:
    from simwds.engine.jit.internals import at, bits_of, float_of, signed
else:

    @inlined
    def bits_of(number: float) -> Integer:
        """A float's bits. For floats of 0 or more they are in the same order as the floats."""
        return np.float64(number).view(np.int64)

    @inlined
    def float_of(bits: int) -> float:
        return np.int64(bits).view(np.float64)

    @inlined
    def at(index: Integer) -> Integer:
        """An index that is known not to be negative, which spares numba's test for wrapping round."""
        return np.uint64(index)

    @inlined
    def signed(number: Integer) -> Integer:
        """Any integer as an int64, so that what it is passed to is compiled only once."""
        return np.int64(number)

"""How numba compiles the engine, so that small functions cost nothing.

Reference counting is what makes passing arrays between compiled functions slow: 30 times slower, here.
So nothing compiled allocates or raises. Python makes the arrays, and the kernel returns a status.
"""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import codegen, compiler, event

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one item of a structured array, whose fields compiled code reads as attributes
Bits = Any  # a uint64 whose arithmetic wraps round: a key, or a draw's random bits


class _ForLinkingOnly(codegen.JITCodeLibrary):
    """An inner function is only ever linked into an entry, and is optimised there.

    numba would also optimise it and make machine code of it by itself, with all that it calls, and again
    at each level of calls above it. That is half the time of a compile.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _ForLinkingOnly(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _InnerCompiler}

_ENGINE = Path(__file__).parents[1]
_NEVER_COMPILED = ("estimation", "processes", "running")
SOURCES = hashlib.sha256(
    b"".join(
        path.read_bytes() for path in sorted(_ENGINE.rglob("*.py")) if path.parent.name not in _NEVER_COMPILED
    )
).hexdigest()
"""numba's cache misses changes in other files. So this hash is in the name of each entry's cache files."""


def _inner(function: Any, forceinline: bool) -> Any:
    """numba would compile it again for each constant that it is called with. Inlining sees to those."""
    compiled = numba.njit(forceinline=forceinline, **_INNER)(function)
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda given, named: for_types(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


def inlined(function: Function) -> Function:
    """For compiled code to call. Python cannot."""
    return _inner(function, forceinline=True)


def called(function: Function) -> Function:
    """Like `inlined`, for a function that begins with `out_of_line()`."""
    return _inner(function, forceinline=False)


def entry(function: Function) -> Function:
    """For Python to call, from any thread."""
    # numba names its cache files after the function. An older version's may hold types that no longer load.
    function.__qualname__ += f"_{SOURCES[:16]}"
    try:
        return numba.njit(nogil=True, cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
        return numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def announce(function: Any, message: str) -> None:
    """Logs the message whenever that entry is compiled and not loaded from the cache."""

    class Announcer(event.Listener):
        def on_start(self, compiling: Any) -> None:
            if compiling.data["dispatcher"] is function:
                logging.getLogger("simwds").warning(message)

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


@inlined
def bits_of(number: float) -> int:
    """A float's bits. For floats of 0 or more they are in the same order as the floats."""
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@inlined
def float_of(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def at(index: Any) -> Any:
    """An index that is known not to be negative, which spares numba's test for wrapping round."""
    return np.uint64(index)


@inlined
def signed(number: Any) -> Any:
    """Any integer as an int64, so that what it is passed to is compiled only once."""
    return np.int64(number)

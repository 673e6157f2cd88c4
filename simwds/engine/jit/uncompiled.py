"""Runs the kernel as plain Python, for a debugger, when `NUMBA_DISABLE_JIT=1`.

An entry's arguments are wrapped so that they behave as they do in compiled code: a record's fields are
attributes, narrow integers widen as they are read, a uint64 wraps round, and 1.0 / 0.0 is infinite.
"""

import dataclasses
from collections.abc import Callable, Iterator
from functools import wraps
from types import SimpleNamespace
from typing import TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])


def in_plain_python(function: Function) -> Function:
    @wraps(function)
    def run(*arguments: object) -> object:
        with np.errstate(all="ignore"):
            return _returned(function(*map(_as_compiled, arguments)))

    return cast(Function, run)


def _as_compiled(value: object) -> object:
    if isinstance(value, np.void):
        return _Record(value)
    if isinstance(value, np.integer):
        return value if isinstance(value, np.uint64) else int(value)
    if isinstance(value, float):
        return np.float64(value)
    if isinstance(value, np.bool):
        return bool(value)
    if isinstance(value, np.ndarray):
        return _Array(value)
    if hasattr(value, "_fields"):  # a named tuple
        return SimpleNamespace(**{name: _as_compiled(getattr(value, name)) for name in value._fields})
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return SimpleNamespace(**{name: _as_compiled(getattr(value, name)) for name in names})
    return value


def _returned(value: object) -> object:
    """Compiled code returns Python's own numbers."""
    if isinstance(value, tuple):
        return tuple(map(_returned, value))
    return value.item() if isinstance(value, np.generic) else value


class _Record:
    _item: np.void

    def __init__(self, item: np.void) -> None:
        object.__setattr__(self, "_item", item)

    def __dir__(self) -> tuple[str, ...]:
        return self._item.dtype.names or ()

    def __getattr__(self, name: str) -> object:
        try:
            return _as_compiled(self._item[name])
        except ValueError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: float) -> None:
        self._item[name] = value

    def __repr__(self) -> str:
        return f"({', '.join(f'{name}={getattr(self, name)}' for name in dir(self))})"


class _Array:
    def __init__(self, items: np.ndarray) -> None:
        self.items = items
        self.shape = items.shape

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[object]:
        return map(_as_compiled, self.items)

    def __getitem__(self, index: int | tuple[int, ...]) -> object:
        return _as_compiled(self.items[index])

    def __setitem__(self, index: int | tuple[int, ...], value: float) -> None:
        self.items[index] = value

    def __repr__(self) -> str:
        return repr(self.items)

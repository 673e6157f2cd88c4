"""The kernel's state as bytes, from which the same code can go on in another process."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from simwds.engine.jit.bundle import Bundle
from simwds.engine.kernel.state.run import Run
from simwds.engine.legs import State
from simwds.model.description import Array

# Every other member is saved, so a new one needs no entry. These are large, or are no part of a history.
NOT_SAVED = {"pieces", "truth", "store", "log", "stop"}


def state_of(run: Run) -> State:
    return {name: np.frombuffer(member.tobytes(), np.uint8) for name, member in _members(run)}


def restore(run: Run, state: State) -> None:
    for name, member in _members(run):
        saved = state[name].view(member.dtype).reshape(member.shape)
        if isinstance(member, np.void):
            for field in member.dtype.names or ():
                member[field] = saved[field]
        elif saved.tobytes() != member.tobytes():  # What never changes may be shared with other threads.
            member[...] = saved


def _members(bundle: Bundle, prefix: str = "") -> Iterator[tuple[str, Array | np.void]]:
    for name in (field.name for field in fields(bundle) if field.name not in NOT_SAVED):
        member = getattr(bundle, name)
        if isinstance(member, Bundle):
            yield from _members(member, f"{prefix}{name}.")
        elif isinstance(member, np.ndarray | np.void):
            yield prefix + name, member

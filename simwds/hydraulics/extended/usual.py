"""One replication's undisturbed run, which follows its changes of state and has nothing shut."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.extended.stepper import State, Step
from simwds.hydraulics.extended.undisturbed import Run, Undisturbed
from simwds.model.description import Array


class Piece(NamedTuple):
    """After a change of state, a run of its own holds until it has joined that state's undisturbed one."""

    begins: int
    state: Undisturbed  # under the operation state that is in force
    run: Run
    shift: int = 0  # by which the replication's time is ahead of the run's


class Usual:
    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        self._begins = [piece.begins for piece in pieces]
        self._ends = [*self._begins[1:], np.inf]
        self.ever_out: Array = np.logical_or.reduce([piece.run.ever_out for piece in pieces])  # by node
        self.ever_out_key = self.ever_out.tobytes()
        self.is_ever_short = any(piece.run.is_ever_short for piece in pieces)

    def held_in(self, piece: Piece) -> "Usual":
        """As if that piece lasted for ever. Who is ever out stays as it is."""
        held = copy(self)
        held._pieces, held._begins, held._ends = [piece], [0], [np.inf]
        return held

    def piece_at(self, time: float) -> tuple[Piece, float]:
        """With the time at which it ends."""
        index = bisect_right(self._begins, time) - 1
        return self._pieces[index], self._ends[index]

    def state_at(self, time: int) -> State:
        piece, _ = self.piece_at(time)
        return piece.run.state_at(time - piece.shift)._replace(time=time)

    def short_between(self, begins: int, ends: int) -> list[Step]:
        """Its steps between those times. There are none if it never has anyone short."""
        return list(self._between(begins, ends)) if self.is_ever_short else []

    def _between(self, begins: int, ends: int) -> Iterator[Step]:
        while begins < ends:
            piece, piece_ends = self.piece_at(begins)
            stop, shift = int(min(ends, piece_ends)), piece.shift
            for step in piece.run.between(begins - shift, stop - shift):
                yield step._replace(begins=step.begins + shift, ends=step.ends + shift) if shift else step
            begins = stop

    def supplied_by(self, times: Sequence[float]) -> Array:
        before = [0.0]
        for piece, ends in zip(self._pieces, self._begins[1:], strict=False):
            before.append(before[-1] + _supplied_in(piece, ends))
        indexes = [bisect_right(self._begins, time) - 1 for time in times]
        each = zip(indexes, times, strict=True)
        return np.array([before[index] + _supplied_in(self._pieces[index], time) for index, time in each])


def _supplied_in(piece: Piece, until: float) -> float:
    return piece.run.supplied_by(until - piece.shift) - piece.run.supplied_by(piece.begins - piece.shift)

"""What the engine and a run through the day tell each other: a history of outages, and what they lose."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from simwds.model.description import Array

SPELL = np.dtype([("consumer", "i8"), ("begins", "f8"), ("ends", "f8"), ("sign", "f8")])
NO_SPELLS = np.zeros(0, SPELL)
VOLUME, UNSOLVED_TIME, UNSOLVED_VOLUME = range(3)

Watch = Callable[[], None]
"""It is called often, and raises to stop the work."""


class Outage(NamedTuple):
    begins: float
    ends: float  # at the horizon at the latest
    shut: frozenset[int]  # segments


class Change(NamedTuple):
    time: float
    demand: float  # the factor of the operation state that begins


class Loss(NamedTuple):
    """Of a disturbed run, less the undisturbed one. Times count from its start, and volumes are in m³."""

    times: Array
    totals: Array  # [VOLUME, UNSOLVED_TIME or UNSOLVED_VOLUME; time]: up to then
    out: Array  # consumers' spells, with the sign −1 for those of the undisturbed run
    counted: Array  # the spells that count for a consumer's reliability
    down: Array  # the system's spells
    emptied: tuple[tuple[float, int], ...] = ()  # when tanks ran dry, each with its node

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(part.nbytes for part in (self.times, self.totals, self.out, self.counted, self.down))


NO_LOSS = Loss(np.zeros(1), np.zeros((3, 1)), NO_SPELLS, NO_SPELLS, NO_SPELLS)


class Episode(NamedTuple):
    """Outages that bear on each other, and the recovery after them. No loss counts past its end."""

    begins: float
    ends: float
    loss: Loss
    outages: range


class Days(Protocol):
    """One replication's days, under its operation states."""

    def supplied_by(self, times: Sequence[float]) -> Array:
        """The volume that the undisturbed run has supplied by each time."""

    def episodes(self, outages: Sequence[Outage]) -> Iterator[Episode]:
        """`outages` are in the order of their beginnings."""


class Replays(Protocol):
    """What the engine is handed under `service: extended`, so that it need not know EPANET."""

    def days(self, changes: Sequence[Change], watch: Watch) -> Days:
        """The first change is at time 0."""

    @property
    def notes(self) -> list[str]: ...

"""Tables that turn a cumulative hazard into a time, for any law, faster than a logarithm.

A table has 16 cells to each doubling of the hazard, so the bits of the hazard say which cell it is in.
A cell holds a polynomial. Each is checked against the law as it is built, and a cell that fails, as it
will at a step or a gap, is split into pieces until they pass.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from simwds.engine.jit.compiling import Record, record
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.laws import Exponential, Fixed, Gamma, Law, Lognormal, Pareto, Weibull

DEGREE = 5
ACCURACY = 1e-9  # relative, in the time or else in the hazard
CELL_SHIFT = 48  # of a float's bits, which leaves the exponent and 4 bits more
LEAST_HAZARD = 2.0**-44
FIRST_CELL = int(np.float64(LEAST_HAZARD).view(np.int64)) >> CELL_SHIFT
MOST_HAZARD, MOST_HAZARD_OF_A_LIFE = 2.0**6, 2.0**36  # Age and few elements take a life far into its tail.
MANY_ELEMENTS, FEW_ELEMENTS = 2.0**20, 2.0**-20  # Past these, a life needs a table of its own range.
LEAST_TIME = 1e-250  # × the hazard. It stands for what would underflow, so that a time above 0 stays so.
MOST_EXTRA_PIECES = 30_000
MOST_TABLES = 3000
TABLES_KEPT = 1024  # of some 70 kB each. The runs of a study in doubt ask for the same ones in turn.
CHANCE_BITS = 44

# A split cell's pieces are the `count` that begin `first` places after it.
PIECE = record(start="f8", c0="f8", c1="f8", c2="f8", c3="f8", c4="f8", c5="f8", first="i4", count="i4")
# With no table, a time is `offset + scale × hazard`. `longest` is the time at `most_hazard`.
SAMPLER = record(table="i8", offset="f8", scale="f8", most_hazard="f8", longest="f8")

_NODES = (1 - np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
_CHECKS = np.array([1e-4, 0.25, 0.5, 0.75, 1 - 1e-4])
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))


class Tables:
    """The tables of one plan, end to end. Laws that differ only in scale share one."""

    def __init__(self) -> None:
        self._tables = [np.zeros(1, PIECE)]
        self._starts: dict[tuple[Law, float, float], int] = {}
        self.samplers: dict[Law, Record] = {}  # of every law but lives

    def sampler(self, law: Law) -> Record:
        if law not in self.samplers:
            self.samplers[law] = np.array([self._fields(law, MOST_HAZARD, 1.0)], SAMPLER)[0]
        return self.samplers[law]

    def life_sampler(self, law: Law, hazard_unit: float = 1.0) -> Record:
        """It reaches far into the tail, and takes the cumulative hazard in multiples of `hazard_unit`."""
        return np.array([self._fields(law, MOST_HAZARD_OF_A_LIFE, hazard_unit)], SAMPLER)[0]

    def _fields(
        self, law: Law, most_hazard: float, hazard_unit: float
    ) -> tuple[int, float, float, float, float]:
        if isinstance(law, Fixed):
            return 0, law.value, 0.0, math.inf, law.value
        if isinstance(law, Exponential):
            return 0, 0.0, law.scale * hazard_unit, math.inf, math.inf
        shape, scale = shape_of(law)
        key = (shape, most_hazard, hazard_unit)
        table, longest = _table(*key)
        if key not in self._starts:
            self._starts[key] = sum(map(len, self._tables))
            self._tables.append(table)
        return self._starts[key], 0.0, scale, np.nextafter(most_hazard, 0), scale * longest

    def pieces(self) -> Array:
        return np.concatenate(self._tables, dtype=PIECE)


def shape_of(law: Law) -> tuple[Law, float]:
    """The law that a table is made for, and the scale by which its times are multiplied."""
    if isinstance(law, Weibull | Gamma | Lognormal | Pareto):
        return dataclasses.replace(law, scale=1.0), law.scale
    return law, 1.0


def hazard_unit_for(elements: Array) -> float:
    """A life ends when one element's hazard is near 1 / elements, which has to lie well within its table."""
    most = elements.max(initial=0.0)
    return 1.0 if most == 0 or FEW_ELEMENTS <= most <= MANY_ELEMENTS else 2.0 ** -round(math.log2(most))


def negligible_time(law: Law, hazard_unit: float = 1.0) -> float:
    """Below this, a table's times need not be accurate."""
    usual_hazard = min(5.0 * hazard_unit, law.tail_index)  # A power law soon leaves its usual times behind.
    return 1e-12 * min(law.mean, float(law.age_at(np.float64(usual_hazard))))


@lru_cache(TABLES_KEPT)
def _table(law: Law, most_hazard: float, hazard_unit: float) -> tuple[Array, float]:
    """The cells and then the pieces of split cells; and a time just short of the longest that they give."""
    last_cell = int(np.float64(most_hazard).view(np.int64)) >> CELL_SHIFT
    edges = (np.arange(FIRST_CELL, last_cell + 1) << CELL_SHIFT).view(float)
    corners = np.array(law.corners)
    bends = np.concatenate([law.hazard(corners), law.hazard(np.nextafter(corners, 0))]) / hazard_unit
    pieces = _pieces(law, hazard_unit, np.union1d(edges, bends[(bends > edges[0]) & (bends < edges[-1])]))
    firsts = np.searchsorted(pieces["start"], edges)
    counts, cells = np.diff(firsts), pieces[firsts[:-1]]
    extra = np.where(counts > 1, counts, 0)
    cells["count"] = extra
    cells["first"] = len(cells) + np.cumsum(extra) - extra - np.arange(len(cells))
    table = np.concatenate([cells, pieces[np.repeat(counts > 1, counts)]], dtype=PIECE)
    return table, float(pieces["c0"][-1]) * (1 - 1e-8)


def _pieces(law: Law, hazard_unit: float, edges: Array) -> Array:
    def time_at(hazard: Array) -> Array:
        least = np.where(hazard * hazard_unit > law.hazard(0.0), LEAST_TIME * hazard, 0.0)
        return np.clip(law.age_at(hazard * hazard_unit), least, 1e100)

    negligible = negligible_time(law, hazard_unit)
    # Under a power law, times grow so fast with the hazard that rough cells would show in an old life.
    rough_from = math.inf if isinstance(law, Pareto) else 1.0
    starts, ends, found = edges[:-1], edges[1:], []
    while len(starts):
        pieces, passed = _fit(time_at, starts, ends, negligible, rough_from)
        found.append(pieces[passed])
        quarters = np.linspace(starts[~passed], ends[~passed], 5, axis=1)
        starts, ends = quarters[:, :-1].ravel(), quarters[:, 1:].ravel()
        if len(starts) + sum(map(len, found)) > 2 * len(edges) + MOST_EXTRA_PIECES:
            raise InputError(
                f"the law ({law}) is too rough to draw from", "Use a smoother law, or fewer values."
            )
    pieces = np.concatenate(found, dtype=PIECE)
    return pieces[np.argsort(pieces["start"])]


@np.errstate(all="ignore")
def _fit(
    time_at: Callable[[Array], Array], starts: Array, ends: Array, negligible: float, rough_from: float
) -> tuple[Array, Array]:
    """A polynomial in (hazard − start) for each span, and whether it passed its check."""
    widths = (ends - starts)[:, None]
    times = time_at(starts[:, None] + widths * np.append(_NODES, _CHECKS))
    at_nodes, at_checks = times[:, : DEGREE + 1], times[:, DEGREE + 1 :]
    # Differences from the first node leave a step of the law exactly flat.
    coefficients = (at_nodes - at_nodes[:, :1]) @ _FIT.T
    coefficients[:, 0] += at_nodes[:, 0]
    error = np.abs(coefficients @ np.vander(_CHECKS, DEGREE + 1, increasing=True).T - at_checks).max(axis=1)
    least, rise = at_checks[:, 0], at_checks[:, -1] - at_checks[:, 0]
    fits = error <= ACCURACY * least + np.minimum(negligible, least / 100)
    # A law may be known only roughly far out in its tail. There, it is enough to misplace next to no chance.
    chance = widths[:, 0] * np.exp(-starts)
    fits |= (starts > rough_from) & (error <= 0.01 * rise) & (error * chance <= 1e-11 * rise)
    narrow = widths[:, 0] <= np.maximum(ACCURACY * starts, 1e-14)
    remote = (starts > rough_from) & (chance <= 1e-11) & (widths[:, 0] <= 0.02 * starts)
    flat = ~fits & ((at_checks[:, -1] <= negligible) | narrow | remote)
    coefficients[flat] = 0.0
    coefficients[flat, 0] = at_checks[flat, 2]
    pieces = np.zeros(len(starts), PIECE)
    pieces["start"] = starts
    for power in range(DEGREE + 1):
        pieces[f"c{power}"] = coefficients[:, power] / widths[:, 0] ** power
    return pieces, fits | flat


def alias_table(probabilities: list[float]) -> tuple[list[int], list[int]]:
    """Walker's table: of n equal slots, slot i gives i with chance `keep[i]` in 2^44, else `other[i]`."""
    keep = [p * len(probabilities) for p in probabilities]
    other = list(range(len(keep)))
    short, full = [i for i in other if keep[i] < 1], [i for i in other if keep[i] >= 1]
    while short and full:
        slot, donor = short.pop(), full[-1]
        other[slot] = donor
        keep[donor] -= 1 - keep[slot]
        if keep[donor] < 1:
            short.append(full.pop())
    return [round(max(chance, 0) * 2**CHANCE_BITS) for chance in keep], other

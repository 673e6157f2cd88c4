"""Each pipe's own factor on its rule's rate, from the breaks that it has had.

Factors are gamma, with a mean of 1 and the variance v. A pipe that had n breaks where a factor of 1 would
expect μ then has a gamma factor of shape 1 / v + n and mean (1 + v n) / (1 + v μ).
"""

import math
import zlib
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PlainValidator
from scipy.special import gammaincinv

from simwds.model.description import Array, Description, Number, Share
from simwds.model.errors import InputError, listed, shown
from simwds.model.network.attributes import LINK_HEADINGS, Table, check_ids, required_column

COLUMNS = ("id", "breaks", "expected")
MIDDLE = 0.5  # the `draw` at which every factor is at its mean
LEVEL_BITS = 12  # A drawn factor is one of 2¹² equally likely quantiles, which pipes with equal n share.
LEAST_FACTOR = 1e-6  # A drawn factor may underflow, and a component needs some elements.


def _table(given: object) -> Table:
    if not isinstance(given, Table):
        raise InputError(f"{shown(given)} is not a table that has been read", "Give its path to simwds.load.")
    return given


class History(Description):
    file: Annotated[Table, PlainValidator(_table)]
    heterogeneity: Number
    draw: Share = MIDDLE


def mean_factor(breaks: Array, expected: Array, heterogeneity: float) -> Array:
    return (1 + heterogeneity * breaks) / (1 + heterogeneity * expected)


@dataclass(frozen=True, eq=False)
class Past:
    """What the history says of some pipes. One that it lacks has no breaks, and none expected."""

    breaks: Array
    expected: Array
    age: Array | None  # in years: the geometric mean of the ages at which it expected them
    checksum: Array  # of the id, so that a pipe has the same draw in every network that has it

    @classmethod
    def of(cls, history: History, links: list[str], asking: Array, notes: list[str]) -> "Past":
        """For each link. `asking` marks those whose rules take factors."""
        table = history.file
        ids = required_column(table, ("id", *LINK_HEADINGS))
        check_ids(table, ids)
        breaks, expected = (_amounts(table, column) for column in COLUMNS[1:])
        age = _amounts(table, "age") if "age" in table else None
        names = table.text(ids)
        row_of = {name: row for row, name in enumerate(names)}
        # An id that a spreadsheet would run as a formula is written after an apostrophe.
        rows = np.array([row_of.get(link, row_of.get(f"'{link}", -1)) for link in links])
        if not (rows >= 0).any():
            cause = f"no id in its column {ids!r} is a link's: the first is {names[0]!r}"
            raise InputError(cause, "Fit with the ids that the network has, or set `history: null`.")
        if lacking := [links[link] for link in np.flatnonzero(asking & (rows < 0))]:
            notes.append(f"These pipes are not in the history, so their mean factor is 1: {listed(lacking)}.")
        if strays := np.delete(names, rows[rows >= 0]).tolist():
            notes.append(f"These rows of the history match no pipe, and are left out: {listed(strays)}.")
        if passed := [links[link] for link in np.flatnonzero(~asking & (rows >= 0))]:
            notes.append(f"These take no factor, as their rules have no `history_scale`: {listed(passed)}.")
        checksum = np.array([zlib.crc32(link.encode(errors="replace")) for link in links], np.uint64)
        ages = None if age is None else np.append(np.where(age > 0, age, 1), 1)[rows]
        return cls(np.append(breaks, 0)[rows], np.append(expected, 0)[rows], ages, checksum)

    def factors(self, history: History, links: Array, scale: Array, power: Array) -> Array:
        """Of those links, each of which expected `scale` × age^`power` times what the table says."""
        if power.any():
            if self.age is None:
                raise InputError(
                    "it has no column `age`", "Add one, or take `history_power` out.", ("history",)
                )
            scale = scale * self.age[links] ** power
        breaks, heterogeneity = self.breaks[links], history.heterogeneity
        means = mean_factor(breaks, scale * self.expected[links], heterogeneity)
        if not heterogeneity or math.isclose(history.draw, MIDDLE, rel_tol=1e-12):
            return means
        levels = _levels(self.checksum[links], history.draw)
        pairs, pair = np.unique(breaks + 1j * levels, return_inverse=True)
        shapes = 1 / heterogeneity + pairs.real
        return np.maximum(means * (gammaincinv(shapes, pairs.imag) / shapes)[pair], LEAST_FACTOR)


def _amounts(table: Table, name: str) -> Array:
    column = required_column(table, (name,))
    numbers, own_units = table.quantities(column)
    if (wrong := ~(np.isfinite(numbers) & (numbers >= 0)) | (own_units != "")).any():
        raise table.error(
            int(wrong.argmax()), column, "there is no plain number of 0 or more", "Give one, such as 2."
        )
    return numbers


def _levels(checksums: Array, draw: float) -> Array:
    """Independent probabilities, one for each checksum, by the finaliser of SplitMix64."""
    bits = checksums ^ np.random.default_rng(np.float64(draw).view(np.uint64)).bit_generator.random_raw(1)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return ((bits >> np.uint64(64 - LEVEL_BITS)) + 0.5) / 2**LEVEL_BITS

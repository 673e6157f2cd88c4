"""The geometry of a layer's features, as plain arrays."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from simwds.model.description import Array
from simwds.model.network.attributes import Table

GROUND_LENGTH = "ground length (m)"  # the column that a layer of lines gets from its geometry


class Places(NamedTuple):
    names: list[str]
    points: Array  # [place, x and y]; NaN where there is no place to show

    @classmethod
    def none(cls) -> "Places":
        return cls([], np.zeros((0, 2)))

    def only(self, indexes: Array) -> "Places":
        return Places([self.names[index] for index in indexes], self.points[indexes])

    def plus(self, others: "Places") -> "Places":
        return Places([*self.names, *others.names], np.vstack([self.points, others.points]))


@dataclass(frozen=True, eq=False)
class Shapes:
    """Lines or points. A part is one line of a multi-line, or one point. Each feature has at least one."""

    ids: list[str]  # by feature
    wkb: Array  # by feature: the user's own geometry, with its heights
    crs: str  # a code such as EPSG:27700, or WKT where it has none
    points: Array  # [vertex, x and y], in that CRS
    degrees: Array  # [vertex, longitude and latitude], in WGS 84
    along: Array  # by vertex: metres on the ground from the start of its part
    part: Array  # by vertex
    feature: Array  # by part
    mended: Mapping[str, list[str]]  # by the measure that counts them: the features left out or renamed

    @cached_property
    def ends(self) -> Array:
        """[part, first and last vertex]"""
        first = np.flatnonzero(np.diff(self.part, prepend=-1))
        return np.column_stack([first, np.append(first[1:], len(self.part)) - 1])

    @property
    def lengths(self) -> Array:
        """By feature, in metres on the ground."""
        return np.bincount(self.feature, self.along[self.ends[:, 1]])

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.degrees.round(9).tobytes() + self.feature[self.part].tobytes()).hexdigest()


@runtime_checkable
class Layer(Table, Protocol):
    """A table whose rows are the features of `shapes`."""

    shapes: Shapes
    id_column: str


def part_names(ids: list[str], owner: Array) -> list[str]:
    """An owner's id for its only part, or `id/2` for its second. The / is doubled until no two are alike."""
    counts = np.bincount(owner)[owner].tolist()
    places = (np.arange(len(owner)) - np.searchsorted(owner, owner) + 1).tolist()
    mark = "/"
    while True:
        each = zip(owner.tolist(), counts, places, strict=True)
        names = [ids[own] if count == 1 else f"{ids[own]}{mark}{place}" for own, count, place in each]
        if len(set(names)) == len(names):
            return names
        mark += "/"

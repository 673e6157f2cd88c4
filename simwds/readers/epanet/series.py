"""Patterns and curves. Only those that a steady solution needs go into the clean copy."""

from itertools import pairwise
from math import fsum

from simwds.hydraulics.clean_copy import Row
from simwds.model.errors import InputError, shown
from simwds.readers.epanet.rows import grouped, look_up, need, number

FACTORS_IN_A_ROW = 20  # EPANET drops whatever follows the 40th word of a line.

Point = tuple[float, float]


class Patterns:
    def __init__(self, rows: list[Row], default: str) -> None:
        groups = grouped(rows)
        self._index = {name: place for place, name in enumerate(groups)}
        self._lines = [group[0].line for group in groups.values()]
        self.factors = [_factors(group) for group in groups.values()]
        self._means = [fsum(factors) / len(factors) for factors in self.factors]
        self._default = self._index.get(default, -1)
        self._copied: set[int] = set()
        self.copy: list[Row] = []

    def of_demand(self, row: Row, place: int) -> int:
        """The index of the pattern that a demand names, or of the default one. −1 if there is neither."""
        if len(row.words) <= place or not row.words[place]:
            return self._default
        return look_up(row, place, "pattern", self._index)

    def mean(self, pattern: int) -> float:
        return self._means[pattern] if pattern >= 0 else 1.0

    def highest(self, row: Row, place: int) -> float:
        return max(self.factors[look_up(row, place, "pattern", self._index)])

    def use(self, row: Row, place: int) -> str:
        """Copies the pattern that a row names, and returns its id in the copy."""
        index = look_up(row, place, "pattern", self._index)
        if index not in self._copied:
            self._copied.add(index)
            words = [repr(factor) for factor in self.factors[index]]
            for first in range(0, len(words), FACTORS_IN_A_ROW):
                self.copy.append(
                    Row(self._lines[index], [f"p{index}", *words[first : first + FACTORS_IN_A_ROW]])
                )
        return f"p{index}"


def _factors(group: list[Row]) -> list[float]:
    for row in group:
        need(row, "pattern id", "factor")
    return [number(row, place, "factor") for row in group for place in range(1, len(row.words))]


class Curves:
    def __init__(self, rows: list[Row]) -> None:
        groups = grouped(rows)
        self._index = {name: place for place, name in enumerate(groups)}
        self._groups = list(groups.values())
        self._points = [
            [(number(row, 1, "x value"), number(row, 2, "y value")) for row in group]
            for group in self._groups
        ]
        self._copied: set[int] = set()
        self.copy: list[Row] = []

    def use(self, row: Row, place: int) -> tuple[str, list[Point]]:
        """Copies the curve that a row names, and returns its id in the copy and its points."""
        index = look_up(row, place, "curve", self._index)
        if index not in self._copied:
            _check_order(self._groups[index], self._points[index])
            self._copy(index, [own.line for own in self._groups[index]])
        return f"c{index}", self._points[index]

    def add(self, row: Row, points: list[Point]) -> str:
        """Copies a curve that a row spells out, and returns its id in the copy."""
        index = len(self._points)
        self._points.append(points)
        self._copy(index, [row.line] * len(points))
        return f"c{index}"

    def _copy(self, index: int, lines: list[int]) -> None:
        self._copied.add(index)
        for line, (x, y) in zip(lines, self._points[index], strict=True):
            self.copy.append(Row(line, [f"c{index}", repr(x), repr(y)]))


def _check_order(group: list[Row], points: list[Point]) -> None:
    for row, (before, after) in zip(group[1:], pairwise(points), strict=True):
        if after[0] <= before[0]:
            cause = f"the x values of curve {shown(row.words[0])} do not rise"
            raise InputError(cause, "List its points in order of x.", line=row.line)

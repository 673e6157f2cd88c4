"""A table of text, for a terminal or a page."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

Item = TypeVar("Item")


class Table(NamedTuple):
    title: str
    headings: list[str]
    cells: list[list[str]]
    numeric: list[bool]

    @classmethod
    def of_columns(cls, columns: dict[str, list[str]], title: str = "") -> "Table":
        """For figures that carry their own units. They read from the left, as words do."""
        cells = [list(line) for line in zip(*columns.values(), strict=True)]
        return cls(title, list(columns), cells, [False] * len(columns))


def evenly_spread(items: Sequence[Item], most: int) -> list[Item]:
    """Those that there is room for, from the first to the last."""
    places = np.linspace(0, len(items) - 1, most).round().astype(int)
    return [items[place] for place in np.unique(places)]

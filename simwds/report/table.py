"""A table of text, for a terminal or a page."""

from typing import NamedTuple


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

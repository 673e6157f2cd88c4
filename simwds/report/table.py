"""A table of text, for a terminal or a page."""

from typing import NamedTuple


class Table(NamedTuple):
    title: str
    headings: list[str]
    cells: list[list[str]]
    numeric: list[bool]

"""A result's tables, cut and folded to suit a page."""

from collections.abc import Iterator
from typing import NamedTuple

from simwds.report.tables import Table, left_out, tables
from simwds.result import Result

MOST_OPEN = 15  # rows; the rest of a table is folded
MOST_ROWS = 500  # of a table
MOST_IN_ALL = 3000


class Listing(NamedTuple):
    table: Table
    shown: list[list[str]]
    folded: list[list[str]]
    cut: int


class Listings(NamedTuple):
    each: list[Listing]
    notes: list[str]


def listings(result: Result) -> Listings:
    return Listings(list(_within_room(tables(result))), left_out(result))


def _within_room(given: Iterator[Table]) -> Iterator[Listing]:
    room = MOST_IN_ALL
    for table in given:
        kept = table.cells[: max(min(MOST_ROWS, room), MOST_OPEN)]
        room -= len(kept)
        shown = len(kept) if len(kept) < 1.5 * MOST_OPEN else MOST_OPEN
        yield Listing(table, kept[:shown], kept[shown:], len(table.cells) - len(kept))

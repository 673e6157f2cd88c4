"""What a manuscript's tables hold, whatever their markup."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from simwds.report import itemised, ranges, sweeps
from simwds.report.brief import brief
from simwds.report.paper.listing import listings
from simwds.report.table import Table
from simwds.report.tables import tables
from simwds.report.wording import Wording
from simwds.result import Result, has_intervals, has_ranges, title_of

MOST_ROWS = 500  # of a table
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class Content(NamedTuple):
    title: str
    tables: list[Table]
    basis: str  # how the figures were reached, and what their intervals cover
    notes: list[str]


def content_of(result: Result) -> Content:
    kind = sweeps.kind_of(result)
    shown = [_cut(table) for table in BY_COMMAND.get(kind, _of_rows)(result) if table.cells]
    said = brief(result)
    title = title_of(result) or f"simwds {result.attrs['command']}"
    return Content(title, shown, " ".join(_basis(result)), [*said.notes, *said.other_notes])


def one_line(text: str) -> str:
    """Line breaks become spaces, and a control character is spelt out, as `\\x07`."""
    return CONTROLS.sub(lambda match: ascii(match[0])[1:-1], " ".join(text.split()))


def _of_rows(result: Result) -> Iterator[Table]:
    if understood := result.attrs.get("understood"):
        yield Table("", ["what", "understood as"], understood, [False, False])
    if "measure" in result:
        yield from listings(result)
        yield from itemised.tables(result)


def _of_the_brief(result: Result) -> Iterator[Table]:
    yield from brief(result).tables


def _of_a_ranking(result: Result) -> Iterator[Table]:
    yield from _of_the_brief(result)
    yield from listings(result)


def _of_a_history(result: Result) -> Iterator[Table]:
    for table in tables(result):
        yield table._replace(headings=[f"time ({Wording(result).unit})", *table.headings[1:]])


# Any other command has a line for each row.
BY_COMMAND: dict[str, Callable[[Result], Iterator[Table]]] = {
    **dict.fromkeys(("compare", "stress", "sensitivity", "sweep"), _of_the_brief),
    **dict.fromkeys(("renew", "shutdown", "example"), tables),
    "rank": _of_a_ranking,
    "replay": _of_a_history,
}


def _cut(table: Table) -> Table:
    if len(table.cells) <= MOST_ROWS:
        return table
    said = f"The first {MOST_ROWS} of {len(table.cells):,} lines"
    title = f"{table.title.removesuffix('.')}. {said}" if table.title else said
    return table._replace(title=title, cells=table.cells[:MOST_ROWS])


def _basis(result: Result) -> Iterator[str]:
    facts = result.attrs
    counts = [f"{facts[key]:,} {key}" for key in ("replications", "draws") if (facts.get(key) or 0) > 1]
    chosen = [f"{key} {facts[key]}" for key in ("replication", "seed") if facts.get(key) is not None]
    version = f"simwds {facts.get('version', '')}".rstrip()
    yield f"From {', '.join([version, *counts, *chosen])}."
    words = Wording(result)
    if facts.get("window") and facts["command"] in ("run", "validate", "compare", "rank", "stress"):
        yield f"Totals are over {words.window}."
    if has_ranges(result):
        yield ranges.MEANING
    elif has_intervals(result):
        yield "A ± or a range in brackets is a 95% interval."

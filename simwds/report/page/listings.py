"""A result's tables as a page shows them: with plain labels, links to the map, and long ones folded."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from simwds.measures import MEASURES
from simwds.report import watched
from simwds.report.map.links import PlaceLinks
from simwds.report.table import Table
from simwds.report.wording import Wording, consumer_name, spelt_out
from simwds.result import KEYS, Result, Row, label

MOST_OPEN = 15  # rows; on a screen, the rest of a table is folded
MOST_ROWS = 500  # of a table
MOST_IN_ALL = 3000
MOST_SIDE_BY_SIDE = 3  # columns on a phone. Of more, each row's cells go beneath its first.
# Matches the heading of a column whose cells name places on the map.
NAMES_PLACES = re.compile(r"\b(pipe|link|consumer|valve|segment|component|shut)s?\b", re.IGNORECASE)
TIMED = re.compile(
    r"\b(?P<measure>[a-z_]{4,}) (?P<key>at|longer than) (?P<time>\d[\d.]*(e[+-]\d+)?)(?=$| from)"
)


def in_files(text: str) -> str:
    """The reader of a page has no command line."""
    return text.replace("--out writes", "A .csv or .xlsx file holds")


class Cell(NamedTuple):
    text: str
    link: str | None = None
    source: str = ""  # the same by the ids that a CSV file has


class Listing(NamedTuple):
    title: str
    headings: list[str]
    numeric: list[bool]
    lines: list[list[Cell]]
    folded: int  # how many of the last lines
    cut: int

    @property
    def is_stacked(self) -> bool:
        return len(self.headings) > MOST_SIDE_BY_SIDE


class Listings:
    """A table calls a row by its ids, as in `minutes_lost longer than 3`. That leads back to the row."""

    def __init__(self, result: Result) -> None:
        self.links = PlaceLinks(result)
        self._wording = Wording(result)
        watch = result.attrs.get("watch", {})
        self._watched = {consumer_name(node, watch): node for node in watch}
        self._rules: dict[str, str] = result.attrs.get("rules", {})
        self._rows: dict[str, tuple[Row, str]] = {}  # each with the unit that ends its label
        if "measure" not in result:
            return
        rows = pd.DataFrame(result).filter([*KEYS, "unit"]).drop_duplicates()
        named = watched.named(rows, result) if "of" in rows else rows
        for row, as_named in zip(rows.to_dict("records"), named.to_dict("records"), strict=True):
            name, unit = label(as_named), f" ({row['unit']})" if row.get("unit") else ""
            self._rows |= {name: (row, ""), name + unit: (row, unit)}

    def of(self, tables: Iterable[Table]) -> Iterator[Listing]:
        room = MOST_IN_ALL
        for table in tables:
            kept = table.cells[: max(min(MOST_ROWS, room), MOST_OPEN)]
            room -= len(kept)
            names_places = [
                not is_numeric and bool(NAMES_PLACES.search(heading))
                for heading, is_numeric in zip(table.headings, table.numeric, strict=True)
            ]
            readers = [
                self._place if is_place else self._label if heading in ("measure", "") else Cell
                for heading, is_place in zip(table.headings, names_places, strict=True)
            ]
            yield Listing(
                self._heading(table.title),
                [self._heading(heading.replace("\n", " ")) for heading in table.headings],
                table.numeric,
                [[read(text) for read, text in zip(readers, line, strict=False)] for line in kept],
                folded=0 if len(kept) < 1.5 * MOST_OPEN else len(kept) - MOST_OPEN,
                cut=len(table.cells) - len(kept),
            )

    def _label(self, text: str) -> Cell:
        if text not in self._rows:
            return Cell(text)
        row, unit = self._rows[text]
        if row["measure"] not in MEASURES:  # A later version saved it.
            return Cell(text)
        link = self.links.to(row["of"], row["measure"]) if row.get("of") else None
        if row.get("of") in self._rules:
            row = {**row, "of": self._rules[row["of"]]}
        return Cell(self._wording.label(row) + unit, link, text)

    def _heading(self, text: str) -> str:
        """A title or heading may be a row's label, or have one among its words."""
        if text in self._rows:
            return self._label(text).text
        if text == "time" and self._wording.unit:  # of a replay's events
            return f"time ({self._wording.unit})"
        timed = TIMED.sub(self._with_unit, text) if self._wording.unit else text
        return spelt_out(in_files(timed))

    def _with_unit(self, found: re.Match[str]) -> str:
        if not any(name.endswith(found["measure"]) for name in MEASURES):
            return found[0]
        return f"{found['measure']} {found['key']} {self._wording.time(float(found['time']))}"

    def _place(self, text: str) -> Cell:
        return Cell(text, self.links.to(self._watched.get(text, text)))

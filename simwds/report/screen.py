"""A brief laid out to fit one screen. What must give way is counted, or marked where it stood."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod, RenderableType
from rich.text import Text

from simwds.model.errors import counted, joined
from simwds.report.brief import Brief
from simwds.report.marks import Marks
from simwds.report.table import Table

LINES, COLUMNS = 40, 100
GAP = 2  # between columns
LONGEST_WORD = 24  # that is never folded
MOST_LINES_OF_A_TEXT = 6
GLUE = "\ue000"  # stands for a space at which a line may not break
# What gives way, in turn, and how many of it stay. Of rows, that is in each table.
GIVING_WAY = (
    *(("rows", 6), ("notes", 6), ("sentences", 8)),
    *(("rows", 3), ("tables", 2), ("sentences", 5)),
    *(("notes", 2), ("sentences", 4)),
    *(("rows", 0), ("notes", 1), ("sentences", 1)),
)


def harmless(text: str) -> str:
    """A user's text, with its control characters escaped so that the terminal does not act on them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def ruled(table: Table, width: int) -> rich.table.Table:
    laid = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    widths = _widths(table, width)
    laid.width = sum(widths) + GAP * (len(widths) - 1)  # It overruns rather than cut a figure.
    for heading, numeric, own in zip(table.headings, table.numeric, widths, strict=True):
        justify: JustifyMethod = "right" if numeric else "left"
        laid.add_column(
            Text(harmless(heading)),
            justify=justify,
            no_wrap=numeric,
            overflow="fold",
            width=own,
        )
    for cells in table.cells:
        laid.add_row(*(Text(harmless(cell)) for cell in cells))
    return laid


def _widths(table: Table, width: int) -> list[int]:
    """The widest columns give way first. rich's own choice can overrun the width."""
    columns = list(zip(table.headings, *table.cells, strict=True))
    widths = list(map(_whole_width, columns))
    least = list(map(_least_width, columns, table.numeric))
    widths = [min(whole, max(width, fewest)) for whole, fewest in zip(widths, least, strict=True)]
    for _ in range(sum(widths) + GAP * (len(widths) - 1) - width):
        if foldable := [place for place, own in enumerate(widths) if own > least[place]]:
            widths[max(foldable, key=widths.__getitem__)] -= 1
    return widths


def _whole_width(texts: Sequence[str]) -> int:
    return max(cell_len(line) for text in texts for line in harmless(text).split("\n"))


def _least_width(texts: Sequence[str], is_numeric: bool) -> int:
    """Words are folded to fit. Figures are not, so their column keeps its width, or they would be cut."""
    if is_numeric:
        return _whole_width(texts)
    return min(max(cell_len(word) for text in texts for word in [*text.split(), ""]), LONGEST_WORD)


@dataclass
class Shown:
    """How much of a brief is on the screen."""

    sentences: int
    rows: list[int]  # of each table
    notes: int

    def give_way(self) -> bool:
        """Leaves out one thing more, if anything can go."""
        for part, least in GIVING_WAY:
            if part == "rows" and max(self.rows, default=0) > least:
                longest = max(reversed(range(len(self.rows))), key=self.rows.__getitem__)
                self.rows[longest] -= 1
                return True
            if part == "tables" and len(tables := [at for at, rows in enumerate(self.rows) if rows]) > least:
                self.rows[tables[-1]] = 0
                return True
            if part in ("sentences", "notes") and getattr(self, part) > least:
                setattr(self, part, getattr(self, part) - 1)
                return True
        return False


class Screen:
    """`record` tells how the result was made, and `rest` how to see more of it."""

    def __init__(
        self, title: str, brief: Brief, record: str, rest: str, marks: Marks, width: int = COLUMNS
    ) -> None:
        self._title, self._brief, self._record, self._rest = title, brief, record, rest
        self._marks = marks
        self._console = Console(file=io.StringIO(), width=width, height=LINES, legacy_windows=False)
        self._table = cache(self._table_lines)
        self._text = cache(self._text_lines)

    def fitted(self) -> Shown:
        answer, tables, notes, _ = self._brief
        rows = [min(len(table.cells), LINES) for table in tables]
        shown = Shown(min(len(answer), LINES), rows, min(len(notes), LINES))
        while len(self.lines(shown)) > LINES and shown.give_way():
            pass
        return shown

    def lines(self, shown: Shown) -> list[Text]:
        answer, _, notes, _ = self._brief
        sentences = [
            line
            for place, sentence in enumerate(answer[: shown.sentences])
            for line in (self._text(sentence) if place else self._text(sentence, "bold", most=LINES // 2))
        ]
        blocks = [
            [*self._text(self._title, "dim", most=1), *sentences],
            *(self._table(place, rows) for place, rows in enumerate(shown.rows) if rows),
            [line for note in notes[: shown.notes] for line in self._text(f"Note: {note}", indent=6)],
            [
                *self._text(f"{self._record} {self._left_out(shown)}".strip(), "dim"),
                *self._text(self._rest, "dim"),
            ],
        ]
        return [line for block in blocks if block for line in (Text(), *block)][1:]

    def _left_out(self, shown: Shown) -> str:
        answer, tables, notes, other_notes = self._brief
        counts = {
            "more finding": len(answer) - shown.sentences,
            "more table": sum(bool(table.cells) for table in tables) - sum(map(bool, shown.rows)),
            "more note": len(notes) - shown.notes + len(other_notes),
        }
        parts = [counted(count, thing) for thing, count in counts.items() if count]
        left_out = joined(parts) if parts else ""
        if weighty := len(notes) - shown.notes:
            left_out += f" ({weighty:,} could change a decision)"
        return f"Not shown: {left_out}." if left_out else ""

    def _text_lines(
        self, text: str, style: str = "", indent: int = 0, most: int = MOST_LINES_OF_A_TEXT
    ) -> list[Text]:
        if not text:
            return []
        # A figure stays on one line with its margin.
        glued = harmless(self._marks.plain(text)).replace(" ± ", f"{GLUE}±{GLUE}")
        width = max(self._console.width - indent, 1)
        wrapped = [line.plain.replace(GLUE, " ").rstrip() for line in Text(glued).wrap(self._console, width)]
        lines = [Text(" " * indent + line if place else line, style) for place, line in enumerate(wrapped)]
        if len(lines) > most:
            lines[most - 1].truncate(self._console.width - 2)
            lines[most - 1].append(" …")
        return lines[:most]

    def _table_lines(self, place: int, rows: int) -> list[Text]:
        whole = self._brief.tables[place]
        table = _narrowed(whole._replace(cells=whole.cells[:rows]))
        lines = [*self._text(table.title, "bold"), *self._rendered(ruled(table, self._console.width))]
        cuts = {"rows": rows < len(whole.cells), "columns": len(table.headings) < len(whole.headings)}
        if cut := " and ".join(name for name, is_cut in cuts.items() if is_cut):
            lines.append(Text(f"… and more {cut}", "dim"))
        return lines

    def _rendered(self, table: RenderableType) -> Iterator[Text]:
        line = Text()
        for segment in self._console.render(table):
            if segment.text == "\n":
                line.rstrip()
                yield line
                line = Text()
            else:
                line.append(segment.text, segment.style)


def _narrowed(table: Table) -> Table:
    """Without the last columns, if even folded words would leave it too wide."""
    columns = zip(table.headings, table.numeric, *table.cells, strict=True)
    widths = [_least_width([heading, *cells], numeric) + GAP for heading, numeric, *cells in columns]
    kept = max(sum(sum(widths[: count + 1]) - GAP <= COLUMNS for count in range(len(widths))), 1)
    return Table(
        table.title, table.headings[:kept], [row[:kept] for row in table.cells], table.numeric[:kept]
    )

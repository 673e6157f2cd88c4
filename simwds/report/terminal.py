"""Results and progress in a terminal."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.progress
import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from simwds.report import watched
from simwds.report.answer import closing, opening
from simwds.report.tables import Table, headline, left_out, tables
from simwds.result import Result

QUIET_SECONDS = 1.0  # A shorter run shows no progress bar.
MOST_RULED = 2000  # rows that rich lays out; more are only padded, which is far quicker
PIPED_WIDTH = 200
LONGEST_WORD = 24  # that is never folded


def harmless(text: str) -> str:
    """A user's text, with its control characters escaped so that the terminal does not act on them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with status 1, which here means a contradiction.


def show(result: Result) -> None:
    console = _Console(highlight=False, width=None if sys.stdout.isatty() else PIPED_WIDTH)

    def say(text: str, style: str = "") -> None:
        if text:
            console.print(Text(harmless(text), style), soft_wrap=not console.is_terminal)

    say(result.attrs.get("scenario", ""), "bold")
    say(headline(result))
    if first := opening(result):
        console.print()
    for sentence in first:
        say(sentence, "bold")
    for table in tables(result, is_brief=True):
        console.print()
        say(table.title, "bold")
        if len(table.cells) > MOST_RULED:
            print(harmless(_padded(table)))
        else:
            console.print(_ruled(table), crop=False)
    if notes := [*left_out(result), *result.notes]:
        console.print()
    for note in notes:
        say(f"Note: {note}")
    if findings := [*closing(result), *watched.sentences(result)]:
        console.print()
    for finding in findings:
        say(finding, "bold")


def _ruled(table: Table) -> rich.table.Table:
    ruled = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading, numeric, *cells in zip(table.headings, table.numeric, *table.cells, strict=True):
        least = _least_width([heading, *cells], numeric)
        ruled.add_column(
            heading, justify="right" if numeric else "left", no_wrap=numeric, overflow="fold", min_width=least
        )
    for cells in table.cells:
        ruled.add_row(*(Text(harmless(cell)) for cell in cells))
    return ruled


def _least_width(texts: list[str], is_numeric: bool) -> int:
    """Words are folded to fit. Figures are not, so their column keeps its width, or they would be cut."""
    if is_numeric:
        return max(len(line) for text in texts for line in text.split("\n"))
    return min(max(len(word) for text in texts for word in [*text.split(), ""]), LONGEST_WORD)


def _padded(table: Table) -> str:
    lines = [table.headings, *table.cells]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in table.numeric]
    padded = (
        (pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)) for line in lines
    )
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


@contextmanager
def progress_bar(doing: str = "Simulating") -> Iterator[Callable[[float, int], None]]:
    """Shows a bar on standard error, if that is a terminal and the run turns out to be long."""
    console, began = Console(stderr=True), time.monotonic()
    columns = rich.progress.Progress.get_default_columns()
    bar = rich.progress.Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task(doing)

    def update(done: float, total: int) -> None:
        if console.is_terminal and time.monotonic() - began > QUIET_SECONDS:
            bar.start()
            bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()

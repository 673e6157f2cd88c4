"""Results and progress in a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from simwds.report.brief import brief
from simwds.report.marks import Marks
from simwds.report.screen import COLUMNS, Screen, harmless, ruled
from simwds.report.tables import Table, headline, left_out, record, tables
from simwds.report.wording import spelt_out
from simwds.result import Result, title_of

__all__ = ["harmless", "progress_bar", "show"]

QUIET_SECONDS = 1.0  # A shorter run shows no progress bar.
MOST_RULED = 2000  # rows that rich lays out; more are only padded, which is far quicker
PIPED_WIDTH = 200  # of the full tables
THE_REST = "--all-rows prints the full tables and every note. --out report.html writes a page."


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with status 1, which here means a contradiction.


def show(result: Result, all_rows: bool = False) -> None:
    console = _Console(highlight=False, width=None if sys.stdout.isatty() else PIPED_WIDTH)
    if all_rows:
        _show_in_full(result, console)
        return
    own = brief(result)
    notes = [spelt_out(note) for note in own.notes]
    has_more = "name" not in result  # `init` and `example` only name files.
    rest = THE_REST if has_more else ""
    parts = title_of(result), own._replace(notes=notes), record(result), rest, Marks.of(result)
    screen = Screen(*parts)
    shown = screen.fitted()
    if console.width < COLUMNS:  # A narrow terminal is told the same, on more lines.
        screen = Screen(*parts, width=console.width)
    for line in screen.lines(shown):
        console.print(line, soft_wrap=True)


def _show_in_full(result: Result, console: Console) -> None:
    marks = Marks.of(result)

    def say(text: str, style: str = "") -> None:
        if text:
            console.print(Text(harmless(marks.plain(text)), style), soft_wrap=not console.is_terminal)

    own = brief(result)
    say(result.attrs.get("scenario", ""), "bold")
    say(headline(result))
    console.print()
    for sentence in own.answer:
        say(sentence, "bold")
    for table in tables(result):
        console.print()
        say(table.title, "bold")
        if len(table.cells) > MOST_RULED:
            print(harmless(_padded(table)))
        else:
            console.print(ruled(table, console.width), crop=False)
    said = {*own.answer, *own.notes, *own.other_notes}
    findings = [
        finding for finding in result.attrs.get("findings", ()) if not {finding, spelt_out(finding)} & said
    ]
    notes = [f"Note: {note}" for note in (*left_out(result), *own.notes, *own.other_notes)]
    for texts in filter(None, (findings, notes)):
        console.print()
        for text in texts:
            say(text)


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
    if not console.is_terminal:
        yield lambda done, total: None
        return
    from rich.progress import Progress

    bar = Progress(*Progress.get_default_columns(), console=console, transient=True, refresh_per_second=4)
    task = bar.add_task(doing)

    def update(done: float, total: int) -> None:
        if time.monotonic() - began > QUIET_SECONDS:
            bar.start()
            bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()

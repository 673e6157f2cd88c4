"""A result's tables in Markdown, as GitHub and pandoc read it."""

import re
from collections.abc import Iterator
from pathlib import Path

from simwds.report.marks import Marks
from simwds.report.paper.content import content_of, one_line
from simwds.report.table import Table
from simwds.result import Result

ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
MARKUP = re.compile(
    r"""[\\`*\[\]{}|~^$#@]
    | (?<![^\W_])_ | _(?![^\W_])  # An underscore inside a word is no emphasis.
    | :(?=\S) | (?<=www)\.  # links and emoji
    """,
    re.VERBOSE,
)
LIST_MARK = re.compile(r"^(\d*)([-+.)])")
WIDEST_PADDED = 60  # letters; one longer cell does not widen its whole column


def write_markdown(result: Result, path: Path) -> None:
    path.write_text(markdown(result), encoding="utf-8")


def markdown(result: Result) -> str:
    content, marks = content_of(result), Marks.of(result)
    blocks = [f"# {escaped(content.title)}"]
    for table in content.tables:
        blocks += [f"## {escaped(table.title)}"] if table.title else []
        blocks.append("\n".join(_lines(table)))
    blocks.append(_sentence(content.basis, marks))
    if content.notes:
        blocks.append("\n".join(f"- {_sentence(note, marks)}" for note in content.notes))
    return "\n\n".join(blocks) + "\n"


def escaped(text: str) -> str:
    return _inert(one_line(text))


def _inert(text: str) -> str:
    marked = MARKUP.sub(r"\\\g<0>", text)
    return "".join(ENTITIES.get(letter, letter) for letter in marked)


def _sentence(text: str, marks: Marks) -> str:
    """What stands between backticks is a key or a flag, and is set as code."""
    said = "".join(
        f"`{piece}`" if is_key else _inert(piece) for piece, is_key in marks.pieces(one_line(text))
    )
    return LIST_MARK.sub(r"\1\\\2", said)


def _lines(table: Table) -> Iterator[str]:
    headings, *rows = ([escaped(cell) for cell in line] for line in [table.headings, *table.cells])
    widths = [min(max(3, *map(len, column)), WIDEST_PADDED) for column in zip(headings, *rows, strict=True)]
    columns = list(zip(widths, table.numeric, strict=True))
    rule = ["-" * (width - 1) + (":" if is_numeric else "-") for width, is_numeric in columns]
    for line in [headings, rule, *rows]:
        cells = (
            cell.rjust(width) if is_numeric else cell.ljust(width)
            for cell, (width, is_numeric) in zip(line, columns, strict=True)
        )
        yield f"| {' | '.join(cells)} |"

"""The rows of a table that is saved as text."""

import csv
import re
from collections.abc import Collection, Iterator

from simwds.model.errors import InputError
from simwds.readers import layout
from simwds.readers.layout import Row
from simwds.readers.numerals import is_numeric

SEPARATORS = "\t;|,"  # The comma comes last, since it also stands in numbers and in sentences.
_NONE = "\x00"  # Decoded text never holds it, so it leaves each line one cell.
_QUOTES = "Close the quote, and double any quote inside the cell."


def split_text(text: str, having: Collection[str]) -> tuple[Iterator[Row], str]:
    """The rows with their lines, and the separator."""
    if text.count("\n") > layout.MOST_LINES:
        raise layout.too_large()
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE):  # Excel's hint
        return _rows(["", *lines[1:]], declared[1]), declared[1]
    head = [line[:100_000] for line in lines[: 5 * layout.SAMPLE]]
    separator = _NONE if _is_one_column_of_numbers(head) else _best_separator(head, having)
    return _rows(lines, separator), separator


def _is_one_column_of_numbers(head: list[str]) -> bool:
    """Whether a name with no separator stands right over numbers, whose commas are then part of them."""
    lines = [text for line in head if (text := line.strip(' "'))]
    numbers = [re.fullmatch(r"[-+]?[\d.,' \xa0\u202f]+[^\d,;\t|]*", line) is not None for line in lines]
    first = numbers.index(True) if any(numbers) else 0
    return first > 0 and not re.search(f"[{SEPARATORS}]", lines[first - 1])


def _best_separator(head: list[str], having: Collection[str]) -> str:
    def merit(separator: str) -> tuple[bool, float]:
        sample = _lenient_sample(head, separator)
        return any(layout.names_all(cells, having) for _, cells in sample), _fit(sample, separator, having)

    return max([*SEPARATORS, _NONE], key=merit)


def _fit(sample: list[Row], separator: str, having: Collection[str]) -> float:
    """How many rows that separator brings into line with a header."""
    if separator == _NONE:
        return 0.5
    if not sample:
        return 0
    header, *body = (cells for _, cells in sample[layout.header_index(sample, having) :])
    if len(header) < 2:
        return 0
    # Rows that fall short count for little either way: some programs leave out the last empty cells.
    even = sum(1 if len(cells) >= len(header) else 0.9 if len(cells) > 1 else -0.25 for cells in body)
    named = not any(map(is_numeric, layout.filled(header)))
    holds_another = any(
        other in cell for other in SEPARATORS[: SEPARATORS.index(separator)] for cell in header
    )
    return (1 + even) * (1 if named else 0.8) * (0.5 if holds_another else 1)


def _lenient_sample(head: list[str], separator: str) -> list[Row]:
    reader = csv.reader(head, delimiter=separator, skipinitialspace=True)
    try:
        return layout.sample_of((reader.line_num, cells[: layout.MOST_COLUMNS + 1]) for cells in reader)
    except csv.Error:
        return []


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            start, done = done, reader.line_num
            if done > start + 1:
                _check_quotes(lines[start:done], separator, start + 1)
            yield start + 1, tuple(cells)  # The garbage collector soon stops scanning a tuple of text.
    except csv.Error:
        cause = f"a cell runs to more than {csv.field_size_limit():,} characters"
        raise InputError(cause, f"Check that this is a table. {_QUOTES}", line=done + 1) from None


def _check_quotes(lines: list[str], separator: str, line: int) -> None:
    """A cell may span lines, but a stray quote must not swallow the rows under it."""
    unpadded = (re.sub(f'" +(?={re.escape(separator)}|$)', '"', each) + "\n" for each in lines)
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError("a quote opens here and is not closed", _QUOTES, line=line) from None

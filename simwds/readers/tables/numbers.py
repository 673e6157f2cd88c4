"""A column's numbers and durations, in the one format that fits all of its cells.

A cell's shape is its text with each digit replaced by 9, such as `9.999,9`. Cells of one shape are read
alike, so the format is judged on the few shapes and not on each cell.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, shown
from simwds.model.headings import unit_spelled
from simwds.model.units import DAY, HOUR

CellError = Callable[[int, str, str], InputError]
"""Makes the error for a cell from its row, the cause and the remedy."""

NO_VALUE = "=(no stored value)"  # stands for a workbook's formula that was never calculated

_NUMERIC = re.compile(r"[-+]?[.,]?\d[^A-Za-z]*(?:[A-Za-z]{1,7}[^A-Za-z]*)?")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_PLAIN = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"}
_NINES = str.maketrans("012345678", "999999999")
_UNIT = r"(?P<unit>[^\W\d_][^\d.,]*\.?|[%/\x22][^\d.,]*)?"


def _format(mark: str) -> re.Pattern[str]:
    """The shapes of numbers with that decimal mark. A 9 is any digit, and a 0 is a zero that leads."""
    whole = rf"(?:[09]9*|9{{1,3}}(?P<gap>[ '{_OTHER[mark]}])999(?:(?P=gap)999)*)"
    return re.compile(rf"(?P<number>[-+]?(?:{whole}(?:[{mark}]9*)?|[{mark}]9+)(?:[eE][-+]?9+)?) *{_UNIT}")


_FORMATS = {mark: _format(mark) for mark in ".,"}

_SIGN = r"(?P<sign>-)?"
_SECONDS = r"(?P<seconds>\d{1,9}(?:[.,]\d{1,9})?)"
_CLOCK = re.compile(
    _SIGN + r"(?:(?P<days>\d{1,9}) ?(?:d|days?),? ?)?(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?(?: ?(?:h|hrs?))?"
)
_IN_WORDS = re.compile(
    _SIGN + r"p?(?:(?P<days>\d{1,9}) ?(?:d|days?),? ?)?t?(?:(?P<hours>\d{1,9}) ?(?:h|hrs?|hours?),? ?)?"
    r"(?:(?P<minutes>\d{1,9}) ?(?:m|mins?|minutes?|(?<=h\d\d)$),? ?)?"
    rf"(?:{_SECONDS} ?(?:s|secs?|seconds?))?"
)
_SIZES = {"days": DAY, "hours": HOUR, "minutes": 60, "seconds": 1}
TWO_PART_CLOCK = re.compile(r"-?\d+:\d+")
_CLOCK_HINT = re.compile(r"[:dhmst](?:(?<=:)|[a-z]*,? ?t?\d)")


def is_numeric(text: str) -> bool:
    """Whether it looks like a number, a quantity or a date, and so not like the name of a column."""
    return len(text) < 50 and _NUMERIC.fullmatch(text) is not None


def read_quantities(
    cells: list[str], decimal: str | None, usual: str | None, cell_error: CellError
) -> tuple[Array, Array]:
    """Each cell's number and the unit after it. No cell is blank.

    `decimal` is the decimal mark if the user gave it. `usual` is the one to take where both fit.
    """
    import pandas as pd

    text = _joined(cells)
    shapes = re.sub(r"\n([-+]?)0", r"\n\1" + "\x00", "\n" + text)[1:].translate(_NINES).replace("\x00", "0")
    codes, distinct = pd.factorize(np.array(shapes.split("\n"), object))
    matches = {
        mark: [form.fullmatch(shape) if len(shape) < 200 else None for shape in distinct]
        for mark, form in _FORMATS.items()
    }
    fits = {mark: np.array([match is not None for match in found])[codes] for mark, found in matches.items()}
    marked = np.array([re.search("[.,]", shape) is not None for shape in distinct])[codes]
    mark = _decimal_mark(cells, fits, marked, decimal, usual, cell_error)
    found = [match for match in matches[mark] if match]
    units = np.array([unit_spelled(match["unit"] or "") for match in found], object)[codes]
    if (units != "").any():
        ends = np.array([match.end("number") for match in found])[codes].tolist()
        text = "\n".join(cell[:end] for cell, end in zip(text.split("\n"), ends, strict=True))
    plain = text.replace(_OTHER[mark], "").replace(" ", "").replace("'", "").replace(mark, ".")
    numbers = np.array(plain.split("\n"), float)
    if not np.isfinite(numbers).all():
        row = int(np.isinf(numbers).argmax())
        raise cell_error(row, f"{shown(cells[row])} is too large a number", "Correct it.")
    return numbers, units


def _joined(cells: list[str]) -> str:
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", " ") for cell in cells)
    for typeset, plain in _PLAIN.items():
        text = text.replace(typeset, plain)
    return text


def _decimal_mark(
    cells: list[str],
    fits: dict[str, Array],
    marked: Array,
    decimal: str | None,
    usual: str | None,
    cell_error: CellError,
) -> str:
    if not (readable := fits["."] | fits[","]).all():
        row = int(readable.argmin())
        raise cell_error(row, f"{shown(cells[row])} is not a number", "Write it like 1234.5 or 1234,5.")
    mark = decimal or max(".,", key=lambda mark: fits[mark].sum())
    if not fits[mark].all():
        row = int(fits[mark].argmin())
        remedy = "Write all the numbers of a column alike."
        others = "as was asked" if decimal else f"as {cells[int(fits[_OTHER[mark]].argmin())]!r} is"
        raise cell_error(
            row, f"{cells[row]!r} is not written with a decimal {_NAMES[mark]}, {others}", remedy
        )
    if decimal or not fits[_OTHER[mark]].all() or not marked.any():
        return mark
    row = int(marked.argmax())
    seen = "." if "." in cells[row] else ","
    if seen == usual and not any(_OTHER[seen] in cell for cell in cells):
        return seen
    cause = (
        f"the {_NAMES[seen]} in {cells[row]!r} may mark decimals or thousands, and no other cell tells which"
    )
    remedy = "If it marks decimals, add a 0 after the last digit of one such cell. If thousands, take it out."
    raise cell_error(row, cause, remedy)


def may_hold_clock_times(cells: Iterable[str]) -> bool:
    """A fast first check. If it is false, `clock_seconds` reads none of the cells."""
    return _CLOCK_HINT.search("\n".join(cells).lower()) is not None


def clock_seconds(cell: str, minutes_first: bool = False) -> float | None:
    """A duration in parts, such as `8:30`, `1 day, 2:30:00`, `2h 30min` or `PT2H30M`. None for other cells.

    `8:30` is hours and minutes, unless `minutes_first`.
    """
    text = cell.lower()
    match = _CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text)
    parts = {name: match[name] for name in _SIZES if match[name]} if match else {}
    if not match or len(parts) < (1 if text.startswith("pt") else 2):
        return None
    seconds = sum(float(part.replace(",", ".")) * _SIZES[name] for name, part in parts.items())
    if minutes_first and TWO_PART_CLOCK.fullmatch(text):
        seconds /= 60
    return -seconds if match["sign"] else seconds

"""The fields of dates that are written out, such as `2017/12/01 15:15+00` or `1 Dec 2017 3:15 PM`.

A cell's shape is its text with each digit replaced by 9, such as `99.99.9999`. Cells of one shape have their
fields in the same places, so only the shapes are parsed.
"""

import re
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array

_MONTHS = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
]
_MONTH_OF = {
    name[:length]: month
    for names in _MONTHS
    for month, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
    if name[:length] != "jui"  # June or July
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th)?"
_NAME = r"(?P<name>[^\W\d_]{3,})"
_GAP = r"[-/., ]{1,2}"
_DATE_FORMS = [
    r"(?P<year>9999)(?P<gap>[-/.]) ?(?P<month>99?)(?P=gap) ?(?P<day>99?)\.?",
    r"(?P<day>99?)(?P<either>[-/.]) ?(?P<month>99?)(?P=either) ?(?P<year>9999|99)(?: ?r\.?|\.)?",
    rf"{_DAY}(?:{_GAP})?{_NAME}(?:{_GAP})?(?P<year>9999|99)(?: ?r\.?)?",
    rf"{_NAME}{_GAP}{_DAY}{_GAP}(?P<year>9999|99)",
    rf"(?P<year>9999){_GAP}{_NAME}{_GAP}{_DAY}",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)(?=[ t])",
    r"(?P<year>9999)[-/](?P<month>99)$",
    r"(?P<month>99?)[-/](?P<year>9999)$",
    rf"{_NAME}{_GAP}(?P<year>9999)$",
]
_TIME = (
    r"(?:(?:t|,? +(?:at )?)(?P<hour>99?)(?:[:.]?(?P<minute>99)(?:[:.]?(?P<second>99)(?:[.,](?P<tenth>9)9*)?)?"
    r"|(?= ?[ap]))(?: ?(?P<half>[ap])\.?m\.?)?)?"
    r" ?(?:z|utc|gmt)?(?:(?(hour)|(?!))(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?"
)
_FORMS = [re.compile(_WEEKDAY + date + _TIME) for date in _DATE_FORMS]
_NUMBER = re.compile(r"-?9{1,15}(?:[.,]9+)?")
_PLAIN = str.maketrans("012345678\xa0\u202f–", "999999999  -")
_LONGEST = 60


class Fields(NamedTuple):
    """One entry for each cell."""

    number: Array  # NaN unless the cell is a bare number
    written: Array  # whether it has the shape of a date
    either: Array  # whether its first two numbers, held as `day` and `month`, may be the other way round
    dashed: Array  # whether it is such a date with dashes
    short: Array  # whether its year has two digits
    no_day: Array  # whether it gives only a month and a year
    year: Array
    month: Array
    day: Array
    clock: Array  # seconds since midnight, or -1 for a time that no clock shows
    zone: Array  # seconds ahead of UTC


def fields_of(cells: Array) -> Fields:
    """Splits an array of `str` into fields. Whether they make a day of the calendar is not checked."""
    import pandas as pd

    count = len(cells)
    flags = np.zeros((5, count), bool)
    integers = np.zeros((5, count), np.int32)
    fields = Fields(np.full(count, np.nan), *flags, *integers)
    codes, shapes = pd.factorize(np.array(_shapes(cells), object))
    by_shape = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes))
    for shape, start, end in zip(shapes, [0, *ends], ends, strict=False):
        rows = by_shape[start:end]
        if len(shape) > _LONGEST or "9" not in shape:
            continue
        if _NUMBER.fullmatch(shape):
            fields.number[rows] = [float(cell.replace(",", ".").replace("–", "-")) for cell in cells[rows]]
        elif match := _match(shape.lower()):
            for first in range(0, len(rows), 100_000):  # in parts, to bound the memory
                part = rows[first : first + 100_000]
                _fill(fields, part, match, cells[part].astype(f"U{len(shape)}"))
    return fields


def _shapes(cells: Array) -> list[str]:
    shapes = "\n".join(cells).translate(_PLAIN).split("\n")
    return shapes if len(shapes) == len(cells) else [cell.translate(_PLAIN) for cell in cells]


def _match(shape: str) -> re.Match[str] | None:
    for form in _FORMS:
        if match := form.fullmatch(shape):
            name = match.groupdict().get("name")
            return match if name is None or name in _MONTH_OF else None
    return None


def _fill(fields: Fields, rows: Array, match: re.Match[str], cells: Array) -> None:
    found = {name: text for name, text in match.groupdict().items() if text}
    letters = cells.view(np.int32).reshape(len(rows), -1)

    def field(name: str, default: int = 0) -> Array:
        if name not in found:
            return np.full(len(rows), default)
        start, end = match.span(name)
        return (letters[:, start:end] - ord("0")) @ 10 ** np.arange(end - start)[::-1]

    fields.written[rows] = True
    fields.either[rows] = "either" in found
    fields.dashed[rows] = found.get("either") == "-"
    fields.short[rows] = len(found["year"]) == 2
    fields.no_day[rows] = "day" not in found
    fields.year[rows] = field("year")
    fields.day[rows] = field("day", 1)
    fields.month[rows] = _MONTH_OF[found["name"]] if "name" in found else field("month")
    hour, minute, second = field("hour"), field("minute"), field("second")
    zone = 3600 * field("zone_hour") + 60 * field("zone_minute")
    valid = (minute < 60) & (second <= 60) & (zone <= 14 * 3600)
    if "half" in found:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (found["half"] == "p")
    clock = 3600 * hour + 60 * minute + second
    # A workbook stores 15:15 as a fraction of a day, which may come back as 15:14:59.999.
    fields.clock[rows] = np.where(valid & (clock <= 86400), clock + (field("tenth") >= 5), -1)
    fields.zone[rows] = -zone if found.get("sign") == "-" else zone

"""A column's dates, in the one reading that fits all of its cells.

A cell's shape is its text with each digit replaced by 9, such as `99.99.9999`. Cells of one shape have their
fields in the same places, so only the shapes are parsed.
"""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, shown
from simwds.model.units import DAY
from simwds.readers.tables.missing import FAR
from simwds.readers.tables.numbers import CellError

FIRST_YEAR, LAST_YEAR = 1700, 2200  # A year outside this range is taken for a typing error.
_SERIAL_OF_1970 = 25569  # A spreadsheet counts days from 30 December 1899.
_SERIALS = (61, 110_000)  # Before March 1900, spreadsheets disagree by a day.
# For an unknown date: codes, and the ends of calendars as years and as serial numbers.
_CODES = (-9999, -999, -1, 0, 999, 2999, 9999, 401768, 2958465, 99991231, 99999999)
_LAST_YEARS = (2099, 2100, 2200)
_LAST_SERIALS = (72686, 73050, 73051, 73415, 109574, 109575)
_ISO = "Write it like 2019-12-31 or 2019-12-31 14:30."
_ORDER = "Give --date-order dmy or mdy, or write the dates like 2019-12-31."
_DATE_WORD = re.compile(r"date|datum|fecha|\bdata\b", re.IGNORECASE)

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


class Dates(NamedTuple):
    values: Array  # datetime64[s]
    short_years: bool  # whether any century was supplied
    serial: bool  # whether any is a spreadsheet's count of days
    months: Array  # that each cell spans: 12 for a year alone, 1 for a month, and 0 for a day


def read_dates(
    cells: Array, needed: Array, order: str | None, wall_clock: bool, cell_error: CellError
) -> Dates:
    """The dates in an array of `str`. Cells that are not `needed` only help to tell day from month."""
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"{shown(order)} is not an order of day and month", "Use dmy or mdy.")
    needed = needed & (cells != "")
    fields = _fields_of(cells)
    year = np.where(fields.short, _full_year(fields.year), fields.year)
    day_first = np.where(
        fields.written & (fields.clock >= 0), _midnight(year, fields.month, fields.day), np.nan
    )
    month_first = np.where(
        fields.either & (fields.clock >= 0), _midnight(year, fields.day, fields.month), np.nan
    )
    counted = _of_numbers(fields.number, needed)
    if (bad := needed & np.isnan(day_first) & np.isnan(month_first) & np.isnan(counted)).any():
        row = int(bad.argmax())
        raise cell_error(row, f"{shown(cells[row])} is not a date", _ISO)
    midnight = day_first
    if (fields.either & needed).any():
        readings = {"dmy": day_first, "mdy": np.where(fields.either, month_first, day_first)}
        midnight = readings[_order(cells, fields, readings, needed, order, cell_error)]
    seconds = np.where(fields.written, midnight + fields.clock - (0 if wall_clock else fields.zone), counted)
    values = np.full(len(cells), np.datetime64("NaT", "s"))
    values[needed] = np.rint(seconds[needed]).astype(np.int64).astype("datetime64[s]")
    is_year = needed & _is_year(fields.number)
    serial = needed & ~is_year & (counted == (fields.number - _SERIAL_OF_1970) * DAY)
    months = np.select([is_year, needed & fields.no_day], [12, 1], 0)
    return Dates(values, bool((fields.short & needed).any()), bool(serial.any()), months)


def parse_date(text: object, order: str | None = None, wall_clock: bool = False) -> np.datetime64:
    """One date, such as a flag's value. It may also be a date of Python, numpy or pandas."""
    cell = str(text).strip()
    if not cell:
        raise InputError("the date is blank", _ISO)
    cells = np.array([cell], object)
    needed = np.ones(1, bool)
    dates = read_dates(cells, needed, order, wall_clock, lambda _, cause, remedy: InputError(cause, remedy))
    return np.datetime64(dates.values[0], "s")


def look_like_dates(cells: Array, heading: str) -> bool:
    """Whether most are dates. A number that could be a duration counts only under a heading like `date`."""
    fields = _fields_of(cells)
    dated = ~np.isnan(_of_numbers(fields.number, np.ones(len(cells), bool)))
    if not _DATE_WORD.search(heading.replace("_", " ")):
        dated &= (np.abs(fields.number) >= 3e8) | ~np.isnan(_of_digits(fields.number, 0))
    return bool(2 * (fields.written | dated).sum() > len(cells))


def may_be_serial(columns: Sequence[Array]) -> bool:
    """Whether the numbers could be a spreadsheet's dates: all from 1910 to next year, some after 1990."""
    if not len(given := _without_stand_ins(columns, _LAST_SERIALS)):
        return False
    # 0 may stand in for a date, or be where an hour meter starts. It is taken for a meter's start if it fills
    # most of a column, or is no further from the next number than the others are from each other.
    zeros = max((column == 0).sum() / max(1, (~np.isnan(column)).sum()) for column in columns)
    if zeros > 0.5 or (zeros and given[0] < max(FAR * 365, np.diff(given).max(initial=0))):
        return False
    first, last = (1970 + (end - _SERIAL_OF_1970) / 365.25 for end in (given.min(), given.max()))
    return bool(first >= 1910 and 1990 <= last < latest_year() + 2)


def may_be_years(columns: Sequence[Array]) -> bool:
    given = _without_stand_ins(columns, _LAST_YEARS)
    return bool(len(given) and _is_year(given).all() and 1950 <= given.max() <= latest_year() + 1)


def has_serial_stand_ins(numbers: Array) -> bool:
    return bool(np.isin(np.floor(numbers), (*_CODES, *_LAST_SERIALS)).any())


def _without_stand_ins(columns: Sequence[Array], last_dates: Sequence[int]) -> Array:
    """The numbers that are not stand-ins, sorted. Empty if a column is all 0: that counts time from 0."""
    filled = [column[~np.isnan(column)] for column in columns]
    if any(len(column) and not column.any() for column in filled):
        return np.empty(0)
    numbers = np.unique(np.concatenate(filled))
    whole = np.where(numbers > _SERIALS[1], np.floor(numbers), numbers)  # 31 December 9999 may have a time.
    return numbers[~np.isin(whole, (*_CODES, *last_dates))]


def latest_year() -> int:
    """The last year that two digits can stand for: records are of the past."""
    return datetime.date.today().year


def _full_year(two_digits: Array) -> Array:
    return latest_year() - (latest_year() - two_digits) % 100


def _midnight(year: Array, month: Array, day: Array) -> Array:
    """Seconds since 1970, or NaN where the calendar has no such day."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    calendar = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    firsts = calendar.astype("datetime64[D]").astype(np.int64)
    days = firsts[months] + day - 1
    return np.where(valid & (days < firsts[months + 1]), days * float(DAY), np.nan)


def _order(
    cells: Array,
    fields: Fields,
    readings: dict[str, Array],
    needed: Array,
    order: str | None,
    cell_error: CellError,
) -> str:
    """Whether the day or the month comes first, judged by the cells that can be read in only one order."""
    only = {name: fields.either & ~np.isnan(own) for name, own in readings.items()}
    only = {"dmy": only["dmy"] & ~only["mdy"], "mdy": only["mdy"] & ~only["dmy"]}
    witnesses = needed if ((only["dmy"] | only["mdy"]) & needed).any() else np.ones(len(cells), bool)
    chosen = order or max(only, key=lambda name: (only[name] & witnesses).sum())
    first, against = ("day", only["mdy"]) if chosen == "dmy" else ("month", only["dmy"])
    if (against := against & (needed if order else witnesses)).any():
        row = int(against.argmax())
        others = "as was asked" if order else f"as {cells[int((only[chosen] & witnesses).argmax())]!r} does"
        cause = f"{cells[row]!r} does not have the {first} first, {others}"
        raise cell_error(row, cause, "Write all the dates of a column alike.")
    if order:
        return order
    terse = fields.dashed & fields.short & needed
    if terse.any() and not np.isnan(_midnight(2000 + fields.day, fields.month, fields.year)[terse]).any():
        row = int(terse.argmax())
        raise cell_error(
            row, f"{cells[row]!r} may have the year first or last, and no other cell tells which", _ORDER
        )
    if not only[chosen].any() and (doubtful := fields.either & needed & (fields.day != fields.month)).any():
        row = int(doubtful.argmax())
        cause = f"{cells[row]!r} may have the day or the month first, and no other cell tells which"
        raise cell_error(row, cause, _ORDER)
    return chosen


def _is_year(numbers: Array) -> Array:
    return (numbers >= FIRST_YEAR) & (numbers <= LAST_YEAR) & (numbers == np.floor(numbers))


def _of_numbers(numbers: Array, needed: Array) -> Array:
    """Seconds since 1970, or NaN. The column's typical size tells what its bare numbers count."""
    if not len(given := numbers[needed & ~np.isnan(numbers)]):
        return np.full(len(numbers), np.nan)
    is_year = _is_year(numbers)
    years = _midnight(np.where(is_year, numbers, 0).astype(int), np.array(1), np.array(1))
    size = np.quantile(np.abs(given), 0.5, method="higher")
    if size <= LAST_YEAR:
        return years
    if size <= _SERIALS[1]:
        # Among serial numbers, 1979 may be that year or a day in 1905.
        valid = (numbers >= _SERIALS[0]) & (numbers <= _SERIALS[1]) & ~is_year
        return np.where(valid, (numbers - _SERIAL_OF_1970) * DAY, np.nan)
    if size < 1e8:
        return np.where(is_year, years, _of_digits(numbers, 0))
    if size >= 1e13:
        return _of_digits(numbers, 6)
    if not np.isnan(_of_digits(given, 4)).any():
        return _of_digits(numbers, 4)
    seconds = numbers / (1000 if size >= 1e10 else 1)
    # A small number among these is a year or a serial number, rather than a time on 1 January 1970.
    valid = (np.abs(seconds) < 7.2e9) & ((np.abs(numbers) > _SERIALS[1]) | (numbers % 900 == 0))
    return np.where(valid, seconds, np.nan)


def _of_digits(numbers: Array, more: int) -> Array:
    """Seconds since 1970, reading each number as yyyymmdd followed by `more` digits of hhmmss."""
    whole = np.where((numbers == np.floor(numbers)) & (numbers < 10.0 ** (8 + more)), numbers, 0).clip(0)
    date, time = np.divmod(whole.astype(np.int64) * 10 ** (6 - more), 10**6)
    hour, minute, second = time // 10000, time // 100 % 100, time % 100
    clock = np.where((hour < 24) & (minute < 60) & (second < 60), 3600 * hour + 60 * minute + second, np.nan)
    return _midnight(date // 10000, date // 100 % 100, date % 100) + clock


def _fields_of(cells: Array) -> Fields:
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
        elif match := _match_shape(shape.lower()):
            for first in range(0, len(rows), 100_000):  # in parts, to bound the memory
                part = rows[first : first + 100_000]
                _fill_fields(fields, part, match, cells[part].astype(f"U{len(shape)}"))
    return fields


def _shapes(cells: Array) -> list[str]:
    shapes = "\n".join(cells).translate(_PLAIN).split("\n")
    return shapes if len(shapes) == len(cells) else [cell.translate(_PLAIN) for cell in cells]


def _match_shape(shape: str) -> re.Match[str] | None:
    for form in _FORMS:
        if match := form.fullmatch(shape):
            name = match.groupdict().get("name")
            return match if name is None or name in _MONTH_OF else None
    return None


def _fill_fields(fields: Fields, rows: Array, match: re.Match[str], cells: Array) -> None:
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

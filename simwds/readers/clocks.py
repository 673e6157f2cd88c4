"""Durations in more than one part: `8:30`, `26:00:15`, `1 day, 2:30:00`, `2h 30min` or `PT2H30M`."""

import re
from collections.abc import Iterable

from simwds.model.units import DAY, HOUR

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
TWO_PARTS = re.compile(r"-?\d+:\d+")
_SIGNS = re.compile(r"[:dhmst](?:(?<=:)|[a-z]*,? ?t?\d)")


def may_be_among(cells: Iterable[str]) -> bool:
    """A quick look that misses no such cell."""
    return _SIGNS.search("\n".join(cells).lower()) is not None


def seconds_of(cell: str, minutes_first: bool = False) -> float | None:
    """None for any other cell. `8:30` is hours and minutes, unless `minutes_first`."""
    text = cell.lower()
    match = _CLOCK.fullmatch(text) or _IN_WORDS.fullmatch(text)
    parts = {name: match[name] for name in _SIZES if match[name]} if match else {}
    if not match or len(parts) < (1 if text.startswith("pt") else 2):
        return None
    seconds = sum(float(part.replace(",", ".")) * _SIZES[name] for name, part in parts.items())
    if minutes_first and TWO_PARTS.fullmatch(text):
        seconds /= 60
    return -seconds if match["sign"] else seconds

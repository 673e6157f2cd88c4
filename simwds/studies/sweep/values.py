"""The keys and values that `--vary` names."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from simwds.model import units
from simwds.model.errors import InputError, shown
from simwds.model.ranges import spaced
from simwds.model.units import DURATION, PLAIN, RATE, plain_value

Vary = Mapping[str, Iterable[object]] | str | Sequence[str]
"""Keys with their values, or texts such as `crews=1,2,3`, whose values are YAML."""

_RANGE = re.compile(r"(-?\.?\d[^:]*):\s*(-?\.?\d[^:]*):\s*(\d[^:]*)(?::\s*(\w+))?")
_PIECE = re.compile(r"""(?<!\w)"[^"]*"|(?<!\w)'[^']*'|.""", re.DOTALL)  # a quoted text, or one letter


class Limit(NamedTuple):
    most: int
    things: str

    def check(self, count: int) -> None:
        if count > self.most:
            raise InputError(f"that makes {count:,} {self.things}", f"Ask for at most {self.most:,}.")


def values_by_key(vary: Vary | None, limit: Limit, scenarios: int = 1) -> dict[str, list[object]]:
    """The values of each varied key."""
    found: dict[str, list[object]] = {}
    for key, given in vary.items() if isinstance(vary, Mapping) else _parsed(vary, limit):
        if isinstance(given, str) and _RANGE.fullmatch(given):
            given = _expanded(given, limit)
        is_a_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        if not (values := list(given) if is_a_list else []):
            raise InputError(f"{key} has no list of values", 'Write it like {"crews": [1, 2, 3]}.')
        if key in found:
            raise InputError(f"{key} is varied twice", "Give all its values in one list.")
        if len(set(map(str, values))) < len(values):
            raise InputError(f"{key} repeats a value", "Give each once.")
        found[key] = values
    if found:
        limit.check(scenarios * math.prod(map(len, found.values())))
    return found


def as_numbers(values: Sequence[object], time_unit: str) -> tuple[list[float] | None, str]:
    """The values as formulas would see them, and their unit. None unless all are quantities of one kind."""
    try:
        quantities = [plain_value(value) for value in values]
    except InputError:
        return None, ""
    kinds = {each.dimension for each in quantities}
    if len(kinds) > 1 and kinds not in ({PLAIN, DURATION}, {PLAIN, RATE}):  # A bare time is in `time_unit`.
        return None, ""
    unit = max(each.unit_name(time_unit) for each in quantities)
    return [each.in_units(time_unit) for each in quantities], unit


def _parsed(texts: str | Sequence[str] | None, limit: Limit) -> Iterable[tuple[str, list[str]]]:
    for text in [texts] if isinstance(texts, str) else texts or ():
        key, _, listed = (part.strip() for part in str(text).partition("="))
        values = [each for value in _values(listed) for each in _expanded(value, limit)]
        if not key or not all(values):
            raise InputError(f"{shown(text)} is not KEY=A,B,...", "Write it like crews=1,2,3.")
        yield key, values


def _expanded(value: str, limit: Limit) -> list[str]:
    """The values of a range `FROM:TO:COUNT` or `FROM:TO:COUNT:log`. Any other text stands for itself."""
    if not (match := _RANGE.fullmatch(value)):
        return [value]
    first, last, count, spacing = match.groups()
    if spacing not in (None, "log"):
        raise InputError(f"{shown(spacing)} is not a spacing", "End the range with its count, or with :log.")
    limit.check(number := units.count(count))
    return spaced(first, last, number, is_log=spacing == "log")


def _values(listed: str) -> list[str]:
    """Splits at the commas that are outside brackets and quotes."""
    values = [""]
    depth = 0
    for piece in _PIECE.findall(listed):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    if depth:
        raise InputError(f"the brackets of {shown(listed)} do not match", "Close each one that is opened.")
    return [value.strip() for value in values]

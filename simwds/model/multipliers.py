"""A multiplier in a column's heading, as in `length (1000 ft)` or `age, thousands of hours`."""

import re
from collections.abc import Callable
from typing import NamedTuple
from unicodedata import normalize

_WORDS = {"tens": 1e1, "hundred": 1e2, "thousand": 1e3, "million": 1e6, "tys": 1e3, "tsd": 1e3, "k": 1e3}
_RAISED = re.compile("(?<=10)[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIZE = (
    r"(?P<times>[x×*] ?)?(?:(?P<word>tens|hundreds?|thousands?|millions?|tys\.?|tsd\.?|k(?= ?(?:ft|h)))"
    r"|10(?:\^|\*\*|e)(?P<power>[-−]?\d)|1e\+?(?P<exponent>-?\d)|1/(?P<part>10{1,6})"
    r"|(?P<digits>['’]?\d{1,9}(?:[ ,.'’]\d{1,6}){0,2})(?:['’]?s\b(?<=00s))?)"
)
_MULTIPLIER = re.compile(
    rf"(?<![^\W_])(?:in[ _])?{_SIZE}[ _]?(?:of[ _])?(?P<unit>[^\W\d_]*)\.?(?= *(?:[)\]]|$))", re.IGNORECASE
)


class Multiplier(NamedTuple):
    factor: float  # NaN for a number that may or may not be one, as in `time (24 h)`
    rest: str  # the heading without it


def split_multiplier(heading: str, is_unit: Callable[[str], bool]) -> Multiplier:
    text = normalize("NFKC", _RAISED.sub(r"^\g<0>", heading))
    for found in _MULTIPLIER.finditer(text):
        before, unit, factor = text[: found.start()], found["unit"], _factor(found)
        if (unit and not is_unit(unit)) or re.search(r"(?:per|/|[<>=:-])[ _]*$", before, re.IGNORECASE):
            continue
        is_spelled_out = found["times"] or not found["digits"] or found["digits"].lstrip("'’") == "000"
        is_set_apart = before.rstrip().endswith(("(", "[", ","))
        is_round = f"{factor:e}".startswith("1.000000")
        rest = before + unit + text[found.end() :]
        if found["times"] or (is_round and (is_spelled_out or (unit and (is_set_apart or factor >= 100)))):
            return Multiplier(factor, rest)
        if unit and is_set_apart:
            return Multiplier(float("nan"), heading)
    return Multiplier(1.0, heading)


def _factor(found: re.Match[str]) -> float:
    if word := found["word"]:
        return next(size for start, size in _WORDS.items() if word.casefold().startswith(start))
    if power := found["power"] or found["exponent"]:
        return 10.0 ** int(power.replace("−", "-"))
    if found["part"]:
        return 1 / int(found["part"])
    if re.fullmatch(r"0[.,]\d+|\d+[.,]\d\d?", found["digits"]):
        return float(found["digits"].replace(",", "."))
    digits = re.sub(r"\D", "", found["digits"])
    return 1000.0 if digits == "000" else float(digits)

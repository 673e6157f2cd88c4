"""Units as tables spell them: after a number, or in a column's heading with any multiplier."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple
from unicodedata import normalize

from simwds.model.units import METRES, SECONDS

_SPELLINGS = {
    "s": "second seconds sec secs sek sekunden",
    "min": "minute minutes mins minuten minutos minuty minut",
    "h": "hour hours hr hrs std stunden heures horas godz godziny godzin",
    "day": "d days tage jours días dias dni",
    "week": "weeks wk wks wochen semaines semanas tygodnie",
    "month": "months mo mos mth mths monate mois meses miesiące",
    "year": "years y yr yrs jahre ans années años lata",
    "m": "metre metres meter meters mètres metros metry",
    "km": "kms kilometre kilometres kilometer kilometers",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "in": 'inch inches "',
    "ft": "foot feet lf footage '",
    "yd": "yds yard yards",
    "mi": "mile miles",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_SIZE_AND_UNIT = re.compile(r"(?P<name>.*(?:length|diameter))\W*(?P<unit>\w+)\.?")
_CLOCKS = {"h": re.compile(r"\b(?:h+|hrs?|hours?)\]?:m"), "min": re.compile(r"\b(?:m+|mins?|minutes?):s")}

_FACTORS = {"tens": 1e1, "hundred": 1e2, "thousand": 1e3, "million": 1e6, "tys": 1e3, "tsd": 1e3, "k": 1e3}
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


def unit_spelled(text: str) -> str:
    """`ft` for `Feet`, and `h` for `hrs`. Any other text stays as it is."""
    return _UNITS.get(text.casefold().rstrip("."), text)


def multiplier_of(heading: str) -> Multiplier:
    """Splits `length (1000 ft)` into the factor 1000 and the heading `length (ft)`."""
    text = normalize("NFKC", _RAISED.sub(r"^\g<0>", heading))
    for found in _MULTIPLIER.finditer(text):
        before = text[: found.start()]
        unit = found["unit"]
        factor = _factor(found)
        follows_a_sign = re.search(r"(?:per|/|[<>=:-])[ _]*$", before, re.IGNORECASE)
        if follows_a_sign or (unit and unit.casefold() not in _UNITS):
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
        return next(size for start, size in _FACTORS.items() if word.casefold().startswith(start))
    if power := found["power"] or found["exponent"]:
        return 10.0 ** int(power.replace("−", "-"))
    if found["part"]:
        return 1 / int(found["part"])
    if re.fullmatch(r"0[.,]\d+|\d+[.,]\d\d?", found["digits"]):
        return float(found["digits"].replace(",", "."))
    digits = re.sub(r"\D", "", found["digits"])
    return 1000.0 if digits == "000" else float(digits)


def name_and_length_unit(heading: str) -> tuple[str, str]:
    """Splits a heading such as `Length (feet)`, `length_m` or `km of main`. The unit is "" if it has none."""
    heading = normalize("NFKC", multiplier_of(heading).rest)  # for brackets of full width
    words = _plain_words(heading)
    name = " ".join(words)
    if "per" in words:
        return name, ""
    if (glued := _SIZE_AND_UNIT.fullmatch(name)) and (unit := unit_spelled(glued["unit"])) in METRES:
        return glued["name"], unit
    before, _, bracket = heading.replace("[", "(").partition("(")
    for head, tail in ((_plain_words(before), _plain_words(bracket)), (words[:-1], words)):
        if head and tail and (unit := unit_spelled(tail[-1])) in METRES:
            return " ".join(head).removesuffix(" in"), unit
    named = (unit_spelled(word) for word in words if word not in ("m", "in"))
    return name, next((unit for unit in named if unit in METRES), "")


def time_unit_of(heading: str, beside: Collection[str] = ()) -> str:
    """The unit in a heading such as `repair (min)`, `RepairHours` or `repair (hh:mm)`, or "" if it has none.

    `beside` holds the table's other headings: next to `repair_max`, `repair_min` is not in minutes.
    """
    heading = normalize("NFKC", multiplier_of(heading).rest)
    for unit, clock in _CLOCKS.items():
        if clock.search(heading.casefold()):
            return unit
    if len(heading.strip()) == 1:  # A letter alone is as often the name of a variable.
        return ""
    words = _words(heading)
    as_most = ["max" if word == "min" else word for word in words]
    if as_most != words and as_most in map(_words, beside):
        words.remove("min")
    bracketed = _words(" ".join(re.findall(r"[(\[](.*?)[)\]]", heading)))
    counted = [word for before, word in pairwise(["", *words]) if before != "per"] or words
    # Away from the end, a letter or a word such as `min` or `second` most often means something else.
    plurals = [word for word in counted if len(word) > 2 and word.endswith("s")]
    for word in (*bracketed[-1:], *counted[-1:], *plurals, *words[-1:]):
        if word in words and (unit := unit_spelled(word)) in SECONDS:
            return unit
    return ""


def without_unit(heading: str) -> str:
    """`age` for `Age (yrs)` and for `age_in_years`."""
    heading = multiplier_of(heading).rest
    *words, last = _words(heading) or [""]
    return " ".join(words).removesuffix(" in") if words and last in _UNITS else heading


def _plain_words(text: str) -> list[str]:
    return re.sub(r"[_()\[\],]", " ", text).casefold().split()


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())

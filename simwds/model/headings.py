"""Units as tables spell them: after a number, or in a column's heading."""

import re
from collections.abc import Collection
from itertools import pairwise
from unicodedata import normalize

from simwds.model.multipliers import Multiplier, split_multiplier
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


def unit_spelled(text: str) -> str:
    """`ft` for `Feet`, and `h` for `hrs`. Any other text stays as it is."""
    return _UNITS.get(text.casefold().rstrip("."), text)


def multiplier_of(heading: str) -> Multiplier:
    """1000 and `length (ft)`, of `length (1000 ft)`."""
    return split_multiplier(heading, lambda word: word.casefold() in _UNITS)


def name_and_length_unit(heading: str) -> tuple[str, str]:
    """Of `Length (feet)`, `length_m`, `diameter in mm` or `km of main`. The unit may be ""."""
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
    """Of `repair (min)`, `age, yrs`, `RepairHours`, `days to repair` or `repair (hh:mm)`; or else "".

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

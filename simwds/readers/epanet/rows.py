"""An EPANET file as sections of rows of words, and the checks on one word."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from simwds.hydraulics.clean_copy import SECTIONS, Row
from simwds.model.errors import InputError, shown, unknown

MOST_ID_CHARACTERS = 255
LARGEST = 1e15
_HEADINGS = (
    *(*SECTIONS, "DEMANDS", "RULES", "COORDINATES", "VERTICES", "TAGS", "TITLE", "SOURCES", "QUALITY"),
    *("ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "LABELS", "BACKDROP", "END"),
)
# EPANET knows these keywords by their first four letters, and any other only in full.
_SHORTENED = (
    *("DEMAND", "DRAINTIME", "FILLTIME", "JUNCTION", "PATTERN", "POWER", "PRESSURE", "PRIORITY"),
    *("RESERVOIR", "SETTING", "SPEED"),
)
_WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')
NO_BREAK_SPACE = "\xa0"

Sections = Mapping[str, list[Row]]


def split(text: str) -> Sections:
    if " " not in text and "\t" not in text:  # Some web pages put no-break spaces for all others.
        text = text.replace(NO_BREAK_SPACE, " ")
    sections: dict[str, list[Row]] = defaultdict(list)
    rows = None
    for line, whole in enumerate(text.split("\n"), 1):
        content = whole.partition(";")[0].strip()
        if content.startswith("["):
            if (name := _heading(content, line)) == "END":
                break
            rows = sections[name]
        elif content and rows is not None:
            rows.append(Row(line, _words(content)))
    return sections


def _words(content: str) -> list[str]:
    """Only spaces and tabs separate words, so any other kind of space within an id belongs to it."""
    if content.isascii() and '"' not in content:
        return content.split()
    return [quoted or plain.strip() for quoted, plain in _WORD.findall(content) if not plain.isspace()]


def _heading(content: str, line: int) -> str:
    name = content[1:].partition("]")[0].strip().upper()
    if name not in _HEADINGS:
        raise placed(unknown("section", name, _HEADINGS), line)
    return name


def placed(error: InputError, line: int) -> InputError:
    error.line = line
    return error


def need(row: Row, *columns: str) -> None:
    if len(row.words) < len(columns):
        cause = f"it gives no {columns[len(row.words)]}"
        raise InputError(cause, f"Give, with spaces between them: {', '.join(columns)}.", line=row.line)


def word_at(row: Row, place: int, what: str) -> str:
    if place >= len(row.words):
        raise InputError(f"it gives no {what}", "Complete the line.", line=row.line)
    return row.words[place]


def value_of(word: str) -> float | None:
    """The number that a word is, if it is a usable one."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if abs(value) <= LARGEST and "_" not in word else None


def number(row: Row, place: int, what: str) -> float:
    word = word_at(row, place, what)
    if (value := value_of(word)) is not None:
        return value
    remedy = "Write it with a decimal point, and no commas." if "," in word else "Write a plain number."
    raise InputError(f"the {what} is {shown(word)}, which is no usable number", remedy, line=row.line)


def amount(row: Row, place: int, what: str, zero: bool = True) -> float:
    """A number that cannot be negative."""
    if (value := number(row, place, what)) < 0 or not (value or zero):
        remedy = "Give 0 or more." if zero else "Give more than 0."
        raise InputError(f"the {what} is {value:g}", remedy, line=row.line)
    return value


def keyword(row: Row, place: int, what: str, known: Sequence[str]) -> str:
    """As in EPANET, a word matches in any case and whatever follows the keyword."""
    word = word_at(row, place, what)
    for name in known:
        if word.upper().startswith(name[:4] if name in _SHORTENED else name):
            return name
    raise placed(unknown(what, word, known), row.line)


def look_up(row: Row, place: int, what: str, index: Mapping[str, int]) -> int:
    if (found := index.get(word := word_at(row, place, what))) is None:
        error = unknown(what, word, list(index)[:20_000])
        remedy = error.remedy if error.remedy.startswith("Did") else f"Define that {what}, or correct the id."
        raise InputError(error.cause, remedy, line=row.line)
    return found


def index_ids(rows: Sequence[Row], what: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for place, (line, words) in enumerate(rows):
        if not 0 < len(words[0].strip()) <= MOST_ID_CHARACTERS:
            cause = f"the id has {len(words[0].strip()):,} characters"
            raise InputError(cause, f"Give it 1 to {MOST_ID_CHARACTERS}.", line=line)
        if (other := index.setdefault(words[0], place)) != place:
            first, second = sorted([rows[other].line, line])
            cause = f"the {what} id {shown(words[0])} is already used on line {first}"
            raise InputError(cause, f"Give each {what} an id of its own.", line=second)
    return index


def grouped(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.words[0], []).append(row)
    return groups


def at_most(rows: Sequence[Row], most: int, what: str) -> None:
    if len(rows) > most:
        cause = f"it has {len(rows):,} {what}"
        raise InputError(cause, f"Keep them to {most:,}.", line=rows[most].line)

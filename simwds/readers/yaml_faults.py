"""Slips in typing YAML, each with its line, its cause and its remedy."""

import re

from ruamel.yaml.error import YAMLError
from ruamel.yaml.reader import ReaderError

from simwds.model.errors import InputError, Key
from simwds.model.written import Written

_NUMBER_LISTS = ("times", "values", "quantiles", "longer_than", "seasons")
_DECIMAL_POINT = "Use a decimal point, and no separator of thousands."
_LINE_UP = "Indent the keys of one mapping alike, and check that no bracket or quote above is closed twice."
# A phrase of the parser's complaint, and what we say for it.
_COMPLAINTS = {
    "mapping values are not allowed": (
        "a colon stands where no key can begin",
        "Check the indent, and that the key above has a colon and a space. Put text with `: ` in quotes.",
    ),
    "could not find expected ':'": (
        "this line is not `key: value`",
        "Put a colon and a space after the key.",
    ),
    "sequence entries are not allowed": ("a dash stands where no list can begin", "Write lists like [a, b]."),
    "escape": ("a backslash in double quotes begins an escape", "Use single quotes, or `/` in a path."),
    "cannot start any token": ("a value begins with a sign that YAML reserves", "Put the value in quotes."),
    "expected <block end>": ("this does not line up with what is above it", _LINE_UP),
    "expected '<document start>'": ("this does not line up with what is above it", _LINE_UP),
}


def explained(failure: YAMLError, text: str, brackets: list[int]) -> InputError:
    """The parser's error with a cause and a remedy. `brackets` has the positions of those still open."""
    if isinstance(failure, ReaderError):
        cause = f"it holds the unprintable character U+{failure.character:04X}"
        return InputError(cause, "Delete it, or type the line again.", line=_line(text, failure.position))
    problem = getattr(failure, "problem", None) or str(failure)
    context = getattr(failure, "context", "") or ""
    mark = getattr(failure, "problem_mark", None)
    index = mark.index if mark else 0
    if "simple key" in context or "quoted scalar" in context:
        index = failure.context_mark.index  # type: ignore[attr-defined]
    line = _line(text, index)
    if re.match(r" *\t", text[text.rfind("\n", 0, index) + 1 :]):
        return InputError("a tab indents this line", "Indent with spaces.", line=line)
    if text.startswith("```", index):
        return InputError("this is the fence of a Markdown code block", "Delete the line.", line=line)
    if context == "while scanning a quoted scalar":
        return InputError("a quote opens here and is never closed", "Close it.", line=line)
    if "flow" in context and (opened := [at for at in brackets if text[at] in "[{"]):
        return _unclosed(text, opened[-1], line)
    for phrase, (cause, remedy) in _COMPLAINTS.items():
        if phrase in problem:
            return InputError(cause, remedy, line=line)
    remedy = "Check the brackets and the indent, and put text that begins with a sign in quotes."
    return InputError(f"this is not valid YAML: {problem}", remedy, line=line)


def _unclosed(text: str, opened: int, noticed: int) -> InputError:
    line = _line(text, opened)
    closer = "]" if text[opened] == "[" else "}"
    where = "" if noticed == line else f" before line {noticed}"
    cause = f"the {text[opened]} that opens here is not closed{where}, or a comma is missing inside it"
    return InputError(cause, f"Add the {closer} or the comma.", line=line)


def _line(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def check_lone_key(text: str, start: int, name: str, earlier: dict[str, Written]) -> None:
    """Inside braces YAML takes the 5 of `mean: 1,5`, and all of `mean:5`, for a key with no value."""
    if text[start + len(name) : start + len(name) + 20].lstrip().startswith(":"):
        return
    if earlier and _splits_number(text, start):
        last = next(reversed(earlier))
        raise InputError(f"the comma in {earlier[last].value},{name} ends the value", _DECIMAL_POINT, (last,))
    if "is" in earlier and str(earlier["is"].value).count("(") > str(earlier["is"].value).count(")"):
        raise InputError("inside {...}, a comma ends the formula", "Put the formula in quotes.", ("is",))
    raise InputError(f"{name!r} is not `key: value`", "Put a colon and a space after the key.")


def check_commas(text: str, items: list[Written], starts: list[int], key: Key) -> None:
    """Refuses `[0,5, 1,5]` and `[1,5 h]` as lists of numbers. `[1,5,10]` is three of them."""
    if not key or key[-1] not in _NUMBER_LISTS:
        return
    spaced = any(text[start - 1] != "," for start in starts[1:])
    for left, right, start in zip(items, items[1:], starts[1:], strict=False):
        whole = str(left.value).isdigit() and re.fullmatch(r"\d+( *[^\d.,]*)", str(right.value))
        if whole and _splits_number(text, start) and (spaced or whole[1]):
            cause = f"{left.value},{right.value} may be one value or two"
            raise right.error(cause, "Use a decimal point for one, or a space after the comma for two.", key)


def _splits_number(text: str, start: int) -> bool:
    return re.fullmatch(r"\d,\d", text[max(start - 2, 0) : start + 1]) is not None

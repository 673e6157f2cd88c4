"""The one error that bad input raises."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Input that simwds refuses: where it is, what is wrong with it, and what to do."""

    def __init__(
        self, cause: str, remedy: str = "", key: Key = (), file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        where = "".join(f"{part}: " for part in (place, dotted(self.key)) if part)
        return f"{where}{self.cause}. {self.remedy}".strip()


def dotted(key: Key) -> str:
    """A key as users write it: `structure.series[0]`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Places any error raised inside beneath `key`."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = "an empty value" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def joined(parts: Sequence[str], last: str = "and") -> str:
    """`a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message or a note."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: float, thing: str) -> str:
    """`1 pipe`, `1,200 pipes`."""
    return f"{count:,.0f} {thing}{'' if round(count) == 1 else 's'}"


def labelled(kind: str, name: str) -> str:
    """`tank north`. A name that begins with its kind, as `Tank-2` does, needs no word before it."""
    return name if re.match(f"{kind}(?![a-z])", name, re.IGNORECASE) else f"{kind} {name}"


def unknown(what: str, name: object, known: Iterable[str], key: Key = ()) -> InputError:
    """The error for a name that is not among those known, with the nearest one if there is any."""
    names = list(known)
    by_folded = {other.casefold(): other for other in names}
    if nearest := get_close_matches(str(name)[:100].casefold(), by_folded, n=1):
        remedy = f"Did you mean {by_folded[nearest[0]]!r}?"
    elif names:
        remedy = f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"
    else:
        remedy = f"No {what} is defined: define it, or take this out."
    return InputError(f"unknown {what} {shown(name)}", remedy, key)


def check_keys(given: Iterable[object], known: Collection[str]) -> None:
    """Refuses the first key that is not among those known."""
    for key in given:
        if key not in known:
            raise unknown("key", key, known, (str(key),))

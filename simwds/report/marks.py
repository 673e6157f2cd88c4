"""Sentences mark keys and flags with backticks. Those in users' own names are no marks, and stay."""

import re
from collections.abc import Iterable, Iterator, Mapping

from simwds.result import Result, text_columns

NAMED_IN = ("scenario", "baseline", "watch", "map", "marks", "understood", "rules", "shutdown")  # of `attrs`


class Marks:
    def __init__(self, names: Iterable[str] = ()) -> None:
        choices = [*map(re.escape, sorted(names, key=len, reverse=True)), "`(?P<key>[^`]+)`"]
        self._pattern = re.compile("|".join(choices))

    @classmethod
    def of(cls, result: Result) -> "Marks":
        columns = [result[name].tolist() for name in text_columns(result.attrs) if name in result]
        given = [*columns, *(result.attrs.get(key) for key in NAMED_IN)]
        return cls({*_with_backticks(given), *_in_scenario(result)})

    def pieces(self, text: str) -> Iterator[tuple[str, bool]]:
        """The text without its marks, and whether each piece of it was marked."""
        done = 0
        for match in self._pattern.finditer(text):
            if match["key"]:
                yield text[done : match.start()], False
                yield match["key"], True
                done = match.end()
        yield text[done:], False

    def plain(self, text: str) -> str:
        """For a terminal, where several words that were marked get quotation marks."""
        return "".join(
            f'"{piece}"' if is_key and " " in piece else piece for piece, is_key in self.pieces(text)
        )


def _with_backticks(given: object) -> Iterator[str]:
    if isinstance(given, str):
        if "`" in given and given.strip("`"):
            yield given
    elif isinstance(given, Mapping):
        yield from _with_backticks([*given, *given.values()])
    elif isinstance(given, list | tuple):
        for each in given:
            if not isinstance(each, float | int):
                yield from _with_backticks(each)


def _in_scenario(result: Result) -> Iterator[str]:
    """A note may name what has no row and no place, such as a consumer that is left out."""
    text = (result.attrs.get("provenance") or {}).get("text") or ""
    yield from re.findall(r"""[^\s"',:{}\[\]]*`[^`\n"']+`""", re.sub(r"(^|\s)#.*", "", text))

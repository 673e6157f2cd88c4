"""Sentences as HTML. What simwds marks with backticks becomes code, and users' names stay as they are."""

import re
from collections.abc import Iterator, Mapping

from markupsafe import Markup, escape

from simwds.result import Result, text_columns

NAMED_IN = ("scenario", "baseline", "watch", "map", "marks", "understood", "rules", "shutdown")  # of `attrs`


class Sentences:
    def __init__(self, result: Result) -> None:
        columns = [result[name].tolist() for name in text_columns(result.attrs) if name in result]
        given = [*columns, *(result.attrs.get(key) for key in NAMED_IN)]
        names = {*_with_backticks(given), *_in_scenario(result)}
        choices = [*map(re.escape, sorted(names, key=len, reverse=True)), "`(?P<code>[^`]+)`"]
        self._pattern = re.compile("|".join(choices))

    def __call__(self, text: str) -> Markup:
        parts: list[str] = []
        done = 0
        for match in self._pattern.finditer(text):
            if match["code"]:
                parts += [text[done : match.start()], Markup("<code>{}</code>").format(match["code"])]
                done = match.end()
        return Markup().join(map(escape, [*parts, text[done:]]))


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

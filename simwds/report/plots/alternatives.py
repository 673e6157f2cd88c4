"""The names of alternatives, made short enough to leave a plot its room."""

import re
import textwrap

from simwds.report.plots.style import short

LETTERS = 22  # to a line beside an axis
MOST_LINES = 12  # of all the names beside one axis
MOST_LINES_EACH = 4


def beside_an_axis(names: list[str]) -> list[str]:
    """Names that would read alike once shortened are numbered."""
    lines = min(max(MOST_LINES // len(names), 1), MOST_LINES_EACH)
    shown = [_wrapped(name, lines) for name in names]
    if len(set(shown)) < len(shown):
        return [f"{number}: {name}" for number, name in enumerate(shown, 1)]
    return shown


def in_a_line(name: str) -> str:
    return ending(", ".join(_settings(name)), 2 * LETTERS)


def ending(name: str, most: int) -> str:
    """Shortened at its start, since alternatives and key paths differ at their end."""
    return short(name[::-1], most)[::-1]


def _settings(name: str) -> list[str]:
    """Each `key=value`, with only the last word of the key's path if that tells the keys apart."""
    settings = re.split(r", (?=[^\s,]+=)", short(name, len(name)))
    brief = [re.sub(r"^[^\s=]+\.(?=[^\s=.]+=)", "", setting) for setting in settings]
    is_clear = len({setting.partition("=")[0] for setting in brief}) == len(brief)
    return brief if is_clear and len(name) > LETTERS else settings


def _wrapped(name: str, most_lines: int) -> str:
    settings = _settings(name)
    if len(whole := ", ".join(settings)) <= LETTERS or len(settings) > most_lines:
        return ending(whole, LETTERS)
    room = most_lines // len(settings)
    return ",\n".join(_in_lines(setting, room) for setting in settings)


def _in_lines(text: str, most: int) -> str:
    """Where it is too long, its middle is left out."""
    lines = textwrap.wrap(text, LETTERS)
    if len(lines) > most:
        lines = [*lines[: most - 1], ending(text, LETTERS)]
    return "\n".join(lines)

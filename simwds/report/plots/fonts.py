"""Letters that the font cannot draw. matplotlib puts a box in their place."""

from collections.abc import Iterable

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text


def font_notes(figures: Iterable[Figure]) -> list[str]:
    texts = (text for figure in figures for text in figure.findobj(Text))
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    for family in matplotlib.rcParams["font.family"]:
        font = get_font(findfont(FontProperties(family=[family])))
        letters = {letter for letter in letters if not font.get_char_index(ord(letter))}
    if not letters:
        return []
    return [
        f"The font has no letter {min(letters)}. Add one that has it to `font.family` in a matplotlibrc file."
    ]

"""One plot on a user's own axes, which keep the user's fonts and sizes."""

from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from simwds.report.plots.style import COLOURS, Panel


def draw_on(axes: Axes, panel: Panel) -> None:
    others = set(axes.figure.axes) - {axes}
    before = {text: text.get_text() for text in axes.findobj(Text)}
    axes.set_prop_cycle(color=COLOURS)  # Some marks take the colour of a line by its place in this list.
    axes.set_title(panel.title)
    panel.draw(axes)
    for own in set(axes.figure.axes) - others:  # A plot may add strips or a colour bar.
        for text in _worded(own):
            if text.get_text() != before.get(text, ""):
                _as_written(text)


def _worded(axes: Axes) -> set[Text]:
    """All its texts but the numbers along an axis, which matplotlib may itself write as mathematics."""
    texts: set[Text] = set()
    numbers: set[Text] = set()
    for axis in (axes.xaxis, axes.yaxis):
        is_named = isinstance(axis.get_major_locator(), FixedLocator)
        (texts if is_named else numbers).update(axis.get_majorticklabels())
        numbers.update([axis.get_offset_text(), *axis.get_minorticklabels()])
    return (texts | set(axes.findobj(Text))) - numbers


def _as_written(text: Text) -> None:
    """Whatever the user's settings, neither TeX nor mathtext is to read a name such as $x$."""
    text.set_usetex(False)
    if "$" in text.get_text():
        text.set_parse_math(False)

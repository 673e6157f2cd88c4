"""One plot alone, at the width of a journal's column."""

import textwrap
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from simwds.report.plots.style import Panel, ShownFigure, styled

MM = 1 / 25.4  # in inches
ONE_COLUMN, TWO_COLUMNS = (88 * MM, 66 * MM), (180 * MM, 105 * MM)
IN_PRINT = {
    "font.size": 7.5,
    "text.hinting": "none",  # Hinted text measures narrower than it prints.
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}
MARGIN = 0.05  # inches, between any text and the edge
LINE = 0.135  # inches, that a named row needs for each line of its name
MOST_HIDDEN = 0.3  # of the axes, by a legend that stays on them


def column_figure(panel: Panel) -> ShownFigure:
    """The width is fixed. The height grows with what stands above and below the axes."""
    with styled(IN_PRINT):
        figure = ShownFigure(TWO_COLUMNS if panel.wide else ONE_COLUMN, layout="constrained")
        axes = figure.subplots()
        panel.draw(axes)
        room = (figure.get_figwidth() - 2 * MARGIN) * figure.dpi
        edge = MARGIN / figure.get_figwidth()
        above = figure.suptitle(panel.title, x=edge, ha="left", fontsize=8, fontweight="bold")
        _wrap(above, room)
        added = _height(above) - LINE * figure.dpi
        if panel.caption:
            below = figure.supxlabel(panel.caption, x=edge, ha="left", fontsize=7)
            _wrap(below, room)
            added += _height(below)
        elif (legend := axes.get_legend()) and len(figure.axes) == 1 and _is_in_the_way(legend, axes):
            added += _move_below(legend, axes, room)
        figure.set_figheight(max(figure.get_figheight(), _height_for_names(axes)) + added / figure.dpi)
        _fit_labels(axes)
    return figure


def _height(text: Text) -> float:
    return text.get_window_extent().height


def _height_for_names(axes: Axes) -> float:
    names = [label.get_text() for label in axes.get_yticklabels()] if axes.axison else []
    return 1 + LINE * len(names) * (1 + max((name.count("\n") for name in names), default=0))


def _is_in_the_way(legend: Legend, axes: Axes) -> bool:
    """Whether it is off the axes, takes much of them, or lies on a mark."""
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    box, frame = legend.get_window_extent(), axes.bbox
    is_off = not (frame.contains(*box.min) and frame.contains(*box.max))
    is_large = box.width * box.height > MOST_HIDDEN * frame.width * frame.height
    return is_off or is_large or _lies_on_a_mark(box, axes)


def _lies_on_a_mark(box: Bbox, axes: Axes) -> bool:
    strokes = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    for bars in axes.collections:
        if isinstance(bars, LineCollection):  # such as error bars
            strokes += map(bars.get_transform().transform_path, bars.get_paths())
    return any(stroke.intersects_bbox(box, filled=False) for stroke in strokes) or any(
        patch.get_transform().transform_path(patch.get_path()).intersects_bbox(box) for patch in axes.patches
    )


def _move_below(legend: Legend, axes: Axes, room: float) -> float:
    """Sets it under the axes in as many columns as fit, and returns its height."""
    keys = [key for key in legend.legend_handles if key is not None]
    words = [text.get_text() for text in legend.get_texts()]
    if len(keys) == len((own := axes.get_legend_handles_labels())[0]) and words == own[1]:
        keys = own[0]  # A legend's own key to a line with error bars has lost its marker.
    title = legend.get_title().get_text() or None
    for columns in range(len(words), 0, -1):
        legend.remove()
        legend = axes.figure.legend(
            keys, words, title=title, loc="outside lower center", ncols=columns, columnspacing=1.2
        )
        if legend.get_window_extent().width <= room:
            break
    return legend.get_window_extent().height


def _fit_labels(axes: Axes) -> None:
    """Wraps each axis's label to the room that it has, once the axes have their place."""
    figure = axes.figure
    assert isinstance(figure, ShownFigure)
    if not axes.axison:
        return
    figure.draw_without_rendering()
    across, frame = axes.xaxis.label, axes.bbox
    is_centred = across.get_horizontalalignment() == "center"
    room = 2 * (figure.bbox.x1 - frame.x1) + frame.width if is_centred else frame.x1
    _wrap(across, room - 2 * MARGIN * figure.dpi)
    _wrap(axes.yaxis.label, 1.15 * frame.height, _height)


def _wrap(
    text: Text, room: float, length: Callable[[Text], float] = lambda text: text.get_window_extent().width
) -> None:
    lines = text.get_text().split("\n")
    letters = max(map(len, lines))
    while letters > 10 and (taken := length(text)) > room:
        letters = min(letters - 1, round(letters * room / taken))
        text.set_text("\n".join(textwrap.fill(line, max(letters, 10)) for line in lines))

"""Names beside the points of a map, each put where it covers least of the others."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text

from simwds.model.description import Array
from simwds.report.plots.style import GREY, INK, short

# The places that are tried, best first: how far from the point, in points, and to which side.
GAPS = (5, 18, 32, 48)
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
CLEAR_OF_POINTS, CLEAR_OF_LABELS = 10, 2  # in points, so that no label seems to be another's
POINTS_AN_INCH = 72


def label(labels: list[tuple[str, Array]], axes: Axes) -> None:
    ground = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 2}
    texts = []
    for words, (x, y) in labels:
        axes.plot(x, y, "o", color=INK, markersize=2.5, zorder=4)
        text = axes.annotate(
            short(words, 48),
            (x, y),
            (0, 0),
            textcoords="offset points",
            va="bottom",
            arrowprops=line,
            zorder=5,
        )
        text.set(bbox=ground, in_layout=False)  # A halo would turn the words of a PDF into outlines.
        texts.append(text)
    if texts:
        axes.add_artist(_Placing(axes, texts))


class _Placing(Artist):
    """Moves the labels just before they are drawn, since the map's scale is not known until then."""

    def __init__(self, axes: Axes, texts: list[Annotation]) -> None:
        super().__init__()
        self._map, self._texts = axes, texts
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        """A box is [its lower left and upper right corners, x and y], in points."""
        scale = POINTS_AN_INCH / self._map.figure.dpi
        frame = self._map.bbox.get_points() * scale
        points = self._map.transData.transform([text.xy for text in self._texts]) * scale
        taken = np.stack([points - CLEAR_OF_POINTS, points + CLEAR_OF_POINTS], axis=1)
        for own, (text, point) in enumerate(zip(self._texts, points, strict=True)):
            if (point < frame[0]).any() or (point > frame[1]).any():
                continue
            size = np.array(Text.get_window_extent(text, renderer).size) * scale  # without its line
            offsets = np.concatenate([SIDES * gap + (SIDES - 1) / 2 * size for gap in GAPS])
            boxes = np.stack([point + offsets, point + offsets + size], axis=1)
            outside = size.prod() - _covered(boxes, frame[None])
            best = int((_covered(boxes, np.delete(taken, own, axis=0)) + outside).round().argmin())
            text.xyann = tuple(offsets[best])
            taken = np.concatenate([taken, boxes[best, None] + [[-CLEAR_OF_LABELS], [CLEAR_OF_LABELS]]])


def _covered(boxes: Array, others: Array) -> Array:
    """The area of the others that each box covers."""
    low, high = np.maximum(boxes[:, None, 0], others[:, 0]), np.minimum(boxes[:, None, 1], others[:, 1])
    return np.maximum(high - low, 0).prod(axis=2).sum(axis=1)

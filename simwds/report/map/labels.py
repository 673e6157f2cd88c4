"""The places that a map names without being asked."""

from typing import NamedTuple

from simwds.model.description import Array
from simwds.report.map.drawing import Drawing
from simwds.report.map.shading import Shading

MOST_CUT_OFF = 3  # that are labelled. All are marked.
LONGEST_NAME = 28  # characters


class Labels(NamedTuple):
    named: list[tuple[str, Array]]  # Those that matter most come first, and have the first choice of room.
    worst: list[Array]  # the points to ring
    worst_key: str


def labels_of(drawing: Drawing, shading: Shading) -> Labels:
    """The worst, with their figures. Then those that no source reaches, and the drawing's own labels."""
    watch = {} if shading.on_links and drawing.consumers else drawing.watch
    worst = {name: point for name in shading.worst if (point := _point(name, drawing, shading)) is not None}
    named = [
        (f"{_short(watch.get(name, name))}: {shading.worst[name]}", point) for name, point in worst.items()
    ]
    cut_off = sorted(drawing.cut_off, key=lambda name: name not in drawing.watch)[:MOST_CUT_OFF]
    named += [
        (f"{_short(drawing.watch.get(name, name))}: no source", drawing.cut_off[name]) for name in cut_off
    ]
    said = {watch.get(name) for name in worst} | {drawing.watch.get(name) for name in cut_off}
    named += [(_short(words), point) for words, point in drawing.labels if words not in said]
    key = f"the {len(worst)} {shading.superlative}" if len(worst) > 1 else f"the {shading.superlative}"
    return Labels(named, list(worst.values()), key)


def _point(name: str, drawing: Drawing, shading: Shading) -> Array | None:
    if not shading.on_links:
        return drawing.consumers.get(name)
    sources = (drawing.sources.get(node) for node, own in drawing.failing.items() if own == name)
    return next((line.middle for line in drawing.lines if line.name == name), next(sources, None))


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"

"""The lines of a layer on flat ground, where distances are in metres whatever the layer's CRS."""

from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from simwds.model.description import Array
from simwds.model.network.shapes import Shapes

WGS_84 = "EPSG:4326"
GAP = 1.0  # m of chainage between one line and the next


class Near(NamedTuple):
    """Pairs of a point and a line."""

    point: Array
    line: Array
    chainage: Array  # of the line's nearest place
    distance: Array

    def where(self, kept: Array) -> "Near":
        return Near(*(each[kept] for each in self))


class Lines:
    """All lines are laid end to end, so that one number, the chainage, gives a place on any of them."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        longitude, latitude = shapes.degrees[np.argsort(shapes.degrees[:, 0])[len(shapes.degrees) // 2]]
        # A stereographic projection keeps angles, and distances to 1 part in 1,000 within 400 km.
        self._flatten = pyproj.Proj(proj="stere", lon_0=longitude, lat_0=latitude, ellps="WGS84")
        self._to_own = pyproj.Transformer.from_crs(WGS_84, shapes.crs, always_xy=True)
        self._flat = self.flat(shapes)
        self._lines = shapely.linestrings(self._flat, indices=shapes.part)
        self._tree = shapely.STRtree(self._lines)
        steps = np.where(np.diff(shapes.part), GAP, np.hypot(*np.diff(self._flat, axis=0).T))
        self._chainage = np.append(0.0, steps.cumsum())
        self.ends = self._chainage[shapes.ends]  # [line, start and end]

    def flat(self, shapes: Shapes) -> Array:
        return np.column_stack(self._flatten(*shapes.degrees.T.tolist()))

    def own(self, shapes: Shapes) -> Array:
        """Another layer's points in the CRS of the lines."""
        if shapes.crs == self.shapes.crs:
            return shapes.points
        return np.column_stack(self._to_own.transform(*shapes.degrees.T.tolist()))

    def line_at(self, chainage: Array) -> Array:
        return np.searchsorted(self.ends[:, 0], chainage, side="right") - 1

    def flat_at(self, chainage: Array) -> Array:
        return self._between_vertices(chainage, self._flat)

    def own_at(self, chainage: Array) -> Array:
        return self._between_vertices(chainage, self.shapes.points)

    def metres_at(self, chainage: Array) -> Array:
        """On the ground, from the start of the line."""
        return np.interp(chainage, self._chainage, self.shapes.along)

    def within(self, points: Array, metres: float) -> Near:
        """Each point with every line that is so near, the nearest first."""
        places = shapely.points(points)
        near = self._near(places, *self._tree.query(places, "dwithin", metres))
        return near.where(np.lexsort((near.line, near.distance, near.point)))

    def nearest(self, points: Array) -> Near:
        places = shapely.points(points)
        point, line = self._tree.query_nearest(places)
        order = np.lexsort((line, point))
        first = order[np.unique(point[order], return_index=True)[1]]
        return self._near(places, point[first], line[first])

    def strokes(self, spans: Array) -> tuple[Array, Array]:
        """The points that draw each span of chainage, in the lines' CRS, and the first of each."""
        first = np.searchsorted(self._chainage, spans[:, 0], side="right")
        counts = np.maximum(np.searchsorted(self._chainage, spans[:, 1]) - first, 0) + 2
        starts = np.append(0, counts.cumsum())
        vertex = np.arange(starts[-1]) + np.repeat(first - 1 - starts[:-1], counts)
        points = self.shapes.points[vertex.clip(max=len(self._chainage) - 1)]
        points[starts[:-1]], points[starts[1:] - 1] = self.own_at(spans[:, 0]), self.own_at(spans[:, 1])
        return points, starts

    def _near(self, places: Array, point: Array, line: Array) -> Near:
        lines, places = self._lines[line], places[point]
        chainage = np.minimum(
            self.ends[line, 0] + shapely.line_locate_point(lines, places), self.ends[line, 1]
        )
        return Near(point, line, chainage, shapely.distance(lines, places))

    def _between_vertices(self, chainage: Array, points: Array) -> Array:
        return np.column_stack([np.interp(chainage, self._chainage, axis) for axis in points.T])

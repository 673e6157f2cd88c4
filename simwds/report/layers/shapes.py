"""Features' shapes as shapely holds them. This needs the extra `gis`."""

import numpy as np
import pyproj
import shapely

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.report.layers.coordinates import WGS_84
from simwds.report.layers.features import Feature

DECIMALS = 9  # of a degree, which is a tenth of a millimetre


def shapes_of(features: list[Feature]) -> Array:
    """With None for a feature that has no place."""
    return np.array([_shape(feature) for feature in features], object)


def _shape(feature: Feature) -> shapely.Geometry | None:
    if isinstance(feature.shape, str):
        try:
            return shapely.from_wkb(feature.shape)
        except shapely.errors.ShapelyError:
            cause = f"the geometry of {feature.id!r} is damaged"
            raise InputError(cause, "Give a result that simwds wrote.") from None
    if np.isnan(feature.shape).any():
        return None
    return shapely.points(feature.shape) if feature.shape.ndim == 1 else shapely.linestrings(feature.shape)


def in_degrees(shapes: Array, crs: str) -> Array:
    """Longitudes and latitudes in WGS 84. Heights stay as they are."""
    if crs == WGS_84:
        return shapes
    transformer = pyproj.Transformer.from_crs(crs, WGS_84, always_xy=True)

    def moved(points: Array) -> Array:
        degrees = np.round(transformer.transform(*points[:, :2].T.tolist()), DECIMALS)
        return np.column_stack([*degrees, points[:, 2]])

    return shapely.transform(shapes, moved, include_z=True)

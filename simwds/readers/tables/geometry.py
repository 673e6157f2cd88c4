"""A layer's geometry, split into lines or points and measured on the ground."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.network.layers.lines import WGS_84

NAME_THE_CRS = (
    "Name the one that it is in, like {file: mains.shp, crs: EPSG:27700}, or give it one in your GIS."
)
SHORTEST = 1e-6  # m


class Parts(NamedTuple):
    """The fields are those of `Shapes`, but a feature is a row of the file, which may have no part."""

    crs: str
    points: Array
    degrees: Array
    along: Array
    part: Array
    feature: Array


def lines_of(wkb: Array, crs: str | None, usual_crs: str | None) -> Parts:
    parts, feature = _simple_parts(wkb)
    is_line = shapely.get_dimensions(parts) == 1
    _check_any(is_line, parts, "lines")
    lines = _measured(parts[is_line], feature[is_line], crs, usual_crs)
    is_long = np.bincount(lines.part, lines.along) > SHORTEST
    if not is_long.any():
        raise InputError("none of its lines has any length", "Check that it is the right layer.")
    kept = is_long[lines.part]
    part = (is_long.cumsum() - 1)[lines.part[kept]]
    return Parts(
        lines.crs, lines.points[kept], lines.degrees[kept], lines.along[kept], part, lines.feature[is_long]
    )


def points_of(wkb: Array, crs: str | None, usual_crs: str | None) -> Parts:
    """A polygon, such as a building or a reservoir, stands for a point within it."""
    parts, feature = _simple_parts(wkb)
    is_place = shapely.get_dimensions(parts) != 1
    _check_any(is_place, parts, "points")
    parts, feature = parts[is_place], feature[is_place]
    is_area = shapely.get_dimensions(parts) == 2
    is_repeat = is_area & (np.diff(feature, prepend=-1) == 0)  # A building in two parts is still one.
    return _measured(shapely.point_on_surface(parts[~is_repeat]), feature[~is_repeat], crs, usual_crs)


def _simple_parts(wkb: Array) -> tuple[Array, Array]:
    """Each point, line or polygon whose coordinates are numbers, and its feature."""
    with np.errstate(invalid="ignore"):
        parts, feature = shapely.from_wkb(wkb, on_invalid="ignore"), np.arange(len(wkb))
    parts, feature = parts[~shapely.is_missing(parts)], feature[~shapely.is_missing(parts)]
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
    points, part = shapely.get_coordinates(parts, return_index=True)
    is_usable = ~shapely.is_empty(parts)
    is_usable[part[~(np.abs(points) < 1e30).all(axis=1)]] = False  # Some programs write −1e308 for no place.
    return parts[is_usable], feature[is_usable]


def _check_any(is_wanted: Array, parts: Array, wanted: str) -> None:
    if not is_wanted.any():
        kinds = Counter(shapely.get_dimensions(parts).tolist()).most_common(1)
        held = ("points", "lines", "polygons")[kinds[0][0]] if kinds else "no geometry"
        raise InputError(f"it holds {held}, where {wanted} are needed", "Check that it is the right layer.")


def _measured(parts: Array, feature: Array, crs: str | None, usual_crs: str | None) -> Parts:
    points, part = shapely.get_coordinates(parts, return_index=True)
    system = _system(crs, usual_crs, points)
    try:
        transformer = pyproj.Transformer.from_crs(system, WGS_84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"its CRS, {system.name}, is not tied to the earth", NAME_THE_CRS) from None
    degrees = np.column_stack(transformer.transform(*points.T.tolist()))
    if not (np.abs(degrees) <= [360, 90]).all():
        raise InputError(f"its coordinates cannot be in its CRS, {system.name}", NAME_THE_CRS)
    steps = np.array(pyproj.Geod(ellps="WGS84").line_lengths(*degrees.T.tolist()))[: len(part) - 1]
    total = np.append(0.0, np.where(np.diff(part), 0.0, steps).cumsum())
    along = total - total[np.searchsorted(part, part)]
    code = system.to_authority(min_confidence=90)
    return Parts(":".join(code) if code else system.to_wkt(), points, degrees, along, part, feature)


def _system(crs: str | None, usual_crs: str | None, points: Array) -> pyproj.CRS:
    """The layer's own CRS, or else the usual one. GeoJSON that names none claims degrees, often wrongly."""
    lack = "it names no CRS, as a shapefile with no .prj does not"
    for name in filter(None, (crs, usual_crs)):
        try:
            system = pyproj.CRS(name).to_2d()
        except pyproj.exceptions.CRSError:
            raise InputError(f"the CRS {name[:60]!r} is not known", NAME_THE_CRS) from None
        if system.is_engineering or system.name.lower().startswith("undefined"):
            lack = f"its CRS, {system.name}, is not tied to the earth"
        elif system.is_geographic and (np.abs(points) > [360, 100]).any():
            lack = f"its coordinates are not the longitudes and latitudes of {system.name}"
        else:
            return system
    raise InputError(lack, NAME_THE_CRS)

"""Whether a result's coordinates can go to a GIS, and what to say of their CRS."""

from importlib import import_module
from pathlib import Path

import numpy as np

from simwds.model.errors import InputError, joined
from simwds.report.map.drawing import coordinates_of
from simwds.result import MAPPED, Fields

WGS_84 = "EPSG:4326"
SUFFIXES = (".geojson", ".gpkg")
NAME_THE_CRS = (
    "Name their CRS in the scenario, like `network.crs: EPSG:27700`, or set the layer's CRS in your GIS."
)


def check_placed(geometry: Fields | None, path: Path) -> None:
    if not geometry:
        remedy = f"Only {joined(MAPPED)} of one network give them. Write .csv or .xlsx."
        raise InputError("there are no links to place", remedy, file=str(path))
    if "shapes" not in geometry:
        if np.isnan(coordinates_of(geometry)).all():
            remedy = "Give its EPANET file [COORDINATES], or write .html, which lays it out."
            raise InputError("the network has no coordinates", remedy, file=str(path))
        if geometry.get("crs") == WGS_84 and not _could_be_degrees(geometry):
            cause = f"network.crs is {WGS_84}, but the coordinates are no longitudes and latitudes"
            raise InputError(cause, "Name the CRS that they are in.", file=str(path))
    if "shapes" in geometry or _is_geopackage(path):
        _check_known(geometry.get("crs", WGS_84), path)
    if _is_geopackage(path) and Path(f"{path.resolve()}-wal").exists():
        # The log of edits to the old file would be applied to the new one, and damage it.
        cause = f"a GIS has it open, or left {path.name}-wal beside it"
        raise InputError(cause, "Close it there, or give another name.", file=str(path))


def _check_known(crs: str, path: Path) -> None:
    try:
        pyproj, *_ = map(import_module, ("pyproj", "pyogrio", "shapely"))
    except ImportError:
        remedy = "Install it with: pip install 'simwds[gis]'"
        raise InputError("writing it needs the extra simwds[gis]", remedy, file=str(path)) from None
    try:
        pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        remedy = "Check the code in `network.crs`."
        raise InputError(f"the CRS {crs[:60]!r} is not known", remedy, file=str(path)) from None


def crs_notes(geometry: Fields, path: Path) -> list[str]:
    if not _is_geopackage(path):
        return geojson_notes(geometry)
    return [] if geometry.get("crs") else [f"The EPANET file's coordinates have no CRS. {NAME_THE_CRS}"]


def geojson_notes(geometry: Fields) -> list[str]:
    """RFC 7946 has every reader take coordinates for WGS 84, so any others need a note."""
    if (crs := geometry.get("crs")) == WGS_84 or "shapes" in geometry:
        return []
    if crs:
        return [
            f"Its coordinates are in {crs}, which it names for QGIS and GDAL. "
            "A web map takes GeoJSON for longitude and latitude, so reproject it for one."
        ]
    doubt = "may not be" if _could_be_degrees(geometry) else "are not"
    return [
        f"GeoJSON is read as longitude and latitude (WGS 84), and this network's coordinates {doubt} that. "
        + NAME_THE_CRS
    ]


def _is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _could_be_degrees(geometry: Fields) -> bool:
    return not (np.abs(coordinates_of(geometry)) > [180, 90]).any()

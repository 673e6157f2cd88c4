"""Invented GIS layers, drawn in metres east and north of a point and written in any CRS."""

import warnings
from pathlib import Path

import numpy as np
import pyproj
import shapely
from pyogrio import raw

import simwds

GROUND = "+proj=aeqd +lon_0=18.6 +lat_0=54.3 +ellps=WGS84"
RULES = {"defaults": {"repair": "10 h"}, "failures": [{"breaks": "2/km/year"}]}


def write(path, shapes, crs="EPSG:2180", layer=None, encoding=None, **columns):
    """`shapes` maps ids to WKT, or to None. As a list, it gives no column of ids."""
    if isinstance(shapes, dict):
        columns, shapes = {"id": list(shapes)} | columns, list(shapes.values())
    to_crs = pyproj.Transformer.from_crs(GROUND, crs, always_xy=True)

    def moved(points):
        return np.column_stack(to_crs.transform(*points.T.tolist()))

    wkb = shapely.to_wkb(shapely.transform(shapely.from_wkt(shapes), moved))
    fields = [np.array(cells, object if isinstance(cells[0], str) else None) for cells in columns.values()]
    with warnings.catch_warnings(action="ignore"):  # of clipped names
        options = {"layer": layer, "encoding": encoding, "geometry_type": "Unknown", "crs": crs}
        raw.write(str(path), wkb, fields, list(columns), **options)
    return Path(path)


def line(*points):
    return shapely.LineString(points).wkt


def points(**places):
    return {name: shapely.Point(place).wkt for name, place in places.items()}


def town(folder, mains, valves=None, customers=None, sources=None, **keys):
    """A scenario of those layers, with a source at the origin unless others are given."""
    layers = {
        "pipes": mains,
        "valves": valves,
        "customers": customers,
        "sources": sources or points(S=(0, 0)),
    }
    files = {key: write(folder / f"{key}.geojson", shapes) for key, shapes in layers.items() if shapes}
    return simwds.load({"network": RULES | files | keys, "simulation": {"horizon": "5 years"}})


# A ring that a trunk feeds, with a branch. Its last side misses the trunk by 0.2 m.
MAINS = {
    "trunk": line((0, 0), (900, 0)),
    "ring": line((900, 0), (900, 400), (500, 400), (500, 0.2)),
    "branch": line((700, 400), (700, 700)),
}
VALVES = points(V1=(300, 0.3), V2=(900, 100), V3=(500, 100), V4=(700, 450))
CUSTOMERS = points(farm=(100, 30), school=(800, -20), mill=(920, 300), inn=(710, 690))

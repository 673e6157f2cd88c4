"""A network's features as GeoJSON: in WGS 84 if it came from layers, and else as its file has them."""

import json
from pathlib import Path

import numpy as np

from simwds.report.layers.coordinates import WGS_84, geojson_notes
from simwds.report.layers.features import Feature, features_of
from simwds.result import Fields, Result, plain


def write_geojson(result: Result, path: Path) -> None:
    geometry, features = result.attrs["map"], list(features_of(result))
    members: Fields = {"type": "FeatureCollection"}
    if "shapes" in geometry:
        from simwds.report.layers.shapes import in_degrees, shapes_of  # It needs the extra `gis`.

        moved = in_degrees(shapes_of(features), geometry["crs"])
        shapes = [None if shape is None else shape.__geo_interface__ for shape in moved]
    else:
        shapes = [_as_it_is(feature) for feature in features]
        if geometry.get("crs", WGS_84) != WGS_84:  # as GeoJSON of 2008 names one, which GDAL and QGIS read
            urn = "urn:ogc:def:crs:" + geometry["crs"].replace(":", "::")
            members["crs"] = {"type": "name", "properties": {"name": urn}}
    if notes := geojson_notes(geometry):
        members["description"] = " ".join(notes)
    lines = ",\n".join(
        json.dumps(
            plain({"type": "Feature", "geometry": shape, "properties": each.properties}), allow_nan=False
        )
        for each, shape in zip(features, shapes, strict=True)
    )
    head = json.dumps(members).removesuffix("}")
    path.write_text(f'{head}, "features": [\n{lines}\n]}}\n', encoding="utf-8")


def _as_it_is(feature: Feature) -> Fields | None:
    points = np.asarray(feature.shape)
    kind = "Point" if points.ndim == 1 else "LineString"
    return None if np.isnan(points).any() else {"type": kind, "coordinates": points.tolist()}

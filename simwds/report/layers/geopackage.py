"""A network's features as a GeoPackage in its own CRS, with a layer for each kind."""

import shutil
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import shapely
from pyogrio import raw

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.report.layers.features import Feature, features_of
from simwds.report.layers.shapes import shapes_of
from simwds.result import Result

LAYERS = {
    "link": "links",
    "section": "sections",
    "consumer": "consumers",
    "source": "sources",
    "valve to close": "valves_to_close",
    "finding": "findings",
}
VERSION = "1.2"  # Older releases of GDAL and QGIS warn of anything later.
MOST_COLUMNS = 1990  # SQLite's limit is 2,000.


def write_geopackage(result: Result, path: Path) -> None:
    """GDAL writes in a private folder, since it would read a meaning into some paths, and leave journals."""
    by_kind: dict[str, list[Feature]] = defaultdict(list)
    for feature in features_of(result):
        by_kind[feature.kind].append(feature)
    with TemporaryDirectory(prefix="simwds-") as folder:
        draft = Path(folder, "result.gpkg")
        for kind, features in by_kind.items():
            _write_layer(draft, LAYERS[kind], features, result.attrs["map"].get("crs"))
        shutil.copyfile(draft, path)


def _write_layer(path: Path, name: str, features: list[Feature], crs: str | None) -> None:
    table = pd.DataFrame([{"id": feature.id, **feature.measures} for feature in features], dtype=object)
    if len(table.columns) > MOST_COLUMNS:
        cause = f"a layer would have {len(table.columns):,} columns, and a GeoPackage holds {MOST_COLUMNS:,}"
        raise InputError(cause, "Ask for fewer times or alternatives, or write .csv.")
    shapes = shapes_of(features)
    kind = _geometry_type(shapes, is_of_lines=name in ("links", "sections"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # A note says so.
        raw.write(
            str(path),
            shapely.to_wkb(shapes),
            [_typed(table[column]) for column in table],
            _distinct(table.columns),
            field_mask=[table[column].isna().to_numpy() for column in table],
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=crs,
            promote_to_multi=kind.startswith("Multi"),
            dataset_options={"VERSION": VERSION},
        )


def _geometry_type(shapes: Array, is_of_lines: bool) -> str:
    """A layer has one type, so a single multi-line makes multi-lines of all."""
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    if not kinds <= {"Point", "LineString", "MultiLineString"}:
        return "Unknown"
    kind = "MultiLineString" if "MultiLineString" in kinds else "LineString" if is_of_lines else "Point"
    return f"{kind} Z" if shapely.has_z(shapes).any() else kind


def _typed(column: pd.Series) -> Array:
    """The values, with anything in the place of a missing one."""
    is_given = column.notna().to_numpy()
    kind = pd.api.types.infer_dtype(column[is_given])
    if kind == "string":
        return column.where(is_given, None).to_numpy(object)
    types: dict[str, type] = {"boolean": bool, "integer": np.int32}
    return np.where(is_given, column, 0).astype(types.get(kind, float))


def _distinct(names: Iterable[str]) -> list[str]:
    """SQLite takes `A` and `a` for one name, and alternatives may differ in no more than that."""
    distinct: dict[str, str] = {}
    for name in names:
        while name.lower() in distinct:
            name += "_"
        distinct[name.lower()] = name
    return list(distinct.values())

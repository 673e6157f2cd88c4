"""Opens a GIS file with GDAL, which is given nothing that could lead it to another file or to a server.

The user's path never reaches GDAL. It gets a copy in a private folder, whose content has been found to be of
the kind that its name says.
"""

import json
import os
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array, Raw
from simwds.model.errors import InputError, listed, shown, unknown
from simwds.model.network.attributes import folded
from simwds.readers.text import decode, encoding_of, read_bytes

MOST_BYTES = 1_000_000_000
MOST_GEOJSON_BYTES = 300_000_000
MOST_FEATURES = 2_000_000
SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
OTHER_SUFFIXES = (
    ".zip",
    ".gdb",
    ".kml",
    ".kmz",
    ".gml",
    ".vrt",
    ".dxf",
    ".dwg",
    ".fgb",
    ".shx",
    ".dbf",
    ".prj",
)
USUAL_LAYERS = {"pipes": "main|pipe", "valves": "valve", "sources": "source", "customers": "customer"}

_NOT_LOCAL = re.compile(r"[/\\]+vsi\w+[/\\?]|[A-Za-z][\w+.-]+:")  # One letter is a drive of Windows.
_CRS_CODE = re.compile(r"\b(EPSG|ESRI)\b.*\b(\d{4,6})$", re.IGNORECASE)
_EXPORT = "Export it again from your GIS, as a GeoPackage, GeoJSON or a shapefile."


class Contents(NamedTuple):
    columns: dict[str, Array]
    numbers: Array  # of the features, as a GIS shows them
    wkb: Array | None  # None for a plain table
    crs: str | None
    notes: list[str]


def is_layer(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in SUFFIXES


def check_local(path: str | os.PathLike[str], folder: Path = Path()) -> None:
    """Refuses an address, and a GIS file of a kind that is not read."""
    name = os.fspath(path)
    if _NOT_LOCAL.match(name) and (is_layer(name) or not os.path.lexists(folder / name)):
        cause = "it is a URL, a virtual file or a connection, and only local files are read"
        raise InputError(cause, "Save the data as a file, and give its path.", file=name)
    if (suffix := Path(name).suffix.lower()) in OTHER_SUFFIXES:
        remedy = "Give a .gpkg, .geojson or .shp file, or a table as .csv or .xlsx."
        raise InputError(f"{suffix} files are not read", remedy, file=name)


def contents_of(path: Path, layer: str | None, purpose: str) -> Contents:
    """With no `layer`, a GeoPackage gives its only one, or the only one whose name suits the purpose."""
    suffix = path.suffix.lower()
    if layer is not None and suffix != ".gpkg" and folded(layer) != folded(path.stem):
        raise InputError("only a GeoPackage has layers to pick from", "Take out `layer`.")
    with _private_folder() as folder:
        if suffix == ".gpkg":
            return _geopackage(path, folder, layer, purpose)
        return _shapefile(path, folder) if suffix == ".shp" else _geojson(path, folder)


def layers_in(path: Path) -> list[str]:
    """Those of a GeoPackage."""
    with _private_folder() as folder:
        return _copied_geopackage(path, folder)[1]


def suited(names: list[str], purpose: str) -> list[str]:
    """The layers whose names say that they hold that, such as `wMain` or `water_mains` for pipes."""
    words = USUAL_LAYERS.get(purpose, re.escape(purpose))
    return [name for name in names if re.search(f"(?:{words})s?$", name, re.IGNORECASE)]


@contextmanager
def _private_folder() -> Iterator[Path]:
    try:
        for package in ("pyogrio", "shapely", "pyproj"):
            import_module(package)
    except ImportError:
        remedy = "Install it with: pip install 'simwds[gis]'"
        raise InputError("a GIS layer needs the extra simwds[gis]", remedy) from None
    # GDAL warns of what is allowed for here, such as M values.
    with TemporaryDirectory(prefix="simwds-") as folder, warnings.catch_warnings(action="ignore"):
        yield Path(folder)


def _read(source: str, layer: str | None = None, encoding: str | None = None) -> Contents:
    from pyogrio import errors, raw

    try:
        facts, numbers, wkb, columns = raw.read(
            source, layer, encoding, return_fids=True, datetime_as_string=True
        )
    except UnicodeError:
        raise
    except (errors.DataSourceError, errors.DataLayerError, ValueError, IndexError) as error:
        raise InputError("it is damaged, or is not the kind of file that its name says", _EXPORT) from error
    if len(numbers) > MOST_FEATURES:
        raise InputError(f"it has more than {MOST_FEATURES:,} features", "Export a part of it.")
    return Contents(dict(zip(facts["fields"], columns, strict=True)), numbers, wkb, facts["crs"], [])


def _geojson(path: Path, folder: Path) -> Contents:
    """GDAL would fetch a `crs` that is a link, so every `crs` is taken out, and read here."""
    named: list[Raw] = []

    def without_crs(members: dict[str, Raw]) -> dict[str, Raw]:
        for key in [key for key in members if key.lower().startswith("crs")]:
            if isinstance(members[key], dict):
                named.append(members.pop(key))
        return members

    text = decode(read_bytes(path, MOST_GEOJSON_BYTES), str(path))
    try:
        document = json.loads(text, object_hook=without_crs, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError("it is not valid JSON", _EXPORT, line=getattr(error, "lineno", None)) from None
    kind = document.get("type") if isinstance(document, dict) else None
    if kind not in ("Feature", "FeatureCollection"):
        raise InputError("it is JSON, but holds no GeoJSON features", _EXPORT)
    features = [document] if kind == "Feature" else document.get("features")
    copy = folder / "layer.geojson"
    copy.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "ascii")
    codes = {_crs_of_geojson(member) for member in named} or {"EPSG:4326"}
    contents = _read(f"GeoJSON:{copy}")._replace(crs=codes.pop() if len(codes) == 1 else None)
    if skipped := len(features) - len(contents.numbers):
        raise InputError(f'{skipped:,} of its features lack "type": "Feature"', _EXPORT)
    # GDAL makes no column of ids that stand beside the properties, if they are numbers.
    if "id" not in contents.columns and any("id" in each for each in features):
        contents.columns["id"] = np.array([each.get("id") for each in features], object)
    return contents


def _crs_of_geojson(member: dict[str, Raw]) -> str | None:
    properties = member.get("properties")
    if not isinstance(properties, dict):
        return None
    name = str(properties.get("name") or f"{member.get('type')}:{properties.get('code')}")[:200]
    if name.upper().endswith("CRS84"):
        return "EPSG:4326"
    return f"{found[1].upper()}:{found[2]}" if (found := _CRS_CODE.search(name)) else None


def _copied_geopackage(path: Path, folder: Path) -> tuple[Path, list[str], dict[str, str]]:
    """The copy, its layers, and the column that numbers the features of each."""
    copy = folder / "layer.gpkg"
    copy.write_bytes(read_bytes(path, MOST_BYTES))
    if (log := path.with_name(f"{path.name}-wal")).exists():  # the latest edits, while a GIS has it open
        copy.with_name(f"{copy.name}-wal").write_bytes(read_bytes(log, MOST_BYTES))
    try:
        with closing(sqlite3.connect(copy)) as database:
            schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
            _check_self_contained(schema)
            query = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')"
            tables = {folded(name) for name, kind, _, _ in schema if kind == "table"} - {"layer_styles"}
            layers = [name for (name,) in database.execute(query) if folded(name) in tables]
            query = "SELECT name FROM pragma_table_info(?) WHERE pk AND upper(type) = 'INTEGER'"
            keys = {layer: key for layer in layers for (key,) in database.execute(query, [layer])}
    except sqlite3.Error:
        raise InputError("it is damaged, or is not a GeoPackage", _EXPORT) from None
    return copy, layers, keys


def _check_self_contained(schema: list[tuple[str, str, int, str]]) -> None:
    """A virtual table may read another file, and a view in the place of the catalogue may run for ever."""
    for name, kind, page, sql in schema:
        is_index = re.fullmatch(
            r'CREATE VIRTUAL TABLE (?:"[^"]*"|\w+) USING rtree ?\([\w, ]*\)', str(sql), re.I
        )
        is_virtual = kind == "table" and not page and not is_index
        if is_virtual or (kind == "view" and folded(name).startswith("gpkg_")):
            raise InputError(f"its table {shown(name)} is virtual, and may read other files", _EXPORT)


def _geopackage(path: Path, folder: Path, layer: str | None, purpose: str) -> Contents:
    copy, layers, keys = _copied_geopackage(path, folder)
    notes = []
    if not layers:
        raise InputError("it has no layer of features, or only views", _EXPORT)
    if layer is not None:
        if not (chosen := [name for name in layers if folded(name) == folded(layer)]):
            raise unknown("layer", layer, layers)
    elif len(chosen := layers) > 1:
        if len(chosen := suited(layers, purpose)) != 1:
            remedy = (
                "Pick one, like {file: town.gpkg, layer: NAME}, or with the flag --layer or --pipes-layer."
            )
            raise InputError(f"it has the layers {listed([*map(shown, layers)], 20)}", remedy)
        notes.append(f"The layer {chosen[0]!r} of {path.name} is read as `{purpose}`.")
    try:
        contents = _read(str(copy), chosen[0])
    except UnicodeError:
        raise InputError("its text is not UTF-8, as that of a GeoPackage must be", _EXPORT) from None
    if key := keys.get(chosen[0]):
        contents.columns.setdefault(key, contents.numbers)
    return contents._replace(notes=notes)


def _shapefile(path: Path, folder: Path) -> Contents:
    parts = {".shp": read_bytes(path, MOST_BYTES)}
    if not parts[".shp"].startswith(b"\x00\x00\x27\x0a"):
        raise InputError("it is not a shapefile", _EXPORT)
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28]):  # GDAL would take the rest for null.
        raise InputError("it is cut short", _EXPORT)
    for suffix in (".shx", ".dbf", ".prj", ".cpg"):
        spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        if companion := next((each for each in spellings if each.exists()), None):
            parts[suffix] = read_bytes(companion, MOST_BYTES)
        elif suffix in (".shx", ".dbf"):
            remedy = "A shapefile is several files. Put them all in one folder."
            raise InputError(f"its companion {spellings[0].name} is missing", remedy)
    for suffix, content in parts.items():
        (folder / f"layer{suffix}").write_bytes(content)
    source, table = str(folder / "layer.shp"), parts[".dbf"]
    if len(table) < 32:
        raise InputError("its .dbf is cut short", _EXPORT)
    # Byte 29 of the table may name a code page. Many programs write 87, "ANSI", whatever they use.
    if ".cpg" in parts or table[29:30] not in (b"\x00", b"\x57"):
        try:
            return _read(source)
        except UnicodeError:
            pass
    records = table[int.from_bytes(table[8:10], "little") :].replace(b"\x00", b" ")
    try:
        return _read(source, encoding=encoding_of(records).upper())
    except UnicodeError:
        raise InputError("the encoding of its text cannot be told", _EXPORT) from None

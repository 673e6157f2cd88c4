"""A network's links and consumers with their measures, as GeoJSON in the network file's own coordinates."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simwds.measures import entry
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.report.map.drawing import coordinates_of, lines_of, valves_of
from simwds.report.map.shading import AVAILABILITIES, mapped_rows, minutes_lost, ranks
from simwds.report.shutdown import by_segment, customers_at
from simwds.result import Fields, Result, label, plain

WGS_84 = "EPSG:4326"
OF_DOUBT = ("plausible_low", "plausible_high", "chance_lower")
Measures = dict[str, Fields]  # by name, and then by property


def write_geojson(result: Result, path: Path) -> None:
    features = ",\n".join(json.dumps(plain(feature), allow_nan=False) for feature in _features(result))
    members: Fields = {"type": "FeatureCollection"}
    geometry = result.attrs["map"]
    if geometry.get("crs", WGS_84) != WGS_84:  # as GeoJSON of 2008 names one, which GDAL and QGIS read
        urn = "urn:ogc:def:crs:" + geometry["crs"].replace(":", "::")
        members["crs"] = {"type": "name", "properties": {"name": urn}}
    if notes := crs_notes(geometry):
        members["description"] = " ".join(notes)
    head = json.dumps(members).removesuffix("}")
    path.write_text(f'{head}, "features": [\n{features}\n]}}\n', encoding="utf-8")


def crs_notes(geometry: Fields) -> list[str]:
    """RFC 7946 has every reader take coordinates for WGS 84, so any others need a note."""
    if (crs := geometry.get("crs")) == WGS_84:
        return []
    if crs:
        return [
            f"Its coordinates are in {crs}, which it names for QGIS and GDAL. "
            "A web map takes GeoJSON for longitude and latitude, so reproject it for one."
        ]
    doubt = "may not be" if _could_be_degrees(geometry) else "are not"
    return [
        f"GeoJSON is read as longitude and latitude (WGS 84), and this network's coordinates {doubt} that. "
        "Name their CRS in the scenario, like `network.crs: EPSG:27700`, or set the layer's CRS in your GIS."
    ]


def _could_be_degrees(geometry: Fields) -> bool:
    return not (np.abs(coordinates_of(geometry)) > [180, 90]).any()


def check_placed(geometry: Fields | None, path: Path) -> None:
    if not geometry:
        remedy = (
            "Only run, validate, compare, rank and shutdown of one network give them. Write .csv or .xlsx."
        )
        raise InputError("there are no links to place", remedy, file=str(path))
    if np.isnan(coordinates_of(geometry)).all():
        remedy = "Give its EPANET file [COORDINATES], or write .html, which lays it out."
        raise InputError("the network has no coordinates", remedy, file=str(path))
    if geometry.get("crs") == WGS_84 and not _could_be_degrees(geometry):
        cause = f"network.crs is {WGS_84}, but the coordinates are no longitudes and latitudes"
        raise InputError(cause, "Name the CRS that they are in.", file=str(path))


def _features(result: Result) -> Iterator[Fields]:
    geometry = result.attrs["map"]
    points = coordinates_of(geometry)
    of_consumers, of_components = (
        _of_a_shutdown(result) if result.attrs["command"] == "shutdown" else _measures(result)
    )
    for node, name in result.attrs.get("watch", {}).items():
        of_consumers[node]["name"] = name
    record = result.attrs.get("shutdown") or {}
    lines = list(lines_of(geometry, points))
    for line in lines:
        as_consumer = {} if geometry["consumers"] else of_consumers.get(line.name, {})
        own = {
            "id": line.name,
            "kind": "link",
            "link": line.link,
            **of_components.get(line.name, {}),
            **as_consumer,
        }
        yield _feature("LineString", line.points, own)
    of_sources = {node: of_components.get(name, {}) for node, name in geometry.get("failing", {}).items()}
    of_sources |= {tank["name"]: {"empty_after_h": tank["empties_after"]} for tank in record.get("tanks", ())}
    for kind, measures in (("consumer", of_consumers), ("source", of_sources)):
        for node in geometry[f"{kind}s"]:
            name = geometry["nodes"][node]
            yield _feature("Point", points[node], {"id": name, "kind": kind, **measures.get(name, {})})
    for name, point in valves_of(record, lines, share=0.0).items():
        yield _feature("Point", point, {"id": name, "kind": "valve to close"})


def _feature(shape: str, points: Array, properties: Fields) -> Fields:
    placed = None if np.isnan(points).any() else {"type": shape, "coordinates": points.tolist()}
    return {"type": "Feature", "geometry": placed, "properties": properties}


def _measures(result: Result) -> tuple[Measures, Measures]:
    """Those of consumers and those of components, apart, because a node and a link may share an id."""
    of_consumers: Measures = defaultdict(dict)
    of_components: Measures = defaultdict(dict)
    rows = mapped_rows(result)
    is_change = result.attrs["command"] == "compare"
    for row in rows.to_dict("records"):
        subject = entry(row["measure"]).of
        if subject not in ("consumer", "component"):
            continue
        own = (of_consumers if subject == "consumer" else of_components)[row["of"]]
        case = f" ({row['scenario']})" if row.get("scenario") not in (None, "as written") else ""
        name = label(row | {"of": None})
        own |= {f"{name}{case}": row["value"], f"{name} stderr{case}": row["stderr"]}
        own |= {f"{name} {column}{case}": row[column] for column in OF_DOUBT if column in row}
        if name in AVAILABILITIES:
            own[f"minutes_lost{case}"] = minutes_lost(row["value"], is_change)
    for name, rank in ranks(rows).items():
        of_components[name]["rank"] = rank
    return of_consumers, of_components


def _of_a_shutdown(result: Result) -> tuple[Measures, Measures]:
    """As `_measures`. With `--all`, each link has the totals of its segment."""
    of_consumers: Measures = defaultdict(dict)
    of_links: Measures = defaultdict(dict)
    if record := result.attrs.get("shutdown"):
        customers = customers_at(result)
        for each in record["consumers"]:
            times = {"out_after_h": each["after"], "out_for_h": each["out_for"]}
            of_consumers[each["name"]] = {each["measure"]: customers.get(each["name"]), **times}
        of_links |= {name: {"shut": True} for name in record["shut"]}
    if segments := result.attrs.get("segments"):
        for first, totals in by_segment(result).drop(columns="customers").to_dict("index").items():
            of_links |= {name: {"segment": first, **totals} for name in segments.get(first, ())}
    return of_consumers, of_links

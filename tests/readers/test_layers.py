"""GIS files, as untidy as they come."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import shapely
from pyogrio import raw

import simwds
from simwds.model.errors import InputError
from simwds.readers.tables import read_table
from simwds.studies.running.fingerprint import fingerprint
from tests.layers import CUSTOMERS, MAINS, RULES, VALVES, line, points, town, write

LENGTHS = [900, 1199.8, 300]
FEET = "+proj=tmerc +lon_0=18 +lat_0=54 +ellps=GRS80 +units=us-ft"


def load(pipes, **keys):
    return simwds.load({"network": RULES | {"pipes": pipes} | keys, "simulation": {"horizon": "1 year"}})


def pipework(pipes, **keys):
    return load(pipes, **keys).layout.pipework


@pytest.mark.parametrize(
    ("name", "crs"),
    [("m.geojson", "EPSG:4326"), ("m.geojson", "EPSG:3857"), ("m.gpkg", FEET), ("m.shp", "EPSG:32634")],
)
def test_lengths_and_snap_are_on_the_ground_in_any_crs(tmp_path, name, crs):
    mains = write(tmp_path / name, MAINS, crs, Shape_Length=[1.0, 2, 3], length=[4.0, 5, 6])
    valves = write(tmp_path / "v.gpkg", points(on=(300, 0.48), off=(400, 0.52)), "EPSG:3035")
    layout = load(
        mains, valves=valves, sources=write(tmp_path / "s.shp", points(S=(0, 0)), "EPSG:4326")
    ).layout
    assert layout.pipework.length == pytest.approx(LENGTHS, rel=1e-6)
    assert (layout.survey.valves.names, layout.survey.findings["stray_valves"].names) == (["on"], ["off"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["m.gpkg", "m.shp"])
def test_heights_and_measures_do_not_count(tmp_path, name):
    shape = shapely.from_wkt("LINESTRING ZM (500000 0 0 0, 500100 0 900 7)")
    wkb = np.array([shapely.to_wkb(shape, flavor="iso")], object)
    raw.write(str(tmp_path / name), wkb, [], [], geometry_type="Unknown", crs="EPSG:32634")
    assert pipework(tmp_path / name).length == pytest.approx([100 / 0.9996])


def test_features_with_no_line_are_left_out_and_named(tmp_path):
    others = {"null": None, "dot": line((5, 5), (5, 5)), "point": "POINT (1 1)"}
    read = pipework(write(tmp_path / "m.geojson", others | MAINS, material=list("xxxabc")))
    assert read.links == list(MAINS)
    assert read.attributes["material"].text().tolist() == list("abc")
    assert "left out (3): null, dot, point." in " ".join(read.notes)


def test_blank_and_repeated_ids_are_told_apart(tmp_path):
    shapes = [line((0, y), (9, y)) for y in range(7)]
    file = write(tmp_path / "m.gpkg", shapes, id=["a", "a", "", "a (2)", "a", "b", "c"])
    assert pipework(file).links == ["a", "a (3)", "feature 3", "a (2)", "a (4)", "b", "c"]


@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ({"OBJECTID": [7, 8, 9], "ZONE_ID": [1, 1, 1], "FACILITYID": ["01", "02", "03"]}, ["01", "02", "03"]),
        ({"material": list("abc"), "OBJECTID": [7, 8, 9]}, ["7", "8", "9"]),
        ({"material": list("abc"), "laid": [1950, 1960, 1970]}, ["0", "1", "2"]),
    ],
)
def test_the_column_of_ids_is_found_by_its_heading(tmp_path, columns, ids):
    assert pipework(write(tmp_path / "m.shp", list(MAINS.values()), **columns)).links == ids


def test_geojson_may_give_its_ids_beside_the_properties(tmp_path):
    shape = {"type": "LineString", "coordinates": [[18, 54], [18, 54.01]]}
    features = [{"type": "Feature", "id": n, "properties": {}, "geometry": shape} for n in (70, 5)]
    (file := tmp_path / "m.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert pipework(file).links == ["70", "5"]
    file.write_text(file.read_text().replace('"Feature"', '"feature"', 1))
    with pytest.raises(InputError, match="1 of its features lack"):
        load(file)


def test_a_shapefiles_clipped_columns_are_found_by_their_full_names(tmp_path):
    columns = {"pipe_material": list("aab"), "install_date": [1950, 1960, 1970], "asset_number": list("xyz")}
    file = write(tmp_path / "m.shp", list(MAINS.values()), **columns)
    rules = [{"where": {"pipe_material": "b"}, "breaks": "1/km/year"}, {"breaks": "2/km/year"}]
    layout = load({"file": file, "id": "asset_number"}, failures=rules).layout
    assert layout.components.rule.tolist() == [1, 1, 0]
    assert layout.pipework.attributes["laid"].column == "install_da"


@pytest.mark.parametrize("sizes", [[100, 150, 300], [0.1, 0.15, 0.3], ["100", "150", "300"]])
def test_millimetres_are_not_clipped_to_metres(tmp_path, sizes):
    pipework = load(write(tmp_path / "m.shp", MAINS, diameter_mm=sizes)).layout.pipework
    assert pipework.diameter == pytest.approx([0.1, 0.15, 0.3])


@pytest.mark.parametrize(
    "laid",
    [
        ["1960-12-31", "1961-01-01", "1990-06-01"],
        ["1960-12-31T00:00:00+01:00", "1961-01-01T00:00:00+01:00", "1990-06-01T00:00:00+02:00"],
        [19601231, 19610101, 19900601],
        [-284_083_200_000, -283_996_800_000, 644_198_400_000],
    ],
)
def test_a_rule_finds_the_year_in_a_date_laid(tmp_path, laid):
    rules = [
        {"where": {"laid": years}, "breaks": "1/km/year"} for years in ({"max": 1960}, 1961, {"min": 1962})
    ]
    layout = load(write(tmp_path / "m.gpkg", list(MAINS.values()), install_date=laid), failures=rules).layout
    assert layout.components.rule.tolist() == [0, 1, 2]


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1250"])
@pytest.mark.parametrize("cpg", ["kept", "missing", "UTF-8"])
def test_a_shapefiles_text_is_read_whatever_its_cpg_says(tmp_path, encoding, cpg):
    materials = ["żeliwo szare", "stal węglowa", "żeliwo sferoidalne łączone"]
    file = write(tmp_path / "m.shp", MAINS, encoding=encoding, material=materials)
    if cpg != "kept":
        file.with_suffix(".cpg").unlink()
    if cpg == "UTF-8":
        file.with_suffix(".cpg").write_text(cpg)
    assert read_table(file).text("material").tolist() == materials


def test_a_layer_with_no_crs_needs_one_named(tmp_path):
    shapefile, geojson = (write(tmp_path / name, MAINS) for name in ("m.shp", "m.geojson"))
    shapefile.with_suffix(".prj").unlink()
    geojson.write_text(json.dumps({**json.loads(geojson.read_text()), "crs": None}))
    for file in (shapefile, geojson):
        with pytest.raises(InputError, match="crs: EPSG"):
            load(file)
        assert pipework(file, crs=2180).length == pytest.approx(LENGTHS)
        assert pipework({"file": file, "crs": "EPSG:2180"}, crs=3857).length == pytest.approx(LENGTHS)
    assert pipework(write(tmp_path / "m.gpkg", MAINS), crs=3857).length == pytest.approx(LENGTHS)


def test_a_geopackage_gives_the_layer_that_is_named_or_plainly_meant(tmp_path):
    file = tmp_path / "town.gpkg"
    for name, shapes in {"wMain": MAINS, "gates": VALVES, "sources": points(S=(0, 0))}.items():
        write(file, shapes, layer=name)
    assert load(file, sources=file, valves={"file": file, "layer": "Gates"}).layout.sections.valved.sum() == 4
    with pytest.raises(InputError, match="it has the layers 'wMain', 'gates', 'sources'"):
        load(file, sources=file, valves=file)
    with pytest.raises(InputError, match="Did you mean 'gates'"):
        load({"file": file, "layer": "gate"})
    with pytest.raises(InputError, match="it holds points, where lines are needed"):
        load({"file": file, "layer": "gates"})


def test_attributes_come_from_a_layer_by_the_pipes_own_heading(tmp_path):
    mains = write(tmp_path / "m.gpkg", list(MAINS.values()), ASSET_NO=list("abc"))
    soil = write(tmp_path / "soil.geojson", [None, None], soil=["clay", "sand"], ASSET_NO=["c", "a"])
    assert pipework(mains, attributes=soil).attributes["soil"].text().tolist() == ["sand", "", "clay"]


@pytest.fixture
def without_gdal(monkeypatch):
    monkeypatch.setattr(raw, "read", lambda *_, **__: pytest.fail("GDAL was handed the file"))


@pytest.mark.parametrize(
    "form", ["file://{}", "zip://{}", "/vsigzip/{}", "/vsimem/{}", "GPKG:{}", "GPKG:{}:m"]
)
def test_an_address_is_refused(tmp_path, without_gdal, form):
    address = form.format(write(tmp_path / "m.gpkg", MAINS))
    for read in (load, read_table):
        with pytest.raises(InputError, match="only local files are read"):
            read(address)


@pytest.mark.parametrize("name", ["m.geojson", "m.gpkg", "m.shp", "m.vrt"])
def test_content_cannot_pick_a_driver_that_reads_another_file(tmp_path, without_gdal, name):
    source = f"<SrcDataSource>{write(tmp_path / 'other.gpkg', MAINS)}</SrcDataSource>"
    layer = f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / name).write_text(layer)
    with pytest.raises(InputError, match=r"not valid JSON|not a GeoPackage|not a shapefile|are not read"):
        load(tmp_path / name)


def test_a_crs_that_is_a_link_is_not_followed(tmp_path, monkeypatch):
    file, prj = write(tmp_path / "m.geojson", MAINS), write(tmp_path / "o.shp", MAINS).with_suffix(".prj")
    link = {"type": "link", "properties": {"href": str(prj), "type": "esriwkt"}}
    file.write_text(json.dumps({**json.loads(file.read_text()), "crs": link}))
    read = raw.read

    def checked(source, *arguments, **options):
        with open(source.removeprefix("GeoJSON:")) as copy:  # noqa: PTH123
            assert "href" not in copy.read()
        return read(source, *arguments, **options)

    monkeypatch.setattr(raw, "read", checked)
    with pytest.raises(InputError, match="names no CRS"):
        load(file)


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path, without_gdal):
    file = write(tmp_path / "m.gpkg", MAINS)
    with closing(sqlite3.connect(file)) as database:
        database.executescript("CREATE VIRTUAL TABLE other USING fts5(text)")
    with pytest.raises(InputError, match="'other' is virtual"):
        load(file)


@pytest.mark.parametrize("name", ["m.geojson", "m.gpkg", "m.shp", "m.shx", "m.dbf"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    damaged = tmp_path / name
    file = write(tmp_path / ("m.shp" if name in ("m.shx", "m.dbf") else name), MAINS)
    damaged.write_bytes(damaged.read_bytes()[:-30] if name != "m.gpkg" else damaged.read_bytes()[:9000])
    with pytest.raises(InputError, match="Export it again"):
        load(file)


def test_provenance_and_checkpoints_cover_a_shapefiles_companions_and_all_geometry(tmp_path):
    file = write(tmp_path / "m.shp", MAINS, material=list("abc"))
    before = load(file)
    assert {name[-4:] for name in before.provenance["files"]} == {".shp", ".shx", ".dbf", ".prj", ".cpg"}
    assert fingerprint(load(file)) == fingerprint(before)
    assert fingerprint(load(write(file, MAINS, material=list("abd")))) != fingerprint(before)
    moved = [town(tmp_path, MAINS, VALVES | points(V1=(x, 0)), CUSTOMERS) for x in (200, 300)]
    assert len({*map(fingerprint, [*moved, moved[0].replace({"network.snap": "1 m"})])}) == 3


def test_without_the_extra_a_layer_gets_a_message_that_names_it(tmp_path, monkeypatch):
    file = write(tmp_path / "m.gpkg", MAINS)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install 'simwds\[gis\]'"):
        load(file)


@pytest.mark.slow
def test_nothing_of_the_extra_is_imported_without_a_layer():
    code = (
        "import sys, simwds.cli.commands, simwds.cli.init, simwds.fitting.breaks, simwds.studies.check; "
        "assert not {'pyogrio', 'shapely', 'pyproj'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

"""Results written back for a GIS, as GDAL's own `ogrinfo` reads them, and the maps of layers."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from pyogrio import raw

import simwds
from simwds.cli.examples import FOLDER
from simwds.report import files
from simwds.report.answer import answer
from simwds.report.map.drawing import drawing_of
from simwds.report.map.fragment import map_fragment
from simwds.report.map.shading import shadings
from simwds.studies.check import check
from tests.layers import CUSTOMERS, GROUND, MAINS, RULES, VALVES, line, points, town, write

ODD = "</script><b>'Łódź' & \"B\"</b> $x$"
UNTIDY = MAINS | {ODD: line((702, 700), (900, 700)), "lost": None}
RENEWAL = {"defaults": {"repair": "10 h", "renewal_cost": 1000}, "renewed": {"breaks": "0/km/year"}}
ISLAND_AND_BRANCH = """
[JUNCTIONS]\na 0 1\nb 0 1\nc 0 1\n[RESERVOIRS]\nworks 50
[PIPES]\n1 works a 1000 200 100\n2 b c 500 200 100\n[OPTIONS]\nUnits LPS
[COORDINATES]\nworks 400000 300000\na 401000 300000\nb 401000 300100\nc 401000 300600
"""


def ogrinfo(path, *words):
    if not shutil.which("ogrinfo"):
        pytest.skip("there is no ogrinfo on PATH")
    done = subprocess.run(["ogrinfo", "-ro", path, *words], capture_output=True, encoding="utf-8", timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def read(path, layer):
    """The features by id, with each one's `shape` among its columns."""
    facts, _, wkb, columns = raw.read(path, layer)
    rows = [dict(zip(facts["fields"], cells, strict=True)) for cells in zip(*columns, strict=True)]
    return {row["id"]: row | {"shape": shape} for row, shape in zip(rows, shapely.from_wkb(wkb), strict=True)}


def written(result, path):
    files.write(result, path)
    return path


def checked(**keys):
    return check(simwds.load({"network": RULES | keys, "simulation": {"horizon": "1 year"}}))


def on_ground(point, crs="EPSG:2180"):
    return pytest.approx(pyproj.Transformer.from_crs(crs, GROUND, always_xy=True).transform(*point), abs=0.01)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layers")


@pytest.fixture(scope="module")
def scenario(folder):
    return town(folder, UNTIDY, VALVES | points(stray=(100, 500)), CUSTOMERS, **RENEWAL)


@pytest.fixture(scope="module")
def run(scenario):
    return simwds.simulate(scenario, replications=20, engine="simpy")


@pytest.fixture
def epanet(tmp_path):
    (tmp_path / "a.inp").write_text(ISLAND_AND_BRANCH)
    return simwds.load({"network": {"file": tmp_path / "a.inp", **RULES}})


def test_gdal_reads_the_users_ids_and_crs(run, tmp_path):
    path = written(run, tmp_path / "a!b.zip.gpkg")
    assert re.findall(r"^\d: (\w+)", ogrinfo(path), re.M) == ["links", "sections", "consumers", "sources"]
    said = ogrinfo(path, "links")
    assert re.findall(r"^  id \(String\) = (.*)", said, re.M) == [*MAINS, ODD]
    assert 'ID["EPSG",2180]' in said
    assert f"failures (Real) = {run.value_of('failures', ODD):.15g}\n" in said
    assert list(tmp_path.iterdir()) == [path]


def test_a_main_keeps_its_geometry_and_adds_up_its_sections(run, folder, tmp_path):
    path = written(run, tmp_path / "run.gpkg")
    given, links, sections = read(folder / "pipes.geojson", None), read(path, "links"), read(path, "sections")
    assert all(link["shape"].wkb == given[name]["shape"].wkb for name, link in links.items())
    parts = [name for name, section in sections.items() if section["link"] == "trunk"]
    assert parts == ["trunk/1", "trunk/2", "trunk/3"]
    assert links["trunk"]["failures"] == pytest.approx(sum(run.value_of("failures", name) for name in parts))
    assert np.isnan(links["trunk"]["failures stderr"])
    assert sum(sections[name]["shape"].length for name in parts) == pytest.approx(
        given["trunk"]["shape"].length
    )
    inn = read(path, "consumers")["inn"]
    assert on_ground(inn["shape"].coords[0]) == (710, 690)
    assert np.isnan(inn["minutes_lost"])  # Its nearest line is the island's.


def test_heights_and_parts_come_back_and_geojson_is_in_degrees(tmp_path):
    drawn = [
        "LINESTRING Z (400000 300000 12, 400100 300000 13)",
        "MULTILINESTRING Z ((400100 300000 13, 400100 300050 14), (400100 300060 14, 400100 300090 15))",
    ]
    shapes, ids = shapely.from_wkt(drawn), [np.array(["007", "8"], object)]
    options = {"geometry_type": "Unknown", "crs": "EPSG:27700"}
    raw.write(str(tmp_path / "mains.gpkg"), shapely.to_wkb(shapes), ids, ["id"], **options)
    result = checked(pipes=tmp_path / "mains.gpkg")
    links = read(written(result, tmp_path / "a.gpkg"), "links")
    assert [list(link["shape"].geoms) for link in links.values()] == [[shapes[0]], list(shapes[1].geoms)]
    assert files.write(result, tmp_path / "a.geojson") == []
    document = json.loads((tmp_path / "a.geojson").read_text())
    first, second = document["features"][:2]
    expected = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(400000, 300000)
    assert "crs" not in document and first["properties"]["id"] == "007"
    assert first["geometry"]["coordinates"][0] == pytest.approx([*expected, 12], abs=1e-8)
    assert second["geometry"]["type"] == "MultiLineString"
    assert 'GEOGCRS["WGS 84"' in ogrinfo(tmp_path / "a.geojson", "-al", "-so")


def test_a_saved_result_gives_the_same_files(scenario, run, tmp_path):
    for result in (run, check(scenario)):
        saved = simwds.read_result(written(result, tmp_path / "a.json"))
        assert map_fragment(saved) == map_fragment(result)
        assert "<b>" not in map_fragment(saved)
        one, other = written(result, tmp_path / "a.geojson"), written(saved, tmp_path / "b.geojson")
        assert one.read_bytes() == other.read_bytes()


@pytest.mark.parametrize(("key", "cut"), [("shapes", 1), ("links", 2)])
def test_a_damaged_map_is_refused(run, tmp_path, key, cut):
    saved = json.loads(files.as_json(run))
    del saved["map"][key][cut]
    (tmp_path / "a.json").write_text(json.dumps(saved))
    with pytest.raises(simwds.InputError, match="map: it is damaged"):
        simwds.read_result(tmp_path / "a.json")


def test_check_marks_what_it_counts(scenario, tmp_path):
    result = check(scenario)
    to_look_at, mended = shadings(result)
    spots = {each.key: each for each in (*to_look_at.spots, *mended.spots)}
    assert set(to_look_at.marks) == {ODD}
    assert {"1 island", "1 consumer cut off", "2 near misses", "1 gap closed"} <= set(spots)
    assert on_ground(spots["1 stray valve"].points[0]) == (100, 500)
    assert "To look at on the map: 1 island, 2 near misses, 1 stray valve and 3 dangling ends." in answer(
        result
    )
    path = written(result, tmp_path / "check.gpkg")
    found = re.findall(r"finding \(String\) = (\w+)", ogrinfo(path, "findings"))
    for measure in scenario.layout.survey.findings:
        assert found.count(measure) == result.value_of(measure), measure
    assert read(path, "findings")["lost"]["shape"] is None


def test_check_maps_an_epanet_file_too(epanet, tmp_path):
    result = check(epanet)
    [shading] = shadings(result)
    assert set(shading.marks) == {"2"}
    assert {each.sign.words: each.names for each in shading.spots} == {
        "dangling end": ["a", "b", "c"],
        "consumer cut off": ["b", "c"],
        "island": ["b"],
    }
    assert "no CRS" in files.write(result, tmp_path / "a.gpkg")[0]
    assert "LINESTRING (401000 300100,401000 300600)" in ogrinfo(
        tmp_path / "a.gpkg", "links", "-where", "island"
    )
    assert files.write(check(epanet.replace({"network.crs": 27700})), tmp_path / "a.gpkg") == []
    assert "British National Grid" in ogrinfo(tmp_path / "a.gpkg", "sources", "-so")


def test_a_shutdown_has_the_users_valves(scenario, tmp_path):
    result = simwds.shutdown(scenario, ["branch/2"], duration="4 h")
    path = written(result, tmp_path / "a.gpkg")
    [(name, valve)] = read(path, "valves_to_close").items()
    assert (name, on_ground(valve["shape"].coords[0])) == ("V4", (700, 450))
    assert [name for name, link in read(path, "links").items() if link["shut"] == 1] == ["branch"]
    assert list(read(path, "sections")) == ["branch/2"]
    assert shadings(result)[0].marks["farm"] == (0, "no loss")


def test_a_main_has_the_worst_of_its_segments(scenario, tmp_path):
    path = written(simwds.shutdown(scenario, all_segments=True, duration="4 h"), tmp_path / "a.gpkg")
    trunk = read(path, "links")["trunk"]
    assert (trunk["segment"], trunk["customers_shut_in"] + trunk["customers_cut_off"]) == ("trunk/1", 3)


def test_mains_are_ranked_by_their_whole_loss(scenario, tmp_path):
    links = read(
        written(simwds.rank(scenario, replications=20, engine="simpy"), tmp_path / "a.gpkg"), "links"
    )
    by_loss = sorted(links.values(), key=lambda link: -link["loss_avoided"])
    assert [link["rank"] for link in by_loss] == [1, 2, 3, 4]
    assert by_loss[0]["id"] == "trunk"


def test_alternatives_whose_names_differ_in_case_keep_their_columns(scenario, tmp_path):
    slower = {
        name: scenario.replace({"network.defaults.repair": f"{h} h"}) for name, h in (("a", 20), ("A", 40))
    }
    result = simwds.compare({"now": scenario, **slower}, replications=8, engine="simpy")
    farm = read(written(result, tmp_path / "a.gpkg"), "consumers")["farm"]
    assert 0 < farm["minutes_lost (a)"] < farm["minutes_lost (A)_"]


def test_each_programme_has_its_years_on_the_map_and_in_the_layer(scenario, tmp_path):
    result = simwds.renew(scenario, [300, 1000], replications=4, engine="simpy")
    links = read(written(result, tmp_path / "a.gpkg"), "links")
    rows = result[result["measure"] == "renewal_year"]
    assert len(rows) > 4
    for row in rows.itertuples():
        assert links[row.of][f"renewal_year ({row.scenario}, {row.budget:g})"] == row.value
    strategy, budget = result.attrs["programme"].values()
    own = rows[(rows["scenario"] == strategy) & (rows["budget"] == budget)]
    years = dict(zip(own["of"], own["value"], strict=True))
    assert {name: link["renewal_year"] for name, link in links.items() if link["renewal_year"] >= 0} == years
    shading = shadings(result)[0]
    for each in drawing_of(result).lines:
        words = (mark := shading.mark_of(each)) and shading.legend[mark[0]][1]
        assert words == (f"year {years[each.link]:g}" if each.link in years else None)
    assert "renewal_year: Integer" in ogrinfo(tmp_path / "a.gpkg", "links", "-so")


def test_a_map_in_degrees_is_true_to_shape(tmp_path):
    mains = write(tmp_path / "a.geojson", {"A": line((0, 0), (500, 0), (500, 500))}, "EPSG:4326")
    [drawn] = drawing_of(checked(pipes=mains)).lines
    width, height = np.ptp(drawn.points, axis=0)
    assert width / height == pytest.approx(1, abs=0.01)


def test_lines_that_columns_join_are_drawn_whichever_way_they_run(tmp_path):
    shapes = {"A": line((0, 0), (100, 0)), "B": line((300, 50), (200, 50), (100, 0))}
    mains = write(tmp_path / "a.geojson", shapes, **{"from": ["s", "a"], "to": ["a", "b"]})
    result = checked(pipes=mains, sources=["s"], demand={"b": 1})
    drawing = drawing_of(result)
    assert [on_ground(point) for point in drawing.lines[1].points] == [(100, 0), (200, 50), (300, 50)]
    assert on_ground(drawing.consumers["b"]) == (300, 50)
    assert list(read(written(result, tmp_path / "a.gpkg"), "links")) == ["A", "B"]


def test_what_cannot_be_written_is_refused_before_the_run(epanet, tmp_path, monkeypatch):
    path = tmp_path / "a.gpkg"
    with pytest.raises(simwds.InputError, match="EPSG:99999' is not known"):
        files.check_subject(path, "run", epanet.replace({"network.crs": 99999}))
    (tmp_path / "a.gpkg-wal").touch()
    with pytest.raises(simwds.InputError, match="a GIS has it open"):
        files.check_subject(path, "run", epanet)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(simwds.InputError, match=r"simwds\[gis\]"):
        files.check_subject(path, "run", epanet)
    files.check_subject(tmp_path / "a.geojson", "run", epanet)


def test_no_layer_is_written_over(simwds_cli):
    simwds_cli("example", "borough")
    status, _, errors = simwds_cli("check", "borough.yaml", "--out", "borough-mains.geojson")
    assert status == 2 and "would replace it" in errors
    assert Path("borough-mains.geojson").read_bytes() == (FOLDER / "borough-mains.geojson").read_bytes()


def test_a_failure_leaves_the_old_file(run, tmp_path, monkeypatch):
    path = written(run, tmp_path / "a.gpkg")
    before = path.read_bytes()
    monkeypatch.setattr("simwds.report.layers.geopackage.MOST_COLUMNS", 4)
    with pytest.raises(simwds.InputError, match="columns"):
        files.write(run, path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)

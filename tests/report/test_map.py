"""The map: what its colours say, and where it puts things."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.report import files
from simwds.report.map.drawing import drawing_of
from simwds.report.map.fragment import map_fragment
from simwds.report.map.links import PlaceLinks
from simwds.report.map.placing import placed
from simwds.report.map.shading import shadings
from simwds.report.plots.figure import panels_of
from simwds.studies.check import check
from tests.report.chain import ODD, chain

TOWN = Path(__file__).parents[2] / "scenarios" / "town.yaml"


@pytest.fixture(scope="module")
def run():
    return simwds.simulate(chain())


def test_colours_follow_minutes_lost(run):
    [shading] = shadings(run)
    assert shading.marks["a"][0] < shading.marks[ODD][0] == len(shading.legend) - 1
    lost = (1 - run.value_of("node_availability", "a")) * 525600
    assert shading.marks["a"][1] == f"{round(lost, -1):,.0f} ± 50 minutes a year"


def test_the_darkest_colour_holds_a_handful_of_thousands(run):
    minutes = np.random.default_rng(0).lognormal(3, 1, 10_000)
    availability = 1 - minutes / 525600
    rows = {"measure": "node_availability", "of": [f"n{i}" for i in range(10_000)], "value": availability}
    result = simwds.Result(pd.DataFrame(rows).reindex(columns=run.columns))
    result.attrs = run.attrs
    [shading] = shadings(result)
    counts = np.bincount([place for place, _ in shading.marks.values()])
    assert 5 <= counts[-1] <= 15
    assert (np.diff(counts[1:]) < 0).all()
    assert list(shading.worst) == [f"n{i}" for i in np.argsort(-minutes)[:5]]


def test_a_validation_has_the_map_of_its_run(run):
    assert shadings(simwds.validate(chain())) == shadings(run)


def test_colours_follow_rank():
    result = simwds.rank(chain())
    [shading] = shadings(result)
    assert shading.on_links
    for name, place, rank in [("far", 2, 1), ("near", 1, 2)]:
        share = result.value_of("loss_avoided", name) / result.value_of("unserved_share")
        assert shading.marks[name][0] == place
        assert shading.marks[name][1].startswith(f"rank {rank} of 2: {share:.0%} (")


def test_a_comparison_shows_which_way_each_consumer_moves():
    slower = chain(failures=[{"breaks": "2/km/year", "repair": "20 h"}])
    worse, same = shadings(simwds.compare({"first": chain(), "slower": slower, "same": chain()}))
    assert all(worse.legend[place][1].startswith("more") for place, _ in worse.marks.values())
    assert all(words.startswith("+") for _, words in worse.marks.values())
    assert {place for place, _ in same.marks.values()} == {0}


def test_consumers_may_be_sections():
    result = simwds.simulate(chain(demand="length", valves={"every": "1 km"}))
    [shading] = shadings(result)
    names = [line.name for line in drawing_of(result).lines]
    assert shading.on_links
    assert names == ["near", "far/1", "far/2", "far/3"]
    assert set(shading.marks) == set(names)


def test_a_saved_result_draws_the_same_map(run, tmp_path):
    files.write(run, tmp_path / "run.json")
    saved = simwds.read_result(tmp_path / "run.json")
    assert map_fragment(saved) == map_fragment(run)
    assert copy.deepcopy(saved.attrs)["map"] is saved.attrs["map"]
    assert map_fragment(simwds.solve(chain())) is None


def test_the_picture_has_a_map_that_the_page_does_not_repeat(run):
    [shading] = shadings(run)
    assert shading.title in [axes.get_title("left") for axes in run.plot().axes]
    assert shading.title not in [panel.title for panel in panels_of(run)]


@pytest.mark.parametrize("known", [[], [0, 4]])
def test_layout_parts_all_nodes_and_keeps_known_ones(known):
    points = np.full((9, 2), np.nan)
    points[known] = np.array([[0, 0], [900, 300]])[: len(known)]
    found = placed(points, np.array([0, 1, 1, 1, 5, 6, 6]), np.array([1, 2, 3, 4, 6, 7, 6]))
    assert np.isfinite(found).all()
    assert (found[known] == points[known]).all()
    assert len(np.unique(np.round(found / np.ptp(found), 2), axis=0)) == 9


def test_geojson_keeps_the_coordinates_of_the_file(tmp_path):
    result = simwds.simulate(simwds.load(TOWN, {"network.service": "connectivity"}), replications=8)
    files.write(result, tmp_path / "town.geojson")
    features = json.loads((tmp_path / "town.geojson").read_text())["features"]
    found = {(each["properties"]["kind"], each["properties"]["id"]): each for each in features}
    assert found["source", "works"]["geometry"] == {"type": "Point", "coordinates": [-1300, 1500]}
    assert found["link", "P1"]["properties"]["failures"] == result.value_of("failures", "P1")
    lost = (1 - result.value_of("node_availability", "J242")) * 525600
    assert found["consumer", "J242"]["properties"]["minutes_lost"] == pytest.approx(lost)


def test_geojson_needs_links_with_coordinates(run, tmp_path):
    with pytest.raises(simwds.InputError, match="no coordinates"):
        files.write(run, tmp_path / "run.geojson")
    with pytest.raises(simwds.InputError, match="no links"):
        files.check_subject(tmp_path / "run.geojson", "run", simwds.load(TOWN.with_name("pumps.yaml")))
    assert not list(tmp_path.iterdir())


def test_a_row_links_to_its_place_by_what_its_measure_names():
    pipes = {"a": {"from": "s", "to": "a", "length": "1 km"}, "b": {"from": "a", "to": ODD, "length": "1 km"}}
    links = PlaceLinks(check(chain(pipes=pipes)))
    assert links.to("a") == links.to("a", "node_availability") == "#place-consumer-a"
    assert links.to("a", "failures") == "#place-link-a"
    assert links.to(ODD) == "#place-consumer-%3C%2Fscript%3E%3Cb%3EA%26B%3C%2Fb%3E%20%24x%24"
    assert links.to("nowhere") is links.to("a", "time_share") is None
    assert PlaceLinks(simwds.solve(chain())).to("a") is None

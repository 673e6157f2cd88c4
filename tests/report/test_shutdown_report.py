"""A shutdown in the terminal, on the page and in files."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Annotation, Text

import simwds
from simwds.report.map.fragment import map_fragment
from tests.studies.shutdown_town import EPANET, TOWER, TOWER_LASTS, keys, town

NAME = "</script><b>$x$"


@pytest.fixture
def shut(simwds_cli, tmp_path):
    Path("town.yaml").write_text(json.dumps(keys(tmp_path, watch={"f": NAME})))
    return lambda *words: simwds_cli("shutdown", "town.yaml", *words)


def test_the_terminal_answers_before_its_tables(shut):
    status, out, _ = shut("--link", "ce", "--for", "12h")
    assert status == 0
    assert out.splitlines()[1] == "To shut link ce for 12 h, close 2 valves: ce at c and ef at e."
    assert out.count("To shut link") == 1


@pytest.mark.parametrize("what", [["--link", "ce"], ["--all"]])
def test_a_saved_result_gives_the_same_text_and_files(shut, simwds_cli, what):
    _, out, _ = shut(*what, "--out", "a.json", "--out", "a.html", "--out", "a.geojson")
    files = [word for kind in ("html", "geojson", "xlsx", "csv", "svg") for word in ("--out", f"b.{kind}")]
    assert simwds_cli("report", "a.json", *files)[:2] == (0, out)
    assert Path("a.geojson").read_bytes() == Path("b.geojson").read_bytes()
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()
    assert NAME not in Path("a.html").read_text("utf-8")


def test_a_damaged_course_is_refused(shut, simwds_cli):
    saved = json.loads(shut("--link", "ce", "--json")[1])
    saved["shutdown"]["disturbed"]["times"].pop()
    Path("a.json").write_text(json.dumps(saved))
    status, _, errors = simwds_cli("report", "a.json", "--out", "a.html")
    assert status == 2
    assert "damaged" in errors


def test_geojson_places_the_valves_and_marks_who_loses_water(shut):
    shut("--link", "ce", "--out", "a.geojson")
    features = json.loads(Path("a.geojson").read_text())["features"]
    by_id = {each["properties"]["id"]: each for each in features}
    assert by_id["ce at c"]["geometry"]["coordinates"] == [100, -100]
    assert by_id["ef at e"]["geometry"]["coordinates"] == [200, -100]
    assert [name for name, each in by_id.items() if each["properties"].get("shut")] == ["ce"]
    hospital = by_id["f"]["properties"]
    assert (hospital["name"], hospital["customers_short"]) == (NAME, 4000)
    assert (
        hospital["out_after_h"] == by_id["tower"]["properties"]["empty_after_h"] == pytest.approx(TOWER_LASTS)
    )


def test_the_map_marks_the_valves_and_the_consumers(tmp_path):
    fragment = map_fragment(simwds.shutdown(town(tmp_path, watch={"d": NAME}), "ab"))
    data = json.loads(re.search(r'application/json">(.*?)</script>', fragment)[1])
    [layer] = data["layers"]
    marks = zip(data["consumers"], layer["marks"], strict=True)
    words = {name: layer["legend"][place][1] for (name, _), (place, _) in marks if place}
    assert words == {"b": "shut in", "d": "cut off"}
    assert [name for name, _ in data["valves"]] == ["ab at a", "bc at c"]
    assert [name for name, _ in data["shut"]] == ["ab", "bc"]
    assert [name for name, _ in data["labels"]] == [NAME, "tank tower"]


def test_the_labels_of_points_that_lie_together_do_not_overlap(tmp_path):
    crowded = EPANET.replace("e 200 -100", "e 102 -100").replace("f 300 -100", "f 104 -100")
    watch = {"c": "Care home", "e": "School", "f": "Hospital"}
    figure = simwds.shutdown(town(tmp_path, crowded, watch=watch), "ce").plot()
    FigureCanvasAgg(figure).draw()
    labels = [text for text in figure.axes[0].texts if isinstance(text, Annotation)]
    assert len(labels) == 4
    boxes = [Text.get_window_extent(text) for text in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_plots_show_the_volume_and_the_time_to_empty(tmp_path):
    result = simwds.shutdown(town(tmp_path), "ce")
    by_title = {axes.get_title("left"): axes for axes in result.plot().axes}
    [gap] = [
        each for each in by_title["Supply to all consumers"].patches if each.get_label() == "not supplied"
    ]
    wanted, times, supplied = gap.get_data()
    assert (wanted - supplied) @ np.diff(times) == pytest.approx(result.value_of("unserved_volume"), rel=1e-4)
    times, levels = by_title["Water in the tanks"].lines[0].get_data()
    assert (levels[0], times[np.argmin(levels)]) == pytest.approx((TOWER, TOWER_LASTS), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "label", "opening"),
    [("tank", "tank", "Tank"), ("TANK-2", "TANK-2", "TANK-2"), ("tanker", "tank tanker", "Tank tanker")],
)
def test_a_tank_is_called_a_tank_once(tmp_path, name, label, opening):
    result = simwds.shutdown(town(tmp_path, EPANET.replace("tower", name)), "ce")
    assert f"{opening} is empty after 3 h 56 min." in result.attrs["findings"]
    assert label in [line.get_label() for axes in result.plot().axes for line in axes.lines]
    data = json.loads(re.search(r'application/json">(.*?)</script>', map_fragment(result))[1])
    assert [text for text, _ in data["labels"]] == [label]

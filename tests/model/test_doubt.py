import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.model import drawn
from simwds.model.units import HOUR, YEAR
from simwds.studies.check import check
from simwds.studies.running.fingerprint import fingerprint

RATE = {"law": "gamma", "mean": "2/year", "shape": 5}
PIPES = {name: {"from": "works", "to": "town", "length": "1 km"} for name in "AB"}
NETWORK = {"pipes": PIPES, "sources": ["works"], "demand": {"town": 1}}


def pump(parameters=None, component=None, **keys):
    component = component or {"life": {"law": "exponential", "rate": "$x"}}
    return simwds.load({"parameters": parameters, "components": {"A": component}, "structure": "A", **keys})


def of_table(table, **keys):
    return pump(component={"life": "$life", "repair": "$repair"}, parameter_draws=table, **keys)


def test_the_draws_follow_the_law_evenly():
    draws = drawn.draws_of(pump({"x": RATE}))
    shares = np.sort(stats.gamma(5, scale=2 / 5 / YEAR).cdf(draws.values["x"]))
    assert np.array_equal((shares * 256).astype(int), np.arange(256))


def test_the_scenario_itself_holds_the_median():
    scenario = pump({"x": RATE})
    assert 1 / scenario.components["A"].life.mean == pytest.approx(stats.gamma(5, scale=0.4 / YEAR).median())
    assert "in doubt" in check(scenario).attrs["understood"][0][1]


def test_a_product_of_a_parameter_in_doubt_follows_it():
    scenario = pump({"x": "3 * $y", "y": RATE})
    draws = drawn.draws_of(scenario)
    life = drawn.at_draw(scenario, draws, 7).components["A"].life
    assert life.mean == pytest.approx(1 / 3 / draws.values["y"][7])


def test_scenarios_share_the_draws_of_the_parameters_that_they_share():
    one, other = drawn.with_draws([pump({"x": RATE}), pump({"y": RATE, "x": RATE})])
    first, second = drawn.draws_of(one).values, drawn.draws_of(other).values
    assert np.array_equal(first["x"], second["x"])
    assert abs(np.corrcoef(second["x"], second["y"])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("law", "component", "key", "cause"),
    [
        ({"law": "uniform", "low": "-1/year", "high": "9/year"}, None, "life.rate", "x is -"),
        ({"law": "uniform", "low": 0.5, "high": 1.001}, {"p": "$x"}, "A.p", "x is 1.001"),
        ({"law": "lognormal", "median": 0.01, "sigma": 0.1}, {"p": "$x"}, "A.p", "no greatest value"),
        ({"law": "normal", "mu": 3, "sigma": 1}, None, "parameters.x", "negative value"),
        ({"law": "gamma", "mean": "3 s", "sd": 1}, None, "parameters.x", "different kinds"),
        ({"law": "gamma", "mean": "3 h", "cv": 1}, None, "life.rate", "is a duration"),
        ({"law": "gamma", "mean": "$y", "cv": 1}, None, "parameters.x", "another parameter in doubt"),
    ],
)
def test_a_law_that_can_give_an_unsuitable_value_is_refused(law, component, key, cause):
    with pytest.raises(simwds.InputError, match=f"{key}: .*{cause}"):
        pump({"x": law, "y": RATE}, component)


def test_a_row_of_a_matrix_that_is_rescaled_in_some_draws_has_a_note():
    matrix = {"p": [[0, "$x", 0.5], [1, 0, 0], [1, 0, 0]], "mean": [5, 5, 5]}
    operation = {"states": {"a": {}, "b": {}, "c": {"down": True}}, "matrix": matrix}
    parameters = {"x": {"law": "uniform", "low": 0.495, "high": 0.505}}
    assert simwds.load({"parameters": parameters, "operation": operation}).notes == [
        "In some draws, these rows of the matrix p are rescaled to sum to 1: a (from 0.995)."
    ]


def test_a_row_that_no_longer_sums_to_1_is_refused():
    onward = {"b": {"p": "$p", "after": 5}, "c": {"p": 0.5, "after": 5}}
    back = {"next": {"a": {"after": 5}}}
    operation = {"states": {"a": {"next": onward}, "b": back, "c": back | {"down": True}}}
    with pytest.raises(simwds.InputError, match=r"states\.a.*p is 0\.4.*sum to"):
        simwds.Scenario(parameters={"p": {"law": "uniform", "low": 0.4, "high": 0.6}}, operation=operation)


@pytest.mark.parametrize("keys", [{"crews": "$n"}, {"simulation": {"horizon": "$n"}}])
def test_what_all_draws_share_cannot_be_in_doubt(keys):
    with pytest.raises(simwds.InputError, match="n is in doubt, but this key is the same in every draw"):
        pump({"x": 1, "n": {"law": "empirical", "values": [1, 2]}}, **keys)


def test_a_copy_cannot_lose_the_doubt_in_silence():
    scenario = pump({"x": RATE})
    with pytest.raises(ValueError, match="draws"):
        scenario.model_copy(update={"crews": 1})
    with_a_crew = drawn.changed(scenario, lambda each: each.model_copy(update={"crews": 1}))
    assert drawn.at_draw(with_a_crew, drawn.draws_of(scenario), 3).crews == 1
    assert scenario.replace({"crews": 1}).doubt == scenario.doubt
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_the_draws_of_a_network_share_its_layout():
    rate = {"law": "gamma", "mean": "1/km/year", "cv": 0.5}
    scenario = simwds.Scenario(parameters={"x": rate}, network=NETWORK | {"failures": [{"breaks": "$x"}]})
    draws = drawn.draws_of(scenario)
    one = drawn.at_draw(scenario, draws, 1)
    assert one.layout.sections is scenario.layout.sections
    assert one.fleet.elements is scenario.fleet.elements
    assert one.fleet.kinds[0].life.mean == pytest.approx(1 / 1000 / draws.values["x"][1])


def test_the_fingerprint_tells_the_doubt_apart():
    swapped = {"life": {"law": "exponential", "rate": "$y"}}
    scenarios = [
        pump({"x": RATE, "y": RATE}),
        pump({"x": RATE, "y": RATE}, swapped),
        pump({"x": RATE, "y": RATE}, simulation={"draws": 128}),
        drawn.held(pump({"x": RATE, "y": RATE})),
    ]
    assert len(set(map(fingerprint, scenarios))) == len(scenarios)


@pytest.mark.parametrize(
    "text",
    [
        "life,repair\n500.5 h,2 h\n20 days,90 min\n300 h,4 h\n",
        "\ufefflife (h);repair [h];lp__;note\r\n500,5;2;-3;a\r\n480;1,5;-4;\r\n300;4;-5;c\r\n",
        "Draws of the pump\n\nLIFE\tRepair (h)\n500.5\t2\n480\t1.5\n300\t4\n",
        ",life,repair\n0,500.5,2\n1,480,1.5\n2,300,4\n",
    ],
)
def test_a_small_table_is_used_whole_however_it_was_saved(text, tmp_path):
    (path := tmp_path / "draws.csv").write_text(text, newline="")
    scenario = of_table(path)
    draws = drawn.draws_of(scenario)
    assert draws.is_whole
    each = [drawn.at_draw(scenario, draws, draw).components["A"] for draw in range(draws.count)]
    assert [(a.life.mean / HOUR, a.repair.mean / HOUR) for a in each] == [(500.5, 2), (480, 1.5), (300, 4)]
    assert simwds.load(scenario) == scenario


def test_a_long_table_is_sampled_evenly_and_its_rows_stay_together():
    table = pd.DataFrame({"life": np.arange(1, 1025), "repair": np.arange(1, 1025) * 2})
    draws = drawn.draws_of(of_table(table))
    assert not draws.is_whole
    assert np.array_equal(np.sort(draws.values["life"] - 1) // 4, np.arange(256))
    assert np.array_equal(draws.values["repair"], 2 * draws.values["life"])


def test_beside_a_law_each_row_comes_equally_often():
    law = {"law": "uniform", "low": 1, "high": 2}
    draws = drawn.draws_of(of_table(pd.DataFrame({"life": [1, 2, 3]}), parameters={"repair": law}))
    assert np.unique(draws.values["life"], return_counts=True)[1].tolist() == [85] * 3
    assert abs(np.corrcoef(draws.values["life"], draws.values["repair"])[0, 1]) < 0.1


def test_the_most_central_row_is_held():
    table = pd.DataFrame({"life": [1, 2, 3, 4, 5], "repair": [5, 1, 4, 3, 2]})
    assert drawn.held(of_table(table)).parameter_numbers in (
        {"life": 3, "repair": 4},
        {"life": 4, "repair": 3},
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("life,repair\n5,1\n,2\n6,3\n", "line 3.*no number"),
        ("life,repair\n5 h,1\n4 km,2\n", "line 3.*another kind"),
        ("life,repair\n5,1\n4,-2\n6,3\n", "repair is -2.*negative"),
        ("life,mending\n5,1\n4,2\n", "unknown parameter 'repair'"),
    ],
)
def test_a_bad_table_is_refused(text, cause, tmp_path):
    (path := tmp_path / "draws.csv").write_text(text)
    with pytest.raises(simwds.InputError, match=cause):
        of_table(path)


def test_a_value_under_parameters_overrules_a_column_with_a_note():
    scenario = of_table(pd.DataFrame({"life": [1, 2], "repair": [3, 4]}), parameters={"life": 9})
    assert scenario.doubt.names == ["repair"]
    assert any("left out: life" in note for note in scenario.notes)


def test_an_included_table_is_kept_beside_the_scenario_s_own(tmp_path):
    (tmp_path / "a.csv").write_text("life\n1\n2\n")
    (tmp_path / "b.csv").write_text("repair\n1\n2\n3\n")
    (tmp_path / "piece.yaml").write_text("parameter_draws: a.csv\n")
    scenario = of_table(tmp_path / "b.csv", include=str(tmp_path / "piece.yaml"))
    assert sorted(scenario.doubt.sources) == [("life",), ("repair",)]

"""`solve` with parameters in doubt, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.exact.network import formulas
from simwds.studies import solved_draws

SHAPE, SCALE = 8, 0.025  # of the rate's gamma law, per hour
RATE = {"law": "gamma", "shape": SHAPE, "mean": f"{SHAPE * SCALE}/h"}
LIVES, REPAIRS = np.array([100.0, 200.0, 700.0]), np.array([30.0, 10.0, 5.0])


def unit(rate=RATE, **simulation):
    return {
        "parameters": {"rate": rate},
        "components": {"A": {"life": {"law": "exponential", "rate": "$rate"}}},
        "structure": "A",
        "simulation": {"draws": 8, **simulation},
    }


def with_table(folder, keys, **columns):
    pd.DataFrame(columns).to_csv(folder / "draws.csv", index=False)
    return simwds.load({**keys, "parameter_draws": str(folder / "draws.csv")})


def pumps(folder, names=("A",), **keys):
    pump = {
        "life": {"law": "exponential", "mean": "$life"},
        "repair": {"law": "exponential", "mean": "$repair"},
    }
    keys |= {"components": dict.fromkeys(names, pump), "structure": {"parallel": list(names)}}
    return with_table(folder, keys, life=LIVES, repair=REPAIRS)


@pytest.fixture(scope="module")
def lomax():
    """An exponential life whose rate has a gamma law."""
    return simwds.solve(unit(draws=64, times=["5 h"], quantiles=[0.1, 0.5]))


@pytest.mark.parametrize(
    ("measure", "keys", "ask"),
    [
        ("reliability", {"at": 5}, lambda law: law.sf(5)),
        ("mean_lifetime", {}, lambda law: law.mean()),
        ("sd_lifetime", {}, lambda law: law.std()),
        ("lifetime", {"quantile": 0.1}, lambda law: law.ppf(0.1)),
        ("lifetime", {"quantile": 0.5}, lambda law: law.ppf(0.5)),
    ],
)
def test_rows_are_those_of_the_lifetime_with_the_doubt_included(lomax, measure, keys, ask):
    row, truth = lomax.row(measure, **keys), ask(stats.lomax(SHAPE, scale=1 / SCALE))
    assert row["kind"] == "approximation"
    assert row["low"] < truth < row["high"]
    assert 0 < row["stderr"] < 0.05 * truth


def test_the_plausible_range_is_that_of_the_rate(lomax):
    row = lomax.row("reliability", at=5)
    rates = -np.log([row["plausible_high"], row["plausible_low"]]) / 5
    assert stats.gamma(SHAPE, scale=SCALE).cdf(rates) == pytest.approx([0.025, 0.975], abs=1 / 64)
    assert math.isnan(lomax.row("lifetime", quantile=0.5)["plausible_low"])


def test_a_row_that_no_draw_changes_stays_exact_and_a_bound_keeps_its_method(lomax):
    assert lomax.row("minimal_cuts")["kind"] == "exact"
    assert math.isnan(lomax.row("minimal_cuts")["stderr"])
    bound = lomax.row("reliability", at=5, method="cut_bound")
    assert (bound["kind"], bound["kind_in_a_draw"]) == ("approximation", "lower_bound")


def test_a_table_used_whole_adds_no_error_and_ratios_are_pooled(tmp_path):
    result = simwds.solve(pumps(tmp_path))
    down, frequency = REPAIRS / (LIVES + REPAIRS), 1 / (LIVES + REPAIRS)
    assert result.value_of("limit_unavailability") == pytest.approx(down.mean())
    assert result.row("limit_unavailability")["stderr"] == 0
    assert result.value_of("mean_down_time") == pytest.approx(down.mean() / frequency.mean())
    assert result.row("mean_down_time")["plausible_high"] == pytest.approx(30)
    assert result.attrs["draws"] == 3


def test_the_wait_for_a_crew_is_pooled_over_repairs(tmp_path):
    """Two pumps and one crew are a birth and death chain. The window is long after the start."""
    window = {"warmup": "5000 h", "horizon": "6000 h"}
    result = simwds.solve(pumps(tmp_path, "AB", crews=1, simulation=window))
    load = REPAIRS / LIVES
    one, two = np.array([2 * load, 2 * load**2]) / (1 + 2 * load + 2 * load**2)
    assert result.value_of("mean_crew_wait") == pytest.approx(two.mean() / ((one + two) / REPAIRS).mean())
    assert result.value_of("mean_down_time") == pytest.approx(two.mean() / (two / REPAIRS).mean())


def test_a_row_that_some_draws_lack_is_left_out_by_name(tmp_path):
    keys = {
        "components": {"A": {"life": {"law": "exponential", "mean": "$life"}}},
        "structure": "A",
        "formulas": {"mine": {"measure": "mean_lifetime", "is": "sqrt(life - 150)"}},
    }
    result = simwds.solve(with_table(tmp_path, keys, life=LIVES))
    assert "mine" not in set(result["method"])
    assert any("mean_lifetime by mine. Up to 1 of the 3 draws" in note for note in result.notes)


def test_own_formulas_are_worked_out_in_each_draw_and_replications_cut_no_draws():
    mine = {"mine": {"measure": "mean_lifetime", "is": "1 / rate"}}
    result = simwds.solve(unit(replications=4), formulas=mine)
    assert result.value_of("mean_lifetime", method="mine") == pytest.approx(result.value_of("mean_lifetime"))
    assert result.attrs["draws"] == 8


def test_a_mean_that_rests_on_a_few_draws_gets_a_note(lomax):
    wide = simwds.solve(unit({"law": "gamma", "shape": 0.7, "mean": "0.2/h"}, draws=32))
    assert any("mean_lifetime" in note and "few extreme draws" in note for note in wide.notes)
    assert not any("extreme" in note for note in lomax.notes)


def test_a_sweep_may_have_points_with_and_without_doubt():
    told = []
    result = simwds.solve(unit(), vary={"rate": ["0.2/h", RATE]}, progress=lambda *now: told.append(now))
    rows = result[result["measure"] == "mean_lifetime"]
    assert rows["kind"].tolist() == ["exact", "approximation"]
    assert rows["plausible_low"].notna().tolist() == [False, True]
    assert told[-1] == (16, 16)


def test_what_would_take_very_long_is_refused(monkeypatch):
    monkeypatch.setattr(solved_draws, "QUIET_SECONDS", 1e-9)
    monkeypatch.setattr(solved_draws, "MOST_SECONDS", 0)
    with pytest.raises(simwds.InputError, match="formulas for 8 draws should take"):
        simwds.solve(unit())


def test_a_networks_diagram_is_built_once_and_each_draw_has_its_own_figures(tmp_path, monkeypatch):
    built, build = [], formulas.SupplyDiagram
    monkeypatch.setattr(formulas, "SupplyDiagram", lambda graph: built.append(graph) or build(graph))
    (tmp_path / "pipes.csv").write_text("id,from,to,length (km)\nP1,S,A,1\nP2,A,B,1\n")
    network = {
        "pipes": str(tmp_path / "pipes.csv"),
        "sources": ["S"],
        "demand": {"B": 1},
        "failures": [{"life": {"law": "exponential", "mean": "$life"}, "repair": "$repair"}],
    }
    result = simwds.solve(with_table(tmp_path, {"network": network}, life=LIVES, repair=REPAIRS))
    assert result.value_of("limit_availability") == pytest.approx(((LIVES / (LIVES + REPAIRS)) ** 2).mean())
    assert len(built) == 1

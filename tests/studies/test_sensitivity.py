"""`sensitivity` from end to end, by replications, formulas and steady runs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.report.brief import brief
from tests.studies.test_sensitivity_indices import ishigami_shares, product


def lognormal(median, sigma):
    return {"law": "lognormal", "median": median, "sigma": sigma}


# The cost is rate × price. Nothing is ever down for any time.
COSTS = {
    "time_unit": "year",
    "parameters": {
        "rate": lognormal("20/year", 0.4),
        "price": lognormal(3000, 0.25),
        "spare": lognormal("16/year", 0.2),
    },
    "components": {
        "main": {"life": {"law": "exponential", "rate": "$rate"}, "repair": "0 h", "repair_cost": "$price"},
        "other": {"life": {"law": "exponential", "rate": "$spare"}, "repair": "0 h"},
    },
    "structure": {"series": ["main", "other"]},
    "simulation": {"replications": 256, "draws": 16, "horizon": 1, "times": [0.02, 0.05]},
}
# The unavailability is repair / life, to within a thousandth.
PUMP = {
    "parameters": {"life": lognormal("10000 h", 0.3), "repair": lognormal("10 h", 0.6)},
    "components": {"pump": {"life": {"law": "exponential", "mean": "$life"}, "repair": "$repair"}},
    "structure": "pump",
    "simulation": {"replications": 64, "draws": 64, "horizon": 1000},
}


def changed(keys, **simulation):
    return keys | {"simulation": keys["simulation"] | simulation}


def assert_shares(result, names, shares, most_stderr):
    for measure, own in zip(("doubt_share", "total_doubt_share"), shares, strict=True):
        for name, share in zip(names, own, strict=True):
            row = result.row(measure, name)
            assert abs(row["value"] - share) <= 4 * row["stderr"] + 1e-9
            assert row["stderr"] <= most_stderr


@pytest.mark.slow
def test_a_cost_has_the_shares_of_a_product():
    result = simwds.sensitivity(changed(COSTS, draws=256, replications=5120), measure="cost")
    assert_shares(result, ["rate", "price", "spare"], product(0.4, 0.25, 0.0)[1], 0.07)
    assert result.attrs["findings"][-1].startswith("Measure rate next")
    assert any("1,280 points" in note for note in result.notes)


def test_a_row_is_picked_by_its_keys():
    of_other = simwds.sensitivity(COSTS, measure="failures", of="other")
    assert list(of_other["of"][:1]) == ["spare"]
    assert of_other["value"].tolist() == [1, 0, 0] * 2
    for at, said in [(None, "0.05"), ("7.3 day", "0.02"), (0.02, "0.02")]:
        result = simwds.sensitivity(changed(COSTS, draws=8), measure="reliability", at=at)
        assert result.attrs["leading"] == [f"reliability at {said}"]


def test_the_leading_measure_is_the_first_that_varies():
    assert simwds.sensitivity(COSTS).attrs["leading"] == ["system_failures"]
    assert simwds.sensitivity(changed(PUMP, draws=8, horizon=1e5)).attrs["leading"] == ["unavailability"]
    to_failure = PUMP | {"simulation": {"draws": 16, "replications": 3200}}
    result = simwds.sensitivity(to_failure)
    assert result.attrs["leading"] == ["mean_lifetime"]
    assert result.value_of("doubt_share", "life") == 1


@pytest.mark.slow
def test_a_network_leads_with_the_minutes_lost():
    keys = {
        "parameters.wait": lognormal("5 h", 0.8),
        "network.defaults.wait": "$wait",
        "network.service": "connectivity",
        "simulation.draws": 16,
    }
    result = simwds.sensitivity(simwds.load(FOLDER / "town.yaml", keys), replications=64)
    assert result.attrs["leading"] == ["minutes_lost"]


def test_a_measure_that_does_not_vary_has_no_shares():
    result = simwds.sensitivity(COSTS, measure="unavailability")
    assert len(result) == 6 and result["value"].isna().all()
    assert result.attrs["findings"][-1].startswith("No parameter in doubt changed unavailability")


def test_a_tables_columns_count_as_one_parameter(tmp_path):
    lines = [f"{rate},{600 / rate}" for rate in range(5, 41)]
    (table := tmp_path / "draws.csv").write_text("\n".join(["rate (1/year),price", *lines]))
    keys = COSTS | {"parameters": {"spare": COSTS["parameters"]["spare"]}, "parameter_draws": str(table)}
    result = simwds.sensitivity(keys, measure="failures", of="main")
    assert list(result["of"]) == ["rate, price", "spare"] * 2
    assert result.attrs["findings"][-1].startswith("Measure the set (rate, price) next")


@pytest.mark.parametrize("method", ["plain", "steady"])
def test_formulas_give_what_a_run_does_not(method):
    result = simwds.sensitivity(changed(PUMP, method=method), measure="limit_unavailability")
    assert_shares(result, ["life", "repair"], product(0.3, 0.6)[1], 0.12)
    assert "replications" not in result.attrs
    assert any("nothing was simulated" in note for note in result.notes)


@pytest.mark.slow
def test_the_ishigami_function_as_ones_own_formula():
    def ishigami(x, y, z):
        x, y, z = np.pi * (2 * np.array([x, y, z]) - 1)
        return 20 + np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)

    keys = changed(PUMP, draws=256) | {
        "parameters": {"life": "1 h", "repair": "1 h"}
        | {name: {"law": "uniform", "low": 0, "high": 1} for name in "xyz"},
        "formulas": {"ishigami": {"measure": "cost", "is": ishigami}},
    }
    assert_shares(simwds.sensitivity(keys, measure="ishigami"), "xyz", ishigami_shares(), 0.1)


@pytest.mark.slow
def test_steady_runs_give_what_no_formula_does():
    pump = PUMP["components"]["pump"] | {"overhaul": {"at_age": "1e5 h", "takes": "1 h"}}
    keys = changed(PUMP, method="steady", draws=16) | {"components": {"pump": pump}}
    result = simwds.sensitivity(keys)
    assert result.attrs["leading"] == ["limit_unavailability"] and result.attrs["events"]
    assert_shares(result, ["life", "repair"], product(0.3, 0.6)[1], 0.25)
    assert simwds.sensitivity(keys, time_limit=1e-6).attrs["partial"]


@pytest.mark.slow
def test_engines_and_threads_change_nothing():
    one, other = (
        simwds.sensitivity(COSTS, measure="cost", replications=64, **how)
        for how in ({"threads": 2}, {"engine": "simpy"})
    )
    assert one["value"].notna().all()
    pd.testing.assert_frame_equal(one, other, atol=1e-9)


@pytest.mark.slow
def test_it_goes_on_from_a_checkpoint_after_ctrl_c(tmp_path):
    def ctrl_c(done, _):
        if done > 600:
            raise KeyboardInterrupt

    told, after, path = [], [], tmp_path / "c"
    whole = simwds.sensitivity(COSTS, progress=lambda *each: told.append(each))
    assert told == sorted(told) and told[-1][0] == told[-1][1]
    stopped = simwds.sensitivity(COSTS, checkpoint=path, progress=ctrl_c)
    assert stopped.attrs["partial"] and stopped.empty and stopped.notes[0].startswith("Partial")
    resumed = simwds.sensitivity(COSTS, checkpoint=path, progress=lambda *each: after.append(each))
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)


def test_a_time_limit_stops_the_formulas():
    result = simwds.sensitivity(PUMP, measure="limit_unavailability", time_limit=1e-6)
    assert result.attrs["partial"] and any("time limit" in note for note in result.notes)


def test_a_precision_sets_the_replications_of_every_run():
    count = simwds.sensitivity(changed(PUMP, draws=8, horizon=1e5), precision="5%").attrs["replications"]
    assert count == simwds.simulate(changed(PUMP, draws=8, horizon=1e5), precision="5%").attrs["replications"]


def test_draws_are_cut_to_fit_the_replications():
    result = simwds.sensitivity(COSTS, replications=20)
    assert result.attrs["draws"] == 10
    assert any("`draws` is cut from 16" in note for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "asked", "said"),
    [
        (PUMP | {"parameters": {"life": "9 h", "repair": "1 h"}}, {}, "no parameter is in doubt"),
        (changed(COSTS, draws=4), {}, "too few for Sobol"),
        (COSTS, {"replications": 9}, "too few to share"),
        (COSTS, {"measure": "costs"}, "Did you mean 'cost'"),
        (COSTS, {"of": "main"}, "Name the measure too"),
        (COSTS, {"measure": "failures", "of": "mian"}, "Did you mean 'main'"),
        (COSTS, {"measure": "minutes_lost"}, "neither a run nor the formulas give minutes_lost"),
        (COSTS, {"measure": "reliability", "at": 3}, "no row for reliability at 3.*reliability at 0.02"),
        (COSTS, {"measure": "cost", "quantile": 0.5}, "too few replications for a quantile"),
        (COSTS, {"measure": "path_availability", "at": "soon"}, "at: "),
        (changed(PUMP, draws=8), {"measure": "mean_down_time"}, "has no value in . of 8 draws"),
    ],
)
def test_what_cannot_be_done_is_refused(keys, asked, said):
    with pytest.raises(simwds.InputError, match=said):
        simwds.sensitivity(keys, **asked)


def test_a_measure_with_several_rows_asks_which():
    stay = {"law": "exponential", "mean": "$life"}
    states = {"wet": {"next": {"dry": {"after": stay}}}, "dry": {"next": {"wet": {"after": "$repair"}}}}
    keys = {key: PUMP[key] for key in ("parameters", "simulation")} | {"operation": {"states": states}}
    with pytest.raises(simwds.InputError, match="Pick one with --of: dry, wet"):
        simwds.sensitivity(keys, measure="time_share")
    assert simwds.sensitivity(changed(keys, draws=8, horizon=1e5)).attrs["leading"] == ["time_share of dry"]


@pytest.mark.slow
def test_the_command_prints_plots_and_saves(simwds_cli):
    Path("costs.yaml").write_text(json.dumps(COSTS))
    outs = [word for form in ("json", "html", "png", "csv", "xlsx") for word in ("--out", f"a.{form}")]
    status, out, _ = simwds_cli("sensitivity", "costs.yaml", "--measure", "failures", "--of", "main", *outs)
    saved = simwds.read_result("a.json")
    assert status == 0
    assert out.splitlines()[1].startswith("Measure rate next")
    in_full = simwds_cli("report", "a.json", "--all-rows")[1]
    assert "Shares of the doubt about failures of main" in in_full
    assert in_full.split("\n\nNote:")[0].endswith(saved.attrs["findings"][-1])
    assert brief(saved).answer[0] in Path("a.html").read_text("utf-8")
    assert saved.attrs["options"] == ["--measure", "failures", "--of", "main"]
    assert simwds_cli("report", "a.json")[1] == out
    [axes] = saved.plot().axes
    assert [bar.get_width() for bar in axes.patches] == saved["value"].tolist()


@pytest.mark.slow
def test_importance_sampling_runs_within_each_draw():
    spare = {"life": {"law": "exponential", "mean": "1e5 h"}, "repair": "10 h"}
    pair = {"components": PUMP["components"] | {"spare": spare}, "structure": {"parallel": ["pump", "spare"]}}
    result = simwds.sensitivity(changed(PUMP, method="rare", horizon=2e5, replications=1280) | pair)
    assert result.attrs["leading"] == ["unavailability"]
    assert_shares(result, ["life", "repair"], product(0.3, 0.6)[1], 0.2)

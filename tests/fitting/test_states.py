import numpy as np
import pandas as pd
import pytest

import simwds
from simwds import InputError, fit_states
from simwds.report.plots.figure import plot

OPERATION = {
    "states": {
        "a": {
            "next": {
                "b": {"p": 0.7, "after": {"law": "gamma", "mean": 10, "shape": 3}},
                "c": {"p": 0.3, "after": {"law": "exponential", "mean": 20}},
            }
        },
        "b": {"next": {"a": {"after": 6}}},
        "c": {"next": {"a": {"after": {"law": "weibull", "mean": 30, "shape": 2}}}},
    }
}


def history(states, times=None):
    times = np.cumsum(np.arange(len(states))) if times is None else times
    return pd.DataFrame({"time": times, "state": list(states)})


def including(result, folder):
    (folder / "fitted.yaml").write_text(result.attrs["piece"], encoding="utf-8")
    (folder / "s.yaml").write_text(
        "include: [fitted.yaml]\ntime_unit: day\nstructure: P\n"
        "components: {P: {life: {law: exponential, mean: 9}}}"
    )
    return simwds.load(folder / "s.yaml")


def simulated(replication):
    scenario = simwds.Scenario(
        components={"P": {"life": "9 years"}},
        structure="P",
        operation=OPERATION | {"start": "a"},
        simulation={"horizon": 4000},
    )
    return pd.DataFrame(simwds.replay(scenario, replication, engine="simpy"))


@pytest.mark.slow
def test_simulated_records_give_back_the_scenario(tmp_path):
    truth = {
        ("transition_probability", "a>b"): 0.7,
        ("mean_sojourn", "a>c"): 20,
        ("mean_sojourn", "c>a"): 30,
        ("limit_probability", "c"): 9 / (13 + 4.2 + 9),
        ("shape", "a>b: gamma"): 3,
    }
    covered = []
    for replication in range(40):
        simulated(replication).to_csv(tmp_path / "history.csv", index=False)
        result = fit_states(tmp_path / "history.csv", state="of", law="gamma")
        rows = {key: result.row(*key) for key in truth}
        covered.append([rows[key]["low"] < true < rows[key]["high"] for key, true in truth.items()])
    assert (np.abs(np.mean(covered, axis=0) - 0.95) < 4 * np.sqrt(0.95 * 0.05 / len(covered))).all()


@pytest.mark.parametrize("law", [None, "exponential", "weibull", "gamma", "lognormal"])
def test_the_piece_has_the_fitted_limit_probabilities(law, tmp_path):
    result = fit_states(simulated(0), state="of", law=law)
    solved = simwds.solve(including(result, tmp_path))
    for state in "abc":
        fitted = result.value_of("limit_probability", state)
        assert solved.value_of("limit_probability", state) == pytest.approx(fitted, rel=1e-5)


def test_untidy_rows_are_sorted_joined_and_counted():
    rows = history(["a", "b", "B", "c", "a", "", "b", "b"], [0, 2, 3, 5, 5, 6, 9, 10])
    result = fit_states(rows.iloc[::-1])
    assert result.value_of("mean_sojourn", "a>b") == 3
    assert result.value_of("time_share", "b") == pytest.approx(0.4)
    for cause in ("were sorted", "same time", "is blank", "continue its stay: 2", "Too few stays"):
        assert cause in " ".join(result.notes)


@pytest.mark.parametrize(
    ("states", "note"),
    [("ababcd", "ends in c, d"), ("abcdcdc", "never lead back to a, b"), ("abcdc", "never lead back")],
)
def test_a_history_that_does_not_come_round_still_runs(states, note, tmp_path):
    result = fit_states(history(states))
    assert note in " ".join(result.notes)
    assert result[result["measure"] == "limit_probability"]["value"].sum() == pytest.approx(1)
    simwds.simulate(including(result, tmp_path), replications=5, engine="simpy")


def test_any_name_survives_the_piece(tmp_path):
    names = ["null", 'x": {#\\', "010", "zażółć\n2"]
    assert including(fit_states(history(names * 3)), tmp_path).operation.names == sorted(names)


def test_outages_give_kwietniewskis_indices(tmp_path):
    hours = {"start": [30, 0, 1, 10, 12, 50, 60], "end": [34, 4, 2, 12, 16, 49, 62]}
    log = pd.DataFrame({k: pd.Timestamp("2020-01-01") + pd.to_timedelta(v, "h") for k, v in hours.items()})
    result = fit_states(log, at=["0.5 days", 14])
    assert result.value_of("outages") == 4
    assert result.value_of("mean_sojourn", "satisfactory>part_faulty") == pytest.approx(46 / 3)
    assert result.value_of("mean_sojourn", "part_faulty>satisfactory") == 4
    assert result.value_of("availability") == pytest.approx(46 / 58)
    assert result.value_of("outage_rate") == pytest.approx(3 / 60)
    assert result.value_of("reliability", at=14) == pytest.approx(2 / 3)
    assert result.value_of("unreliability", at=12) == pytest.approx(1 / 3)
    assert "joined to it: 2" in " ".join(result.notes)
    assert including(result, tmp_path).types["outages"].repair.mean == 4 * 3600
    assert len(plot(result).axes) == 2


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (history("aba"), {}, "too few changes"),
        (history("abcde"), {}, "return to an earlier state"),
        (history(["", ""]), {}, "too few changes"),
        (pd.DataFrame({"start": [2], "end": [1]}), {}, "too few changes.*is before"),
        (history("abab"), {"state": "mode"}, "no column 'mode', only 'time', 'state'"),
        (history("abab"), {"state": "state", "end": "time"}, "both"),
        (history(list(range(200))), {}, "200 different states"),
    ],
)
def test_bad_input(table, flags, message):
    with pytest.raises(InputError, match=message):
        fit_states(table, **flags)

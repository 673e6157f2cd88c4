"""`method: steady`."""

import math

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.engine.estimation import settling
from simwds.report.answer import answer
from simwds.studies.running import stopping
from simwds.studies.running.options import RunOptions
from simwds.studies.steady import run as steady_run
from simwds.studies.steady.result import steady_rows


def exponential(mean):
    return {"law": "exponential", "mean": mean}


PUMP = {"life": exponential(100), "repair": {"law": "gamma", "mean": 10, "cv": 0.5}}
PAIR = {"components": {"A": PUMP, "B": PUMP}, "structure": {"parallel": ["A", "B"]}}
SHIFTS = {
    "start": "opening",
    "states": {
        "opening": {"next": {"day": {"after": 500}}},
        "day": {"crews": 2, "next": {"night": {"after": exponential(8)}}},
        "night": {
            "crews": 0,
            "next": {"day": {"p": 0.9, "after": exponential(16)}, "off": {"p": 0.1, "after": exponential(4)}},
        },
        "off": {"down": True, "crews": 1, "next": {"day": {"after": exponential(3)}}},
    },
}
NETWORK = {
    "pipes": {
        "main": {"from": "works", "to": "a", "length": "1 km"},
        "branch": {"from": "a", "to": "b", "length": "1 km"},
    },
    "sources": ["works"],
    "demand": {"a": 3, "b": 1},
    "failures": [{"life": exponential(95), "repair": 5}],
}


def steady(keys, **simulation):
    return simwds.Scenario(**keys, simulation={"method": "steady", "precision": "3%"} | simulation)


def single(**keys):
    return {"components": {"A": PUMP | keys}, "structure": "A"}


def assert_near(result, expected, measure, of=None, **keys):
    row = result.row(measure, of, **keys)
    assert abs(row["value"] - expected) < 4 * row["stderr"] < 0.1 * expected


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert {**one.attrs, "seconds": 0} == {**other.attrs, "seconds": 0}


def test_a_pair_has_the_values_of_renewal_theory():
    result = simwds.simulate(steady(PAIR, precision=None))
    down, frequency = (1 / 11) ** 2, 2 / 110 / 11
    assert_near(result, down, "limit_unavailability")
    assert_near(result, 1 - down, "limit_availability")
    assert_near(result, frequency, "failure_frequency")
    assert_near(result, down / frequency, "mean_down_time")
    assert_near(result, (1 - down) / frequency, "mean_up_time")
    row = result.row("limit_unavailability")
    assert 0.007 < (row["high"] - row["low"]) / 2 / row["value"] <= 0.01
    assert result.value_of("warmup") > 0


def test_one_crew_has_the_values_of_the_machine_repair_queue():
    pump = {"life": exponential(50), "repair": exponential(10)}
    keys = {"components": dict.fromkeys("ABC", pump), "structure": {"parallel": list("ABC")}, "crews": 1}
    result = simwds.simulate(steady(keys))
    chances = np.array([math.perm(3, out) * 0.2**out for out in range(4)])
    chances /= chances.sum()
    assert_near(result, chances[3], "limit_unavailability")
    assert_near(result, 1 - chances[0], "crew_utilisation")
    assert_near(result, (chances[2] + 2 * chances[3]) / ((1 - chances[0]) / 10), "mean_crew_wait")


def test_a_network_has_its_values_by_hand():
    result = simwds.simulate(steady({"network": NETWORK}, longer_than=[6]))
    lost = 0.75 * 0.05 + 0.25 * (1 - 0.95**2)
    assert_near(result, 0.95, "limit_node_availability", "a")
    assert_near(result, 0.95**2, "limit_node_availability", "b")
    assert_near(result, lost, "limit_unserved_share")
    assert_near(result, lost * 525_600, "minutes_lost")
    assert_near(result, 87.6 * (0.75 + 0.25 * 2 * 0.95), "customer_interruptions")
    assert 0 < result.value_of("minutes_lost", longer_than=6) < 0.1 * result.value_of("minutes_lost")


def test_validate_pairs_it_with_the_formulas_under_shifts_and_down_states():
    pump = PUMP | {"repair": exponential(10)}
    states = SHIFTS["states"] | {"opening": {"next": {"day": {"after": exponential(500)}}}}
    keys = PAIR | {"components": {"A": pump, "B": pump}, "operation": SHIFTS | {"states": states}, "crews": 1}
    result = simwds.validate(steady(keys, horizon=10))
    assert result.attrs["passed"]
    assert set(result[result["verdict"] == "agrees"]["measure"]) >= {
        "limit_availability",
        "failure_frequency",
        "limit_probability",
        "embedded_probability",
        "mean_sojourn",
    }
    assert set(result["run"]) == {"own"}
    assert result.row("limit_probability", "opening")["high"] == 0


def test_validate_checks_the_crews_and_leaves_out_what_ends_at_a_failure():
    pump = PUMP | {"repair": exponential(10)}
    result = simwds.validate(steady(PAIR | {"components": {"A": pump, "B": pump}, "crews": 1}))
    row = result.row("crew_utilisation")
    assert (row["formula"], row["verdict"]) == (pytest.approx(1 - 1 / 1.22), "agrees")
    notes = " ".join(simwds.validate(steady(PAIR | {"crews": 1})).notes)
    assert "No exact value for limit_availability" in notes
    assert "lifetime" not in notes


def test_each_point_of_a_sweep_is_its_own_run_and_a_formula_is_judged_there(tmp_path):
    keys = PAIR | {"formulas": {"rough": {"measure": "limit_unavailability", "is": 0.0083}}}
    vary = {"crews": [1, 2]}
    result = simwds.validate(steady(keys, precision="1%"), vary=vary, checkpoint=tmp_path / "sweep.npz")
    rough = result[result["method"] == "rough"]
    assert rough["value"].tolist() == [
        simwds.simulate(steady(keys | {"crews": crews}, precision="1%")).value_of("limit_unavailability")
        for crews in vary["crews"]
    ]
    assert rough["holds"].tolist() == ["no", "yes"]


def test_a_network_that_cannot_go_down_is_precise_in_the_water_that_it_loses():
    failures = [NETWORK["failures"][0] | {"where": {"id": "branch"}}, {"breaks": "0/km/year"}]
    network = NETWORK | {"failures": failures, "down_when": {"unserved_over": 0.5}}
    result = simwds.simulate(steady({"network": network}, precision="0.3%"))
    assert_near(result, 0.05 / 4, "limit_unserved_share")
    row = result.row("limit_unserved_share")
    assert row["high"] - row["low"] <= 2 * 0.003 * row["value"]
    assert "within 0.3% of the share of water not supplied" in result.notes[0]
    assert np.mean(result.attrs["trace"]["values"]) == pytest.approx(row["value"], rel=0.01)


def test_crews_on_shifts_are_as_busy_as_in_a_long_plain_run():
    keys = PAIR | {"operation": SHIFTS, "crews": 1}
    row = simwds.simulate(steady(keys)).row("crew_utilisation")
    window = {"horizon": 50_000, "warmup": 1000, "replications": 50, "seed": 1}
    plain = simwds.simulate(simwds.Scenario(**keys, simulation=window)).row("crew_utilisation")
    assert abs(row["value"] - plain["value"]) < 4 * math.hypot(row["stderr"], plain["stderr"]) < 0.02


def test_with_no_way_down_the_precision_is_of_the_least_share():
    states = {
        "usual": {"next": {"brief": {"after": exponential(99)}}},
        "brief": {"next": {"usual": {"after": exponential(1)}}},
    }
    spare = {"components": {"A": PUMP, "B": {"life": {"law": "exponential", "rate": 0}}}}
    for keys in ({}, PAIR | spare):
        result = simwds.simulate(steady(keys | {"operation": {"states": states}}, precision="0.5%"))
        assert_near(result, 0.01, "limit_probability", "brief")
        row = result.row("limit_probability", "brief")
        assert 0.003 < (row["high"] - row["low"]) / 2 / row["value"] <= 0.005
    assert result.row("limit_unavailability")["high"] == 0
    assert "In the long run the system cannot be down for any length of time." in result.notes


@pytest.mark.parametrize("keys", [PAIR | {"operation": SHIFTS, "crews": 1}, {"network": NETWORK}])
def test_both_engines_agree(keys, monkeypatch):
    monkeypatch.setattr(settling, "EVENTS_IN_A_BATCH", 16)
    ours, theirs = (
        simwds.simulate(steady(keys, precision="30%"), engine=each) for each in ("numba", "simpy")
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7)
    assert ours.attrs["events"] == theirs.attrs["events"]


@pytest.mark.parametrize("keys", [PAIR | {"operation": SHIFTS, "crews": 1}, {"network": NETWORK}])
def test_threads_and_checkpoints_change_no_bit(keys, tmp_path, monkeypatch):
    scenario = steady(keys, precision="1%")
    whole = simwds.simulate(scenario, threads=1)
    assert_same(whole, simwds.simulate(scenario, threads=3))
    monkeypatch.setattr(steady_run, "TURN_SECONDS", 0.0)  # Each turn is one leg, so it stops in mid-batch.
    monkeypatch.setattr("simwds.engine.legs.FIRST_STEPS", 200)
    for _ in range(7):
        part = simwds.simulate(scenario, time_limit=1e-9, checkpoint=tmp_path / "c")
    assert 0 < part.attrs["events"] < whole.attrs["events"] / 10
    monkeypatch.undo()
    coarse = simwds.simulate(scenario, precision="3%", checkpoint=tmp_path / "c")
    assert_same(coarse, simwds.simulate(scenario, precision="3%"))
    assert_same(coarse, simwds.simulate(scenario, precision="3%", time_limit=1e-9, checkpoint=tmp_path / "c"))
    assert_same(whole, simwds.simulate(scenario, checkpoint=tmp_path / "c"))


def test_ctrl_c_keeps_what_there_is():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    result = simwds.simulate(steady(PAIR, precision="0.01%"), progress=interrupt)
    assert result.attrs["partial"]
    assert_near(result, 1 / 121, "limit_unavailability")


def test_other_replications_give_another_estimate():
    runs = [steady_run.run_steady(steady(PAIR), RunOptions(), numbers) for numbers in (range(1), range(1, 3))]
    one, other = (steady_rows(run).set_index("measure").loc["limit_unavailability"] for run in runs)
    assert 0 < abs(one["value"] - other["value"]) < 4 * math.hypot(one["stderr"], other["stderr"])


def test_it_waits_for_a_failure_that_the_start_hides():
    """The main is out for a tenth of the time, but not before the pump alone would seem precise."""
    main = {"life": {"law": "weibull", "mean": 9e5, "shape": 4}, "repair": 1e5}
    keys = {"components": {"A": PUMP | {"life": exponential(990)}, "main": main}}
    result = simwds.simulate(steady(keys | {"structure": {"series": ["A", "main"]}}))
    assert_near(result, 1 - 0.99 * 0.9, "limit_unavailability")
    assert result.value_of("warmup") > 3e6


def test_fixed_cycles_are_within_the_interval():
    row = simwds.simulate(steady(single(life=97, repair=4))).row("limit_unavailability")
    assert row["low"] < 4 / 101 < row["high"] < 1.01 * row["low"]


def test_fixed_cycles_that_may_stay_in_step_are_named():
    day = {"states": {"a": {"next": {"b": {"after": 18}}}, "b": {"next": {"a": {"after": 6}}}}}

    def notes(repair):
        return " ".join(simwds.simulate(steady(single(life=22, repair=repair) | {"operation": day})).notes)

    assert "in step for ever: the failures of A and the round of operation states." in notes(2)
    assert "in step" not in notes(exponential(2))


def test_a_system_that_was_never_down_gets_no_confident_zero(monkeypatch):
    pump = {"life": exponential(1e6), "repair": 1}
    scenario = steady({"components": dict.fromkeys("ABC", pump), "structure": {"parallel": list("ABC")}})
    result = simwds.simulate(scenario, time_limit=0.05)
    for measure in ("limit_unavailability", "failure_frequency"):
        assert result.row(measure)["value"] == 0 < result.row(measure)["high"]
    assert "time limit" in result.notes[0]
    assert "`method: rare`" in result.notes[1]
    assert "never went down" in answer(result)[0]
    monkeypatch.setattr(stopping, "MOST_IN_VAIN", 10**5)
    assert "gave up" in simwds.simulate(scenario).notes[0]


def test_a_set_limit_on_events_ends_the_run_and_what_was_run_counts():
    result = simwds.simulate(steady(PAIR, precision="0.1%", max_events=50_000))
    assert 350_000 < result.attrs["events"] <= 400_000
    assert "max_events" in result.notes[0]
    assert_near(result, 1 / 121, "limit_unavailability")


def test_the_window_is_passed_over_with_a_note():
    given = simwds.simulate(steady(PAIR, horizon=50, warmup=5, times=[1]))
    pd.testing.assert_frame_equal(given, simwds.simulate(steady(PAIR, warmup=5)))
    assert any("passes over `horizon`, `warmup` and `times`" in note for note in given.notes)
    assert "window" not in given.attrs


PARETO = {"law": "pareto", "mean": 10, "shape": 2}
FORK = {"a": {"next": {"b": {"p": 0.5, "after": 1}, "c": {"p": 0.5, "after": 1}}}, "b": {}, "c": {}}
LONG_STAYS = {"a": {"next": {"b": {"after": PARETO}}}, "b": {"next": {"a": {"after": 1}}}}
NO_CREW = {"a": {"next": {"b": {"after": 1}}}, "b": {"crews": 0}}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (single(life={"law": "weibull", "mean": 9, "shape": 2}, after_repair="old"), "hazard of A changes"),
        ({"components": {"A": {"life": 5}}, "structure": "A"}, "A is never repaired"),
        ({"components": {"A": {"p": 0.9}}, "structure": "A"}, "A is never repaired.*in place of `p`"),
        (single(repair=PARETO), "repair of A has infinite variance"),
        (single(life=PARETO), "life of A has infinite variance"),
        (single(life=PARETO | {"shape": 3}, elements=0.5), "life of A has infinite variance"),
        (single(wait=PARETO), "wait of A has infinite variance"),
        (single() | {"shocks": {"flood": {"every": PARETO, "fails": "A"}}}, "'flood' has infinite variance"),
        (single() | {"operation": {"states": LONG_STAYS}}, "sojourn in 'a' has infinite variance"),
        (
            single() | {"operation": {"start": "a", "states": FORK}},
            r"several closed classes.*\(b\) and \(c\)",
        ),
        (single() | {"operation": {"start": "a", "states": NO_CREW}}, "no crew is on duty in b"),
    ],
)
def test_what_has_no_steady_state_is_refused_by_name(keys, cause):
    with pytest.raises(simwds.InputError, match=f"`steady`.*{cause}"):
        simwds.simulate(steady(keys))


@pytest.mark.parametrize(
    "keys",
    [
        single(life={"law": "weibull", "mean": 100, "shape": 1}, after_repair="old"),
        single(repair=PARETO | {"shape": 4}),
        single() | {"operation": {"start": "b", "states": FORK}},
    ],
)
def test_their_neighbours_are_not(keys):
    assert_near(simwds.simulate(steady(keys)), 1 / 11, "limit_unavailability")


def test_an_overhaul_gives_a_steady_state_to_a_component_that_stays_old():
    life = {"law": "weibull", "scale": 100, "shape": 2}
    keys = single(life=life, after_repair="old", overhaul={"at_age": 200, "takes": 10})
    assert_near(simwds.simulate(steady(keys)), (4 * 10 + 10) / 250, "limit_unavailability")


def test_other_commands_and_options_refuse_it_by_name(tmp_path):
    scenario = steady(PAIR)
    for attempt in (
        lambda: simwds.compare(scenario, vary={"crews": [1, 2]}),
        lambda: simwds.stress(scenario),
        lambda: simwds.rank(scenario),
        lambda: simwds.simulate(scenario, cluster="local"),
        lambda: simwds.simulate(scenario, samples=tmp_path / "samples.csv"),
    ):
        with pytest.raises(simwds.InputError, match="`steady`"):
            attempt()


@pytest.mark.slow
def test_the_command_gives_a_summary_a_plot_and_a_page(simwds_cli, tmp_path):
    words = ["--set", "simulation.method=steady", "--precision", "5%", "--out", "a.json"]
    status, out, _ = simwds_cli("run", FOLDER / "ring.yaml", *words)
    assert status == 0
    assert "In the long run the system is down" in out
    assert simwds_cli("report", "a.json", "--out", "a.html")[0] == 0
    assert "Long-run unavailability, batch by batch" in (tmp_path / "a.html").read_text("utf-8")

import re

import pytest

import simwds
from simwds.cli.examples import FOLDER


def test_the_papers_main_agrees_and_the_mixture_is_far_off():
    result = simwds.validate(simwds.load(FOLDER / "kolowrocki.yaml"), replications=100_000)
    assert result.attrs["passed"]
    assert result.row("mean_lifetime")["formula"] == pytest.approx(3.77629295844)
    assert result.row("mean_lifetime", method="mixture")["verdict"] == "approximation"
    assert any("31.2% too high" in finding for finding in result.attrs["findings"])


def test_limits_are_held_against_a_long_run_and_not_a_short_window():
    unit = {"life": {"law": "weibull", "mean": 90, "cv": 0.3}, "repair": 10}
    scenario = simwds.Scenario(components={"A": unit}, structure="A", simulation={"horizon": 50})
    result = simwds.validate(scenario)
    assert result.row("availability")["value"] > 0.98
    limit = result.row("limit_availability")
    assert (limit["formula"], limit["run"], limit["verdict"]) == (pytest.approx(0.9), "long", "agrees")


def test_an_event_too_rare_to_see_is_no_contradiction():
    unit = {"life": {"law": "exponential", "mean": 1e9}, "repair": {"law": "exponential", "mean": 1}}
    scenario = simwds.Scenario(
        components={"A": unit}, structure="A", simulation={"horizon": 50, "times": [9]}
    )
    assert simwds.validate(scenario).attrs["passed"]


@pytest.mark.parametrize("crews", [None, 1, 2])
def test_crews_waits_and_priorities_agree_with_the_markov_chain(crews):
    def unit(life, priority):
        laws = {"life": life, "wait": 2, "repair": 6}
        return {key: {"law": "exponential", "mean": mean} for key, mean in laws.items()} | {
            "priority": priority
        }

    scenario = simwds.Scenario(
        components={"A": unit(20, 0), "B": unit(30, 1), "C": unit(15, 0)},
        structure={"at_least": 2, "of": ["A", "B", "C"]},
        crews=crews,
        simulation={"warmup": 10, "horizon": 60, "times": [5, 30], "replications": 100_000},
    )
    assert set(simwds.validate(scenario)["verdict"]) == {"agrees", "within bound"} - (
        {"within bound"} if crews else set()
    )


def test_a_planted_wrong_value_exits_1(simwds_cli, monkeypatch):
    def wrong(scenario):
        result = simwds.solve(scenario)
        result.loc[(result["measure"] == "mean_lifetime") & (result["kind"] == "exact"), "value"] *= 1.03
        return result

    monkeypatch.setattr("simwds.studies.validate.study.solved", wrong)
    status, out, _ = simwds_cli("validate", FOLDER / "kolowrocki.yaml", "--replications", 100_000)
    assert status == 1
    assert "contradicts" in out


def test_a_wrong_law_with_the_right_mean_fails_the_test_of_the_distribution(monkeypatch):
    def unit(law):
        return simwds.Scenario(components={"A": {"life": {"law": law, "mean": 5, "cv": 0.8}}}, structure="A")

    assert simwds.validate(unit("gamma")).row("lifetime_distribution")["verdict"] == "agrees"
    monkeypatch.setattr(
        "simwds.studies.validate.study.own_run", lambda *_, **__: simwds.simulate(unit("lognormal"))
    )
    result = simwds.validate(unit("gamma"))
    assert result.row("mean_lifetime")["verdict"] == "agrees"
    assert result.row("lifetime_distribution")["verdict"] == "contradicts"


def test_fixed_lives_pass_the_test_of_the_distribution():
    components = {
        "A": {"life": "7 h", "age": "0.1 h"},
        "B": {"life": {"law": "empirical", "values": [1, 2, 9]}},
    }
    scenario = simwds.Scenario(components=components, structure={"series": ["A", "B"]}, time_unit="day")
    assert simwds.validate(scenario).attrs["passed"]


@pytest.mark.parametrize("seed", range(8))
def test_long_tails_and_tiny_runs_raise_no_false_alarm(seed):
    heavy = simwds.Scenario(
        components={"A": {"life": {"law": "lognormal", "mean": 100, "cv": 5}}}, structure="A"
    )
    assert simwds.validate(heavy, replications=1000, seed=seed).attrs["passed"]
    unit = {"life": {"law": "exponential", "mean": 50}}
    tiny = simwds.Scenario(components={"A": unit}, structure="A", simulation={"horizon": 60})
    assert simwds.validate(tiny, replications=2, seed=seed).attrs["passed"]


@pytest.mark.slow
def test_a_very_short_pipe_does_not_put_a_networks_limits_out_of_reach():
    pipes = {1: {"from": "s", "to": "a", "length": "3 km"}, 2: {"from": "a", "to": "b", "length": "1 mm"}}
    network = {
        "pipes": pipes,
        "sources": "s",
        "demand": {"b": 1},
        "failures": [{"breaks": "1/km/year", "repair": 9}],
    }
    result = simwds.validate(simwds.Scenario(network=network, simulation={"horizon": 100}))
    assert result.row("limit_unserved_share")["verdict"] == "agrees"


def test_the_findings_name_what_was_checked_how_closely_and_what_was_not():
    pump = {"life": {"law": "exponential", "mean": 90}, "repair": {"law": "exponential", "mean": 10}}
    simulation = {"horizon": 1000, "longer_than": [5], "quantiles": [0.5], "replications": 2000}
    result = simwds.validate(simwds.Scenario(components={"A": pump}, structure="A", simulation=simulation))
    agreement, missing = result.attrs["findings"]
    down = result.row("unavailability")
    reach = 100 * max(down["high"] - down["formula"], down["formula"] - down["low"]) / down["formula"]
    assert reach <= float(re.search(r"exact unavailability \(to ([\d.]+)%", agreement)[1]) <= 1.1 * reach
    assert not re.search(r"\b(limit_)?availability", agreement)
    assert f"The largest gap is {result['gap'].abs().max():.1f} standard errors" in agreement
    assert missing.startswith("There was no exact formula to check up_spells, down_spells")
    assert "some rows of unavailability" in missing


@pytest.mark.slow
def test_long_run_spells_and_sojourns_are_held_against_runs_of_their_own():
    pump = {"life": {"law": "exponential", "mean": 20}, "repair": {"law": "exponential", "mean": 2}}
    states = {
        "day": {"next": {"night": {"after": {"law": "uniform", "low": 4, "high": 12}}}},
        "night": {"crews": 0, "next": {"day": {"p": 0.5, "after": 16}, "night": {"p": 0.5, "after": 5}}},
    }
    scenario = simwds.Scenario(
        components={"a": pump, "b": pump},
        structure={"parallel": ["a", "b"]},
        crews=1,
        operation={"start": "day", "states": states},
        simulation={"times": [5, 10], "quantiles": [0.1], "replications": 20_000},
    )
    result = simwds.validate(scenario)
    agreeing = result[result["verdict"] == "agrees"]
    runs = dict(zip(agreeing["measure"], agreeing["run"], strict=True))
    assert result.attrs["passed"]
    assert [runs[name] for name in ("failure_frequency", "mean_up_time", "mean_down_time")] == ["long"] * 3
    assert (runs["sojourn_distribution"], runs["lifetime"]) == ("stays", "own")
    assert result.value_of("sojourn_distribution", "night", at=5) == pytest.approx(0.5, abs=4 * 0.0036)
    assert result.row("failure_frequency")["unit"] == "1/h"

"""What a page says limits its answer, and what it says to do."""

import re
from pathlib import Path

import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.report.page import page
from simwds.report.page.actions import actions
from simwds.report.page.certainty import certainty
from simwds.report.page.markup import Sentences
from simwds.result import ESTIMATE, KEYS, Result
from simwds.studies.check import check

LIFE = {"law": "exponential", "mean": "100 h"}
PIPES = {"main": {"from": "s", "to": "a", "length": "1 km"}}
REPAIR = {"law": "exponential", "mean": "10 h"}


def run_of(low, high, notes=(), plausible=None, **facts):
    row = {"measure": "minutes_lost", "value": 100, "stderr": (high - low) / 4, "low": low, "high": high}
    ends = dict(zip(["plausible_low", "plausible_high"], plausible or (), strict=False))
    facts = {"command": "run", "time_unit": "h", "replications": 100} | facts
    return Result.of_rows([row | ends | {"unit": "min/year"}], [*ESTIMATE, *ends], notes=notes, **facts)


def network(**keys):
    rules = [{"breaks": "5/km/year", "repair": REPAIR}]
    own = {"pipes": PIPES, "sources": ["s"], "demand": {"a": 1}, "failures": rules} | keys
    return simwds.load({"network": own, "simulation": {"horizon": "1 year"}})


@pytest.mark.parametrize(
    ("interval", "plausible", "source", "step"),
    [
        ((70, 130), None, "sampling", "--replications"),
        ((99, 101), None, "inputs", "as laws"),
        ((95, 105), (60, 150), "inputs", "simwds sensitivity"),
        ((70, 130), (90, 110), "sampling", "replications"),
        ((98, 102), (99.5, 100.5), "sampling", "replications"),
    ],
)
def test_the_wider_of_the_interval_and_the_range_is_the_limit(interval, plausible, source, step):
    found = certainty(run_of(*interval, plausible=plausible))
    assert found.most.source == source
    assert step in found.most.next_step


def test_inputs_with_no_doubt_are_unmeasured_and_the_verdict_says_so():
    found = certainty(run_of(99, 101))
    assert "probably" in found.verdict and "unless" in found.verdict
    assert "unmeasured" in found.most.found
    verdict = certainty(run_of(70, 130)).verdict
    assert verdict.endswith("of what was measured. The inputs or the model may limit it more.")


def test_a_run_that_saw_nothing_is_limited_by_sampling():
    result = run_of(0, 3, notes=["No valves are given, so every link has them."])
    result["value"] = 0.0
    assert certainty(result).most.source == "sampling"


def test_a_network_with_no_valves_is_limited_by_its_model():
    found = certainty(simwds.simulate(network(), replications=50, engine="simpy"))
    assert (found.most.source, found.most.next_step) == ("model", "Give the real valves as `network.valves`.")
    valved = network(valves=[{"link": "main", "node": "s"}])
    assert certainty(simwds.simulate(valved, replications=50, engine="simpy")).most.source == "sampling"


def test_leaving_out_the_daily_cycle_of_tanks_is_a_limit_of_the_model(request):
    town = request.config.rootpath / "scenarios" / "town.yaml"
    notes = check(simwds.load(town, {"network.service": "connectivity"})).notes
    assert "service: extended" in certainty(run_of(90, 110, notes)).most.next_step


def test_a_contradiction_outweighs_all_else():
    result = run_of(10, 900, command="validate", passed=False).assign(kind="exact")
    result = Result.of_rows(result, list(result), command="validate", passed=False, replications=10)
    assert certainty(result).most.source == "model"
    assert "Rely on neither" in actions(result)[0]


def test_the_replications_advised_reach_the_precision_promised():
    scenario = simwds.load({"components": {"A": {"life": LIFE}}, "structure": "A"})
    step = certainty(simwds.simulate(scenario, replications=200, engine="simpy")).most.next_step
    count = int(re.search(r"--replications (\d+)", step)[1])
    # An exponential life has a cv of 1. From 200 lives, its square has a standard error of 14%.
    assert count == pytest.approx((1.96 / 0.05) ** 2, rel=3 * 0.14)
    assert "about 5%" in step


@pytest.mark.slow
def test_stress_shows_the_model_to_be_the_limit_only_where_a_shape_matters():
    def limit(structure, what):
        parts = {name: {"life": LIFE, "repair": REPAIR | {"mean": "50 h"}} for name in "AB"}
        scenario = simwds.load({"components": parts, "structure": {structure: ["A", "B"]}})
        swapped = simwds.stress(scenario, what=[what], laws=["fixed"], replications=500, engine="simpy")
        return certainty(swapped).most

    # Two fixed lives in series last 100 h, and two exponential ones 50 h. No repair comes before that.
    assert limit("series", "life").source == "model"
    assert limit("series", "repair").source != "model"


def test_exact_formulas_leave_the_inputs_as_the_limit():
    found = certainty(simwds.solve(simwds.load({"components": {"A": {"life": LIFE}}, "structure": "A"})))
    assert (found.most.source, found.limits[0].size) == ("inputs", 0)


@pytest.mark.parametrize("kind", ["approximation", "upper_bound"])
def test_an_error_of_unknown_size_is_not_ranked(kind):
    row = {"measure": "minutes_lost", "value": 100, "kind": kind, "unit": "min/year"}
    found = certainty(Result.of_rows([row], [*KEYS, "value", "kind", "unit"], command="solve", time_unit="h"))
    assert "does not tell" in found.verdict
    assert "simwds validate" in found.most.next_step


def test_a_warning_about_the_figures_is_on_the_first_screen():
    warning, routine = "These intervals are rough.", "Operation starts stationary."
    board, _, rest = page(run_of(90, 110, [routine, warning])).partition('<section id="figures">')
    assert warning in board
    assert routine in rest and routine not in board


def comparison(measure, *changes):
    rows = [
        {"scenario": name, "measure": measure, "value": value, "low": value - 2, "high": value + 2}
        | {"baseline": 100, "verdict": verdict, "unit": ""}
        for name, value, verdict in changes
    ]
    columns = ["scenario", *ESTIMATE, "baseline", "verdict"]
    return Result.of_rows(rows, columns, command="compare", baseline="today", leading=[measure])


def test_a_comparison_advises_only_what_is_clearly_better():
    changes = [("more", 20, "higher"), ("less", -10, "lower"), ("least", -30, "lower")]
    assert "choose least over today" in actions(comparison("minutes_lost", *changes))[0]
    assert "choose more over today" in actions(comparison("mean_lifetime", *changes))[0]
    assert "choose b or a" in actions(comparison("cost", ("a", -10, "lower"), ("b", -11, "lower")))[0]
    assert "no reason to change" in actions(comparison("cost", ("a", -1, "too small to call")))[0]


@pytest.mark.parametrize(
    ("second", "said"), [(2, "Look first at A."), (9, "A, B, which cannot be told apart")]
)
def test_a_ranking_singles_out_only_what_stands_apart(second, said):
    rows = [
        {"measure": "loss_avoided", "of": name, "value": value, "low": value - 1, "high": value + 1}
        for name, value in (("B", second), ("A", 10))
    ]
    assert said in actions(Result.of_rows(rows, ESTIMATE, command="rank"))[0]


@pytest.mark.parametrize(("low", "said"), [(0.01, "Renew 1 pipe by loss avoided"), (-0.01, "do not show")])
def test_a_plan_is_advised_only_if_it_clearly_saves_water(low, said):
    rows = [
        {"measure": "unserved_share_saved", "value": 0.02, "low": low, "high": 0.05},
        {"measure": "renewal_cost", "of": "P1", "value": 900},
    ]
    rows = [row | {"scenario": "by loss avoided"} for row in rows]
    assert said in actions(Result.of_rows(rows, ["scenario", *ESTIMATE], command="rank"))[0]


def test_code_is_marked_and_a_name_with_backticks_is_not():
    result = Result.of_rows([{"measure": "failures", "of": "a`<b>`c"}], ESTIMATE, command="run")
    assert Sentences(result)("a`<b>`c needs `x<y`.") == "a`&lt;b&gt;`c needs <code>x&lt;y</code>."


def test_an_error_in_a_percentage_cannot_be_read_as_points():
    row = {"measure": "unavailability", "value": 0.02, "stderr": 0.0005, "low": 0.019, "high": 0.021}
    result = Result.of_rows([row | {"unit": ""}], ESTIMATE, command="run", time_unit="h", replications=100)
    assert "off by 5% of its value" in certainty(result).limits[0].found


def test_formulas_that_give_no_answer_lead_to_a_simulation():
    result = simwds.solve(FOLDER / "pumps.yaml")
    assert certainty(result).verdict == "Nothing is estimated for the whole system."
    (action,) = actions(result)
    assert "simwds run" in action


def test_a_fit_does_not_claim_to_take_its_laws_as_given(simwds_cli):
    flags = ["--start", "arrived", "--end", "finished", "--out", "fit.html"]
    assert simwds_cli("fit", "lifetimes", str(FOLDER / "register-breaks.csv"), *flags)[0] == 0
    assert "shapes of its laws are taken as given" not in Path("fit.html").read_text(encoding="utf-8")


def test_the_times_of_a_replay_have_their_unit(simwds_cli):
    assert simwds_cli("replay", str(FOLDER / "kolowrocki.yaml"), "--out", "one.html")[0] == 0
    assert re.search(r">time \((h|day|year)\)<", Path("one.html").read_text(encoding="utf-8"), re.IGNORECASE)

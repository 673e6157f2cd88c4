import math
import re

import numpy as np
import pytest
from scipy import integrate, stats

import simwds
from simwds.cli.examples import FOLDER
from simwds.studies.stress.places import places_of
from simwds.studies.stress.swaps import Swap


def pair(**keys):
    unit = {"life": {"law": "exponential", "mean": 10}} | keys
    return simwds.Scenario(components={"A": unit, "B": unit}, structure={"parallel": ["A", "B"]})


def test_shifts_match_closed_forms():
    result = simwds.stress(pair(), laws=["fixed", "weibull"], cv=[math.sqrt(4 / math.pi - 1)], scale=2)
    fixed, weibull, doubled = (row for _, row in result[result["measure"] == "mean_lifetime"].iterrows())
    for row, truth in ((fixed, 10 - 15), (weibull, 20 - 10 / math.sqrt(2) - 15), (doubled, 15)):
        assert abs(row["value"] - truth) < 4 * row["stderr"] < 0.5
    assert "answers depend on the shape of the life laws" in result.attrs["findings"][0]


@pytest.mark.slow
def test_paired_intervals_cover_and_are_far_narrower_than_unpaired_ones():
    truths = {("mean_lifetime", None): 0.15, ("sd_lifetime", None): 0.01 * math.sqrt(125)}
    truths["lifetime", 0.5] = -0.1 * math.log(1 - math.sqrt(0.5))
    covered, trials = [], 40
    for seed in range(trials):
        result = simwds.stress(pair(), scale=1.01, replications=5000, seed=seed)
        for (measure, quantile), truth in truths.items():
            row = result.row(measure, quantile=quantile)
            covered.append(row["low"] <= truth <= row["high"])
            assert row["stderr"] < truth / 10
    assert np.mean(covered) > 0.95 - 4 * math.sqrt(0.95 * 0.05 / trials)


def test_a_swap_holds_the_components_mean_and_not_an_elements():
    scenario = pair(life={"law": "lognormal", "median": "10 s", "sigma": 1}, elements=30)
    mean = integrate.quad(lambda t: stats.lognorm(1, scale=10).sf(t) ** 30, 0, 50)[0]
    fleet = Swap("life", "gamma", 2).applied_to(scenario, places_of(scenario)).fleet
    assert (fleet.kinds[0].life.mean, fleet.elements[0]) == (pytest.approx(mean), 1)


def test_swapping_a_law_for_itself_moves_nothing():
    result = simwds.stress(simwds.load(FOLDER / "kolowrocki.yaml"), laws="exponential", replications=2000)
    assert set(result["what"]) == {"sojourn", "life"}
    assert result["relative"].abs().max() < 1e-9


def test_a_swap_that_cannot_hold_is_named_and_left_out():
    result = simwds.stress(pair(age=20), laws=["fixed", "exponential"], replications=100)
    assert set(result["law"]) == {"exponential"}
    assert any("life fixed" in note and "age" in note for note in result.notes)


@pytest.mark.parametrize("keys", [{"what": "repair"}, {"laws": "wiebull"}, {"cv": 0}, {"scale": "x"}])
def test_bad_sweeps_are_refused(keys):
    with pytest.raises(simwds.InputError, match=next(iter(keys))):
        simwds.stress(pair(), **keys)


def pump(repair=10, **simulation):
    laws = {"life": {"law": "exponential", "mean": 200}, "repair": {"law": "exponential", "mean": repair}}
    simulation = {"horizon": "20 years", "replications": 300} | simulation
    return simwds.Scenario(components={"pump": laws}, structure="pump", simulation=simulation)


def test_a_row_that_the_summary_does_not_show_still_counts():
    result = simwds.stress(pump(longer_than=["1 h", "17 h"]), what="repair", laws="gamma", cv=1.6)
    truth = stats.gamma(1.6**-2, scale=10 * 1.6**2).sf(1) / math.exp(-0.1) - 1
    row, said = result.row("down_spells", longer_than=1), " ".join(result.attrs["findings"])
    assert abs(row["relative"] - truth) < row["relative_high"] - row["relative_low"] < 0.01
    assert "hardly" not in said
    assert re.search(r"down_spells longer than 1, which falls by 24.* with repair gamma, cv 1.6", said)


def test_hardly_is_true_of_every_row():
    result = simwds.stress(pump(), what="repair", laws="gamma", cv=[0.8, 1.3])
    bound = re.search(r"hardly depend on .* \(at most (.*)%\)", result.attrs["findings"][0])
    farthest = result[["relative_low", "relative_high"]].abs().max(axis=None, skipna=False)
    assert farthest <= float(bound[1]) / 100 < 1.1 * farthest


@pytest.mark.slow
def test_shapes_are_ranked_on_one_named_measure():
    result = simwds.stress(simwds.load(FOLDER / "pumps.yaml"), laws="gamma", cv=2, replications=1000)
    _, ranking, reason = result.attrs["findings"]
    assert "in unavailability, the shapes rank life, sojourn, repair" in ranking
    for share, swap in re.findall(r"([+-][\d.]+)% \(.*?\) with (\w+ gamma, cv 2)", ranking):
        assert result.row("unavailability", scenario=swap)["relative"] == pytest.approx(
            float(share) / 100, abs=0.005
        )
    assert "repair laws matters to unavailability [0.95 quantile]" in reason


def test_an_answer_that_rises_from_nothing_matters():
    steady = {"life": {"law": "exponential", "mean": 200}, "repair": 10}
    simulation = {"horizon": "20 years", "longer_than": [12], "replications": 300}
    scenario = simwds.Scenario(components={"pump": steady}, structure="pump", simulation=simulation)
    findings = simwds.stress(scenario, what="repair", laws="gamma", cv=0.2).attrs["findings"]
    assert "down_spells longer than 12, which rises from 0 to" in findings[-1]


def test_what_no_run_saw_is_not_judged():
    findings = simwds.stress(pump(longer_than=[5000]), what="repair", laws="gamma", cv=0.9).attrs["findings"]
    assert (
        findings[-1]
        == "No run saw what it takes to judge up_spells longer than 5000, down_spells longer than 5000."
    )


def test_few_replications_judge_nothing_and_say_where_the_doubt_is():
    result = simwds.stress(pump(horizon=500, replications=40), what="repair", laws="gamma", cv=0.9)
    assert "need more replications to judge the shape of the repair laws" in result.attrs["findings"][0]
    assert "most doubt is in" in result.attrs["findings"][-1]


def test_a_swap_carries_the_cautions_of_its_own_run():
    result = simwds.stress(pump(horizon=500), what="life", scale=1000)
    assert any(note.startswith("life × 1000: The run saw") for note in result.notes)


def test_a_pareto_swap_matches_its_closed_form():
    """The first of two Lomax lives to end is Lomax too, of twice the shape."""
    shape = 2 * 1.2**2 / (1.2**2 - 1)
    truth = 20 - 10 * (shape - 1) / (2 * shape - 1) - 15
    result = simwds.stress(pair(), laws="pareto", cv=[0.5, 1.2], replications=100_000)
    row = result.row("mean_lifetime")
    assert abs(row["value"] - truth) < 4 * row["stderr"] < truth / 2
    assert set(result["cv"]) == {1.2}
    assert "Left out, pareto at cv 0.5: its cv is always above 1." in result.notes
    with pytest.raises(simwds.InputError, match="cv: a pareto law cannot"):
        simwds.stress(pair(), laws="pareto", cv=1)


def test_a_law_with_no_mean_keeps_its_shape():
    endless = {"life": {"law": "pareto", "shape": 0.8, "scale": 10}}
    scenario = pair().replace({"components.A": endless, "structure": {"series": ["A", "B"]}})
    result = simwds.stress(scenario, laws="exponential", replications=100)
    assert result["relative"].abs().max() < 1e-9
    assert any("no finite mean to keep" in note and "components.A.life" in note for note in result.notes)
    with pytest.raises(simwds.InputError, match="no finite mean"):
        simwds.stress(scenario, what="components.A.life", laws="fixed")

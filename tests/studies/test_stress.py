import math

import numpy as np
import pytest
from scipy import integrate, stats

import simwds
from simwds.cli.examples import FOLDER
from simwds.studies.swaps import Swap


def pair(**keys):
    unit = {"life": {"law": "exponential", "mean": 10}} | keys
    return simwds.Scenario(components={"A": unit, "B": unit}, structure={"parallel": ["A", "B"]})


def test_shifts_match_closed_forms():
    result = simwds.stress(pair(), laws=["fixed", "weibull"], cv=[math.sqrt(4 / math.pi - 1)], scale=2)
    fixed, weibull, doubled = (row for _, row in result[result["measure"] == "mean_lifetime"].iterrows())
    for row, truth in ((fixed, 10 - 15), (weibull, 20 - 10 / math.sqrt(2) - 15), (doubled, 15)):
        assert abs(row["value"] - truth) < 4 * row["stderr"] < 0.5
    assert "answers depend on the shape of the life laws" in result.attrs["findings"][0]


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
    fleet = Swap("life", "gamma", 2).applied_to(scenario).fleet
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

"""Laws swapped one at a time."""

import math

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.studies.stress.ranking import leaders


def pair(repair_of_b):
    def unit(repair):
        return {"life": {"law": "exponential", "mean": 100}, "repair": {"law": "exponential", "mean": repair}}

    return simwds.Scenario(
        components={"B": unit(repair_of_b), "A": unit(40)}, structure={"parallel": ["A", "B"]}
    )


def mean_life(*caught):
    """From the chance, for each repair, that the other unit fails before it ends."""
    chance = np.mean(caught)
    return (50 + 100 * chance) / chance


def test_laws_are_ranked_by_their_exact_effects():
    result = simwds.stress(pair(5), what="repair", laws="fixed", each=True, replications=100_000)
    a, b = 0.4 / 1.4, 0.05 / 1.05
    truths = [mean_life(-math.expm1(-0.4), b), mean_life(a, -math.expm1(-0.05))]
    rows = result[result["measure"] == "mean_lifetime"]
    assert list(rows["what"]) == ["components.A.repair", "components.B.repair"]
    assert list(rows["rank"]) == [1, 2]
    assert (np.abs(rows["value"] - (np.array(truths) - mean_life(a, b))) < 4 * rows["stderr"]).all()
    closing = result.attrs["findings"][-1]
    assert "the shape of components.A.repair matters most to mean_lifetime" in closing
    assert f"falls by {-rows['relative'].iloc[0]:.1%}" in closing


def test_twins_have_no_leader():
    result = simwds.stress(pair(40), what="repair", each=True, replications=20_000)
    assert set(result["law"]) == {"fixed", "lognormal"}
    assert "cannot tell which shape matters most" in result.attrs["findings"][-1]


def test_both_engines_rank_alike():
    keys = {"what": "components.*.repair", "laws": "pareto", "each": True, "replications": 100}
    first, second = (simwds.stress(pair(20), **keys, engine=engine) for engine in ("numba", "simpy"))
    pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second), rtol=1e-6)


def closing(values, is_open=False):
    """Of shifts from 100, each with a standard error of 1."""
    names = [f"law{number}" for number in range(len(values))]
    rows = pd.DataFrame({"what": names, "scenario": names, "value": values, "is_open": is_open})
    rows = rows.assign(
        measure="cost", law="fixed", baseline=100, low=rows["value"] - 1.96, high=rows["value"] + 1.96
    )
    rows = rows.assign(
        relative=rows["value"] / 100, relative_low=rows["low"] / 100, relative_high=rows["high"] / 100
    )
    [sentence] = leaders(rows, "cost")
    return sentence


def test_the_closing_sentence_goes_by_the_size_of_each_shift():
    assert "shape of law1 matters most to cost. With law1, cost falls by 30%" in closing([10, -30, 0])
    assert "among law1, law0. With law1, cost falls by 30%" in closing([28, -30, 0])
    assert closing([28, -30, 0]).endswith("The other law matters less.")
    assert "among law0, law1." in closing([30, 1], is_open=[False, True])
    assert closing([2, -1, 0]).startswith("No swap of a law's shape surely moves cost")


def test_the_largest_of_many_equal_effects_is_seldom_crowned():
    random, trials = np.random.default_rng(1), 60
    crowned = sum("cannot tell" not in closing(random.normal(20, 1, 10)) for _ in range(trials))
    assert crowned <= 0.05 * trials


def test_too_many_laws_are_refused():
    parts = {f"c{number}": {"life": 5} for number in range(201)}
    with pytest.raises(simwds.InputError, match="201 laws"):
        simwds.stress(simwds.Scenario(components=parts, structure={"series": list(parts)}), each=True)


@pytest.mark.parametrize(
    ("is_down", "answer"), [(True, "unavailability [0.95 quantile]"), (False, "sd_time_in_state of a")]
)
def test_shapes_are_not_ranked_by_a_mean_that_they_cannot_move(is_down, answer):
    """From a stationary start the mean shares depend on the sojourns' means alone.

    The total's variance is proportional to the sum of the two cv², so the more varied law matters more.
    """
    states = {
        "a": {"next": {"b": {"after": {"law": "gamma", "mean": 10, "cv": 0.3}}}},
        "b": {"down": is_down, "next": {"a": {"after": {"law": "exponential", "mean": 10}}}},
    }
    keys = {"operation": {"states": states}, "simulation": {"horizon": 500}}
    result = simwds.stress(keys, laws="fixed", each=True, replications=2000)
    assert result.attrs["leading"][0] == answer
    assert f"operation.states.b.next.a.after matters most to {answer}" in result.attrs["findings"][-1]

"""At the edge of the numbers, a run is right or is refused."""

import math

import pytest

import simwds
from simwds.engine.draws import tables


def single(simulation=None, **keys):
    return simwds.Scenario(components={"A": keys}, structure="A", simulation=simulation or {})


@pytest.mark.parametrize("engine", ["numba", "simpy"])
@pytest.mark.parametrize(("elements", "scale"), [(1e20, 1e10), (1e8, 1e4), (1e-20, 1e-10)])
def test_the_weakest_of_very_many_or_very_few_elements(elements, scale, engine):
    scenario = single(life={"law": "weibull", "shape": 2, "scale": scale}, elements=elements)
    row = simwds.simulate(scenario, replications=1000, engine=engine).row("mean_lifetime")
    assert abs(row["value"] - math.gamma(1.5)) < 4 * row["stderr"]


@pytest.mark.parametrize(
    "life",
    [
        {"law": "exponential", "mean": 1e20},
        {"law": "gamma", "shape": 2, "scale": 1e10},
        {"law": "lognormal", "mean": 1e5, "cv": 1},
        {"law": "uniform", "low": 0, "high": 1e20},
    ],
)
def test_many_elements_of_any_law_agree_with_the_formula(life):
    assert simwds.validate(single(life=life, elements=1e20)).row("mean_lifetime")["verdict"] == "agrees"


def test_many_aged_elements_are_right_while_their_hazard_can_advance():
    life = {"law": "weibull", "shape": 2, "scale": 1e10}
    row = simwds.simulate(single(life=life, elements=1e20, age=100)).row("mean_lifetime")
    assert abs(row["value"] - 1 / 200) < 4 * row["stderr"]  # The hazard rate is 2 × age.
    with pytest.raises(simwds.InputError, match="too small a part of its age"):
        simwds.simulate(single(life=life, elements=1e20, age=1e9))


def test_a_law_too_coarse_for_its_elements_is_refused():
    with pytest.raises(simwds.InputError, match="earliest failures"):
        simwds.simulate(single(life={"law": "normal", "mu": 4, "sigma": 3}, elements=1e20))


@pytest.mark.parametrize("study", [simwds.simulate, simwds.validate])
def test_a_repair_below_the_clocks_resolution_is_refused(study):
    keys = {"life": {"law": "exponential", "mean": "1e5 years"}, "repair": "0.001 s"}
    with pytest.raises(simwds.InputError, match=r"a repair of 0\.001 s is too brief") as refusal:
        study(single({"horizon": "1e6 years"}, **keys))
    assert refusal.value.key == ("components", "A", "repair")


def test_the_briefest_repair_that_is_allowed_is_accurate():
    keys = {"life": {"law": "exponential", "mean": "1e5 years"}, "repair": "4.002 s"}
    result = simwds.simulate(single({"horizon": "1e6 years"}, **keys))
    assert result.value_of("mean_down_time") * 3600 == pytest.approx(4.002, rel=5e-4)


def test_a_lifetime_too_long_for_its_repairs_gets_a_note():
    pump = {"life": {"law": "exponential", "mean": "1e6 years"}, "repair": "0.001 s"}
    scenario = simwds.Scenario(components={"A": pump, "B": pump}, structure={"series": ["A", "B"]})
    assert any("too coarse for a repair" in note for note in simwds.simulate(scenario).notes)


@pytest.mark.parametrize("cv", [10, 50, 100])
def test_lives_that_underflow_contradict_nothing(cv):
    result = simwds.validate(single({"times": [0, 1e-6, 1]}, life={"law": "gamma", "mean": 100, "cv": cv}))
    assert result.attrs["passed"]
    assert result.value_of("reliability", at=0) == 1
    assert any("drawn only roughly" in note for note in result.notes)


def test_a_time_among_the_rough_draws_is_refused():
    with pytest.raises(simwds.InputError, match="drawn only roughly"):
        simwds.simulate(single({"times": [1e-25]}, life={"law": "gamma", "mean": 100, "cv": 50}))


@pytest.mark.parametrize("study", [simwds.simulate, simwds.validate])
def test_too_many_laws_are_refused_before_any_table_is_built(study):
    lives = {f"c{n}": {"life": {"law": "weibull", "shape": 1 + n / 1e4, "scale": 9}} for n in range(3001)}
    built = tables._table.cache_info()
    with pytest.raises(simwds.InputError, match="over 3,000 laws"):
        study(simwds.Scenario(components=lives, structure={"series": list(lives)}))
    assert tables._table.cache_info() == built

"""Where an approximation holds: its errors, their intervals, and the sentences on them."""

import math
import re
from itertools import product

import numpy as np
import pytest
from scipy import special

import simwds
from simwds.studies.sweep.regions import region
from simwds.studies.validate.study import FALSE_ALARM

UNIT = {
    "parameters": {"x": 1, "y": 1},
    "components": {"A": {"life": {"law": "exponential", "mean": 10}}},
    "structure": "A",
    "simulation": {"replications": 50},
}
# No formula allows for shocks. The mean lifetime is 20, and R(t) is that of an Erlang law.
STANDBY = UNIT | {
    "components": dict.fromkeys("AB", UNIT["components"]["A"]),
    "structure": {"standby": ["A", "B"]},
}
STANDBY["shocks"] = {"never": {"every": 1e9, "fails": "A"}}


def validated(scenario, measure, expression, **options):
    result = simwds.validate(scenario, formulas={"mine": {"measure": measure, "is": expression}}, **options)
    return result, result[result["method"] == "mine"]


def named(text, grid):
    """The points of the grid that a region's words cover."""

    def has(value, spans):
        ends = [[float(end) for end in span.split(" to ")] for span in re.split(", | or ", spans)]
        return any(each[0] <= value <= each[-1] for each in ends)

    blocks = [
        dict(part.split(" is ") for part in block.split(" and "))
        for block in re.split(r"(?:, (?:and )?)?where ", text)[1:]
    ]
    return {
        point
        for point in product(*grid.values())
        if any(
            all(has(value, block[key]) for key, value in zip(grid, point, strict=True)) for block in blocks
        )
    }


@pytest.mark.parametrize("shape", [(9,), (4, 5), (3, 2, 2)])
def test_a_region_names_its_points_and_no_others(shape):
    random = np.random.default_rng(0)
    grid = {key: list(range(size)) for key, size in zip("xyz", shape, strict=False)}
    varied = [
        {"column": key, "texts": list(map(str, values[::-1])), "numbers": values[::-1], "unit": ""}
        for key, values in grid.items()
    ]
    for _ in range(100):
        points = {point for point in product(*grid.values()) if random.random() < 0.6} or {(0,) * len(shape)}
        assert named(region(points, varied), grid) == points


def test_the_closing_sentence_gives_the_range_within_the_tolerance():
    options = {"vary": "x=0.8,1.2,0.9,1,1.04,1.1", "tolerance": "10%", "engine": "simpy"}
    result, rows = validated(UNIT, "mean_lifetime", "10 * x", **options)
    assert list(rows["error"]) == pytest.approx(list(rows["x"] - 1))
    assert rows["error_low"].isna().all()
    assert result.attrs["findings"][-1].startswith(
        "The mine approximation of mean_lifetime is within 10% where x is 0.9 to 1.1. "
        "It is off by more than 10% where x is 0.8 or 1.2. Its largest error is "
    )


@pytest.mark.slow
def test_the_sentences_on_a_simulated_grid_are_true_of_its_rows():
    grid = {"x": [0.8, 0.95, 1, 1.05, 1.3], "y": [1, 1.05, 2]}
    result, rows = validated(STANDBY, "mean_lifetime", "20 * x * y", vary=grid, replications=20_000)
    within, beyond, unsure, _ = re.split(r"\. (?=It)", result.attrs["findings"][-1])

    def points(chosen):
        return set(zip(rows["x"][chosen], rows["y"][chosen], strict=True))

    is_within = (rows["error_low"] >= -0.05) & (rows["error_high"] <= 0.05)
    is_beyond = (rows["error_low"] > 0.05) | (rows["error_high"] < -0.05)
    assert named(within, grid) == points(is_within) >= {(1, 1)}
    assert beyond == f"It is off by more than 5% at {is_beyond.sum()} of the 15 points"
    assert named(unsure, grid) == points(~is_within & ~is_beyond) >= {(1.05, 1)}
    marks = [text.get_text() for text in result.plot().axes[0].texts]
    assert sum(mark.endswith("?") for mark in marks) == (~is_within & ~is_beyond).sum()


def test_a_probability_near_1_is_judged_by_its_complement():
    scenario = UNIT | {"simulation": {"replications": 50, "times": [0, 0.01]}}
    result, rows = validated(scenario, "reliability", "1 - x * t / 10", vary="x=1,2", engine="simpy")
    failed = -math.expm1(-0.001)
    assert (rows["error"].abs() < 0.002).all()
    assert list(rows["judged"]) == pytest.approx([0, 1 - 0.001 / failed, 0, 1 - 0.002 / failed])
    assert list(rows["holds"]) == ["yes", "yes", "yes", "no"]
    assert (
        "is within 5% where x is 1. It is off by more than 5% where x is 2." in result.attrs["findings"][-1]
    )


def test_an_event_that_is_never_seen_is_called_only_if_its_upper_limit_settles_it():
    scenario = STANDBY | {"simulation": {"replications": 50, "times": [0.001]}}
    _, rows = validated(scenario, "unreliability", "x", vary="x=1e-9,0.5", engine="simpy")
    assert list(rows["value"]) == [0, 0]
    assert list(rows["holds"]) == ["unsure", "no"]


@pytest.mark.slow
def test_the_interval_of_an_error_covers_and_many_points_raise_no_alarm():
    seeds = 150
    vary = {"simulation.seed": range(seeds)}
    _, rows = validated(STANDBY, "mean_lifetime", 22, vary=vary, replications=500)
    covered = ((rows["error_low"] <= 0.1) & (rows["error_high"] >= 0.1)).mean()
    assert covered == pytest.approx(0.95, abs=2.5 * math.sqrt(0.95 * 0.05 / seeds))
    result = simwds.validate(UNIT, vary={"simulation.seed": range(40)}, replications=500)
    checks = result["verdict"].isin(["agrees", "within bound"]).sum()
    assert result.attrs["passed"]
    assert 2 * special.ndtr(-result.attrs["threshold"]) * checks <= FALSE_ALARM


def test_a_contradiction_at_one_point_fails_the_sweep_and_is_named(monkeypatch):
    def wrong_at_2(scenario):
        result = simwds.solve(scenario)
        result.loc[result["measure"] == "mean_lifetime", "value"] *= scenario.parameter_numbers["x"] ** 2
        return result

    monkeypatch.setattr("simwds.studies.validate.study.solved", wrong_at_2)
    result = simwds.validate(UNIT, vary="x=1,2", replications=500, engine="simpy")
    assert not result.attrs["passed"]
    [finding] = result.attrs["findings"]
    assert "formula for mean_lifetime with x=2" in finding

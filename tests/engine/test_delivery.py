"""Capacity, demand and storage, in both engines: histories worked out by hand, and known answers."""

import itertools
import math

import numpy as np
import pytest

import simwds
from tests.engine.test_rules import history

both_engines = pytest.mark.parametrize("engine", ["numba", "simpy"])


def exp(mean):
    return {"law": "exponential", "mean": mean}


def figures(engine, *measures, **keys):
    result = simwds.simulate(simwds.Scenario(**keys), replications=2, engine=engine)
    return [pytest.approx(result.value_of(measure), abs=1e-9) for measure in measures]


def times(engine, event, **keys):
    return [time for time, _ in history(engine, event, **keys)]


def assert_near(result, measure, expected):
    row = result.row(measure)
    assert abs(row["value"] - expected) < 4 * row["stderr"]
    assert row["stderr"] < 0.02 * expected


UNITS = {"A": {"life": 4, "capacity": 5}, "B": {"life": 8, "capacity": 3}, "C": {"life": 99, "capacity": 2}}


@both_engines
@pytest.mark.parametrize(
    ("structure", "by_period"),
    [
        ({"series": ["A", "B", "C"]}, [2, 0, 0]),
        ({"parallel": ["A", "B", "C"]}, [10, 5, 2]),
        ({"at_least": 2, "of": ["A", "B", "C"]}, [10, 5, 0]),
        ({"at_least": 3, "of": ["A", "B", "C"]}, [10, 0, 0]),
        ({"paths": [["A", "B"], ["C"]]}, [5, 2, 2]),
        ({"cuts": [["A", "C"], ["B", "C"]]}, [5, 2, 2]),
        ({"standby": ["A", "B", "C"]}, [5, 3, 3]),
        ({"standby": ["A", "B", "C"], "running": 2}, [8, 5, 2]),
    ],
)
def test_what_each_form_passes(engine, structure, by_period):
    scenario = simwds.Scenario(components=UNITS, structure=structure, simulation={"horizon": 12, "period": 4})
    result = simwds.simulate(scenario, replications=2, engine=engine)
    assert [result.value_of("mean_capacity", at=end) for end in (4, 8, 12)] == pytest.approx(by_period)


@both_engines
def test_a_standby_group_that_is_short_of_members_is_up_only_if_a_demand_is_met(engine):
    keys = {"components": UNITS, "structure": {"standby": ["A", "B", "C"], "running": 2}}
    assert times(engine, "system_down", **keys) == [8]
    assert times(engine, "system_down", **keys, demand=2) == [103]


@both_engines
def test_a_component_with_no_limit_may_be_shared_and_gives_no_mean_capacity_alone(engine):
    components = UNITS | {"power": {"life": 6}}
    keys = {"components": components, "simulation": {"horizon": 10}, "demand": 4}
    shared = {"parallel": [{"series": ["A", "power"]}, {"series": ["B", "power"]}]}
    assert figures(engine, "mean_capacity", "unserved_volume", structure=shared, **keys) == [3.8, 18]
    unlimited = simwds.Scenario(structure={"parallel": ["A", "power"]}, **keys)
    result = simwds.simulate(unlimited, replications=2, engine=engine)
    assert result.value_of("unserved_volume") == 16 and "mean_capacity" not in set(result["measure"])


@both_engines
def test_a_demand_is_met_to_a_relative_billionth(engine):
    components = {"A": {"life": 99, "capacity": 0.1}, "B": {"life": 99, "capacity": 0.7}}
    keys = {"components": components, "structure": {"parallel": ["A", "B"]}, "simulation": {"horizon": 9}}
    assert figures(engine, "down_time", demand=0.8, **keys) == [0]
    assert figures(engine, "down_time", "system_failures", demand=0.80000001, **keys) == [9, 0]


@both_engines
def test_a_series_repeats_and_a_state_scales_it(engine):
    states = {"mild": {"next": {"hot": {"after": 7}}}, "hot": {"demand": 2}}
    keys = {
        "components": {"A": {"life": 99, "capacity": 10}},
        "structure": "A",
        "demand": {"values": [4, 12, 6], "step": 2},
        "operation": {"start": "mild", "states": states},
        "simulation": {"horizon": 13, "warmup": 1},
    }
    assert times(engine, "system_down", **keys) == times(engine, "demand_steps", **keys)[::2] == [2, 8]
    lacking, wanted = 2 * 2 + 2 * 14 + 2 * 2, 4 + 24 + 12 + 4 + 2 * (4 + 24 + 12 + 4)
    assert figures(engine, "unserved_volume", "unserved_share", **keys) == [lacking, lacking / wanted]


@both_engines
def test_a_step_and_a_change_of_state_at_one_instant_are_one_event(engine):
    states = {"hot": {"demand": 2, "next": {"mild": {"after": 3}}}, "mild": {}}
    keys = {
        "components": {"A": {"life": 99, "capacity": 10}},
        "structure": "A",
        "simulation": {"horizon": 5},
    }
    falling = {"start": "hot", "states": states}
    assert (
        times(engine, "system_down", demand={"values": [5, 10], "step": 3}, operation=falling, **keys) == []
    )
    rising = {"start": "mild", "states": {"mild": {"next": {"hot": {"after": 3}}}, "hot": {"demand": 2}}}
    assert times(engine, "system_down", demand={"values": [10, 5], "step": 3}, operation=rising, **keys) == []


@both_engines
def test_at_one_instant_a_repair_ends_before_the_demand_steps_and_a_failure_comes_after(engine):
    components = {"A": {"life": 2, "repair": 1, "capacity": 5}, "B": {"life": 99, "capacity": 5}}
    keys = {"components": components, "structure": {"parallel": ["A", "B"]}, "simulation": {"horizon": 4}}
    assert times(engine, "system_down", demand={"values": [10, 10, 5], "step": 1}, **keys) == []
    assert times(engine, "system_down", demand={"values": [10, 10, 10, 11], "step": 1}, **keys) == [2, 3]


@both_engines
def test_storage_covers_an_outage_with_what_it_has_had_time_to_take_in(engine):
    keys = {
        "components": {"A": {"life": 10, "repair": 6, "capacity": 12}},
        "structure": "A",
        "demand": 10,
        "storage": 50,
        "simulation": {"horizon": 32},
    }
    assert times(engine, "storage_empty", **keys) == times(engine, "system_down", **keys) == [15, 28]
    assert figures(engine, "unserved_volume", "down_time", **keys) == [50, 5]
    assert (
        times(engine, "system_down", **keys | {"storage": 60})[0] == 28
    )  # It lasts just to the first repair.
    unlimited = {"components": {"A": {"life": 10, "repair": 6}}}
    assert times(engine, "system_down", **keys | unlimited) == [15, 31]


@both_engines
def test_storage_carries_a_plant_through_its_daily_peak(engine):
    keys = {
        "components": {"A": {"life": 999, "capacity": 10}},
        "structure": "A",
        "demand": {"values": [6, 13], "step": 12},
        "simulation": {"horizon": 240},
    }
    assert figures(engine, "unserved_volume", storage=36, **keys) == [0]
    assert figures(engine, "unserved_volume", "down_time", storage=30, **keys) == [60, 20]
    assert figures(engine, "mean_lifetime", storage=30, **keys | {"simulation": {}}) == [22]
    assert figures(engine, "mean_lifetime", storage=36, **keys | {"simulation": {}}) == [999 + 27 / 13]


@both_engines
def test_a_down_state_is_down_whatever_is_stored(engine):
    states = {"on": {"next": {"off": {"after": 4}}}, "off": {"down": True, "next": {"on": {"after": 3}}}}
    keys = {
        "components": {"A": {"life": 99, "capacity": 20}},
        "structure": "A",
        "demand": 10,
        "storage": 20,
        "operation": {"start": "on", "states": states},
        "simulation": {"horizon": 10},
    }
    assert figures(engine, "down_time", "unserved_volume", "mean_capacity", **keys) == [3, 10, 14]


def three_pumps(**simulation):
    """The keys, and by enumeration the long-run unavailability, unserved share and mean capacity."""
    pumps = {"A": (600, 400, 40), "B": (600, 300, 60), "C": (400, 250, 50)}
    demands = np.array([500, 1000, 1300, 800])
    down = lacking = mean = 0.0
    for working in itertools.product([0, 1], repeat=3):
        rows = list(zip(working, pumps.values(), strict=True))
        chance = math.prod((life if works else repair) / (life + repair) for works, (_, life, repair) in rows)
        capacity = sum(works * pump[0] for works, pump in rows)
        down += chance * np.mean(demands > capacity)
        lacking += chance * np.maximum(demands - capacity, 0).sum() / demands.sum()
        mean += chance * capacity
    components = {
        name: {
            "capacity": capacity,
            "life": {"law": "weibull", "mean": life, "cv": 0.8},
            "repair": exp(repair),
        }
        for name, (capacity, life, repair) in pumps.items()
    }
    scenario = simwds.Scenario(
        components=components,
        structure={"parallel": list(pumps)},
        demand={"values": demands.tolist(), "step": 6},
        simulation=simulation,
    )
    return scenario, down, lacking, mean


def test_independent_pumps_agree_with_enumeration():
    scenario, down, lacking, mean = three_pumps(warmup=2400, horizon=26400, replications=500)
    result = simwds.simulate(scenario)
    assert_near(result, "down_time", down * 24000)
    assert_near(result, "unserved_share", lacking)
    assert_near(result, "unserved_volume", lacking * 900 * 24000)
    assert_near(result, "mean_capacity", mean)


def test_so_does_a_steady_run():
    scenario, down, lacking, mean = three_pumps(method="steady", precision="2%")
    result = simwds.simulate(scenario)
    assert_near(result, "limit_unavailability", down)
    assert_near(result, "limit_unserved_share", lacking)
    assert_near(result, "mean_capacity", mean)


def test_storage_agrees_with_a_markov_fluid_queue():
    """The level has the density exp(z·x) while the works run, and rise / fall of that otherwise."""
    fails, mends, rise, fall, size = 1 / 200, 1 / 20, 30.0, 100.0, 3000.0
    z = mends / fall - fails / rise
    between = (1 + rise / fall) * math.expm1(z * size) / z
    empty, full = rise / mends, rise * math.exp(z * size) / fails
    scenario = simwds.Scenario(
        components={"works": {"life": exp(1 / fails), "repair": exp(1 / mends), "capacity": fall + rise}},
        structure="works",
        demand=fall,
        storage=size,
        simulation={"warmup": 2000, "horizon": 22000, "replications": 1000},
    )
    assert_near(simwds.simulate(scenario), "unavailability", empty / (empty + between + full))


@pytest.mark.slow
def test_intervals_cover_as_often_as_they_say():
    scenario, down, lacking, mean = three_pumps(warmup=2400, horizon=4800, replications=60)
    truth = {"unserved_share": lacking, "unserved_volume": lacking * 900 * 2400, "mean_capacity": mean}
    truth["down_time"] = down * 2400
    results = [simwds.simulate(scenario, seed=seed) for seed in range(300)]
    for measure, value in truth.items():
        rows = [result.row(measure) for result in results]
        covered = np.mean([row["low"] <= value <= row["high"] for row in rows])
        assert abs(covered - 0.95) < 3 * math.sqrt(0.95 * 0.05 / len(rows))


def test_a_steady_run_waits_for_a_large_storage_to_run_out():
    """The plant is 5% too small, which the storage hides for its first two centuries."""
    scenario = simwds.Scenario(
        components={"works": {"life": exp(95), "repair": exp(5), "capacity": 100}},
        structure="works",
        demand=100,
        storage=1e7,
        simulation={"method": "steady", "precision": "5%"},
    )
    assert_near(simwds.simulate(scenario), "limit_unserved_share", 0.05)


def test_a_steady_run_knows_that_a_plant_which_never_fails_may_still_be_short():
    keys = {
        "components": {"A": {"life": {"law": "exponential", "rate": 0}, "capacity": 10}},
        "structure": "A",
    }
    keys["simulation"] = {"method": "steady"}
    short = simwds.simulate(simwds.Scenario(**keys, demand={"values": [5, 5, 5, 11], "step": 7}))
    assert (
        short.row("limit_unavailability")["low"] <= 0.25 <= short.row("limit_unavailability")["high"] < 0.26
    )
    ample = simwds.simulate(simwds.Scenario(**keys, demand={"values": [5, 10], "step": 7}))
    assert ample.row("limit_unavailability")["high"] == 0


@both_engines
@pytest.mark.parametrize(("storage", "outages"), [(1.2, 0), (1.19999, 10)])
def test_storage_that_is_just_enough_for_the_peak_does_not_empty_by_a_rounding(engine, storage, outages):
    """Each day's peak takes 12 × 0.1, though 1.1 − 1 is a little over 0.1 as a float."""
    keys = {"components": {"A": {"life": 1e6, "capacity": 1}}, "structure": "A", "storage": storage}
    keys |= {"demand": {"values": [1.1, 0.5], "step": 12}, "simulation": {"horizon": 240}}
    assert figures(engine, "system_failures", **keys) == [outages]

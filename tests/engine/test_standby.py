"""Standby groups and hidden failures: histories worked out by hand, and answers worked out another way."""

import math

import numpy as np
import pytest

import simwds
from tests.engine.test_rules import history

both_engines = pytest.mark.parametrize("engine", ["numba", "simpy"])
FOR_EVER = {"life": 1e6}


def events_of(engine, **keys):
    replay = simwds.replay(simwds.Scenario(**keys), engine=engine)
    return list(replay.itertuples(index=False, name=None))


def assert_near(result, expected, measure, **keys):
    row = result[result["measure"] == measure]
    [(value, stderr)] = row[row["of"] == keys["of"] if keys else row["of"].isna()][["value", "stderr"]].values
    assert abs(value - expected) < 4 * stderr < 0.2 * expected


def exponential(mean):
    return {"law": "exponential", "mean": mean}


@both_engines
def test_several_run_and_the_rest_are_called_in_listed_order(engine):
    components = {"A": {"life": 3}, "B": {"life": 10}, "C": {"life": 20}, "D": {"life": 4}}
    keys = {"components": components, "structure": {"standby": ["A", "B", "D", "C"], "running": 2}}
    assert history(engine, "failure", **keys) == [(3, "A"), (7, "D"), (10, "B")]
    assert history(engine, "system_down", **keys) == [(10, None)]


@both_engines
def test_idle_wear_multiplies_the_wear_of_the_state(engine):
    """B ages 8 × 2 × 0.25 = 4 h while idle, and its last 6 h take 3."""
    components = {"A": {"life": 8}, "B": {"life": 10, "idle_wear": 0.25, "wear": {"peak": 2}}}
    keys = {"components": components, "structure": {"standby": ["A", "B"]}}
    assert history(engine, "failure", **keys, operation={"states": {"peak": {}}}) == [(8, "A"), (11, "B")]


@both_engines
def test_a_failed_start_calls_the_next_and_is_no_outage(engine):
    components = {"A": {"life": 5}, "B": FOR_EVER | {"fails_to_start": 1, "repair": 2}, "C": FOR_EVER}
    keys = {"components": components, "structure": {"standby": ["A", "B", "C"]}, "simulation": {"horizon": 9}}
    assert events_of(engine, **keys) == [
        (5, "failure", "A"),
        (5, "fails_to_start", "B"),
        (5, "failure", "B"),
        (5, "repair_begins", "B"),
        (7, "repair_ends", "B"),
    ]
    assert simwds.simulate(keys, replications=2, engine=engine).value_of("failures", of="B") == 1


@both_engines
def test_no_test_is_made_at_the_beginning_or_straight_from_a_repair(engine):
    components = {"A": {"life": 5, "fails_to_start": 1}, "B": FOR_EVER | {"fails_to_start": 1, "repair": 2}}
    keys = {"components": components, "structure": {"standby": ["A", "B"]}, "simulation": {"horizon": 9}}
    assert history(engine, "fails_to_start", **keys) == [(5, "B")]
    assert history(engine, "system_up", **keys) == [(7, None)]


@both_engines
def test_every_component_of_a_member_and_of_a_group_within_it_is_put_to_the_test(engine):
    unsure = FOR_EVER | {"fails_to_start": 1}
    components = {"A": {"life": 5}, "P1": unsure, "P2": FOR_EVER, "P3": unsure, "V": unsure, "W": FOR_EVER}
    line = {"series": [{"standby": ["P1", "P2", "P3"]}, {"parallel": ["V", "W"]}]}
    keys = {"components": components, "structure": {"standby": ["A", line]}, "simulation": {"horizon": 9}}
    assert history(engine, "fails_to_start", **keys) == [(5, "P1"), (5, "V")]
    assert history(engine, "system_down", **keys) == []


@both_engines
def test_a_state_that_needs_an_idle_component_puts_it_to_the_test(engine):
    peak = {"structure": {"series": ["A", "B"]}}
    keys = {
        "components": {"A": FOR_EVER, "B": FOR_EVER | {"fails_to_start": 1}},
        "structure": {"standby": ["A", "B"]},
        "operation": {"start": "base", "states": {"base": {"next": {"peak": {"after": 8}}}, "peak": peak}},
    }
    assert history(engine, "fails_to_start", **keys) == history(engine, "failure", **keys) == [(8, "B")]


@both_engines
@pytest.mark.parametrize(("after_repair", "fails_at"), [("new", 19), ("old", 15), ({"age_factor": 0.5}, 17)])
def test_a_failed_start_leaves_the_age_that_it_had(engine, after_repair, fails_at):
    """B is 4 h old when it is called at 8 h, and runs from 9 h."""
    life = {"law": "empirical", "values": [10]}
    spare = {"life": life, "idle_wear": 0.5, "fails_to_start": 1, "repair": 1, "after_repair": after_repair}
    keys = {"components": {"A": {"life": 8}, "B": spare}, "structure": {"standby": ["A", "B"]}}
    assert history(engine, "failure", **keys, simulation={"horizon": 20})[1:3] == [(8, "B"), (fails_at, "B")]


@both_engines
def test_a_failure_counts_from_when_it_happens_and_its_wait_begins_at_the_inspection(engine):
    pump = {"life": 7, "inspection": 10, "wait": 1, "repair": 2}
    keys = {"components": {"A": pump}, "structure": "A", "simulation": {"horizon": 25}}
    assert history(engine, "system_down", **keys) == [(7, None), (20, None)]
    assert history(engine, "inspection", **keys) == [(10, "A"), (20, "A")]  # the second at its very instant
    assert history(engine, "system_up", **keys) == [(13, None), (23, None)]


@both_engines
def test_a_hidden_failure_is_seen_when_its_turn_comes_and_one_while_running_at_once(engine):
    inspected = {"inspection": 100, "repair": 50}
    components = {
        "A": inspected | {"life": 6},
        "B": inspected | {"life": 1, "idle_wear": 0.5},
        "C": FOR_EVER,
        "D": inspected | {"life": 1, "idle_wear": 1},
    }
    keys = {"components": components, "structure": {"standby": list("ABCD")}, "simulation": {"horizon": 9}}
    assert history(engine, "failure", **keys) == [(1, "D"), (2, "B"), (6, "A")]
    assert history(engine, "failure_seen", **keys) == [(6, "A"), (6, "B")]
    assert history(engine, "repair_begins", **keys) == [(6, "A"), (6, "B")]
    assert history(engine, "system_down", **keys) == []


@both_engines
def test_an_idle_failure_with_no_inspection_is_seen_at_once(engine):
    components = {"A": FOR_EVER, "B": {"life": 1, "idle_wear": 0.5, "repair": 9}}
    keys = {"components": components, "structure": {"standby": ["A", "B"]}, "simulation": {"horizon": 9}}
    assert history(engine, "repair_begins", **keys) == [(2, "B")]


@both_engines
def test_failed_starts_that_go_round_in_no_time_are_stopped(engine):
    unsure = {"life": 5, "fails_to_start": 1, "repair": 0}
    keys = {
        "components": dict.fromkeys(["A1", "A2", "B1", "B2"], unsure),
        "structure": {"standby": [{"series": ["A1", "A2"]}, {"series": ["B1", "B2"]}]},
        "crews": 1,
        "simulation": {"horizon": 9, "max_events": 2000},
    }
    with pytest.raises(simwds.InputError, match="passed 2,000 events"):
        simwds.simulate(keys, replications=1, engine=engine)


def test_restoring_a_hidden_failure_leaves_nothing_for_the_inspection_to_find():
    def mend(system):
        yield system.next_failure()
        yield system.env.timeout(3600)
        system.components["A"].restore()

    pump = {"life": 7, "inspection": 10, "repair": 2}
    keys = {"components": {"A": pump}, "structure": "A", "simulation": {"horizon": 21}}
    replay = simwds.replay(keys, processes=[mend])
    assert replay[replay["event"] == "system_up"]["time"].tolist() == [8]
    assert replay[replay["event"] == "inspection"]["time"].tolist() == [20]


def test_a_chance_of_not_starting_is_all_the_randomness_that_an_interval_needs():
    components = {"A": {"life": 5}, "B": {"life": 10, "fails_to_start": 0.3}}
    keys = {"components": components, "structure": {"standby": ["A", "B"]}}
    assert simwds.Scenario(**keys).is_random
    assert_near(simwds.simulate(keys, replications=4000), 5 + 0.7 * 10, "mean_lifetime")


def test_duty_and_standby_pumps_follow_their_markov_chain():
    """The state is the number failed, of four. Each failed start takes it one further."""
    rate, idle, fails, repair = 0.01, 0.3, 0.2, 0.04
    rates = np.zeros((5, 5))
    for failed in range(4):
        running, reserve = min(2, 4 - failed), max(2 - failed, 0)
        rates[failed + 1, failed] = repair
        rates[failed, failed + 1] = reserve * idle * rate
        for more in range(reserve + 1):
            rates[failed, failed + 1 + more] += running * rate * fails**more * (1 - fails * (more < reserve))
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(5)])
    chances = np.linalg.lstsq(balance, np.eye(6)[5])[0]
    pump = {"life": exponential(100), "repair": exponential(25), "idle_wear": idle, "fails_to_start": fails}
    keys = {"components": dict.fromkeys("ABCD", pump), "structure": {"standby": list("ABCD"), "running": 2}}
    result = simwds.simulate(keys | {"crews": 1, "simulation": {"method": "steady"}})
    assert_near(result, chances[3:].sum(), "limit_unavailability")
    assert_near(result, chances[3] * repair, "failure_frequency")


def test_an_inspected_component_is_down_for_the_rest_of_the_interval_that_it_fails_in():
    valve = {"life": exponential(200), "inspection": 50, "repair": 0}
    keys = {"components": {"A": valve}, "structure": "A"}
    expected = 1 - (1 - math.exp(-50 / 200)) * 200 / 50
    assert_near(simwds.simulate(keys | {"simulation": {"horizon": 500}}), expected, "unavailability")
    assert_near(
        simwds.simulate(keys | {"simulation": {"method": "steady"}}), expected, "limit_unavailability"
    )


@both_engines
def test_a_shock_strikes_all_its_victims_before_any_call(engine):
    """B is too small, but it falls with A, so it never runs and C takes over with no outage."""
    components = {name: FOR_EVER | {"capacity": size} for name, size in {"A": 6, "B": 4, "C": 6}.items()}
    keys = {"components": components, "structure": {"standby": ["A", "B", "C"]}, "demand": 5}
    keys |= {"shocks": {"flood": {"every": 7, "fails": ["A", "B"]}}, "simulation": {"horizon": 9}}
    assert events_of(engine, **keys) == [(7, "shock", "flood"), (7, "failure", "A"), (7, "failure", "B")]


@both_engines
def test_a_member_that_a_shock_stops_is_not_put_to_the_test(engine):
    components = dict.fromkeys("ABC", FOR_EVER) | {"D": FOR_EVER | {"fails_to_start": 1}}
    keys = {"components": components, "structure": {"standby": ["A", {"series": ["B", "D"]}, "C"]}}
    keys |= {"shocks": {"flood": {"every": 7, "fails": ["A", "B"]}}, "simulation": {"horizon": 9}}
    assert history(engine, "failure", **keys) == [(7, "A"), (7, "B")]

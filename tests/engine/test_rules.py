"""The rules of a replication, on histories worked out by hand, in both engines."""

import math

import pytest
from scipy import stats

import simwds


@pytest.fixture(params=["numba", "simpy"])
def engine(request):
    return request.param


def history(engine, event, **keys):
    events = simwds.replay(simwds.Scenario(**keys), engine=engine)
    return [(time, of) for time, what, of in events.itertuples(index=False) if what == event]


def test_a_repair_that_ends_as_another_fails_leaves_no_outage(engine):
    components = {"A": {"life": 10, "wait": 2, "repair": 3}, "B": {"life": 15, "repair": 12}}
    keys = {"components": components, "structure": {"parallel": ["A", "B"]}, "simulation": {"horizon": 32}}
    assert history(engine, "system_down", **keys) == [(25, None)]
    assert (
        simwds.simulate(simwds.Scenario(**keys), replications=3, engine=engine).value_of("availability")
        == 30 / 32
    )


def test_crews_hear_every_call_of_an_instant_and_serve_by_priority(engine):
    components = {
        "a": {"life": 5, "repair": 10},
        "b": {"life": 5, "repair": 10, "priority": 1},
        "c": {"life": 6, "repair": 10, "priority": 2},
        "d": {"life": 1, "wait": 3, "repair": 1},
    }
    keys = {"components": components, "structure": "a", "crews": 1, "simulation": {"horizon": 16}}
    assert history(engine, "repair_begins", **keys) == [(4, "d"), (5, "b"), (15, "c")]
    result = simwds.simulate(simwds.Scenario(**keys), replications=2, engine=engine)
    assert result.value_of("crew_utilisation") == 12 / 16
    assert result.value_of("mean_crew_wait") == pytest.approx((11 + 9 + 7) / 3)


def test_age_is_kept_over_changes_of_pace(engine):
    states = {"run": {"next": {"rest": {"after": 4}}}, "rest": {"next": {"run": {"after": 6}}}}
    pump = {"life": 21, "age": 1, "wear": {"run": 2, "rest": 0}, "repair": 1}
    keys = {"components": {"pump": pump}, "structure": "pump", "simulation": {"horizon": 55}}
    assert history(engine, "failure", **keys, operation={"start": "run", "states": states}) == [
        (22, "pump"),
        (51.5, "pump"),
    ]


def test_a_change_of_state_can_bring_the_system_down_and_back(engine):
    states = {
        "base": {"next": {"peak": {"after": 18}}},
        "peak": {"structure": "A", "next": {"base": {"after": 6}}},
    }
    keys = {
        "components": {"A": {"life": 1}, "B": {"life": 99}},
        "structure": "B",
        "operation": {"start": "base", "states": states},
        "simulation": {"horizon": 48, "warmup": 18, "times": [17, 18, 24]},
    }
    result = simwds.simulate(simwds.Scenario(**keys), replications=2, engine=engine)
    assert result.value_of("system_failures") == 1  # The one at the warmup's very end belongs to the warmup.
    assert result.value_of("unavailability") == 12 / 30
    assert [result.value_of("point_availability", at=at) for at in (17, 18, 24)] == [1, 0, 1]
    assert [result.value_of("reliability", at=at) for at in (17, 18, 24)] == [1, 0, 0]


def test_outages_of_no_length_count_and_overlap(engine):
    unit = {"life": "1 day", "repair": 0}
    keys = {"components": {"A": unit, "B": unit}, "structure": {"parallel": ["A", "B"]}, "time_unit": "year"}
    result = simwds.simulate(
        simwds.Scenario(**keys, simulation={"horizon": 1}), replications=2, engine=engine
    )
    assert (result.value_of("system_failures"), result.value_of("availability")) == (365, 1)


@pytest.mark.parametrize(
    ("component", "cause"),
    [({"life": {"law": "exponential", "rate": 0}}, "never fails"), ({"life": 1, "repair": 1}, "events")],
)
def test_a_system_that_cannot_fail_is_refused(engine, component, cause):
    components = {"A": component, "B": {"life": {"law": "exponential", "rate": 0}}}
    scenario = simwds.Scenario(components=components, structure="B", simulation={"max_events": 1000})
    with pytest.raises(simwds.InputError, match=f"{cause}.*horizon"):
        simwds.simulate(scenario, engine=engine)


def assert_near(result, expected, measure, of=None, **keys):
    row = result.row(measure, of, **keys)
    assert abs(row["value"] - expected) < 4 * row["stderr"] < 0.05 * expected


def test_one_repair_never_redraws_another_clock():
    components = {
        "old": {"life": {"law": "weibull", "shape": 4, "scale": 100}},
        "busy": {"life": 1, "repair": 1},
    }
    result = simwds.simulate(simwds.Scenario(components=components, structure="old"))
    assert_near(result, 100 * math.gamma(1.25), "mean_lifetime")


def test_a_scipy_law_with_elements_and_age():
    law = stats.fisk(3, scale=10)
    components = {"main": {"life": law, "elements": 2.5, "age": 4}}
    scenario = simwds.Scenario(
        components=components, structure="main", time_unit="year", simulation={"times": [3]}
    )
    assert_near(
        simwds.simulate(scenario, replications=50_000), (law.sf(7) / law.sf(4)) ** 2.5, "reliability", at=3
    )


def test_repairs_that_leave_it_old_pass_each_step_of_a_law_once():
    pipe = {"life": {"law": "empirical", "values": [1, 2, 3, 99]}, "repair": 0, "after_repair": "old"}
    result = simwds.simulate(
        simwds.Scenario(components={"p": pipe}, structure="p", simulation={"horizon": 9})
    )
    assert_near(result, 1 / 4 + 1 / 3 + 1 / 2, "failures")


def test_a_stationary_start_gives_the_limit_shares_at_once():
    states = {
        "a": {"next": {"b": {"after": {"law": "lognormal", "mean": 30, "cv": 2}}}},
        "b": {
            "next": {
                "a": {"p": 0.5, "after": 4},
                "b": {"p": 0.5, "after": {"law": "uniform", "low": 0, "high": 12}},
            }
        },
    }
    keys = {"components": {"A": {"life": 1}}, "structure": "A", "operation": {"states": states}}
    result = simwds.simulate(simwds.Scenario(**keys, simulation={"horizon": 5, "replications": 200_000}))
    assert_near(result, 10 / 40, "time_share", "b")


def test_a_crew_that_works_only_by_day():
    def day_shift(system):
        while True:
            system.crews.on_duty = 0
            yield system.env.timeout(8 * 3600)
            system.crews.on_duty = 1
            yield system.env.timeout(16 * 3600)

    scenario = simwds.Scenario(
        components={"A": {"life": 17, "repair": 2}}, structure="A", crews=1, simulation={"horizon": 80}
    )
    events = simwds.replay(scenario, processes=[day_shift])
    assert events[events["event"] == "repair_begins"]["time"].tolist() == [17, 36, 56, 80]

"""Spares, partial repair, shared loads and stages: by hand, and against answers worked out another way."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import simwds
from simwds.engine.events import FINISHED, PAUSED
from simwds.engine.kernel.engine import Kernel
from simwds.engine.planning.plan import Plan
from tests.engine.test_rules import history
from tests.engine.test_standby import assert_near, both_engines, events_of, exponential
from tests.scenarios import maintained_plants

WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 10}


def needing_motors(lives, stock, lead_time, **keys):
    components = {
        name: {"life": life, "wait": 1, "repair": 2, "needs": "motor"} for name, life in lives.items()
    }
    spares = {"motor": {"stock": stock, "lead_time": lead_time}}
    return {"components": components, "structure": {"parallel": list(lives)}, "spares": spares} | keys


@both_engines
def test_each_need_orders_a_spare_and_needs_are_met_in_turn(engine):
    keys = needing_motors({"A": 20, "C": 22, "B": 23}, 1, 10, simulation={"horizon": 40})
    assert history(engine, "spare_arrives", **keys) == [(31, "motor"), (33, "motor"), (34, "motor")]
    assert history(engine, "repair_begins", **keys) == [(21, "A"), (31, "C"), (33, "B")]
    result = simwds.simulate(keys, replications=2, engine=engine)
    assert result.value_of("mean_spare_wait", of="motor") == pytest.approx((0 + 8 + 9) / 3)


@both_engines
def test_the_wait_for_a_spare_counts_within_the_window_and_is_no_wait_for_a_crew(engine):
    keys = needing_motors({"A": 20}, 0, 10, crews=1, simulation={"warmup": 25, "horizon": 56})
    result = simwds.simulate(keys, replications=2, engine=engine)
    assert result.value_of("mean_spare_wait", of="motor") == pytest.approx((31 - 25) + (56 - 54))
    assert result.value_of("mean_crew_wait") == 0


@both_engines
def test_with_no_horizon_the_wait_for_a_spare_counts_up_to_the_system_failure(engine):
    result = simwds.simulate(needing_motors({"A": 5, "B": 16}, 1, 30), replications=2, engine=engine)
    assert result.value_of("mean_spare_wait", of="motor") == pytest.approx(16 - 14)


@both_engines
def test_an_overhaul_uses_no_spare(engine):
    keys = needing_motors({"A": 20}, 0, 10, simulation={"horizon": 12})
    keys["components"]["A"]["overhaul"] = {"at_age": 5, "takes": 1}
    assert history(engine, "overhaul_ends", **keys) == [(6, "A"), (12, "A")]


def test_restoring_a_component_that_queues_for_a_spare_leaves_the_stock_as_it_was():
    def mend(system):
        yield system.env.timeout(24 * 3600)
        system.components["A"].restore()
        yield system.env.timeout(15 * 3600)
        system.record("on the shelf", system.stocks["motor"].on_shelf)

    keys = needing_motors({"A": 20, "B": 22}, 0, 10, simulation={"horizon": 40})
    replay = simwds.replay(keys, processes=[mend])
    assert replay[replay["event"] == "repair_begins"][["time", "of"]].values.tolist() == [[31, "B"]]
    result = simwds.simulate(keys, replications=1, processes=[mend])
    assert result.value_of("recorded", of="on the shelf") == 0


@settings(max_examples=40)
@given(maintained_plants().filter(lambda keys: "horizon" in keys["simulation"]))
def test_whatever_a_user_fails_and_restores_no_spare_or_crew_is_lost(keys):
    def meddle(system):
        random, components = np.random.default_rng(0), list(system.components.values())
        while True:
            yield system.env.timeout(3600 * int(random.integers(3)))
            for component in random.choice(components, 2):
                (component.fail if random.random() < 0.6 else component.restore)()

    def restore_all(system):
        yield system.env.timeout(30.5 * 3600)
        for component in system.components.values():
            component.restore()
        yield system.env.timeout(0)
        stocks = system.stocks.items()
        found.append(
            all(len(own._orders) + own.on_shelf == keys["spares"][name]["stock"] for name, own in stocks)
        )
        found.append(not (system.crews.busy or system.crews.queue))

    found = []
    simwds.replay(keys, processes=[meddle, restore_all])
    assert found == [True, True]


def machines(stock, lead_time, **simulation):
    pump = {"life": exponential(100), "repair": 0, "needs": "motor"}
    keys = {"components": dict.fromkeys("ABC", pump), "structure": {"series": list("ABC")}}
    return keys | {"spares": {"motor": {"stock": stock, "lead_time": lead_time}}, "simulation": simulation}


def waiting_for_motors(stock, lead_time):
    """The chance that any pump waits, and the mean wait. Only the mean lead time matters to either."""
    on_order = np.arange(stock + 4)
    waiting = np.maximum(on_order - stock, 0)
    needs = (3 - waiting) / 100
    chances = np.cumprod([1, *(needs[:-1] * lead_time / on_order[1:])])
    chances /= chances.sum()
    return chances[waiting > 0].sum(), chances @ waiting / (chances @ needs)


@pytest.mark.parametrize(("stock", "lead_time"), [(1, 40), (6, 200)])
def test_the_orders_outstanding_are_a_birth_and_death_process(stock, lead_time):
    down, wait = waiting_for_motors(stock, lead_time)
    law = {"law": "gamma", "mean": lead_time, "cv": 0.7}
    result = simwds.simulate(machines(stock, law, warmup=2000, horizon=12_000), replications=2000)
    assert_near(result, down, "unavailability")
    assert_near(result, wait, "mean_spare_wait", of="motor")
    assert_near(simwds.simulate(machines(stock, law, method="steady")), wait, "mean_spare_wait", of="motor")


@pytest.mark.parametrize("simulation", [{"method": "steady"}, {"warmup": 500, "horizon": 20_500}])
def test_under_doubt_the_wait_for_a_spare_is_pooled_over_the_draws(simulation):
    keys = machines(1, "$lead", **simulation)
    keys["parameters"] = {"lead": {"law": "empirical", "values": ["10 h", "200 h"]}}
    keys["simulation"] |= {"draws": 16, "precision": "2%", "replications": 1600}
    waits = np.array([waiting_for_motors(1, lead_time)[1] for lead_time in (10, 200)])
    needs = 1 / (100 + waits)
    value = simwds.simulate(keys).value_of("mean_spare_wait", of="motor")
    assert value == pytest.approx(needs @ waits / needs.sum(), rel=0.05) != waits.mean()


def test_a_long_tailed_lead_time_is_noted():
    keys = machines(0, {"law": "lognormal", "mean": 0.01, "cv": 100}, horizon=20_000)
    notes = simwds.simulate(keys, replications=30).attrs["notes"]
    assert any("too long to tell the time spent down" in note for note in notes)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"spares.motor.stock": 10**9}, "too large to keep track of"),
        ({"spares.motor.lead_time": 1e-12}, "a lead time of .* is too brief"),
        ({"components.A.inspection": 1e-12}, "between inspections of .* is too brief"),
        ({"components.A.after_repair": {"age_factor": 1 - 1e-14}}, "a life after repair of .* is too brief"),
    ],
)
def test_what_the_clock_or_the_memory_cannot_hold_is_refused(change, cause):
    with pytest.raises(simwds.InputError, match=cause):
        simwds.simulate(simwds.Scenario(**machines(1, 10, horizon=1e4)).replace(change))


@both_engines
def test_a_partial_repair_multiplies_the_age_at_which_it_failed(engine):
    """Its life is 8 h. The shock finds it 6 h old, or 5 h after an overhaul."""
    pump = {"life": 8, "repair": 1, "after_repair": {"age_factor": 0.5}}
    keys = {"components": {"A": pump}, "structure": "A", "simulation": {"horizon": 19}}
    assert history(engine, "failure", **keys) == [(8, "A"), (13, "A"), (18, "A")]
    keys["shocks"] = {"flood": {"every": 11, "fails": ["A"]}}
    assert history(engine, "failure", **keys) == [(8, "A"), (11, "A"), (17, "A")]
    pump |= {"age": 1, "overhaul": {"at_age": 7}}
    assert history(engine, "overhaul_begins", **keys) == [(6, "A"), (16.5, "A")]


@both_engines
@pytest.mark.parametrize(("factor", "word"), [(0, "new"), (1, "old")])
def test_the_ends_of_the_range_of_age_factors_are_new_and_old(engine, factor, word):
    def events(after_repair):
        pump = {"life": WEIBULL, "age": 3, "repair": 1, "overhaul": {"at_age": 20}}
        keys = {"components": {"A": pump | {"after_repair": after_repair}}, "structure": "A"}
        shocks = {"flood": {"every": exponential(9), "fails": ["A"]}}
        return events_of(engine, **keys, shocks=shocks, simulation={"horizon": 200})

    assert events({"age_factor": factor}) == events(word)


def test_partial_repair_with_elements_an_age_and_shocks_matches_a_plain_simulation():
    random, count = np.random.default_rng(0), 200_000
    time, age, failures = np.zeros(count), np.full(count, 6.0), np.zeros(count)
    while (time < 30).any():
        life = 10 * ((age / 10) ** 2.5 + random.exponential(size=count) / 3) ** (1 / 2.5) - age
        lived = np.minimum(life, random.exponential(8, count))
        time, age = time + lived, 0.7 * (age + lived)
        failures += time < 30
    pump = {"life": WEIBULL, "elements": 3, "age": 6, "repair": 0, "after_repair": {"age_factor": 0.7}}
    keys = {"components": {"A": pump}, "structure": "A", "simulation": {"horizon": 30}}
    shocks = {"flood": {"every": exponential(8), "fails": ["A"]}}
    assert_near(simwds.simulate(keys | {"shocks": shocks}, replications=10_000), failures.mean(), "failures")


def test_steady_refuses_a_partial_repair_that_leaves_the_life_no_variance():
    pump = {
        "life": {"law": "pareto", "shape": 4, "mean": 10},
        "repair": 1,
        "after_repair": {"age_factor": 0.8},
    }
    with pytest.raises(simwds.InputError, match="so little age taken off"):
        simwds.simulate({"components": {"A": pump}, "structure": "A", "simulation": {"method": "steady"}})


@both_engines
def test_the_survivors_age_faster_while_others_are_out(engine):
    """By 6 h B is 4 + 2 × 2 h old. C is 12 h old at 9 h, and from then bears the load alone."""
    components = {"A": {"life": 4, "repair": 2}, "B": {"life": 10}, "C": {"life": 21}}
    keys = {"components": components, "structure": {"parallel": list("ABC"), "load_sharing": [1, 2, 10]}}
    assert history(engine, "failure", **keys) == [(4, "A"), (8, "B"), (9, "A"), (9.9, "C")]


@both_engines
def test_failures_that_are_due_together_stay_together_when_the_load_moves(engine):
    keys = {
        "components": {name: {"life": 5, "repair": 0} for name in "AB"},
        "structure": {"parallel": ["A", "B"], "load_sharing": [1, 2]},
        "simulation": {"horizon": 6},
    }
    assert history(engine, "system_down", **keys) == [(5, None)]


@both_engines
def test_the_factors_of_two_gates_multiply_and_an_idle_component_bears_no_load(engine):
    components = {"A": {"life": 1}, "B": {"life": 2}, "C": {"life": 9}}
    gates = [{"parallel": [name, "C"], "load_sharing": [1, factor]} for name, factor in (("A", 2), ("B", 3))]
    assert history(engine, "failure", components=components, structure={"series": gates})[-1] == (3, "C")
    pair = {"parallel": ["B", "C"], "load_sharing": [2, 5]}
    failures = history(engine, "failure", components=components, structure={"standby": ["A", pair]})
    assert failures == [(1, "A"), (2, "B"), (3.4, "C")]


@both_engines
def test_a_load_is_shared_only_while_the_structure_in_force_has_the_gate(engine):
    peak = {"structure": {"parallel": ["A", "B"], "load_sharing": [1, 3]}}
    keys = {
        "components": {"A": {"life": 1}, "B": {"life": 10}},
        "structure": {"parallel": ["A", "B"]},
        "operation": {"start": "base", "states": {"base": {"next": {"peak": {"after": 4}}}, "peak": peak}},
    }
    assert history(engine, "system_down", **keys) == [(6, None)]


def test_a_pair_that_shares_a_load_lives_the_shorter_life_and_a_part_of_the_rest():
    mean = 10 * math.gamma(1 + 1 / 2.5)
    shorter = mean / 2 ** (1 / 2.5)
    keys = {"components": {name: {"life": WEIBULL} for name in "AB"}}
    result = simwds.simulate(keys | {"structure": {"parallel": ["A", "B"], "load_sharing": [1, 3]}})
    assert_near(result, shorter + 2 * (mean - shorter) / 3, "mean_lifetime")


@both_engines
def test_stages_pass_at_its_pace_and_a_repair_returns_it_to_the_first(engine):
    stages = [{"capacity": 10, "lasts": 4}, {"capacity": 6, "lasts": 2}, {"capacity": 3, "lasts": 6}]
    keys = {
        "components": {"F": {"stages": stages, "repair": 1, "wear": {"peak": 2}}},
        "structure": "F",
        "operation": {"states": {"peak": {}}},
        "shocks": {"flood": {"every": 9.5, "fails": ["F"]}},
        "simulation": {"horizon": 13},
    }
    assert [time for time, _ in history(engine, "stage_ends", **keys)] == [2, 3, 9, 12.5]
    assert history(engine, "failure", **keys) == [(6, "F"), (9.5, "F")]
    result = simwds.simulate(keys, replications=2, engine=engine)
    assert result.value_of("mean_capacity") == pytest.approx((10 * 6 + 6 * 2 + 3 * 3) / 13)


@both_engines
def test_stages_pass_while_idle_and_a_failed_start_ends_any_of_them(engine):
    spare = {"stages": [{"lasts": 1}, {"lasts": 99}], "idle_wear": 0.5, "fails_to_start": 1, "repair": 1}
    keys = {"components": {"A": {"life": 5}, "B": spare}, "structure": {"standby": ["A", "B"]}}
    assert history(engine, "stage_ends", **keys, simulation={"horizon": 9}) == [(2, "B"), (7, "B")]


def test_exponential_stages_make_an_erlang_life():
    keys = {"components": {"F": {"stages": [{"lasts": exponential(4)}] * 3}}, "structure": "F"}
    result = simwds.simulate(keys | {"simulation": {"times": [10]}})
    assert_near(result, stats.gamma(3, scale=4).sf(10), "reliability")


@pytest.mark.parametrize("engine", [pytest.param("numba", marks=pytest.mark.slow), "simpy"])
@pytest.mark.parametrize(("shut", "out_at"), [("failure", [8, 19]), ("repair", [13, 23])])
def test_a_pipe_is_inspected_waits_for_a_spare_and_is_repaired_in_part(engine, shut, out_at):
    rule = {"life": 8, "inspection": 10, "needs": "clamp", "repair": 2, "after_repair": {"age_factor": 0.5}}
    pipes = {"main": {"from": "works", "to": "town", "length": "1 km"}}
    keys = {
        "network": {
            "pipes": pipes,
            "sources": ["works"],
            "demand": {"town": 1},
            "failures": [rule | {"shut": shut}],
        },
        "spares": {"clamp": {"stock": 0, "lead_time": 3}},
        "simulation": {"horizon": 26},
    }
    assert [time for time, _ in history(engine, "system_down", **keys)] == out_at
    assert [time for time, _ in history(engine, "system_up", **keys)] == [15, 25]


def test_a_kernel_goes_on_from_a_saved_state_with_all_of_these():
    pump = {"life": WEIBULL, "repair": 1, "needs": "motor", "after_repair": {"age_factor": 0.5}}
    pump |= {"idle_wear": 0.5, "fails_to_start": 0.2, "inspection": 7}
    filters = {name: {"stages": [{"lasts": WEIBULL}] * 2, "repair": 3} for name in "FG"}
    lines = [{"standby": list("ABC"), "running": 2}, {"parallel": list("FG"), "load_sharing": [1, 2]}]
    scenario = simwds.Scenario(
        components=dict.fromkeys("ABC", pump) | filters,
        structure={"series": lines},
        spares={"motor": {"stock": 3, "lead_time": exponential(15)}},
        simulation={"horizon": 300},
    )
    kernel = Kernel(Plan.of(scenario))
    unbroken, broken = kernel.begin(4), kernel.begin(4)
    assert unbroken.run_leg(10**6) == FINISHED
    while broken.run_leg(7) == PAUSED:
        state, broken = broken.state(), kernel.begin(4)
        broken.restore(state)
    assert broken.event_count > 100
    np.testing.assert_array_equal(broken.row, unbroken.row)

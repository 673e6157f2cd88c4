"""Standby, shared loads, spares and stages in the Markov chain, against closed forms and small chains."""

import math

import numpy as np
import pytest

from tests.exact.building import close, exp, has, solved, why_not

RATE, REPAIR = 0.01, 0.1
NEVER = {"law": "exponential", "rate": 0}
UNIT = {"life": exp(1 / RATE)}
PUMP = UNIT | {"repair": exp(1 / REPAIR)}


def stationary(rates):
    """The limit of the chain with those rates, which are keyed by (from, to)."""
    states = sorted({state for move in rates for state in move})
    generator = np.zeros((len(states),) * 2)
    for (source, target), rate in rates.items():
        generator[states.index(source), states.index(target)] += rate
        generator[states.index(source), states.index(source)] -= rate
    generator[:, 0] = 1
    return dict(zip(states, np.linalg.inv(generator)[0], strict=True))


def switching(**states):
    """Two states that follow each other after 50 h on average, from the first."""
    first, second = states
    ways = {first: second, second: first}
    return {
        "start": first,
        "states": {n: own | {"next": {ways[n]: {"after": exp(50)}}} for n, own in states.items()},
    }


def test_cold_lives_add_up():
    components = {f"u{i}": {"life": exp(i)} for i in range(1, 31)}
    result = solved(components, {"standby": list(components)})
    assert result.value_of("mean_lifetime") == close(465)
    assert result.value_of("sd_lifetime") == close(math.hypot(*range(1, 31)))


def test_a_warm_spare_that_may_fail_to_start():
    spare = {"life": exp(50), "idle_wear": 0.25, "fails_to_start": 0.1}
    result = solved({"a": UNIT | {"fails_to_start": 0.5}, "b": spare}, {"standby": ["a", "b"]})
    assert result.value_of("mean_lifetime") == close(100 + RATE / (RATE + 0.25 / 50) * 0.9 * 50)
    assert result.value_of("failures", "b") == close(1)


def test_the_listed_order_matters_between_unlike_members():
    components = {"a": UNIT, "b": {"life": exp(20), "fails_to_start": 0.5}}
    assert solved(components, {"standby": ["a", "b"]}).value_of("mean_lifetime") == close(110)
    assert solved(components, {"standby": ["b", "a"]}).value_of("mean_lifetime") == close(120)


def test_a_repaired_member_waits_its_turn_unless_the_group_is_short():
    components = {"a": PUMP | {"fails_to_start": 0.2}, "b": PUMP | {"life": exp(40), "fails_to_start": 0.3}}
    rates = {("a runs", "b alone"): RATE * 0.7, ("a runs", "none"): RATE * 0.3, ("a alone", "none"): RATE}
    rates |= {("b runs", "a alone"): 0.8 / 40, ("b runs", "none"): 0.2 / 40, ("b alone", "none"): 1 / 40}
    for name in "ab":
        rates |= {("none", f"{name} alone"): REPAIR, (f"{name} alone", f"{name} runs"): REPAIR}
    result = solved(components, {"standby": ["a", "b"]})
    assert result.value_of("limit_unavailability") == close(down := stationary(rates)["none"])
    assert result.value_of("failure_frequency") == close(down * 2 * REPAIR)


def test_one_that_only_ever_fails_to_start_is_repaired():
    components = {"a": PUMP, "b": {"life": NEVER, "repair": exp(10), "fails_to_start": 1}}
    assert solved(components, {"standby": ["a", "b"]}).value_of("limit_unavailability") == 0
    del components["b"]["repair"]
    assert solved(components, {"standby": ["a", "b"]}).value_of("limit_unavailability") == close(1 / 11)


@pytest.mark.parametrize("keys", [{}, {"horizon": 300, "times": [40]}, {"demand": 2}])
def test_lumping_like_members_changes_nothing(keys):
    pump = PUMP | {"idle_wear": 0.3, "fails_to_start": 0.2, "capacity": 1, "wait": exp(3)}
    structure = {"series": [{"standby": list("abc"), "running": 2}, "x"]}
    components = dict.fromkeys("abc", pump) | {"x": PUMP | {"priority": 1}}
    lumped = solved(components, structure, crews=1, **keys)
    apart = solved(components | {"b": pump | {"idle_wear": 0.3 + 1e-13}}, structure, crews=1, **keys)
    assert len(lumped) == len(apart) and lumped.value_of("failures", "a") > lumped.value_of("failures", "c")
    lumped, apart = (each.sort_values(["measure", "of", "method"]) for each in (lumped, apart))
    assert lumped["value"].tolist() == close(apart["value"].tolist())


def test_many_like_members_are_lumped_but_not_told_apart():
    names = [f"u{i}" for i in range(40)]
    result = solved(dict.fromkeys(names, UNIT), {"standby": names, "running": 10})
    assert result.value_of("mean_lifetime") == close(31 / (10 * RATE))
    assert result.value_of("failures") == close(31) and (result["measure"] == "failures").sum() == 1
    assert any("by component for failures: a standby group has over 6" in note for note in result.notes)


def test_a_line_on_standby_starts_only_if_all_its_components_do():
    components = dict.fromkeys("ab", UNIT) | dict.fromkeys("cd", UNIT | {"fails_to_start": 0.1})
    result = solved(components, {"standby": [{"series": ["a", "b"]}, {"series": ["c", "d"]}]})
    assert result.value_of("mean_lifetime") == close(50 + 0.81 * 50)
    assert result.value_of("failures", "d") == close(0.1 + 0.81 / 2)


def test_a_change_of_state_puts_an_idle_component_to_the_test():
    components = {"a": {"life": NEVER}, "b": {"life": NEVER, "fails_to_start": 0.25}}
    operation = switching(low={}, peak={"structure": {"series": ["a", "b"]}})
    result = solved(components, {"standby": ["a", "b"]}, operation=operation)
    assert result.value_of("mean_lifetime") == close(4 * 50 + 3 * 50)


def test_nested_groups_and_other_laws_are_refused():
    nested = solved(dict.fromkeys("abc", PUMP), {"standby": ["a", {"standby": ["b", "c"]}]})
    assert "within another" in why_not(nested, "mean_lifetime")
    fixed = solved({"a": PUMP, "b": PUMP | {"life": 5}}, {"standby": ["a", "b"]})
    assert "life of b is not exponential" in why_not(fixed, "limit_availability")


def test_a_shared_load():
    result = solved(dict.fromkeys("abcd", UNIT), {"parallel": list("abcd"), "load_sharing": [1, 1.8, 4]})
    assert result.value_of("mean_lifetime") == close(100 * (1 / 4 + 1 / (3 * 1.8) + 1 / (2 * 4) + 1 / 4))


def test_two_shared_loads_multiply_each_other_and_the_wear():
    components = {"a": UNIT | {"wear": {"x": 5, "y": 5}}, "b": {"life": NEVER}, "c": {"life": NEVER}}
    gates = [{"at_least": 2, "of": ["a", other], "load_sharing": [k]} for other, k in (("b", 2), ("c", 3))]
    result = solved(components, {"series": gates}, operation=switching(x={}, y={}))
    assert result.value_of("mean_lifetime") == close(100 / 30)


@pytest.mark.parametrize("stock", [0, 1, 3])
def test_spares_against_a_chain_of_orders_and_repairs(stock):
    rates = {}
    for orders in range(stock + 3):
        lacking = max(orders - stock, 0)
        for repairs in range(3 - lacking):
            if working := 2 - lacking - repairs:
                rates[(orders, repairs), (orders + 1, repairs + (orders < stock))] = working * RATE
            if orders:
                rates[(orders, repairs), (orders - 1, repairs + (lacking > 0))] = orders / 200
            if repairs:
                rates[(orders, repairs), (orders, repairs - 1)] = REPAIR
    limit = {
        (max(orders - stock, 0), repairs, orders): p for (orders, repairs), p in stationary(rates).items()
    }
    keys = {"spares": {"motor": {"stock": stock, "lead_time": exp(200)}}, "crews": 1}
    pumps = dict.fromkeys("ab", PUMP | {"needs": "motor"})
    result = solved(pumps, {"parallel": ["a", "b"]}, warmup=1e5, horizon=2e5, **keys)
    assert result.value_of("limit_unavailability") == close(
        sum(p for s, p in limit.items() if s[0] + s[1] == 2)
    )
    taken = sum(p * (2 - state[0] - state[1]) * RATE for state, p in limit.items())
    assert result.value_of("mean_spare_wait", "motor") == close(
        sum(p * s[0] for s, p in limit.items()) / taken
    )


def test_a_component_outside_the_structure_competes_for_spares():
    keys = {"spares": {"motor": {"stock": 1, "lead_time": exp(200)}}}
    pump = PUMP | {"needs": "motor"}
    alone, rivalled = (solved(each, "a", **keys) for each in ({"a": pump}, {"a": pump, "b": pump}))
    assert rivalled.value_of("limit_availability") < alone.value_of("limit_availability")
    assert not has(solved({"a": pump, "b": pump | {"life": 5}}, "a", **keys), "limit_availability")


def test_fixed_sojourns_take_spares_and_shared_loads():
    """The wear all but ignores the state, so the chain's values must come back."""
    keys = {"spares": {"motor": {"stock": 1, "lead_time": exp(200)}}}
    pump = PUMP | {"needs": "motor"}
    structure = {"parallel": ["a", "b"], "load_sharing": [1, 3]}
    states = {"x": {"next": {"y": {"after": 5}}}, "y": {"next": {"x": {"after": 7}}}}
    plain = solved(dict.fromkeys("ab", pump), structure, **keys)
    pumps = dict.fromkeys("ab", pump | {"wear": {"x": 1 + 1e-11}})
    switched = solved(pumps, structure, operation={"states": states}, **keys)
    for measure in ("mean_lifetime", "limit_unavailability", "failure_frequency"):
        assert switched.value_of(measure, method="markov_renewal") == close(plain.value_of(measure), 1e-6)


def test_partial_repair_changes_nothing_under_an_exponential_life_and_is_refused_under_another():
    partial = {"after_repair": {"age_factor": 0.5}}
    plain, same = (
        solved(dict.fromkeys("ab", PUMP | keys), {"parallel": ["a", "b"]}) for keys in ({}, partial)
    )
    assert same["value"].tolist() == plain["value"].tolist()
    ageing = solved({"a": PUMP | partial | {"life": {"law": "weibull", "mean": 9, "shape": 2}}}, "a")
    assert "part of its age" in why_not(ageing, "limit_availability")


@pytest.mark.parametrize(("demand", "lifetime"), [(None, 100), (2, 100), (3, 70), (5, 0)])
def test_stages_under_a_constant_demand(demand, lifetime):
    stages = [{"capacity": 4, "lasts": exp(70)}, {"capacity": 2, "lasts": exp(30)}]
    result = solved({"a": {"stages": stages}}, "a", demand=demand, times=[0])
    assert result.value_of("reliability", at=0) == (lifetime > 0)
    assert not lifetime or result.value_of("mean_lifetime") == close(lifetime)


def test_a_station_under_a_daily_demand():
    pumps = dict.fromkeys("abc", PUMP | {"capacity": 5})
    result = solved(
        pumps, {"standby": list("abc"), "running": 2}, demand={"values": [4, 8], "step": 12}, crews=1
    )
    weights = np.cumprod([1, 2 * RATE / REPAIR, 2 * RATE / REPAIR, RATE / REPAIR])
    _, one_failed, two_failed, all_failed = weights / weights.sum()
    assert result.value_of("capacity_probability", "5") == close(two_failed)
    assert result.value_of("limit_unavailability") == close(all_failed + two_failed / 2)
    assert result.value_of("limit_unserved_share") == close(all_failed + two_failed * 3 / 12)
    by_pumps = one_failed * 2 * RATE / 2 + two_failed * RATE / 2
    assert result.value_of("failure_frequency") == close(by_pumps + two_failed / 24)
    assert "demand changes with time" in why_not(result, "mean_lifetime")


def test_each_state_by_itself_keeps_its_own_demand():
    pumps = dict.fromkeys("ab", UNIT | {"capacity": 5})
    result = solved(
        pumps, {"parallel": ["a", "b"]}, demand=4, operation=switching(low={}, peak={"demand": 2})
    )
    assert [result.value_of("mean_lifetime", state) for state in ("low", "peak")] == close([150, 50])
    assert result.value_of("mean_lifetime", method="mixture") == close(100)

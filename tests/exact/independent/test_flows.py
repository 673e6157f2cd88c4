"""Capacities, stages and a demand in the long run, against enumeration and closed forms."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy import stats

import simwds
from simwds.exact.flows import capacities
from tests.exact.building import close, exp, has, solved, why_not

NEVER = {"law": "exponential", "rate": 0}
UNIT = {"life": exp(90), "repair": exp(10)}
SMOOTH = {"life": {"law": "weibull", "mean": 90, "shape": 2}, "repair": 10}
DAILY = {"values": [1, 2], "step": 12}


def chances_of(result):
    rows = result[result["measure"] == "capacity_probability"]
    return dict(zip(rows["of"], rows["value"], strict=True))


def passed(structure, of):
    """Straight from the definition, on a structure as it is written."""
    if isinstance(structure, str):
        return of[structure]
    if "cuts" in structure:
        return min(sum(of[name] for name in cut) for cut in structure["cuts"])
    if "series" in structure:
        return min(passed(member, of) for member in structure["series"])
    members = [passed(member, of) for member in structure["of"]]
    return sum(members) if sum(each > 0 for each in members) >= structure["at_least"] else 0


def random_structure(rng, limited, unlimited):
    """No limited component is in two members of a sum."""
    if len(limited) == 1:
        return {"series": [limited[0], str(rng.choice(unlimited))]} if rng.random() < 0.4 else limited[0]
    form = rng.choice(["series", "sum", "sum", "cuts"])
    if form == "cuts":
        return {"cuts": [rng.choice(limited, 2, replace=False).tolist() for _ in range(3)]}
    parts = np.array_split(rng.permutation(limited), rng.integers(2, len(limited) + 1))
    members = [random_structure(rng, part.tolist(), unlimited) for part in parts]
    if form == "series":
        return {"series": [*members, str(rng.choice(limited)), {"at_least": 1, "of": unlimited}]}
    return {"at_least": int(rng.integers(1, len(members) + 1)), "of": members}


def random_plant(seed, law):
    """The keys of a scenario, and each component's cycle as (capacity, mean time)."""
    rng = np.random.default_rng(seed)
    cycles = {name: [(math.inf, int(rng.integers(20, 90)))] for name in "uv"}
    for name in "abcd":
        count = rng.choice([1, 1, 2, 3]) if name < "c" else 1
        cycles[name] = [(int(rng.integers(name > "a", 6)), int(rng.integers(20, 90))) for _ in range(count)]
    components = {}
    for name, cycle in cycles.items():
        stages = [
            {"lasts": law(mean)} | ({} if own == math.inf else {"capacity": own}) for own, mean in cycle
        ]
        cycle.append((0, int(rng.integers(3, 15))))
        components[name] = {"stages": stages, "repair": law(cycle[-1][1])}
    structures = [random_structure(rng, list("abcd"), list("uv")) for _ in range(2)]
    states = {
        "x": {"next": {"y": {"after": law(30)}}},
        "y": {"structure": structures[1], "demand": 1.5, "next": {"z": {"after": law(20)}}},
        "z": {"down": bool(seed % 2), "demand": 0.5, "next": {"x": {"after": law(5)}}},
    }
    demand = {"values": [*rng.integers(0, 5, 4).tolist(), 2], "step": 3}
    keys = {"components": components, "structure": structures[0], "demand": demand}
    return keys | {"operation": {"states": states}}, cycles


def enumerated(keys, cycles):
    states = [
        (state.get("structure", keys["structure"]), state.get("demand", 1), state.get("down", False))
        for state in keys["operation"]["states"].values()
    ]
    stays, values = (30, 20, 5), keys["demand"]["values"]

    def capacity(state, stages):
        of = {name: cycle[stages[name] % len(cycle)][0] for name, cycle in cycles.items()}
        return 0 if states[state][2] else passed(states[state][0], of)

    def is_up(state, passing, step):
        return not states[state][2] and passing >= values[step % len(values)] * states[state][1]

    chances, totals = defaultdict(float), defaultdict(float)
    for state, *places in product(range(3), *(range(len(cycle)) for cycle in cycles.values())):
        stages = dict(zip(cycles, places, strict=True))
        means = {name: cycles[name][place][1] for name, place in stages.items()}
        chance = stays[state] / 55 * math.prod(means[n] / sum(m for _, m in cycles[n]) for n in cycles)
        chances[now := capacity(state, stages)] += chance
        changes = [(1 / means[n], state, capacity(state, stages | {n: stages[n] + 1})) for n in cycles]
        changes.append((1 / stays[state], (state + 1) % 3, capacity((state + 1) % 3, stages)))
        for step, value in enumerate(values):
            weight, asked = chance / len(values), value * states[state][1]
            totals["asked"] += weight * asked
            totals["unserved"] += weight * max(asked - now, 0)
            if is_up(state, now, step):
                totals["up"] += weight
                totals["failures"] += weight * sum(r for r, *after in changes if not is_up(*after, step))
                totals["failures"] += weight / 3 * (not is_up(state, now, step + 1))
    return chances, totals


def gamma(mean):
    return {"law": "gamma", "mean": mean, "cv": 0.5}


def check_against_enumeration(result, keys, cycles, method):
    chances, totals = enumerated(keys, cycles)
    assert chances_of(result) == close({str(capacity): chance for capacity, chance in chances.items()})
    expected = {
        "limit_availability": totals["up"],
        "limit_unserved_share": totals["unserved"] / totals["asked"],
        "limit_mean_capacity": sum(capacity * chance for capacity, chance in chances.items()),
        "failure_frequency": totals["failures"],
        "mean_down_time": (1 - totals["up"]) / totals["failures"],
    }
    assert {measure: result.value_of(measure, method=method) for measure in expected} == close(expected)


@pytest.mark.parametrize("seed", range(16))
def test_random_plants_against_enumeration(seed):
    keys, cycles = random_plant(seed, gamma)
    check_against_enumeration(simwds.solve(keys), keys, cycles, "renewal")


@pytest.mark.parametrize("seed", range(2))
def test_the_chain_gives_the_same(seed):
    keys, cycles = random_plant(seed, exp)
    keys["spares"] = {"seal": {"stock": 0, "lead_time": exp(1e-9)}}  # It stops `renewal`, and delays nothing.
    keys["components"]["u"]["needs"] = "seal"
    check_against_enumeration(simwds.solve(keys), keys, cycles, "markov_chain")


def test_sums_are_merged_and_written_in_their_shortest_form():
    components = {name: UNIT | {"capacity": c} for name, c in zip("abc", (0.1, 0.2, 0.3), strict=True)}
    chances = chances_of(solved(components, {"parallel": list("abc")}))
    assert list(chances) == ["0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6"]
    assert chances["0.3"] == close(0.9 * 0.9 * 0.1 + 0.1 * 0.1 * 0.9)


def test_a_sum_meets_a_demand_that_it_equals_but_for_rounding():
    components = {"a": UNIT | {"capacity": 0.1}, "b": UNIT | {"capacity": 0.7}}
    assert solved(components, {"parallel": ["a", "b"]}, demand=0.8).value_of("limit_availability") == close(
        0.81
    )


def test_a_capacity_may_be_unlimited():
    result = solved({"a": UNIT | {"capacity": 5}, "b": UNIT}, {"parallel": ["a", "b"]}, demand=8)
    assert chances_of(result) == close({"0": 0.01, "5": 0.09, "unlimited": 0.9})
    assert result.value_of("limit_unserved_share") == close(0.01 + 0.09 * 3 / 8)
    assert "no limit" in why_not(result, "limit_mean_capacity")


def test_small_chances_keep_their_digits():
    names = [f"u{i}" for i in range(12)]
    unit = {"life": gamma(1e6 - 1), "repair": 1, "capacity": 1}
    result = solved(dict.fromkeys(names, unit), {"parallel": names}, demand=3)
    lost = stats.binom(12, 1e-6)
    assert result.value_of("limit_unavailability") == close(lost.sf(9))
    assert result.value_of("limit_unserved_share") == close(sum(lost.pmf(9 + k) * k for k in (1, 2, 3)) / 3)
    assert result.value_of("failure_frequency") == close(lost.pmf(9) * 3 / (1e6 - 1))
    assert chances_of(result)["0"] == close(1e-72)


@pytest.mark.parametrize("capacity", [{}, {"capacity": 7}])
def test_blocks_shared_a_hundred_deep(capacity):
    """Each level needs the one below, and either of its own two components."""
    components, blocks = {"first": SMOOTH | capacity}, {"b0": "first"}
    for level in range(1, 101):
        own = [f"left{level}", f"right{level}"]
        components |= dict.fromkeys(own, SMOOTH)
        if capacity:
            blocks[f"b{level}"] = {"series": [f"b{level - 1}", {"parallel": own}, f"b{level - 1}"]}
        else:
            blocks[f"b{level}"] = {"paths": [[f"b{level - 1}", name] for name in own]}
    components["last"] = SMOOTH | {"capacity": 5}
    result = solved(components, {"series": ["b100", "last"]}, blocks=blocks, demand=4)
    assert chances_of(result)["5"] == close(0.81 * 0.99**100)


def test_thousands_of_capacities_in_series_against_a_year_of_hours():
    """Units of 1, 2, 4, ... that work half the time make each bank's capacity uniform."""
    half = {"life": gamma(10), "repair": 10}
    banks = [{f"{bank}{i}": half | {"capacity": 2**i} for i in range(13)} for bank in "ab"]
    values = np.random.default_rng(0).integers(1, 8192, 8736)
    structure = {"series": [{"parallel": list(bank)} for bank in banks]}
    result = solved(banks[0] | banks[1], structure, demand={"values": values.tolist(), "step": 1})
    assert len(chances_of(result)) == 8192
    assert result.value_of("limit_availability") == close(np.mean((1 - values / 8192) ** 2))


def test_it_gives_up_past_its_limits(monkeypatch):
    components = {f"u{i}": SMOOTH | {"capacity": 2**i} for i in range(40)}
    result = solved(components, {"parallel": list(components)}, demand=1000)
    assert "over 100,000 distinct capacities" in why_not(result, "capacity_probability")
    assert not has(result, "limit_availability")
    monkeypatch.setattr(capacities, "MOST_WORK", 1000)
    assert "steps" in why_not(solved(components, {"parallel": list(components)}), "capacity_probability")


def test_capacities_with_no_demand_leave_the_other_rows_as_they_are():
    plain, limited = (
        solved(dict.fromkeys("ab", UNIT | keys), {"parallel": ["a", "b"]}, times=[5], horizon=50)
        for keys in ({}, {"capacity": 3})
    )
    others = limited[~limited["measure"].str.contains("capacity")]
    assert others["value"].tolist() == plain["value"].tolist()


def test_stages_with_no_demand_are_one_life():
    component = {"stages": [{"lasts": gamma(60)}, {"lasts": 30}], "repair": 10}
    result = solved({"a": component}, "a")
    assert result.value_of("limit_availability") == close(0.9)
    assert result.value_of("failure_frequency") == close(0.01)
    assert "stages" in why_not(result, "mean_lifetime")


@pytest.mark.parametrize(("last", "repair", "capacity"), [(30, {}, "0"), (NEVER, {"repair": 5}, "2")])
def test_a_component_may_end_for_good_in_a_stage_or_failed(last, repair, capacity):
    stages = [{"capacity": 4, "lasts": 60}, {"capacity": 2, "lasts": last}]
    components = {"a": {"stages": stages} | repair, "b": SMOOTH}
    assert chances_of(solved(components, {"series": ["a", "b"]}))[capacity] == close(0.9 if repair else 1)


def test_components_given_by_a_probability():
    components = {"a": {"p": 0.8, "capacity": 3}, "b": {"p": 0.5, "capacity": 2}}
    result = solved(components, {"parallel": ["a", "b"]}, demand=3)
    assert chances_of(result) == close({"0": 0.1, "2": 0.1, "3": 0.4, "5": 0.4})
    assert result.value_of("limit_availability") == close(0.8)


def day_and_night(**keys):
    states = {
        "day": {"demand": 2, "next": {"night": {"after": 12}}},
        "night": {"next": {"day": {"after": 12}}},
    }
    return {"states": states, **keys}


def test_fixed_cycles_that_may_stay_in_step_with_the_demand_are_refused():
    components = {"a": SMOOTH | {"capacity": 3}}
    shifts = solved(components, "a", demand=DAILY, operation=day_and_night(start="day"))
    fixed = solved({"a": {"life": 12, "repair": 12, "capacity": 3}}, "a", demand=DAILY)
    for result, measure in product((shifts, fixed), ("limit_availability", "limit_unserved_share")):
        assert "in step with the demand" in why_not(result, measure)
        assert has(result, "capacity_probability") and not has(result, "failure_frequency")


def test_a_random_phase_or_a_constant_demand_is_out_of_step():
    components = {"a": SMOOTH | {"capacity": 3}}
    stationary = solved(components, "a", demand=DAILY, operation=day_and_night())
    assert stationary.value_of("limit_availability") == close(0.9 * 3 / 4)
    constant = solved(components, "a", demand=2, operation=day_and_night(start="day"))
    assert constant.value_of("limit_availability") == close(0.9 / 2)


def test_wear_by_state_and_queues_are_refused():
    staged = {"stages": [{"capacity": 3, "lasts": gamma(50)}], "repair": 0, "wear": {"day": 2}}
    assert "wear of a" in why_not(
        solved({"a": staged}, "a", operation=day_and_night(), demand=1), "limit_availability"
    )
    pair = dict.fromkeys("ab", SMOOTH | {"capacity": 1})
    assert "queue" in why_not(solved(pair, {"parallel": ["a", "b"]}, crews=1), "capacity_probability")


def test_no_other_formula_ignores_a_demand():
    pair = {name: {"life": gamma(90), "capacity": 1} for name in "ab"}
    simulation = {"times": [10], "quantiles": [0.5]}
    result = solved(pair, {"parallel": ["a", "b"]}, demand=2, operation=day_and_night(), **simulation)
    assert set(result["method"]) == {"semi_markov"} and "paths" not in result.attrs


@pytest.mark.parametrize(
    ("key", "component", "keys"), [("storage", {}, {"storage": 5}), ("inspection", {"inspection": 5}, {})]
)
def test_storage_and_inspection_are_left_to_a_run(key, component, keys):
    result = solved({"a": UNIT | {"capacity": 2} | component}, "a", demand=1, **keys)
    assert result.empty and key in why_not(result, "limit_availability")
    assert f"No formula allows for `{key}`. Use `simwds run`." in result.notes


def test_under_doubt_the_chances_are_means_unless_the_capacities_differ():
    keys = {"parameters": {"x": {"law": "uniform", "low": 1, "high": 3}}, "demand": 4}
    by_life = solved({"a": {"life": exp("$x * 1 h"), "repair": 1, "capacity": 2}}, "a", **keys)
    assert chances_of(by_life)["0"] == close(math.log(2) / 2, 1e-3)
    by_capacity = solved({"a": UNIT | {"capacity": "$x"}}, "a", **keys)
    assert by_capacity.value_of("limit_unserved_share") == close(1 - 0.9 * 2 / 4, 1e-3)
    assert not chances_of(by_capacity) and any("same capacities" in note for note in by_capacity.notes)

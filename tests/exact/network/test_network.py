import json
import math

import numpy as np
import pytest

from simwds import Scenario, load, solve
from simwds.exact.network import shortfall
from simwds.exact.solve import reliability_curves
from tests.exact.building import alike, close, exp, has, solved, why_not

CASES = ["grid-10", "guzynin", "guzynin-both-ways", "repaired-failure", "repaired-repair", "village"]
REPAIRED = {"breaks": "0.01/km/h", "repair": "1 h"}


def network(ends, rule, lengths=None, scenario=None, **keys):
    lengths = [1000] * len(ends) if lengths is None else lengths
    pipes = {
        str(i): {"from": a, "to": b, "length": f"{metres} m"}
        for i, ((a, b), metres) in enumerate(zip(ends, lengths, strict=True))
    }
    keys = {"pipes": pipes, "sources": ["s"], "demand": {"t": 1}, "failures": [rule]} | keys
    return Scenario(network=keys, **scenario or {})


def known(path):
    return map(json.loads, path.with_suffix(".jsonl").read_text().splitlines())


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name == "grid-10" else name for name in CASES]
)
def test_known_answers(shared, name):
    result = solve(load(path := shared / "cases" / "network" / f"{name}.yaml"))
    for row in known(path):
        if row["command"] == "solve":
            keys = {key: row[key] for key in ("at", "method") if key in row}
            assert result.value_of(row["measure"], row.get("of"), **keys) == close(row["value"], 1e-9)


def test_the_ring_of_guzynin(shared):
    scenario = load(shared / "cases" / "network" / "guzynin.yaml")
    result = solve(scenario)
    assert result.attrs["polynomial"] == [0, 0, 0, 0, 5, 0, -5, -2, 2, 2, -1]
    assert ["1", "7", "10"] in result.attrs["cuts"]
    assert result.value_of("crossover", method="path_bound") == pytest.approx(0.66628, abs=5e-6)
    assert result.value_of("crossover", method="cut_bound") == pytest.approx(0.82246, abs=5e-6)
    [curve] = reliability_curves(scenario, np.array([0, scenario.unit]))
    assert (curve.kind, list(curve.values)) == ("exact", close([1, 0.98495179958]))


def test_pressure_gives_bounds_and_nothing_exact(shared):
    result = solve(load(path := shared / "cases" / "pressure" / "two-loops.yaml"))
    assert "pressure" in why_not(result, "limit_availability")
    left_out, checked = result.value_of("left_out_probability"), 0
    for row in known(path):
        if row["measure"] in ("availability", "node_availability"):
            low = result.value_of(f"limit_{row['measure']}", row.get("of"), kind="lower_bound")
            assert low - 1e-9 <= row["value"] <= low + left_out + 1e-9
            checked += 1
    assert checked and has(result, "limit_probability") and has(result, "time_share")


def test_lifetime_of_twin_mains_keeps_its_digits():
    result = solve(
        network(["st", "st"], {"breaks": "1/km/h"}, scenario={"simulation": {"times": [1e-12, 100]}})
    )
    assert result.value_of("mean_lifetime") == close(1.5)
    assert result.value_of("sd_lifetime") == close(1.25**0.5)
    assert result.value_of("unreliability", at=1e-12) == close(1e-24)
    assert result.value_of("node_reliability", "t", at=100) == close(2 * math.exp(-100))
    assert result.value_of("reliability", at=100, method="disjoint_paths") == close(2 * math.exp(-100))


def test_a_repair_matters_to_the_lifetime_only_in_a_ring():
    assert solve(network(["sa", "at"], REPAIRED)).value_of("mean_lifetime") == close(50)
    assert "can be repaired" in why_not(solve(network(["st", "st"], REPAIRED)), "mean_lifetime")


def test_short_crews_are_refused():
    result = solve(network(["sa", "at"], REPAIRED, scenario={"crews": 1}))
    assert "queue" in why_not(result, "limit_availability")
    assert "limit_availability" not in set(result["measure"])


def test_like_pipes_with_fixed_times_may_stay_in_step():
    rule = {"life": "9 h", "repair": "1 h", "after_repair": "new"}
    assert "in step" in why_not(solve(network(["st", "st"], rule)), "limit_availability")


def test_a_main_between_two_sources_is_a_ring():
    ends, lengths = ["sa", "ar", "ab", "bc", "cb", "ct"], [100, 200, 400, 800, 1600, 3200]
    result = solve(network(ends, REPAIRED, lengths, sources=["s", "r"]))
    assert (result.value_of("ring_length"), result.value_of("branch_length")) == close((2.7, 3.6))
    assert (result.row("ring_length")["unit"], result.value_of("segments")) == ("km", 12)


def village(pipes, lengths):
    rng = np.random.default_rng(1)
    ends = [("s", "0"), *((str(rng.integers(i)), str(i)) for i in range(1, pipes)), ("3", "9"), ("5", "12")]
    rule = {"readiness_per_km": 0.998, "repair": exp(12)}
    keys = {"demand": "length", "valves": {"every": "300 m"}, "down_when": {"unserved_over": "10%"}}
    return network(ends, rule, lengths(rng, len(ends)), {"simulation": {"horizon": 1}}, **keys)


def test_a_village_of_some_hundred_sections_is_solved():
    result = solve(village(100, lambda rng, count: rng.integers(3, 12, count) * 100))
    low = result.value_of("limit_availability", method="partial_review")
    assert low < result.value_of("limit_availability") < low + result.value_of("left_out_probability")


def test_rounded_demand_brackets_the_exact_value(monkeypatch):
    scenario = village(14, lambda rng, count: rng.uniform(100, 1500, count))
    exact = solve(scenario).value_of("limit_availability")
    monkeypatch.setattr(shortfall, "MOST_TOTALS", 2000)
    result = solve(scenario)
    low, high = (
        result.value_of("limit_availability", method="rounded_demand", kind=kind)
        for kind in ("lower_bound", "upper_bound")
    )
    assert low <= exact <= high and "too many values" in why_not(result, "limit_availability")


def test_an_ordinary_structure_has_paths_cuts_and_bounds():
    result = solved(*alike(3, 2, life=exp(9), repair=exp(1)))
    assert result.attrs["paths"] == result.attrs["cuts"] == [["u0", "u1"], ["u0", "u2"], ["u1", "u2"]]
    assert (result.attrs["polynomial"], result.value_of("crossover")) == ([0, 0, 3, -2], close(0.5))
    bounds = [
        result.value_of("limit_availability", method=m) for m in ("path_bound", "cut_bound", "disjoint_paths")
    ]
    assert bounds == close([1 - 0.19**3, 0.99**3, 0.81])


def test_a_series_has_no_crossover_and_many_sets_are_refused():
    assert not has(solved(*alike(3, 3, life=exp(9))), "crossover")
    result = solved(*alike(30, 15, life=exp(9)))
    assert "10,000" in why_not(result, "minimal_paths") and has(result, "crossover")

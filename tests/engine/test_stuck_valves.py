"""Valves that fail to close. All the networks are invented."""

from itertools import product

import numpy as np
import pytest

import simwds
from simwds.engine import events
from simwds.engine.planning import service
from simwds.engine.planning.shutdowns import segments_shut, shut_had_it_closed
from simwds.studies.running.options import RunOptions
from tests.engine.test_agreement import assert_engines_agree
from tests.engine.test_networks import TWIN

RING = {"0": "sa", "1": "ab", "2": "bc", "3": "cd", "4": "da", "5": "ce"}
DEMAND = {"a": 9, "b": 3, "c": 2, "d": 5, "e": 1}
VALVES = {("1", "a"): 0.3, ("2", "b"): 0.5, ("3", "c"): 0.4, ("4", "a"): 0.2, ("5", "c"): 0.6}
OFTEN = {"life": {"law": "exponential", "mean": 20}, "repair": {"law": "exponential", "mean": 10}}


def ring(rule=OFTEN, failing=("2", "5"), valves=VALVES, network=None, **keys):
    network = {
        "pipes": {name: {"from": a, "to": b, "length": "1 km"} for name, (a, b) in RING.items()},
        "sources": ["s"],
        "demand": DEMAND,
        "valves": [{"link": link, "node": node, "stuck": stuck} for (link, node), stuck in valves.items()],
        "failures": [rule | {"where": {"id": list(failing)}}, {"breaks": "0/km/year"}],
    } | (network or {})
    return simwds.load({"network": network, "simulation": {"warmup": 100, "horizon": 1100}} | keys)


def joined_to(start, is_open):
    """The links and nodes that `start` reaches through the joints that are open."""
    found = {start}
    for _ in range(2 * len(RING)):
        for joint in ((link, node) for link, ends in RING.items() for node in ends):
            if is_open(joint) and found & set(joint):
                found |= set(joint)
    return found


def long_run_loss(valves, failing=("2", "5"), down=1 / 3):
    """By enumeration: which pipes are down, and which valves have stuck for each."""
    outcomes = []
    for pipe in failing:
        own = {frozenset(): 1 - down}
        for stuck in product([False, True], repeat=len(valves)):
            sticks = dict(zip(valves, stuck, strict=True))
            shut = frozenset(joined_to(pipe, lambda joint, sticks=sticks: sticks.get(joint, True)))
            chance = np.prod([p if sticks[valve] else 1 - p for valve, p in valves.items()])
            own[shut] = own.get(shut, 0.0) + down * chance
        outcomes.append(own.items())
    loss = 0.0
    for together in product(*outcomes):
        shut = set().union(*(each for each, _ in together))
        wet = joined_to("s", lambda joint, shut=shut: not shut & set(joint))
        loss += np.prod([p for _, p in together]) * sum(DEMAND[node] for node in DEMAND if node not in wet)
    return loss / sum(DEMAND.values())


def is_near(row, expected):
    return abs(row["value"] - expected) <= 4 * row["stderr"] and row["stderr"] < 0.03 * expected


def test_losses_and_blame_are_those_of_an_enumeration_where_shutdowns_overlap():
    result, whole = simwds.rank(ring(), replications=3000), long_run_loss(VALVES)
    assert is_near(result.row("unserved_share"), whole)
    for pipe, other in ("25", "52"):
        assert is_near(result.row("loss_avoided", pipe), whole - long_run_loss(VALVES, [other]))
    for link, node in VALVES:
        saved = whole - long_run_loss(VALVES | {(link, node): 0.0})
        assert is_near(result.row("stuck_loss_avoided", f"{link} at {node}"), saved)


def test_a_valve_is_blamed_for_just_what_goes_in_the_same_histories_when_it_always_closes():
    blamed = simwds.rank(ring(crews=1), replications=100)
    exercised = ring(crews=1, network={"extra_valves": [{"link": "2", "node": "b", "stuck": 0}]})
    left = simwds.simulate(exercised, replications=100).value_of("unserved_share")
    saved = blamed.value_of("unserved_share") - left
    assert saved > 0
    assert blamed.value_of("stuck_loss_avoided", "2 at b") == pytest.approx(saved, rel=1e-9)


@pytest.mark.parametrize(
    "rule",
    [OFTEN, OFTEN | {"shut": "repair", "wait": 3}, OFTEN | {"overhaul": {"at_age": 15, "takes": 4}}],
    ids=["plain", "shut late", "overhauls"],
)
@pytest.mark.parametrize("valves", [{}, {"valves": {"every": "400 m"}, "stuck_valves": "40%"}])
def test_the_engines_agree(rule, valves):
    assert_engines_agree(ring(rule, tuple(RING), network=valves, crews=2, simulation={"horizon": 150}))


@pytest.fixture
def twin(tmp_path):
    """Three mains side by side, and a pipe beyond them."""
    (tmp_path / "twin.inp").write_text(TWIN)
    network = {
        "file": tmp_path / "twin.inp",
        "service": "pressure",
        "required_pressure": "26 m",
        "stuck_valves": "30%",
        "failures": [OFTEN],
    }
    return {"network": network, "simulation": {"horizon": 200}}


@pytest.mark.slow
@pytest.mark.parametrize("most_exact_work", [0, service.MOST_EXACT_WORK])
def test_the_engines_agree_under_pressure(twin, monkeypatch, most_exact_work):
    monkeypatch.setattr(service, "MOST_EXACT_WORK", most_exact_work)
    scenario = simwds.load(twin)
    assert_engines_agree(scenario, range(3))
    kernel, processes = (simwds.rank(scenario, replications=30, engine=name) for name in ("numba", "simpy"))
    assert any("scored" in note for note in kernel.notes) == (most_exact_work == 0)
    kernel, processes = (each.sort_values(["measure", "of"])["value"] for each in (kernel, processes))
    np.testing.assert_allclose(kernel, processes, rtol=1e-9, atol=1e-12)


def test_under_pressure_a_stuck_valve_costs_what_its_absence_would_for_that_share_of_shutdowns(twin):
    twin["network"] |= {
        "failures": [OFTEN | {"where": {"id": [2]}}, {"breaks": "0/km/year"}],
        "stuck_valves": 0,
    }
    twin["simulation"] = {"warmup": 100, "horizon": 1100, "replications": 1000}
    others = [{"link": link, "node": node} for link, node in ("2r", "1a", "3a", "4a")]

    def lost(*more):
        twin["network"]["valves"] = [*others, *more]
        return simwds.simulate(simwds.load(twin)).row("unserved_share")

    closing, absent = lost({"link": 2, "node": "a"})["value"], lost()["value"]
    assert 0 < closing < absent
    assert is_near(lost({"link": 2, "node": "a", "stuck": 0.3}), 0.7 * closing + 0.3 * absent)


def test_nothing_sticks_when_a_link_trips():
    tripping = ring(OFTEN | {"shut": "link"}, failing=["5"], valves=dict.fromkeys(VALVES, 1))
    assert is_near(simwds.simulate(tripping, replications=1000).row("unserved_share"), 1 / 20 / 3)


def test_the_losses_can_be_worked_out_again_from_the_log():
    scenario = ring(failing=["5"], simulation={"horizon": 2000})
    kernel = RunOptions(blaming=True).engine_for(scenario)
    plan, (log, row, _) = kernel.plan, kernel.history(3, 10_000)
    graph, pipe = plan.service.graph, plan.fleet.names.index("5")

    def lost(shut):
        return graph.weight[~graph.reached(shut)[graph.consumer_vertex]].sum() / graph.weight.sum()

    starts = [event.time for event in log if event.kind == events.FAILURE]
    ends = [*(event.time for event in log if event.kind == events.REPAIR_ENDS), 2000 * 3600.0]
    by_pipe, by_valve = 0.0, np.zeros(len(VALVES))
    for number, (start, end) in enumerate(zip(starts, ends, strict=False)):
        share = lost(segments_shut(plan, 3, pipe, number))
        by_pipe += (end - start) * share
        for valve, shut in shut_had_it_closed(plan, 3, pipe, number).items():
            by_valve[valve] += (end - start) * (share - lost(shut))
    assert by_valve.all()
    assert row[plan.columns.avoided[pipe]] == pytest.approx(by_pipe)
    assert row[plan.columns.stuck_avoided] == pytest.approx(by_valve)


def test_valves_that_never_stick_change_no_bit():
    never = simwds.simulate(
        ring(valves=dict.fromkeys(VALVES, 0), network={"stuck_valves": 1}), replications=50
    )
    plain = simwds.simulate(ring(valves=dict.fromkeys(VALVES)), replications=50)
    assert never["value"].tolist() == plain["value"].tolist()


def test_a_steady_run_sees_outages_that_only_a_stuck_valve_causes():
    valves = {("2", "b"): 0.3, ("2", "c"): 0.0}
    result = simwds.simulate(ring(failing=["2"], valves=valves, simulation={"method": "steady"}))
    assert is_near(result.row("limit_unavailability"), 0.3 / 3)


def test_a_run_goes_on_from_a_saved_state_with_the_same_valves_stuck():
    kernel = RunOptions().engine_for(ring(failing=tuple(RING), simulation={"method": "steady"}))
    first, second = kernel.begin(0), kernel.begin(0)
    first.run_leg(500)
    second.restore(first.state())
    for replication in (first, second):
        replication.run_leg(500)
    assert first.time == second.time > 0
    assert first.row.tolist() == second.row.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("is_inline", [False, True])
def test_the_chance_may_be_in_doubt(is_inline):
    """The loss is linear in the one chance, which is uniform."""
    valves = {("2", "b"): "$p" if is_inline else None, ("2", "c"): 0}
    scenario = ring(
        failing=["2"],
        valves=valves,
        network={} if is_inline else {"stuck_valves": "$p"},
        parameters={"p": {"law": "uniform", "low": 0.1, "high": 0.5}},
    )
    result = simwds.rank(scenario, replications=4096)
    for row in (result.row("unserved_share"), result.row("stuck_loss_avoided", "2 at b")):
        assert is_near(row, 0.3 / 3)
        assert [row["plausible_low"], row["plausible_high"]] == pytest.approx([0.11 / 3, 0.49 / 3], rel=0.15)
    assert result.row("stuck_loss_avoided", "2 at b")["chance_first"] == 1
    assert result.row("stuck_loss_avoided", "2 at c")["value"] == 0


def test_a_valve_never_seen_to_stick_may_still_matter_unless_it_cannot_stick():
    result = simwds.rank(ring(valves={("2", "b"): 1e-9, ("2", "c"): 0}), replications=20)
    assert result.row("stuck_loss_avoided", "2 at b")["high"] > 0
    assert result.row("stuck_loss_avoided", "2 at c")["high"] == 0
    assert result.attrs["findings"][-1] == "No stuck valve was seen to lose water."


def test_a_valve_is_ranked_that_sticks_in_some_draws_but_not_in_the_central_one(tmp_path):
    (table := tmp_path / "draws.csv").write_text("p\n0\n0\n0\n0.8\n")
    valves = {("2", "b"): None, ("2", "c"): 0}
    scenario = ring(failing=["2"], valves=valves, network={"stuck_valves": "$p"}, parameter_draws=str(table))
    assert is_near(simwds.rank(scenario, replications=2000).row("stuck_loss_avoided", "2 at b"), 0.2 / 3)


def test_rank_names_the_valves_to_exercise_and_says_why_it_places_no_new_one():
    whole = long_run_loss(VALVES)
    worst = max(VALVES, key=lambda valve: whole - long_run_loss(VALVES | {valve: 0.0}))
    result = simwds.rank(ring(), replications=1000)
    assert result.attrs["findings"][-1].startswith(f"First exercise the valves {' at '.join(worst)}, ")
    assert "valve_loss_avoided" not in set(result["measure"])
    assert any("no valve_loss_avoided" in note for note in result.attrs["notes"])


def test_the_formulas_refuse_by_name_a_chance_that_only_a_table_gives(tmp_path):
    (table := tmp_path / "valves.csv").write_text("link,node,stuck\n2,b,0.3\n2,c,\n")
    result = simwds.solve(ring(network={"valves": str(table)}))
    assert set(result["method"]) == {"topology"}
    assert any("valves may fail to close" in note for note in result.attrs["notes"])

"""Importance sampling of standby, shared loads, partial repair and a demand."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import poisson

import simwds

NAMES = "ABCD"
HORIZON, TIMES = 2000, [500, 2000]
MEASURES = [("unavailability", None), *(("unreliability", time) for time in TIMES)]


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def weibull(scale, shape=2.5):
    return {"law": "weibull", "shape": shape, "scale": scale}


class State(NamedTuple):
    running: frozenset[int]
    queue: tuple[int, ...]  # the failed pumps, in the order of their repairs
    is_peak: bool


@dataclass(frozen=True)
class Station:
    """Pumps with exponential laws and one crew, as a scenario and as a Markov chain of its own."""

    lives: tuple[float, ...]
    running: int = 1
    idle_wear: float = 0.0
    fails_to_start: float = 0.0
    load_sharing: tuple[float, ...] = ()  # With this all pumps run, and one is enough.
    peak: tuple[float, float] | None = None  # the mean times between peaks and in one, when all pumps run
    capacities: tuple[float, ...] = ()
    demand: float | None = None
    repair: float = 10.0

    def scenario(self, **simulation):
        names = list(NAMES[: len(self.lives)])
        pump = {"repair": exponential(self.repair)}
        if self.load_sharing:
            keys = {"structure": {"parallel": names, "load_sharing": self.load_sharing}}
        else:
            keys = {"structure": {"standby": names, "running": self.running}}
            pump |= {"idle_wear": self.idle_wear, "fails_to_start": self.fails_to_start}
        pumps = {
            name: pump | {"life": exponential(life)} for name, life in zip(names, self.lives, strict=True)
        }
        for name, capacity in zip(names, self.capacities, strict=False):
            pumps[name]["capacity"] = capacity
        if self.demand:
            keys["demand"] = self.demand
        if self.peak:
            base, peak = map(exponential, self.peak)
            all_run = {"at_least": self.running + 1, "of": names}
            states = {
                "base": {"next": {"peak": {"after": base}}},
                "peak": {"next": {"base": {"after": peak}}, "structure": all_run},
            }
            keys["operation"] = {"start": "base", "states": states}
        simulation = {"method": "rare", "horizon": HORIZON, "times": TIMES} | simulation
        return simwds.Scenario(components=pumps, crews=1, simulation=simulation, **keys)

    @property
    def pumps(self):
        return frozenset(range(len(self.lives)))

    def in_use(self, state):
        return self.pumps if state.is_peak or self.load_sharing else state.running

    def is_down(self, state):
        if self.demand:
            return sum(self.capacities[pump] for pump in state.running - set(state.queue)) < self.demand
        return len(self.pumps) - len(state.queue) < self.running + state.is_peak

    def settled(self, state, idle, failing=()):
        """The chances of the states after the calls on standby. Those that fail together queue by name."""
        out = {*state.queue, *failing}
        if not state.is_peak:
            relief = zip(sorted(state.running & out), sorted(self.pumps - state.running - out), strict=False)
            for pair in relief:
                state = state._replace(running=state.running ^ set(pair))
        called = sorted((idle & self.in_use(state)) - out)
        if not called:
            yield state._replace(queue=state.queue + tuple(sorted(failing))), 1.0
            return
        rest, chance = idle - {called[0]}, self.fails_to_start
        for failed, weight in [(failing, 1 - chance), ((*failing, called[0]), chance)]:
            yield from ((after, weight * p) for after, p in self.settled(state, rest, failed))

    def moves(self, state):
        idle = self.pumps - self.in_use(state)
        for pump in self.pumps - set(state.queue):
            load = self.load_sharing[len(state.queue)] if self.load_sharing else 1.0
            pace = self.idle_wear if pump in idle else load
            yield pace / self.lives[pump], self.settled(state, idle, (pump,))
        if state.queue:
            yield (
                1 / self.repair,
                self.settled(state._replace(queue=state.queue[1:]), idle - {state.queue[0]}),
            )
        if self.peak:
            yield 1 / self.peak[state.is_peak], self.settled(state._replace(is_peak=not state.is_peak), idle)

    def exact(self):
        """Those of `MEASURES`, by uniformisation, which adds up only positive terms."""
        states, flows = [State(frozenset(range(self.running)), (), False)], defaultdict(float)
        for source, state in enumerate(states):
            for rate, outcomes in self.moves(state):
                for after, chance in outcomes:
                    if after not in states:
                        states.append(after)
                    flows[source, states.index(after)] += rate * chance
        rates, is_down = np.zeros((len(states), len(states))), np.array(list(map(self.is_down, states)))
        rates[tuple(zip(*flows, strict=True))] = list(flows.values())
        fastest = rates.sum(axis=1).max()
        jumps = np.arange(int(2 * fastest * HORIZON) + 100)

        def down_after_jumps(rates):
            step, chances = rates / fastest + np.diag(1 - rates.sum(axis=1) / fastest), np.eye(len(states))[0]
            for _ in jumps:
                yield chances @ is_down
                chances = chances @ step

        down, failed = list(down_after_jumps(rates)), list(down_after_jumps(rates * ~is_down[:, None]))
        unavailability = poisson.sf(jumps, fastest * HORIZON) @ down / (fastest * HORIZON)
        return [unavailability, *(poisson.pmf(jumps, fastest * time) @ failed for time in TIMES)]


STATIONS = {
    "plain standby": Station((10_000,) * 3),
    "two running, unlike pumps": Station((4000, 9000, 2000, 30_000), running=2),
    "idle wear": Station((20_000, 5000, 20_000), idle_wear=0.3),
    "mostly failed starts": Station((3000, 1e9, 1e9), fails_to_start=5e-4),
    "all the keys": Station((5000, 8000, 3000, 9000), running=2, idle_wear=0.2, fails_to_start=0.01),
    "starts that often fail": Station((300, 500, 400), fails_to_start=0.6),
    "calls at each peak": Station((1e9,) * 3, fails_to_start=1e-4, peak=(100, 20)),
    "many peaks in a repair": Station(
        (3000,) * 4, fails_to_start=0.01, idle_wear=0.1, peak=(12, 6), repair=60
    ),
    "shared load": Station((20_000,) * 3, load_sharing=(1, 1.8, 4, 4)),
    "capacities alone": Station((5000,) * 3, running=2, fails_to_start=0.001, capacities=(5, 3, 2)),
    "a demand": Station((5000,) * 4, running=2, fails_to_start=0.001, capacities=(6, 6, 6, 6), demand=10),
    "unlike pumps that are each enough": Station(
        (900,) * 3, fails_to_start=0.1, capacities=(6, 9, 5), demand=5
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STATIONS)
def test_against_a_markov_chain(name):
    station = STATIONS[name]
    result = simwds.simulate(station.scenario(replications=20_000 if station.peak else 300_000))
    for (measure, at), truth in zip(MEASURES, station.exact(), strict=True):
        row = result.row(measure, at=at)
        assert abs(row["value"] - truth) < 4 * row["stderr"] < 4 * 0.05 * truth


def test_the_chains_reach_one_in_a_billion():
    assert STATIONS["plain standby"].exact()[0] < 1e-9
    assert STATIONS["mostly failed starts"].exact()[0] < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["all the keys", "mostly failed starts", "calls at each peak"])
def test_intervals_cover_over_many_seeds(name):
    station, trials = STATIONS[name], 100
    scenario = station.scenario(replications=500 if station.peak else 4000)
    results = [simwds.simulate(scenario, seed=seed) for seed in range(trials)]
    for (measure, at), truth in zip(MEASURES, station.exact(), strict=True):
        rows = [result.row(measure, at=at) for result in results]
        covered = np.mean([row["low"] <= truth <= row["high"] for row in rows])
        assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)
        values = [row["value"] for row in rows]
        assert abs(np.mean(values) - truth) < 4 * np.std(values) / math.sqrt(trials) < 0.1 * truth


def shifts(**peak):
    """Repairs of whole hours often end just as the state changes."""
    base = {"next": {"peak": {"after": 16}}}
    return {"start": "base", "states": {"base": base, "peak": {"next": {"base": {"after": 8}}} | peak}}


PUMP = {"life": weibull(300), "repair": {"law": "lognormal", "mean": 20, "cv": 0.8}}
NEVER = {"law": "exponential", "rate": 0}
SPARE = PUMP | {"idle_wear": 0.3, "fails_to_start": 0.1}
AGEING = {
    "idle units keep their ages": {
        "components": {"A": PUMP | {"age": 150}, "B": PUMP | {"life": weibull(100), "age": 60}},
        "structure": {"standby": ["A", "B"]},
    },
    "a unit that fails only to start": {
        "components": {"A": PUMP, "B": SPARE | {"life": NEVER, "fails_to_start": 0.3}, "C": SPARE},
        "structure": {"standby": ["A", "B", "C"], "running": 2},
    },
    "repairs that leave some age": {
        "components": {
            "A": SPARE | {"after_repair": "old"},
            "B": SPARE | {"after_repair": {"age_factor": 0.6}, "age": 200, "wait": 5, "priority": 1},
            "C": SPARE | {"after_repair": {"age_factor": 0.3}, "elements": 3},
        },
        "structure": {"standby": ["A", "B", "C"], "running": 2},
        "crews": 1,
    },
    "partial repair alone": {
        "components": dict.fromkeys("AB", PUMP | {"life": weibull(200), "after_repair": {"age_factor": 0.5}}),
        "structure": {"parallel": ["A", "B"]},
    },
    "members that are structures": {
        "components": dict.fromkeys("ABCDE", SPARE | {"fails_to_start": 0.2}),
        "structure": {"standby": [{"series": ["A", "B"]}, {"series": ["C", {"standby": ["D", "E"]}]}]},
    },
    "whole hours and calls at each peak": {
        "components": dict.fromkeys("ABC", SPARE | {"repair": 8, "wear": {"peak": 2}}),
        "structure": {"standby": ["A", "B", "C"]},
        "operation": shifts(structure={"standby": ["C", "B", "A"], "running": 2}),
        "crews": 1,
    },
    "a shared load": {
        "components": dict.fromkeys("ABC", PUMP),
        "structure": {"at_least": 2, "of": ["A", "B", "C"], "load_sharing": [0.8, 2.5]},
        "operation": shifts(structure={"parallel": ["A", "B", "C"], "load_sharing": [1.5, 2, 4]}),
    },
    "a demand that is higher at the peak": {
        "components": dict.fromkeys("ABC", SPARE | {"capacity": 6}),
        "structure": {"standby": ["A", "B", "C"], "running": 2},
        "operation": shifts(demand=2.2),
        "demand": 5,
    },
}
WINDOW = {"warmup": 50, "horizon": 500, "times": [150]}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGEING)
def test_ageing_lives_against_plain_sampling_where_failures_are_common(name):
    rare, plain = (
        simwds.simulate(simwds.Scenario(**AGEING[name], simulation=WINDOW | own))
        for own in (
            {"method": "rare", "replications": 30_000},
            {"method": "plain", "replications": 300_000, "seed": 1},
        )
    )
    for measure, at in [("unavailability", None), ("unreliability", 150)]:
        one, other = rare.row(measure, at=at), plain.row(measure, at=at)
        error = math.hypot(one["stderr"], other["stderr"])
        assert abs(one["value"] - other["value"]) < 4 * error < 0.12 * other["value"]


@pytest.mark.parametrize("name", AGEING)
def test_both_engines_agree(name):
    scenario = simwds.Scenario(**AGEING[name], simulation=WINDOW | {"method": "rare", "replications": 20})
    kernel, processes = (simwds.simulate(scenario, engine=engine) for engine in ("numba", "simpy"))
    assert kernel.value_of("unavailability") > 0
    np.testing.assert_allclose(kernel["value"], processes["value"], rtol=1e-9)


def test_a_demand_that_is_never_met_counts_from_time_0():
    station = Station((900, 900), capacities=(4, 4), demand=5)
    result = simwds.simulate(station.scenario(replications=2000))
    row = result.row("unavailability")
    assert abs(row["value"] - 1) < 4 * row["stderr"] < 0.01
    assert result.value_of("unreliability", at=500) == 1


def test_the_unserved_volume_is_said_to_be_from_the_plain_histories():
    rare, plain = (
        simwds.simulate(
            STATIONS["unlike pumps that are each enough"].scenario(replications=200, method=method)
        )
        for method in ("rare", "plain")
    )
    assert plain.value_of("unserved_share") > 0
    assert rare.value_of("unserved_share") == pytest.approx(plain.value_of("unserved_share"))
    assert any("unserved volume and share are from the plain" in note for note in rare.notes)


@pytest.mark.parametrize(
    "structure",
    [
        {"standby": ["A", "B", "small"]},
        {"standby": ["A", "B", {"parallel": ["small", "tiny"]}]},
        {"parallel": [{"standby": ["A", "B", "small"]}, "tiny"]},
    ],
)
def test_a_weaker_standby_member_is_refused_under_a_demand(structure):
    """Once it takes over it runs for years, which is nearly all of the risk, and no branch would see that."""
    capacities = {"A": 6, "B": 6, "small": 4, "tiny": 2}
    pump = {"life": exponential(1e5), "repair": 1}
    components = {name: pump | {"capacity": capacity} for name, capacity in capacities.items()}
    keys = {"components": components, "structure": structure, "demand": 5}
    with pytest.raises(simwds.InputError, match="alike in capacity"):
        simwds.simulate(simwds.Scenario(**keys, simulation=WINDOW | {"method": "rare"}))


@pytest.mark.parametrize(
    ("chance", "life", "is_noted"), [(0.2, 1e4, True), (0, 1e4, False), (0.2, 100, False)]
)
def test_a_note_says_when_the_risk_may_hang_on_a_change_of_runners_that_is_seldom_seen(
    chance, life, is_noted
):
    pump = {"life": exponential(life), "repair": 1}
    keys = {
        "components": {"A": pump | {"fails_to_start": chance}, "B": pump},
        "structure": {"standby": ["A", "B"]},
    }
    result = simwds.simulate(
        simwds.Scenario(**keys, simulation=WINDOW | {"method": "rare"}), replications=100
    )
    assert any("differ in `fails_to_start`" in note for note in result.notes) == is_noted


def test_a_unit_that_fails_only_to_start_must_be_repaired_too():
    components = {"A": PUMP, "B": {"life": NEVER, "fails_to_start": 0.01}}
    keys = {"components": components, "structure": {"standby": ["A", "B"]}}
    with pytest.raises(simwds.InputError, match="must be repaired"):
        simwds.simulate(simwds.Scenario(**keys, simulation=WINDOW | {"method": "rare"}))


@pytest.mark.parametrize(("hidden", "is_suggested"), [({}, True), ({"inspection": 100}, False)])
def test_a_plain_run_suggests_it_only_for_a_station_that_it_takes(hidden, is_suggested):
    pump = {"life": exponential(1e5), "repair": 10, "fails_to_start": 0.001} | hidden
    keys = {"components": dict.fromkeys("ABC", pump), "structure": {"standby": ["A", "B", "C"]}}
    result = simwds.simulate(simwds.Scenario(**keys, simulation=WINDOW | {"replications": 100}))
    assert any("method: rare" in note for note in result.notes) == is_suggested

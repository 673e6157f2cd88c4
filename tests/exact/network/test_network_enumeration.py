"""The network formulas against every set of failed pipes, on small random networks."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from simwds import Scenario, solve
from simwds.exact.network import frontier
from simwds.model.errors import InputError
from simwds.topology.supply import supply_graph


def random_network(seed):
    rng = np.random.default_rng(seed)
    nodes = [f"n{i}" for i in range(rng.integers(3, 7))]
    ends = [(nodes[rng.integers(i)], nodes[i]) for i in range(1, len(nodes))]
    ends += [rng.choice(nodes, 2, replace=False).tolist() for _ in range(rng.integers(5))]
    pipes = {
        f"p{i}": {"from": a, "to": b, "length": f"{rng.integers(1, 9)} km"} for i, (a, b) in enumerate(ends)
    }
    valves = [{"link": name, "node": pipe[end]} for name, pipe in pipes.items() for end in ("from", "to")]
    share, consumers = rng.choice([0.6, 0.85, 1]), rng.choice(nodes[1:], rng.integers(1, 5)).tolist()
    network = {
        "pipes": pipes,
        "valves": [valve for valve in valves if rng.random() < share],
        "directed": bool(rng.random() < 0.4),
        "sources": nodes[:1] + nodes[-1:] * int(rng.random() < 0.3),
        "demand": "length" if rng.random() < 0.2 else {node: int(rng.integers(1, 5)) for node in consumers},
        "failures": [{"breaks": f"{rng.choice([1e-7, 0.01, 0.5])}/km/h", "repair": "1 h"}],
    }
    if rng.random() < 0.5:
        network["down_when"] = {"unserved_over": float(rng.choice([0.25, 0.5, 0.7]))}
    scenario = Scenario(network=network, simulation={"horizon": 1})
    if not network["directed"]:  # Pipes given inline are all one-way or none is.
        scenario.layout.sections.one_way[:] = rng.random(len(pipes)) < rng.choice([0, 0.4])
    return scenario


class Enumerated:
    def __init__(self, scenario):
        self.graph = graph = supply_graph(scenario.layout)
        fleet = scenario.fleet
        self.names, count = np.array(fleet.names), len(fleet.names)
        self.failed = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
        odds = fleet.elements * 3600 / fleet.kinds[0].life.mean
        self.q = odds / (1 + odds)
        self.chance = np.where(self.failed, self.q, 1 - self.q).prod(axis=1)
        wet = [graph.reached(graph.segment_of_component[row]) for row in self.failed]
        self.served = np.array(wet)[:, graph.consumer_vertex]
        down_when, unserved = graph.layout.network.down_when, ~self.served @ graph.weight / graph.weight.sum()
        self.down = unserved > down_when.unserved_over + 1e-12 if down_when else ~self.served.all(axis=-1)
        flipped = self.down[np.arange(2**count)[:, None] ^ 1 << np.arange(count)]
        self.frequency = self.chance[~self.down] @ (flipped & ~self.failed)[~self.down] @ odds  # per hour
        self.paths = ~self.failed[~self.down & (flipped | self.failed).all(axis=1)]
        self.cuts = self.failed[self.down & ~(flipped & self.failed).any(axis=1)]

    def named(self, sets):
        return sorted(sorted(self.names[row]) for row in sets)


def near(chance):
    return pytest.approx(chance, rel=1e-9, abs=5e-16)


def enumerated(seed):
    scenario = random_network(seed)
    try:
        return scenario, Enumerated(scenario)
    except InputError:  # No source reaches any consumer.
        assume(False)


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_rows_match_enumeration(seed):
    scenario, truth = enumerated(seed)
    result, graph, down = solve(scenario), truth.graph, truth.chance @ truth.down
    assert 1 - result.value_of("limit_availability") == near(down)
    assert result.value_of("limit_unavailability") == near(down)
    assert result.value_of("failure_frequency") == pytest.approx(truth.frequency, 1e-7, 0)
    out = truth.chance @ ~truth.served
    assert [1 - result.value_of("limit_node_availability", name) for name in graph.consumers] == near(out)
    assert result.value_of("limit_unserved_share") == pytest.approx(
        np.average(out, weights=graph.weight), 1e-9, 0
    )

    assert sorted(map(sorted, result.attrs["paths"])) == truth.named(truth.paths)
    assert sorted(map(sorted, result.attrs["cuts"])) == truth.named(truth.cuts)
    alike = np.where(truth.failed, 0.3, 0.7).prod(axis=1) @ ~truth.down
    assert np.polynomial.polynomial.polyval(0.7, result.attrs["polynomial"]) == pytest.approx(alike)

    def bound(method):
        return result.value_of("limit_availability", method=method)

    assert bound("path_bound") == pytest.approx(
        1 - np.prod(1 - np.where(truth.paths, 1 - truth.q, 1).prod(1))
    )
    assert bound("cut_bound") == pytest.approx(np.prod(1 - np.where(truth.cuts, truth.q, 1).prod(1)))
    assert max(bound("cut_bound"), bound("disjoint_paths")) - 1e-15 <= 1 - down <= bound("path_bound") + 1e-15
    several = truth.failed.sum(axis=1) > 1
    assert 1 - bound("partial_review") == near(truth.chance @ (truth.down | several))
    assert result.value_of("left_out_probability") == pytest.approx(truth.chance @ several, 1e-9, 0)


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_past_the_limit_single_cuts_bound_each_consumer(seed):
    scenario, truth = enumerated(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frontier, "MOST_VERTICES", 0)
        result = solve(scenario)
    assert any("too large for a decision diagram" in note for note in result.notes)
    alone, up = 1 << np.arange(len(truth.q)), 1 - truth.q
    assert result.value_of("limit_availability", kind="upper_bound") == near(up[truth.down[alone]].prod())
    for name, served in zip(truth.graph.consumers, truth.served[alone].T, strict=True):
        assert result.value_of("limit_node_availability", name, kind="upper_bound") == near(
            up[~served].prod()
        )

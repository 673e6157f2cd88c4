"""The decision diagram on random networks with trips and failing sources, against a search of each state."""

import itertools
import math

import numpy as np
import pytest

import simwds

NODES = ["n0", "n1", "n2", "n3", "n4"]
SOURCES = ["n0", "n3"]


def spread(start, steps):
    found = set(start)
    while more := {head for tail, head in steps if tail in found} - found:
        found |= more
    return found


def wet(pipes, valves, trips, directed, failed):
    """The nodes and pipes that have water."""
    joints = [(name, node) for name, ends in pipes.items() for node in ends if (name, node) not in valves]
    shut = spread(failed & (pipes.keys() - trips), joints + [joint[::-1] for joint in joints])
    steps = [step for name, (a, b) in pipes.items() for step in ((a, name), (name, b))]
    steps += [] if directed else [step[::-1] for step in steps]
    supplying = {node for node in SOURCES if f"source {node}" not in failed}
    return spread(supplying - shut, [step for step in steps if step[1] not in shut | failed])


@pytest.mark.parametrize("seed", range(20))
def test_each_consumer_has_the_chance_that_enumeration_gives(seed):
    random = np.random.default_rng(seed)
    ends = [(NODES[random.integers(node)], NODES[node]) for node in range(1, len(NODES))]
    ends += [tuple(random.choice(NODES, 2, replace=False).tolist()) for _ in range(2)]
    pipes = {f"p{number}": pair for number, pair in enumerate(ends)}
    valves = [(name, node) for name, pair in pipes.items() for node in pair if random.random() < 0.6]
    trips = {name for name in pipes if random.random() < 0.5}
    directed, by_length = seed % 3 == 0, seed % 2 == 0
    works = {name: random.uniform(0.5, 0.95) for name in [*pipes, *(f"source {node}" for node in SOURCES)]}
    rules = [
        {"where": {"id": name}, "p": works[name], "shut": "link" if name in trips else "failure"}
        for name in pipes
    ]
    rules += [{"where": {"kind": "source", "id": node}, "p": works[f"source {node}"]} for node in SOURCES]
    network = {
        "pipes": {name: {"from": a, "to": b, "length": "1 km"} for name, (a, b) in pipes.items()},
        "valves": [{"link": name, "node": node} for name, node in valves],
        "sources": SOURCES,
        "directed": directed,
        "demand": "length" if by_length else dict.fromkeys(NODES, 1),
        "failures": rules,
    }
    wanted = dict.fromkeys(pipes if by_length else NODES, 0.0)
    for states in itertools.product([True, False], repeat=len(works)):
        failed = {name for name, is_up in zip(works, states, strict=True) if not is_up}
        chance = math.prod(1 - p if name in failed else p for name, p in works.items())
        for name in wet(pipes, valves, trips, directed, failed) & wanted.keys():
            wanted[name] += chance
    solved = simwds.solve({"network": network})
    assert {name: solved.value_of("node_reliability", name, at=1) for name in wanted} == pytest.approx(wanted)

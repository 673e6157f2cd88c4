"""How cost grows with threads, pipes and replications, and what the simpy engine and rare events take."""

import time

import numpy as np
import pandas as pd
from measuring import ROOT, SHARED, Figure, kernel_timer, marginal_timer, peak_memory, race

import simwds

TWO_OF_THREE = {
    "components": {name: {"life": {"law": "exponential", "mean": 1000}} for name in "ABC"},
    "structure": {"at_least": 2, "of": ["A", "B", "C"]},
}


def generated(pipes):
    """A square grid of streets with a quarter of its pipes left out, fed at a corner and in the middle."""
    rng, side = np.random.default_rng(0), round((pipes / 1.5) ** 0.5)
    nodes = np.arange(side * side).reshape(side, side)
    along = np.column_stack([nodes[:, :-1].ravel(), nodes[:, 1:].ravel()])
    across = np.column_stack([nodes[:-1].ravel(), nodes[1:].ravel()])
    ends = rng.permutation(np.vstack([along, across]))[:pipes]
    table = pd.DataFrame(
        {"id": range(pipes), "from": ends[:, 0], "to": ends[:, 1], "length (m)": rng.integers(50, 350, pipes)}
    )
    used = np.unique(ends)
    network = {
        "pipes": table,
        "sources": [str(used[0]), str(used[len(used) // 2 + side // 2])],
        "demand": pd.DataFrame({"node": used, "demand": 1}),
        "failures": [
            {"breaks": "0.3/km/year", "wait": "3 h", "repair": {"law": "lognormal", "mean": "9 h", "cv": 0.7}}
        ],
    }
    return simwds.load({"network": network, "simulation": {"horizon": "10 years"}})


def figures():
    ring = simwds.load(ROOT / "scenarios" / "ring.yaml")
    one, two, ratio = race(kernel_timer(ring, 100_000), kernel_timer(ring, 100_000, threads=2), turns=9)
    yield Figure(
        "two threads over one", ratio, detail=f"{one.seconds:.2f} s against {two.seconds:.2f}", least=1.7
    )

    timed = race(marginal_timer(generated(100_000), 60), marginal_timer(generated(1000), 5000), turns=3)
    detail = f"{timed.first.ns_per_event:.0f} ns against {timed.second.ns_per_event:.0f}"
    yield Figure("cost of an event: 100,000 pipes over 1,000", timed.ratio_per_event, 4, detail)

    timed = race(kernel_timer(ring, 20, engine="simpy"), kernel_timer(ring, 10_000), turns=3)
    yield Figure(
        "cost of an event: simpy over numba",
        timed.ratio_per_event,
        detail=f"{timed.first.ns_per_event / 1000:.0f} µs",
    )

    wells, began = simwds.load(SHARED / "cases" / "rare" / "wells-lognormal.yaml"), time.perf_counter()
    row = simwds.simulate(wells).row("unavailability")
    yield Figure("2% on a rare event (s)", time.perf_counter() - began, 60, f"{row['value']:.3g}")

    run = f"simwds.simulate(simwds.Scenario(**{TWO_OF_THREE}), replications=%d)"
    many, few = peak_memory(run % 10**9), peak_memory(run % 10**6)
    yield Figure(
        "memory: a billion replications over a million", many / few, 1.02, f"{many:.3f} GB against {few:.3f}"
    )

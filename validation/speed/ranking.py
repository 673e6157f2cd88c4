"""What ranking every pipe of a network adds to a plain run."""

import time

from measuring import SHARED, Figure, kernel_timer, race

import simwds


def figures():
    scenario = simwds.load(SHARED / "cases" / "real" / "net6.yaml")
    count = scenario.simulation.replications
    simwds.rank(scenario, replications=2)

    def ranking():
        began = time.perf_counter()
        result = simwds.rank(scenario, replications=count, threads=1)
        return time.perf_counter() - began, result.attrs["events"]

    ranked, plain, ratio = race(ranking, kernel_timer(scenario, count), turns=3)
    detail = f"{ranked.seconds:.1f} s against {plain.seconds:.1f}"
    yield Figure("ranking net6 over a plain run", ratio, 3, detail)

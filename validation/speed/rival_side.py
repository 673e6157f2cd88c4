"""RePyability's side of `rival`, run in its own environment. Each line of JSON in gets one out."""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import cache
from itertools import pairwise

from repyability import NonRepairableRBD, RepairableRBD
from surpyval import LogNormal, Weibull

Run = Callable[[int], tuple[float, float]]  # from replications to an estimate and its standard error

LIFE = Weibull.from_params([2000, 1.5])
LOG_VARIANCE = math.log1p((30 / 40) ** 2)
REPAIR = LogNormal.from_params([math.log(40) - LOG_VARIANCE / 2, math.sqrt(LOG_VARIANCE)])
PATHS = [(1, 5, 6, 9), (1, 2, 8, 10), (1, 2, 7, 9), (3, 4, 8, 10), (3, 4, 7, 9)]
HOURS = 87_600


def two_of_three() -> Run:
    edges = [edge for name in "abc" for edge in pairwise(["in", name, "out"])]
    system = NonRepairableRBD(edges, dict.fromkeys("abc", LIFE), k={"out": 2})

    def run(replications: int) -> tuple[float, float]:
        lifetimes = system.random(replications, seed=1)
        return lifetimes.mean(), lifetimes.std() / math.sqrt(replications)

    return run


def ring(crews: int | None) -> Run:
    edges = list(dict.fromkeys(edge for path in PATHS for edge in pairwise(["in", *path, "out"])))
    pipes = {pipe: {"reliability": LIFE, "repairability": REPAIR} for pipe in range(1, 11)}
    system = RepairableRBD(edges, pipes, repair_crews=crews)

    def run(replications: int) -> tuple[float, float]:
        """Compiled, with no curve to keep and no formulas worked out on the side."""
        interval = system.availability(
            HOURS,
            mc_samples=replications,
            seed=1,
            engine="numba",
            curve_points=1,
            control_variate=False,
            conditional=False,
        ).mean_availability_interval()
        return interval.estimate, interval.standard_error

    return run


@cache
def model(name: str) -> Run:
    return two_of_three() if name == "2-of-3" else ring({"ring": None, "ring-one-crew": 1}[name])


if __name__ == "__main__":
    for line in sys.stdin:
        name, replications = json.loads(line)
        run = model(name)
        began = time.perf_counter()
        answer = run(replications)
        print(json.dumps([time.perf_counter() - began, *map(float, answer)]), flush=True)

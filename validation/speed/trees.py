"""How long `solve` takes on each fault tree of the Aralia set, in processor time and after start-up."""

import time
from statistics import median_low

from measuring import Figure, published

import simwds

TURNS = 3


def seconds(path):
    began = time.process_time()
    result = simwds.solve(simwds.load(path))
    spent = time.process_time() - began
    assert (result["measure"] == "unreliability").any(), result.notes
    return spent


def figures():
    if not (paths := published("aralia-*.yaml")):
        print("trees is skipped: the fault trees are not beside this checkout.")
    for path in paths:
        typical = median_low(seconds(path) for _ in range(TURNS))
        yield Figure(f"reading and solving {path.stem} (s)", typical, 2)

"""A 2-of-3 of Weibull lives beside the one line of numpy that gives its mean, taking turns in one run."""

import time

import numpy as np
from measuring import TWO_OF_THREE, Figure, kernel_timer, race

import simwds

LIMITS = {1_000_000: None, 5_000_000: 0.2}  # The first shows the fixed cost of a run.


def plain(replications):
    generator = np.random.default_rng(0)

    def timer():
        began = time.perf_counter()
        np.median([2000 * generator.weibull(1.5, replications) for _ in range(3)], axis=0).mean()
        return time.perf_counter() - began, 0

    return timer


def figures():
    for replications, limit in LIMITS.items():
        ours, theirs, ratio = race(kernel_timer(simwds.load(TWO_OF_THREE), replications), plain(replications))
        each = [1e9 * timing.seconds / replications for timing in (ours, theirs)]
        detail = "{:.1f} ns a replication against {:.1f}".format(*each)
        yield Figure(f"2-of-3, {replications:,} times: time over numpy's", ratio, limit, detail)

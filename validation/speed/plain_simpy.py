"""The simpy engine beside the ring as anyone would write it in simpy, taking turns in one run."""

import math
import random
import time

import simpy
from measuring import SHARED, Figure, kernel_timer, race

import simwds

PATHS = [{1, 5, 6, 9}, {1, 2, 8, 10}, {1, 2, 7, 9}, {3, 4, 8, 10}, {3, 4, 7, 9}]
IS_UP = [any(all(~failed >> pipe & 1 for pipe in path) for path in PATHS) for failed in range(2**11)]
HORIZON = 87_600
SIGMA = math.sqrt(math.log(1 + 0.75**2))
MU = math.log(40) - SIGMA**2 / 2
REPLICATIONS = 100


class Ring:
    def __init__(self):
        self.env, self.failed = simpy.Environment(), 0
        self.events, self.down_time, self.down_since = 0, 0.0, None
        for number in range(1, 11):
            self.env.process(self.pipe(number))

    def pipe(self, number):
        while True:
            yield self.env.timeout(random.weibullvariate(2000, 1.5))
            self.failed ^= 1 << number
            self.judge()
            yield self.env.timeout(random.lognormvariate(MU, SIGMA))
            self.failed ^= 1 << number
            self.judge()

    def judge(self):
        self.events += 1
        is_up = IS_UP[self.failed]
        if not is_up and self.down_since is None:
            self.down_since = self.env.now
        elif is_up and self.down_since is not None:
            self.down_time += self.env.now - self.down_since
            self.down_since = None


def plain():
    began, events = time.perf_counter(), 0
    for _ in range(REPLICATIONS):
        ring = Ring()
        ring.env.run(HORIZON)
        events += ring.events
    return time.perf_counter() - began, events


def figures():
    scenario = simwds.load(SHARED / "cases" / "core" / "ring.yaml")
    ours, theirs, ratio = race(kernel_timer(scenario, REPLICATIONS, engine="simpy"), plain, turns=9)
    detail = f"{ours.ns_per_event / 1000:.1f} µs an event against {theirs.ns_per_event / 1000:.1f}"
    yield Figure("the simpy engine on the ring, over plain simpy", ratio, 5, detail)

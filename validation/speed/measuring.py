"""How things are timed: in turns, several times over, keeping the fastest of each."""

import os
import time
from pathlib import Path
from typing import NamedTuple

import simwds

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("SIMWDS_SHARED", ROOT.parent / "shared"))
TURNS = 7


class Figure(NamedTuple):
    what: str
    value: float
    most: float | None = None
    detail: str = ""
    least: float | None = None

    @property
    def holds(self):
        return (self.most is None or self.value <= self.most) and (
            self.least is None or self.value >= self.least
        )


class Timing(NamedTuple):
    seconds: float
    events: int

    @property
    def ns_per_event(self):
        return 1e9 * self.seconds / self.events


def fastest(*timers, turns=TURNS):
    """Each timer returns its seconds and events."""
    rounds = [[Timing(*timer()) for timer in timers] for _ in range(turns)]
    return [min(timings) for timings in zip(*rounds, strict=True)]


def kernel_timer(scenario, replications, threads=1, **options):
    """Times the whole of `simulate`, planning and estimates included, once the kernel is compiled."""
    simwds.simulate(scenario, replications=2, **options)

    def timer():
        began = time.perf_counter()
        result = simwds.simulate(scenario, replications=replications, threads=threads, **options)
        return time.perf_counter() - began, result.attrs["events"]

    return timer

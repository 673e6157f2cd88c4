"""How things are timed: two at a time, in turns, keeping the median."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import simwds

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("SIMWDS_SHARED", ROOT.parent / "shared"))
TURNS = 15
FIRST_RELEASE = "9a83614"
TWO_OF_THREE = {
    "components": {name: {"life": {"law": "weibull", "shape": 1.5, "scale": "2000 h"}} for name in "abc"},
    "structure": {"at_least": 2, "of": ["a", "b", "c"]},
}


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


class Race(NamedTuple):
    first: Timing
    second: Timing
    ratio: float  # of the first's seconds to the second's

    @property
    def ratio_per_event(self):
        return self.ratio * self.second.events / self.first.events


def published(pattern):
    """The files of others' cases that match."""
    return sorted(SHARED.glob(f"*/published/{pattern}"))


@contextmanager
def first_release():
    """A folder with that commit's package and examples."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "simwds", "scenarios"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        yield Path(folder)


def race(first, second, turns=TURNS):
    """A timer returns its seconds and events. Machines drift, so ratios are taken turn by turn."""
    pairs = [(Timing(*first()), Timing(*second())) for _ in range(turns)]
    typical = (median_low(timings) for timings in zip(*pairs, strict=True))
    return Race(*typical, median_low(a.seconds / b.seconds for a, b in pairs))


def kernel_timer(scenario, replications, threads=1, **options):
    """Times the whole of `simulate`, planning and estimates included, once the kernel is compiled."""
    simwds.simulate(scenario, replications=2, **options)

    def timer():
        began = time.perf_counter()
        result = simwds.simulate(scenario, replications=replications, threads=threads, **options)
        return time.perf_counter() - began, result.attrs["events"]

    return timer


def marginal_timer(scenario, replications):
    """The same, less what a run of two replications takes: reading the plan and writing the rows."""
    whole, fixed = kernel_timer(scenario, replications), kernel_timer(scenario, 2)
    return lambda: tuple(a - b for a, b in zip(whole(), fixed(), strict=True))


def peak_memory(statement):
    """The most memory, in GB, that a new process takes to run it. Linux only."""
    code = (
        f"import simwds; {statement}; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return float(subprocess.check_output([sys.executable, "-c", code])) / 2**20

"""How long a user waits for the first answer, and for later small ones. Each run is a process of its own."""

import os
import subprocess
import sys
import tempfile
import time

from measuring import ROOT, Figure, first_release, race

IMPORTS = ("-c", "import numba, pandas")


def timer(*words, package=ROOT, cache=None):
    """With no cache it compiles each time. Python keeps its bytecode, as it does in an installed package."""

    def seconds():
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | {
                "NUMBA_CACHE_DIR": cache or empty,
                "PYTHONPATH": str(package),
                "PYTHONDONTWRITEBYTECODE": "",
            }
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, *words], env=environment, cwd=empty, check=True, capture_output=True
            )
            return time.perf_counter() - began, 0

    return seconds


def run_of(scenario, replications):
    return "-m", "simwds", "run", scenario, "--replications", str(replications), "--threads", "1"


def raced(what, first, second, most, turns):
    ours, theirs, ratio = race(first, second, turns)
    return Figure(what, ratio, most, f"{ours.seconds:.2f} s against {theirs.seconds:.2f}")


def figures():
    ring = run_of(ROOT / "scenarios" / "ring.yaml", 1000)
    with tempfile.TemporaryDirectory() as cache, first_release() as released:
        timer(*ring, cache=cache)()
        yield raced("first run of the ring, over the imports", timer(*ring), timer(*IMPORTS), 9, 5)
        yield raced(
            "a small run after it, over the imports", timer(*ring, cache=cache), timer(*IMPORTS), 1.8, 15
        )
        town = run_of(released / "scenarios" / "town.yaml", 10)
        timer("-m", "simwds", "check", town[3], package=released)()
        what = "first run of a network with costs, over the first release"
        yield raced(what, timer(*town), timer(*town, package=released), 0.5, 3)
        stress = timer("-m", "simwds", "stress", ROOT / "scenarios" / "kolowrocki.yaml", cache=cache)
        yield Figure("the default stress of the paper's main (s)", stress()[0], 30)
        yield Figure("--help (s)", min(timer("-m", "simwds", "--help")()[0] for _ in range(3)), 0.3)

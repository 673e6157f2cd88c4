"""How long a user waits for the first answer, and for later small ones."""

import os
import subprocess
import sys
import tempfile
import time

from measuring import ROOT, Figure

PLAIN_TOWN = ("--set", "network.service=connectivity", "--set", "network.stuck_valves=0")


def figures():
    with tempfile.TemporaryDirectory() as empty_cache:

        def seconds(*words):
            began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": empty_cache}
            subprocess.run(
                [sys.executable, "-m", "simwds", *words], env=environment, check=True, capture_output=True
            )
            return time.perf_counter() - began

        small_run = ("run", ROOT / "scenarios" / "kolowrocki.yaml", "--replications", "1000")
        yield Figure("first run, with the compile (s)", seconds(*small_run), 20)
        town = ("run", ROOT / "scenarios" / "town.yaml", "--replications", "10", *PLAIN_TOWN)
        yield Figure("first run of a network with costs (s)", seconds(*town), 20)
        yield Figure("a small run after it (s)", min(seconds(*small_run) for _ in range(3)), 3)
        yield Figure("the default stress of the paper's main (s)", seconds("stress", small_run[1]), 30)
        yield Figure("--help (s)", min(seconds("--help") for _ in range(3)), 0.3)

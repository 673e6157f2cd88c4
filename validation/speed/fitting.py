"""A log of a million breaks, fitted from the command line."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Figure

BREAKS, PIPES = 1_000_000, 100_000
FIT = """fit breaks breaks.csv --pipes pipes.csv --date reported --pipe pipe --id id --length length
    --laid laid --by material --ageing --from 2000-01-01 --to 2024-12-31
    --started arrived --restored finished --json"""


def write(folder):
    """Every break has three times of its own, with the day first, so that few cells are alike."""
    random = np.random.default_rng(0)
    ids = np.array([f"{number:06}" for number in range(PIPES)], object)
    pipes = {
        "id": ids,
        "material": random.choice(["cast iron", "steel", "ductile iron", "PE"], PIPES),
        "length": random.uniform(100, 900, PIPES).round(1),
        "laid": random.integers(1920, 2000, PIPES),
    }
    pd.DataFrame(pipes).to_csv(folder / "pipes.csv", sep=";", decimal=",", index=False)
    reported = np.datetime64("2000-01-01T00:00") + random.integers(0, 25 * 365 * 1440, BREAKS)
    arrived = reported + 1 + random.lognormal(5, 0.7, BREAKS).astype(int)
    finished = arrived + 1 + random.lognormal(6, 0.6, BREAKS).astype(int)
    columns = [random.choice(ids, BREAKS), *map(_day_first, (reported, arrived, finished))]
    with (folder / "breaks.csv").open("w", encoding="utf-8") as log:
        log.write("pipe;reported;arrived;finished\n")
        log.writelines(";".join(row) + "\n" for row in zip(*columns, strict=True))


def _day_first(times):
    return (f"{iso[8:10]}.{iso[5:7]}.{iso[:4]} {iso[11:]}" for iso in map(str, times))


def figures():
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so another process writes the files.
        subprocess.run([sys.executable, __file__, folder], check=True)
        began = time.perf_counter()
        command = [sys.executable, "-m", "simwds", *FIT.split()]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as fit:
            printed = fit.stdout.read()
            usage = os.wait4(fit.pid, 0)[2]
        seconds = time.perf_counter() - began
    counted = next(row for row in json.loads(printed)["rows"] if row["measure"] == "breaks" and not row["of"])
    assert counted["value"] == BREAKS
    busy = f"{usage.ru_utime + usage.ru_stime:.1f} s of processor time"
    yield Figure("fit breaks on a million rows (s)", seconds, 20, busy)
    yield Figure("its peak memory (GB)", usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, 1)


if __name__ == "__main__":
    write(Path(sys.argv[1]))

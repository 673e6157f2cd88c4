"""How long `solve` takes on a 10 × 10 grid, corner to corner, with every pipe in service 90% of the time."""

import json
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from measuring import Figure

SIDE = 10
AVAILABILITY = 0.975661623142


def grid():
    ends = [
        (f"n{row}_{column}", f"n{row + down}_{column + 1 - down}")
        for row, column, down in product(range(SIDE), range(SIDE), (0, 1))
        if max(row + down, column + 1 - down) < SIDE
    ]
    network = {
        "sources": ["n0_0"],
        "demand": {f"n{SIDE - 1}_{SIDE - 1}": 1},
        "failures": [{"readiness_per_km": 0.9, "repair": "10 h"}],
        "pipes": {str(i): {"from": a, "to": b, "length": "1 km"} for i, (a, b) in enumerate(ends)},
    }
    return {"network": network, "simulation": {"horizon": "1000 h"}}


def figures():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.yaml"
        path.write_text(json.dumps(grid(), indent=1))
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "simwds", "solve", path, "--json"], check=True, capture_output=True
        )
        seconds = time.perf_counter() - began
    rows = json.loads(done.stdout)["rows"]
    [value] = (
        row["value"] for row in rows if (row["measure"], row["kind"]) == ("limit_availability", "exact")
    )
    yield Figure("the 10 × 10 grid solved exactly, with start-up (s)", seconds, 10)
    yield Figure("its error in availability", abs(value - AVAILABILITY), 1e-11)

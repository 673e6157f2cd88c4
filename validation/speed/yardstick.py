"""The kernel on one thread beside C written for the one model, taking turns in one run."""

import json
import subprocess
import tempfile
from pathlib import Path

from measuring import SHARED, Figure, kernel_timer, race

import simwds

MODELS = {
    "main-switching": ("main", 500_000, 1.25),
    "ring": ("ring", 10_000, 1.0),
    "ring-one-crew": ("ring-one-crew", 10_000, 1.0),
}


def figures():
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "yardstick"
        source = SHARED / "yardstick" / "yardstick.c"
        subprocess.run(["cc", "-O3", "-march=native", "-o", program, source, "-lm"], check=True)
        for case, (model, replications, limit) in MODELS.items():

            def c(model=model, replications=replications):
                printed = json.loads(subprocess.check_output([program, model, str(replications)]))
                return printed["seconds"], printed["events"]

            scenario = simwds.load(SHARED / "cases" / "core" / f"{case}.yaml")
            ours, theirs, ratio = race(kernel_timer(scenario, replications), c)
            detail = f"{ours.ns_per_event:.1f} ns an event against {theirs.ns_per_event:.1f}"
            yield Figure(f"{case}: time over the C's", ratio, limit, detail)

"""The kernel on one thread beside C written for the one model, taking turns in one run."""

import json
import subprocess
import tempfile
from pathlib import Path

from measuring import SHARED, Figure, kernel_timer, race

import simwds

MODELS = {
    "main-switching": ("main", 2_000_000, 0.65),
    "ring": ("ring", 20_000, 0.5),
    "ring-one-crew": ("ring-one-crew", 20_000, 0.5),
}


def figures(cases=tuple(MODELS), processor="native"):
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "yardstick"
        source = SHARED / "yardstick" / "yardstick.c"
        subprocess.run(["cc", "-O3", f"-march={processor}", "-o", program, source, "-lm"], check=True)
        for case in cases:
            model, replications, limit = MODELS[case]

            def c(model=model, replications=replications):
                printed = json.loads(subprocess.check_output([program, model, str(replications)]))
                return printed["seconds"], printed["events"]

            scenario = simwds.load(SHARED / "cases" / "core" / f"{case}.yaml")
            ours, theirs, ratio = race(kernel_timer(scenario, replications), c)
            detail = f"{ours.ns_per_event:.1f} ns an event against {theirs.ns_per_event:.1f}"
            yield Figure(f"{case}: time over the C's", ratio, limit, detail)

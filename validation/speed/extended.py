"""What `service: extended` takes, over an unbroken run of as many years in EPANET alone.

`extended:net3` runs one row. The others are `c-town`, `ky4`, `threads` and `shutdown`.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from pathlib import Path

from measuring import ROOT, SHARED, Figure

YEAR = 8760 * 3600
REQUIRED_PRESSURE = 20


def file_of(network):
    return SHARED / "data" / "networks" / f"{network}.inp"


def command_seconds(command, network, *flags):
    """The whole of a `simwds` command, start-up included."""
    scenario = {
        "network": {
            "file": str(file_of(network).resolve()),
            "service": "extended",
            "required_pressure": f"{REQUIRED_PRESSURE} m",
            "failures": [
                {"breaks": "0.2/km/year", "repair": {"law": "lognormal", "mean": "8 h", "cv": 0.75}}
            ],
        },
        "simulation": {"horizon": "1 year"},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{network}.yaml")
        path.write_text(json.dumps(scenario), encoding="utf-8")
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "simwds", command, path, *flags], check=True, stdout=subprocess.PIPE
        )
        return time.perf_counter() - began


def run_seconds(network, years, threads=1):
    return command_seconds("run", network, "--replications", str(years), "--threads", str(threads))


def epanet_seconds_a_year(network, years):
    """A pressure-driven run at the file's step, with nothing shut and no result read."""
    sys.path.append(str(ROOT / "validation" / "papers"))
    toolkit, controls = import_module("reference.toolkit"), import_module("reference.controls")
    with toolkit.opened(file_of(network)) as project:
        timers = controls.Timers(project, repeat=True)
        project.set_time(toolkit.EN.EN_DURATION, end := round(years * YEAR))
        project.call("setoption", toolkit.EN.EN_PRESS_UNITS, float(toolkit.EN.EN_METERS))
        project.call("setdemandmodel", toolkit.EN.EN_PDA, 0.0, float(REQUIRED_PRESSURE), 0.5)
        project.call("openH")
        project.call("initH", toolkit.EN.EN_NOSAVE)
        now, began = 0, time.perf_counter()
        while now < end:
            if now >= timers.due:
                timers.wind()
            project.solve()
            now += project.advance()
        return (time.perf_counter() - began) / years


def against_epanet(network, years, most):
    run_seconds(network, 2)  # compiles the kernel
    # Machines drift, so EPANET is timed on both sides of the run.
    before = epanet_seconds_a_year(network, 0.5)
    ours = run_seconds(network, years)
    unbroken = years * (before + epanet_seconds_a_year(network, 0.5)) / 2
    detail = f"{ours:.1f} s against {unbroken:.0f}, or 1/{unbroken / ours:.0f}"
    return Figure(f"{years:,} years of {network}, over an unbroken EPANET run", ours / unbroken, most, detail)


def threads():
    run_seconds("c-town", 2)
    one, two = run_seconds("c-town", 300), run_seconds("c-town", 300, threads=2)
    return Figure(
        "300 years of c-town: two threads over one", one / two, detail=f"{one:.1f} s against {two:.1f}"
    )


def shutdown():
    """Of the main at a tank, for a day."""
    flags = ("--link", "P-540", "--at", "30h", "--for", "24h")
    return Figure(
        "one shutdown of ky4 (s)", min(command_seconds("shutdown", "ky4", *flags) for _ in range(3)), 3
    )


ROWS = {
    "net3": partial(against_epanet, "net3", 10_000, 1 / 100),
    "c-town": partial(against_epanet, "c-town", 1000, 1 / 20),
    "ky4": partial(against_epanet, "ky4", 1000, 1 / 10),
    "threads": threads,
    "shutdown": shutdown,
}


def figures(*rows):
    for row in rows or ROWS:
        yield ROWS[row]()

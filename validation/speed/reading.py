"""Reading and checking a scenario of nearly 1 MB, beside the first release, taking turns in one run."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import ROOT, Figure, first_release, race

READ = """
import sys, time
from simwds import load
began = time.perf_counter()
load(sys.argv[1])
print(time.perf_counter() - began)
"""


def components(count=12_000):
    names = [f"c{number:05}" for number in range(count)]
    lines = [
        f"  {name}: {{life: {{law: weibull, shape: 1.5, scale: {2000 + number} h}}, repair: 8 h}}"
        for number, name in enumerate(names)
    ]
    return ["components:", *lines, f"structure: {{series: [{', '.join(names)}]}}"]


def pipes(count=19_000):
    lines = [f"    p{n}: {{from: n{n}, to: n{n + 1}, length: {100 + n % 300} m}}" for n in range(count)]
    rules = "  failures: [{breaks: 1/km/year, repair: 8 h}]"
    return ["network:", "  sources: [n0]", "  demand: {n5: 1}", rules, "  pipes:", *lines]


def timer(path, package):
    environment = os.environ | {"PYTHONPATH": str(package)}
    command = [sys.executable, "-c", READ, path]
    return lambda: (float(subprocess.check_output(command, env=environment, cwd=path.parent)), 0)


def figures():
    with tempfile.TemporaryDirectory() as folder, first_release() as released:
        for make in (components, pipes):
            path = Path(folder) / "large.yaml"
            path.write_text("\n".join(make()), "utf-8")
            ours, theirs, ratio = race(timer(path, ROOT), timer(path, released), turns=3)
            detail = f"{ours.seconds:.2f} s against {theirs.seconds:.2f}, for {path.stat().st_size:,} bytes"
            yield Figure(f"reading {make.__name__}, over the first release", ratio, 0.2, detail)

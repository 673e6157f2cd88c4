"""simwds beside RePyability, one thread each and both warm, taking turns in one run.

RePyability is installed into a temporary environment, or into the folder `SIMWDS_RIVAL`, which is kept.
The first run in an environment waits a minute or two for it to compile.
"""

import json
import math
import os
import subprocess
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measuring import SHARED, TWO_OF_THREE, Figure, kernel_timer, race

import simwds

REQUIREMENT = "repyability[fast]==0.15.*"
ONE_THREAD = dict.fromkeys(["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
TURNS = 7
MODELS = {
    "2-of-3": (TWO_OF_THREE, "mean_lifetime", 1_000_000, 4),
    "ring": (SHARED / "cases" / "core" / "ring.yaml", "availability", 5_000, 1),
    "ring-one-crew": (SHARED / "cases" / "core" / "ring-one-crew.yaml", "availability", 5_000, 1),
}


class Answer(NamedTuple):
    seconds: float
    value: float
    error: float


def installed(folder: Path) -> Path:
    """The interpreter of an environment that has RePyability."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
    return python


def ask(rival: subprocess.Popen[str], name: str, replications: int) -> Answer:
    assert rival.stdin and rival.stdout
    print(json.dumps([name, replications]), file=rival.stdin, flush=True)
    if not (line := rival.stdout.readline()):
        raise RuntimeError(f"RePyability stopped on {name}.")
    return Answer(*json.loads(line))


def contest(rival: subprocess.Popen[str], name: str) -> Iterator[Figure]:
    source, measure, replications, least = MODELS[name]
    scenario = simwds.load(source)
    row, answer = (
        simwds.simulate(scenario, replications=replications).row(measure),
        ask(rival, name, replications),
    )
    apart = abs(row["value"] - answer.value) / math.hypot(row["stderr"], answer.error)
    detail = f"{measure} {row['value']:.7g} against {answer.value:.7g}"
    yield Figure(f"{name}: standard errors from RePyability's answer", apart, 4.5, detail)

    theirs, ours, ratio = race(
        lambda: (ask(rival, name, replications).seconds, 0), kernel_timer(scenario, replications), TURNS
    )
    each = [1e6 * timing.seconds / replications for timing in (ours, theirs)]
    detail = "{:.3g} µs a replication against {:.3g}".format(*each)
    yield Figure(f"{name}: times as fast as RePyability", ratio, detail=detail, least=least)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        python = installed(Path(os.environ.get("SIMWDS_RIVAL", folder)))
        with subprocess.Popen(
            [python, "-I", Path(__file__).with_name("rival_side.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | ONE_THREAD,
        ) as rival:
            for name in MODELS:
                yield from contest(rival, name)

"""The kernel gives the same results on public numba, in plain Python, and with its bounds checked.

numba reads its settings on import, so each mode runs this file in a process of its own.
"""

import os
import pickle
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import llvmlite.binding
import numpy as np
import pytest
from hypothesis import given, settings

import simwds
from simwds.engine.events import FINISHED
from simwds.engine.jit import compiling
from simwds.engine.kernel.engine import Kernel
from simwds.engine.kernel.lanes.block import run_lanes
from simwds.engine.running.runner import NO_COLUMNS
from simwds.engine.tallies import Sums
from simwds.studies.running.study import RunOptions
from tests.scenarios import networks, systems, unrepaired_systems

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
CHILD = """
import pickle, sys
import numba
numba.__version__ = sys.argv[1] or numba.__version__
from tests.engine import test_other_modes
with open(sys.argv[2], "rb") as file:
    name, arguments = pickle.load(file)
result = getattr(test_other_modes, name)(*arguments)
with open(sys.argv[2], "wb") as file:
    pickle.dump(result, file)
"""


@pytest.fixture
def in_another_process(tmp_path):
    """Calls a function of this file there, with warnings as errors and a cache of its own."""

    def call(function, *arguments, numba_version="", **variables):
        path = tmp_path / "call.pickle"
        path.write_bytes(pickle.dumps((function.__name__, arguments)))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-W", "error", "-c", CHILD, numba_version, path]
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
        return pickle.loads(path.read_bytes())

    return call


def drawn(strategy, count):
    scenarios = []

    @settings(max_examples=count)
    @given(strategy)
    def keep(keys):
        scenarios.append(simwds.Scenario(**keys))

    keep()
    return scenarios


def in_lanes(count):
    return drawn(unrepaired_systems(), count)


def by_pressure():
    pytest.importorskip("epanet")
    changes = {"network.service": "pressure", "simulation": {"horizon": "3 years"}}
    return simwds.load(ROOT / "scenarios" / "town.yaml", changes)


def two_of_three():
    life = {"law": "weibull", "shape": 1.5, "scale": 2000}
    return simwds.Scenario(
        components={name: {"life": life} for name in "ABC"}, structure={"at_least": 2, "of": list("ABC")}
    )


def by_rare_sampling():
    well = {
        "life": {"law": "weibull", "shape": 2, "scale": 300},
        "repair": {"law": "lognormal", "mean": 5, "cv": 1},
    }
    return simwds.Scenario(
        components=dict.fromkeys("ABC", well),
        structure={"at_least": 2, "of": list("ABC")},
        crews=1,
        simulation={"method": "rare", "horizon": 1000, "times": [500]},
    )


def outcomes(scenarios, engine_name="numba"):
    """For each scenario: the events and tally of one replication, and the sums over three."""
    found = []
    for scenario in scenarios:
        engine = RunOptions(engine=engine_name, blaming=True).engine_for(scenario)
        events, row, status = engine.history(7, 10_000)
        sums = Sums.empty(np.zeros(len(row)), engine.plan.columns.pairs, NO_COLUMNS, 3)
        if status == FINISHED:
            engine.run(sums, 0, 3)
        found.append((status, events, row.tobytes(), sums.powers.tobytes()))
    assert sum(len(events) for _, events, *_ in found) > 5 * len(found)
    return found


def outcomes_without_internals(scenarios):
    found = outcomes(scenarios)
    assert compiling.IS_COMPILED and "simwds.engine.jit.internals" not in sys.modules
    return found


def test_an_unknown_numba_is_used_by_its_public_parts_alone(in_another_process):
    """Each kernel is slow to compile that way. A network's uses every hint and every kind of member."""
    scenarios = [by_pressure(), simwds.load(ROOT / "scenarios" / "kolowrocki.yaml"), two_of_three()]
    found = in_another_process(outcomes_without_internals, scenarios, numba_version="0.999.0")
    assert found == outcomes(scenarios)


def outcomes_uncompiled(scenarios, engine_name):
    assert not compiling.IS_COMPILED
    return outcomes(scenarios, engine_name)


@pytest.mark.parametrize(("engine_name", "count"), [("numba", 40), ("simpy", 10)])
def test_both_engines_run_in_plain_python(in_another_process, engine_name, count):
    scenarios = [*drawn(systems(), count), *drawn(networks(), count), by_rare_sampling(), by_pressure()]
    scenarios += in_lanes(count)
    found = in_another_process(outcomes_uncompiled, scenarios, engine_name, NUMBA_DISABLE_JIT="1")
    assert found == outcomes(scenarios, engine_name)


def outcomes_within_bounds(scenarios):
    found = outcomes(scenarios)
    # The check is on, even in an inner function: a row of sums that is one too short is noticed.
    kernel = Kernel(RunOptions().engine_for(by_rare_sampling()).plan)
    columns = kernel.plan.columns
    with pytest.raises(IndexError):
        kernel.run(Sums.empty(np.zeros(columns.width - 1), columns.pairs, NO_COLUMNS, 1), 0, 1)
    return found


def test_no_index_is_out_of_bounds(in_another_process, tmp_path):
    scenarios = [*drawn(systems(), 200), *drawn(networks(), 100), by_rare_sampling(), by_pressure()]
    scenarios += in_lanes(100)
    found = in_another_process(outcomes_within_bounds, scenarios, NUMBA_BOUNDSCHECK="1")
    assert found == outcomes(scenarios)
    assert not list(tmp_path.rglob("*.nb[ic]")), "Code that checks bounds must stay out of the cache."


def in_vectors(scenarios):
    """The lanes' sums, and how many of each instruction in their code work on whole vectors."""
    sums = [
        simwds.simulate(each, replications=5000)[["value", "stderr"]].to_numpy().tobytes()
        for each in scenarios
    ]
    code = [run_lanes.inspect_asm(signature) for signature in run_lanes.signatures]
    return sums, [Counter(re.findall(r"\t(v\w+)\t.*%[yz]mm", each)) for each in code]


@pytest.mark.skipif(not compiling.USES_INTERNALS, reason="public numba cannot tell arrays apart")
@pytest.mark.parametrize("has_avx512", [False, True])
def test_lanes_are_vectorised_and_the_width_of_a_vector_changes_no_bit(in_another_process, has_avx512):
    if not llvmlite.binding.get_host_cpu_features().get("avx512dq" if has_avx512 else "avx2"):
        pytest.skip("this processor lacks those instructions")
    scenarios = [two_of_three(), simwds.load(ROOT / "scenarios" / "kolowrocki.yaml")]
    processor = {} if has_avx512 else {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    sums, (unchanging, switching) = in_another_process(in_vectors, scenarios, **processor)
    for each, expected in zip(scenarios, sums, strict=True):
        assert simwds.simulate(each, replications=5000)[["value", "stderr"]].to_numpy().tobytes() == expected
    for counts in (unchanging, switching):
        assert counts["vpmullq" if has_avx512 else "vpmuludq"] >= 4  # the hashes
        assert counts["vaddpd"] >= 16  # the sums of powers
    assert unchanging["vmaxpd"]  # the sorting of a gate's members
    assert switching["vpsrlvq"] or switching["vpsravq"]  # the test for a quiet sojourn

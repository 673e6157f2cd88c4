"""What it costs to hand out a task and merge its blocks, which is the part that more workers cannot share."""

from measuring import ROOT, Figure, kernel_timer, race

import simwds
from simwds.engine.kernel.engine import Kernel
from simwds.engine.running.cluster import BLOCKS_PER_TASK
from simwds.studies.running.options import RunOptions

TASKS = 200


def figures():
    ring = simwds.load(ROOT / "scenarios" / "ring.yaml")
    with RunOptions().running(ring) as runner:
        task = BLOCKS_PER_TASK * runner.pilot().block_size
    there, here = kernel_timer(ring, 8 * task, cluster="local"), kernel_timer(ring, 8 * task)
    timed = race(there, here, turns=3)
    yield Figure("one Dask worker over one thread", timed.ratio)

    usual, Kernel.events_per_block = Kernel.events_per_block, 8  # which makes a block one replication
    try:
        empty, _ = kernel_timer(ring, TASKS * BLOCKS_PER_TASK, cluster="local")()
    finally:
        Kernel.events_per_block = usual
    work, overhead = timed.second.seconds / 8, empty / TASKS
    yield Figure(
        "a task's work over its overhead",
        work / overhead,
        detail=f"{work * 1e3:.0f} ms against {overhead * 1e3:.1f}",
    )

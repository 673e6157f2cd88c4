"""The same blocks, run on a Dask cluster."""

import atexit
import logging
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

from simwds.engine.compiling import SOURCES
from simwds.engine.runner import Engine, Job, Runner, run_job, usable_cores
from simwds.engine.tallies import Block
from simwds.model.errors import InputError

BLOCKS_PER_TASK = 8  # A task costs the scheduler a millisecond or two, so each should take far longer.
PATIENCE = 20  # seconds, for the scheduler and for a first worker


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("it needs Dask", "Install simwds with its `cluster` extra.", ("cluster",)) from None
    return distributed


@cache
def _local_address(workers: int) -> str:
    """One local cluster serves every run until Python exits."""
    quiet = {
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    local = _distributed().LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **quiet)
    atexit.register(local.close)
    return local.scheduler_address


def _connected(address: str) -> Any:
    client = None
    try:
        client = _distributed().Client(address, timeout=PATIENCE, set_as_default=False)
        client.wait_for_workers(1, timeout=PATIENCE)
    except InputError:
        raise
    except (OSError, ValueError):
        if client:
            client.close()
        cause = f"no scheduler with a worker answers at {address!r}"
        raise InputError(
            cause, "Give `local`, or an address like tcp://127.0.0.1:8786.", ("cluster",)
        ) from None
    return client


class ClusterRunner(Runner):
    """The engine travels as its plan, and workers import the kernel. Dask reruns what a lost one held."""

    def __init__(self, engine: Engine, cluster: Any, workers: int | None) -> None:
        """`cluster` is `local`, a scheduler's address, or a Dask client."""
        super().__init__(engine, 1)
        cluster = _local_address(workers or usable_cores()) if cluster == "local" else cluster
        self._is_ours = isinstance(cluster, str)
        self.client = _connected(cluster) if self._is_ours else cluster

    def __exit__(self, *raised: object) -> None:
        super().__exit__(*raised)
        if self._is_ours:
            self.client.close()

    def _results(self, jobs: Iterable[Job]) -> Iterator[Block]:
        import cloudpickle

        client, waiting = self.client, iter(jobs)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a large plan is large
            engine = client.submit(_unpacked, cloudpickle.dumps(self.engine), SOURCES, pure=False)
        batches = iter(lambda: list(islice(waiting, BLOCKS_PER_TASK)), [])
        started = (client.submit(_run_jobs, engine, batch, pure=False) for batch in batches)
        under_way = deque(islice(started, 2 * max(sum(client.nthreads().values()), 1) + 1))
        try:
            while under_way:
                blocks, unsolved = _awaited(under_way.popleft())
                under_way.extend(islice(started, 1))
                self.engine.plan.unsolved.update(unsolved)
                yield from blocks
        finally:
            under_way.clear()  # Dask drops a task that nobody waits for.


def _awaited(future: Any) -> Any:
    while not future.done():
        with suppress(TimeoutError):  # On Windows, Ctrl-C cannot break into a wait with no timeout.
            return future.result(timeout=0.5)
    return future.result()


def _unpacked(packed: bytes, sources: str) -> Engine:
    import cloudpickle

    if sources != SOURCES:
        raise InputError("a worker has another version of simwds", "Install the same on all.", ("cluster",))
    return cloudpickle.loads(packed)


def _run_jobs(engine: Engine, jobs: list[Job]) -> tuple[list[Block], set[Any]]:
    return [run_job(engine, job) for job in jobs], set(engine.plan.unsolved)

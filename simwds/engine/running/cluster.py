"""The same blocks, run on a Dask cluster."""

import atexit
import logging
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import islice
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from simwds.engine.planning.shortfalls import Outage
from simwds.engine.running.runner import Engine, Job, Runner, ahead, run_job, usable_cores
from simwds.engine.running.versions import Versions, check_versions, deciding
from simwds.engine.tallies import Block
from simwds.model.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

Cluster: TypeAlias = "str | Client | None"
"""`local`, a scheduler's address or a Dask client. With None, the run stays in this process."""

BLOCKS_PER_TASK = 8  # A task costs the scheduler a millisecond or two, so each should take far longer.
PATIENCE = 20  # seconds, for the scheduler to answer and to have a worker, at the start or later
GO_ON = "Mend that and run it again: with a checkpoint, it goes on from where it was."


def _distributed() -> ModuleType:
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


def _connected(address: str) -> "Client":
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


def _close(client: "Client") -> None:
    """A lost scheduler never answers, and the client logs a traceback as it gives up reconnecting."""
    logger = logging.getLogger("distributed.client")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with suppress(OSError):
            client.close(timeout=2)
    finally:
        logger.disabled = was_disabled


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Two tracebacks tell the user nothing.

    If a result is lost in transit, Dask abandons a task and asyncio logs its harmless `AllExit`. A message on
    its way to a lost scheduler logs `CommClosedError`, and the run then reports that loss itself.
    """
    return not (record.exc_info and type(record.exc_info[1]).__name__ in ("AllExit", "CommClosedError"))


class ClusterRunner(Runner):
    """The engine travels as its plan, and workers import the kernel. Dask reruns what a lost one held."""

    def __init__(self, engine: Engine, cluster: "str | Client", workers: int | None) -> None:
        super().__init__(engine, 1)
        cluster = _local_address(workers or usable_cores()) if cluster == "local" else cluster
        for name in ("asyncio", "distributed.batched"):
            logging.getLogger(name).addFilter(_is_worth_logging)
        self._is_ours = isinstance(cluster, str)
        self.client = _connected(cluster) if isinstance(cluster, str) else cluster

    def __exit__(self, *raised: object) -> None:
        super().__exit__(*raised)
        if self._is_ours:
            _close(self.client)

    def _results(self, jobs: Iterable[Job]) -> Iterator[Block]:
        import cloudpickle

        versions = deciding(self.engine.plan.scenario)
        waiting = iter(jobs)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a large plan is large
            engine = self._submitted(_unpacked, cloudpickle.dumps(self.engine), versions)
        batches = iter(lambda: list(islice(waiting, BLOCKS_PER_TASK)), [])
        started = (self._submitted(_run_jobs, engine, batch, versions) for batch in batches)
        with closing(ahead(started, self._threads())) as tasks:
            for task in tasks:
                blocks, unsolved = self._awaited(task)
                self.engine.plan.unsolved.update(unsolved)
                yield from blocks

    def _submitted(self, *call: object) -> "Future":
        with _hearing_of_loss():
            return self.client.submit(*call, pure=False)

    def _threads(self) -> int:
        """The threads of all the workers. If there are none it gives up in time, which Dask never does."""
        deadline = time.monotonic() + PATIENCE
        while True:
            with _hearing_of_loss():
                if self.client.status != "running":
                    raise ConnectionError
                if threads := sum(self.client.nthreads(callback_timeout=PATIENCE).values()):
                    return threads
            if time.monotonic() > deadline:
                raise InputError(f"it has had no worker for {PATIENCE} seconds", GO_ON, ("cluster",))
            time.sleep(0.5)

    def _awaited(self, future: "Future") -> tuple[list[Block], set[Outage]]:
        """Each wait is short, so as to look at the cluster in between, and to hear Ctrl-C on Windows."""
        seconds = 0.5
        while future.status != "error":
            was_done = future.done()
            with _hearing_of_loss(), suppress(TimeoutError):
                if future.exception(timeout=seconds) is None:
                    return future.result(timeout=seconds)
            self._threads()
            self.watch()
            seconds *= 2 if was_done else 1  # A large result takes long to fetch.
        if isinstance(error := future.exception(), _distributed().KilledWorker):
            cause = "one worker after another died on the same replications"
            remedy = "See their logs, and check that they have memory enough and the same simwds."
            raise InputError(cause, remedy, ("cluster",))
        raise error


@contextmanager
def _hearing_of_loss() -> Iterator[None]:
    closed = getattr(_distributed().client, "ClosedClientError", OSError)  # Older versions lack it.
    try:
        yield
    except (OSError, CancelledError, closed):
        raise InputError("its scheduler was lost", GO_ON, ("cluster",)) from None


def _unpacked(packed: bytes, versions: Versions) -> Engine:
    import cloudpickle

    check_versions(versions)
    return cloudpickle.loads(packed)


def _run_jobs(engine: Engine, jobs: list[Job], versions: Versions) -> tuple[list[Block], set[Outage]]:
    """One worker unpacks the engine for all, and others may join at any time, so each task checks."""
    check_versions(versions)
    return [run_job(engine, job) for job in jobs], set(engine.plan.unsolved)

"""What every study does to get replications: choose an engine, run it, and hear Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from simwds.engine.kernel.engine import Kernel
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shortfalls import Hydraulics
from simwds.engine.processes.engine import Processes, UserProcess
from simwds.engine.rare.engine import WithBranches
from simwds.engine.running.cluster import ClusterRunner
from simwds.engine.running.runner import Engine, Runner
from simwds.engine.tallies import Block
from simwds.model.errors import InputError, unknown
from simwds.model.scenario import Scenario
from simwds.topology.supply import SupplyGraph

Progress = Callable[[int, int], None]
"""Told how many replications are done, and of how many."""

MOST_THREADS = 1024


@dataclass(frozen=True)
class RunOptions:
    """Engine, threads and cluster, which do not change the result; and what else the run should do."""

    threads: int | None = None
    engine: str | None = None
    cluster: Any = None
    processes: Sequence[UserProcess] = ()
    whole_histories: bool = False  # Each replication's own figures are wanted, and not only their means.
    blaming: bool = False  # A network's `loss_avoided` is wanted.

    def __post_init__(self) -> None:
        if self.engine not in (None, "numba", "simpy"):
            raise unknown("engine", self.engine, ["numba", "simpy"], ("engine",))
        if self.processes and self.engine == "numba":
            raise InputError("the numba engine cannot run your own processes", 'Use "simpy".', ("engine",))
        if self.threads is not None and not 1 <= self.threads <= MOST_THREADS:
            raise InputError(
                f"{self.threads} threads cannot be used", f"Give 1 to {MOST_THREADS}.", ("threads",)
            )

    def engine_for(self, scenario: Scenario) -> Engine:
        plan = Plan.of(scenario, _hydraulics, self.blaming)
        plan = plan.solving_every_overlap() if self.whole_histories else plan
        plain = Processes(plan, self.processes) if self.processes or self.engine == "simpy" else Kernel(plan)
        if scenario.simulation.method == "plain":
            return plain
        if self.processes:
            raise InputError(
                "its branches cannot run your own processes", "Use `plain`.", ("simulation", "method")
            )
        return WithBranches(plain)

    @contextmanager
    def running(self, scenario: Scenario) -> Iterator[Runner]:
        with scenario.locating(), self._runner(self.engine_for(scenario)) as runner:
            yield runner

    def _runner(self, engine: Engine) -> Runner:
        if self.cluster is None:
            return Runner(engine, self.threads)
        return ClusterRunner(engine, self.cluster, self.threads)


def _hydraulics(graph: SupplyGraph, levels: Sequence[float]) -> Hydraulics:
    from simwds.hydraulics.pressure import PressureService  # Only pressure needs EPANET.

    return PressureService(graph, levels)


def reporter(progress: Progress | None, done: int, runs: int, replications: int) -> Callable[[Block], object]:
    """Tells `progress` of each block of the run that follows `done` others, of `runs` equally long."""
    return lambda block: progress and progress(done * replications + block.stop, runs * replications)


def gather(blocks: Iterable[Block], *takers: Callable[[Block], object]) -> None:
    """Hands each block to every taker. Ctrl-C is held back meanwhile, so none is left half done."""
    for block in blocks:
        with _uninterrupted():
            for take in takers:
                take(block)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    held: list[tuple] = []
    signal.signal(signal.SIGINT, lambda *heard: held.append(heard))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        usual(*held[0])

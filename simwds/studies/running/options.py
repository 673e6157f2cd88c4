"""Which engine runs a scenario, and where."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from simwds.engine.extended.engine import ThroughTheDay
from simwds.engine.kernel.engine import Kernel
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shortfalls import Hydraulics
from simwds.engine.processes.engine import Processes, UserProcess
from simwds.engine.rare.engine import WithBranches
from simwds.engine.running.cluster import Cluster, ClusterRunner
from simwds.engine.running.each_draw import EachDraw
from simwds.engine.running.runner import Engine, Replanning, Runner
from simwds.model.drawn import draws_of, with_these_draws
from simwds.model.errors import InputError, unknown
from simwds.model.scenario import Scenario
from simwds.topology.losses import Replays
from simwds.topology.supply import SupplyGraph

MOST_THREADS = 1024


@dataclass(frozen=True)
class RunOptions:
    """Engine, threads and cluster do not change the result. The other fields ask more of the run."""

    threads: int | None = None
    engine: str | None = None
    cluster: Cluster = None
    processes: Sequence[UserProcess] = ()
    whole_histories: bool = False  # Each replication's own figures are wanted, and not only their means.
    blaming: bool = False  # A network's `loss_avoided` is wanted.

    def __post_init__(self) -> None:
        if callable(self.processes):
            raise InputError("it takes a list", "Write processes=[my_process].", ("processes",))
        if self.engine not in (None, "numba", "simpy"):
            raise unknown("engine", self.engine, ["numba", "simpy"], ("engine",))
        if self.processes and self.engine == "numba":
            raise InputError("the numba engine cannot run your own processes", 'Use "simpy".', ("engine",))
        if self.threads is not None and not 1 <= self.threads <= MOST_THREADS:
            raise InputError(
                f"{self.threads} threads cannot be used", f"Give 1 to {MOST_THREADS}.", ("threads",)
            )

    def engine_for(self, scenario: Scenario) -> Engine:
        if not scenario.drawing:
            return self._engine_of_one_plan(scenario)
        engine = EachDraw(self._engine_of_one_plan(with_these_draws(scenario, draws_of(scenario))))
        engine.check(scenario.simulation.replications)
        return engine

    def _engine_of_one_plan(self, scenario: Scenario) -> Replanning:
        plan = Plan.of(scenario, _hydraulics, self.blaming)
        plan = plan.solving_every_overlap() if self.whole_histories else plan
        if scenario.is_extended:
            plan = plan.replaying(self._replays(scenario))
        plain = Processes(plan, self.processes) if self.processes or self.engine == "simpy" else Kernel(plan)
        if scenario.is_extended and scenario.simulation.method != "rare":
            return ThroughTheDay(plain)
        if scenario.simulation.method != "rare":
            return plain
        if self.processes:
            raise InputError(
                "its branches cannot run your own processes", "Use `plain`.", ("simulation", "method")
            )
        return WithBranches(plain)

    def _replays(self, scenario: Scenario) -> Replays:
        from simwds.hydraulics.extended.replays import replays_of  # Only this service needs them.

        if self.processes:
            cause = "they cannot see the supply under `service: extended`, which is worked out afterwards"
            raise InputError(cause, "Use `service: pressure`, or leave them out.", ("processes",))
        return replays_of(scenario)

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

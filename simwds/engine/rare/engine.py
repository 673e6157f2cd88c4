"""The rare-event sampler: it wraps either engine, and runs branches from that engine's histories."""

import math
from collections.abc import Hashable

import numpy as np

from simwds.engine.events import STOPPED, Event
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.legs import Replication
from simwds.engine.planning.plan import Plan
from simwds.engine.rare.plain import run_branches
from simwds.engine.rare.state import Branches
from simwds.engine.running.runner import Replanning
from simwds.engine.running.wrapping import Wrapping
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.features import Method, keys_set, refusal
from simwds.model.laws import NEVER
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate

MOST_COMPONENTS = 500
MOST_OUT = 2.0  # how many components may be out of service on average


class WithBranches(Wrapping):
    def __init__(self, plain: Replanning) -> None:
        scenario = plain.plan.scenario
        if reason := unsuited(scenario):
            remedy = "Use `plain`, or try `simwds solve`." if scenario.layout else "Use `plain`."
            raise InputError(
                f"`rare` does not suit this scenario: {reason}", remedy, ("simulation", "method")
            )
        super().__init__(plain, most_events_per_block=2**16)

    def for_plan(self, plan: Plan) -> "WithBranches":
        return WithBranches(self.plain.for_plan(plan))

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        block, log = self.plain.logged(sums, first, count)
        each = Branches.of(self.plan, Gates.of(self.plan), log, count, self.stop)
        run_branches(each, first, self.plan.stride)
        columns = self.plan.columns.by_branches
        found = each.found - sums.centre[columns]
        sums.powers[:, columns] = [power.sum(axis=0) for power in np.cumprod([found] * 4, axis=0)]
        if self.stop[0]:
            block = block._replace(status=STOPPED)
        return block, log

    def begin(self, number: int) -> Replication:
        return self.plain.begin(number)

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        return self.plain.history(replication, most)


def unsuited(scenario: Scenario) -> str | None:
    """Why the sampler cannot take the scenario, or None if it can."""
    if reason := refusal(Method.RARE, keys_set(scenario)):
        return reason
    fleet = scenario.fleet
    wearing = [kind for kind in fleet.kinds if kind.life != NEVER]
    starting = [scenario.components[name] for each in scenario.structures for name in each.on_standby]
    if scenario.simulation.horizon is None:
        return "it needs a horizon"
    if len(fleet.names) > MOST_COMPONENTS:
        return f"it takes at most {MOST_COMPONENTS} components"
    if not all(kind.repair for kind in wearing + [kind for kind in starting if kind.fails_to_start]):
        return "every component must be repaired, or they would never all work again"
    if any(kind.life.has_steps for kind in wearing):
        return "no failure can be hastened under a life with fixed values"
    if _has_unlike_standby(scenario):
        return "under a demand, the members of a standby group must be alike in capacity"
    if (out := _mean_out(scenario)) > min(MOST_OUT, 0.7 * (scenario.crews or math.inf)):
        return f"{out:.2g} components are out on average, so all of them seldom work together"
    return None


def _has_unlike_standby(scenario: Scenario) -> bool:
    """Whether a demand may be harder to meet for some choice of the members that run.

    A weaker member that takes over runs on long after all work again. Branches have ended by then, and plain
    histories seldom get there, so an estimate could miss most of the down time and not show it.
    """
    if scenario.demand is None:
        return False
    peak = scenario.demand.peak * max(state.demand for state in scenario.operation.states.values())
    unlike = []

    def of_component(name: str) -> Hashable:
        return min(scenario.components[name].capacity, peak)

    def of_gate(gate: Gate, members: list[Hashable]) -> Hashable:
        """Members are alike if their hashes are, which spares writing out the blocks within them."""
        unlike.append(gate.is_standby and len(set(members)) > 1)
        return hash((gate.need, gate.is_standby, gate.running, gate.adds_all, *members))

    for structure in scenario.structures:
        structure.evaluate(of_component, of_gate)
    return any(unlike)


def _mean_out(scenario: Scenario) -> float:
    """Roughly how many components are out of service. Those that are first on standby count as idle."""
    fleet, out = scenario.fleet, 0.0
    idle = set(fleet.names)
    for structure in scenario.structures:
        running = {group: range(group.running) for group in structure.standby_groups()}
        idle &= structure.on_standby - set(structure.in_use(running))
    is_idle = np.array([name in idle for name in fleet.names], bool)
    for kind, members in fleet.by_kind():
        if kind.life != NEVER:
            outage = kind.wait.mean + (kind.repair.mean if kind.repair else math.inf)
            fastest_pace = max(map(kind.pace, scenario.operation.names))
            paces = np.maximum(fastest_pace * np.where(is_idle[members], kind.idle_wear, 1.0), 1e-30)
            lives = kind.life.age_at(1 / fleet.elements[members]) / paces
            out += (outage / (outage + lives)).sum()
    return out

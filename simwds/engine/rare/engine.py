"""Either engine, with branches run from its histories."""

import math

import numpy as np

from simwds.engine.events import STOPPED, Event
from simwds.engine.kernel.gates import Gates
from simwds.engine.rare.scan import run_branches
from simwds.engine.rare.state import Branches
from simwds.engine.running.runner import Engine
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.laws import NEVER
from simwds.model.scenario import Scenario

MOST_COMPONENTS = 500
MOST_OUT = 2.0  # components, on average


class WithBranches:
    def __init__(self, plain: Engine) -> None:
        if reason := unsuited(plain.plan.scenario):
            raise InputError(
                f"`rare` does not suit this scenario: {reason}", "Use `plain`.", ("simulation", "method")
            )
        self.plain, self.plan, self.stop = plain, plain.plan, plain.stop
        self.max_events, self.threaded = plain.max_events, plain.threaded
        self.events_per_block = min(plain.events_per_block, 2**16)

    def __reduce__(self) -> tuple[type, tuple[Engine]]:
        return WithBranches, (self.plain,)

    def run(self, sums: Sums, first: int, count: int) -> Block:
        return self.logged(sums, first, count)[0]

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        block, log = self.plain.logged(sums, first, count)
        each = Branches.of(self.plan, Gates.of(self.plan), log, count, self.stop)
        run_branches(each, first)
        columns = self.plan.columns.by_branches
        found = each.found - sums.centre[columns]
        sums.powers[:, columns] = [power.sum(axis=0) for power in np.cumprod([found] * 4, axis=0)]
        return block._replace(status=STOPPED) if self.stop[0] else block, log

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        return self.plain.history(replication, most)


def unsuited(scenario: Scenario) -> str | None:
    fleet, horizon = scenario.fleet, scenario.simulation.horizon
    failing = [(kind, members) for kind, members in fleet.by_kind() if kind.life != NEVER]
    reasons = {
        "it needs a horizon": horizon is None,
        "it takes structures, and not networks, which `solve` may do exactly": scenario.layout,
        "it takes no standby, overhaul or shocks": scenario.has_standby
        or scenario.shocks
        or any(kind.overhaul for kind in fleet.kinds),
        f"it takes at most {MOST_COMPONENTS} components": len(fleet.names) > MOST_COMPONENTS,
        "every component must be repaired, or all would never work again": any(
            not kind.repair for kind, _ in failing
        ),
        "no failure can be hastened under a life with fixed values": any(
            kind.life.has_steps for kind, _ in failing
        ),
    }
    if reason := next((reason for reason, holds in reasons.items() if holds), None):
        return reason
    out = 0.0
    for kind, members in failing:
        outage = kind.wait.mean + (kind.repair.mean if kind.repair else math.inf)
        lives = kind.life.age_at(1 / fleet.elements[members]) / (
            max(map(kind.pace, scenario.operation.names)) or 1e-30
        )
        out += (outage / (outage + lives)).sum()
    if out > min(MOST_OUT, 0.7 * (scenario.crews or math.inf)):
        return f"{out:.2g} components are out on average, so all of them seldom work together"
    return None

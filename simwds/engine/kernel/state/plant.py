"""What one thread's kernel holds for the features of plants. All of them share one compiled kernel."""

from dataclasses import dataclass

from simwds.engine.jit.bundle import Bundle
from simwds.engine.kernel.state.delivery import Delivery
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.upkeep import Upkeep
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.upkeep import needs_upkeep
from simwds.model.scenario import Scenario


def needs_plant(scenario: Scenario) -> bool:
    return scenario.has_flows or needs_upkeep(scenario)


@dataclass(frozen=True, eq=False)
class Plant(Bundle):
    delivery: Delivery
    upkeep: Upkeep

    @classmethod
    def of(cls, plan: Plan, gates: Gates | None) -> "Plant":
        return cls(delivery=Delivery.of(plan), upkeep=Upkeep.of(plan, gates))

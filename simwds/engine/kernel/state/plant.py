"""What one thread's kernel holds for the features of plants. All of them share one compiled kernel."""

from dataclasses import dataclass

from simwds.engine.jit.bundle import Bundle
from simwds.engine.kernel.state.delivery import Delivery
from simwds.engine.planning.plan import Plan
from simwds.model.scenario import Scenario


def needs_plant(scenario: Scenario) -> bool:
    return scenario.has_flows


@dataclass(frozen=True, eq=False)
class Plant(Bundle):
    delivery: Delivery

    @classmethod
    def of(cls, plan: Plan) -> "Plant":
        return cls(delivery=Delivery.of(plan))

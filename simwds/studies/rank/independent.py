"""Where components are independent, one decision diagram serves for all the cases that a ranking needs.

Each function gives the system's chances as [component, always working or always failed, time].
"""

import numpy as np

from simwds.exact import operation
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, weighted
from simwds.exact.independent import renewal
from simwds.exact.independent.system import IndependentLifetime
from simwds.exact.structure.diagram import Diagram
from simwds.model.scenario import Scenario


def in_the_long_run(scenario: Scenario) -> Chances:
    conditions = Conditions(scenario)
    limits, names = renewal.component_limits(conditions), list(scenario.components)
    return weighted(
        (share, Diagram.of(structure, conditions.shared).with_each_settled(limits.__getitem__, 1, names))
        for structure, share in operation.structure_shares(conditions).items()
    ).rounded()


def at_the_times(scenario: Scenario) -> Chances:
    conditions, times = Conditions(scenario), np.array(scenario.simulation.times)
    lifetime = IndependentLifetime(conditions)
    diagram = Diagram.of(conditions.distinct_structures[0], conditions.shared)
    lasting = dict(zip(diagram.names, map(Chances, *lifetime.components(times, diagram.names)), strict=True))
    return diagram.with_each_settled(lasting.__getitem__, len(times), list(scenario.components)).rounded()

"""A rough cumulative hazard of the system's lifetime, good enough to tell how long its tail is.

A system that lives very long most likely does so by its likeliest path: the set of components that has used
up the least hazard, each still in its first life. Repairs lengthen typical lifetimes, but not the tail.
"""

from functools import cache

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.laws import Law, quietly
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate
from simwds.topology.outages import SingleOutages
from simwds.topology.supply import supply_graph


@quietly
def lifetime_hazard(scenario: Scenario, times: Array) -> Array:
    """To last, the system must survive every state that recurs, or else linger in one state."""
    operation = scenario.operation
    in_state = [
        _of_network(scenario, state, times) if scenario.layout else _of_structure(scenario, state, times)
        for state in operation.names
    ]
    recurring = [np.max([in_state[state] for state in each], axis=0) for each in operation.closed_classes()]
    stays = [*operation.first_sojourns(), *(stay for each in operation.sojourns() for stay in each)]
    lingering = [stay.law.hazard(times) + in_state[stay.state] for stay in stays]
    return np.min([*recurring, *lingering], axis=0)


def _of_structure(scenario: Scenario, state: str, times: Array) -> Array:
    @cache
    def of_life(life: Law, age: float, pace: float) -> Array:
        return _from_age(life, age, pace * times)

    def of_member(member: Gate | str) -> Array:
        if isinstance(member, Gate):
            return np.sort([of_member(each) for each in member.members], axis=0)[: member.need].sum(axis=0)
        component = scenario.components[member]
        ageing = component.elements * of_life(component.life, component.age, component.pace(state))
        shocks = [shock.every.hazard(times) for shock in scenario.shocks.values() if member in shock.fails]
        return ageing + _of_overhauls(component, times) + sum(shocks)

    return of_member(scenario.structures[scenario.operation.names.index(state)])


def _of_network(scenario: Scenario, state: str, times: Array) -> Array:
    """The pipes that each bring the system down are in series. With none, the hardiest one is taken."""
    assert scenario.layout is not None
    graph, fleet = supply_graph(scenario.layout), scenario.fleet
    is_vital = SingleOutages(graph).vital[graph.segment_of_component]
    in_series, alone = np.zeros(len(times)), []
    for kind, members in fleet.by_kind():
        if len(members) and kind.life.age_at(1.0) < np.inf:
            age = fleet.age[members].mean()
            element = _from_age(kind.life, age, kind.pace(state) * times) + _of_overhauls(kind, times)
            alone.append(fleet.elements[members].mean() * element)
            if vital_elements := fleet.elements[members[is_vital[members]]].sum():
                in_series += vital_elements * element
    hazard = in_series if in_series.any() or not alone else np.min(alone, axis=0)
    return hazard + sum(shock.every.hazard(times) for shock in scenario.shocks.values())


def _from_age(life: Law, age: float, times: Array) -> Array:
    return np.maximum(life.hazard(age + times) - (life.hazard(age) if age else 0.0), 0.0)


def _of_overhauls(component: Component, times: Array) -> Array:
    """Overhauls cut a life into equal spans, which leaves it a tail no longer than an exponential's."""
    return times / component.overhaul.at_age if component.overhaul else np.zeros(len(times))

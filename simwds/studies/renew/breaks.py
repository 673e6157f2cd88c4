"""The breaks that each component is expected to have in each year, from its hazard, age and elements."""

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.fleet import Fleet
from simwds.model.laws import Exponential
from simwds.model.scenario import Scenario
from simwds.model.units import YEAR
from simwds.studies.rank.valves import time_weights

STEPS_IN_A_YEAR = 4  # of the renewal equation
SURE = 700.0  # a cumulative hazard that nothing survives


def expected_breaks(scenario: Scenario, fleet: Fleet, years: int) -> Array:
    """[component, year]. Repairs are taken to be instant, and ageing to go at its mean pace."""
    breaks = np.zeros((len(fleet.names), years))
    states = dict(zip(scenario.operation.names, time_weights(scenario), strict=True))
    for kind, members in fleet.by_kind():
        year = YEAR * _pace(scenario, kind, states)
        age, elements = fleet.age[members, None], fleet.elements[members, None]
        if kind.repair is None:
            breaks[members] = _first_breaks(kind, age, elements, year * np.arange(1, years + 1))
        elif kind.age_factor == 1 or isinstance(kind.life, Exponential):
            hazard = np.minimum(kind.life.hazard(age + year * np.arange(years + 1)), 1e300)
            breaks[members] = elements * np.diff(hazard)
        else:
            by_step = _by_renewal(kind, age, elements, year / STEPS_IN_A_YEAR, years * STEPS_IN_A_YEAR)
            breaks[members] = by_step.reshape(len(members), years, STEPS_IN_A_YEAR).sum(axis=2)
    return breaks


def _pace(scenario: Scenario, kind: Component, states: dict[str, float]) -> float:
    seasons, has_year_factor = kind.calendar
    pace = sum(weight * kind.pace(name) for name, weight in states.items()) / sum(states.values())
    pace *= sum(seasons) / len(seasons) if seasons else 1.0
    return pace * scenario.year_factor.mean if scenario.year_factor and has_year_factor else pace


@np.errstate(invalid="ignore")
def _first_breaks(kind: Component, age: Array, elements: Array, ends: Array) -> Array:
    """[component, step]: the chance that the next break falls in the step, from that age."""
    spent = np.where(age > 0, kind.life.hazard(age), 0.0)
    hazard = np.fmin(elements * (kind.life.hazard(age + ends) - spent), SURE)
    return np.diff(-np.expm1(-hazard), prepend=0.0)


def _by_renewal(kind: Component, age: Array, elements: Array, step: float, steps: int) -> Array:
    """The renewal equation, for a repair that takes age off. A break counts at the middle of its step.

    A partial repair is taken to leave the age that it would if it were the first.
    """
    breaks = _first_breaks(kind, age, elements, step * np.arange(1, steps + 1))
    ends = step * (np.arange(steps) + 0.5)
    following = _first_breaks(kind, np.zeros_like(age), elements, ends)
    for now in range(steps):
        if kind.age_factor:
            following = _first_breaks(
                kind, kind.age_factor * (age + ends[now]), elements, ends[: steps - now]
            )
        breaks[:, now] /= np.maximum(1 - following[:, 0], 1e-6)
        breaks[:, now + 1 :] += breaks[:, now, None] * following[:, 1 : steps - now]
    return breaks

"""The part of a plan that says which pipes are renewed when, and what each thing that happens is worth."""

import math
from typing import NamedTuple

import numpy as np

from simwds.engine.jit.compiling import record
from simwds.engine.planning.service import Service
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.model.units import HOUR

FIRST_DRAW_WHEN_NEW = 2**48
"""A renewed pipe's draws are numbered from here, so they do not depend on how many the old one took."""

# All of a part that its renewal changes.
BUILD = record(per_element="f8", kind="u4", clock="u4", seat="u4")
RENEWAL = record(time="f8", present_cost="f8", part="i8", old=BUILD, new=BUILD)


class Prices(NamedTuple):
    """Of a second of outage, in the units of the tally's columns."""

    customer_time: float = 0.0
    unserved: float = 0.0
    down_time: float = 0.0
    decay: float = 0.0  # the discount, as in `Costs`

    @classmethod
    def of(cls, scenario: Scenario, service: Service | None) -> "Prices":
        if (costs := scenario.costs) is None:
            return cls()
        customers, flow = 0.0, 1 / scenario.unit
        if service:
            graph = service.graph
            customers = 0.0 if graph.customers is None else float(graph.customers.sum())
            flow = graph.mean_flow or 0.0
        return cls(
            customer_time=costs.per_customer_hour * customers / HOUR,
            unserved=costs.per_volume * flow,
            down_time=costs.per_hour_down / HOUR,
            decay=costs.decay,
        )


def discounted_time(decay: float, start: float, end: float) -> float:
    """∫ exp(−decay × t) dt, from `start` to `end`."""
    if decay == 0:
        return end - start
    return -math.exp(-decay * start) * math.expm1(-decay * (end - start)) / decay


def renewals_of(scenario: Scenario, old: Array, new: Array) -> Array:
    """Those before the horizon, by time and then by name. `old` and `new` are parts of the plan."""
    renewals = np.zeros(len(new), RENEWAL)
    if not (scenario.layout and (programme := scenario.layout.programme)):
        return renewals
    renewals["time"], renewals["part"] = programme.time, programme.component
    for field in BUILD.names or ():
        renewals["old"][field] = old[field][programme.component]
        renewals["new"][field] = new[field]
    if scenario.costs:
        cost = scenario.layout.renewable.costs(programme.component)
        renewals["present_cost"] = cost * np.exp(-scenario.costs.decay * programme.time)
    renewals = renewals[np.argsort(programme.year, kind="stable")]
    return renewals[renewals["time"] < (scenario.simulation.horizon or np.inf)]

"""The months and years by which pipes age faster or slower."""

from calendar import monthrange

import numpy as np

from simwds.engine.compiling import record
from simwds.engine.streams import key_of
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.model.units import YEAR

MONTH = YEAR / 12
TURN = record(since_new_year="f8", month="i8")  # A year here begins at time 0, in whatever month that is.
YEAR_KEY = key_of("year")


def turns_of(scenario: Scenario) -> Array:
    """The moments in each year at which a pace may change. There are none if it never does."""
    if not any(kind.calendar[0] for kind in scenario.fleet.kinds):
        return np.zeros(int(scenario.year_factor is not None), TURN)
    month, passed = 0, 0.0
    if start := scenario.simulation.start_date:
        month, passed = start.month - 1, (start.day - 1) / monthrange(start.year, start.month)[1]
    return np.array(
        [(max(n - passed, 0) * MONTH, (month + n) % 12) for n in range(13 if passed else 12)], TURN
    )

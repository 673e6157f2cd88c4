"""A component that is given by its probability p alone: it works throughout, or is failed from time 0."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.laws import NEVER, Law, Values, quietly
from simwds.model.simulation import Simulation


@dataclass(frozen=True)
class Probability(Law):
    """A life that lasts for ever with probability `p`, and otherwise is 0."""

    p: float

    @property
    def mean(self) -> float:
        return math.inf if self.p else 0.0

    @property
    def variance(self) -> float:
        """As of a life that never ends: the only time at which it can fail is fixed, so it has no tail."""
        return 0.0

    @property
    def corners(self) -> tuple[float, ...]:
        return (0.0,)

    @property
    def has_steps(self) -> bool:
        return True

    @quietly
    def hazard(self, t: Values) -> Array:
        return np.full(np.shape(t), np.abs(np.log(self.p)))

    def age_at(self, hazard: Values) -> Array:
        return np.where(hazard <= self.hazard(0.0), 0.0, np.inf)

    def excess(self, t: Values) -> Array:
        return np.full(np.shape(t), self.mean)

    def scaled(self, factor: float) -> Law:
        return self

    def __str__(self) -> str:
        return f"works with probability {self.p:.9g}"


def with_a_time_to_look(
    simulation: Simulation, lives: Iterable[Law], unit: float, has_other_events: bool
) -> Simulation:
    """Gives a horizon and a time where they are missing and some life is a `Probability`.

    Such a system may never fail, so a replication needs a horizon, and its reliability needs a time. If
    nothing can happen after time 0, all times are alike, and one `unit` will do.
    """
    failing = [life for life in lives if life != NEVER]
    given_by_p = [life for life in failing if isinstance(life, Probability)]
    if not given_by_p:
        return simulation
    if not (simulation.horizon or simulation.times) and (has_other_events or len(given_by_p) < len(failing)):
        raise InputError(
            "components given by `p` may never fail, while lives, shocks or states make the time matter",
            "Give a horizon, or times.",
            ("simulation", "horizon"),
        )
    horizon = simulation.horizon or max(simulation.times, default=0.0) or float(unit)
    keys = dict(simulation) | {"horizon": horizon, "times": simulation.times or (horizon,)}
    # The two stay unset, so that a copy with other keys works them out afresh.
    return Simulation.model_construct(simulation.model_fields_set, **keys)

"""All that is kept of a run's replications."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simwds.engine.estimation.outcomes import columns_of, outcomes, values_of
from simwds.engine.estimation.quantiles import Quantiles
from simwds.engine.estimation.recorded import Recorded
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.resolution import rough_below
from simwds.engine.tallies import Block, Tallies
from simwds.model.description import Array

LIFETIMES = 200_000  # The first replications' are kept, to draw and test R(t).
CURVE_STEPS = 80


class Summary:
    STATE = frozenset(["centre", "powers", "products", "counts", "lifetimes", *Quantiles(0, ()).state()])

    def __init__(self, plan: Plan, centre: Array, sampled: bool = False) -> None:
        self.plan, probabilities = plan, plan.scenario.simulation.quantiles
        self.tallies = Tallies.empty(centre, plan.columns.pairs)
        self.outcomes = outcomes(plan) if probabilities or sampled else []
        self.quantiles = Quantiles(len(self.outcomes), probabilities) if probabilities else None
        self.recorded = Recorded()
        self._lifetimes: list[Array] = []

    def kept_columns(self, span: range) -> Array:
        """What this needs of each replication in the span, beyond sums."""
        return np.array(
            columns_of(self.outcomes) + [tally.FIRST_FAILURE] * (span.start < LIFETIMES), np.int64
        )

    def add(self, block: Block) -> None:
        if block.first < LIFETIMES:
            self._lifetimes.append(block.sums.kept[: LIFETIMES - block.first, -1].copy())
        if self.quantiles:
            self.quantiles.add(values_of(self.outcomes, block.sums.kept))
        self.recorded.add(block)
        self.tallies = self.tallies.plus(block)

    def state(self) -> dict[str, Array]:
        tallies = self.tallies
        return (self.quantiles or Quantiles(0, ())).state() | {
            "centre": tallies.centre,
            "powers": tallies.powers,
            "products": tallies.products,
            "counts": np.array([tallies.count, tallies.events]),
            "lifetimes": np.concatenate([np.zeros(0), *self._lifetimes]),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        counts = state["counts"].tolist()
        self.tallies = Tallies(
            state["centre"], self.tallies.pairs, state["powers"], state["products"], *counts
        )
        self._lifetimes = [state["lifetimes"]]
        if self.quantiles:
            self.quantiles.restore(state)

    def lifetime_curve(self) -> dict[str, Any]:
        """How many had failed by each of some times: evenly spaced ones, and evenly spaced quantiles."""
        scenario, lifetimes = self.plan.scenario, np.sort(np.concatenate(self._lifetimes))
        floor = rough_below(scenario)
        end = scenario.simulation.horizon or max(float(np.quantile(lifetimes, 0.995)) * 1.05, 100 * floor)
        steps = np.linspace(0, 1, CURVE_STEPS + 1)
        quantiles = np.quantile(lifetimes, steps[1:-1], method="inverted_cdf")
        quantiles = quantiles[(quantiles >= floor) & (quantiles < end)]
        times = np.unique([float(f"{t / scenario.unit:.5g}") for t in [*steps * end, *quantiles]])
        failed = np.searchsorted(
            lifetimes, curve_seconds(times, scenario.unit, scenario.simulation.horizon), "right"
        )
        return {"replications": len(lifetimes), "time": times.tolist(), "failed": failed.tolist()}


def curve_seconds(times: Any, unit: int, horizon: float | None) -> Array:
    """Just past a curve's round times, so that no formula rounds to the wrong side of a fixed life."""
    return np.minimum(np.array(times) * unit * (1 + 1e-9), horizon or np.inf)

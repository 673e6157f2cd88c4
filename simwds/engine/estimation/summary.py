"""All that is kept of a run's replications."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import TypedDict

import numpy as np

from simwds.engine.estimation.by_draw import ByDraw
from simwds.engine.estimation.outcomes import columns_of, outcomes, values_of
from simwds.engine.estimation.quantiles import Quantiles
from simwds.engine.estimation.recorded import Recorded
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.resolution import rough_below
from simwds.engine.tallies import Block, Tallies
from simwds.model.description import Array
from simwds.model.doubt import Draws

LIFETIMES = 200_000  # The first replications' are kept, to draw and test R(t).
CURVE_STEPS = 80
SECTIONS, SECTIONS_OF_A_TABLE = 50, 16
FEWEST_PASSES = 4


class Curve(TypedDict):
    replications: int
    time: list[float]
    failed: list[int]  # by each time


class Summary:
    def __init__(self, plan: Plan, centre: Array, sampled: bool = False) -> None:
        self.plan = plan
        probabilities = plan.scenario.simulation.quantiles
        self.tallies = Tallies.empty(centre, plan.columns.pairs)
        self.outcomes = outcomes(plan) if probabilities or sampled else []
        self.quantiles = Quantiles(len(self.outcomes), probabilities) if probabilities else None
        self.recorded = Recorded()
        self.by_draw = ByDraw(plan, len(self.outcomes)) if plan.scenario.drawing else None
        self._lifetimes: list[Array] = []

    @property
    def within_draws(self) -> Tallies:
        """The tallies whose errors are those of the replications alone."""
        return self.by_draw.within(self.tallies) if self.by_draw else self.tallies

    @property
    def lifetimes(self) -> Array:
        """Those of the first replications in their order, as a new array."""
        return np.concatenate([np.zeros(0), *self._lifetimes])

    def spans_left(self, replications: int, block_size: int) -> Iterator[range]:
        """The blocks still to run. Where they are cut decides the last bits of every sum."""
        return _spans(self.tallies.count, replications, block_size)

    def can_resume_at(self, count: int, block_size: int) -> bool:
        """Only after a whole block, because a longer run would not have cut its replications elsewhere."""
        return count % block_size == 0

    def kept_columns(self, span: range) -> Array:
        """What this needs of each replication in the span, beyond sums."""
        lifetime = [tally.FIRST_FAILURE] if span.start < LIFETIMES else []
        return np.array([*columns_of(self.outcomes), *lifetime], np.int64)

    def add(self, block: Block) -> None:
        if block.first < LIFETIMES:
            self._lifetimes.append(block.sums.kept[: LIFETIMES - block.first, -1].copy())
        values = None
        if self.quantiles:
            self.quantiles.add(values := values_of(self.outcomes, block.sums.kept))
        if self.by_draw:
            self.by_draw.add(block, values)
        self.recorded.add(block)
        self.tallies = self.tallies.plus(block)

    def state(self) -> dict[str, Array]:
        tallies = self.tallies
        return (self.quantiles or Quantiles(0, ())).state() | {
            "centre": tallies.centre,
            "powers": tallies.powers,
            "products": tallies.products,
            "counts": np.array([tallies.count, tallies.events]),
            "lifetimes": self.lifetimes,
            **(self.by_draw.state() if self.by_draw else {}),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        counts = state["counts"].tolist()
        self.tallies = Tallies(
            state["centre"], self.tallies.pairs, state["powers"], state["products"], *counts
        )
        self._lifetimes = [state["lifetimes"]]
        if self.quantiles:
            self.quantiles.restore(state)
        if self.by_draw:
            self.by_draw.restore(state)

    def lifetime_curve(self) -> Curve:
        """How many had failed by each of some times: evenly spaced ones, and evenly spaced quantiles."""
        scenario = self.plan.scenario
        lifetimes = self.lifetimes
        lifetimes.sort()
        floor = rough_below(scenario)
        end = scenario.simulation.horizon or max(_interpolated(lifetimes, 0.995) * 1.05, 100 * floor)
        steps = np.linspace(0, 1, CURVE_STEPS + 1)
        quantiles = lifetimes[np.ceil(len(lifetimes) * steps[1:-1] - 1).astype(int)]
        quantiles = quantiles[(quantiles >= floor) & (quantiles < end)]
        times = np.unique([float(f"{t / scenario.unit:.5g}") for t in [*steps * end, *quantiles]])
        failed = np.searchsorted(
            lifetimes, curve_seconds(times, scenario.unit, scenario.simulation.horizon), "right"
        )
        return {"replications": len(lifetimes), "time": times.tolist(), "failed": failed.tolist()}


class SectionedSummary(Summary):
    """It also sums each of up to 50 sections of consecutive replications, so that runs can be paired."""

    def __init__(self, plan: Plan, centre: Array, replications: int) -> None:
        super().__init__(plan, centre)
        self._edges = _edges(replications, self.by_draw.draws if self.by_draw else None)
        self.sections: list[Tallies] = []
        self.section_quantiles: list[Array] = []  # [outcome, quantile] for each section
        self._open = self._new_section()

    def spans_left(self, replications: int, block_size: int) -> Iterator[range]:
        return chain.from_iterable(
            _spans(max(start, self.tallies.count), stop, block_size) for start, stop in pairwise(self._edges)
        )

    def can_resume_at(self, count: int, block_size: int) -> bool:
        return True

    def add(self, block: Block) -> None:
        super().add(block)
        self._open.add(block)
        if block.stop in self._edges:
            estimates = self._open.quantiles.estimates() if self._open.quantiles else []
            self.sections.append(self._open.tallies)
            self.section_quantiles.append(np.array([estimate.value for estimate in estimates]))
            self._open = self._new_section()

    def _new_section(self) -> Summary:
        section = Summary(self.plan, self.tallies.centre)
        section.by_draw = None  # Draws are told apart only in the whole.
        return section

    def state(self) -> dict[str, Array]:
        no_lifetimes = {"lifetimes": np.zeros(0)}  # A paired run draws no curve.
        width, pairs = len(self.tallies.centre), len(self.tallies.pairs)
        done = len(self.sections)
        return {
            **(super().state() | no_lifetimes),
            **{f"open_{name}": array for name, array in (self._open.state() | no_lifetimes).items()},
            "section_powers": np.reshape([each.powers for each in self.sections], (done, 4, width)),
            "section_products": np.reshape([each.products for each in self.sections], (done, pairs)),
            "section_counts": np.array([(each.count, each.events) for each in self.sections], np.int64),
            "section_quantiles": np.array(self.section_quantiles),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self._open.restore({name.removeprefix("open_"): state[name] for name in state if "open_" in name})
        sums = (state["section_powers"], state["section_products"], state["section_counts"].tolist())
        self.sections = [
            Tallies(self.tallies.centre, self.tallies.pairs, powers, products, *counts)
            for powers, products, counts in zip(*sums, strict=True)
        ]
        self.section_quantiles = list(state["section_quantiles"])


def _interpolated(in_order: Array, probability: float) -> float:
    """`np.quantile` would go through all the values again."""
    below, beyond = divmod((len(in_order) - 1) * probability, 1)
    return float(np.quantile(in_order[int(below) : int(below) + 2], beyond))


def _edges(replications: int, draws: Draws | None) -> list[int]:
    """Where sections meet. Under doubt, groups of draws take their place, and there is only one.

    A table that is used whole has no error for such groups to show. Its sections are of whole passes through
    it, and few, since each visits every draw.
    """
    step, most = (draws.count, SECTIONS_OF_A_TABLE) if draws else (1, SECTIONS)
    passes = replications // step
    if draws and not (draws.is_whole and passes >= FEWEST_PASSES):
        return [0, replications]
    count = min(most, passes)
    return [*(step * (passes * section // count) for section in range(count)), replications]


def _spans(start: int, stop: int, size: int) -> Iterator[range]:
    return (range(first, min(first + size, stop)) for first in range(start, stop, size))


def curve_seconds(times: Sequence[float] | Array, unit: int, horizon: float | None) -> Array:
    """Just past a curve's round times, so that no formula rounds to the wrong side of a fixed life."""
    return np.minimum(np.array(times) * unit * (1 + 1e-9), horizon or np.inf)

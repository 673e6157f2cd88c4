"""A run's sums for each draw of the parameters in doubt, and the tallies that can be made of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simwds.engine.estimation.quantiles import Quantiles
from simwds.engine.planning.halves import Halves
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block, HalfSums, Tallies
from simwds.model.description import Array
from simwds.model.drawn import draws_of

ROUNDING = 1e-13  # of a sum of squares
NAMES = ("draws_of_system", "draws_of_parts", "groups_of_parts")  # of `HalfSums`, in a checkpoint


@dataclass(frozen=True, kw_only=True)
class WithinDraws(Tallies):
    """Every draw counts alike, and the errors of means rest on how replications vary within their draw."""

    variances: Array  # by column
    covariances: Array  # by pair

    def moments(self, columns: int | Sequence[int] | Array) -> tuple[Array, Array, Array, Array]:
        mean, second, third, fourth = self.pooled_moments(columns)
        within = self.variances[columns]
        share = np.divide(within, second, out=np.zeros(np.shape(within)), where=second > 0)
        return mean, within, third * share, fourth * share**2

    def covariance(self, a: int, b: int) -> float:
        return self.covariances[self.place_of_pair(a, b)]


class ByDraw:
    def __init__(self, plan: Plan, outcomes: int) -> None:
        self.draws = draws_of(plan.scenario)
        self.halves = Halves.of(plan.columns, self.draws.count)
        self.sums = self.halves.no_sums()
        self.recorded: dict[str, Array] = defaultdict(lambda: np.zeros(2 * self.draws.count))  # by half
        probabilities = plan.scenario.simulation.quantiles
        groups = len(self.sums.groups) if probabilities and not self.draws.is_whole else 0
        self.quantiles = [Quantiles(outcomes, probabilities) for _ in range(groups)]

    def add(self, block: Block, values: Array | None) -> None:
        """`values` are the outcomes of its replications, if they have quantiles."""
        if block.by_half:
            for total, more in zip(self.sums, block.by_half, strict=True):
                total += more
        if not (self.quantiles or block.recorded):
            return
        halves = np.arange(block.first, block.stop) % (2 * self.draws.count)
        for name, totals in block.recorded.items():
            np.add.at(self.recorded[name], halves, totals)
        groups = self.halves.groups[halves % self.draws.count]
        for group, quantiles in enumerate(self.quantiles):
            if values is not None and (groups == group).any():
                quantiles.add(values[groups == group])

    def state(self) -> dict[str, Array]:
        state = {name: sums.copy() for name, sums in zip(NAMES, self.sums, strict=True)}
        for group, quantiles in enumerate(self.quantiles):
            state |= {f"group_{group}_{name}": array for name, array in quantiles.state().items()}
        return state

    def restore(self, state: Mapping[str, Array]) -> None:
        self.sums = HalfSums(
            *(state[name].reshape(own.shape).copy() for name, own in zip(NAMES, self.sums, strict=True))
        )
        for group, quantiles in enumerate(self.quantiles):
            prefix = f"group_{group}_"
            quantiles.restore(
                {name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)}
            )

    def within(self, pooled: Tallies) -> Tallies:
        """Columns that are not summed for every draw keep their pooled means and spreads."""
        halves = self.halves
        counts = halves.counts(pooled.count).sum(axis=0)
        if counts.min() == 0:
            return pooled
        columns, sums = halves.of_system, self.sums.system[:, :, 0].sum(axis=0)
        if halves.followed == halves.draws:
            columns = np.append(columns, halves.of_parts)
            sums = np.hstack([sums, self.sums.parts.sum(axis=0)])
        weights = pooled.count / halves.draws / counts
        powers = pooled.powers.copy()
        powers[0, columns] = weights @ sums
        powers[1, halves.of_system] = weights @ self.sums.system[:, :, 1].sum(axis=0)
        variances = pooled.moments(np.arange(len(pooled.centre)))[1]
        covariances = np.array([pooled.covariance(a, b) for a, b in pooled.pairs])
        if counts.min() > 1:
            # This turns a sum of squares within draws into the second moment that gives the mean its error.
            factor = (1 / counts).mean() / halves.draws * (pooled.count - 1) / (pooled.count - halves.draws)
            means = sums / counts[:, None]
            squares = pooled.powers[1, columns] - (sums * means).sum(axis=0)
            variances[columns] = factor * np.where(squares > ROUNDING * pooled.powers[1, columns], squares, 0)
            a, b = np.searchsorted(halves.of_system, pooled.pairs.T)
            covariances = factor * (pooled.products - (sums[:, a] * means[:, b]).sum(axis=0))
        return WithinDraws(
            pooled.centre,
            pooled.pairs,
            powers,
            pooled.products,
            pooled.count,
            pooled.events,
            variances=variances,
            covariances=covariances,
        )

    def of_draw(self, pooled: Tallies, draw: int, halves: Sequence[int], count: int) -> Tallies:
        """Tallies of those halves of one draw, which are good for values but not for errors."""
        powers = np.zeros(pooled.powers.shape)
        powers[:2, self.halves.of_system] = self.sums.system[halves, draw].sum(axis=0)
        if draw < self.halves.followed:
            powers[0, self.halves.of_parts] = self.sums.parts[halves, draw].sum(axis=0)
        return Tallies(pooled.centre, pooled.pairs, powers, np.zeros(len(pooled.pairs)), count)

    def without_group(self, pooled: Tallies, groups: Array, left_out: int) -> Tallies:
        """The same of all the draws but one group. `groups` has an entry for each draw that was run."""
        counts = self.halves.counts(pooled.count).sum(axis=0)[: len(groups)]
        kept = np.flatnonzero(groups != left_out)
        count = int(counts[kept].sum())
        powers = np.zeros(pooled.powers.shape)
        weights = count / len(kept) / counts[kept]
        powers[:2, self.halves.of_system] = np.tensordot(weights, self.sums.system[:, kept].sum(axis=0), 1)
        of_parts = np.delete(self.sums.groups, left_out, axis=0).sum(axis=0)
        powers[0, self.halves.of_parts] = of_parts if len(groups) == self.draws.count else np.nan
        return Tallies(pooled.centre, pooled.pairs, powers, np.zeros(len(pooled.pairs)), count)

"""From the long-run figures of each draw of the parameters in doubt to their means and plausible ranges."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simwds.engine.estimation.batches import Batches
from simwds.engine.estimation.draw_means import (
    LEAST_KNOWN,
    DrawMeans,
    note_on_few_events,
    notes_on_draws,
    pooled,
)
from simwds.engine.estimation.estimator import Rows, column_of, rows, table_of
from simwds.engine.estimation.intervals import Estimate, Z
from simwds.engine.estimation.plausible import plausible_range, without_noise
from simwds.engine.estimation.settling import Look, Settling
from simwds.engine.legs import State
from simwds.measures import measures_with
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.errors import listed
from simwds.result import labels

FEWEST_EVENTS = 8.0  # in a draw, on average, for a plausible range


def figures_of(settling: Settling, look: Look, batches: Batches) -> State:
    """All that is kept of one draw. A ratio has its terms' means, and the covariances of those."""
    groups = _rows(settling, look, batches.length)
    figures = {name: column_of(groups, name).astype(float) for name in Estimate._fields}
    for name, terms in look.estimator.ratio_terms().items():
        figures[name] = np.append(terms.mean(axis=1), np.cov(terms) / terms.shape[1])
    return figures | {"time": np.array(batches.time), "slack": np.array(look.estimator.slack)}


def _rows(settling: Settling, look: Look, batch: float) -> list[Rows]:
    """The same rows in every draw, whichever states it has seen."""
    scenario = settling.plan.scenario
    groups = []
    for group in look.estimator.rows(settling.certain_unavailability):
        if group["measure"] == "mean_sojourn":
            names = scenario.operation.names
            seen = pd.DataFrame({name: group[name] for name in Estimate._fields}, index=group["of"])
            group = rows("mean_sojourn", Estimate(*seen.reindex(names).to_numpy().T), names)
        groups.append(group)
    return [*groups, rows("warmup", Estimate(look.warmup * batch / scenario.unit, np.nan, np.nan, np.nan))]


class LongRunDraws:
    """`figures` holds those of `figures_of`, as [draw, ...]. `settling` and `look` are of any one draw."""

    def __init__(self, settling: Settling, look: Look, figures: State, draws: Draws) -> None:
        self._target = settling.target
        self._table = table = table_of(_rows(settling, look, 0.0), settling.plan.scenario)
        self._figures = figures
        self._values, self._noise = figures["value"].T, figures["stderr"].T ** 2  # [row, draw]
        self._count = count = len(figures["time"])
        self._is_whole = draws.is_whole and count == draws.count
        self._parameters = draws.matrix()[:count]
        self._is_share = table["measure"].isin(measures_with(kind="share")).to_numpy()
        self._is_warmup = (table["measure"] == "warmup").to_numpy()
        self._means = pooled(self._values)
        variance = self._noise.mean(axis=1) / count
        numbered = table["measure"] + "_" + table.groupby("measure").cumcount().astype(str)
        names = table["measure"].where(table["of"].isna(), numbered)
        for row in np.flatnonzero(names.isin(list(figures))):
            ratio, variance[row] = _ratio(figures[names[row]])
            self._means.value[row], self._means.effects[row] = ratio
        # Ending in mid-cycle may err the same way in every draw.
        slack = figures["slack"].mean() * np.where(self._is_share, self._nearer_end, self._means.value)
        self._of_replications = np.sqrt(variance + (slack / Z) ** 2)

    def target(self) -> Estimate:
        """With the replications' error alone."""
        table, target = self._table, self._target
        is_of = table["of"].isna() if target.of is None else table["of"] == target.of
        row = ((table["measure"] == target.measure) & is_of).argmax()
        means = DrawMeans(self._means.value[row], self._means.effects[row])
        return means.estimate(self._of_replications[row], is_whole=True)

    def table(self) -> pd.DataFrame:
        value, stderr, low, high = self._means.estimate(self._of_replications, self._is_whole)
        # Where no draw saw an event, all their time together bounds how much there can be.
        is_unseen = (self._noise == 0).all(axis=1) & (np.ptp(self._values, axis=1) == 0)
        below, above = ((self._figures[end].mean(axis=0) - value) / self._count for end in ("low", "high"))
        low, high = np.where(is_unseen, value + below, low), np.where(is_unseen, value + above, high)
        ends = dict(
            zip(("low", "high", "plausible_low", "plausible_high"), (low, high, *self._ranges()), strict=True)
        )
        most = np.where(self._is_share, 1, np.inf)
        table = self._table.assign(
            value=value, stderr=stderr, **{n: np.clip(e, 0, most) for n, e in ends.items()}
        )
        table.loc[self._is_warmup, ["stderr", *ends]] = np.nan
        return table[(table["measure"] != "mean_sojourn") | table["value"].notna()]

    def notes(self, table: pd.DataFrame) -> Iterator[str]:
        """On the rows of `table()`."""
        lacks_range = table["plausible_low"].isna() & (table["stderr"] > 0)
        yield from note_on_few_events(
            table["measure"][lacks_range].unique().tolist(), "Ask for a finer precision"
        )
        is_known = np.isfinite(self._values)
        unseen = (self._table["measure"] == "mean_sojourn") & is_known.any(axis=1) & ~is_known.all(axis=1)
        if unseen.any():
            yield f"Some draws saw no stay, so there is no {listed(labels(self._table[unseen]), 3)}."
        is_skewed = self._means.rests_on_few()[table.index] & table["plausible_low"].notna()
        yield from notes_on_draws(labels(table[is_skewed]), self._count, self._is_whole)

    @property
    def _nearer_end(self) -> Array:
        return np.minimum(self._means.value, 1 - self._means.value)

    @np.errstate(all="ignore")
    def _ranges(self) -> Array:
        """[end, row]. A share near 1 is taken by its complement, since that is where events are few."""
        is_large = self._is_share & (self._means.value > 0.5)
        values = np.where(is_large[:, None], 1 - self._values, self._values)
        is_known = np.isfinite(values + self._noise)
        level, noise = (
            np.where(is_known, each, 0).sum(axis=1) / is_known.sum(axis=1) for each in (values, self._noise)
        )
        is_told = (is_known.mean(axis=1) >= LEAST_KNOWN) & (level > 0) & (level**2 >= FEWEST_EVENTS * noise)
        ends = np.full((2, len(values)), np.nan)
        if is_told.any():
            true = without_noise(
                values[is_told], self._noise[is_told], self._parameters, self._is_share[is_told]
            )
            ends[:, is_told] = plausible_range(true)
        # A range is no surer than the level of the whole, which the replications leave open.
        half = (ends[1] - ends[0]) / 2
        ends += np.outer([-1, 1], np.hypot(half, Z * self._of_replications) - half)
        return np.where(is_large, 1 - ends[::-1], ends)


@np.errstate(all="ignore")
def _ratio(terms: Array) -> tuple[DrawMeans, float]:
    """The ratio of the terms' means over the draws, and the variance that the replications give it."""
    above, below, of_above, covariance, _, of_below = terms.T
    value = above.mean() / below.mean() if below.any() else np.nan
    variance = (of_above - 2 * value * covariance + value**2 * of_below).mean() / len(terms)
    means = DrawMeans(np.array(value), (above - value * below) / below.mean())
    return means, max(variance, 0.0) / below.mean() ** 2

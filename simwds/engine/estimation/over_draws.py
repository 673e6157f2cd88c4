"""The rows of a run under doubt: means over the draws, their numerical error, and plausible ranges."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.engine.estimation.draw_means import (
    LEAST_KNOWN,
    note_on_extreme_draws,
    note_on_few_draws,
    note_on_few_events,
)
from simwds.engine.estimation.estimator import Estimator, column_of, of_replications, quantile_rows
from simwds.engine.estimation.intervals import Z, student
from simwds.engine.estimation.plausible import plausible_range, without_noise
from simwds.engine.estimation.summary import Curve, Summary, curve_seconds
from simwds.measures import measures_with
from simwds.model.description import Array
from simwds.model.doubt import groups_of
from simwds.result import labels

FEWEST_EVENTS = 2.2  # in a draw, on average, for a plausible range
FEWEST_FOR_A_RATIO = 8.0  # or a spread, either of which is biased in a small sample
LARGEST_DRAW = 12.0  # times the mean, past which a figure's mean rests on a few draws


class DrawValues(NamedTuple):
    values: Array  # [row, draw]
    halves: Array  # [half, row, draw]

    @property
    def noise(self) -> Array:
        """An estimate of the variance of each value."""
        return (self.halves[0] - self.halves[1]) ** 2 / 4


class OverDraws:
    def __init__(self, summary: Summary) -> None:
        assert summary.by_draw is not None
        self._summary = summary
        self._by_draw = summary.by_draw
        self.draws = summary.by_draw.draws
        self.count = min(self.draws.count, summary.tallies.count)  # of the draws that were run
        self._counts = summary.by_draw.halves.counts(summary.tallies.count)
        self._parameters = self.draws.matrix()[: self.count]
        self._rows = rows = of_replications(summary)
        of_parts = [name for part in ("component", "consumer", "valve") for name in measures_with(of=part)]
        self._is_quantile = rows["quantile"].notna().to_numpy()
        self._is_recorded = (rows["measure"] == "recorded").to_numpy()
        self._is_of_part = (rows["measure"].isin(of_parts) & rows["of"].notna()).to_numpy()
        self._is_of_system = ~(self._is_quantile | self._is_recorded | self._is_of_part)
        self._is_share = rows["measure"].isin(measures_with(kind="share")).to_numpy()
        self._falls_from_one = rows["measure"].isin(measures_with(falls_from_one=True)).to_numpy()
        self._is_of_the_run = rows["measure"].isin(measures_with(is_of_the_run=True)).to_numpy()
        self._is_skewed = np.zeros(len(rows), bool)

    @cached_property
    @np.errstate(invalid="ignore")  # A value may be infinite.
    def rows(self) -> pd.DataFrame:
        rows = self._rows
        value, stderr, low, high = (rows[name].to_numpy() for name in ("value", "stderr", "low", "high"))
        least, most = np.where(self._is_recorded & (low < 0), -np.inf, 0), np.where(self._is_share, 1, np.inf)
        of_draws = self._error_of_draws()
        reach = student(max(self._by_draw.halves.groups[-1] + 1, 2)) * of_draws
        lowest, highest = self._ranges()
        return rows.assign(
            stderr=np.hypot(stderr, of_draws),
            low=np.where(reach > 0, np.maximum(value - np.hypot(value - low, reach), least), low),
            high=np.where(reach > 0, np.minimum(value + np.hypot(high - value, reach), most), high),
            plausible_low=np.maximum(lowest, least),
            plausible_high=np.minimum(highest, most),
        )

    @property
    def notes(self) -> list[str]:
        return list(self._notes())

    @property
    def notes_on_draws(self) -> list[str]:
        """The notes that also hold for a study which shows other rows than these."""
        return [*self._on_their_count(), *self._on_skew()]

    @property
    def replications_error(self) -> Array:
        """Each row's standard error, without that of the draws."""
        return self._rows["stderr"].to_numpy()

    def by_draw(self, chosen: Array | pd.Series) -> DrawValues:
        """For the rows that the mask chooses. What is not known of a draw is NaN."""
        chosen = np.asarray(chosen)
        table = np.full((3, chosen.sum(), self.count), np.nan)
        for own_rows, known in self._tables:
            table[:, own_rows[chosen], : known.shape[2]] = known[:, chosen[own_rows]]
        return DrawValues(table[0], table[1:])

    @cached_property
    @np.errstate(all="ignore")
    def group_values(self) -> Array:
        """[row, group]: values whose mean has the row's whole error, that of the draws included."""
        groups = groups_of(self.count)
        values = np.full((len(self._rows), groups[-1] + 1), np.nan)
        for group in range(groups[-1] + 1 if groups[-1] else 0):
            others = self._by_draw.without_group(self._summary.tallies, groups, group)
            left_out = column_of(list(self._estimator.with_tallies(others).rows()), "value")
            values[: len(left_out), group] = -groups[-1] * left_out
            recorded = self._values_recorded[0][:, groups == group]
            values[self._is_recorded, group] = recorded.mean(axis=1)
        if self.count == self.draws.count:
            for group, quantiles in enumerate(self._by_draw.quantiles):
                values[self._is_quantile, group] = column_of(
                    list(quantile_rows(self._summary, quantiles)), "value"
                )
        return values - values.mean(axis=1, keepdims=True) + self._rows["value"].to_numpy()[:, None]

    @np.errstate(all="ignore")
    def with_band(self, curve: Curve) -> dict[str, object]:
        """The curve, with the plausible range of the reliability at each time. NaN where there is none."""
        scenario, lifetimes = self._summary.plan.scenario, self._summary.lifetimes
        counts = self._by_draw.halves.counts(len(lifetimes))
        if counts.min() == 0:
            return dict(curve)
        times = curve_seconds(curve["time"], scenario.unit, scenario.simulation.horizon)
        failing = np.zeros((len(times) + 1, counts.size))
        np.add.at(failing, (np.searchsorted(times, lifetimes), np.arange(len(lifetimes)) % counts.size), 1)
        failed = failing.cumsum(axis=0)[:-1].reshape(len(times), 2, -1)
        drawn = DrawValues(failed.sum(axis=1) / counts.sum(axis=0), (failed / counts).swapaxes(0, 1))
        is_share = np.ones(len(times), bool)
        # A plot does not show how rough a band is where it is next to 0 or 1, so any events will do.
        low, high = plausible_range(self._true_values(drawn, is_share, fewest=0.0))
        return {**curve, "plausible_low": (1 - high).tolist(), "plausible_high": (1 - low).tolist()}

    @np.errstate(all="ignore")
    def _error_of_draws(self) -> Array:
        """What the groups show beyond the replications' error. Unless every draw was run, that holds it."""
        if self.draws.is_whole or self.count < self.draws.count:
            return np.zeros(len(self._rows))
        whole = self.group_values.var(axis=1, ddof=1) / self.group_values.shape[1]
        beyond = np.nan_to_num(whole - self._rows["stderr"].to_numpy() ** 2, posinf=0.0)
        return np.sqrt(np.where(beyond > (1e-11 * self._rows["value"].to_numpy()) ** 2, beyond, 0.0))

    @np.errstate(all="ignore")
    def _ranges(self) -> Array:
        """[end, row]"""
        ends = np.full((2, len(self._rows)), np.nan)
        ratios = {*measures_with(kind="mean length"), *measures_with(kind="standard deviation")}
        is_ratio = self._rows["measure"].isin(ratios - {"mean_lifetime"}).to_numpy()
        fewest = np.where(is_ratio, FEWEST_FOR_A_RATIO, FEWEST_EVENTS)
        is_spread = self._rows["measure"].isin(measures_with(kind="standard deviation")).to_numpy()
        for chosen, table in self._tables:
            falls, spreads = self._falls_from_one[chosen], is_spread[chosen]
            table = np.where(falls[:, None], 1 - table, table)
            table[:, spreads] **= 2  # A small sample's variance is unbiased, and its root is too low.
            is_share = None if chosen is self._is_recorded else self._is_share[chosen]
            true_values = self._true_values(DrawValues(table[0], table[1:]), is_share, fewest[chosen])
            true_values[spreads] = np.sqrt(np.maximum(true_values[spreads], 0))
            low, high = plausible_range(true_values)
            low, high = _widened(
                low, high, self._rows["stderr"].to_numpy()[chosen] / true_values.mean(axis=1)
            )
            ends[:, chosen] = np.where(falls, [1 - high, 1 - low], [low, high])
            if chosen is self._is_of_system:
                self._is_skewed[chosen] = true_values.max(axis=1) > LARGEST_DRAW * true_values.mean(axis=1)
        self._is_skewed &= ~self._is_of_the_run
        return np.where(self._is_of_the_run, np.nan, ends)

    @np.errstate(all="ignore")
    def _true_values(self, drawn: DrawValues, is_share: Array | None, fewest: Array | float) -> Array:
        """All NaN in a row whose draws hold too few events."""
        values, noise = drawn.values, drawn.noise
        is_known = np.isfinite(values + noise)
        sizes = np.where(is_known, np.abs(values), 0.0)
        sizes = (
            sizes if is_share is None else np.where(is_share[:, None], np.minimum(sizes, 1 - sizes), sizes)
        )
        # The variance of a total, over the total, is about the size of one of its events.
        one_event = np.where(sizes > 0, noise / sizes, 0.0).sum(axis=1)
        is_widespread = (sizes > 0).sum(axis=1) > np.minimum(fewest, values.shape[1] - 1)
        has_events = is_widespread & (sizes.sum(axis=1) >= fewest * one_event)
        is_told = (is_known.mean(axis=1) >= LEAST_KNOWN) & has_events
        true_values = np.full(values.shape, np.nan)
        if is_told.any():
            parameters = self._parameters[: values.shape[1]]
            own_share = None if is_share is None else is_share[is_told]
            true_values[is_told] = without_noise(values[is_told], noise[is_told], parameters, own_share)
        return true_values

    @cached_property
    def _tables(self) -> list[tuple[Array, Array]]:
        """Masks of rows, each with their values: [the whole draw and then each half, row, draw]."""
        followed = min(self._by_draw.halves.followed, self.count)
        tables = [
            (self._is_of_system, self._values(self.count, of_parts=False)),
            (self._is_of_part, self._values(followed, of_parts=True)),
            (self._is_recorded, self._values_recorded),
        ]
        return [(chosen, values) for chosen, values in tables if values.size]

    @cached_property
    @np.errstate(all="ignore")
    def _values_recorded(self) -> Array:
        recorded = self._by_draw.recorded
        sums = np.reshape([recorded[name] for name in sorted(recorded)], (-1, 2, self.draws.count))
        whole = sums.sum(axis=1) / self._counts.sum(axis=0)
        return np.array([whole, *(sums / self._counts).swapaxes(0, 1)])[:, :, : self.count]

    @np.errstate(all="ignore")
    def _values(self, draws: int, of_parts: bool) -> Array:
        chosen = self._is_of_part if of_parts else self._is_of_system
        values = np.full((3, chosen.sum(), draws), np.nan)
        for draw in range(draws if chosen.any() else 0):
            for place, halves in enumerate([[0, 1], [0], [1]]):
                if count := int(self._counts[halves, draw].sum()):
                    tallies = self._by_draw.of_draw(self._summary.tallies, draw, halves, count)
                    groups = self._estimator.with_tallies(tallies).rows(
                        of_system=not of_parts, of_parts=of_parts
                    )
                    values[place, :, draw] = np.hstack([group["value"] for group in groups])
        return values

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._summary.plan, self._summary.tallies, values_only=True)

    def _on_their_count(self) -> Iterator[str]:
        if self.count < self.draws.count:
            yield f"The draws are cut from {self.draws.count:,} to {self.count:,}, to fit the replications."
        else:
            yield from note_on_few_draws(self.count, self.draws.is_whole)

    def _notes(self) -> Iterator[str]:
        rows, replications = self.rows, self._summary.tallies.count
        yield from self._on_their_count()
        lacks_range = (rows["plausible_low"].isna() & rows["value"].notna()).to_numpy()
        if replications < 2 * self.count * LEAST_KNOWN:
            yield (
                "With under two replications to a draw, sampling noise could not be taken out, so there are "
                "no plausible ranges. Run more replications, or set fewer `draws`."
            )
            return
        was_seen = ~(rows["value"].isin([0, 1]).to_numpy() | self._is_of_the_run)
        lacking = rows["measure"][lacks_range & was_seen & self._is_of_system].unique().tolist()
        yield from note_on_few_events(lacking, "Run more replications")
        if not self._by_draw.halves.followed:
            yield "There are too many components and consumers for each to have a plausible range."
        elif (lacks_range & was_seen & self._is_of_part).any():
            yield "A component or consumer with too few events in a draw has no plausible range."
        yield from self._on_skew()

    def _on_skew(self) -> Iterator[str]:
        rows = self.rows  # Working them out finds which are skewed.
        if not self.draws.is_whole:
            yield from note_on_extreme_draws(labels(rows[self._is_skewed]), is_whole=False)


def _widened(low: Array, high: Array, relative_error: Array) -> tuple[Array, Array]:
    """A range is no surer than the level of all the draws together, which the replications leave open."""
    half = np.log(high / low) / 2
    factor = np.exp(np.nan_to_num(np.hypot(half, Z * relative_error) - half, posinf=0.0))
    return np.where(low > 0, low / factor, low), np.where(low > 0, high * factor, high)

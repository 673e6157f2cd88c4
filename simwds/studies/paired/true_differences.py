"""How two runs truly differ in each draw of the parameters in doubt, with their sampling noise taken out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.engine.estimation.intervals import Z
from simwds.engine.estimation.over_draws import DrawValues, OverDraws
from simwds.engine.estimation.plausible import plausible_range, without_noise
from simwds.measures import measures_with
from simwds.model.description import Array
from simwds.result import ROUNDING

PLAUSIBLE = ("plausible_low", "plausible_high")
FEWEST_NOISY = 30  # draws in which the runs differ by chance, unless that is half of all
MOST_SWAY = 0.2  # of a chance, between the ends of the replications' interval
LEAST_LEVEL = 1e-6  # of a row's mean


class RunByDraw(NamedTuple):
    """A run's rows in each draw."""

    drawn: DrawValues
    parameters: Array  # [draw, parameter]
    is_share: Array
    is_told: Array  # whether a row's draws hold enough events

    @classmethod
    def of(cls, over_draws: OverDraws) -> "RunByDraw":
        rows = over_draws.rows
        return cls(
            over_draws.by_draw(np.ones(len(rows), bool)),
            over_draws.draws.matrix()[: over_draws.count],
            rows["measure"].isin(measures_with(kind="share")).to_numpy(),
            (rows["plausible_low"].notna() | (rows["stderr"] == 0)).to_numpy(),
        )

    def only(self, chosen: Array) -> "RunByDraw":
        drawn = DrawValues(self.drawn.values[chosen], self.drawn.halves[:, chosen])
        return RunByDraw(drawn, self.parameters, self.is_share[chosen], self.is_told[chosen])


class TrueValues(NamedTuple):
    """Figures in each draw. A row is all NaN where its noise could not be taken out."""

    values: Array  # [row, draw]
    error: Array  # [row]: the replications' standard error, by which all of a row's values may be off

    @classmethod
    def joined(cls, parts: list["TrueValues"]) -> "TrueValues":
        return cls(np.vstack([each.values for each in parts]), np.hstack([each.error for each in parts]))

    def range(self) -> dict[str, Array]:
        """The plausible ranges, which are no surer than the level of the whole."""
        low, high = plausible_range(self.values)
        half = (high - low) / 2
        margin = np.hypot(half, Z * self.error) - half
        return dict(zip(PLAUSIBLE, (low - margin, high + margin), strict=True))

    def chance_below_zero(self) -> Array:
        """NaN where it would hang on the replications' error."""
        reach = Z * self.error[:, None]
        least, chance, most = ((self.values < edge).mean(axis=1) for edge in (-reach, 0, reach))
        return np.where((most - least <= MOST_SWAY) & ~np.isnan(self.values).any(axis=1), chance, np.nan)

    def negated(self) -> "TrueValues":
        return self._replace(values=0.0 - self.values)


class TrueDifferences(NamedTuple):
    differences: TrueValues
    base: Array  # [row, draw]: the first run's own true values

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, first: RunByDraw, second: RunByDraw) -> "TrueDifferences":
        """A difference grows with the level of the two figures, so it is smoothed as a share of that level.

        A surface through the difference itself would cross 0 where the level is low, and give a chance of
        the wrong sign to an alternative that is better in every draw.
        """
        pairs = list(zip(first.drawn, second.drawn, strict=True))
        middle = DrawValues(*((a + b) / 2 for a, b in pairs))
        gap = DrawValues(*(np.where(np.abs(b - a) <= ROUNDING * np.abs(a), 0.0, b - a) for a, b in pairs))
        is_told = first.is_told & second.is_told & _shows_its_noise(gap)
        values, base = np.full((2, *gap.values.shape), np.nan)
        if is_told.any():
            parameters = _distinct(np.hstack([first.parameters, second.parameters]))
            is_share = first.is_share[is_told]
            level = without_noise(middle.values[is_told], middle.noise[is_told], parameters, is_share)
            scale = np.abs(level * (1 - is_share[:, None] * level))
            scale = np.fmax(scale, LEAST_LEVEL * scale.mean(axis=1, keepdims=True))
            scale = np.where(scale > 0, scale, 1.0)
            shares, noise = gap.values[is_told] / scale, gap.noise[is_told] / scale**2
            values[is_told] = scale * without_noise(shares, noise, parameters, None)
            base[is_told] = level - values[is_told] / 2
        return cls(TrueValues(values, error_of_mean(gap.noise)), base)

    def columns(self) -> pd.DataFrame:
        lower, higher = self.differences, self.differences.negated()
        chances = {"chance_lower": lower.chance_below_zero(), "chance_higher": higher.chance_below_zero()}
        return pd.DataFrame(self.differences.range() | chances)

    @np.errstate(all="ignore")
    def relative(self) -> TrueValues:
        values, error = self.differences
        return TrueValues(np.where(values == 0, 0.0, values / self.base), error / self.base.mean(axis=1))


@np.errstate(all="ignore")
def error_of_mean(noise: Array) -> Array:
    """Of each row's mean over the draws that are known."""
    return np.sqrt(np.nansum(noise, axis=1)) / np.isfinite(noise).sum(axis=1)


def _shows_its_noise(gap: DrawValues) -> Array:
    """Runs that differ by chance in only a few draws say little about the others."""
    known, noisy = np.isfinite(gap.noise).sum(axis=1), (gap.noise > 0).sum(axis=1)
    return (known > 0) & ((noisy == 0) | (noisy >= np.minimum(FEWEST_NOISY, known / 2)))


def _distinct(parameters: Array) -> Array:
    """One column for each parameter that two scenarios share, whatever law each gives it."""
    orders = parameters.argsort(axis=0, kind="stable")
    return parameters[:, np.sort(np.unique(orders, axis=1, return_index=True)[1])]

"""Means over the draws of the parameters in doubt, of figures that are known draw by draw."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simwds.engine.estimation.intervals import Estimate, Numbers, student
from simwds.engine.estimation.plausible import draw_error
from simwds.model.description import Array
from simwds.model.doubt import groups_of
from simwds.model.errors import listed

FEWEST_DRAWS = 32  # With fewer from a law, the ends of a range are rough.
LEAST_KNOWN = 0.9  # the share of the draws that must have a value, for a plausible range
EXTREME = 0.01  # the share of the draws that count as a few
MOST_FROM_EXTREMES = 0.2  # of a mean


class DrawMeans(NamedTuple):
    value: Array
    effects: Array  # [..., draw]. To first order, the value's error is their mean.

    @np.errstate(all="ignore")
    def root(self) -> "DrawMeans":
        root = np.sqrt(self.value)
        return DrawMeans(root, np.nan_to_num(self.effects / 2 / root))

    def estimate(self, noise: Numbers, is_whole: bool) -> Estimate:
        """`noise` is the standard error from sampling within the draws, which the groups show too."""
        count = self.effects.shape[-1]
        by_groups = np.zeros_like(self.value) if is_whole else draw_error(self.effects)
        reach = student(max(groups_of(count)[-1] + 1, 2)) * by_groups
        reach = np.maximum(reach, student(max(count, FEWEST_DRAWS)) * noise)
        return Estimate(self.value, np.maximum(by_groups, noise), self.value - reach, self.value + reach)

    def rests_on_few(self) -> Array:
        count = self.effects.shape[-1]
        few = int(np.ceil(EXTREME * count))
        added = np.sort(self.effects, axis=-1)[..., -few:].sum(axis=-1) / count
        return added > max(MOST_FROM_EXTREMES, 4 * few / count) * np.abs(self.value)


@np.errstate(all="ignore")
def pooled(values: Array, weights: Array | None = None) -> DrawMeans:
    """The mean of [..., draw]. That of ratios, weighted by their denominators, is the ratio of the means."""
    shares = 1.0 if weights is None else weights / weights.mean()
    value = (shares * values).mean(axis=-1)
    return DrawMeans(value, shares * (values - value[..., None]))


def notes_on_draws(resting_on_few: Sequence[str], count: int, is_whole: bool) -> Iterator[str]:
    yield from note_on_few_draws(count, is_whole)
    yield from note_on_extreme_draws(resting_on_few, is_whole)


def note_on_few_draws(count: int, is_whole: bool) -> Iterator[str]:
    if count < FEWEST_DRAWS and not is_whole:
        yield f"There are only {count} draws, so the plausible ranges are rough."


def note_on_few_events(lacking_a_range: Sequence[str], remedy: str) -> Iterator[str]:
    if lacking_a_range:
        yield (
            "A draw holds too few events for sampling noise to be taken out, so some rows have no "
            f"plausible range: {listed(lacking_a_range, 5)}. {remedy}, or set fewer `draws`."
        )


def note_on_extreme_draws(resting_on_few: Sequence[str], is_whole: bool) -> Iterator[str]:
    if resting_on_few:
        so = "" if is_whole else ", so it may lie beyond its interval, or have no finite value"
        yield (
            f"The mean over the doubt of {listed(list(dict.fromkeys(resting_on_few)), 3)} rests on a few "
            f"extreme draws{so}. Go by the plausible range."
        )

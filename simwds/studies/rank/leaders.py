"""Which of a ranking's leaders stay leaders across the draws of the parameters in doubt."""

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.model.errors import joined, listed
from simwds.studies.paired import wording
from simwds.studies.paired.true_differences import TrueValues

CHANCES = ("chance_first", "chance_leading")
MOST_LEADERS = 10
MOST_NAMED = 3  # of those that may be first
FEWEST_TRIALS = 2048
TIE = 1e-9  # relative
NOISE_NOTE = (
    "chance_first and chance_leading leave out the sampling noise within a draw. They allow for the error "
    "that the replications leave in each mean, so more replications sharpen them."
)


def leaders_among(count: int) -> int:
    """How many lead: the first third, and ten at most."""
    return min(max(count // 3, 1), MOST_LEADERS)


def chances(true: TrueValues, seed: int) -> dict[str, Array]:
    """Each row's chance of being first, and of being a leader. Rows that tie share their places."""
    count, draws = true.values.shape
    if np.isnan(true.values).any():
        return {name: np.full(count, np.nan) for name in CHANCES}
    random = np.random.default_rng(seed)
    passes = -(-FEWEST_TRIALS // draws) if true.error.any() else 1
    totals = np.zeros((2, count))
    for _ in range(passes):
        values = true.values + true.error[:, None] * random.standard_normal((count, draws))
        totals += [_chance_within(values, places) for places in (1, leaders_among(count))]
    return dict(zip(CHANCES, totals / passes, strict=True))


def _chance_within(values: Array, places: int) -> Array:
    last = np.partition(values, -places, axis=0)[-places]
    is_tied = np.abs(values - last) <= TIE * np.abs(last)
    is_ahead = (values > last) & ~is_tied
    return (is_ahead + is_tied * (places - is_ahead.sum(axis=0)) / is_tied.sum(axis=0)).mean(axis=1)


def findings(ordered: pd.DataFrame) -> list[str]:
    """For rows in the order of their means. There is nothing to say without doubt."""
    if "chance_first" not in ordered or len(ordered) < 2:
        return []
    if ordered["chance_first"].isna().any():
        return ["The draws hold too few events to tell who stays first. Run more replications."]
    likeliest = ordered.sort_values("chance_first", ascending=False, kind="stable").head(MOST_NAMED)
    named = [
        f"{wording.chance(row['chance_first'])} for {row['of']}"
        for place, row in enumerate(likeliest.to_dict("records"))
        if not place or row["chance_first"] >= 0.01
    ]
    return [" ".join([f"The chance of really being first is {joined(named)}.", *_of_the_leaders(ordered)])]


def _of_the_leaders(ordered: pd.DataFrame) -> list[str]:
    if (count := leaders_among(len(ordered))) == 1:
        return []
    leaders = ordered.head(count)
    stays = leaders["chance_leading"].round(2) >= wording.SURE  # as it is printed
    surely = f"with a chance of {wording.SURE:.0%} or more"
    if stays.all():
        return [f"Each of the first {count} stays among them {surely}."]
    if not stays.any():
        return [f"None of the first {count} stays among them {surely}."]
    staying, others = (listed(list(leaders["of"][each]), MOST_LEADERS) for each in (stays, ~stays))
    return [f"These stay among the first {count} {surely}: {staying}. These may not: {others}."]

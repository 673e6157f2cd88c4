"""Laws that were swapped one at a time, in the order of their effect on one answer.

A law's effect is its largest shift over its swaps. Shapes and means are ranked apart.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simwds.model.errors import listed
from simwds.result import ROUNDING, labels
from simwds.studies.paired import wording

MOST_NAMED = 6


def ranking_first(rows: pd.DataFrame, leading: list[str]) -> list[str]:
    """The leading answers, with the first that a swap surely moves in front.

    A mean in the long run often depends on no law's shape, and would rank the laws by chance.
    """
    rows = rows.assign(answer=labels(rows))
    rows = _with_bounds(rows[rows["answer"].isin(leading)])
    moved = set(rows["answer"][rows["least"] > 0])
    first = [answer for answer in leading if answer in moved][:1]
    return list(dict.fromkeys([*first, *leading]))


def with_ranks(rows: pd.DataFrame, answer: str | None) -> pd.DataFrame:
    """The rows in order, with each law's `rank`. A law whose swaps do not give the answer has none."""
    rows = rows.assign(is_scaled=rows["law"].isna()).reset_index(drop=True)
    size = rows["value"].abs().where(np.array(labels(rows), object) == answer).astype(float)
    effects = size.groupby([rows["is_scaled"], rows["what"]], sort=False).max()
    ranks = effects.groupby("is_scaled").rank(ascending=False, method="first")
    ranked = rows.join(ranks.rename("rank"), on=["is_scaled", "what"])
    return ranked.sort_values(["is_scaled", "rank"], kind="stable").drop(columns="is_scaled")


def leaders(rows: pd.DataFrame, answer: str | None) -> Iterator[str]:
    """For the shapes and for the means, which law matters most, as far as the run can tell."""
    rows = rows[np.array(labels(rows), object) == answer]
    for aspect, own in (("shape", rows[rows["law"].notna()]), ("mean", rows[rows["law"].isna()])):
        if len(own):
            yield _leader(_with_bounds(own), aspect, str(answer))


def _with_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """The least and the most size of each shift, from intervals that are widened to hold all together."""
    stretch, value = wording.stretch(len(rows)), rows["value"]
    low, high = (value + stretch * (rows[end] - value) for end in ("low", "high"))
    rounding = 100 * ROUNDING * rows["baseline"].abs()
    return rows.assign(
        least=(np.maximum(low, -high) - rounding).mask(rows["is_open"]).fillna(0.0),
        most=(np.maximum(-low, high) + rounding).mask(rows["is_open"]).fillna(np.inf),
    ).sort_values("value", key=abs, ascending=False, kind="stable")


def _leader(rows: pd.DataFrame, aspect: str, answer: str) -> str:
    laws = list(rows["what"].unique())
    if rows["least"].max() <= 0:
        unranked = ", so their order may be chance" if len(laws) > 1 else ""
        return f"No swap of a law's {aspect} surely moves {answer}{unranked}."
    first = rows[rows["least"] > 0].iloc[0]
    moves = f"With {first['scenario']}, {answer} {wording.shift(first)}."
    if len(laws) == 1:
        return moves
    may_lead = set(rows["what"][rows["most"] >= rows["least"].max()])
    rivals = [law for law in laws if law in may_lead]
    if len(rivals) == 1:
        return f"Of these {len(laws)} laws, the {aspect} of {rivals[0]} matters most to {answer}. {moves}"
    others = len(laws) - len(rivals)
    rest = {0: "", 1: " The other law matters less."}.get(others, f" The other {others} laws matter less.")
    return (
        f"The run cannot tell which {aspect} matters most to {answer}, among {listed(rivals, MOST_NAMED)}. "
        f"{moves}{rest}"
    )

"""Where each approximation holds, in plain words."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from simwds.model.errors import joined
from simwds.result import Varied, label
from simwds.studies.paired.wording import percent
from simwds.studies.sweep.regions import places, point_name, region
from simwds.studies.tolerance import (
    NO,
    NO_VALUE,
    NOT_CHECKED,
    ROUNDING,
    UNSURE,
    YES,
    Approximation,
    approximations,
    is_by_complement,
    worst_at_each_point,
    worst_first,
)

SAID = {
    YES: "is within {}",
    NO: "is off by more than {}",
    UNSURE: "cannot be called within or beyond {} by this simulation",
    NO_VALUE: "has no value",
    NOT_CHECKED: "has no exact or simulated value to be held against",
}
BY_COMPLEMENT = "A probability above one half is judged by its complement, as in the column `judged`."


def at_one_point(rows: pd.DataFrame, tolerance: float) -> Iterator[str]:
    """A sentence for each method."""
    measures: dict[str, dict[str, list[str]]] = {}
    for method, measure, own in approximations(rows):
        holds = worst_first(own)["holds"].iloc[0]
        name = f"some rows of {measure}" if own["holds"].nunique() > 1 else measure
        name += " (judged by its complement where that is less)" if is_by_complement(own) else ""
        measures.setdefault(method, {}).setdefault(holds, []).append(name)
    for method, by_holds in measures.items():
        said = [
            f"{_said(holds, tolerance)} for {joined(by_holds[holds])}" for holds in SAID if holds in by_holds
        ]
        yield f"The {method} approximation {'; it '.join(said)}."


def over_a_sweep(rows: pd.DataFrame, varied: Sequence[Varied], tolerance: float) -> Iterator[str]:
    """A few sentences for each method and measure. They speak only of the points that were tried."""
    count = rows["scenario"].nunique()
    for each in approximations(rows):
        worst = worst_at_each_point(each.rows)
        subject = f"The {each.method} approximation of {_subject(each)}"
        said: list[str] = []
        for holds in SAID:
            if len(those := worst[worst["holds"] == holds]):
                said.append(
                    f"{'It' if said else subject} {_said(holds, tolerance)} {_where(those, varied, count)}."
                )
        yield " ".join([*said, *_largest(each.rows, varied)])


def notes(rows: pd.DataFrame) -> Iterator[str]:
    if is_by_complement(rows):
        yield BY_COMPLEMENT


def _said(holds: str, tolerance: float) -> str:
    return SAID[holds].format(f"{100 * tolerance:.6g}%")


def _subject(approximation: Approximation) -> str:
    subject = approximation.subject
    return subject if len(approximation.answers) == 1 else f"{subject} (the worst of its rows)"


def _where(those: pd.DataFrame, varied: Sequence[Varied], count: int) -> str:
    points = set(places(those, varied))
    if len(those) == count and count > 1:
        return f"at each of the {count:,} points, {region(points, varied)}"
    if len(varied) == 1:
        return region(points, varied)
    if those["holds"].iloc[0] == NO:  # The other sentences place the rest.
        return f"at {len(those):,} of the {count:,} points"
    return f"at {len(those):,} of the {count:,} points: {region(points, varied)}"


def _largest(rows: pd.DataFrame, varied: Sequence[Varied]) -> Iterator[str]:
    """Of the errors that can be called, since a noisy one is often the largest by chance."""
    called = rows[rows["holds"].isin([YES, NO]) & rows["judged"].notna()]
    if called.empty:
        return
    largest = called.loc[[called["judged"].abs().idxmax()]]
    [row], [place] = largest.to_dict("records"), places(largest, varied)
    if not ROUNDING < abs(row["judged"]) < math.inf:
        return
    size = percent(row["judged"], row["judged_low"], row["judged_high"], sign="+")
    which = f", in {label(row)}" if len(rows) > rows["scenario"].nunique() else ""
    among = " that can be called" if (rows["holds"] == UNSURE).any() else ""
    yield f"Its largest error{among} is {size}, at {point_name(place, varied)}{which}."

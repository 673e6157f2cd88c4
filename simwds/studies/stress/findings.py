"""Sentences on which assumptions the answers depend on. They rest on all rows, also those not shown."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from simwds.model.errors import joined, listed
from simwds.result import ROUNDING, labels
from simwds.studies.paired import wording
from simwds.studies.stress.places import CLASSES

MATTERS, SLIGHT = 0.05, 0.1  # relative shifts
MOST_NAMED = 8  # assumptions, in one list
MOST_REASONS = 2
DEPEND = "depend on"
HARDLY = "hardly depend on"
UNSURE = "need more replications to judge"
NOTHING_SEEN = "The run saw nothing that a swap could move. Lengthen the horizon, or run more replications."
NOTHING_MOVED = "the laws may be those that were swapped in, or the run too short to see their effect."


def findings(rows: pd.DataFrame, leading: list[str], is_ranked: bool = False) -> list[str]:
    """Assumptions are put in order by one answer, the first of the `leading`.

    Where the laws have a ranking of their own, these sentences give none, and fewer reasons.
    """
    rows = wording.without_multiples(rows).reset_index(drop=True)
    ranked_on = next(iter(leading), None)
    rows = rows.assign(label=labels(rows), aspect=np.where(rows["law"].isna(), "mean", "shape"))
    laws = rows["what"].mask(rows["what"].isin(CLASSES), "the " + rows["what"] + " laws")
    rows["assumption"] = "the " + rows["aspect"] + " of " + laws
    rows["has_moved"] = rows["value"].abs() > 100 * ROUNDING * rows["baseline"].abs()
    if not rows["has_moved"].any():
        return [f"No swap changed any answer: {NOTHING_MOVED}" if ranked_on else NOTHING_SEEN]
    has_moved = rows.groupby("assumption")["has_moved"].transform("any")
    idle = list(rows["assumption"][~has_moved].unique())
    is_seen = rows["has_moved"] | (np.isfinite(rows["baseline"]) & (rows["baseline"] != 0))
    unseen = rows[has_moved & ~is_seen & rows["quantile"].isna()]
    rows = rows[has_moved & is_seen]
    rows = rows.assign(
        least=wording.sure_shifts(rows),
        most=rows[["relative_low", "relative_high"]].abs().max(axis=1, skipna=False).fillna(np.inf),
    )
    ranked = rows[rows["label"] == ranked_on]
    largest = _largest(ranked[~ranked["is_open"] & ranked["relative"].notna()])
    order = (
        pd.concat([largest, rows])
        .sort_values("aspect", ascending=False, kind="stable")["assumption"]
        .unique()
    )
    swaps = {assumption: rows[rows["assumption"] == assumption] for assumption in order}
    said = [_verdicts(swaps)]
    for aspect in () if is_ranked else ("shape", "mean"):
        said += _ranking(aspect, largest[largest["aspect"] == aspect], ranked[ranked["aspect"] == aspect])
    reasons = [reason for assumption, each in swaps.items() for reason in _reason(assumption, each, leading)]
    said += reasons[:MOST_REASONS] if is_ranked else reasons
    if idle:
        said.append(f"No swap of {_named(idle, 'or')} changed any answer: {NOTHING_MOVED}")
    if never := [name for name in unseen["label"].unique() if name not in set(rows["label"])]:
        said.append(f"No run saw what it takes to judge {listed(never, 4)}.")
    return said


def _verdict(rows: pd.DataFrame) -> str:
    if rows["least"].max() > MATTERS:
        return DEPEND
    return HARDLY if rows["most"].max() <= SLIGHT and not rows["is_open"].any() else UNSURE


def _verdicts(swaps: dict[str, pd.DataFrame]) -> str:
    groups: dict[str, list[str]] = {DEPEND: [], HARDLY: [], UNSURE: []}
    for assumption, rows in swaps.items():
        verdict = _verdict(rows)
        bound = f" ({wording.at_most(rows['most'].max())})" if verdict == HARDLY else ""
        groups[verdict].append(assumption + bound)
    said = [f"{verb} {_named(those)}" for verb, those in groups.items() if those]
    return f"Over these swaps, this system's answers {'; they '.join(said)}."


def _named(assumptions: list[str], last: str = "and") -> str:
    """`the shape of components.A.life and of components.B.life`. A class of laws is named in full."""
    named = assumptions[:1]
    for before, assumption in pairwise(assumptions[:MOST_NAMED]):
        aspect, laws = assumption.split(" of ", 1)
        named.append(
            f"of {laws}" if before.startswith(aspect) and not laws.startswith("the ") else assumption
        )
    more = len(assumptions) - len(named)
    return joined([*named, f"{more} more"] if more else named, last)


def _largest(rows: pd.DataFrame) -> pd.DataFrame:
    """Each assumption's largest shift, the largest first."""
    ordered = rows.sort_values("relative", key=abs, ascending=False, kind="stable")
    return ordered.drop_duplicates("assumption")


def _ranking(aspect: str, largest: pd.DataFrame, every: pd.DataFrame) -> Iterator[str]:
    """`every` holds each swap's row for the answer that is ranked on."""
    if every.empty:
        return
    name = every["label"].iloc[0]
    shifts = largest.to_dict("records")
    said = []
    if shifts:
        each = [
            f"{wording.percent(row['relative'], row['relative_low'], row['relative_high'], '+')} "
            f"with {row['scenario']}"
            for row in shifts
        ]
        if len(shifts) > 1:
            order = ", ".join(row["what"] for row in shifts)
            said.append(f"By their largest shift in {name}, the {aspect}s rank {order}: {'; '.join(each)}.")
        else:
            said.append(f"The largest shift in {name} from {shifts[0]['assumption']} is {each[0]}.")
    for ahead, behind in pairwise(shifts):
        least = max(ahead["relative_low"], -ahead["relative_high"])
        if not least > every["most"][(every["what"] == behind["what"]) & ~every["is_open"]].max():
            said.append(f"The order of {ahead['what']} and {behind['what']} is not sure.")
    if unranked := list(every["scenario"][every["is_open"]]):
        said.append(f"The shift in {name} cannot be told with {'; '.join(unranked)}.")
    if said:
        yield " ".join(said)


def _reason(assumption: str, rows: pd.DataFrame, leading: list[str]) -> Iterator[str]:
    """The row that a verdict rests on, where the ranking does not show it."""
    verdict = _verdict(rows)
    moved = rows[rows["least"] > MATTERS]
    if verdict == DEPEND and not moved["label"].isin(leading[:1]).any():
        shown = moved[moved["label"].isin(leading)]
        row = rows.loc[(shown if len(shown) else moved)["least"].idxmax()]
        moves = f"{wording.shift(row)} with {row['scenario']}"
        yield f"{assumption[0].upper()}{assumption[1:]} matters to {row['label']}, which {moves}."
    if verdict == UNSURE:
        row = rows.loc[rows["most"].mask(rows["is_open"], np.inf).idxmax()]
        if row["is_open"] or row["baseline"] == 0:
            shift = "cannot be told"
        else:
            shift = f"is {wording.percent(row['relative'], row['relative_low'], row['relative_high'], '+')}"
        yield f"For {assumption}, most doubt is in {row['label']}: with {row['scenario']}, its shift {shift}."

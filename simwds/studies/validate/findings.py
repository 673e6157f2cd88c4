"""What a validation shows, in plain words."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simwds.measures import MEASURES
from simwds.model.errors import joined
from simwds.result import KEYS, Row, label
from simwds.studies.validate import distribution

MOST_NAMED = 5
CHECKED = ("agrees", "within bound", "contradicts")
SAME_AS = {name: measure.complement_of or measure.multiple_of for name, measure in MEASURES.items()}


def findings(rows: pd.DataFrame, threshold: float) -> Iterator[str]:
    """On the exact values and bounds, at one point or at all those of a sweep."""
    wrong = rows[rows["verdict"] == "contradicts"]
    if not rows["verdict"].isin(CHECKED).any():
        yield "No exact value or bound could be checked for this scenario."
    elif wrong.empty:
        yield from _agreement(_each_quantity_once(rows), threshold)
    for row in wrong.head(MOST_NAMED).to_dict("records"):
        yield (
            f"The simulation contradicts the {row['method']} formula for {_place(row)}: "
            f"{_amount(row, 'value')} against {_amount(row, 'formula')}, "
            f"{abs(row['gap']):.3g} standard errors apart."
        )


def errors(rows: pd.DataFrame) -> Iterator[str]:
    """A sentence on each approximation, at one point."""
    is_off = rows["error"].abs().between(1e-9, math.inf, inclusive="neither")
    for _, same_method in rows[(rows["kind"] == "approximation") & is_off].groupby("method", sort=False):
        yield _error_of(same_method)


def _keys(rows: pd.DataFrame) -> list[str]:
    return [*KEYS, "scenario"] if "scenario" in rows else list(KEYS)


def _place(row: Row) -> str:
    return f"{label(row)} with {row['scenario']}" if "scenario" in row else label(row)


def size_of(rows: pd.DataFrame) -> pd.Series:
    """What an error is relative to: the formula's value, or for a share near 1 what it falls short by."""
    is_near_one = rows["formula"].between(0.5, 1) & (rows["unit"] == "")
    return rows["formula"].abs().where(~is_near_one, 1 - rows["formula"])


def _each_quantity_once(rows: pd.DataFrame) -> pd.DataFrame:
    """A measure and its complement are one check."""
    checked = set(rows[rows["verdict"].isin(CHECKED)]["measure"])
    return rows[~rows["measure"].map(SAME_AS).isin(checked)]


def _agreement(rows: pd.DataFrame, threshold: float) -> Iterator[str]:
    agreeing = rows[rows["verdict"] == "agrees"].drop_duplicates(_keys(rows))
    if len(agreeing):
        checks = [_how_closely(str(name), each) for name, each in agreeing.groupby("measure", sort=False)]
        [widest] = agreeing.loc[[agreeing["gap"].abs().idxmax()]].to_dict("records")
        yield (
            f"The simulation agrees with the exact {joined(checks)}. "
            f"The largest gap is {abs(widest['gap']):.1f} standard errors, in {_place(widest)}; "
            f"over {threshold:.1f} would be a contradiction."
        )
    if bounded := _measures(rows[rows["verdict"] == "within bound"]):
        yield f"The simulation keeps within the bounds on {joined(bounded)}."
    is_checked = (
        rows["verdict"]
        .isin(CHECKED)
        .groupby([rows[key] for key in _keys(rows)], dropna=False)
        .transform("any")
    )
    checked = set(rows[is_checked]["measure"])
    rest = rows[~is_checked & ~(rows["value"].isna() & (rows["kind"] == "approximation"))]
    rest = rest[rest["measure"] != "warmup"]  # That is no estimate.
    is_undecided = rest["verdict"].isin(["too few events", "not checked"])
    for unchecked, sentence in (
        (rest[is_undecided], "The run was too short to check {}."),
        (rest[~is_undecided], "There was no exact formula to check {}."),
    ):
        if names := [f"some rows of {name}" if name in checked else name for name in _measures(unchecked)]:
            yield sentence.format(joined(names, "or"))


def _measures(rows: pd.DataFrame) -> list[str]:
    return list(rows["measure"].unique())


def _how_closely(measure: str, rows: pd.DataFrame) -> str:
    """How far from the formula the 95% interval reaches. A smaller error would pass unseen."""
    if measure == distribution.MEASURE:
        return f"{measure} (the curves differ by at most {rows['value'].max():.2g})"
    reach = np.maximum(rows["high"] - rows["formula"], rows["formula"] - rows["low"])
    reach = (reach / size_of(rows))[size_of(rows) > 0].dropna()
    if reach.empty:
        return measure
    if reach.min() > 1:
        return f"{measure} (too loosely to show much)"
    best, worst = _percent_or_more(reach.min()), _percent_or_more(reach.max())
    values = f"{len(rows):,} values, " if len(rows) > 1 else ""
    return (
        f"{measure} ({values}to {best})"
        if best == worst
        else f"{measure} ({values}to between {best} and {worst})"
    )


def _percent_or_more(share: float) -> str:
    """Rounded up, to two digits."""
    if share > 1:
        return "over 100%"
    percent = max(100 * share, 0.001)
    step = 10.0 ** (math.floor(math.log10(percent)) - 1)
    return f"{math.ceil(percent / step) * step:.3g}%"


def _error_of(approximations: pd.DataFrame) -> str:
    """A sentence on the error in the mean lifetime, or if there is none, on the largest error."""
    means = approximations[approximations["measure"] == "mean_lifetime"]
    worst = approximations.loc[[approximations["error"].abs().idxmax()]]
    [row] = (means if len(means) else worst).head(1).to_dict("records")
    source, column = ("exact", "exact") if row["against"] == "exact" else ("simulated", "value")
    return (
        f"The {row['method']} approximation gives {label(row)} as {_amount(row, 'formula')}, which is "
        f"{abs(row['error']) * 100:.3g}% too {'high' if row['error'] > 0 else 'low'}: "
        f"the {source} value is {_amount(row, column)}."
    )


def _amount(row: Row, column: str) -> str:
    unit = {"year": "years", "day": "days"}.get(row["unit"], row["unit"])
    return f"{row[column]:.{7 if 0.99 < row[column] < 1 else 4}g} {unit}".strip()

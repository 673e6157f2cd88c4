"""How far each formula is from the truth, and whether an approximation is within the tolerance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.measures import entry
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, shown
from simwds.result import KEYS, QUALIFIERS, labels

DEFAULT = 0.05
ROUNDING = 1e-9  # An error of just the tolerance is within it.
ERROR_COLUMNS = (
    "error_low",
    "error_high",
    "against",
    "exact",
    "judged",
    "judged_low",
    "judged_high",
    "holds",
)

# The values of `holds`. Of several rows, the first of these that any has speaks for all.
NO, NO_VALUE, UNSURE, NOT_CHECKED, YES = HOLDS = ("no", "no value", "unsure", "not checked", "yes")


class Approximation(NamedTuple):
    method: str
    measure: str
    rows: pd.DataFrame

    @property
    def answers(self) -> set[str]:
        """The labels of its rows, such as `reliability at 5`."""
        return set(labels(self.rows[["measure", *QUALIFIERS]].drop_duplicates()))

    @property
    def subject(self) -> str:
        """Its one answer, or else its measure."""
        first, *others = self.answers
        return self.measure if others else first


def tolerance_of(given: float | str | None) -> float:
    if given is None:
        return DEFAULT
    try:
        return units.positive(units.share(given))
    except InputError:
        cause = f"{shown(given)} is not a share above 0 and up to 100%"
        raise InputError(cause, "Write it like 5% or 0.05.", ("tolerance",)) from None


@np.errstate(all="ignore")
def with_errors(rows: pd.DataFrame, formulas: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Errors are measured from the exact value, or else (and for an exact formula) from the estimate."""
    known = formulas[formulas["kind"] == "exact"].drop_duplicates(list(KEYS))
    keys = rows[list(KEYS)].astype(known[list(KEYS)].dtypes)
    exact = keys.merge(pd.DataFrame(known), how="left", on=list(KEYS))["value"].to_numpy(float)
    formula, value, low, high = (rows[name].to_numpy(float) for name in ("formula", "value", "low", "high"))
    is_exact = ~np.isnan(exact) & (rows["kind"] != "exact").to_numpy()
    # Kolmogorov's distance has a `formula` of 0 and no interval, so it has no relative error.
    value = np.where(rows["measure"] == "lifetime_distribution", np.nan, value)
    is_simulated = ~is_exact & ~np.isnan(value) & ~np.isnan(formula)
    is_share = np.array([entry(measure).is_share for measure in rows["measure"]], bool)
    truth = np.where(is_exact, exact, value)
    # No measure is below 0, and an interval that lacks an end leaves that side open.
    ends = (np.fmax(low, 0), truth, np.fmin(high, np.where(is_share, 1, np.inf)))
    columns: dict[str, Array] = {"against": np.select([is_exact, is_simulated], ["exact", "simulation"], "")}
    columns["exact"] = exact
    for name, by_complement in (("error", False), ("judged", is_share)):
        errors = np.array([_relative(formula, end, by_complement) for end in ends])
        columns[name] = errors[1]
        columns[f"{name}_low"] = np.where(is_simulated, errors.min(axis=0), np.nan)
        columns[f"{name}_high"] = np.where(is_simulated, errors.max(axis=0), np.nan)
    rows = rows.assign(**columns).replace({"against": {"": None}})
    rows["holds"] = _holds(rows, tolerance * (1 + ROUNDING))
    rows.loc[rows["kind"] != "approximation", ["judged", "judged_low", "judged_high", "holds"]] = np.nan
    return rows


def _relative(formula: Array, truth: Array, by_complement: Array | bool) -> Array:
    """The error as a share of the truth, or of its complement where that is less. Above 0 is too high."""
    error = np.where(by_complement & (truth > 0.5), (formula - truth) / (1 - truth), formula / truth - 1)
    return np.where(
        np.isfinite(truth) & (abs(formula - truth) <= 1e-15 * truth) | (formula == truth), 0.0, error
    )


def _holds(rows: pd.DataFrame, tolerance: float) -> pd.Series:
    low, high = (
        rows[end].where(rows["against"] != "exact", rows["judged"]) for end in ("judged_low", "judged_high")
    )
    cases = {
        NO_VALUE: rows["formula"].isna(),
        NOT_CHECKED: rows["against"].isna(),
        YES: (low >= -tolerance) & (high <= tolerance),
        NO: (low > tolerance) | (high < -tolerance),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), UNSURE), rows.index, object)


def approximations(rows: pd.DataFrame) -> Iterator[Approximation]:
    """The rows of each method for each measure. A measure and its complement count as one."""
    seen = set()
    own = rows[rows["kind"] == "approximation"]
    for (method, measure), part in own.groupby(["method", "measure"], sort=False):
        if (quantity := (method, entry(measure).complement_of or measure)) not in seen:
            seen.add(quantity)
            yield Approximation(method, measure, part)


def is_by_complement(rows: pd.DataFrame) -> bool:
    """Whether any of the rows is judged by its complement."""
    judged = rows["judged"].mask(rows["judged"].isna() & (rows["holds"] == NO), np.inf)  # null once saved
    return bool(((judged - rows["error"]).abs() > ROUNDING).any())


def worst_first(rows: pd.DataFrame) -> pd.DataFrame:
    # An infinite error is null in a saved result.
    order = pd.DataFrame({"holds": rows["holds"].map(HOLDS.index), "size": -rows["judged"].abs()})
    return rows.loc[order.sort_values(["holds", "size"], kind="stable", na_position="first").index]


def worst_at_each_point(rows: pd.DataFrame) -> pd.DataFrame:
    """An approximation holds at a point of a sweep if all its rows there do."""
    return worst_first(rows).drop_duplicates("scenario").sort_index()

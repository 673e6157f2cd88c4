"""How a result in doubt shows its plausible ranges, apart from its numerical error."""

import math

import pandas as pd

from simwds.result import Result, Row, kind_in_a_draw
from simwds.rounding import figure, plausible_range, with_margin

MEANING = (
    "A plausible range holds the true value with probability 95%, given the doubt about the inputs. "
    "A mean is taken over that doubt, and its ± or brackets are a 95% interval of numerical error alone."
)


def is_in_doubt(result: Result) -> bool:
    """Whether it is a result of `run` or `solve` over draws of the parameters."""
    return "plausible_low" in result and result.attrs["command"] in ("run", "solve")


def by_own_kind(result: Result) -> pd.DataFrame:
    """The rows, each formula's with its kind in one draw. Over the draws, all are approximations alike."""
    rows = pd.DataFrame(result)
    return rows.assign(kind=kind_in_a_draw(rows)) if "kind_in_a_draw" in rows else rows


def ends(row: Row) -> tuple[float, float]:
    return row.get("plausible_low", math.nan), row.get("plausible_high", math.nan)


def has_range(row: Row) -> bool:
    """A figure that no draw moves has none to speak of."""
    low, high = ends(row)
    return high - low > 1e-9 * abs(low)


def range_cell(row: Row) -> str:
    return plausible_range(*ends(row))


def chance_cell(share: float) -> str:
    """A share of the draws, which never shows that a thing is certain."""
    if math.isnan(share):
        return "-"
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def mean_cell(row: Row) -> str:
    """The value, with its numerical error if it has one."""
    if math.isfinite(row["value"]) and not math.isnan(row.get("low", math.nan)):
        return with_margin(row["value"], row["low"], row["high"])
    return figure(row["value"])

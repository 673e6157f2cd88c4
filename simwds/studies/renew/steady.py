"""The least budget at which the last year has no more breaks than the first would have with no renewal."""

import math

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.result import Row
from simwds.studies.paired.differences import SectionedRun, differences


def rise_in_breaks(nothing: SectionedRun, run: SectionedRun) -> pd.Series:
    """The run's breaks in the last year, less those of the first year with no renewal."""
    first, last = _breaks_in(nothing, 0), _breaks_in(run, -1)
    is_the_same_year = run is nothing and first.rows["at"].equals(last.rows["at"])
    first, last = (each._replace(rows=each.rows.assign(at=np.nan)) for each in (first, last))
    return differences(first, last, is_the_same_year).iloc[0]


def _breaks_in(run: SectionedRun, year: int) -> SectionedRun:
    is_yearly = (run.rows["measure"] == "failures") & run.rows["at"].notna()
    return run.only(is_yearly & (run.rows["at"] == run.rows["at"][is_yearly].iloc[year]))


def steady_budget(rises: dict[float, pd.Series]) -> Row:
    """From the `rise_in_breaks` at each budget, in ascending order from 0.

    Each end of its interval is where that end of the rise comes down to 0. An upper end that no budget
    brings down is infinite.
    """
    budgets, table = np.array(list(rises)), pd.DataFrame(list(rises.values()))
    rise, error = table["value"].to_numpy(float), table["stderr"].to_numpy(float)
    if (value := _crossing(budgets, rise)) == math.inf:
        return {"value": math.nan}
    ends = table.filter(["low", "high", "plausible_low", "plausible_high"])
    row = {name: _crossing(budgets, ends[name].to_numpy(float)) for name in ends}
    above = max(int((rise <= 0).argmax()), 1)
    slope = (rise[above - 1] - rise[above]) / (budgets[above] - budgets[above - 1])
    stderr = np.interp(value, budgets, error) / slope if slope > 0 else math.nan
    return {"value": value, "stderr": 0.0 if row["high"] == 0 else stderr, **row}


def _crossing(budgets: Array, rise: Array) -> float:
    """Where the straight lines between the budgets first come down to 0."""
    for place, (budget, own) in enumerate(zip(budgets, rise, strict=True)):
        if math.isnan(own):
            return math.nan
        if own <= 0:
            if place == 0 or rise[place - 1] == math.inf:
                return float(budget)
            return float(budget - (budget - budgets[place - 1]) * own / (own - rise[place - 1]))
    return math.inf

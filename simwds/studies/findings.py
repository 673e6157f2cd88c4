"""What a validation shows, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from simwds.result import label, labels

MOST_NAMED = 5


def findings(rows: pd.DataFrame, threshold: float) -> Iterator[str]:
    checked = rows[rows["verdict"].isin(["agrees", "within bound", "contradicts"])]
    wrong = checked[checked["verdict"] == "contradicts"]
    if checked.empty:
        yield "No exact value or bound could be checked for this scenario."
    elif wrong.empty:
        within = f"within {threshold:.1f} standard errors"
        yield f"The simulation agrees with all {len(checked)} exact values and bounds, {within}."
    for row in wrong.head(MOST_NAMED).to_dict("records"):
        yield (
            f"The simulation contradicts the {row['method']} formula for {label(row)}: "
            f"{_amount(row, 'value')} against {_amount(row, 'formula')}, "
            f"{abs(row['gap']):.3g} standard errors apart."
        )
    approximations = rows[
        (rows["kind"] == "approximation") & (rows["error"].abs() > 1e-9) & (rows["value"] != 0)
    ]
    for _, same_method in approximations.groupby("method", sort=False):
        yield _error_of(same_method, rows)


def _error_of(approximations: pd.DataFrame, rows: pd.DataFrame) -> str:
    """The mean lifetime is the figure that people quote. Failing that, the worst one."""
    means = approximations[approximations["measure"] == "mean_lifetime"]
    worst = approximations.loc[[approximations["error"].abs().idxmax()]]
    [row] = (means if len(means) else worst).head(1).to_dict("records")
    is_exact = label(row) in labels(rows[rows["kind"] == "exact"])
    truth = row | {"value": row["formula"] / (1 + row["error"]) if row["error"] != -1 else row["value"]}
    return (
        f"The {row['method']} approximation gives {label(row)} as {_amount(row, 'formula')}, which is "
        f"{abs(row['error']) * 100:.3g}% too {'high' if row['error'] > 0 else 'low'}: "
        f"the {'exact' if is_exact else 'simulated'} value is {_amount(truth, 'value')}."
    )


def _amount(row: dict[Any, Any], column: str) -> str:
    unit = {"year": "years", "day": "days"}.get(row["unit"], row["unit"])
    return f"{row[column]:.{7 if 0.99 < row[column] < 1 else 4}g} {unit}".strip()

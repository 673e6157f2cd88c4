"""What a comparison says under doubt: how likely it is that an alternative is really better."""

import math
from collections.abc import Iterator

import pandas as pd

from simwds.engine.estimation.intervals import TAIL
from simwds.measures import entry
from simwds.model.errors import joined, listed
from simwds.result import Row, labels
from simwds.studies.paired import wording


def may_go_either_way(rows: pd.DataFrame) -> pd.Series:
    """Whether the plausible range of the difference lies on both sides of 0."""
    if "chance_lower" not in rows:
        return pd.Series(False, rows.index)
    return (rows["chance_lower"] > TAIL) & (rows["chance_higher"] > TAIL)


def of_being_better(shown: list[Row]) -> Iterator[str]:
    """For the rows that differ. A measure that is no better either way gets its chance of being lower."""
    told: dict[str, list[str]] = {"better": [], "lower": []}
    untold = []
    for row in shown:
        better = entry(row["measure"]).better
        if math.isnan(chance := row[f"chance_{better or 'lower'}"]):
            untold.append(row["label"])
        else:
            told["better" if better else "lower"].append(f"{wording.chance(chance)} for {row['label']}")
    for way, chances in told.items():
        if chances:
            yield f"The chance that it is really {way} is {joined(chances)}."
    if untold:
        yield f"These runs cannot tell the chance that it is really better for {joined(untold, 'or')}."


def notes(rows: pd.DataFrame, leading: list[str]) -> Iterator[str]:
    if "chance_lower" not in rows:
        return
    lacking = rows[rows["chance_lower"].isna() & rows["quantile"].isna() & (rows["value"].abs() > 0)]
    if len(lacking):
        named = [name for name in dict.fromkeys(labels(lacking[lacking["of"].isna()])) if name in leading]
        yield (
            "Where chance_lower or a plausible range is empty, sampling noise could not be taken out of the "
            f"difference{f', as for {listed(named)}' if named else ''}. "
            "Run more replications, or set fewer `draws`."
        )

"""The year in which each of `renew`'s programmes renews each pipe."""

from typing import NamedTuple

import pandas as pd

from simwds.result import Result


class Programme(NamedTuple):
    strategy: str
    budget: float
    years: dict[str, int]  # by pipe, from 0
    is_featured: bool  # The answer speaks of it.


def programmes_of(result: Result) -> list[Programme]:
    """The featured one comes first. Doing nothing is none."""
    rows = pd.DataFrame(result)
    featured = result.attrs.get("programme")
    programmes = []
    for (strategy, budget), own in rows[rows["budget"] > 0].groupby(["scenario", "budget"], sort=False):
        pipes = own[own["measure"] == "renewal_year"]
        years = dict(zip(pipes["of"], pipes["value"].astype(int).tolist(), strict=True))
        programmes.append(
            Programme(strategy, budget, years, featured == {"scenario": strategy, "budget": budget})
        )
    return sorted(programmes, key=lambda programme: not programme.is_featured)

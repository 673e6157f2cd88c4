"""The rows of a result as a file holds them."""

import pandas as pd

from simwds.result import Result


def with_attributes(result: Result) -> pd.DataFrame:
    """The rows, with each pipe's length, cost and attributes beside its `renewal_year`."""
    rows = pd.DataFrame(result)
    if not (pipes := result.attrs.get("pipes")):
        return rows
    ids = rows["of"].where(rows["measure"] == "renewal_year")
    beside = pd.DataFrame(pipes["columns"], index=pipes["ids"]).reindex(ids).set_axis(rows.index)
    return pd.concat([rows, beside], axis="columns")

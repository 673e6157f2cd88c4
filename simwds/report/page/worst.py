"""The worst places of a network, to list beside its map."""

from typing import NamedTuple

import pandas as pd

from simwds.report import quantities
from simwds.report.map.links import PlaceLinks
from simwds.report.map.shading import mapped_rows
from simwds.report.minutes import AVAILABILITIES, minutes_lost
from simwds.report.wording import consumer_name
from simwds.result import Result, keyed_by

MOST = 5


class Place(NamedTuple):
    name: str
    link: str | None
    figure: str


def worst_consumers(result: Result, links: PlaceLinks) -> list[Place]:
    """Those of a run that lose most minutes. Other commands name their places in their own answers."""
    is_one_run = result.attrs["command"] in ("run", "validate") and "scenario" not in result
    if not (is_one_run and "map" in result.attrs):
        return []
    rows: pd.DataFrame = mapped_rows(result)
    rows = keyed_by(rows[rows["measure"].isin(AVAILABILITIES) & (rows["value"] < 1)], "of")
    watch = result.attrs.get("watch", {})
    return [
        Place(
            consumer_name(row["of"], watch),
            links.to(row["of"], row["measure"]),
            quantities.Scale().number(*(minutes_lost(row[key]) for key in ("value", "high", "low"))),
        )
        for row in rows.nsmallest(MOST, "value").to_dict("records")
    ]

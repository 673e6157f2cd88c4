"""A ranking, and what may be said of its first row."""

import math
from typing import NamedTuple

import pandas as pd

from simwds.model.errors import listed
from simwds.studies.paired import wording

AS_WRITTEN = "as written"
BY_LOSS = "by loss avoided"


class Ranking(NamedTuple):
    rows: pd.DataFrame
    findings: list[str]
    notes: list[str]

    def then(self, other: "Ranking") -> "Ranking":
        rows = pd.concat([part for part in (self.rows, other.rows) if len(part)], ignore_index=True)
        return Ranking(rows, self.findings + other.findings, self.notes + other.notes)


def first_of(ordered: pd.DataFrame, claim: str) -> str:
    """A sentence on the first row. It says "matters most" only if no other interval overlaps its own.

    Under doubt it must also be all but sure to be first.
    """
    name = ordered["of"].iloc[0]
    claim = on_average(ordered, claim)
    if others := rivals(ordered):
        return f"{name} ranks first: {claim}. It cannot be told apart from {listed(others)}."
    return f"{name} {'matters most' if stays_first(ordered) else 'ranks first'}: {claim}."


def on_average(rows: pd.DataFrame, claim: str) -> str:
    return f"on average over the doubt, {claim}" if "chance_first" in rows else claim


def stays_first(ordered: pd.DataFrame) -> bool:
    return "chance_first" not in ordered or ordered["chance_first"].iloc[0] >= wording.SURE


def rivals(ordered: pd.DataFrame) -> list[str]:
    """The rows that may be as large as the first. A formula's rows have no interval, and go by value."""
    low, high = (ordered.get(end, ordered["value"]) for end in ("low", "high"))
    is_behind = high < low.iloc[0] - 1e-9 * ordered["value"].iloc[0]
    return list(ordered["of"].iloc[1:][~is_behind.iloc[1:]])


def share_of(part: pd.Series, whole: pd.Series) -> str:
    """A part of a whole, with an interval that holds the noise of both (Donner and Zou's, for a ratio).

    It takes the two as independent. They rise together, so it errs on the wide side.
    """
    share = part["value"] / whole["value"]
    if math.isnan(part["low"] + whole["low"]):
        return wording.percent(share)

    def reach(of_part: str, of_whole: str) -> float:
        ratios = part[of_part] / part["value"], whole[of_whole] / whole["value"]
        return math.exp(math.hypot(*map(math.log, ratios))) if min(ratios) > 0 else math.inf

    return wording.percent(
        share, share / reach("low", "high"), min(share * reach("high", "low"), max(share, 1))
    )

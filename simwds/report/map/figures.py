"""What the map says of a pipe or a valve, in words."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from simwds.report.wording import Wording
from simwds.result import Result, Row, keyed_by, whole_system
from simwds.studies.rank.ranking import AS_WRITTEN, BY_LOSS, share_of

NO_LOSS = "no loss seen"
# A ranking's further measures. Those of a valve have its prefix.
CONSEQUENCES = {
    "minutes_avoided": "{} per customer",
    "customers_spared": "about {} customers at each failure",
    "outage_cost_avoided": "outages that cost {} in {window}",
}
VALVES = {"stuck_": "If it always closed, it would save", "valve_": "A new valve here would save"}


def of_ranked(result: Result, prefix: str = "") -> dict[str, tuple[float, str]]:
    """By pipe or valve, worst first: its percentage of the water lost, and its figures."""
    rows = _as_written(result)
    totals = whole_system(rows, "unserved_share")
    blamed = rows[rows["measure"] == f"{prefix}loss_avoided"]
    if totals.empty or blamed.empty:
        return {}
    total, further = totals.to_dict("records")[0], _consequences(rows, prefix, Wording(result))
    figures = {}
    for rank, row in enumerate(
        blamed.sort_values("value", ascending=False, kind="stable").to_dict("records"), 1
    ):
        if row["value"] > 0 and total["value"] > 0:
            lead = VALVES[prefix] if prefix else f"rank {rank:,} of {len(blamed):,}:"
            lines = [f"{lead} {share_of(row, total)} of the water lost", *further[row["of"]]]
            figures[row["of"]] = (100 * row["value"] / total["value"], "\n".join(lines))
        else:
            figures[row["of"]] = (0.0, NO_LOSS)
    return figures


def of_planned(result: Result) -> dict[str, str]:
    """The pipes that `rank --budget` would renew."""
    if "scenario" not in result:
        return {}
    rows, wording = pd.DataFrame(result), Wording(result)
    bill = rows[(rows["scenario"] == BY_LOSS) & (rows["measure"] == "renewal_cost") & rows["of"].notna()]
    return {row["of"]: f"in the plan, for {wording.amount(row)}" for row in bill.to_dict("records")}


def asides(result: Result) -> Iterator[tuple[str, str, str]]:
    """The kind, name and figure of each place that has a row, but no colour to show it."""
    command, geometry, wording = result.attrs["command"], result.attrs["map"], Wording(result)
    rows = _as_written(result)
    if command == "rank":
        for prefix in VALVES:
            yield from (("valve", name, words) for name, (_, words) in of_ranked(result, prefix).items())
        for row in _named(rows, "node_interruptions"):
            yield "consumer", row["of"], f"{wording.quoted(row)} interruptions in {wording.window}"
    elif command == "run":
        sources = {name: node for node, name in geometry.get("failing", {}).items()}
        for row in _named(rows, "failures"):
            kind = "source" if row["of"] in sources else "link"
            words = (
                f"{wording.quoted(row)} failures in {wording.window}" if row["value"] else "no failure seen"
            )
            yield kind, sources[row["of"]] if kind == "source" else row["of"], words


def _as_written(result: Result) -> pd.DataFrame:
    rows = pd.DataFrame(result)
    return rows[rows["scenario"] == AS_WRITTEN] if "scenario" in rows else rows


def _named(rows: pd.DataFrame, measure: str) -> list[Row]:
    return keyed_by(rows[rows["measure"] == measure], "of").dropna(subset="value").to_dict("records")


def _consequences(rows: pd.DataFrame, prefix: str, wording: Wording) -> defaultdict[str, list[str]]:
    said = defaultdict(list)
    for measure, form in CONSEQUENCES.items():
        for row in _named(rows, prefix + measure):
            figure = wording.scale(row).roughly(row["value"]) if pd.isna(row["high"]) else wording.quoted(row)
            said[row["of"]].append(form.format(figure, window=wording.window))
    return said

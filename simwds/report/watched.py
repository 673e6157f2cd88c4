"""What a result says of the consumers in `network.watch`, by their names."""

from collections.abc import Iterator

import pandas as pd

from simwds.measures import measures_with
from simwds.report import ranges, sweeps
from simwds.report.answer import TRUST, SystemRows
from simwds.report.minutes import AVAILABILITIES, minutes_lost
from simwds.report.quantities import BARE
from simwds.report.wording import Wording, consumer_name
from simwds.result import Result, Row, keyed_by

COMMANDS = ("run", "solve", "validate", "compare", "rank")  # A shutdown's findings name them already.
MIRRORED = {"lower_bound": "upper_bound", "upper_bound": "lower_bound"}
ENDS = (("low", "high"), ("plausible_low", "plausible_high"))


def is_watched(rows: pd.DataFrame, result: Result) -> pd.Series:
    """A link may share its id with a consumer, so the measure counts too."""
    is_of_a_consumer = rows["measure"].isin(measures_with(of="consumer"))
    return is_of_a_consumer & rows["of"].isin(list(result.attrs.get("watch", ())))


def named(rows: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The rows, with each watched consumer's name beside its id."""
    return rows.assign(of=rows["of"].mask(is_watched(rows, result), rows["of"].map(_names(result))))


def sentences(result: Result) -> list[str]:
    if result.attrs["command"] not in COMMANDS or not result.attrs.get("watch"):
        return []
    rows = ranges.by_own_kind(result).dropna(subset="value")
    if result.attrs["command"] == "validate":  # Its `value` is simulated, whichever formula is beside it.
        rows = rows.drop(columns="kind")
    elif "kind" in rows:
        rows = rows.sort_values("kind", key=lambda kinds: kinds.map(TRUST), kind="stable")
    rows = rows[is_watched(rows, result)]
    tell = _of_one_scenario
    if result.attrs["command"] == "compare":
        tell = _of_alternatives
    elif sweeps.is_sweep(result):
        tell = _of_a_sweep
    said = []
    for node, name in _names(result).items():
        own = list(tell(name, rows[rows["of"] == node], result))
        said += own or [f"This result has no figure for the supply of {name}."]
    return said


def _names(result: Result) -> dict[str, str]:
    watch = result.attrs.get("watch", {})
    return {node: consumer_name(node, watch) for node in watch}


def _of_one_scenario(name: str, rows: pd.DataFrame, result: Result) -> Iterator[str]:
    system = SystemRows(result)
    if losses := as_minutes_lost(rows):
        said = f"{name} loses {system.quoted(losses[0], BARE)} minutes of supply a year"
        if counts := keyed_by(rows[rows["measure"] == "node_interruptions"], "of").to_dict("records"):
            said += f", and has {system.quoted(counts[0])} interruptions in {system.window}"
        yield f"{said}{system.on_average}."
    elif chances := keyed_by(rows[rows["measure"] == "node_reliability"], "of", "at").to_dict("records"):
        last = max(chances, key=lambda row: row["at"])
        yield f"The chance that {name} is never out in {system.first(last['at'])} is {system.quoted(last)}."


def _of_alternatives(name: str, rows: pd.DataFrame, result: Result) -> Iterator[str]:
    for row in as_minutes_lost(rows, is_change=True):
        start = f"{row['scenario']}, against {result.attrs['baseline']}: the minutes that {name} loses a year"
        if row["value"] == 0:
            yield f"{start} do not differ in these replications."
        else:
            is_clear = row["low"] > 0 or row["high"] < 0
            verdict = "" if is_clear else " That is too small to call."
            change = Wording(result).quoted(row, BARE)
            yield f"{start} change by {change}, from {minutes_lost(row['baseline']):,.0f}.{verdict}"


def _of_a_sweep(name: str, rows: pd.DataFrame, result: Result) -> Iterator[str]:
    if losses := as_minutes_lost(
        rows.drop_duplicates(["scenario", "measure", "at", "quantile", "longer_than"])
    ):
        least, most = (pick(losses, key=lambda row: row["value"]) for pick in (min, max))
        fewest, utmost = (Wording(result).quoted(row, BARE) for row in (least, most))
        if least["value"] == most["value"]:
            yield f"{name} loses {fewest} minutes of supply a year, wherever there is a figure for it."
        else:
            yield (
                f"{name} loses least at {least['scenario']}: {fewest} minutes of supply a year. "
                f"It loses most at {most['scenario']}: {utmost}."
            )


def as_minutes_lost(rows: pd.DataFrame, is_change: bool = False) -> list[Row]:
    """Rows of availability as minutes lost a year: up to the horizon, or failing that in the long run."""
    for measure in AVAILABILITIES:
        if own := keyed_by(rows[rows["measure"] == measure], "of").to_dict("records"):
            return [_as_minutes(row, is_change) for row in own]
    return []


def _as_minutes(row: Row, is_change: bool) -> Row:
    turned = {"measure": "minutes_lost", "unit": "min/year", "value": minutes_lost(row["value"], is_change)}
    for low, high in ENDS:
        if low in row:
            turned |= {low: minutes_lost(row[high], is_change), high: minutes_lost(row[low], is_change)}
    if row.get("kind") in MIRRORED:
        turned["kind"] = MIRRORED[row["kind"]]
    return row | turned

"""A result's rows as a table, each under a plain label and in a unit that suits it."""

import math
from collections.abc import Iterator

import pandas as pd

from simwds.measures import entry
from simwds.report import itemised, ranges
from simwds.report.quantities import Scale
from simwds.report.table import Table
from simwds.report.tables import worst_of_long_lists
from simwds.report.wording import Wording
from simwds.result import Result, Row
from simwds.rounding import percent

WORDY = ("quantity", "unit", "method")  # the other columns hold figures


def listings(result: Result) -> Iterator[Table]:
    """One table, or one for each scenario. A column with nothing in it is left out."""
    words, rows = Wording(result), itemised.other_rows(result)
    for name, part in rows.groupby("scenario", sort=False) if "scenario" in rows else [("", rows)]:
        shown = worst_of_long_lists(part, result)
        if lines := [_line(row, words) for row in shown.to_dict("records")]:
            headings = [heading for heading in lines[0] if any(line[heading] for line in lines)]
            cells = [[line[heading] for heading in headings] for line in lines]
            said = [str(name), "Long lists show ten lines each" if len(shown) < len(part) else ""]
            yield Table(
                ". ".join(filter(None, said)), headings, cells, [each not in WORDY for each in headings]
            )


def _line(row: Row, words: Wording) -> dict[str, str]:
    scale = words.scale(row)
    is_validated = "formula" in row
    return {
        "quantity": words.label(row),
        "unit": scale.unit,
        "simulated" if is_validated else "value": _value(row, scale),
        "plausible range": Scale(scale.factor).ends(*ranges.ends(row)) if ranges.has_range(row) else "",
        "formula": scale.number(row["formula"]) if is_validated and row["kind"] else "",
        "method": _method(row),
        "error of the formula": percent(row["error"])
        if is_validated and row["kind"] not in (None, "exact")
        else "",
        "chance of being first": ranges.chance_cell(row["chance_first"])
        if pd.notna(row.get("chance_first"))
        else "",
    }


def _value(row: Row, scale: Scale) -> str:
    if entry(row["measure"]).kind == "count" and math.isfinite(row["value"]):
        return f"{row['value']:,.15g}"
    return scale.number(row["value"], row.get("low", math.nan), row.get("high", math.nan))


def _method(row: Row) -> str:
    """`mixture, approximation`. Beside a simulation, an exact formula needs no name, but a clash is told."""
    kind, method = row.get("kind"), row.get("method")
    said = [kind] if kind == "exact" and "formula" in row else [method, kind]
    said += ["contradicted"] if row.get("verdict") == "contradicts" else []
    return ", ".join(word.replace("_", " ") for word in said if isinstance(word, str))

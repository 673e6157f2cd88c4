"""The briefs of `stress` and `sensitivity`: which assumptions does the answer rest on?"""

import math
from collections.abc import Iterator

import pandas as pd

from simwds.model.errors import listed
from simwds.report.brief.names import capitalised, in_words, keys_of, name_of
from simwds.report.brief.parts import Brief
from simwds.report.table import Table
from simwds.report.wording import Wording
from simwds.result import Result, Row, labels
from simwds.studies.paired import wording

MOST_SWAPS, MOST_FIGURES, MOST_PARAMETERS = 12, 3, 12
MOST_OF_A_TABLE = 3  # parameters that are drawn together, and named
OF_THE_LEADERS = ("Of these ", "The run cannot tell which ", "No swap of a law's ")


def of_a_stress_test(result: Result) -> Brief:
    findings = in_words(result.attrs.get("findings", ()), result)
    findings.sort(key=lambda finding: not finding.startswith(OF_THE_LEADERS))
    words, rows = Wording(result), pd.DataFrame(result)
    rows = rows.assign(label=labels(rows))
    by_figure = [rows[rows["label"] == label] for label in result.attrs.get("leading", ())[:MOST_FIGURES]]
    if not by_figure:
        return Brief(findings)
    return Brief(findings, list(_shifts(by_figure, words)))


def _shifts(by_figure: list[pd.DataFrame], words: Wording) -> Iterator[Table]:
    """The figures as written, and then the swaps by the largest shift that each surely gives them."""
    rows = pd.concat(by_figure)
    least = pd.concat([rows["relative_low"], -rows["relative_high"]], axis=1).max(axis=1)
    order = least.groupby(rows["scenario"], sort=False).max().sort_values(ascending=False, kind="stable")
    swaps = list(order.index[:MOST_SWAPS])
    columns = {"Swap": ["as written, about", *swaps]}
    for own in by_figure:
        by_swap = {row["scenario"]: row for row in own.to_dict("records")}
        first = next(iter(by_swap.values()))
        written = words.scale(first, first["baseline"]).roughly(first["baseline"])
        columns[name_of(first, words)] = [written, *(_shift(by_swap.get(swap)) for swap in swaps)]
    some = f" (the first {len(swaps)} of {len(order):,})" if len(order) > len(swaps) else ""
    yield Table.of_columns(columns, f"Shifts with 95% intervals, the surest large ones first{some}")


def _shift(row: Row | None) -> str:
    if row is None or not math.isfinite(row["relative"]):
        return "-"
    if row["value"] == 0 and row["stderr"] == 0:
        return "none seen"
    return wording.percent(row["relative"], row["relative_low"], row["relative_high"], "+")


def of_a_sensitivity(result: Result) -> Brief:
    findings = in_words(reversed(result.attrs.get("findings", ())), result)  # They close with the advice.
    alone, jointly = (
        result[result["measure"] == measure].dropna(subset="value").head(MOST_PARAMETERS).to_dict("records")
        for measure in ("doubt_share", "total_doubt_share")
    )
    routine = [note for note in result.notes if note.startswith(("The shares are of", "Exact formulas gave"))]
    if not alone or len(alone) != len(jointly):
        return Brief(findings or ["No shares were found."], other_notes=routine)
    columns = {
        "Parameter": [listed(row["of"].split(", "), MOST_OF_A_TABLE) for row in alone],
        "goes if it is known": list(map(_share, alone)),
        "is left if all the others are known": list(map(_share, jointly)),
    }
    figure = name_of(keys_of(result.attrs["leading"][0]), Wording(result))
    title = f"{capitalised(figure)}: the share of its variance that … (with 95% intervals)"
    return Brief(findings, [Table.of_columns(columns, title)], other_notes=routine)


def _share(row: Row) -> str:
    return f"{row['value']:.0%} ({row['low']:.0%} to {row['high']:.0%})"

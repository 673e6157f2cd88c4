"""The brief of `validate`: do the simulation and the formulas agree, and where do approximations hold?"""

import math
from collections.abc import Iterator

import pandas as pd

from simwds.measures import entry
from simwds.model.errors import counted, listed
from simwds.report.brief.estimates import LEADING, MOST_FIGURES
from simwds.report.brief.parts import Brief
from simwds.report.quantities import PERCENT
from simwds.report.table import Table
from simwds.report.wording import Wording, in_a_sentence, spelt_out
from simwds.result import Result, Row
from simwds.studies.tolerance import NO, UNSURE, YES
from simwds.studies.validate import distribution, normality
from simwds.studies.validate.findings import CHECKED

MOST_NAMED = 3
ORDER = {measure: place for place, (measure, *_) in enumerate(LEADING)}


def of_a_validation(result: Result) -> Brief:
    words, rows = Wording(result), _in_order(result)
    said = [
        *agreement(result),
        *_approximations(rows, words, result.attrs.get("tolerance")),
        *(spelt_out(finding) for finding in result.attrs["findings"] if "total time in" in finding),
    ]
    return Brief(said, list(_side_by_side(rows, words)))


def agreement(result: Result) -> list[str]:
    """What the exact values and bounds show, at one point or at all those of a sweep."""
    rows = _in_order(result)
    return [*_verdict(rows, Wording(result), result.attrs.get("threshold")), *_unchecked(rows)]


def _in_order(result: Result) -> pd.DataFrame:
    rows = pd.DataFrame(result[result["measure"] != normality.MEASURE])
    return rows.sort_values("measure", key=lambda names: names.map(ORDER), kind="stable")


def _name(row: Row, words: Wording) -> str:
    return words.label(row) + (f", in {row['scenario']}" if "scenario" in row else "")


def _formula(row: Row, words: Wording, column: str = "formula") -> str:
    return words.scale(row, row["formula"]).say(row[column])


def _simulated(row: Row, words: Wording) -> str:
    return words.amount({**row, "kind": None}, words.scale(row, row["formula"]))


def _verdict(rows: pd.DataFrame, words: Wording, threshold: float | None) -> Iterator[str]:
    checked, wrong = rows[rows["verdict"].isin(CHECKED)], rows[rows["verdict"] == "contradicts"]
    checks = counted(len(checked), "check")
    if checked.empty:
        yield "No exact value or bound could be checked for this scenario."
    elif len(wrong):
        yield f"The simulation contradicts the formulas in {len(wrong):,} of {checks}."
        for row in wrong.head(MOST_NAMED).to_dict("records"):
            yield (
                f"{_name(row, words)} is {_simulated(row, words)} against {_formula(row, words)} by the "
                f"{row['method'].replace('_', ' ')} formula, {abs(row['gap']):.3g} standard errors apart."
            )
    else:
        yield f"The simulation agrees with the formulas: it passes {checks} against exact values or bounds."
        gaps = checked["gap"][checked["verdict"] == "agrees"].abs().dropna()
        if len(gaps) and threshold:
            yield (
                f"The largest gap is {gaps.max():.1f} standard errors; over {threshold:.1f} would be a "
                "contradiction. An error smaller than the simulation's margin would pass unseen."
            )


def _unchecked(rows: pd.DataFrame) -> Iterator[str]:
    """Agreement on lesser figures must not be taken for a check of those that lead."""
    is_checked = rows["verdict"].isin(CHECKED)
    covered = set(rows["measure"][is_checked])
    covered |= {entry(name).complement_of for name in covered}
    names = [
        in_a_sentence(entry(name).label)
        for name in rows["measure"].unique()
        if name in ORDER and name not in covered and entry(name).complement_of not in covered - {None}
    ]
    if names and is_checked.any():
        yield f"Not checked, for want of a formula or of enough events: {listed(names, MOST_NAMED + 1)}."


def _approximations(rows: pd.DataFrame, words: Wording, tolerance: float | None) -> Iterator[str]:
    if tolerance is None or "holds" not in rows:
        return
    within = PERCENT.say(tolerance)
    judged = rows[(rows["kind"] == "approximation") & rows["holds"].isin([YES, NO, UNSURE])]
    for method, own in judged.groupby("method", sort=False):
        counts = own["holds"].value_counts()
        verdicts = {NO: f"is off by more than {within}", YES: f"is within {within}", UNSURE: "is undecided"}
        parts = [
            f"{said} for {counted(counts[key], 'figure')}" for key, said in verdicts.items() if key in counts
        ]
        sentence = f"The {str(method).replace('_', ' ')} approximation {', and '.join(parts)}."
        off = own[(own["holds"] == NO) & own["error"].abs().between(tolerance, math.inf, inclusive="neither")]
        yield " ".join([sentence, *(_error(row, words) for row in off.head(1).to_dict("records"))])


def _error(row: Row, words: Wording) -> str:
    is_exact = row["against"] == "exact"
    truth = (
        f"exact value is {_formula(row, words, 'exact')}"
        if is_exact
        else f"simulation gives {_simulated(row, words)}"
    )
    size = f"{'' if is_exact else 'about '}{PERCENT.roughly(abs(row['error']))}"
    return (
        f"It gives {_formula(row, words)} for {in_a_sentence(_name(row, words))}, "
        f"which is {size} too {'high' if row['error'] > 0 else 'low'}: the {truth}."
    )


def _side_by_side(rows: pd.DataFrame, words: Wording) -> Iterator[Table]:
    """Contradictions first, and then the leading figures."""
    rows = rows[rows["formula"].notna() & rows["value"].notna()]
    is_wrong = rows["verdict"] == "contradicts"
    is_whole = rows["of"].isna() | rows["measure"].isin(["time_share", "limit_probability"])
    rest = rows[~is_wrong & is_whole & (rows["measure"] != distribution.MEASURE)]
    if shown := pd.concat([rows[is_wrong], rest]).head(MOST_FIGURES).to_dict("records"):
        yield Table.of_columns(
            {
                "Figure": [_name(row, words) for row in shown],
                "simulated (95%)": [_simulated(row, words) for row in shown],
                "formula": [_formula(row, words) for row in shown],
                "how": [_how_reached(row) for row in shown],
                "verdict": [_outcome(row) for row in shown],
            }
        )


def _how_reached(row: Row) -> str:
    return row["method" if row["kind"] == "approximation" else "kind"].replace("_", " ")


def _outcome(row: Row) -> str:
    if row["kind"] != "approximation":
        return row["verdict"] or ""
    return {YES: "holds", NO: "does not hold"}.get(row.get("holds") or "", "undecided")

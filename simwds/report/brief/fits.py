"""The briefs of `fit`: which rates and laws do the records support?"""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from simwds.measures import entry
from simwds.report.answer import answer
from simwds.report.brief.parts import Brief
from simwds.report.quantities import Scale
from simwds.report.table import Table
from simwds.report.wording import Wording, in_a_sentence, spelt_out
from simwds.result import Result, Row

MOST_LINES, MOST_PIPES = 10, 3
# The test on later years, the rate, and how that stands against the limit:
LEADING_FINDING = re.compile(r"^From |had these shares|^Against the limit")
ASIDES = ("A rate good to", "The years differ no more", "The months differ no more")
PARAMETERS = ("mean", "median", "scale", "shape", "sigma")


def of_breaks(result: Result) -> Brief:
    said = sorted(answer(result), key=lambda finding: not LEADING_FINDING.search(finding))
    asides = [finding for finding in said if _is_an_aside(finding)]
    measures = ("breaks", "break_rate", "mean_renewal")
    tables = [*_by_subject(result, "Pipes", measures, whole="all"), *_worst_pipes(result)]
    return Brief([spelt_out(each) for each in said if each not in asides], tables, other_notes=asides)


def _worst_pipes(result: Result) -> Iterator[Table]:
    words, rows = Wording(result), pd.DataFrame(result)
    rows = rows[rows["measure"] == "pipe_rate"]
    if worst := rows.nlargest(MOST_PIPES, "value").to_dict("records"):
        yield Table.of_columns(
            {
                f"Worst of {len(rows):,} pipes": [row["of"] for row in worst],
                "breaks expected in the year after the fit": [words.amount(row) for row in worst],
            }
        )


def _is_an_aside(finding: str) -> bool:
    """A limit that no group is above, years or months that are alike, or what a closer rate would take."""
    is_within = finding.startswith("Against the limit") and "above:" not in finding
    return is_within or finding.startswith(ASIDES)


def of_states(result: Result) -> Brief:
    tables = [
        *_by_subject(result, "Record", ("outages", "availability", "outage_rate"), whole="all"),
        *_by_subject(result, "State", ("time_share", "limit_probability")),
        *_by_subject(result, "Transition", ("transitions", "transition_probability", "mean_sojourn")),
    ]
    return Brief(answer(result), tables)


def of_lifetimes(result: Result) -> Brief:
    """A line for each law, the best fit first."""
    words, rows = Wording(result), pd.DataFrame(result)
    criteria = rows[rows["measure"] == "aic"].sort_values("value")
    laws = [_by_measure(rows[rows["of"] == law]) for law in criteria["of"]]
    columns = {
        "Law": [law["aic"]["of"] for law in laws],
        "parameters, with 95% intervals": [
            ", ".join(f"{name} {words.amount(law[name])}" for name in PARAMETERS if name in law)
            for law in laws
        ],
        "AIC": [f"{law['aic']['value']:,.1f}" for law in laws],
        "p of the fit": [_p_value(law["p_value"]["value"]) if "p_value" in law else "-" for law in laws],
    }
    has_groups = rows["of"][rows["measure"] == "failures"].notna().any()
    table = Table.of_columns(columns, "All groups together" if has_groups else "")
    return Brief(answer(result), [table] if laws else [])


def _p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else Scale().roughly(p)


def _by_measure(rows: pd.DataFrame) -> dict[str, Row]:
    return {row["measure"]: row for row in rows.to_dict("records")}


def _by_subject(result: Result, heading: str, measures: Sequence[str], whole: str = "") -> Iterator[Table]:
    """A line for each `of` that has the first measure, and a column for each measure that some have."""
    words, rows = Wording(result), pd.DataFrame(result)
    rows = rows[rows["measure"].isin(measures) & rows["at"].isna()]
    rows = rows.assign(of=rows["of"].fillna(whole))
    subjects = rows["of"][rows["measure"] == measures[0]].unique()
    lines = [_by_measure(rows[rows["of"] == subject]) for subject in subjects[:MOST_LINES]]
    if not lines:
        return
    columns = {heading: list(subjects[:MOST_LINES])}
    for measure in measures:
        if any(measure in line for line in lines):
            cells = [words.amount(line[measure]) if measure in line else "-" for line in lines]
            columns[in_a_sentence(entry(measure).label)] = cells
    yield Table.of_columns(columns, f"The first of {len(subjects):,}" if len(subjects) > MOST_LINES else "")

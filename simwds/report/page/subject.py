"""The one figure of a result by which the page judges how sure the answer is."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from simwds.measures import entry
from simwds.report import ranges, renewal, sweeps
from simwds.report.answer import by_trust
from simwds.report.wording import Wording, in_a_sentence
from simwds.result import Result, Row, keyed_by, labels, whole_system
from simwds.studies.rank.renewal import BY_LOSS

# In the order in which an answer speaks of them:
OF_A_SYSTEM = (
    "minutes_lost",
    "unserved_share",
    "limit_unserved_share",
    "mean_lifetime",
    "unavailability",
    "limit_unavailability",
    "availability",
    "limit_availability",
    "failures",
)
RANKED_BY = ("loss_avoided", "criticality", "birnbaum")


class Subject(NamedTuple):
    row: Row
    name: str
    size: float  # what its errors are a share of
    size_name: str = ""  # if that is not its own value

    def reach(self, low: str, high: str) -> float:
        """From its value to the farther of two ends, over its size. NaN if it has neither end."""
        ends = self.row.get(low, math.nan), self.row.get(high, math.nan)
        if all(map(math.isnan, ends)):
            return math.nan
        if not all(map(math.isfinite, ends)):  # A saved result has NaN for an infinite end.
            return math.inf
        if ends[0] == ends[1]:
            return 0.0
        far = max(abs(end - self.row["value"]) for end in ends)
        return far / self.size if self.size > 0 else math.inf

    @property
    def sampling(self) -> float:
        return self.reach("low", "high")

    @property
    def doubt(self) -> float:
        return self.reach("plausible_low", "plausible_high")


def subject_of(result: Result) -> Subject | None:
    """None where no one figure carries the answer."""
    kind = sweeps.kind_of(result)
    return BY_COMMAND[kind](result) if kind in BY_COMMAND and len(result) else None


def _plain(row: Row, result: Result, form: str = "the {}") -> Subject:
    name = form.format(in_a_sentence(Wording(result).label(row)))
    if entry(row["measure"]).falls_from_one and 0.5 < row["value"] <= 1:
        return Subject(row, name, 1 - row["value"], "what it lacks of 100%")
    return Subject(row, name, abs(row["value"]))


def _of_a_system(result: Result) -> Subject | None:
    rows = ranges.by_own_kind(result).dropna(subset="value")
    if result.attrs["command"] == "validate":  # Its `value` is simulated, whichever formula is beside it.
        rows = rows.drop(columns="kind")
    timed = keyed_by(rows[rows["measure"] == "reliability"], "at").sort_values("at", ascending=False)
    found = pd.concat([whole_system(rows, *OF_A_SYSTEM), timed]).to_dict("records")
    alike = [row for row in found if row["measure"] == found[0]["measure"]]
    if not alike:
        return None
    return _plain(min(alike, key=by_trust), result)


def _of_a_sweep(result: Result) -> Subject | None:
    """The leading answer, at the point where it is least precise."""
    if not (answers := sweeps.leading(result)):
        return None
    _, rows = next(sweeps.by_source(next(iter(answers.values()))))
    subjects = [_plain(row, result) for row in rows.to_dict("records")]
    widest = max(subjects, key=lambda each: 0 if math.isnan(each.sampling) else each.sampling)
    return widest._replace(name=f"{widest.name} with {widest.row['scenario']}")


def leading_changes(result: Result) -> list[Row]:
    """Of `compare` or `stress`: each alternative's change in the first of the leading answers."""
    rows = pd.DataFrame(result).dropna(subset="value")
    if not (leading := result.attrs.get("leading")) or rows.empty:
        return []
    rows = rows[rows["measure"] == leading[0].split()[0]]
    return rows[[name == leading[0] for name in labels(rows)]].to_dict("records")


def _of_changes(result: Result) -> Subject | None:
    """The largest change. One that may be nothing is measured against the figure that it would change."""
    if not (rows := leading_changes(result)):
        return None
    row = max(rows, key=lambda row: abs(row["value"]))
    name = f"{_plain(row, result, 'the change in {}').name} with {row['scenario']}"
    if result.attrs["command"] == "compare" and (row["low"] > 0 or row["high"] < 0):
        return Subject(row, name, abs(row["value"]))
    return Subject(row, name, abs(row["baseline"]), "the figure before the change")


def ranked(result: Result) -> pd.DataFrame:
    """Of `rank`: the components' rows, the worst first."""
    rows = ranges.by_own_kind(result).dropna(subset=["of", "value"])
    measure = next((name for name in RANKED_BY if (rows["measure"] == name).any()), None)
    rows = rows[rows["measure"] == measure]
    untimed = rows[rows["at"].isna()]
    rows = untimed if len(untimed) else rows[rows["at"] == rows["at"].max()]
    return rows.sort_values("value", ascending=False, kind="stable").drop_duplicates("of")


def plan_saving(result: Result) -> Row | None:
    """Of `rank --budget`: the water that its plan saves."""
    if "scenario" not in result:
        return None
    rows = whole_system(pd.DataFrame(result), "unserved_share_saved").dropna(subset="value")
    return next(iter(rows[rows["scenario"] == BY_LOSS].to_dict("records")), None)


def _of_a_ranking(result: Result) -> Subject | None:
    if row := plan_saving(result):
        return Subject(row, "the water that the plan saves", abs(row["value"]))
    for row in ranked(result).head(1).to_dict("records"):
        return Subject(row, f"the importance of {row['of']}", abs(row["value"]))
    return None


def _of_a_programme(result: Result) -> Subject | None:
    figures = renewal.figures_of(result)
    if (choice := renewal.featured(result)) and (row := figures.total(choice, f"{figures.leading}_saved")):
        return Subject(row, "what the programme saves", abs(row["value"]))
    return None


BY_COMMAND: dict[str, Callable[[Result], Subject | None]] = {
    "run": _of_a_system,
    "solve": _of_a_system,
    "validate": _of_a_system,
    "sweep": _of_a_sweep,
    "compare": _of_changes,
    "stress": _of_changes,
    "rank": _of_a_ranking,
    "renew": _of_a_programme,
}

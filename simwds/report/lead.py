"""The answer in plain words. It draws on a result alone, so a saved one serves as well."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd

from simwds.report.figures import rounded, with_margin
from simwds.result import Result, Row

MOST_OF_FORMULAS = 4  # sentences
NO_SUMMARY = "No figure here sums up the whole system. The tables give those of its parts."
UNITS = {"h": "hours", "day": "days", "year": "years"}
ODDS = {2: "two", 4: "four", 5: "five", 10: "ten", 20: "twenty", 50: "fifty", 100: "a hundred"}
BOUNDS = {"lower_bound": "at least ", "upper_bound": "at most ", "approximation": "roughly "}
TRUST = {"exact": 0, "lower_bound": 1, "upper_bound": 1, "approximation": 2}


class Answers:
    """The rows that are about the whole system."""

    def __init__(self, result: Result) -> None:
        rows = pd.DataFrame(result)
        self.rows: list[Row] = rows[rows["of"].isna() & rows["value"].notna()].to_dict("records")
        self.rows.sort(key=lambda row: TRUST.get(row.get("kind") or "exact", len(TRUST)))
        self.unit = result.attrs.get("time_unit") or ""

    def having(self, measure: str, *keys: str) -> list[Row]:
        """The rows of a measure that have those keys and no others, the most trusted first."""
        return [
            row
            for row in self.rows
            if row["measure"] == measure
            and all(pd.notna(row[key]) == (key in keys) for key in ("at", "quantile", "longer_than"))
        ]

    def one(self, measure: str) -> Row | None:
        return next(iter(self.having(measure)), None)

    def time(self, value: float) -> str:
        return f"{value:,.6g} {self.unit if value == 1 and self.unit != 'h' else _unit(self.unit, value)}"


def lead(result: Result) -> list[str]:
    """Sentences, of which the first matters most."""
    own = LEADS.get(result.attrs["command"])
    said = [*(own(result) if own else ()), *result.attrs.get("findings", ())]
    return said or [NO_SUMMARY if len(result) else "There are no figures."]


def estimates(result: Result) -> list[str]:
    """What a run or its formulas say of the system as a whole."""
    answers = Answers(result)
    return [said for part in (_service, _lifetime, _downtime, _survival, _upkeep) for said in part(answers)]


def _unit(unit: str, value: float = 2) -> str:
    return UNITS.get(unit, unit).removesuffix("s" * (value == 1))


def _amount(row: Row, factor: float = 1.0) -> str:
    """An estimate with its 95% interval, or a formula's value with its kind."""
    value, low, high = (factor * row.get(key, math.nan) for key in ("value", "low", "high"))
    if "low" in row:
        return with_margin(value, low, high)
    return BOUNDS.get(row.get("kind") or "", "") + rounded(value, 4)


def _share(row: Row) -> str:
    said = _amount(row, 100)
    return said.replace(" (", "% (").replace(")", "%)") if said.endswith(")") else f"{said}%"


def _duration(row: Row) -> str:
    return f"{_amount(row)} {_unit(row['unit'])}"


def _odds(share: float) -> str:
    count = round(1 / share)
    return f"one {{}} in {ODDS.get(count, f'{count:,}')}" if math.isclose(count * share, 1) else ""


def _bad_case(answers: Answers, measure: str) -> str:
    """The highest quantile: of the last year where there are years, or else of the whole window."""
    by_period = answers.having(measure, "at", "quantile")
    ends = sorted({row["at"] for row in by_period})
    year = {"h": 8766, "day": 365.25, "year": 1}.get(answers.unit, math.nan)
    is_yearly = len(ends) > 1 and math.isclose(ends[-1] - ends[-2], year, rel_tol=0.01)
    rows = by_period if is_yearly else answers.having(measure, "quantile")
    if not (rows := [row for row in rows if 0.5 < row["quantile"] < 1]):
        return ""
    row = max(rows, key=lambda row: (row["quantile"], row["at"] if is_yearly else 0))
    what, tail = "year" if is_yearly else "replication", 1 - row["quantile"]
    odds = _odds(tail).format(what) or f"{100 * tail:.3g}% of {what}s"
    odds = f"By the last year, {odds}" if is_yearly else odds.capitalize()
    return f" {odds} brings more than {rounded(row['value'], 2)}."


def _service(answers: Answers) -> Iterator[str]:
    if row := answers.one("minutes_lost"):
        yield f"A customer loses {_amount(row)} minutes of supply a year.{_bad_case(answers, 'minutes_lost')}"
    if row := answers.one("customer_interruptions"):
        yield f"A customer has {_amount(row)} interruptions a year."
    if row := answers.one("unserved_share") or answers.one("limit_unserved_share"):
        yield f"Of the water wanted, {_share(row)} is not supplied{_in_the_limit(row)}."


def _in_the_limit(row: Row) -> str:
    return " in the long run" * row["measure"].startswith("limit_")


def _lifetime(answers: Answers) -> Iterator[str]:
    if row := answers.one("mean_lifetime"):
        if math.isinf(row["value"]):
            yield "The system may never fail."
        else:
            yield f"The system first fails after {_duration(row)}, on average."
    if early := [row for row in answers.having("lifetime", "quantile") if 0 < row["quantile"] < 0.5]:
        row = min(early, key=lambda row: row["quantile"])
        yield f"There is a {100 * row['quantile']:.3g}% chance that it fails within {_duration(row)}."


def _downtime(answers: Answers) -> Iterator[str]:
    failures, length = answers.one("system_failures"), answers.one("mean_down_time")
    if failures and failures["value"] == 0 and failures.get("high", 0) > 0:
        most = rounded(failures["high"], 2)
        yield f"No system failure was seen: fewer than {most} are expected in the simulated window."
        return
    if row := answers.one("unavailability"):
        yield f"The system is down {_share(row)} of the time."
    elif row := answers.one("availability") or answers.one("limit_availability"):
        yield f"The system is up {_share(row)} of the time{_in_the_limit(row)}."
    if failures:
        each = f", and is down for {_duration(length)} each time" if length else ""
        yield f"It fails {_amount(failures)} times in the window{each}."


def _survival(answers: Answers) -> Iterator[str]:
    if rows := answers.having("reliability", "at"):
        row = max(rows, key=lambda row: row["at"])
        yield f"The chance of no system failure in the first {answers.time(row['at'])} is {_share(row)}."


def _upkeep(answers: Answers) -> Iterator[str]:
    if (row := answers.one("failures")) and not answers.one("mean_lifetime"):
        yield f"Components fail {_amount(row)} times in the window."
    if row := answers.one("cost"):
        yield f"Repairs and overhauls cost {_amount(row)} in the window."


def _formulas(result: Result) -> list[str]:
    return estimates(result)[:MOST_OF_FORMULAS]


def _checked(result: Result) -> list[str]:
    counts = {row["measure"]: row["value"] for row in Answers(result).rows}
    parts = [
        _counted(counts[name], name.replace("_", " ").removesuffix("s"))
        for name in ("components", "operation_states", "sources", "consumers")
        if counts.get(name)
    ]
    said = [f"The scenario can be read. It has {_joined(parts)}." if parts else "The scenario can be read."]
    if cut_off := counts.get("cut_off_consumers"):
        said.append(f"No source reaches {_counted(cut_off, 'consumer')}, even with nothing broken.")
    return said


def _replayed(result: Result) -> list[str]:
    said = [f"Replication {result.attrs['replication']} has {_counted(len(result), 'event')}."]
    if kinds := Counter(result["event"]).most_common():
        said.append(f"By kind: {', '.join(f'{kind} {count:,}' for kind, count in kinds)}.")
    return said


def _counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'s' * (count != 1)}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


LEADS: dict[str, Callable[[Result], list[str]]] = {
    "run": estimates,
    "solve": _formulas,
    "check": _checked,
    "replay": _replayed,
}

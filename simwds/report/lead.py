"""The answer in plain words. It draws on a result alone, so a saved one serves as well."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd

from simwds.model.errors import joined
from simwds.model.units import SECONDS, YEAR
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
        window: list[float] = result.attrs.get("window") or [0.0, math.nan]
        self.warmup, self.horizon = window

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
        return f"{value:,.6g} {_unit(self.unit, value)}"

    def is_a_year(self, length: float) -> bool:
        return math.isclose(length * SECONDS.get(self.unit, math.nan), YEAR, rel_tol=0.01)

    @property
    def window(self) -> str:
        """The time that counts and averages cover. A result saved without it has no name for it."""
        if math.isnan(self.horizon) or self.unit not in UNITS:
            return "the whole simulated window"
        length = self.horizon - self.warmup
        years = length * SECONDS[self.unit] / YEAR
        said = f"{years:,.0f} {_unit('year', years)}" if years.is_integer() else self.time(length)
        return f"the {said} after the warm-up" if self.warmup else said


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
    plural = UNITS.get(unit, unit)
    return plural.removesuffix("s") if value == 1 else plural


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


def _odds(share: float, thing: str) -> str:
    count = round(1 / share)
    return f"one {thing} in {ODDS.get(count, f'{count:,}')}" if math.isclose(count * share, 1) else ""


def _bad_case(answers: Answers) -> str:
    """The highest quantile of minutes lost: in the last year where there are years, or else in the window."""
    by_period = answers.having("minutes_lost", "at", "quantile")
    ends = sorted({row["at"] for row in by_period})
    is_yearly = bool(ends) and answers.is_a_year(ends[-1] - [answers.warmup, *ends][-2])
    if is_yearly:
        rows = [row for row in by_period if row["at"] == ends[-1]]
    else:
        rows = answers.having("minutes_lost", "quantile")
    rows = [row for row in rows if row["quantile"] > 0.5 and row["value"] > 0 and _has_both_ends(row)]
    if not rows:
        return ""
    row = max(rows, key=lambda row: row["quantile"])
    tail = 1 - row["quantile"]
    if is_yearly or answers.is_a_year(answers.horizon - answers.warmup):
        odds = _odds(tail, "year") or f"a share of {100 * tail:.3g}% of years"
        odds = f"By the last year, {odds}" if is_yearly and len(ends) > 1 else odds.capitalize()
        return f" {odds} brings {_amount(row)} minutes or more."
    return (
        f" There is a {100 * tail:.3g}% chance that the average over {answers.window} is {_amount(row)} "
        "minutes a year or more. A single bad year can be far worse: `period: 1 year` gives that."
    )


def _has_both_ends(row: Row) -> bool:
    """A quantile's interval lacks an end where the replications are too few to reach that far."""
    return math.isfinite(row["low"]) and math.isfinite(row["high"])


def _service(answers: Answers) -> Iterator[str]:
    if row := answers.one("minutes_lost"):
        yield f"A customer loses {_amount(row)} minutes of supply a year.{_bad_case(answers)}"
    if row := answers.one("customer_interruptions"):
        yield f"A customer has {_amount(row)} interruptions a year."
    if row := answers.one("unserved_share") or answers.one("limit_unserved_share"):
        yield f"Of the water wanted, {_share(row)} is not supplied{_in_the_limit(row)}."


def _in_the_limit(row: Row) -> str:
    return " in the long run" if row["measure"].startswith("limit_") else ""


def _lifetime(answers: Answers) -> Iterator[str]:
    if row := answers.one("mean_lifetime"):
        if math.isinf(row["value"]):
            yield "The time to the first system failure has no finite mean."
        else:
            yield f"The system first fails after {_duration(row)}, on average."
    early = [
        row for row in answers.having("lifetime", "quantile") if row["quantile"] < 0.5 and _has_both_ends(row)
    ]
    if early:
        row = min(early, key=lambda row: row["quantile"])
        # A lifetime with fixed values can have more than that chance.
        at_least = "at least " if row["value"] in (row["low"], row["high"]) else ""
        chance = f"{at_least}a {100 * row['quantile']:.3g}% chance"
        yield f"There is {chance} that it fails within {_duration(row)}."


def _downtime(answers: Answers) -> Iterator[str]:
    failures, length = answers.one("system_failures"), answers.one("mean_down_time")
    down = answers.one("unavailability")
    if failures and failures["value"] == 0 and failures.get("high", 0) > 0:
        if down and down["value"] > 0:  # by importance sampling, or from a failure before the window
            yield f"The system is down {_share(down)} of the time."
        else:
            most = rounded(failures["high"], 2)
            yield f"No system failure was seen: fewer than {most} are expected in {answers.window}."
        return
    if down:
        yield f"The system is down {_share(down)} of the time."
    elif row := answers.one("availability") or answers.one("limit_availability"):
        yield f"The system is up {_share(row)} of the time{_in_the_limit(row)}."
    if failures:
        each = f", and is down for {_duration(length)} per failure, on average" if length else ""
        yield f"It fails {_amount(failures)} times in {answers.window}{each}."


def _survival(answers: Answers) -> Iterator[str]:
    if rows := answers.having("reliability", "at"):
        row = max(rows, key=lambda row: row["at"])
        yield f"The chance of no system failure in the first {answers.time(row['at'])} is {_share(row)}."


def _upkeep(answers: Answers) -> Iterator[str]:
    has_horizon = not answers.one("mean_lifetime")
    if (row := answers.one("failures")) and has_horizon:
        yield f"Components fail {_amount(row)} times in {answers.window}."
    if row := answers.one("cost"):
        span = f"in {answers.window}" if has_horizon else "up to the first system failure"
        yield f"Repairs and overhauls cost {_amount(row)} {span}."


def _formulas(result: Result) -> list[str]:
    return estimates(result)[:MOST_OF_FORMULAS]


def _checked(result: Result) -> list[str]:
    counts = {row["measure"]: row["value"] for row in Answers(result).rows}
    parts = [
        _counted(counts[name], name.replace("_", " ").removesuffix("s"))
        for name in ("components", "operation_states", "sources", "consumers")
        if counts.get(name)
    ]
    said = [f"The scenario can be read. It has {joined(parts)}." if parts else "The scenario can be read."]
    if cut_off := counts.get("cut_off_consumers"):
        said.append(f"No source reaches {_counted(cut_off, 'consumer')}, even with nothing broken.")
    return said


def _replayed(result: Result) -> list[str]:
    said = [f"Replication {result.attrs['replication']} has {_counted(len(result), 'event')}."]
    if kinds := Counter(result["event"]).most_common():
        said.append(f"By kind: {', '.join(f'{kind} {count:,}' for kind, count in kinds)}.")
    return said


def _counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"


LEADS: dict[str, Callable[[Result], list[str]]] = {
    "run": estimates,
    "solve": _formulas,
    "check": _checked,
    "replay": _replayed,
}

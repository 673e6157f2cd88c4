"""The programmes in a result of `renew`, as its sentences, tables and plots look them up."""

import math
from typing import NamedTuple

import pandas as pd

from simwds.result import Row

NOTHING = "do nothing"


class Choice(NamedTuple):
    """A programme, by the columns that name it."""

    scenario: str
    budget: float


NO_RENEWAL = Choice(NOTHING, 0.0)


def amount(value: float, stderr: float = math.nan) -> str:
    """Three digits, or two where the standard error leaves the third open."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    places = 2 - math.floor(math.log10(abs(value)))
    if stderr > 3 * 10.0**-places:
        places -= 1
    return f"{round(value, places):,.{max(places, 0)}f}"


class Figures:
    """Looks up a result's rows."""

    def __init__(self, rows: pd.DataFrame, currency: str | None) -> None:
        rows = pd.DataFrame(rows)
        is_of_a_pipe = rows["measure"] == "renewal_year"
        self._pipes, self._rows = rows[is_of_a_pipe], rows[~is_of_a_pipe]
        self.currency = currency or ""
        self.leading = "minutes_lost" if (rows["measure"] == "minutes_lost").any() else "failures"
        self.is_in_doubt = "plausible_low" in rows
        self.on_average = ", on average over the doubt" if self.is_in_doubt else ""
        self.years = len(self.by_year(NO_RENEWAL, "length_renewed"))
        named = self._rows[list(Choice._fields)].dropna().drop_duplicates()
        self.choices = [Choice(*each) for each in named.itertuples(index=False)]
        self.budgets = sorted({each.budget for each in self.choices} - {0.0})

    def _of(self, choice: Choice, measure: str) -> pd.DataFrame:
        return _of_choice(self._rows[self._rows["measure"] == measure], choice)

    def total(self, choice: Choice, measure: str) -> Row:
        """Empty if there is no such row."""
        rows = self._of(choice, measure)
        return next(iter(rows[rows["at"].isna() & rows["of"].isna()].to_dict("records")), {})

    def by_year(self, choice: Choice, measure: str) -> list[Row]:
        return self._of(choice, measure).dropna(subset="at").to_dict("records")

    def pipes(self, choice: Choice) -> dict[str, int]:
        """Their years, the earliest first."""
        rows = _of_choice(self._pipes, choice)
        return dict(zip(rows["of"], rows["value"].astype(int).tolist(), strict=True))

    def margins(self, choice: Choice) -> list[Row]:
        """Over each other strategy. Only the best at a budget has them."""
        return self._of(choice, f"{self.leading}_saved").dropna(subset="of").to_dict("records")

    def best_at(self, budget: float) -> Choice | None:
        return next((each for each in self.choices if each.budget == budget and self.margins(each)), None)

    def steady_budgets(self) -> dict[str, Row]:
        rows = self._rows[self._rows["measure"] == "steady_budget"]
        return {row["scenario"]: row for row in rows.to_dict("records")}

    def featured(self) -> Choice | None:
        """The best strategy, at the least budget with which it holds breaks steady or else at the largest."""
        best = [choice for budget in self.budgets if (choice := self.best_at(budget))]
        holding = [
            each for each in best if self.total(each, "rise_in_failures")["value"] <= 0 and self.pipes(each)
        ]
        return holding[0] if holding else best[-1] if best else None

    def money(self, value: float, stderr: float | None = None) -> str:
        """An estimate is rounded, and a budget is given in full."""
        said = f"{value:,.12g}" if stderr is None else amount(value, stderr)
        return f"{self.currency} {said}".strip()


def _of_choice(rows: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    return rows[(rows["scenario"] == choice.scenario) & (rows["budget"] == choice.budget)]

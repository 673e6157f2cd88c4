"""The tables of `renew`: the programmes side by side, and the years and pipes of the featured one."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from simwds.report.ranges import chance_cell, range_cell
from simwds.report.table import Table
from simwds.result import PIPE_COST, PIPE_LENGTH, Result, Row
from simwds.rounding import with_margin
from simwds.studies.programmes import NO_RENEWAL, Choice, Figures, amount

MOST_ATTRIBUTES = 6  # in the list of pipes on a page
RESTATED = re.compile("length|renewal_cost", re.IGNORECASE)  # attributes that the list has in its own units


def figures_of(result: Result) -> Figures:
    return Figures(result, result.attrs.get("currency"))


def featured(result: Result) -> Choice | None:
    """The programme that the answer speaks of."""
    return Choice(**named) if (named := result.attrs.get("programme")) else None


def name_of(choice: Choice, figures: Figures) -> str:
    return f"{choice.scenario}, {figures.money(choice.budget)} a year" if choice.budget else choice.scenario


def tables(result: Result, is_brief: bool) -> Iterator[Table]:
    figures = figures_of(result)
    yield _programmes(figures, is_brief)
    if is_brief:
        return
    if figures.steady_budgets():
        yield _steady_budgets(figures)
    if choice := featured(result):
        yield _years(figures, choice)
        if figures.pipes(choice):
            yield _pipes(result, figures, choice)


def _cell(row: Row, is_brief: bool = False) -> str:
    if not row or math.isnan(row["value"]):
        return "-"
    if is_brief or math.isnan(row["stderr"]):
        return amount(row["value"], row["stderr"])
    return with_margin(row["value"], row["low"], row["high"])


def _money_in(figures: Figures) -> str:
    return f" ({figures.currency})" if figures.currency else ""


def _table(title: str, columns: dict[str, list[str]], texts: int) -> Table:
    """Columns with no figure are left out. The first `texts` hold words."""
    shown = {heading: cells for heading, cells in columns.items() if set(cells) != {"-"}}
    lines = [list(line) for line in zip(*shown.values(), strict=True)]
    return Table(title, list(shown), lines, [place >= texts for place in range(len(shown))])


def _programmes(figures: Figures, is_brief: bool) -> Table:
    choices = figures.choices
    best = {figures.best_at(budget) for budget in figures.budgets}

    def totals(measure: str) -> list[str]:
        return [_cell(figures.total(each, measure), is_brief) for each in choices]

    columns = {
        "strategy": [f"{each.scenario} *" if each in best else each.scenario for each in choices],
        "budget\na year": [f"{each.budget:,.12g}" for each in choices],
        "km\nrenewed": totals("length_renewed"),
        "breaks\nin all": totals("failures"),
        "breaks in\nlast year": [
            _cell([{}, *figures.by_year(each, "failures")][-1], is_brief) for each in choices
        ],
        "minutes lost\na year": totals("minutes_lost"),
        f"present\ncost{_money_in(figures)}": totals("present_cost"),
    }
    leading = "minutes lost" if figures.leading == "minutes_lost" else "breaks"
    if figures.is_in_doubt:
        rows = [figures.total(each, figures.leading) for each in choices]
        columns["chance\nof best"] = [chance_cell(row.get("chance_first", math.nan)) for row in rows]
        columns |= {} if is_brief else {f"plausible\n{leading}": list(map(range_cell, rows))}
    return _table(f"The programmes, with * at the fewest {leading} for each budget", columns, 1)


def _steady_budgets(figures: Figures) -> Table:
    most = f"over {figures.budgets[-1]:,.12g}"

    def end(value: float) -> str:
        return amount(value) if math.isfinite(value) else most

    def between(row: Row, prefix: str) -> str:
        low, high = (row.get(f"{prefix}{side}", math.nan) for side in ("low", "high"))
        return "-" if math.isnan(low) else f"{end(low)} to {end(high)}"

    rows = figures.steady_budgets()
    columns = {
        "strategy": list(rows),
        f"budget a year{_money_in(figures)}": [end(row["value"]) for row in rows.values()],
        "95% interval of sampling error": [between(row, "") for row in rows.values()],
        "plausible range": [between(row, "plausible_") for row in rows.values()],
    }
    return _table("The budget that holds breaks steady, by a straight line between those tried", columns, 1)


def _years(figures: Figures, choice: Choice) -> Table:
    def yearly(of: Choice, measure: str) -> list[str]:
        return [_cell(row) for row in figures.by_year(of, measure)] or ["-"] * figures.years

    columns = {
        "year": [str(year) for year in range(figures.years)],
        "km renewed": yearly(choice, "length_renewed"),
        f"renewals{_money_in(figures)}": yearly(choice, "renewal_cost"),
        "breaks": yearly(choice, "failures"),
        "breaks with\nno renewal": yearly(NO_RENEWAL, "failures"),
        "minutes lost": yearly(choice, "minutes_lost"),
        "minutes lost with\nno renewal": yearly(NO_RENEWAL, "minutes_lost"),
    }
    return _table(f"Year by year, from year 0: {name_of(choice, figures)}", columns, 0)


def _pipes(result: Result, figures: Figures, choice: Choice) -> Table:
    pipes, known = figures.pipes(choice), result.attrs["pipes"]
    own = pd.DataFrame(known["columns"], index=known["ids"]).loc[list(pipes)]
    length, cost = own.pop(PIPE_LENGTH), own.pop(PIPE_COST)
    attributes = [name for name in own if not RESTATED.search(name)][:MOST_ATTRIBUTES]
    headings = [
        "year",
        "pipe",
        "km",
        f"cost{_money_in(figures)}",
        *(name.removeprefix("pipe ") for name in attributes),
    ]
    cells = [
        [str(year), name, f"{km:,.3f}", f"{price:,.0f}", *texts]
        for (name, year), km, price, texts in zip(
            pipes.items(), length, cost, own[attributes].to_numpy().tolist(), strict=True
        )
    ]
    numeric = [True, False, True, True, *(False for _ in attributes)]
    return Table(f"The pipes to renew: {name_of(choice, figures)}", headings, cells, numeric)

"""The brief of `renew`: which strategy, at what budget, and what does it buy?"""

import math

from simwds.model.errors import counted
from simwds.report import ranges, renewal
from simwds.report.answer import answer
from simwds.report.brief.parts import Brief
from simwds.report.quantities import BARE, Scale, count_scale
from simwds.report.table import Table
from simwds.result import Result, Row
from simwds.studies.programmes import NO_RENEWAL, Choice, Figures


def of_a_programme(result: Result) -> Brief:
    return Brief(answer(result), [_table(result)] if len(result) else [])


def _in_order(figures: Figures, featured: Choice | None) -> list[Choice]:
    """No renewal, the first at each budget, and then the other strategies at the budget of the answer."""
    best = [choice for budget in figures.budgets if (choice := figures.best_at(budget))]
    others = [each for each in figures.choices if not featured or each.budget == featured.budget]
    return list(dict.fromkeys([NO_RENEWAL, *best, *others]))


def _table(result: Result) -> Table:
    figures = renewal.figures_of(result)
    choices = _in_order(figures, renewal.featured(result))
    costs = [figures.total(each, "present_cost") for each in choices]
    money = count_scale(max((row["value"] for row in costs if row), default=0), figures.currency)
    columns = {
        "Strategy": [each.scenario for each in choices],
        f"budget a year\n{figures.currency}".strip(): [f"{each.budget:,.12g}" for each in choices],
        "km\nrenewed": [_length(figures.total(each, "length_renewed")) for each in choices],
        "minutes a year\nper customer": [_cell(figures.total(each, "minutes_lost")) for each in choices],
        "breaks in the\nlast year": [_cell([{}, *figures.by_year(each, "failures")][-1]) for each in choices],
        f"present cost\n{money.unit}".strip(): [_cell(row, money) for row in costs],
    }
    margin = "“to” gives a plausible range" if figures.is_in_doubt else "with 95% intervals"
    shown = {heading: cells for heading, cells in columns.items() if set(cells) != {"-"}}
    return Table.of_columns(shown, f"The leading programmes over {counted(figures.years, 'year')} ({margin})")


def _length(row: Row) -> str:
    return BARE.roughly(row["value"], 3) if row else "-"


def _cell(row: Row, scale: Scale = BARE) -> str:
    if not row or math.isnan(row["value"]):
        return "-"
    bare = scale._replace(unit="")
    return (
        bare.ends(*ranges.ends(row))
        if ranges.has_range(row)
        else bare.say(row["value"], row["low"], row["high"])
    )

"""Reads one programme of renewals back from the rows that `renew` has written."""

import numpy as np

from simwds.model import units
from simwds.model.errors import InputError, listed, shown, under
from simwds.readers.tables import Table

CHOICES = ("strategy", "budget")  # the keys that pick one


def is_from_renew(table: Table) -> bool:
    return all(column in table for column in ("scenario", "budget", "measure", "of", "value"))


def years_in(table: Table, strategy: object, budget: object) -> dict[str, str]:
    """Each pipe's year, under that strategy and budget. Either may be None if the table leaves no choice."""
    strategies, budgets = table.text("scenario"), table.numbers("budget")
    is_chosen = table.text("measure") == "renewal_year"
    if not is_chosen.any():
        raise InputError("the table has no rows `renewal_year`", "Write it with `simwds renew --out`.")
    if strategy is not None:
        known = listed(list(dict.fromkeys(strategies[is_chosen])))
        if not (is_chosen := is_chosen & (strategies == str(strategy))).any():
            cause = f"the table has no programme {shown(strategy)}"
            raise InputError(cause, f"Use one of these: {known}.", ("strategy",))
    if budget is not None:
        known = listed(_amounts(budgets[is_chosen]))
        with under("budget"):
            if not (is_chosen := is_chosen & np.isclose(budgets, units.number(budget), rtol=1e-9)).any():
                raise InputError(f"no programme has the budget {budget}", f"Use one of these: {known}.")
    left = (list(dict.fromkeys(strategies[is_chosen])), _amounts(budgets[is_chosen]))
    for key, choices in zip(CHOICES, left, strict=True):
        if len(choices) > 1:
            remedy = f"Give a `{key}` beside `file`, one of these: {listed(choices)}."
            raise InputError("the table holds several programmes", remedy)
    years = table.numbers("value")[is_chosen]
    return {pipe: f"{year:g}" for pipe, year in zip(table.text("of")[is_chosen], years, strict=True)}


def _amounts(budgets: np.ndarray) -> list[str]:
    return [f"{budget:.12g}" for budget in np.unique(budgets)]

"""The answer of `renew` in plain sentences, drawn from its rows alone."""

import math
from collections.abc import Iterator

from simwds.model.errors import counted, joined, listed
from simwds.result import Row
from simwds.studies.paired import wording
from simwds.studies.programmes import NO_RENEWAL, Choice, Figures, amount

WORDS = {"failures": "breaks", "minutes_lost": "minutes lost"}
MOST_NAMED = 5  # pipes
NARROW = 0.04  # An interval narrower than this part of its share is not quoted.


def _quoted(row: Row) -> str:
    return amount(row["value"], row["stderr"])


def findings(figures: Figures) -> list[str]:
    """Which strategy, what it saves, the budget that holds breaks steady, and the price of doing nothing."""
    if (choice := figures.featured()) is None:
        return list(_doing_nothing(figures))
    said = [*_strategy(figures, choice), *_steady(figures, choice), *_doing_nothing(figures)]
    if figures.pipes(choice):
        said += [*_present_cost(figures, choice), _first_pipes(figures, choice)]
    return said


def _strategy(figures: Figures, choice: Choice) -> Iterator[str]:
    budget, pipes = f"{figures.money(choice.budget)} a year", figures.pipes(choice)
    if not any(figures.pipes(each) for each in figures.choices if each.budget == choice.budget):
        yield f"With {budget}, no strategy renews a pipe in {counted(figures.years, 'year')}."
        return
    margins = figures.margins(choice)
    same = [row["of"] for row in margins if figures.pipes(Choice(row["of"], choice.budget)) == pipes]
    beaten = [row for row in margins if row["low"] > 0]
    close = [row["of"] for row in margins if row["of"] not in same and not row["low"] > 0]
    verdict = "does best" if beaten and not close else "ranks first"
    km = amount(figures.total(choice, "length_renewed")["value"])
    effects = [_effect(figures, choice, measure) for measure in dict.fromkeys([figures.leading, "failures"])]
    yield (
        f"With {budget}, renewing {choice.scenario} {verdict}{figures.on_average}. "
        f"In {counted(figures.years, 'year')} it renews {counted(len(pipes), 'pipe')} ({km} km)"
        f"{'. That ' + ', and '.join(effects) if pipes else ''}."
    )
    said = []
    if beaten:
        first, *others = beaten
        fewer = f"It leaves {_share(first)} fewer {WORDS[figures.leading]} than {first['of']}"
        said.append(fewer + "".join(f", and {_share(row)} fewer than {row['of']}" for row in others) + ".")
    if close:
        said.append(f"These runs cannot tell it from {joined(close, 'or')}.")
    if same:
        said.append(f"Renewing {joined(same, 'or')} gives the same programme.")
    if figures.is_in_doubt and len(same) < len(margins):
        said.append(_chance_of_being_best(figures.total(choice, figures.leading)))
    yield " ".join([*said, *_at_other_budgets(figures, choice)])


def _share(saved: Row) -> str:
    share, low, high = (saved[name] for name in ("relative", "relative_low", "relative_high"))
    return wording.percent(share) if high - low < NARROW * share else wording.percent(share, low, high)


def _effect(figures: Figures, choice: Choice, measure: str) -> str:
    saved = figures.total(choice, f"{measure}_saved")
    before, after = (_quoted(figures.total(each, measure)) for each in (NO_RENEWAL, choice))
    change = f"from {before} to {after}{' per customer and year' if measure == 'minutes_lost' else ''}"
    if saved["low"] > 0:
        return f"cuts {WORDS[measure]} by {_share(saved)}, {change}"
    if saved["high"] < 0:
        return f"raises {WORDS[measure]} {change}"
    return f"makes no clear change to {WORDS[measure]}"


def _chance_of_being_best(row: Row) -> str:
    if math.isnan(chance := row["chance_first"]):
        return "These runs cannot tell how likely it is to be the best: run more replications."
    return f"The chance that it is really the best of the strategies is {wording.chance(chance)}."


def _at_other_budgets(figures: Figures, choice: Choice) -> Iterator[str]:
    for budget in figures.budgets:
        best = figures.best_at(budget)
        if best and any(row["of"] == choice.scenario and row["low"] > 0 for row in figures.margins(best)):
            yield f"With {figures.money(budget)} a year, {best.scenario} does better."


def _steady(figures: Figures, choice: Choice) -> Iterator[str]:
    unrenewed = figures.total(NO_RENEWAL, "rise_in_failures")
    if not unrenewed["low"] > 0:
        yield f"Breaks show no clear rise even with no renewal{figures.on_average}."
    elif not (row := figures.steady_budgets().get(choice.scenario)):
        rise = figures.total(choice, "rise_in_failures")
        verdict = "holds" if rise["high"] <= 0 else "does not hold" if rise["low"] > 0 else "about holds"
        more = " Give several budgets to find the least that does." if len(figures.budgets) == 1 else ""
        yield f"This budget {verdict} breaks steady{figures.on_average}.{more}"
    elif math.isnan(row["value"]):
        most, instead = figures.money(figures.budgets[-1]), _for_less(figures, math.inf)
        yield f"Renewing {choice.scenario}, even {most} a year lets breaks rise.{instead}"
    else:
        about = f"about {figures.money(row['value'], row['stderr'])} a year"
        below = max(budget for budget in (0.0, *figures.budgets) if budget < row["value"])
        above = min(budget for budget in figures.budgets if budget >= row["value"])
        yield (
            f"Renewing {choice.scenario}, {about} holds breaks steady, by a straight line between "
            f"the budgets of {below:,.12g} and {above:,.12g}.{_plausible_budget(figures, row)}"
            f"{_for_less(figures, row['low'])}"
        )


def _for_less(figures: Figures, least: float) -> str:
    """The best strategy for minutes lost need not be the one that holds breaks steady for least."""
    if not (cheaper := [row for row in figures.steady_budgets().values() if row["high"] < least]):
        return ""
    row = min(cheaper, key=lambda row: row["value"])
    budget = figures.money(row["value"], row["stderr"])
    return f" Renewing {row['scenario']}, about {budget} holds them steady."


def _plausible_budget(figures: Figures, row: Row) -> str:
    low, high = row.get("plausible_low", math.nan), row.get("plausible_high", math.nan)
    if math.isnan(low) or math.isnan(high):
        return ""
    most = f"over {figures.budgets[-1]:,.12g}" if high == math.inf else amount(high)
    return f" Given the doubt, it may take from {amount(low)} to {most}."


def _doing_nothing(figures: Figures) -> Iterator[str]:
    if not (breaks := figures.by_year(NO_RENEWAL, "failures")):
        return
    said = f"Doing nothing brings {_quoted(breaks[0])} breaks in the first year"
    said += f" and {_quoted(breaks[-1])} in the last" if figures.years > 1 else ""
    if minutes := figures.by_year(NO_RENEWAL, "minutes_lost"):
        said += f", when a customer loses {_quoted(minutes[-1])} minutes"
    if (cost := figures.total(NO_RENEWAL, "present_cost")) and cost["value"]:
        what = "repairs and outages" if figures.total(NO_RENEWAL, "outage_cost").get("value") else "repairs"
        said += f". Its {what} have a present cost of {figures.money(cost['value'], cost['stderr'])}"
    yield f"{said}."


def _present_cost(figures: Figures, choice: Choice) -> Iterator[str]:
    if not figures.total(NO_RENEWAL, "present_cost").get("value"):
        return
    cost, saved = (figures.total(choice, measure) for measure in ("present_cost", "present_cost_saved"))
    gap = figures.money(abs(saved["value"]), saved["stderr"])
    against = f"{gap} less" if saved["low"] > 0 else f"{gap} more" if saved["high"] < 0 else "about the same"
    said = f"With its renewals, the programme's is {figures.money(cost['value'], cost['stderr'])}: {against}."
    costs = {each: row for each in figures.choices if (row := figures.total(each, "present_cost"))}
    cheapest = min(costs, key=lambda each: costs[each]["value"])
    if cheapest not in (choice, NO_RENEWAL) and costs[cheapest]["high"] < cost["low"]:
        budget = figures.money(cheapest.budget)
        said += f" Renewing {cheapest.scenario} with {budget} a year has the lowest in these runs."
    yield said


def _first_pipes(figures: Figures, choice: Choice) -> str:
    pipes = figures.pipes(choice)
    first = min(pipes.values())
    when = f"After saving for {counted(first, 'year')}" if first else "In the first year"
    return f"{when}, it renews {listed([name for name, year in pipes.items() if year == first], MOST_NAMED)}."

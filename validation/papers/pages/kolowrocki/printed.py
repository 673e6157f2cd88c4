"""The paper's figures one by one, and its misprints."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from comparison import Comparison, Estimate
from page import Page

import simwds

from . import paper
from .paper import STATES, by_state, frozen, switching

HISTORIES = 40


def figures(page: Page) -> None:
    page.heading("The printed figures")
    page.say("""Printed figures in **bold** are wrong. The mixture formula is simulated as what it describes:
        a system whose state is drawn once and then never changes.""")
    solved = simwds.solve(switching())
    page.compare(
        [*_visits(page, solved), *_shares(page, solved), *_rates(page), *_lifetimes(page, solved)],
    )


def misprints(page: Page) -> None:
    solved = simwds.solve(switching())
    embedded = np.array(paper.EMBEDDED, float)
    weights = embedded * by_state(solved, "mean_sojourn")
    weights /= weights.sum()
    mixed = simwds.solve(frozen(list(weights)))
    page.findings["mean from the printed π"] = mixed.value_of("mean_lifetime")
    rates = [paper.ELEMENTS * rate for rate in paper.ELEMENT_RATES.values()]
    page.heading("The misprints")
    page.bullets(
        f"""**π in eq. 18 does not solve πP = π.** It is ({", ".join(paper.EMBEDDED)}), and the paper's P
        turns it into ({_listed(embedded @ paper.P, 3)}).""",
        f"""**The later figures inherit that error.** The printed π gives limit probabilities of
        ({_listed(weights, 4)}), a mean lifetime of {mixed.value_of("mean_lifetime"):.3f} years and an sd of
        {mixed.value_of("sd_lifetime"):.3f}, which are the paper's but for rounding. It puts
        {weights[2:].sum():.0%} of the time in the states that can spare a main, where
        {by_state(solved, "limit_probability")[2:].sum():.0%} is right.""",
        f"""**A main's failure rate in eqs. 14 to 17 has a zero too many.** {paper.ELEMENTS} elements give
        {rates[0]:.3f} and {rates[1]:.3f} a year. Eqs. 29 to 32 have these, so no result is affected.""",
    )


def _visits(page: Page, solved: simwds.Result) -> Iterator[Comparison]:
    scenario = switching(horizon=page.count(500))
    histories = [_stays(scenario, replication) for replication in range(HISTORIES)]
    for state, printed in zip(STATES, paper.SOJOURNS, strict=True):
        seen = Estimate.mean([stays.hours[stays.of == state].mean() for stays in histories])
        exact = solved.value_of("mean_sojourn", state) * paper.HOURS
        yield Comparison(f"mean sojourn in {state}, h", printed, exact, seen)
    for state, printed in zip(STATES, paper.EMBEDDED, strict=True):
        seen = Estimate.mean([(stays.of == state).mean() for stays in histories])
        exact = solved.value_of("embedded_probability", state)
        yield Comparison(f"π, the share of visits to {state}", printed, exact, seen, wrong=True)


def _stays(scenario: simwds.Scenario, replication: int) -> pd.DataFrame:
    """The whole sojourns of one history: the first and the last are cut short."""
    events = pd.DataFrame(simwds.replay(scenario, replication))
    changes = events[events.event == "state"]
    return changes.assign(hours=-changes.time.diff(-1) * paper.HOURS).iloc[1:-1]


def _shares(page: Page, solved: simwds.Result) -> Iterator[Comparison]:
    year = simwds.simulate(switching(horizon=1), replications=page.count(400_000))
    limits = by_state(solved, "limit_probability")
    for state, printed, exact in zip(STATES, paper.LIMITS, limits, strict=True):
        seen = Estimate.of(year, "time_share", state)
        yield Comparison(f"limit probability of {state}", printed, exact, seen, wrong=True)
    for state, printed, exact in zip(STATES, paper.DAYS_A_YEAR, limits, strict=True):
        seen = Estimate.of(year, "time_in_state", state).times(paper.DAYS)
        yield Comparison(f"days a year in {state}", printed, exact * paper.DAYS, seen, wrong=True)


def _rates(page: Page) -> Iterator[Comparison]:
    for state, printed in paper.MAIN_RATES.items():
        main = frozen([each == state for each in STATES], structure="S1")
        life = Estimate.of(simwds.simulate(main, replications=page.count(400_000)), "mean_lifetime")
        exact = 1 / simwds.solve(main).value_of("mean_lifetime")
        yield Comparison(f"a main's failures a year in {state}", printed, exact, life.into(1), wrong=True)


def _lifetimes(page: Page, solved: simwds.Result) -> Iterator[Comparison]:
    mixed = simwds.simulate(frozen(list(by_state(solved, "limit_probability"))), replications=page.count(1e6))
    for name, printed in [("mean", paper.MEAN), ("sd", paper.SD)]:
        exact = solved.value_of(f"{name}_lifetime", method="mixture")
        seen = Estimate.of(mixed, f"{name}_lifetime")
        yield Comparison(f"the mixture formula's {name}, years", printed, exact, seen, wrong=True)


def _listed(numbers: np.ndarray, places: int) -> str:
    return ", ".join(f"{number:.{places}f}" for number in numbers)

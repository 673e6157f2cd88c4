"""How often a plausible range holds the true value, from invented records through `fit --doubt` and a run."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from comparison import Comparison, Estimate
from page import Page

import simwds

FAILURES = (5, 12, 50)
DRAWS = 64
LEAST, MOST = 0.92, 0.98
KM, YEARS = 10, 10
STAYS = {"normal": 30, "peak": 6, "failed": 10}  # hours
STAYS_PER_FAILURE = 8

Range = tuple[float, float]


class Study(NamedTuple):
    name: str
    description: str
    trial: Callable[[np.random.Generator, int], tuple[float, Range]]  # gives the true value, and the range
    trials: int


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return math.exp(random.uniform(math.log(least), math.log(most)))


def plausible(fit: simwds.Result, keys: dict[str, Any], each: int, seed: int, **row: Any) -> Range:
    """Includes the piece in a scenario with those keys, and runs `each` replications of every draw."""
    with TemporaryDirectory() as folder:
        piece = Path(folder) / "fitted.yaml"
        piece.write_text(fit.attrs["piece"], encoding="utf-8")
        piece.with_name("draws.csv").write_text(fit.attrs.get("piece_draws", ""), encoding="utf-8")
        scenario = simwds.load({"include": [str(piece)], **keys}, {"simulation.draws": DRAWS})
    found = simwds.simulate(scenario, replications=DRAWS * each, seed=seed, threads=1).row(**row)
    return found["plausible_low"], found["plausible_high"]


def break_rate(random: np.random.Generator, failures: int) -> tuple[float, Range]:
    expected = failures * log_uniform(random, 2 / 3, 3 / 2)
    count = 0
    while not count:
        count = random.poisson(expected)
    return expected, range_of_breaks(count)


@cache
def range_of_breaks(count: int) -> Range:
    opens, days = pd.Timestamp("2010-01-01"), 365 * YEARS
    dates = opens + pd.to_timedelta(np.random.default_rng(count).integers(0, days, count), "D")
    window = {"start": opens, "end": opens + pd.Timedelta(days=days - 1)}
    fit = simwds.fit_breaks(pd.DataFrame({"date": dates}), total_length=f"{KM} km", doubt=True, **window)
    network = {"pipes": {"main": {"length": f"{KM} km"}}, "defaults": {"repair": "0 h"}}
    keys = {"network": network, "simulation": {"horizon": f"{YEARS} years"}}
    return plausible(fit, keys, 40, count, measure="failures")


def weibull_life(random: np.random.Generator, failures: int) -> tuple[float, Range]:
    shape, scale = log_uniform(random, 0.8, 4), log_uniform(random, 1e3, 1e5)
    rows: list[tuple[float, float, bool]] = []
    while sum(failed for *_, failed in rows) < failures:
        life = scale * random.weibull(shape)
        entry = scale * random.uniform(0, 0.5) if random.random() < 1 / 3 else 0.0
        leaves = entry + scale * random.uniform(0.2, 2.5)
        if life > entry:  # One that failed before the records began is not in them.
            rows.append((entry, min(life, leaves), life < leaves))
    fit = simwds.fit_lifetimes(
        pd.DataFrame(rows, columns=["entry", "time", "failed"]), law="weibull", doubt=True
    )
    age = round(scale * log_uniform(random, 0.1, 1) ** (1 / shape))
    keys = {"components": {"pump": {"type": "fitted"}}, "structure": "pump"}
    keys["simulation"] = {"horizon": age, "times": [age]}
    found = plausible(fit, keys, 400, int(random.integers(2**31)), measure="reliability", at=age)
    return math.exp(-((age / scale) ** shape)), found


def transitions(random: np.random.Generator, failures: int) -> tuple[float, Range]:
    stays = STAYS_PER_FAILURE * failures
    chance = log_uniform(random, 2 / 3, 3 / 2) / STAYS_PER_FAILURE
    cycle = STAYS["normal"] + chance * STAYS["failed"] + (1 - chance) * STAYS["peak"]
    count = random.binomial(stays, chance)
    return chance * STAYS["failed"] / cycle, range_of_time_failed(stays, count) if count else (0.0, 0.0)


@cache
def range_of_time_failed(stays: int, count: int) -> Range:
    targets = np.random.default_rng(count).permutation(["failed"] * count + ["peak"] * (stays - count))
    states = [state for target in targets for state in ("normal", target)]
    times = np.cumsum([0, *(STAYS[state] for state in states)])
    fit = simwds.fit_states(pd.DataFrame({"time": times, "state": [*states, "normal"]}), doubt=True)
    keys = {"components": {"pump": {"life": "9 years"}}, "structure": "pump", "simulation": {"horizon": 4000}}
    return plausible(fit, keys, 40, stays + count, measure="time_share", of="failed")


STUDIES = (
    Study(
        "A break rate",
        f"""a log of {YEARS} years on {KM} km, whose Poisson count has a mean of 2/3 to 3/2 times the stated
        failures. An empty log cannot be fitted, and is drawn again. The figure is the expected number of
        breaks in the next {YEARS} years.""",
        break_rate,
        1000,
    ),
    Study(
        "A Weibull life",
        """a shape from 0.8 to 4. Pumps are added to the records until the stated number have failed. A third
        are first seen at an age of up to half the scale. Each is watched for 0.2 to 2.5 times the scale, and
        is censored if it outlasts that. The fit is told `--law weibull`. The figure is the reliability at an
        age where it is truly between 0.37 and 0.9.""",
        weibull_life,
        125,
    ),
    Study(
        "Transition probabilities",
        f"""a history with {STAYS_PER_FAILURE} stays in a normal state for each stated failure. A stay
        leads to a failed state with a probability of 2/3 to 3/2 in {STAYS_PER_FAILURE}, and otherwise to a
        peak. Each state's stays have one length. The figure is the share of time in the failed state, and a
        history with no failure counts as a miss.""",
        transitions,
        1000,
    ),
)


def outcomes(study: Study, failures: int, trials: int) -> pd.DataFrame:
    """Where the truth fell in each trial. One with no range is in none of the columns."""
    random = np.random.default_rng([STUDIES.index(study), failures])
    found = (study.trial(random, failures) for _ in range(trials))
    places = [(truth < low, low <= truth <= high, truth > high) for truth, (low, high) in found]
    return pd.DataFrame(places, columns=["below", "within", "above"])


def write(page: Page) -> None:
    found = {
        (study.name, failures): outcomes(study, failures, page.count(study.trials))
        for study in STUDIES
        for failures in FAILURES
    }
    page.heading("The calibration of plausible ranges", 1)
    page.say(f"""A 95% plausible range should hold the true value in 95% of cases, even after a few failures.
        Each trial here draws true parameters, invents records from them, fits those with
        [`--doubt`](../docs/fitting-doubt.md), and simulates the piece of scenario as it was written, with
        {DRAWS} draws. The true value comes from a closed form.""")
    page.bullets(*(f"**{study.name}:** {study.description}" for study in STUDIES))
    page.say("""In the first and the last, trials that came to the same counts share their records, fit and
        run. That allows more trials, but the standard errors below leave out the noise of the runs that
        they share.""")
    _results(page, found)
    page.say("""The records follow the kind of law that is fitted. Real ones may not: see
        [what stays out of the doubt](../docs/fitting-doubt.md).""")


def _results(page: Page, found: dict[tuple[str, int], pd.DataFrame]) -> None:
    page.heading("Where the true value fell")
    rows = []
    for (name, failures), each in found.items():
        below, within, above = each.mean()
        error = 100 * math.sqrt(0.95 * 0.05 / len(each))
        shares = [f"{below:.1%}", f"{within:.1%} ± {error:.1f}", f"{above:.1%}"]
        rows.append([name, str(failures), f"{len(each):,}", *shares])
    page.table(["fitted", "failures", "trials", "below the range", "within", "above"], rows)
    coverage = [each["within"].mean() for each in found.values()]
    outside = sum(not LEAST <= share <= MOST for share in coverage)
    page.say(f"""The shares within run from {min(coverage):.1%} to {max(coverage):.1%}, and
        {outside or "none"} of the {len(coverage)} {"are" if outside > 1 else "is"} outside the {LEAST:.0%} to
        {MOST:.0%} that is asked of them. Over all three sizes of record, beside the 0.95 that is claimed:""")
    comparisons = []
    for study in STUDIES:
        within = pd.concat(found[study.name, failures] for failures in FAILURES)["within"]
        estimate = Estimate(within.mean(), math.sqrt(0.95 * 0.05 / len(within)))
        comparisons.append(Comparison(study.name, None, 0.95, estimate))
    page.compare(comparisons)

"""How often the 95% intervals of `method: steady` hold the true value."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from comparison import Comparison, Estimate
from page import Page

import simwds

SEEDS = 400
PRECISIONS = ("2%", "10%")
LEAST = 0.92
MEASURES = ("limit_unavailability", "failure_frequency", "mean_down_time")


class System(NamedTuple):
    name: str
    description: str
    keys: dict[str, Any]
    unavailability: float
    frequency: float

    def truth(self, measure: str) -> float:
        values = (self.unavailability, self.frequency, self.unavailability / self.frequency)
        return values[MEASURES.index(measure)]


def exponential(mean: float) -> dict[str, Any]:
    return {"law": "exponential", "mean": mean}


def pair(name: str, description: str, life: dict[str, Any], repair: dict[str, Any]) -> System:
    """Two units in parallel, each with a crew. In the long run they are independent, whatever the laws."""
    cycle = life["mean"] + repair["mean"]
    out = repair["mean"] / cycle
    components = {unit: {"life": life, "repair": repair} for unit in "AB"}
    keys = {"components": components, "structure": {"parallel": ["A", "B"]}}
    return System(name, description, keys, out**2, 2 * out / cycle)


def saturated(units: int = 60, spare: int = 10, life: float = 520, repair: float = 10) -> System:
    """The machine repair queue, whose number out is a birth-and-death process."""
    chances = np.array([math.perm(units, out) * (repair / life) ** out for out in range(units + 1)])
    chances /= chances.sum()
    names = [f"P{number}" for number in range(units)]
    keys = {
        "components": {name: {"life": exponential(life), "repair": exponential(repair)} for name in names},
        "structure": {"at_least": units - spare, "of": names},
        "crews": 1,
    }
    description = f"""{units} pumps, of which {units - spare} are needed, with exponential lives of
        {life} h and repairs of {repair} h. One crew is busy {1 - chances[0]:.0%} of the time, so the queue
        moves slowly."""
    return System(
        "One crew near saturation", description, keys, chances[spare + 1 :].sum(), chances[spare + 1] / repair
    )


def systems() -> Iterator[System]:
    yield pair(
        "Quickly mixing",
        "two pumps in parallel, with exponential lives of 200 h and repairs of 12 h.",
        exponential(200),
        exponential(12),
    )
    yield saturated()
    yield pair(
        "Lognormal repairs",
        "the same two pumps, with lognormal repairs of cv 2.",
        exponential(200),
        {"law": "lognormal", "mean": 12, "cv": 2},
    )
    yield pair(
        "A slow start",
        """two new pumps in parallel, with Weibull lives of 20,000 h and shape 20, and gamma repairs of 800 h
        and cv 0.3. At first they fail together, and they take dozens of lives to drift apart.""",
        {"law": "weibull", "mean": 20_000, "shape": 20},
        {"law": "gamma", "mean": 800, "cv": 0.3},
    )


def runs(system: System, precision: str, seeds: int) -> pd.DataFrame:
    scenario = simwds.Scenario(**system.keys, simulation={"method": "steady", "precision": precision})
    results = (simwds.simulate(scenario, seed=seed, threads=1) for seed in range(seeds))
    return pd.concat(
        pd.DataFrame(result.to_dict("list")).assign(events=result.attrs["events"]) for result in results
    )


def write(page: Page) -> None:
    seeds = page.count(SEEDS)
    table, comparisons, coverage = [], [], {}
    for system in systems():
        for precision in PRECISIONS:
            rows = dict(list(runs(system, precision, seeds).groupby("measure")))
            for measure in MEASURES:
                low, truth, high = rows[measure]["low"], system.truth(measure), rows[measure]["high"]
                coverage[system.name, precision, measure] = ((low <= truth) & (truth <= high)).mean()
            shares = [f"{coverage[system.name, precision, measure]:.1%}" for measure in MEASURES]
            table.append([system.name, precision, *shares, f"{rows['warmup']['events'].median():,.0f}"])
            mean = Estimate.mean(rows[MEASURES[0]]["value"].tolist())
            comparisons.append(Comparison(f"{system.name}, {precision}", None, system.unavailability, mean))
    page.findings["coverage"] = coverage

    page.heading("The coverage of long-run intervals", 1)
    page.say(f"""[`method: steady`](../docs/steady.md) chooses its own warm-up and stops when its interval is
        narrow enough. Either choice could make a 95% interval hold the true value less often than it says.
        Here four invented systems, whose long-run values have closed forms, are each run with the seeds 0
        to {seeds - 1}.""")
    page.bullets(*(f"**{system.name}:** {system.description}" for system in systems()))
    page.heading("How often the interval holds the true value")
    page.table(["system", "precision", *(f"`{measure}`" for measure in MEASURES), "median events"], table)
    below = sum(share < LEAST for share in coverage.values())
    page.say(f"""The shares run from {min(coverage.values()):.1%} to {max(coverage.values()):.1%}, and
        {below or "none"} of the {len(coverage)} {"are" if below > 1 else "is"} under the {LEAST:.0%} that is
        asked of them. Each has a standard error of {100 * math.sqrt(0.95 * 0.05 / seeds):.1f} points. A loose
        precision makes a short run, in which the start and the skew of the batches matter most.""")
    page.heading("Bias")
    page.say("The mean of the estimates of the unavailability, beside its closed form.")
    page.compare(comparisons)

"""Differences between scenarios that were run on the same random numbers.

A run is cut into sections of consecutive replications. How the difference between two runs varies over
the sections gives its standard error: by the jackknife for means, ratios and spreads, and from each
section's own value for quantiles. So runs need not be made side by side, and no replication is kept.
"""

from collections.abc import Callable
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.engine.estimates import Estimator, column_of, estimates, quantile_rows
from simwds.engine.intervals import student
from simwds.engine.runner import Pilot, Runner, spans
from simwds.engine.summary import Summary
from simwds.engine.tallies import Block
from simwds.model.description import Array
from simwds.result import KEYS
from simwds.studies.running import gather

SECTIONS = 50
COLUMNS = ("scenario", *KEYS, "value", "stderr", "low", "high", "baseline", "relative", "unit")


class SectionedRun(NamedTuple):
    rows: pd.DataFrame
    sections: Array  # [row, section]: values whose mean has the row's own sampling error
    events: int


@np.errstate(invalid="ignore")
def run_in_sections(
    runner: Runner, pilot: Pilot, replications: int, told: Callable[[Block], object]
) -> SectionedRun:
    plan, count = runner.engine.plan, min(SECTIONS, replications)
    edges = [replications * section // count for section in range(count + 1)]
    whole, part = Summary(plan, pilot.centre), Summary(plan, pilot.centre)
    tallies, quantiles = [], []

    def add_to_section(block: Block) -> None:
        nonlocal part
        part.add(block)
        if block.stop in edges:
            tallies.append(part.tallies)
            quantiles.append(column_of(quantile_rows(part), "value"))
            part = Summary(plan, pilot.centre)

    cut = chain.from_iterable(spans(start, stop, pilot.block_size) for start, stop in pairwise(edges))
    gather(runner.blocks(cut, pilot.centre, whole.kept_columns), whole.add, add_to_section, told)
    others = [whole.tallies.less(each) if count > 1 else each for each in tallies]
    left_out = [column_of(Estimator(plan, rest, values_only=True).rows(), "value") for rest in others]
    sections = np.hstack([(1 - count) * np.array(left_out), quantiles]).T
    return SectionedRun(estimates(whole), sections, whole.tallies.events)


@np.errstate(all="ignore")
def differences(base: SectionedRun, other: SectionedRun) -> pd.DataFrame:
    """Each row that both have, as the other less the base."""
    both = base.rows.reset_index().merge(other.rows.reset_index(), on=list(KEYS), suffixes=("_base", ""))
    by_section = other.sections[both["index"]] - base.sections[both["index_base"]]
    count, value = by_section.shape[1], both["value"] - both["value_base"]
    spread = ((by_section - by_section.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
    stderr = pd.Series(np.sqrt(spread / np.float64(count * (count - 1))))
    # A quantile of a count moves in whole steps, which small sections cannot show.
    stderr = stderr.where(
        both["quantile"].isna(), np.maximum(stderr, (both["stderr"] - both["stderr_base"]).abs())
    )
    low, high = value - student(count) * stderr, value + student(count) * stderr
    unvaried = (both["stderr"] == 0) & (both["stderr_base"] == 0)  # perhaps because neither saw the event
    return both[[*KEYS, "unit"]].assign(
        value=value,
        stderr=stderr,
        low=low.where(~unvaried, both["low"] - both["high_base"]),
        high=high.where(~unvaried, both["high"] - both["low_base"]),
        baseline=both["value_base"],
        relative=(value / both["value_base"]).where(both["value_base"] != 0),
    )

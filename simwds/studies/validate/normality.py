"""Whether the window is yet long enough for the total time in each operation state to be normal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from simwds.engine.estimation.summary import Summary
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block
from simwds.model.description import Array
from simwds.model.errors import joined, listed
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.result import Row, Varied
from simwds.studies.running.study import Study
from simwds.studies.sweep.regions import places, region
from simwds.studies.validate import long_run

MEASURE = "normal_distance"
NEAR = 0.02  # the most by which a chance may be out, for the law to count as normal
MOST_REPLICATIONS = 50_000
MOST_TOTALS = 5_000_000  # replications × states
FEWEST_REPLICATIONS = 100
NORMAL, NOT_NORMAL, UNSURE = "normal", "not normal", "too near to call"
SAID = {
    NORMAL: f"is close to normal (no chance is missed by more than {NEAR:g})",
    UNSURE: f"is too near a miss of {NEAR:g} to call",
    NOT_NORMAL: "is not yet normal",
}
MOST_NAMED = 8  # states


class KeptTotals(Summary):
    """It also keeps each replication's total time in each state."""

    def __init__(self, plan: Plan, centre: Array, sampled: bool = False) -> None:
        super().__init__(plan, centre, sampled)
        self._totals = [np.zeros((0, len(plan.columns.time_in_state)))]

    @property
    def totals(self) -> Array:
        return np.concatenate(self._totals)

    def kept_columns(self, span: range) -> Array:
        return np.append(self.plan.columns.time_in_state, super().kept_columns(span))

    def add(self, block: Block) -> None:
        super().add(block)
        self._totals.append(block.sums.kept[:, : len(self.plan.columns.time_in_state)].copy())

    def state(self) -> dict[str, Array]:
        return super().state() | {"totals": self.totals}

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self._totals = [state["totals"]]


def distance_rows(study: Study, formulas: pd.DataFrame, own_count: int) -> tuple[list[Row], list[str]]:
    """A row for each state whose total has a normal approximation with some spread, and the notes on them."""
    scenario = study.scenario
    normal = formulas[formulas["method"] == "normal"].set_index("of")
    means, sds = (
        normal[normal["measure"] == name]["value"] for name in ("time_in_state", "sd_time_in_state")
    )
    if not (sds > 0).any():
        return [], []
    if (alone := _operation_alone(scenario, own_count)) is None:
        return [], ["There are too few replications to test whether the total time in a state is normal."]
    by_kernel = replace(study.options, engine=None)
    summary, stopping = study.run(alone, "total times in states", options=by_kernel, summarising=KeptTotals)
    study.require_whole(stopping)
    assert isinstance(summary, KeptTotals)
    totals = dict(zip(scenario.operation.names, summary.totals.T / scenario.unit, strict=True))
    rows = [_row(state, totals[state], means[state], sds[state]) for state in totals if sds[state] > 0]
    return rows, [f"{MEASURE} is from {summary.tallies.count:,} replications of the operation alone."]


def _operation_alone(scenario: Scenario, own_count: int) -> Scenario | None:
    """Over the scenario's own window, with as many replications as its own run had, or more if cheap."""
    simulation = scenario.simulation
    events = 1 + long_run.changes_per_second(scenario.operation) * (simulation.horizon or 0.0)
    wanted = max(long_run.EVENTS / events, own_count)
    count = int(min(wanted, MOST_REPLICATIONS, MOST_TOTALS / len(scenario.operation.states)))
    if count < FEWEST_REPLICATIONS:
        return None
    kept = {key: getattr(simulation, key) for key in ("seed", "warmup", "horizon")}
    simulation = Simulation().model_copy(update=kept | {"replications": count})
    return long_run.operation_alone(scenario).model_copy(update={"simulation": simulation})


def _row(state: str, totals: Array, mean: float, sd: float) -> Row:
    """Kolmogorov's distance. The sample's own law is within `margin` of the truth in 95% of runs (DKW)."""
    count = len(totals)
    chances = special.ndtr((np.sort(totals) - mean) / sd)
    below = np.arange(count) / count
    distance = float(max((chances - below).max(), (below + 1 / count - chances).max()))
    margin = math.sqrt(math.log(2 / 0.05) / (2 * count))
    low, high = max(distance - margin, 0.0), min(distance + margin, 1.0)
    verdict = NORMAL if high <= NEAR else NOT_NORMAL if low > NEAR else UNSURE
    estimate = {"value": distance, "low": low, "high": high}
    return {"measure": MEASURE, "of": state, **estimate, "verdict": verdict, "run": "operation", "unit": ""}


def at_one_point(own: pd.DataFrame) -> Iterator[str]:
    """A sentence for each verdict among its own rows."""
    if len(far := own[own["verdict"] == NOT_NORMAL]):
        [worst] = far.nlargest(1, "value").to_dict("records")
        where = f", in {worst['of']}" if len(far) > 1 else ""
        yield (
            f"The total time in {_states(far)} is not yet normal: the normal approximation misses the chance "
            f"of at most some total by more than {NEAR:g}. Its widest miss is {worst['value']:.3f} "
            f"({worst['low']:.3f} to {worst['high']:.3f}){where}."
        )
    if len(near := own[own["verdict"] == NORMAL]):
        yield (
            f"The total time in {_states(near)} is close to normal: the normal approximation gives the "
            f"chance of at most any total to within {NEAR:g}."
        )
    if len(unsure := own[own["verdict"] == UNSURE]):
        yield (
            f"The run cannot tell whether the normal approximation gives the chances of the total time in "
            f"{_states(unsure)} to within {NEAR:g}."
        )


def over_a_sweep(own: pd.DataFrame, varied: Sequence[Varied]) -> Iterator[str]:
    """A sentence for each state. It speaks only of the points that were tried."""
    states = list(own["of"].unique())
    for state in states[:MOST_NAMED]:
        rows = own[own["of"] == state]
        said = [
            f"{words} {region(set(places(those, varied)), varied)}"
            for verdict, words in SAID.items()
            if len(those := rows[rows["verdict"] == verdict])
        ]
        yield f"The total time in {state} {'; it '.join(said)}."
    if len(states) > MOST_NAMED:
        yield f"The rows {MEASURE} give the same for the other states."


def _states(rows: pd.DataFrame) -> str:
    names = list(rows["of"])
    return (
        names[0]
        if len(names) == 1
        else f"each of {joined(names) if len(names) <= MOST_NAMED else listed(names)}"
    )

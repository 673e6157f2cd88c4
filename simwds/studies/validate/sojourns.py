"""Runs of single stays, which estimate the distribution of a sojourn in each operation state."""

from dataclasses import replace

import pandas as pd

from simwds.engine.estimation.estimates import estimates
from simwds.model.operation import Operation, State
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.result import ESTIMATE, Result
from simwds.studies.running.study import Study

MEASURE = "sojourn_distribution"
STAYS = 20_000  # in each state
MOST_STATES = 50
STAYING = "staying"


def simulated(study: Study) -> Result:
    """Each state's stay has ended by a time in the replications that are then in another state."""
    parts = []
    for state in study.scenario.operation.names:
        options = replace(study.options, engine=None)
        summary, stopping = study.run(
            _single_stay(study.scenario, state), f"stays in {state}", options=options
        )
        study.require_whole(stopping)
        rows = pd.DataFrame(Result.of_rows(estimates(summary), ESTIMATE))
        rows = rows[(rows["measure"] == "state_probability") & (rows["of"] == STAYING)]
        ended = {"value": 1 - rows["value"], "low": 1 - rows["high"], "high": 1 - rows["low"]}
        parts.append(rows.assign(measure=MEASURE, of=state, **ended))
    return Result.of_rows(pd.concat(parts), ESTIMATE, replications=STAYS)


def _single_stay(scenario: Scenario, state: str) -> Scenario:
    """An operation alone, which starts with that state's stay and then rests for ever."""
    ways = {f"to {target}": way for target, way in scenario.operation.states[state].next.items()}
    states = {STAYING: State(next=ways), "elsewhere": State()} | dict.fromkeys(ways, State())
    times = scenario.simulation.times
    update = {
        "replications": STAYS,
        "seed": scenario.simulation.seed,
        "times": times,
        "horizon": times[-1] or 1.0,
    }
    alone = Scenario(operation=Operation(start={STAYING: 1.0}, states=states), simulation={"horizon": 1})
    simulation = Simulation().model_copy(update=update)
    return alone.model_copy(update={"simulation": simulation, "time_unit": scenario.time_unit})

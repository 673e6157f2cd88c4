"""The events of one replication."""

from collections.abc import Sequence

from simwds.engine import events
from simwds.engine.processes.engine import UserProcess
from simwds.engine.running.runner import check_status
from simwds.model import units
from simwds.model.errors import InputError, under
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.result import Result
from simwds.studies import timeline
from simwds.studies.history import as_drawn, event_rows
from simwds.studies.running.options import RunOptions

MOST_EVENTS = 1_000_000


def replay(
    scenario: ScenarioLike,
    replication: int = 0,
    *,
    seed: int | None = None,
    engine: str | None = None,
    processes: Sequence[UserProcess] = (),
) -> Result:
    """The events of one replication, a row each. Replications are numbered from 0."""
    scenario = as_scenario(scenario).simulating(seed=seed)
    if scenario.simulation.is_steady:  # Its replications have no end, but begin as the plain ones do.
        plain = scenario.simulation.model_copy(update={"method": "plain"})
        scenario = scenario.model_copy(update={"simulation": plain})
    with under("replication"):
        if (replication := units.count(replication)) >= MOST_REPLICATIONS:
            raise InputError("it is too large", f"Keep it under {MOST_REPLICATIONS:.0e}.")
    drawn, notes = as_drawn(scenario, replication)
    with RunOptions(1, engine, processes=processes).running(drawn) as runner:
        log, _, status = runner.call(runner.engine.history, replication, MOST_EVENTS)
        check_status(runner.engine, status, replication)
    plan = runner.engine.plan
    goes_down = any(event.kind == events.SYSTEM_DOWN for event in log)
    if len(log) == MOST_EVENTS:
        notes.append(f"Only the first {MOST_EVENTS:,} events are listed.")
    horizon = scenario.simulation.horizon
    return Result.about(
        scenario,
        "replay",
        event_rows(plan, log),
        ("time", "event", "of"),
        seed=scenario.simulation.seed,
        replication=replication,
        horizon=horizon and horizon / scenario.unit,
        notes=notes,
        **timeline.of_replay(plan, replication, goes_down, processes),
    )

"""The events of one replication."""

from collections.abc import Sequence

from simwds.engine.history import Happening
from simwds.engine.processes.engine import UserProcess
from simwds.engine.runner import check_status
from simwds.model import units
from simwds.model.errors import InputError, under
from simwds.model.scenario import Scenario
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.result import Result
from simwds.studies.running import Means

MOST_EVENTS = 1_000_000


def replay(
    scenario: Scenario,
    replication: int = 0,
    *,
    seed: int | None = None,
    engine: str | None = None,
    processes: Sequence[UserProcess] = (),
) -> Result:
    """The events of one replication, a row each. Replications are numbered from 0."""
    scenario = scenario.simulating(seed=seed)
    with under("replication"):
        if (replication := units.count(replication)) >= MOST_REPLICATIONS:
            raise InputError("it is too large", f"Keep it under {MOST_REPLICATIONS:.0e}.")
    with Means(1, engine, processes=processes).running(scenario) as runner:
        events, _, status = runner.call(runner.engine.history, replication, MOST_EVENTS)
        check_status(runner.engine, status, replication)
    names: dict[Happening, Sequence[str | None]] = {
        Happening.STATE: scenario.operation.names,
        Happening.SHOCK: sorted(scenario.shocks),
        Happening.TANK_DRY: service.storage.names if (service := runner.engine.plan.service) else [],
        Happening.SYSTEM_DOWN: [None],
        Happening.SYSTEM_UP: [None],
    }
    rows = [
        {
            "time": at / scenario.unit,
            "event": what.name.lower(),
            "of": names.get(what, scenario.fleet.names)[entity],
        }
        for at, _, what, entity in events
        if scenario.has_states or what != Happening.STATE
    ]
    horizon = scenario.simulation.horizon
    return Result.about(
        scenario,
        "replay",
        rows,
        ("time", "event", "of"),
        seed=scenario.simulation.seed,
        replication=replication,
        horizon=horizon and horizon / scenario.unit,
        notes=[f"Only the first {MOST_EVENTS:,} events are listed."] * (len(events) == MOST_EVENTS),
    )

"""The events of one replication."""

from collections.abc import Sequence

from simwds.engine import events
from simwds.engine.planning.service import Service
from simwds.engine.processes.engine import UserProcess
from simwds.engine.running.runner import check_status
from simwds.model import units
from simwds.model.drawn import draws_of, values_of
from simwds.model.errors import InputError, listed, under
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.result import Result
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
    notes = []
    if scenario.doubt:
        draws = draws_of(scenario)
        values = values_of(scenario, draws, draw := replication % draws.count)
        settings = [f"{name} is {value.written_in(scenario.time_unit)}" for name, value in values.items()]
        notes = [f"It takes draw {draw} of the parameters in doubt, in which {listed(settings)}."]
        drawn = scenario.at(values)
    else:
        drawn = scenario
    with RunOptions(1, engine, processes=processes).running(drawn) as runner:
        log, _, status = runner.call(runner.engine.history, replication, MOST_EVENTS)
        check_status(runner.engine, status, replication)
    service = runner.engine.plan.service
    names: dict[events.Subject | None, Sequence[str | None]] = {
        "component": scenario.fleet.names,
        "state": scenario.operation.names,
        "shock": sorted(scenario.shocks),
        "spare": list(scenario.needed_spares),
        "tank": _tanks(service) if service else [],
        None: [None],
    }
    rows = [
        {
            "time": event.time / scenario.unit,
            "event": events.KINDS[event.kind].name,
            "of": names[events.KINDS[event.kind].subject][event.entity],
        }
        for event in log
        if scenario.has_states or event.kind != events.STATE_CHANGES
    ]
    if len(log) == MOST_EVENTS:
        notes.append(f"Only the first {MOST_EVENTS:,} events are listed.")
    horizon = scenario.simulation.horizon
    return Result.about(
        scenario,
        "replay",
        rows,
        ("time", "event", "of"),
        seed=scenario.simulation.seed,
        replication=replication,
        horizon=horizon and horizon / scenario.unit,
        notes=notes,
    )


def _tanks(service: Service) -> list[str]:
    return service.graph.layout.pipework.nodes if service.replays else service.storage.names

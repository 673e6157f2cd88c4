"""One replication on its own: the scenario that it runs, and its events by name."""

from collections.abc import Iterable, Sequence

from simwds.engine import events
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.service import Service
from simwds.model.drawn import draws_of, values_of
from simwds.model.errors import listed
from simwds.model.scenario import Scenario
from simwds.result import Row


def as_drawn(scenario: Scenario, replication: int) -> tuple[Scenario, list[str]]:
    """The scenario under that replication's draw of the parameters in doubt, and a note that gives them."""
    if not scenario.doubt:
        return scenario, []
    draws = draws_of(scenario)
    values = values_of(scenario, draws, draw := replication % draws.count)
    settings = [f"{name} is {value.written_in(scenario.time_unit)}" for name, value in values.items()]
    note = f"It takes draw {draw} of the parameters in doubt, in which {listed(settings)}."
    return scenario.at(values), [note]


def event_rows(plan: Plan, log: Iterable[events.Event]) -> list[Row]:
    scenario = plan.scenario
    names: dict[events.Subject | None, Sequence[str | None]] = {
        "component": scenario.fleet.names,
        "state": scenario.operation.names,
        "shock": sorted(scenario.shocks),
        "spare": list(scenario.needed_spares),
        "tank": _tanks(plan.service) if plan.service else [],
        None: [None],
    }
    return [
        {
            "time": event.time / scenario.unit,
            "event": events.KINDS[event.kind].name,
            "of": names[events.KINDS[event.kind].subject][event.entity],
        }
        for event in log
        if scenario.has_states or event.kind != events.STATE_CHANGES
    ]


def _tanks(service: Service) -> list[str]:
    return service.graph.layout.pipework.nodes if service.replays else service.storage.names

"""Which of a scenario's components need more of an engine than a life, a wait and a repair."""

from collections.abc import Iterator, Mapping

from simwds.model.component import Component
from simwds.model.laws import Law, Uniform
from simwds.model.scenario import Scenario
from simwds.model.spare import Spare


def has_upkeep(kind: Component) -> bool:
    return bool(kind.stages or kind.inspection or kind.needs is not None or 0 < kind.age_factor < 1)


def laws_of_upkeep(scenario: Scenario) -> Iterator[Law]:
    """A first stage is drawn as a life is, and so is not among them."""
    for kind in scenario.kinds:
        yield from kind.lasts[1:]
    for spare in scenario.needed_spares.values():
        yield spare.lead_time


def steps_of_outage(kind: Component, spares: Mapping[str, Spare]) -> tuple[Law, ...]:
    """The laws of all that a failed component may have to wait for, but crews. Empty with no repair."""
    if kind.repair is None:
        return ()
    unseen = [Uniform(0.0, kind.inspection)] if kind.inspection else []
    lead_times = [] if kind.needs is None else [spares[kind.needs].lead_time]
    return (*unseen, kind.wait, *lead_times, kind.repair)


def shares_work(scenario: Scenario) -> bool:
    """Whether how fast a component ages depends on which others work."""
    return scenario.has_standby or any(structure.sharing_gates() for structure in scenario.structures)


def needs_upkeep(scenario: Scenario) -> bool:
    """Standby groups do not, if their members are sure to start and do not age while idle."""
    kinds = scenario.kinds
    return (
        any(map(has_upkeep, kinds))
        or any(structure.sharing_gates() for structure in scenario.structures)
        or (any(kind.idle_wear or kind.fails_to_start for kind in kinds) and scenario.has_standby)
    )


def calls_wait_for_shock(scenario: Scenario) -> bool:
    """Whether calls on standby must wait until a shock has struck all its victims.

    Where members are sure to start and none is too small, calls after each victim come to the same.
    """
    return shares_work(scenario) and (scenario.has_flows or needs_upkeep(scenario))

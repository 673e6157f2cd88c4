"""The changes whose worth a ranking tells. Under doubt, each is made again in every draw."""

from functools import partial

from simwds.model.component import Component
from simwds.model.drawn import changed
from simwds.model.laws import AT_ONCE, NEVER, Law
from simwds.model.scenario import Scenario


def always_working(scenario: Scenario, name: str) -> Scenario:
    """The component stays as it is when new, and always starts."""
    return changed(scenario, partial(_with_life, name, NEVER))


def always_failed(scenario: Scenario, name: str) -> Scenario:
    return changed(scenario, partial(_with_life, name, AT_ONCE))


def with_one_more(scenario: Scenario, spare: str) -> Scenario:
    return changed(scenario, partial(_with_one_more, spare))


def _with_life(name: str, life: Law, scenario: Scenario) -> Scenario:
    """The component has that life and its capacity when new, and no other key. No shock can fail it."""
    written = scenario.components[name]
    capacity = {"capacity": written.capacities[0]} if written.is_limited else {}
    components = scenario.components | {name: Component().model_copy(update={"life": life, **capacity})}
    shocks = {
        key: shock.model_copy(update={"fails": tuple(each for each in shock.fails if each != name)})
        for key, shock in scenario.shocks.items()
    }
    return scenario.model_copy(update={"components": components, "shocks": shocks})


def _with_one_more(name: str, scenario: Scenario) -> Scenario:
    spare = scenario.spares[name]
    more = spare.model_copy(update={"stock": spare.stock + 1})
    return scenario.model_copy(update={"spares": scenario.spares | {name: more}})

"""Checks of the states that a component names, and of the components that a structure names."""

from collections.abc import Mapping

from simwds.model.component import Component, RateByState
from simwds.model.errors import InputError, Key, unknown
from simwds.model.operation import STEADY, Operation
from simwds.model.structure import Gate


def check_states_of(component: Component, operation: Operation) -> None:
    states = list(operation.states) if operation != STEADY else []
    for state in component.wear:
        if state not in states:
            raise unknown("operation state", state, states, ("wear", state))
    if isinstance(component.life, RateByState):
        rates = dict(component.life.shares)
        for state in rates:
            if state not in states:
                raise unknown("operation state", state, states, ("life", "rate", state))
        for state in operation.states:
            if state not in rates:
                raise InputError(f"state {state!r} has no rate", "Give one for each state.", ("life", "rate"))


def check_structure(structure: Gate | None, components: Mapping[str, Component], key: Key) -> None:
    for where, name in structure.mentions() if structure else ():
        if name not in components:
            raise unknown("component", name, components, (*key, *where))
    if structure and (shared := structure.shared_standby_unit()):
        where, name = shared
        raise InputError(
            f"{name!r} is on standby in two groups, and could stand in for both at once",
            "Give each group a unit of its own, or use `at_least`, whose spares age as they wait.",
            (*key, *where),
        )

"""Checks of a scenario's keys against one another."""

from collections.abc import Collection, Mapping

from simwds.model.blocks import Blocks, written_at
from simwds.model.component import Component, RateByState
from simwds.model.errors import InputError, Key, under, unknown
from simwds.model.laws import Law
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.model.operation import STEADY, Operation
from simwds.model.plant_checks import check_needs, check_shared_loads, check_sums
from simwds.model.structure import Gate


def check_network(
    network: Network,
    components: Mapping[str, Component],
    blocks: Mapping[str, Gate],
    structure: Gate | None,
    operation: Operation,
) -> None:
    misplaced: dict[Key, object] = {
        ("components",): components,
        ("blocks",): blocks,
        ("structure",): structure,
    }
    misplaced |= {("operation", "states", n, "structure"): s.structure for n, s in operation.states.items()}
    for key, value in misplaced.items():
        if value:
            raise InputError("a network takes the place of this", "Take one of the two out.", key)
    for name, state in operation.states.items():
        if state.down:
            raise InputError(
                "a network is down when its consumers lack water, so it has no `down` states",
                "Stop the supply with a shock, or with a rule for the link from the source.",
                ("operation", "states", name, "down"),
            )
    with under("network", "defaults"):
        check_states_of(network.defaults, operation)
    for number, rule in enumerate(network.failures):
        with under("network", "failures", number):
            check_states_of(rule, operation)


def check_programme(layout: Layout, operation: Operation, spares: Collection[str], is_priced: bool) -> None:
    assert layout.programme and layout.network.renewed
    with under("network", "renewed"):
        check_states_of(layout.network.renewed, operation)
    try:
        check_needs(layout.programme.new, spares, is_network=True)
    except InputError as error:
        error.key = ("network", "renewed")
        raise
    if is_priced:
        with under("network"):
            layout.renewable.costs(layout.programme.component)  # It refuses a pipe that has no price.


def check_components(
    components: Mapping[str, Component], operation: Operation, year_factor: Law | None
) -> None:
    if year_factor:
        raise InputError(
            "it acts on a network's pipes alone", "Use operation states and `wear`.", ("year_factor",)
        )
    for name, own in components.items():
        with under("components", name):
            check_states_of(own, operation)
    if not (components or operation != STEADY):
        remedy = "Describe at least one, or a network, or an operation process."
        raise InputError("there are none", remedy, ("components",))


def check_structures(
    components: Mapping[str, Component], blocks: Blocks, structure: Gate | None, operation: Operation
) -> None:
    blocks.check(components)
    for name, block in blocks.written.items():
        check_shared_loads(block, components, ("blocks", name))
    _check_structure(structure, components, blocks, ("structure",))
    for name, state in operation.states.items():
        _check_structure(state.structure, components, blocks, ("operation", "states", name, "structure"))
        if components and not (state.structure or structure or state.down):
            where = f" for state {name!r}" if operation != STEADY else ""
            raise InputError(
                f"there is no structure{where}", "Add one, like {series: [A, B]}.", ("structure",)
            )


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


def _check_structure(
    structure: Gate | None, components: Mapping[str, Component], blocks: Blocks, key: Key
) -> None:
    if structure is None:
        return
    blocks.check_names(structure, components, key)
    check_shared_loads(structure, components, key)
    check_sums(blocks.resolved(structure), components, key)
    if shared := blocks.resolved(structure).shared_standby_unit():
        where, name = shared
        raise InputError(
            f"{name!r} is on standby in two groups, and could stand in for both at once",
            "Give each group a unit of its own, or use `at_least`, whose spares age as they wait.",
            written_at(where, key),
        )

"""Checks of a plant's keys against one another: flows, shared loads and spares."""

from collections.abc import Collection, Mapping

from simwds.model.blocks import written_at
from simwds.model.capacity import counted_twice
from simwds.model.component import Component
from simwds.model.demand import Demand
from simwds.model.errors import InputError, Key, unknown
from simwds.model.fleet import Fleet
from simwds.model.operation import Operation
from simwds.model.structure import Gate

NOT_IN_A_NETWORK = {
    "capacity": "a network's links pass what its `service` says",
    "stages": "a network's links work or have failed",
    "idle_wear": "a network has no standby groups",
    "fails_to_start": "a network has no standby groups",
}


def check_flows(
    demand: Demand | None,
    storage: float,
    components: Mapping[str, Component],
    operation: Operation,
    is_network: bool,
) -> None:
    if is_network:
        if demand or storage:
            name = "demand" if demand else "storage"
            cause = f"a network has its own {name}, at its nodes"
            raise InputError(cause, "Take this key out, and see the keys of `network`.", (name,))
        return
    if demand and not components:
        raise InputError("there are no components to meet it", "Describe at least one.", ("demand",))
    if demand:
        return
    if storage:
        raise InputError("nothing draws on it", "Give the scenario a `demand`.", ("storage",))
    for name, state in operation.states.items():
        if state.demand != 1:
            key = ("operation", "states", name, "demand")
            remedy = "Give the scenario a `demand`, or use `structure` or `wear`."
            raise InputError("there is no demand for it to scale", remedy, key)


def check_needs(fleet: Fleet, spares: Collection[str], is_network: bool) -> None:
    for kind, members in fleet.by_kind():
        key: Key = ("network", "failures") if is_network else ("components", fleet.names[members[0]])
        if kind.needs is not None and kind.needs not in spares:
            raise unknown("spare", kind.needs, spares, key if is_network else (*key, "needs"))
        for name, reason in NOT_IN_A_NETWORK.items():
            if is_network and name in kind.model_fields_set:
                raise InputError(f"{reason}, so its rules take no `{name}`", f"Take `{name}` out.", key)


def check_shared_loads(written: Gate, components: Collection[str], key: Key) -> None:
    for gate in written.bottom_up():
        for where, member in zip(gate.keys, gate.members, strict=False) if gate.load_sharing else ():
            if member not in components:
                cause = "a load is shared among components, and this is a structure"
                raise InputError(cause, "List components alone, or take `load_sharing` out.", (*key, *where))


def check_sums(resolved: Gate, components: Mapping[str, Component], key: Key) -> None:
    limited = [name for name, component in components.items() if component.is_limited]
    if limited and (twice := counted_twice(resolved, limited)):
        where, name = twice
        raise InputError(
            f"the capacity of {name!r} would count twice in a sum",
            "Put it once, in series with the members that share it.",
            written_at(where, key),
        )

"""The rates of the components, and the lumping of those that are alike."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from simwds.exact.conditions import Conditions, rate_of
from simwds.model.structure import Gate


class Rates(NamedTuple):
    failure: tuple[float, ...]  # in each operation state that can be reached
    stages: tuple[float, ...]  # Each stage ends at this times `failure`. A plain life is one stage.
    capacities: tuple[float, ...]  # in each stage
    idle_wear: float
    fails_to_start: float
    wait: float | None = None  # None where there is no wait
    repair: float | None = None  # None where it stays failed
    priority: float = 0.0
    spare: int | None = None  # the place of the one that it needs, among the spares that are needed


class Group(NamedTuple):
    """Components with the same rates in the same gates. Only how many have failed matters, not which."""

    names: list[str]
    rates: Rates
    bank: Gate | None = None  # the standby group that they make up by themselves


def lump(
    conditions: Conditions, names: Iterable[str], to_first_failure: bool, lumps_banks: bool
) -> list[Group]:
    """The members of a standby group are called in order, so they are lumped only if all are alike."""
    rates = {}
    for name in names:
        repaired = name in conditions.repaired and not (to_first_failure and conditions.is_vital(name))
        rates[name] = _rates(conditions, name, repaired)
    kinds: dict[str, Hashable] = {name: (own, conditions.place(name)) for name, own in rates.items()}
    banks: dict[str, Gate] = {}
    for gate in conditions.standby_groups:
        within = [name for name in gate.names if name in rates]
        if within and lumps_banks and _is_a_bank(conditions, gate, rates):
            banks |= dict.fromkeys(within, gate)
        else:
            kinds |= {name: name for name in within}
    groups = defaultdict(list)
    for name, kind in kinds.items():
        groups[kind].append(name)
    return [Group(members, rates[members[0]], banks.get(members[0])) for members in groups.values()]


def per_component(groups: list[Group], totals: Iterable[float]) -> dict[str, float]:
    """Each group's total, shared equally among its members."""
    return {
        name: total / len(group.names)
        for group, total in zip(groups, totals, strict=True)
        for name in group.names
    }


def _is_a_bank(conditions: Conditions, gate: Gate, rates: dict[str, Rates]) -> bool:
    """Whether its members are like components, named nowhere else, and it is in force in every state."""
    names = gate.names
    if tuple(names) != gate.members or len({rates[name] for name in names}) > 1:
        return False
    if len(rates[names[0]].stages) > 1:
        return False
    is_named_once = all(len(gates) == 1 for name in names for gates in conditions.place(name))
    return is_named_once and all(gate in each.standby_groups() for each in conditions.distinct_structures)


def _rates(conditions: Conditions, name: str, repaired: bool) -> Rates:
    component, paces = conditions.components[name], conditions.paces[name]
    if component.stages:
        rate = 1.0
        stages = tuple(rate_of(stage.lasts, f"a stage of {name}") for stage in component.stages)
    else:
        rate = rate_of(component.life, f"the life of {name}") if any(paces) else 0.0
        stages = (1.0,)
    failure = tuple(rate * component.elements * pace for pace in paces)
    rates = Rates(failure, stages, component.capacities, component.idle_wear, component.fails_to_start)
    if component.repair is None or not repaired:
        return rates
    return rates._replace(
        wait=rate_of(component.wait, f"the wait of {name}") if component.wait.mean else None,
        repair=rate_of(component.repair, f"the repair of {name}"),
        priority=component.priority if conditions.crews_are_short else 0.0,
        spare=None if component.needs is None else conditions.spares.index(component.needs),
    )

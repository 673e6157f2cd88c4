"""Exponential components, with those that are interchangeable taken together."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from simwds.exact.conditions import Conditions, constant_rate
from simwds.exact.figures import Unsolved
from simwds.model.laws import Law


class Rates(NamedTuple):
    failure: tuple[float, ...]  # in each operation state that can be reached
    wait: float | None = None  # None where there is no wait
    repair: float | None = None  # None where it stays failed
    priority: float = 0.0


class Group(NamedTuple):
    """Components with the same rates in the same gates. Only how many have failed matters, not which."""

    names: list[str]
    rates: Rates


def lump(conditions: Conditions, names: Iterable[str], to_first_failure: bool) -> list[Group]:
    groups = defaultdict(list)
    for name in names:
        repaired = name in conditions.repaired and not (to_first_failure and conditions.is_vital(name))
        groups[_rates(conditions, name, repaired), conditions.place(name)].append(name)
    return [Group(members, rates) for (rates, _), members in groups.items()]


def per_component(groups: list[Group], totals: Iterable[float]) -> dict[str, float]:
    """Each group's total, shared equally among its members."""
    return {
        name: total / len(group.names)
        for group, total in zip(groups, totals, strict=True)
        for name in group.names
    }


def rate_of(law: Law, what: str) -> float:
    if (rate := constant_rate(law)) is None:
        raise Unsolved(f"{what} is not exponential")
    return rate


def _rates(conditions: Conditions, name: str, repaired: bool) -> Rates:
    component, paces = conditions.components[name], conditions.paces[name]
    rate = rate_of(component.life, f"the life of {name}") if any(paces) else 0.0
    failure = tuple(rate * component.elements * pace for pace in paces)
    if component.repair is None or not repaired:
        return Rates(failure)
    wait = rate_of(component.wait, f"the wait of {name}") if component.wait.mean else None
    priority = component.priority if conditions.crews_are_short else 0.0
    return Rates(failure, wait, rate_of(component.repair, f"the repair of {name}"), priority)

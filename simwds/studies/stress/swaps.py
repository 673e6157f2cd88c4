"""A scenario with some of its laws swapped for others."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component, RateByState
from simwds.model.derived_laws import Tail
from simwds.model.errors import InputError, under
from simwds.model.fleet import Fleet
from simwds.model.law_forms import with_mean
from simwds.model.laws import Exponential, Fixed, Law, Weibull
from simwds.model.scenario import Scenario
from simwds.studies.stress.places import OF_A_COMPONENT, Place

SHAPED = ("gamma", "weibull", "lognormal", "pareto")
LAWS = ("fixed", "exponential", *SHAPED)


class Swap(NamedTuple):
    """Either a `law` with its `cv`, at the same mean; or the same law at `scale` times the mean."""

    what: str
    law: str | None = None
    cv: float = math.nan
    scale: float = math.nan

    def __str__(self) -> str:
        if self.law is None:
            return f"{self.what} × {self.scale:g}"
        return f"{self.what} {self.law}" + (f", cv {self.cv:g}" if self.law in SHAPED else "")

    def of(self, law: Law) -> Law:
        if self.law is None:
            return law.scaled(self.scale)
        return _standard(self.law, self.cv).scaled(law.mean) if has_mean(law) else law

    def applied_to(self, scenario: Scenario, places: Sequence[Place]) -> Scenario:
        users: dict[str, set[object]] = {}
        for place in places:
            users.setdefault(place.role, set()).update(place.users)
        changes: dict[str, object] = {}
        if "sojourn" in users:
            changes["operation"] = scenario.operation.with_laws(self.of, users["sojourn"])
        if "shock" in users:
            changes["shocks"] = {
                name: shock.model_copy(update={"every": self.of(shock.every)})
                if name in users["shock"]
                else shock
                for name, shock in scenario.shocks.items()
            }
        if "year_factor" in users and scenario.year_factor:
            changes["year_factor"] = self.of(scenario.year_factor)
        if "lead_time" in users:
            changes["spares"] = {
                name: spare.model_copy(update={"lead_time": self.of(spare.lead_time)})
                if name in users["lead_time"]
                else spare
                for name, spare in scenario.spares.items()
            }
        scenario = scenario.model_copy(update=changes)
        if of_kinds := {role: users[role] for role in (*OF_A_COMPONENT, "stage") if role in users}:
            fleets = zip(scenario.fleets, (0, len(scenario.fleet.kinds)), strict=False)
            return scenario.with_fleet(*(self._in_fleet(fleet, first, of_kinds) for fleet, first in fleets))
        return scenario

    def _in_fleet(self, fleet: Fleet, first: int, chosen: dict[str, set[object]]) -> Fleet:
        """`first` is the index of the fleet's first kind among the scenario's."""
        users = dict(chosen)
        reshaped = users.pop("life", set()) if self.law else set()
        stages = users.pop("stage", set())
        kinds = [self._in_stages(kind, index, stages) for index, kind in enumerate(fleet.kinds, first)]
        for role, indexes in users.items():
            kinds = [
                self._in_kind(kind, role) if index in indexes else kind
                for index, kind in enumerate(kinds, first)
            ]
        fleet = replace(fleet, kinds=kinds)
        if reshaped:
            fleet = _as_single_elements(
                fleet, [i for i in range(len(kinds)) if first + i in reshaped], self.of
            )
        for name, kind, age in zip(fleet.names, fleet.kind, fleet.age, strict=True):
            with under(name):
                (_changed(fleet.kinds[kind], age=age) if age else fleet.kinds[kind]).check()
        return fleet

    def _in_stages(self, kind: Component, index: int, chosen: Collection[object]) -> Component:
        stages = tuple(
            stage.model_copy(update={"lasts": self.of(stage.lasts)}) if (index, number) in chosen else stage
            for number, stage in enumerate(kind.stages)
        )
        if stages == kind.stages:
            return kind
        # A copy would keep the life that the old stages gave.
        return Component.model_construct(None, **kind.fields_given() | {"stages": stages})

    def _in_kind(self, kind: Component, role: str) -> Component:
        if role == "overhaul" and kind.overhaul:
            return _changed(
                kind, overhaul=kind.overhaul.model_copy(update={"takes": self.of(kind.overhaul.takes)})
            )
        return _changed(kind, **{role: self.of(getattr(kind, role))})


def has_mean(law: Law) -> bool:
    return 0 < law.mean < math.inf


@lru_cache
def _standard(name: str, cv: float) -> Law:
    return {"fixed": Fixed(1.0), "exponential": Exponential(1.0)}.get(name) or with_mean(name, 1.0, cv)


def _changed(component: Component, **keys: object) -> Component:
    return component.model_copy(update=keys)


def _as_single_elements(fleet: Fleet, chosen: Collection[object], swap: Callable[[Law], Law]) -> Fleet:
    """Each component of the chosen kinds as one element, with the mean life of all its elements in series."""
    is_chosen = np.array([index in chosen and has_mean(kind.life) for index, kind in enumerate(fleet.kinds)])
    is_single = is_chosen[fleet.kind]
    merged = np.where(is_single, fleet.elements, 0)
    groups, kind = np.unique(np.column_stack([fleet.kind, merged]), axis=0, return_inverse=True)
    kinds = []
    for index, elements in groups:
        old = fleet.kinds[int(index)]
        kinds.append(_as_one_element(old, elements, swap) if is_chosen[int(index)] else old)
    return replace(fleet, kinds=kinds, kind=kind.ravel(), elements=np.where(is_single, 1.0, fleet.elements))


def _as_one_element(old: Component, elements: float, swap: Callable[[Law], Law]) -> Component:
    wear = (
        {state: old.pace(state) for state, _ in old.life.shares}
        if isinstance(old.life, RateByState)
        else old.wear
    )
    return _changed(old, life=swap(Fixed(_mean_of_least(old.life, elements))), wear=wear)


def _mean_of_least(law: Law, count: float) -> float:
    """∫ S(t)^count dt."""
    if count == 1 or isinstance(law, Fixed):
        return law.mean
    if isinstance(law, Exponential | Weibull):
        return law.mean * count ** (-1 / getattr(law, "shape", 1))
    if law.tail_index * count <= 1:
        raise InputError("its elements in series have no finite mean life to keep", key=("life",))
    return float(Tail(law, count).area(0.0))

"""A scenario with some of its laws swapped for others."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component, RateByState
from simwds.model.derived_laws import Tail
from simwds.model.errors import under
from simwds.model.fleet import Fleet
from simwds.model.law_forms import with_mean
from simwds.model.laws import Exponential, Fixed, Law, Weibull
from simwds.model.scenario import Scenario

WHAT = ("sojourn", "life", "repair")
SHAPED = ("gamma", "weibull", "lognormal")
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
        return _standard(self.law, self.cv).scaled(law.mean) if is_swappable(law) else law

    def applied_to(self, scenario: Scenario) -> Scenario:
        if self.what == "sojourn":
            return scenario.model_copy(update={"operation": scenario.operation.with_laws(self.of)})
        fleet = scenario.fleet
        if self.what == "repair":
            kinds = [_changed(kind, repair=kind.repair and self.of(kind.repair)) for kind in fleet.kinds]
        elif self.law is None:
            kinds = [_changed(kind, life=self.of(kind.life)) for kind in fleet.kinds]
        else:
            fleet = _as_single_elements(fleet, self.of)
            kinds = fleet.kinds
        fleet = replace(fleet, kinds=kinds)
        for name, kind, age in zip(fleet.names, fleet.kind, fleet.age, strict=True):
            with under(name):
                (_changed(kinds[kind], age=age) if age else kinds[kind]).check()
        return scenario.with_fleet(fleet)


def is_swappable(law: Law | None) -> bool:
    return law is not None and 0 < law.mean < math.inf


def laws_of(scenario: Scenario, what: str) -> list[Law | None]:
    if what == "sojourn":
        return [stay.law for stays in scenario.operation.sojourns() for stay in stays]
    return [getattr(kind, what) for kind in scenario.fleet.kinds]


@lru_cache
def _standard(name: str, cv: float) -> Law:
    return {"fixed": Fixed(1.0), "exponential": Exponential(1.0)}.get(name) or with_mean(name, 1.0, cv)


def _changed(component: Component, **keys: object) -> Component:
    return component.model_copy(update=keys)


def _as_single_elements(fleet: Fleet, swap: Callable[[Law], Law]) -> Fleet:
    """Each component as a single element, whose life has the mean of all its elements in series."""
    groups, kind = np.unique(np.column_stack([fleet.kind, fleet.elements]), axis=0, return_inverse=True)
    kinds = []
    for index, elements in groups:
        old = fleet.kinds[int(index)]
        wear = (
            {state: old.pace(state) for state, _ in old.life.shares}
            if isinstance(old.life, RateByState)
            else old.wear
        )
        kinds.append(_changed(old, life=swap(Fixed(_mean_of_least(old.life, elements))), wear=wear))
    return replace(fleet, kinds=kinds, kind=kind.ravel(), elements=np.ones(len(fleet.names)))


def _mean_of_least(law: Law, count: float) -> float:
    """∫ S(t)^count dt."""
    if count == 1 or isinstance(law, Fixed):
        return law.mean
    if isinstance(law, Exponential | Weibull):
        return law.mean * count ** (-1 / getattr(law, "shape", 1))
    return float(Tail(law, count).area(0.0))

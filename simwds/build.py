"""Laws, components and structures, as functions whose arguments an editor can complete and check.

Each returns the mapping that a scenario file would hold, so it is accepted wherever that mapping is. Values
are checked with the rest of the scenario, and a bare number is in the scenario's `time_unit`.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NewType, Protocol

__all__ = [
    "at_least",
    "component",
    "cuts",
    "empirical",
    "exponential",
    "gamma",
    "lognormal",
    "matrix",
    "mixture",
    "normal",
    "overhaul",
    "parallel",
    "pareto",
    "paths",
    "series",
    "stage",
    "standby",
    "uniform",
    "weibull",
]

LawKeys = NewType("LawKeys", dict[str, object])
OverhaulKeys = NewType("OverhaulKeys", dict[str, object])
StageKeys = NewType("StageKeys", dict[str, object])
ComponentKeys = NewType("ComponentKeys", dict[str, object])
MatrixKeys = NewType("MatrixKeys", dict[str, object])
StructureKeys = NewType("StructureKeys", dict[str, object])


class ScipyLaw(Protocol):
    """A distribution from `scipy.stats`, frozen or of the newer kind."""

    def support(self) -> object: ...


Time = float | str  # 40 or "40 h"
Rate = float | str  # 0.2 or "0.2/year"
Law = LawKeys | ScipyLaw | Time  # A time alone is a fixed duration.
FilePath = str | os.PathLike[str]
Member = StructureKeys | str  # a structure, or the name of a component or a block


def _given(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


def exponential(*, mean: Time | None = None, rate: Rate | Mapping[str, Rate] | None = None) -> LawKeys:
    """Give `mean` or `rate`. A life may have a rate for each operation state."""
    return LawKeys(_given(law="exponential", mean=mean, rate=rate))


def weibull(
    *,
    shape: float | None = None,
    scale: Time | None = None,
    mean: Time | None = None,
    cv: float | None = None,
    sd: Time | None = None,
) -> LawKeys:
    """Give `shape` and `scale`, or `mean` with one of `cv`, `sd` and `shape`."""
    return LawKeys(_given(law="weibull", shape=shape, scale=scale, mean=mean, cv=cv, sd=sd))


def gamma(
    *,
    shape: float | None = None,
    scale: Time | None = None,
    mean: Time | None = None,
    cv: float | None = None,
    sd: Time | None = None,
) -> LawKeys:
    """Give `shape` and `scale`, or `mean` with one of `cv`, `sd` and `shape`."""
    return LawKeys(_given(law="gamma", shape=shape, scale=scale, mean=mean, cv=cv, sd=sd))


def lognormal(
    *,
    median: Time | None = None,
    sigma: float | None = None,
    mean: Time | None = None,
    cv: float | None = None,
    sd: Time | None = None,
) -> LawKeys:
    """Give `median` and `sigma`, or `mean` with `cv` or `sd`."""
    return LawKeys(_given(law="lognormal", median=median, sigma=sigma, mean=mean, cv=cv, sd=sd))


def pareto(
    *,
    shape: float | None = None,
    scale: Time | None = None,
    mean: Time | None = None,
    cv: float | None = None,
    sd: Time | None = None,
) -> LawKeys:
    """Lomax's law. Give `shape` and `scale`, or `mean` with one of `cv` (above 1), `sd` and `shape`."""
    return LawKeys(_given(law="pareto", shape=shape, scale=scale, mean=mean, cv=cv, sd=sd))


def normal(*, mu: Time, sigma: Time) -> LawKeys:
    """A normal law, cut off at 0."""
    return LawKeys(_given(law="normal", mu=mu, sigma=sigma))


def uniform(*, low: Time, high: Time) -> LawKeys:
    """Any time from `low` to `high`, with the same density."""
    return LawKeys(_given(law="uniform", low=low, high=high))


def empirical(values: Iterable[Time]) -> LawKeys:
    """Each of the values, with the same probability."""
    return LawKeys(_given(law="empirical", values=_listed(values)))


def mixture(*parts: tuple[float, Law]) -> LawKeys:
    """One of several laws, each given as `(probability, law)`."""
    return LawKeys(_given(law="mixture", of=[{"p": p, "law": law} for p, law in parts]))


def overhaul(*, at_age: Time, takes: Law | None = None, cost: float | None = None) -> OverhaulKeys:
    """Makes a component as good as new when it reaches that age."""
    return OverhaulKeys(_given(at_age=at_age, takes=takes, cost=cost))


def stage(*, lasts: Law, capacity: float | str | None = None) -> StageKeys:
    """One of the `stages` that a component passes through before it fails."""
    return StageKeys(_given(capacity=capacity, lasts=lasts))


def component(
    *,
    type: str | None = None,
    life: Law | None = None,
    p: float | str | None = None,
    elements: float | None = None,
    age: Time | None = None,
    wear: Mapping[str, float] | None = None,
    wait: Law | None = None,
    repair: Law | None = None,
    after_repair: Literal["new", "old"] | Mapping[Literal["age_factor"], float | str] | None = None,
    repair_cost: float | None = None,
    overhaul: OverhaulKeys | None = None,
    priority: float | None = None,
    capacity: float | str | None = None,
    stages: Sequence[StageKeys] | None = None,
    idle_wear: float | str | None = None,
    fails_to_start: float | str | None = None,
    inspection: Time | None = None,
    needs: str | None = None,
) -> ComponentKeys:
    """A component or a type. A key that is left out comes from its `type`, or has its default."""
    keys = _given(
        type=type,
        life=life,
        p=p,
        elements=elements,
        age=age,
        wear=wear,
        wait=wait,
        repair=repair,
        after_repair=after_repair,
        repair_cost=repair_cost,
        overhaul=overhaul,
        priority=priority,
        capacity=capacity,
        stages=stages,
        idle_wear=idle_wear,
        fails_to_start=fails_to_start,
        inspection=inspection,
        needs=needs,
    )
    return ComponentKeys(keys)


def matrix(
    *,
    p: Iterable[Iterable[float | str]] | FilePath,
    mean: Iterable[Iterable[Time] | Time] | FilePath,
    law: LawKeys | ScipyLaw | None = None,
) -> MatrixKeys:
    """An operation's transitions, in the order of its states. `mean` is a matrix, or one time for each row.

    `law` has no mean of its own, as in `weibull(cv=0.5)`. By default it is exponential.
    """
    return MatrixKeys(_given(p=p, mean=mean, law=law))


def series(*members: Member) -> StructureKeys:
    """Up while all of its members are."""
    return StructureKeys({"series": list(members)})


def parallel(*members: Member, load_sharing: Sequence[float] | None = None) -> StructureKeys:
    """Up while any of its members is."""
    return StructureKeys(_given(parallel=list(members), load_sharing=load_sharing))


def at_least(count: int, *members: Member, load_sharing: Sequence[float] | None = None) -> StructureKeys:
    """Up while at least `count` of its members are."""
    return StructureKeys(_given(at_least=count, of=list(members), load_sharing=load_sharing))


def standby(*members: Member, running: int | None = None) -> StructureKeys:
    """One member runs, or as many as `running` says, and the others are idle until they take over."""
    return StructureKeys(_given(standby=list(members), running=running))


def paths(*sets: Iterable[Member]) -> StructureKeys:
    """Up while all the members of any one set are."""
    return StructureKeys({"paths": [_listed(each) for each in sets]})


def cuts(*sets: Iterable[Member]) -> StructureKeys:
    """Down while all the members of any one set are."""
    return StructureKeys({"cuts": [_listed(each) for each in sets]})


def _listed(items: Iterable[object]) -> list[object]:
    """As in a file, one text or structure stands for a list of one."""
    return [items] if isinstance(items, str | Mapping) else list(items)

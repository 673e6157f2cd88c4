"""A part that fails and may be repaired."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from simwds.model import units
from simwds.model.derived_laws import InStages
from simwds.model.description import (
    Description,
    Duration,
    Flow,
    Id,
    Listed,
    Number,
    Positive,
    Share,
    validating,
)
from simwds.model.errors import InputError, shown, under
from simwds.model.law_forms import TimeLaw, parse_law
from simwds.model.laws import AT_ONCE, NEVER, Exponential, Fixed, Law
from simwds.model.probability import Probability

HOW_IT_FAILS = {"life", "p", "stages"}
NEED_A_LIFE = (
    "age",
    "wear",
    "wait",
    "repair",
    "overhaul",
    "seasons",
    "shut",
    "idle_wear",
    "inspection",
    "needs",
)
NOT_WITH_STAGES = ("capacity", "age", "elements", "overhaul", "after_repair")


@dataclass(frozen=True)
class RateByState(Exponential):
    """An exponential life whose rate depends on the state: the highest rate, and each state's share."""

    shares: tuple[tuple[str, float], ...]

    def scaled(self, factor: float) -> Law:
        return RateByState(self.scale * factor, self.shares)

    def __str__(self) -> str:
        means = (f"{units.spoken(self.scale / s) if s else 'for ever'} in {name}" for name, s in self.shares)
        return f"exponential, mean {', '.join(means)}"


def parse_life(given: object) -> Law:
    if not (isinstance(given, Mapping) and isinstance(given.get("rate"), Mapping)):
        return parse_law(given)
    parse_law({**given, "rate": 1})
    rates = {}
    for state, rate in given["rate"].items():
        with under("rate", str(state)):
            rates[str(state)] = units.rate(rate)
    highest = max(rates.values(), default=0) or 1.0
    return RateByState(1 / highest, tuple((state, rate / highest) for state, rate in rates.items()))


class Overhaul(Description):
    at_age: Annotated[Duration, Positive]
    takes: TimeLaw = AT_ONCE
    cost: Number = 0.0


class Stage(Description):
    capacity: Flow = math.inf
    lasts: TimeLaw


class PartialRepair(Description):
    age_factor: Share


def parse_after_repair(given: object) -> object:
    if isinstance(given, Mapping):
        with validating():
            return PartialRepair.model_validate(given)
    if not (isinstance(given, PartialRepair) or given in ("new", "old")):
        raise InputError(f"{shown(given)} is not a choice here", "Use 'new', 'old' or {age_factor: 0.5}.")
    return given


class Component(Description):
    type: Id | None = None
    life: Annotated[Law, PlainValidator(parse_life)] = NEVER
    p: Share | None = None
    elements: Annotated[Number, Positive] = 1.0
    age: Duration = 0.0
    wear: dict[Id, Number] = Field(default_factory=dict)
    wait: TimeLaw = AT_ONCE
    repair: TimeLaw | None = None
    after_repair: Annotated[Literal["new", "old"] | PartialRepair, PlainValidator(parse_after_repair)] = "new"
    repair_cost: Number = 0.0
    overhaul: Overhaul | None = None
    priority: Annotated[float, BeforeValidator(units.signed)] = 0.0
    capacity: Flow = math.inf
    stages: Annotated[tuple[Stage, ...], Listed] = ()
    idle_wear: Number = 0.0
    fails_to_start: Share = 0.0
    inspection: Annotated[Duration, Positive] | None = None
    needs: Id | None = None

    def model_post_init(self, context: object, /) -> None:
        """All that simulates or solves a component reads its `life`, so `p` and `stages` give one."""
        if "stages" in self.model_fields_set and not self.stages:
            raise InputError("the list is empty", "Give at least one stage, or a `life`.", ("stages",))
        if self.p is not None and self.stages:
            raise InputError("p and stages both say how often it fails", "Keep one.", ("stages",))
        if self.p is not None:
            self._derive_life("p", Probability(self.p))
        elif self.stages:
            self._derive_life("stages", InStages(tuple(stage.lasts for stage in self.stages)))

    def _derive_life(self, key: str, life: Law) -> None:
        if "life" in self.model_fields_set and self.life != life:
            raise InputError(f"life and {key} both say how often it fails", "Keep one.", (key,))
        self.__dict__["life"] = life

    def over(self, base: "Component") -> "Component":
        """This component's own keys, with the rest from `base`. Its `life`, `p` or `stages` replaces any."""
        replaced = set(HOW_IT_FAILS) if self.model_fields_set & HOW_IT_FAILS else set()
        if self.p is not None:
            replaced.update(NEED_A_LIFE)
        if self.stages:
            replaced.update(NOT_WITH_STAGES)
        kept = {key: value for key, value in base.fields_given().items() if key not in replaced}
        return Component.model_construct(None, **kept | self.fields_given())

    @property
    def age_factor(self) -> float:
        """What a repair multiplies its age by."""
        if isinstance(self.after_repair, PartialRepair):
            return self.after_repair.age_factor
        return 1.0 if self.after_repair == "old" else 0.0

    @property
    def capacities(self) -> tuple[float, ...]:
        """What it passes in each of its stages. With no `stages`, it has one."""
        return tuple(stage.capacity for stage in self.stages) or (self.capacity,)

    @property
    def lasts(self) -> tuple[Law, ...]:
        """The law of each of its stages. With no `stages`, its life is the only one."""
        return tuple(stage.lasts for stage in self.stages) or (self.life,)

    @property
    def is_limited(self) -> bool:
        return min(self.capacities) < math.inf

    def pace(self, state: str) -> float:
        """How fast it uses up its `life` in that operation state."""
        share = dict(self.life.shares)[state] if isinstance(self.life, RateByState) else 1.0
        return share * self.wear.get(state, 1.0)

    @property
    def calendar(self) -> tuple[tuple[float, ...], bool]:
        """Its monthly factors, and whether `year_factor` acts on it. Only a network's rules have them."""
        return (), False

    @property
    def shuts_late(self) -> bool:
        """Whether the water stays on until a crew arrives. Only a network's rules can say so."""
        return False

    @property
    def trips(self) -> bool:
        """Whether its failure stops only its own link. Only a network's rules can say so."""
        return False

    @property
    def spent_hazard(self) -> float:
        """The cumulative hazard that one element has survived at time 0."""
        return float(self.life.hazard(self.age)) if self.age else 0.0

    def check(self) -> None:
        """Refuses keys that are each right but cannot hold together."""
        if not self.model_fields_set & HOW_IT_FAILS:
            raise InputError("it has no life", "Give it a `life` or a `p`, or a `type` that has one.")
        for key in NOT_WITH_STAGES if self.stages else ():
            if key in self.model_fields_set:
                raise InputError(f"a component with `stages` can have no `{key}`", "Keep one.", (key,))
        if self.p is not None:
            self._check_p_stands_alone()
        if self.spent_hazard == math.inf:
            raise InputError(
                "it cannot be working at an age past its longest life", "Lower the age.", ("age",)
            )
        if self.overhaul and isinstance(self.life, RateByState):
            raise InputError("rates by state leave it no age", "Use one rate, with `wear`.", ("overhaul",))
        if self.repair is None:
            if self.needs is not None:
                raise InputError(
                    "it is never repaired, so it uses no spare", "Give it a `repair`.", ("needs",)
                )
            return
        if self.life.mean == self.wait.mean == self.repair.mean == 0:
            raise InputError(
                "life and repair take no time, so time would never advance", "Lengthen one.", ("life",)
            )
        if self.age_factor == 1 and isinstance(self.life, Fixed) and self.life != NEVER:
            cause = "with a fixed life, a repair that leaves it old would have it fail again at once"
            raise InputError(cause, "Set `after_repair: new`.", ("after_repair",))

    def _check_p_stands_alone(self) -> None:
        for key, value in self.fields_given().items():
            if key in NEED_A_LIFE and value and value not in (AT_ONCE, "failure", "link"):
                raise InputError(
                    f"a component given by `p` works or not from the start, so it can have no `{key}`",
                    f"Take `{key}` out, or give a `life` in place of `p`.",
                    (key,),
                )


def laws_in(part: Description) -> Iterator[Law]:
    """Those under any of its keys, so that a new key's law is never overlooked."""
    for value in vars(part).values():
        if isinstance(value, InStages):
            yield from value.stages
        elif isinstance(value, Law):
            yield value
        elif isinstance(value, Description):
            yield from laws_in(value)

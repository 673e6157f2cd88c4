"""A part that fails and may be repaired."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from simwds.model import units
from simwds.model.description import Description, Duration, Id, Number, Positive, Share
from simwds.model.errors import InputError, under
from simwds.model.law_forms import TimeLaw, parse_law
from simwds.model.laws import AT_ONCE, NEVER, Exponential, Fixed, Law
from simwds.model.probability import Probability

HOW_IT_FAILS = {"life", "p"}
NEED_A_LIFE = ("age", "wear", "wait", "repair", "overhaul", "seasons", "shut")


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


class Component(Description):
    type: Id | None = None
    life: Annotated[Law, PlainValidator(parse_life)] = NEVER
    p: Share | None = None
    elements: Annotated[Number, Positive] = 1.0
    age: Duration = 0.0
    wear: dict[Id, Number] = Field(default_factory=dict)
    wait: TimeLaw = AT_ONCE
    repair: TimeLaw | None = None
    after_repair: Literal["new", "old"] = "new"
    repair_cost: Number = 0.0
    overhaul: Overhaul | None = None
    priority: Annotated[float, BeforeValidator(units.signed)] = 0.0

    def model_post_init(self, context: object, /) -> None:
        """All that simulates or solves a component reads its `life`, so `p` is turned into one."""
        if self.p is None:
            return
        if "life" in self.model_fields_set and self.life != Probability(self.p):
            raise InputError("life and p both say how often it fails", "Keep one.", ("p",))
        self.__dict__["life"] = Probability(self.p)

    def over(self, base: "Component") -> "Component":
        """This component's own keys, with the rest from `base`. Its `life` or `p` replaces either."""
        own = self.fields_given()
        if self.p is not None:
            kept = {
                key: value for key, value in base.fields_given().items() if key not in ("life", *NEED_A_LIFE)
            }
            return Component.model_construct(None, **kept | own)
        if "life" in own and base.p is not None:
            own["p"] = None
        return base.model_copy(update=own)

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
        if self.p is not None:
            self._check_p_stands_alone()
        if self.spent_hazard == math.inf:
            raise InputError(
                "it cannot be working at an age past its longest life", "Lower the age.", ("age",)
            )
        if self.overhaul and isinstance(self.life, RateByState):
            raise InputError("rates by state leave it no age", "Use one rate, with `wear`.", ("overhaul",))
        if self.repair is None:
            return
        if self.life.mean == self.wait.mean == self.repair.mean == 0:
            raise InputError(
                "life and repair take no time, so time would never advance", "Lengthen one.", ("life",)
            )
        if self.after_repair == "old" and isinstance(self.life, Fixed) and self.life != NEVER:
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
        if isinstance(value, Law):
            yield value
        elif isinstance(value, Description):
            yield from laws_in(value)

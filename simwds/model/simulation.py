"""How long and how often to simulate, and what to look at."""

import math
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from numbers import Real
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from simwds.model.description import (
    Count,
    Description,
    Duration,
    Listed,
    Positive,
    Share,
    as_list,
    validating,
)
from simwds.model.errors import InputError, under, unknown
from simwds.model.units import Converted, InUnit, day, duration, spoken

MOST_REPLICATIONS = 10**13
MOST_DRAWS = 2**16
MOST_TIMES = 1000  # and periods
MOST_QUANTILES = MOST_THRESHOLDS = 50


def _sorted_once_each(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) > MOST_TIMES:
        raise InputError(f"there are {len(values):,} values", f"Give at most {MOST_TIMES:,}.")
    return tuple(sorted(set(values)))


def _inside(share: float) -> float:
    if share in (0, 1):
        raise InputError(f"{share:g} is no quantile", "Give one between 0 and 1, such as 0.95.")
    return share


def _real_time(given: object) -> float:
    """Computing time, so a bare number is in seconds whatever the scenario's unit."""
    return duration(InUnit.of(str(given), "s") if isinstance(given, str | Real) else given)


class TimeRange(Description):
    start: Duration = Field(0.0, alias="from")
    end: Duration = Field(alias="to")
    count: Count

    def times(self) -> list[float]:
        if not 2 <= self.count <= MOST_TIMES:
            cause = f"a range cannot have {self.count:,} times"
            raise InputError(cause, f"Give a count of 2 to {MOST_TIMES:,}.", ("count",))
        if self.end <= self.start:
            raise InputError("it is not after `from`", "Give a later time.", ("to",))
        step = (Fraction(self.end) - Fraction(self.start)) / (self.count - 1)
        return [Converted(Fraction(self.start) + index * step) for index in range(self.count)]


def _listed_times(given: object) -> list[float]:
    if not isinstance(given, Mapping):
        return as_list(given)
    with validating():
        return TimeRange.model_validate(given).times()


Ascending = AfterValidator(_sorted_once_each)


class Simulation(Description):
    replications: Count = 10_000
    draws: Count = 256  # of the parameters in doubt
    seed: Count = 0
    horizon: Annotated[Duration, Positive] | None = None
    warmup: Duration = 0.0
    times: Annotated[tuple[Duration, ...], BeforeValidator(_listed_times), Ascending] = ()
    quantiles: Annotated[tuple[Annotated[Share, AfterValidator(_inside)], ...], Listed, Ascending] = ()
    period: Annotated[Duration, Positive] | None = None
    longer_than: Annotated[tuple[Annotated[Duration, Positive], ...], Listed, Ascending] = ()
    start_date: Annotated[date, BeforeValidator(day)] | None = None
    method: Literal["plain", "rare", "steady"] = "plain"
    precision: Annotated[Share, Positive] | None = None
    time_limit: Annotated[float, BeforeValidator(_real_time), Positive] | None = None
    max_events: Annotated[Count, Positive] | None = None  # in one replication; by default, the engine's limit

    @property
    def is_steady(self) -> bool:
        return self.method == "steady"

    @property
    def ends_at_failure(self) -> bool:
        """Whether a replication ends when the system first fails."""
        return self.horizon is None and not self.is_steady

    def most_events(self, usual: int) -> int | None:
        """The limit on one replication, if any. `rare` keeps all its events in memory, so it needs one."""
        return self.max_events or (usual if self.ends_at_failure or self.method == "rare" else None)

    @property
    def window(self) -> float:
        """The length of time that averages and counts cover."""
        return (self.horizon or math.inf) - self.warmup

    @property
    def period_ends(self) -> list[float]:
        if not (self.period and self.horizon):
            return []
        whole = int(self.window / self.period * (1 + 1e-12))
        return [min(self.warmup + self.period * count, self.horizon) for count in range(1, whole + 1)]

    def changed(self, keys: dict[str, object]) -> "Simulation":
        """A checked copy with those keys, written as in a file."""
        fields = Simulation.model_fields
        update = {}
        for key, value in keys.items():
            if key not in fields:
                raise unknown("key", key, fields, (key,))
            with under(key), validating():
                update[key] = TypeAdapter(fields[key].rebuild_annotation()).validate_python(value)
        copy = self.model_copy(update=update)
        copy.check()
        return copy

    def check(self) -> None:
        self._check_limits()
        self._check_against_horizon()

    def _check_limits(self) -> None:
        if not 1 <= self.replications <= MOST_REPLICATIONS:
            remedy = f"Give 1 to {MOST_REPLICATIONS:.0e}."
            raise InputError(f"{self.replications:,} replications cannot be run", remedy, ("replications",))
        if not 2 <= self.draws <= MOST_DRAWS:
            raise InputError(f"{self.draws:,} draws cannot be made", f"Give 2 to {MOST_DRAWS:,}.", ("draws",))
        for key in ("seed", "max_events"):
            if (getattr(self, key) or 0) >= 2**63:
                raise InputError("it is too large", "Keep it under 2^63.", (key,))
        for key, most in (("quantiles", MOST_QUANTILES), ("longer_than", MOST_THRESHOLDS)):
            if len(getattr(self, key)) > most:
                raise InputError(
                    f"there are {len(getattr(self, key))} values", f"Give at most {most}.", (key,)
                )

    def _check_against_horizon(self) -> None:
        if self.horizon is None:
            for key in ("warmup", "period", "longer_than"):
                if getattr(self, key) and not self.is_steady:
                    raise InputError("it needs a horizon", "Add `horizon`, or take it out.", (key,))
            return
        end = f"the horizon of {spoken(self.horizon)}"
        if self.warmup >= self.horizon:
            raise InputError(
                f"it leaves nothing of {end}", "Shorten it, or lengthen the horizon.", ("warmup",)
            )
        if self.times and self.times[-1] > self.horizon:
            cause = f"{spoken(self.times[-1])} is past {end}"
            raise InputError(cause, "Take it out of times, or lengthen the horizon.", ("times",))
        if self.period and not 1 - 1e-12 <= self.window / self.period < MOST_TIMES + 1:
            cause = f"the window of {spoken(self.window)} holds {self.window / self.period:.3g} of them"
            raise InputError(cause, f"Choose a period of which it holds 1 to {MOST_TIMES:,}.", ("period",))

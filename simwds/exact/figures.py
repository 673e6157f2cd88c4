"""What the methods hand back: figures, a lifetime's law, or the reason why they cannot."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from simwds.model.description import Array

ACCURACY = 1e-6  # of an exact figure, relative
ROUGH = 1e-3  # A numerical figure whose relative error may be larger is left out.
UNSETTLED = "unsettled"  # the kind of such a figure
NEGLIGIBLE_CHANCE = 1e-100
LEAST_COUNT = 1e-100  # An expected count below this has too few digits to divide by.
NO_OUTAGE = "no system failure is expected before the horizon"
NO_REPAIR = "no repair is expected before the horizon"
NO_CREW = "no crew is ever on duty"
STARTS_DOWN = "the system starts down, so its lifetime is 0"

Built = TypeVar("Built")


class Unsolved(Exception):
    """A method does not apply, or is past its limits. The text is a clause that says why."""


class Lazy(Generic[Built]):
    """A value that is built on the first call. A refusal is cached too, as it may be slow to reach."""

    def __init__(self, build: Callable[[], Built]) -> None:
        self._build = build
        self._outcome: Built | Unsolved | None = None

    def __call__(self) -> Built:
        if self._outcome is None:
            try:
                self._outcome = self._build()
            except Unsolved as reason:
                self._outcome = reason
        if isinstance(self._outcome, Unsolved):
            raise self._outcome
        return self._outcome


class Figure(NamedTuple):
    """One row of `solve`, with its times in seconds and its lengths in metres."""

    measure: str
    value: float
    method: str
    of: str | None = None
    at: float | None = None
    kind: str = "exact"
    error: float = 0.0  # absolute, where a numerical method has estimated it
    quantile: float | None = None
    weight: float = 1.0  # A ratio's denominator, by which it is pooled over draws.

    def as_time(self, measure: str, window: float) -> "Figure":
        """This share of the window, as the time that it comes to."""
        return self._replace(measure=measure, value=self.value * window, error=self.error * window)


def graded(method: str, measure: str, value: float, error: float) -> Figure:
    """A numerical method's figure, of the kind that its estimated error allows."""
    if error <= ACCURACY * value + NEGLIGIBLE_CHANCE:
        return Figure(measure, value, method, error=error)
    return Figure(
        measure, value, method, kind="approximation" if error <= ROUGH * value else UNSETTLED, error=error
    )


class Chances(NamedTuple):
    """P(up) and P(down). They are computed separately, so that the smaller keeps its relative accuracy."""

    up: Array
    down: Array

    @classmethod
    def of_hazard(cls, hazard: Array) -> "Chances":
        return cls(np.exp(-hazard), -np.expm1(-hazard))

    def hazard(self) -> Array:
        """−ln P(up), from whichever chance has more digits. It adds over independent parts in series."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.down < 0.5, -np.log1p(-self.down), -np.log(self.up))

    def opposite(self) -> "Chances":
        return Chances(self.down, self.up)

    def rounded(self) -> "Chances":
        """With the larger chance replaced by 1 − the smaller, so that both lie in [0, 1] and sum to 1."""
        mostly_up = self.down < 0.5
        return Chances(
            np.where(mostly_up, 1 - self.down, self.up), np.where(mostly_up, self.down, 1 - self.up)
        )


def weighted(parts: Iterable[tuple[float, Chances]]) -> Chances:
    up, down = sum((weight * np.array(chances) for weight, chances in parts), np.zeros(()))
    return Chances(up, down)


class Lifetime(Protocol):
    """The law of the time to the first system failure. Each method may raise `Unsolved`."""

    method: str
    kind: str

    def chances(self, times: Array) -> Chances:
        """Reliability and unreliability at ascending times."""

    def mean(self) -> float: ...

    def variance(self) -> float: ...


class Checked(NamedTuple):
    """Rounded chances, with an estimate of their absolute errors."""

    chances: Chances
    errors: Array

    @property
    def exact(self) -> Array:
        return self.errors <= ACCURACY * np.minimum(*self.chances) + NEGLIGIBLE_CHANCE


@runtime_checkable
class SelfChecking(Protocol):
    """A lifetime that estimates its own errors, which may be too large to call its chances exact."""

    def checked(self, times: Array) -> Checked: ...


def checked(lifetime: Lifetime, times: Array) -> Checked:
    if isinstance(lifetime, SelfChecking):
        return lifetime.checked(times)
    return Checked(lifetime.chances(times).rounded(), np.zeros(len(times)))


def reliability(build: Callable[[], Lifetime], times: tuple[float, ...]) -> Iterator[Figure]:
    lifetime = build()
    curve = checked(lifetime, np.array(times))
    for at, up, down, error, exact in zip(times, *curve.chances, curve.errors, curve.exact, strict=True):
        kind = lifetime.kind if exact else "approximation"
        yield Figure("reliability", up, lifetime.method, at=at, kind=kind, error=error)
        yield Figure("unreliability", down, lifetime.method, at=at, kind=kind, error=error)


def moments(build: Callable[[], Lifetime]) -> Iterator[Figure]:
    lifetime = build()
    yield Figure("mean_lifetime", lifetime.mean(), lifetime.method, kind=lifetime.kind)
    yield Figure("sd_lifetime", lifetime.variance() ** 0.5, lifetime.method, kind=lifetime.kind)


def point_availability(chances: Chances, times: tuple[float, ...], method: str) -> Iterator[Figure]:
    for at, up in zip(times, chances.rounded().up, strict=True):
        yield Figure("point_availability", up, method, at=at)


def availability(up_time: float, down_time: float, method: str) -> Iterator[Figure]:
    up, down = Chances(*np.array([up_time, down_time]) / (up_time + down_time)).rounded()
    yield Figure("availability", float(up), method)
    yield Figure("unavailability", float(down), method)


def limit_availability(chances: Chances, method: str) -> Iterator[Figure]:
    up, down = chances.rounded()
    yield Figure("limit_availability", up.item(), method)
    yield Figure("limit_unavailability", down.item(), method)


def crew_utilisation(busy: float, on_duty: float, method: str) -> Iterator[Figure]:
    if not on_duty:
        raise Unsolved(NO_CREW)
    yield Figure("crew_utilisation", busy / on_duty, method, weight=on_duty)

"""What the methods hand back: figures, a lifetime's law, or the reason why they cannot."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from simwds.model.description import Array

ACCURACY = 1e-6  # of an exact figure, relative
NEGLIGIBLE_CHANCE = 1e-100

Built = TypeVar("Built")


class Unsolved(Exception):
    """A method does not apply, or is past its limits. The text is a clause that says why."""


class Once(Generic[Built]):
    """Something that is built when first called for. A refusal is kept too, as it may have taken a while."""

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


class Chances(NamedTuple):
    """P(up) and P(down), each worked out by itself so that the smaller keeps its digits."""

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
        """The larger taken from the smaller, which rids it of rounding and keeps both within [0, 1]."""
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
    """A lifetime whose chances may fall short of its kind."""

    def checked(self, times: Array) -> Checked: ...


def checked(lifetime: Lifetime, times: Array) -> Checked:
    if isinstance(lifetime, SelfChecking):
        return lifetime.checked(times)
    return Checked(lifetime.chances(times).rounded(), np.zeros(len(times)))


def reliability(lifetime: Lifetime, times: tuple[float, ...]) -> Iterator[Figure]:
    curve = checked(lifetime, np.array(times))
    for at, up, down, error, exact in zip(times, *curve.chances, curve.errors, curve.exact, strict=True):
        kind = lifetime.kind if exact else "approximation"
        yield Figure("reliability", up, lifetime.method, at=at, kind=kind, error=error)
        yield Figure("unreliability", down, lifetime.method, at=at, kind=kind, error=error)


def moments(lifetime: Lifetime) -> Iterator[Figure]:
    yield Figure("mean_lifetime", lifetime.mean(), lifetime.method, kind=lifetime.kind)
    yield Figure("sd_lifetime", lifetime.variance() ** 0.5, lifetime.method, kind=lifetime.kind)


def point_availability(chances: Chances, times: tuple[float, ...], method: str) -> Iterator[Figure]:
    for at, up in zip(times, chances.rounded().up, strict=True):
        yield Figure("point_availability", up, method, at=at)


def availability(up_time: float, down_time: float, method: str) -> Iterator[Figure]:
    up, down = Chances(*np.array([up_time, down_time]) / (up_time + down_time)).rounded()
    yield Figure("availability", float(up), method)
    yield Figure("unavailability", float(down), method)

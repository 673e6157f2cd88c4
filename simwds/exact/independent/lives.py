"""One component's chances over time, when nothing else affects it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from simwds.exact.conditions import constant_rate
from simwds.exact.figures import Chances, Unsolved
from simwds.exact.numerics.quadrature import Moments
from simwds.model.component import Component
from simwds.model.derived_laws import Distribution, Mixture
from simwds.model.description import Array
from simwds.model.laws import NEVER, Law

TOO_SHORT = "a time is too short beside a component's age to keep six digits"
HEAVY_TAIL = "a component's life has a tail too heavy to integrate"


@dataclass(frozen=True)
class Life:
    """The time to a component's first failure: its survival is (S(age + pace·t) / S(age))^elements."""

    law: Law = NEVER
    elements: float = 1.0
    age: float = 0.0
    pace: float = 1.0

    @classmethod
    def of(cls, component: Component, pace: float) -> Self:
        age = component.age if constant_rate(component.life) is None else 0.0
        return cls(component.life, component.elements, age, pace) if pace else cls()

    @property
    def corners(self) -> Array:
        return (np.array(self.law.corners) - self.age) / self.pace

    def chances(self, times: Array) -> Chances:
        with np.errstate(over="ignore"):
            hazard = self.elements * self._gained(times)
        return Chances.of_hazard(hazard)

    def loses_digits(self, times: Array) -> bool:
        """Whether the hazard gained by some time is lost in the rounding error of the hazard at its age."""
        gained = self._gained(times[times > 0])
        return bool(((gained < 1e-8 * self._spent) & ((gained > 0) | (not self.law.corners))).any())

    def has_sound_tail(self, power: int) -> bool:
        """Whether integrating its survival function gives its own mean (power 1) or variance (power 2).

        That fails for some of scipy's laws, which round a far tail to 0.
        """
        parts = [part for _, part in self.law.parts] if isinstance(self.law, Mixture) else []
        if not isinstance(self.law, Distribution):
            return all(Life(part).has_sound_tail(power) for part in parts)
        moments = Moments(Life(self.law).chances, np.array(self.law.corners))
        try:
            if power == 1:
                return math.isclose(moments.mean, self.law.mean, rel_tol=1e-7)
            return math.isclose(moments.variance, self.law.variance, rel_tol=1e-7)
        except Unsolved:
            return False

    @property
    def _spent(self) -> float:
        return float(self.law.hazard(self.age)) if self.age else 0.0

    def _gained(self, times: Array) -> Array:
        return np.maximum(self.law.hazard(self.age + self.pace * times) - self._spent, 0.0)


def survivals(lives: Iterable[Life], times: Array) -> Chances:
    """The chances that each has lasted, as [life, time]."""
    return Chances(*np.stack([life.chances(times) for life in lives], axis=1))


def check_digits(lives: Iterable[Life], times: Array) -> None:
    if any(life.age and life.loses_digits(times) for life in lives):
        raise Unsolved(TOO_SHORT)


class LifetimeOfLives(ABC):
    """The lifetime of a system of independent lives, whose mean and variance are integrals of R(t)."""

    kind = "exact"

    def __init__(self, lives: Iterable[Life]) -> None:
        self._distinct_lives = set(lives)

    def chances(self, times: Array) -> Chances:
        check_digits(self._distinct_lives, times)
        return self._curve(times)

    def mean(self) -> float:
        self._check_tails(1)
        check_digits(self._distinct_lives, np.array([self._moments.mean]))
        return self._moments.mean

    def variance(self) -> float:
        self._check_tails(2)
        return self._moments.variance

    @cached_property
    def _moments(self) -> Moments:
        corners = np.concatenate([life.corners for life in self._distinct_lives])
        return Moments(self._curve, corners, self._most_points())

    @abstractmethod
    def _curve(self, times: Array) -> Chances:
        """Reliability and unreliability."""

    @abstractmethod
    def _most_points(self) -> float:
        """At how many times one integral may evaluate the curve."""

    @abstractmethod
    def _check_tails(self, power: int) -> None:
        """Raises `Unsolved` if the tail of some life makes the moment of that power unreliable."""


@dataclass(frozen=True)
class Alternation:
    """A component that starts working, and then fails and is repaired at constant rates."""

    failure_rate: float
    repair_rate: float

    @property
    def corners(self) -> Array:
        """Its curve has no corner, but an integral must not skip these times, over which it settles."""
        return 10.0 ** (np.round(-np.log10(self.failure_rate + self.repair_rate)) + np.arange(3))

    def chances(self, times: Array) -> Chances:
        total = self.failure_rate + self.repair_rate
        up = (self.repair_rate + self.failure_rate * np.exp(-total * times)) / total
        return Chances(up, -self.failure_rate / total * np.expm1(-total * times))

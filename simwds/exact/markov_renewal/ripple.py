"""Whether the operation is so nearly periodic that it leaves a ripple too fast for a Fourier series to see.

A ripple of frequency ω comes from a pole of the transform, where the operation's kernel Σ p E exp(−sT) has
the eigenvalue 1. It lasts if that pole is close to the imaginary axis. The kernel is judged from each law's
median and spread alone.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.markov_renewal.cells import QUARTILES
from simwds.exact.markov_renewal.switching import Switching
from simwds.model.description import Array
from simwds.model.laws import Law

FADED = 25  # A ripple has died out once it has shrunk by this power of e.
MOST_ENTRIES = 200_000  # of the kernel, over all the frequencies that are searched


class Step(NamedTuple):
    """A part of a stay's law. States go by their place among the regimes."""

    source: int
    target: int
    p: float
    length: float
    spread: float  # between the quartiles; 0 for a discrete law

    def coherence(self, frequencies: Array) -> Array:
        """About the most that |E exp(iωT)| can be at each frequency or any higher one."""
        return 1 / np.hypot(1, self.spread * frequencies / 2)


def hidden_ripple(switching: Switching, time: float, resolved: float) -> float:
    """The longest period, up to `resolved`, of a ripple that may last until `time`; 0 if there is none."""
    longest = dict.fromkeys(switching.regimes, 0.0)
    for stay in switching.stays:
        longest[stay.state] = max(longest[stay.state], stay.law.mean + 3 * stay.law.variance**0.5)
    period = min(resolved, sum(longest.values()))
    if not period:
        return 0.0
    kernel = Kernel(_steps(switching, resolved), len(longest), FADED / time, resolved)
    lowest = highest = 2 * math.pi / period
    while kernel.may_ripple_above(highest):
        highest *= 1.5
        if (highest - lowest) / kernel.decay * kernel.size**2 > MOST_ENTRIES or kernel.has_discrete_steps:
            return period
    return period if kernel.has_pole_near(np.arange(lowest, highest, kernel.decay)) else 0.0


class Kernel(NamedTuple):
    steps: list[Step]
    size: int
    decay: float  # the least rate at which a ripple dies out in time
    resolved: float

    @property
    def has_discrete_steps(self) -> bool:
        """They never lose their coherence, and may have many lengths."""
        return any(step.length and not step.spread for step in self.steps)

    def may_ripple_above(self, frequency: float) -> bool:
        """It cannot, if the kernel is a contraction there even with all its stays in phase."""
        kernel = np.zeros((self.size, self.size))
        for step in self.steps:
            growth = math.exp(self.decay * min(step.length, self.resolved))
            kernel[step.source, step.target] += step.p * growth * step.coherence(np.array(frequency))
        return bool(np.abs(np.linalg.eigvals(kernel)).max() >= 1)

    def has_pole_near(self, frequencies: Array) -> bool:
        """They are `decay` apart. An eigenvalue moves with s no faster than the longest mean stay."""
        kernel = np.zeros((len(frequencies), self.size, self.size), complex)
        means = np.zeros(self.size)
        for step in self.steps:
            turn = np.exp(1j * step.length * frequencies)
            kernel[:, step.source, step.target] += step.p * step.coherence(frequencies) * turn
            means[step.source] += step.p * step.length
        return bool((np.abs(np.linalg.eigvals(kernel) - 1) <= 2.25 * self.decay * means.max()).any())


def _steps(switching: Switching, resolved: float) -> list[Step]:
    index = {state: i for i, state in enumerate(switching.regimes)}
    steps = []
    for stay in switching.stays:
        for p, part in parts_of(stay.law):
            length, spread = _length_and_spread(part)
            # The series resolves a cycle with a long stay, unless the stay is discrete and the start known.
            lines_up = is_discrete(part) and not switching.stationary and length < math.inf
            if stay.target in index and (length < resolved or lines_up):
                steps.append(Step(index[stay.state], index[stay.target], stay.p * p, length, spread))
    return steps


@lru_cache(maxsize=256)
def _length_and_spread(law: Law) -> tuple[float, float]:
    if is_discrete(law):
        return law.mean, 0.0
    low, high = law.age_at(QUARTILES)
    return float(law.age_at(math.log(2))), float(high - low)

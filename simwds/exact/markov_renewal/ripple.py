"""Whether the operation is so nearly periodic that it leaves a ripple too fast for a Fourier series to see.

A ripple of frequency ω comes from a pole of the transform, where the operation's kernel Σ p E exp(−sT) has
the eigenvalue 1. It lasts if that pole is close to the imaginary axis. The kernel is judged from a discrete
law's values, and from any other's median and spread.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.markov_renewal.cells import QUARTILES
from simwds.exact.markov_renewal.switching import Switching
from simwds.model.description import Array
from simwds.model.laws import Law, Values

FADED = 25  # A ripple has died out once it has shrunk by this power of e.
MOST_ENTRIES = 50_000  # of the kernel, over all the frequencies that are searched


class Step(NamedTuple):
    """A part of a stay's law. States go by their place among the regimes."""

    source: int
    target: int
    p: float
    length: float
    spread: float  # between the quartiles; 0 for one value of a discrete law

    def coherence(self, frequencies: Values) -> Array:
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
    low = 2 * math.pi / period
    searched = 0
    while kernel.may_ripple_above(low):
        searched += math.ceil(low / kernel.decay) * max(kernel.size**2, len(kernel.steps) // 10)
        if searched > MOST_ENTRIES:
            return 2 * math.pi / low
        if len(poles := kernel.poles_near(np.arange(low, 2 * low, kernel.decay))):
            return min(2 * math.pi / (poles[0] - kernel.decay), period)
        low *= 2
    return 0.0


class Kernel(NamedTuple):
    steps: list[Step]
    size: int
    decay: float  # the least rate at which a ripple dies out in time
    resolved: float

    def may_ripple_above(self, frequency: float) -> bool:
        """It cannot, if the kernel is a contraction there even with all its stays in phase."""
        kernel = np.zeros((self.size, self.size))
        for step in self.steps:
            growth = math.exp(self.decay * min(step.length, self.resolved))
            kernel[step.source, step.target] += step.p * growth * step.coherence(frequency)
        return bool(np.abs(np.linalg.eigvals(kernel)).max() >= 1)

    def poles_near(self, frequencies: Array) -> Array:
        """They are `decay` apart. An eigenvalue moves with s no faster than the longest mean stay."""
        kernel = np.zeros((len(frequencies), self.size, self.size), complex)
        means = np.zeros(self.size)
        for step in self.steps:
            turn = np.exp(1j * step.length * frequencies)
            kernel[:, step.source, step.target] += step.p * step.coherence(frequencies) * turn
            means[step.source] += step.p * step.length
        return frequencies[
            np.abs(np.linalg.eigvals(kernel) - 1).min(axis=1) <= 2.25 * self.decay * means.max()
        ]


def _steps(switching: Switching, resolved: float) -> list[Step]:
    index = {state: i for i, state in enumerate(switching.regimes)}
    steps = []
    for stay in switching.stays:
        for p, length, spread in _parts(stay.law):
            # The series resolves a cycle with a long stay, unless the stay is discrete and the start known.
            lines_up = not spread and not switching.stationary
            if stay.target in index and (length < resolved or lines_up):
                steps.append(Step(index[stay.state], index[stay.target], stay.p * p, length, spread))
    return steps


@lru_cache(maxsize=256)
def _parts(law: Law) -> list[tuple[float, float, float]]:
    """The probability, length and spread of each discrete value and each continuous part."""
    parts = []
    for p, part in parts_of(law):
        if is_discrete(part):
            values = np.array(part.corners)
            chances = -np.diff(part.survival(values), prepend=1.0)
            parts += [(p * chance, value, 0.0) for chance, value in zip(chances, values, strict=True)]
        else:
            low, high = part.age_at(QUARTILES)
            parts.append((p, float(part.age_at(math.log(2))), float(high - low)))
    return parts

"""How often a system of independent components fails in the long run.

Each component adds its own frequency of failure, times the chance that the system then hangs on it. That sum
is the slope of P(down) as each component's chance of being down rises in proportion to its frequency. The
slope is taken by an imaginary step, which unlike a real one loses no digits.
"""

from collections.abc import Callable

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.model.description import Array

STEP = 1e-150  # seconds
LEAST_SHARE = 1e-9  # of the terms that cancel, below which their sum keeps fewer than six digits
TOO_SELDOM = "the system fails too seldom beside its components to keep six digits"


def system_frequency(system: Callable[[Chances], Chances], parts: Chances, frequencies: Array) -> float:
    """`system` gives the system's chances from those of its parts, which are [part, 1] like `frequencies`."""
    step = 1j * STEP * frequencies
    [up], [down] = system(Chances(parts.up - step, parts.down + step))
    smaller = down if down.real < 0.5 else up.conjugate()
    frequency = float(smaller.imag) / STEP
    if frequency < LEAST_SHARE * smaller.real * np.sum(frequencies):
        raise Unsolved(TOO_SELDOM)
    return max(frequency, 0.0)

"""When a hidden failure is found. Both engines ask here, so they agree to the bit."""

import numpy as np

from simwds.engine.jit.compiling import inlined


def next_inspection(time: float, interval: float) -> float:
    """The first multiple of the interval at or after that time, whichever way the division rounds."""
    count = np.ceil(time / interval)
    if (count - 1) * interval >= time:
        count -= 1
    return max(count * interval, time)


compiled_next_inspection = inlined(next_inspection)

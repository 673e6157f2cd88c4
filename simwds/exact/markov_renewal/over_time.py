"""Expected rewards at given times, each from whichever of two methods has it more closely."""

import math

import numpy as np

from simwds.exact.figures import Unsolved
from simwds.exact.markov_renewal import collocation, inversion
from simwds.exact.markov_renewal.rewards import Readings, Rewards
from simwds.exact.markov_renewal.switching import Switching
from simwds.model.description import Array


def readings(switching: Switching, rewards: Rewards, times: Array) -> Readings:
    """At ascending times.

    Inversion is quick however long the time, but slow to settle near a step or a kink. Collocation is the
    opposite. Each refines in rounds, and the one that will then have done less work takes the next round.
    """
    best = Readings.unknown(len(times), len(rewards.summed))
    methods = [method.rounds(switching, rewards, times, best) for method in (inversion, collocation)]
    work = {method: next(method, math.inf) for method in methods}
    while min(work.values()) < math.inf and not best.settled.all():
        method = min(methods, key=work.__getitem__)
        work[method] += next(method, math.inf)
    if np.isinf(best.errors).any():
        raise Unsolved("solving the Markov renewal equations at these times is past the limit on work")
    return best

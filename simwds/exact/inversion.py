"""R(t) from its Laplace transform, with an estimate of the error.

The Bromwich integral is summed by the trapezoid rule, under a smooth low-pass filter that keeps a step or a
kink from ringing far from where it lies. Terms are doubled until the last octave of them adds nothing.
"""

import math

import numpy as np
from scipy import special

from simwds.exact.cells import first_width
from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.figures import ACCURACY, Chances, Checked, Unsolved
from simwds.exact.switching import Switching
from simwds.exact.transforms import Transform, Transforms
from simwds.model.description import Array
from simwds.model.laws import Law

PERIOD = 8  # of the Fourier series, in units of the last time that it serves
DAMPING = 5.5  # the real part of s, in the same unit
ALIASING = math.exp(-DAMPING * PERIOD)
TERMS = (512, 1024, 2048, 4096, 8192)
MOST_WORK = 2e11  # multiply-adds for the least number of terms, over all octaves of time
REFINING_WORK = 4e10  # for further terms
QUARTILES = -np.log([0.75, 0.25])  # as cumulative hazards
FADED = 25  # A ripple has died out once it has shrunk by this power of e.


def chances(switching: Switching, times: Array) -> Checked:
    """One series serves the times from half of its last one on."""
    results = np.array([np.ones(len(times)), np.zeros(len(times)), np.zeros(len(times))])
    octaves = _octaves(times, first_width(switching) * 1e-60)
    if sum(_transforms(switching, times[octave][-1], TERMS[0]).work for octave in octaves) > MOST_WORK:
        raise Unsolved("inverting the Markov renewal equations at these times is past the limit on work")
    budget = REFINING_WORK
    for count in TERMS:
        unsettled = []
        for octave in octaves:
            transforms = _transforms(switching, times[octave][-1], count)
            if count > TERMS[0]:
                if transforms.work > budget:
                    continue
                budget -= transforms.work
            curve, settled = _invert(switching, transforms.solve(), times[octave])
            results[:, octave] = *curve.chances, curve.errors
            unsettled += [] if settled else [octave]
        octaves = unsettled
    return Checked(Chances(results[0], results[1]), results[2])


def _octaves(times: Array, instant: float) -> list[slice]:
    """From the last time back. Everything works within an instant of time 0."""
    octaves, end = [], len(times)
    while end and times[end - 1] > instant:
        begin = int(np.searchsorted(times, times[end - 1] / 2))
        octaves.append(slice(begin, end))
        end = begin
    return octaves


def _transforms(switching: Switching, last: float, count: int) -> Transforms:
    return Transforms(switching, DAMPING / last, 2 * math.pi / (PERIOD * last), count, 1.5 * last)


def _invert(switching: Switching, transform: Transform, times: Array) -> tuple[Checked, bool]:
    """The chances, and whether more terms would be of no use."""
    last, count = times[-1], len(transform.up)
    k = np.arange(count)
    s = (DAMPING + 2j * math.pi * k / PERIOD) / last
    waves = np.exp(np.outer(times, s)) * np.where(k, 2, 1) / (PERIOD * last)
    fine, coarse = _low_pass(k / count), _low_pass(2 * k / count)
    up, down = (np.clip((waves @ (fine * each)).real, 0.0, 1.0) for each in transform[:2])
    rounded = Chances(up, down).rounded()
    terms = waves * np.where(down[:, None] < 0.5, transform.down, transform.up)
    # The modulus, not the real part: on a step the series settles at the midpoint, and only the imaginary
    # part goes on growing, by (step) × ln 2 / π for each octave. Three times that covers the half step.
    truncation = 3 * np.abs(terms @ (fine - coarse))
    density = np.abs((waves @ (fine * s * transform.down)).real)
    truncation += 2 * density * _hidden_ripple(switching, times[0], 4 * PERIOD * last / count)
    rounding = (2e-14 + 2e-16 * transform.entries) * (np.abs(terms) @ fine) + ALIASING
    settled = truncation <= np.maximum(ACCURACY * np.minimum(*rounded) - rounding, rounding)
    return Checked(rounded, truncation + rounding), bool(settled.all())


def _low_pass(x: Array) -> Array:
    return special.erfc(12 * (x - 0.5)) / 2


def _hidden_ripple(switching: Switching, time: float, resolved: float) -> float:
    """The longest period of a ripple in R(t) that may be too fast for the last octave to see; 0 if none.

    Sojourns that hardly vary keep the operation in step with the clock. Its phase is lost by that time if
    the kernel, shrunk by each stay's coherence and grown by exp(FADED × length / time), is a contraction.
    R(t) never rises, so a ripple that lasts is no higher than the fall over one period.
    """
    index = {state: i for i, state in enumerate(switching.regimes)}
    longest = np.zeros(len(index))
    for stay in switching.stays:
        longest[index[stay.state]] = max(
            longest[index[stay.state]], stay.law.mean + 3 * stay.law.variance**0.5
        )
    period, kernel = min(resolved, longest.sum()), np.zeros((len(index),) * 2)
    for stay in switching.stays:
        for p, part in parts_of(stay.law):
            # A cycle with a long stay shows in the last octave, unless steps from a known start line up.
            lines_up = is_discrete(part) and not switching.stationary
            if stay.target in index and (part.mean < resolved or lines_up):
                growth = math.exp(FADED * min(part.mean, resolved) / time)
                kernel[index[stay.state], index[stay.target]] += (
                    stay.p * p * growth * _coherence(part, period)
                )
    return period if np.abs(np.linalg.eigvals(kernel)).max() >= 1 else 0.0


def _coherence(law: Law, period: float) -> float:
    """About the most that |E exp(iωT)| can be at that period or any shorter."""
    if is_discrete(law):
        return float(law.mean < math.inf)
    low, high = law.age_at(QUARTILES)
    return 1 / math.hypot(1, math.pi * (high - low) / period)

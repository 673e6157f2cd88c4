"""Breaks as a power law in age: one km expects (age / scale)^shape of them from when it is laid.

A pipe is watched only from its age when the log opens (late entry), and a repair leaves it as old as it was.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaincinv

from simwds.engine.estimation.intervals import Estimate, Z
from simwds.fitting.breaks.rates import FEW, poisson
from simwds.fitting.breaks.register import Register
from simwds.fitting.doubt import JEFFREYS
from simwds.fitting.laws.posterior import quantiles
from simwds.fitting.reporting import Report, in_digits, on_log_scale
from simwds.model.description import Array
from simwds.model.errors import listed

SHAPES = (0.1, 15.0)
YOUNGEST = 0.5 / 365.25  # A break dated the day of laying came, on average, at noon.
AGE_BANDS = 10
NODES = 200  # of the grid on which the posterior of a shape is summed
STEP = 1e-3  # of a shape, for derivatives

Ageing = dict[int, tuple[Estimate, Estimate]]  # the shape and scale of each group that has a law


class PowerLaw(NamedTuple):
    shape: float
    scale: float  # years

    def breaks(self, age: Array) -> Array:
        return (np.maximum(age, 0) / self.scale) ** self.shape


class Observation(NamedTuple):
    """Cohorts of pipes, with the ages between which they were watched, and the ages at their breaks."""

    km: Array
    entry: Array
    exit: Array
    ages: Array

    def exposure(self, shape: float) -> float:
        """Σ km (exit^shape − entry^shape)."""
        return float((self.km * (self.exit**shape - self.entry**shape)).sum())

    def shape_deviance(self, shape: float, mean_log_age: float) -> float:
        """−2 log L of the ages at the breaks, given how many there were. It does not depend on the scale."""
        return 2 * len(self.ages) * (math.log(self.exposure(shape) / shape) - shape * mean_log_age)


def cohorts(register: Register, chosen: Array) -> tuple[Array, Array]:
    """The dates on which the chosen pipes were laid, and the km of each."""
    laid, cohort = np.unique(register.stock.laid[chosen], return_inverse=True)
    return laid, np.bincount(cohort, register.stock.km[chosen], len(laid))


def _observe(register: Register, group: int) -> Observation:
    stock = register.stock
    start, end = register.span
    chosen = (stock.group == group) & (stock.laid < end)
    laid, km = cohorts(register, chosen)
    own = chosen[register.pipe]
    ages = np.maximum(register.time[own] - stock.laid[register.pipe[own]], YOUNGEST)
    return Observation(km, np.maximum(start - laid, 0), end - laid, ages)


def profiled_shape(deviance: Callable[[float], float]) -> Estimate | None:
    """The likeliest shape with its profile-likelihood interval. None if it has no bounds."""
    shape = float(minimize_scalar(deviance, bounds=SHAPES, method="bounded", options={"xatol": 1e-8}).x)
    below, here, above = (deviance(shape + side * STEP) for side in (-1, 0, 1))
    edge = here + Z**2
    if min(map(deviance, SHAPES)) <= edge:
        return None
    low, high = (brentq(lambda other: deviance(other) - edge, shape, end) for end in SHAPES)
    return Estimate(shape, STEP * math.sqrt(2 / (below - 2 * here + above)), low, high)


def scale_of(observed: Observation, count: float, estimate: Estimate) -> Estimate:
    """At that estimate of the shape, the likelihood peaks where scale^shape = exposure / count."""
    shape = float(estimate.value)
    below, above = (math.log(observed.exposure(shape + side * STEP)) for side in (-1, 1))
    log_scale = math.log(observed.exposure(shape) / count) / shape
    # The count is uncorrelated with the shape, so their two terms add.
    slope = ((above - below) / (2 * STEP) - log_scale) / shape
    return on_log_scale(math.exp(log_scale), math.hypot(slope * estimate.stderr, 1 / (shape * count**0.5)))


def _is_enough(observed: Observation) -> bool:
    return len(observed.ages) >= FEW and bool(observed.km.any())


def fit_ageing(register: Register) -> Ageing:
    fits = {}
    for group in range(len(register.stock.values)):
        if _is_enough(observed := _observe(register, group)):
            mean_log = float(np.log(observed.ages).mean())
            if shape := profiled_shape(partial(observed.shape_deviance, mean_log_age=mean_log)):
                fits[group] = shape, scale_of(observed, len(observed.ages), shape)
    return fits


def laws_of(fits: Ageing) -> dict[int, PowerLaw]:
    return {group: PowerLaw(float(shape.value), float(scale.value)) for group, (shape, scale) in fits.items()}


def ageing_draws(register: Register, group: int, levels: Array) -> tuple[Array, Array]:
    """Shapes and scales from the posterior of a group that has a law, at two rows of `levels`.

    The likelihood is that of the count, which is Poisson, times that of the ages, which has the shape alone.
    The expected count takes Jeffreys's prior, and the shape one that is flat in its logarithm.
    """
    observed = _observe(register, group)
    mean_log = float(np.log(observed.ages).mean())
    low, high = np.log(SHAPES)
    for _ in range(2):  # The first pass finds where the posterior lies.
        nodes = np.linspace(low, high, NODES)
        deviances = np.array([observed.shape_deviance(shape, mean_log) for shape in np.exp(nodes)])
        density = np.exp((deviances.min() - deviances) / 2)
        first, last = np.flatnonzero(density > 1e-8)[[0, -1]]
        low, high = nodes[[max(first - 1, 0), min(last + 1, NODES - 1)]]
    shapes = np.exp(quantiles(nodes, density, levels[0]))
    expected = gammaincinv(len(observed.ages) + JEFFREYS, levels[1])
    return shapes, (np.array([observed.exposure(shape) for shape in shapes]) / expected) ** (1 / shapes)


def add_ageing(report: Report, register: Register, fits: Ageing) -> list[dict[str, object]]:
    """Returns a curve to plot for each group that has a law."""
    laws = laws_of(fits)
    curves: list[dict[str, object]] = []
    few, unbounded = [], []
    for group, name in enumerate(register.stock.names):
        observed = _observe(register, group)
        of = name or None
        name = name or "all pipes"
        if not _is_enough(observed):
            few.append(name)
        elif (fitted := fits.get(group)) is None:
            unbounded.append(name)
        else:
            (shape, _, low, high), scale = fitted
            report.add("ageing_shape", of, fitted[0])
            report.add("ageing_scale", of, scale)
            trend = "rises" if low > 1 else "falls" if high < 1 else "shows no clear change"
            factor, interval = in_digits(2 ** (shape - 1), 2 ** (low - 1), 2 ** (high - 1))
            report.findings.append(
                f"The rate of {name} {trend} with age: at twice the age it is {factor} times "
                f"as high ({interval})."
            )
            curves.append({"name": name, **laws[group]._asdict(), **_by_age(observed)})
    if few:
        report.notes.append(f"Too few breaks on dated pipes (under {FEW}) to fit ageing: {listed(few)}.")
    if unbounded:
        bounds = f"between {SHAPES[0]:g} and {SHAPES[1]:g}"
        report.notes.append(
            f"The rate stays constant where no shape {bounds} surely fits: {listed(unbounded)}."
        )
    report.notes.append(
        "Ageing is fitted to the pipes with a date of laying. It mostly compares old pipes with young ones, "
        "so a poor vintage looks like an effect of age."
    )
    return curves


def _by_age(observed: Observation) -> dict[str, list]:
    """The observed rate in bands of age that hold about as many breaks each."""
    bands = min(AGE_BANDS, len(observed.ages) // 5)
    inner = np.quantile(observed.ages, np.arange(1, bands) / bands)
    edges = np.unique([observed.entry.min(), *inner, observed.exit.max()])
    ages, rates = [], []
    for count, young, old in zip(np.histogram(observed.ages, edges)[0], edges, edges[1:], strict=False):
        band = observed._replace(entry=observed.entry.clip(young, old), exit=observed.exit.clip(young, old))
        if (exposure := band.exposure(1)) > 0:
            ages.append(band.exposure(2) / 2 / exposure)
            rates.append(list(map(float, poisson(count, exposure))))
    return {"ages": ages, "rates": rates}

"""Breaks per km and year: Zimoch's ω = n / (L t)."""

import math

import numpy as np
from scipy.special import gammaincinv

from simwds.engine.estimation.intervals import TAIL, Estimate, Z, proportion
from simwds.fitting.breaks.register import DAY, Register, in_years
from simwds.fitting.reporting import Report, in_digits
from simwds.model.description import Array
from simwds.model.errors import listed

LIMITS = {"mains": 0.3, "distribution pipes": 0.5, "connections": 1.0}
FEW = 10
UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)


def poisson(count: int, exposure: float) -> Estimate:
    """The rate, its standard error and Garwood's exact interval."""
    if exposure <= 0:
        return UNKNOWN
    low = gammaincinv(count, TAIL) if count else 0
    high = gammaincinv(count + 1, 1 - TAIL)
    stderr = math.sqrt(count) or math.nan
    return Estimate(count / exposure, stderr / exposure, low / exposure, high / exposure)


def add_rates(report: Report, register: Register) -> None:
    unmatched = register.unmatched
    counts, exposures = _totals(register, *register.span)
    for of, count, exposure in zip(register.of, counts, exposures, strict=True):
        report.add("breaks", of, count)
        report.add("exposure", of, exposure)
        report.add("break_rate", of, poisson(count, exposure))
        if of is None:
            report.add("unmatched_breaks", None, unmatched)
    rate, _, low, high = poisson(counts[0], exposures[0])
    said, interval = in_digits(rate, low, high)
    report.findings.append(
        f"From {register.opens} to {register.closes - DAY} the rate was {said} breaks per km a year "
        f"(95% interval {interval})."
    )
    report.notes.append("A year is 365.25 days, and the intervals of rates are exact for Poisson counts.")
    if unmatched:
        report.notes.append(
            f"With the unmatched breaks the rate would be {(counts[0] + unmatched) / exposures[0]:.3g}. "
            "They are often on pipes since replaced, so the rates describe the pipes that remain."
        )
    if few := [of or "all pipes" for of, count in zip(register.of, counts, strict=True) if count < FEW]:
        report.notes.append(f"Too few breaks (under {FEW}) for more than a rough rate: {listed(few)}.")


def add_limits(report: Report, register: Register) -> None:
    """A rate is above or below a limit only if all of its interval is."""
    names = np.array([of or "all pipes" for of in register.of], object)
    _, _, low, high = np.array(list(map(poisson, *_totals(register, *register.span)))).T
    for kind, limit in LIMITS.items():
        sides = {
            "above": low > limit,
            "too close to tell": (low <= limit) & (limit < high),
            "within": high <= limit,
        }
        said = [f"{side}: {listed(list(names[held]), 30)}" for side, held in sides.items() if held.any()]
        report.findings.append(f"Against the limit of {limit:.1f} for {kind}, {'; '.join(said)}.")


def add_needs(report: Report, register: Register, precision: float) -> None:
    """How many breaks and years a precise rate takes. A count of n has a relative half-width of z / √n."""
    needed = math.ceil((Z / precision) ** 2)
    start, end = register.span
    report.add("breaks_needed", None, needed)
    for of, count in zip(register.of, _totals(register, start, end)[0], strict=True):
        if count:
            report.add("years_needed", of, round(needed / count * (end - start), 2))
    report.findings.append(
        f"A rate good to ±{100 * precision:g}% takes {needed:,} breaks; "
        "years_needed is how long a log takes to gather them at its pace so far."
    )


def add_split(report: Report, register: Register, day: np.datetime64) -> None:
    register.check_divides(day, "--split", "leaves one period empty")
    start, end = register.span
    cut = float(in_years(day))
    periods = zip(register.of, *_totals(register, start, cut), *_totals(register, cut, end), strict=True)
    for of, before, exposed_before, after, exposed_after in periods:
        if not before + after:
            continue
        report.add("rate_before", of, poisson(before, exposed_before))
        report.add("rate_after", of, poisson(after, exposed_after))
        estimate = _ratio(before, exposed_before, after, exposed_after)
        report.add("rate_ratio", of, estimate)
        ratio, _, low, high = estimate
        if math.isfinite(ratio) and (of is None or low > 1 or high < 1):
            by_chance = ", which chance can explain" if low <= 1 <= high else ""
            said, interval = in_digits(ratio, low, high)
            report.findings.append(
                f"From {day} on, the rate of {of or 'all pipes'} is {said} times that before "
                f"({interval}){by_chance}."
            )


def _ratio(before: int, exposed_before: float, after: int, exposed_after: float) -> Estimate:
    """The later rate over the earlier one.

    Given the sum of the counts, the later count is binomial. Its odds are the ratio of the rates times the
    ratio of the exposures.
    """
    if not (exposed_before and exposed_after):
        return UNKNOWN
    later = proportion(np.array(after / (before + after)), before + after)
    ratio, low, high = (
        share / (1 - share) * exposed_before / exposed_after if share < 1 else math.inf
        for share in (later.value, later.low, later.high)
    )
    stderr = ratio * math.sqrt(1 / before + 1 / after) if before and after else math.nan
    return Estimate(ratio, stderr, low, high)


def _totals(register: Register, start: float, end: float) -> tuple[Array, Array]:
    counts = register.counts(start, end)
    exposures = register.stock.exposure(start, end)
    return register.with_total(counts), register.with_total(exposures)

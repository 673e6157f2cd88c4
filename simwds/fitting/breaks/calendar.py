"""How breaks vary from year to year, and from month to month."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri

from simwds.engine.estimation.intervals import TAIL, Estimate, proportion, student
from simwds.fitting.breaks.ageing import PowerLaw, cohorts
from simwds.fitting.breaks.rates import poisson
from simwds.fitting.breaks.register import Register, in_years
from simwds.fitting.reporting import LEVEL, Report, in_digits, on_log_scale, p_text
from simwds.model.description import Array
from simwds.model.errors import listed

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
LEAST_YEARS = 3
LEAST_EXPECTED = 5  # in a cell, for Pearson's χ²


class Months(NamedTuple):
    """The calendar months that the log touches."""

    number: Array  # since January 1970
    whole: Array  # whether the log covers all of it
    breaks: Array
    exposure: Array
    expected: Array  # breaks, by each group's rate or ageing law, so that ageing is not taken for hard years
    known: Array  # whether each break of its year has a month


class Years(NamedTuple):
    """Whole years' counts. Each over its expectation has variance 1 / expected + cv²."""

    breaks: Array
    expected: Array

    @property
    def freedom(self) -> int:
        return len(self.breaks) - 1

    @property
    def cv(self) -> float:
        """Of the year factor: Paule and Mandel's estimate."""
        return self.cv_for(self.freedom)

    @property
    def effective(self) -> float:
        """How many years of equal weight would fix the mean of the year factors as well."""
        return float(self.expected.sum() ** 2 / (self.expected**2).sum())

    def scatter(self, cv: float) -> float:
        """At the true cv, this is χ² on `freedom` degrees of freedom."""
        ratios, weights = self.breaks / self.expected, 1 / (1 / self.expected + cv**2)
        return float(weights @ (ratios - np.average(ratios, weights=weights)) ** 2)

    def cv_for(self, scatter: float) -> float:
        return brentq(lambda cv: self.scatter(cv) - scatter, 0, 1e6) if self.scatter(0) > scatter else 0.0


def months_of(register: Register, laws: dict[int, PowerLaw]) -> Months:
    first, last = (day.astype("datetime64[M]") for day in (register.opens, register.closes - 1))
    firsts = np.arange(first, last + 2)
    bounds = in_years(firsts.astype("datetime64[s]"))
    stock = register.stock
    edges = bounds.clip(*register.span)
    exposure, expected = np.zeros((2, len(edges) - 1))
    for group in range(len(stock.values)):
        own = stock.group == group
        ageing = stock.dated(group) & (group in laws)
        steady = _exposures(*cohorts(register, own & ~ageing), edges)
        exposure += steady
        if steady.any():
            expected += steady / steady.sum() * (own & ~ageing)[register.pipe].sum()
        if group in laws:
            laid, km = cohorts(register, ageing)
            exposure += _exposures(laid, km, edges)
            expected += np.diff([(km * laws[group].breaks(edge - laid)).sum() for edge in edges])
    whole = np.diff(edges) == np.diff(bounds)
    number = firsts[:-1].astype(int)
    vague = np.histogram(register.time[register.year_only], edges)[0] > 0
    known = ~np.isin(number // 12, number[vague] // 12)
    return Months(number, whole, np.histogram(register.time, edges)[0], exposure, expected, known)


def _exposures(laid: Array, km: Array, edges: Array) -> Array:
    """The km·years between each edge and the next: all of it for older pipes, and part for new ones."""
    laid = np.fmax(laid, edges[0]).clip(max=edges[-1])
    month = np.searchsorted(edges[1:-1], laid, side="right")
    new = np.bincount(month, km, len(edges) - 1)
    of_older = (new.cumsum() - new) * np.diff(edges)
    of_new = np.bincount(month, km * (edges[month + 1] - laid), len(new))
    return of_older + of_new


def _by_year(months: Months) -> list[Array]:
    """Each year's whole months, breaks, exposure and expected breaks."""
    year = months.number // 12 - months.number[0] // 12
    return [np.bincount(year, each) for each in months[1:5]]


def whole_years(months: Months) -> Years | None:
    """None if they have too few records to tell whether they differ."""
    whole, breaks, _, expected = _by_year(months)
    used = (whole == 12) & (expected > 0)
    if used.sum() < LEAST_YEARS or breaks[used].mean() < LEAST_EXPECTED:
        return None
    return Years(breaks[used], expected[used] * breaks[used].sum() / expected[used].sum())


def add_years(report: Report, months: Months) -> Years | None:
    """The whole years, if they differ by more than chance."""
    years = np.unique(months.number // 12) + 1970
    whole, breaks, exposure, expected = _by_year(months)
    for at, count, exposed in zip(years, breaks, exposure, strict=True):
        report.add("yearly_rate", None, poisson(count, exposed), at=int(at))
    if parts := [str(at) for at in years[whole < 12]]:
        report.notes.append(f"Years covered only in part, and not used for the year factor: {listed(parts)}.")
    if bare := [str(at) for at in years[(expected >= 10) & (breaks <= expected / 10)]]:
        report.notes.append(
            f"The log has a tenth or less of the usual breaks in {listed(bare)}. "
            "If it was not kept then, every figure here is off: set --from and --to."
        )
    if (used := whole_years(months)) is None:
        report.notes.append(
            f"Too few records to fit a year factor: it takes {LEAST_YEARS} whole calendar years, "
            f"with {LEAST_EXPECTED} breaks a year."
        )
        return None
    return _add_spread(report, used, breaks.sum() / exposure.sum())


def _add_spread(report: Report, years: Years, rate: float) -> Years | None:
    freedom = years.freedom
    cv, low, high = map(years.cv_for, (freedom, chdtri(freedom, TAIL), chdtri(freedom, 1 - TAIL)))
    dispersion = years.scatter(0) / freedom
    p = chdtrc(freedom, years.scatter(0))
    report.add("year_dispersion", None, dispersion)
    if high:
        report.add("year_factor_cv", None, Estimate(cv, math.nan, low, high))
    else:
        report.add("year_factor_cv", None, cv)
        report.notes.append("The years are more alike than chance allows, so year_factor_cv has no interval.")
    if p >= LEVEL:
        report.findings.append(f"The years differ no more than chance can explain ({p_text(p)}).")
        return None
    error = math.sqrt(1 / years.expected.sum() + cv**2 / years.effective)
    long_run = on_log_scale(rate, error, student(len(years.breaks)))
    report.add("long_run_rate", None, long_run)
    _, interval = in_digits(rate, long_run.low, long_run.high)
    report.findings.append(
        f"Yearly breaks have {dispersion:.2g} times the variance that chance allows ({p_text(p)}): a year "
        f"factor with a cv of {cv:.2g}. The exact intervals hold for these years only; "
        f"that of the long-run rate is {interval}."
    )
    return years


def add_seasons(report: Report, months: Months) -> list[float] | None:
    """Twelve factors with a mean of 1, if months differ by more than chance."""
    if not months.known.all():
        years = [str(year + 1970) for year in np.unique(months.number[~months.known] // 12)]
        report.notes.append(f"Years with breaks of no known month say nothing of seasons: {listed(years)}.")
        months = Months(*(each[months.known] for each in months))
    breaks, expected = (
        np.bincount(months.number % 12, each, 12) for each in (months.breaks, months.expected)
    )
    total = breaks.sum()
    if months.whole.sum() < 12 or total < 12 * LEAST_EXPECTED or not expected.all():
        report.notes.append(
            f"Too few records to fit seasons: it takes twelve whole months and {12 * LEAST_EXPECTED} breaks."
        )
        return None
    expected *= total / expected.sum()
    factors = breaks / expected / (breaks / expected).mean()
    factor_per_share = total / expected / (breaks / expected).mean()
    for name, count, scale in zip(MONTHS, breaks, factor_per_share, strict=True):
        share, _, low, high = proportion(count / total, total)
        stderr = math.sqrt(share * (1 - share) / total) or math.nan
        report.add("season", name, Estimate(share, stderr, low, high).times(scale))
    p = chdtrc(11, ((breaks - expected) ** 2 / expected).sum())
    if p >= LEVEL:
        report.findings.append(f"The months differ no more than chance can explain ({p_text(p)}).")
        return None
    report.findings.append(
        f"Breaks follow the seasons ({p_text(p)}): {MONTHS[factors.argmax()]} has {factors.max():.2g} times "
        f"the mean rate, and {MONTHS[factors.argmin()]} {factors.min():.2g} times."
    )
    return factors.tolist()

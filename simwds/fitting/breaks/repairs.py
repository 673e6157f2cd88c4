"""How long breaks take to mend. Renewal is wait plus repair, as in Zimoch. Times are in hours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from simwds.engine.estimation.intervals import Estimate, Z, proportion, student
from simwds.fitting.breaks.register import HOURS_A_YEAR, Register
from simwds.fitting.columns import durations
from simwds.fitting.records import Records
from simwds.fitting.reporting import Report, on_log_scale
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.law_forms import CV_RANGE
from simwds.result import Fields

LEAST_TIMES = 5
CURVE_POINTS = 200
ONE_HOUR = np.timedelta64(1, "h")


class TimeColumns(NamedTuple):
    wait: str | None
    repair: str | None
    started: str | None
    restored: str | None


class TimeLaw(NamedTuple):
    """A gamma, lognormal or fixed law with the mean and cv of `seen` times."""

    name: str
    mean: float
    cv: float
    seen: int


TimeLaws = dict[str | None, dict[str, TimeLaw]]
"""For all pipes and for each group: the laws of `wait` and `repair`."""


def read_times(
    log: Records, date: str, given: TimeColumns, unit: str | None, notes: list[str]
) -> dict[str, Array]:
    """The wait, repair and renewal times of the kept rows, as far as the log gives them. NaN if unusable."""
    if given.wait and given.started:
        raise InputError("--wait and --started both give the wait", "Keep one.")
    if given.repair and given.restored:
        raise InputError("--repair and --restored both give the end of the repair", "Keep one.")
    spans = {"wait": given.wait, "repair": given.repair}
    times = {name: _hours(log, column, unit, notes) for name, column in spans.items() if column}
    broke = _exact_dates(log, date) if given.started or given.restored else None
    if given.started:
        times["wait"] = (_exact_dates(log, given.started) - broke) / ONE_HOUR
    if given.restored:
        times["renewal"] = (_exact_dates(log, given.restored) - broke) / ONE_HOUR
        if "wait" in times:
            times["repair"] = (times["renewal"] - times["wait"]).round(9)
    elif "repair" in times:
        parts = np.array(list(times.values()))
        times["renewal"] = np.where(parts.min(axis=0) < 0, -1, parts.sum(axis=0))
    if times and times.keys() & {"wait", "repair"} != {"wait", "repair"}:
        if "wait" in times:
            notes.append("The log gives no repair, so no availability.")
        else:
            notes.append("The log gives no wait apart, so the repair stands for all of the renewal.")
    usable: dict[str, Array] = {}
    for name in [name for name in ("wait", "repair", "renewal") if name in times]:
        hours = times[name][log.kept]
        for cause, count in {"blank": np.isnan(hours).sum(), "negative": (hours < 0).sum()}.items():
            if count:
                notes.append(f"Breaks that count, but whose {name} time is {cause} and left out: {count:,}.")
        usable[name] = np.where(hours < 0, np.nan, hours)
    return usable


def _hours(log: Records, column: str, given: str | None, notes: list[str]) -> Array:
    numbers, unit = durations(log, column, given, "--duration-unit", notes)
    return numbers * units.SECONDS[unit] / units.HOUR


def _exact_dates(log: Records, column: str) -> Array:
    """The column's dates. A bare year or month is too vague to time a repair by, and becomes NaT."""
    dates, months = log.periods(column, wall_clock=False)
    return np.where(months > 0, np.datetime64("NaT", "s"), dates)


def add_renewal(
    report: Report, register: Register, times: dict[str, Array], precision: float, at: Sequence[float]
) -> TimeLaws:
    laws: TimeLaws = {}
    exposures = register.with_total(register.stock.exposure(*register.span))
    group = register.group
    few = []
    for place, of in enumerate(register.of if times else ()):
        own = group == place - 1 if place else np.ones(len(group), bool)
        samples = add_means(report, of, times, own)
        if len(samples) < len(times):
            few.append(of or "all pipes")
        laws[of] = {name: law_of(hours) for name, hours in samples.items() if name != "renewal"}
        if "renewal" in samples:
            renewal = samples["renewal"]
            _add_availability(report, of, renewal, int(own.sum()), exposures[place], register)
            report.add("renewals_needed", of, max(math.ceil((Z * _cv(renewal) / precision) ** 2), 2))
            if "wait" not in times:
                laws[of]["repair"] = law_of(renewal)
            if of is None:
                _describe(report, renewal)
            add_probabilities(report, of, renewal, at)
    if few:
        report.notes.append(f"Too few times (under {LEAST_TIMES}) to fit a wait or repair: {listed(few)}.")
    return laws


def add_means(report: Report, of: str | None, times: dict[str, Array], own: Array) -> dict[str, Array]:
    """Adds the mean times of those breaks. Returns each kind of time of which they have enough."""
    samples = {name: hours[own & ~np.isnan(hours)] for name, hours in times.items()}
    samples = {name: hours for name, hours in samples.items() if len(hours) >= LEAST_TIMES}
    for name, hours in samples.items():
        report.add(f"mean_{name}", of, _mean(hours))
    return samples


def _mean(hours: Array) -> Estimate:
    return on_log_scale(hours.mean(), _relative_error(hours), student(len(hours)))


def add_probabilities(report: Report, of: str | None, renewal: Array, at: Sequence[float]) -> None:
    """The probability of renewal by each time: as observed, and by Zimoch's 1 − exp(−μt) with μ = 1 / To."""
    for hours in at:
        observed, formula = _observed(renewal, hours), _exponential(_mean(renewal), hours)
        report.add("renewal_probability", of, observed, hours)
        report.add("exponential_renewal_probability", of, formula, hours)
        if of is None:
            report.findings.append(
                f"Within {hours:,g} h, {observed.value:.1%} of breaks were mended (95% interval "
                f"{observed.low:.1%} to {observed.high:.1%}); "
                f"the exponential formula gives {formula.value:.1%}."
            )


def _observed(renewal: Array, hours: float) -> Estimate:
    return proportion((renewal <= hours * (1 + 1e-12)).mean(), len(renewal))


def _exponential(mean: Estimate, hours: float) -> Estimate:
    if mean.value == 0:
        return Estimate(1.0, 0.0, 1.0, 1.0)
    value, low, high = (-math.expm1(-hours / each) for each in (mean.value, mean.high, mean.low))
    return Estimate(value, (1 - value) * hours * mean.stderr / mean.value**2, low, high)


def renewal_curve(renewal: Array) -> Fields | None:
    """For the plot: the times by which each share of the breaks was mended, and their mean."""
    if len(known := renewal[~np.isnan(renewal)]) < LEAST_TIMES:
        return None
    shares = np.linspace(0, 1, min(len(known), CURVE_POINTS) + 1)[1:]
    hours = np.quantile(known, shares - 1e-12, method="inverted_cdf")
    return {"hours": hours.tolist(), "shares": shares.tolist(), "mean": float(known.mean())}


def _describe(report: Report, renewal: Array) -> None:
    mean, median = renewal.mean(), np.median(renewal)
    report.findings.append(
        f"A break takes {mean:,.1f} h to mend on average, and half take up to {median:,.1f} h."
    )
    report.notes.append(
        "availability is Zimoch's K = Tp / (Tp + To) for a whole class of pipes, with Tp the mean time "
        "between its breaks and To the mean renewal. readiness_per_km is the same for one km."
    )
    if mean > 3 * median:
        report.notes.append(
            f"A few long renewals, up to {renewal.max():,.0f} h, make most of the mean: check their dates."
        )


def _add_availability(
    report: Report, of: str | None, renewal: Array, count: int, exposure: float, register: Register
) -> None:
    """K = 1 / (1 + To / Tp), with its interval from that of log(To / Tp)."""
    start, end = register.span
    error = math.sqrt(1 / count + _relative_error(renewal) ** 2)
    for measure, years in {"availability": end - start, "readiness_per_km": exposure}.items():
        if years > 0:
            odds, stderr, low, high = on_log_scale(renewal.mean() * count / (years * HOURS_A_YEAR), error)
            report.add(
                measure, of, Estimate(1 / (1 + odds), stderr / (1 + odds) ** 2, 1 / (1 + high), 1 / (1 + low))
            )


def _cv(hours: Array) -> float:
    return float(hours.std(ddof=1) / hours.mean()) if hours.any() else 0.0


def _relative_error(hours: Array) -> float:
    return _cv(hours) / math.sqrt(len(hours))


def law_of(hours: Array) -> TimeLaw:
    """The likelier of the gamma and the lognormal law that have the sample's mean and cv."""
    mean, cv = hours.mean(), _cv(hours)
    if cv < CV_RANGE[0]:
        return TimeLaw("fixed", mean, 0.0, len(hours))
    name = "gamma"
    if hours.all():
        mean_log = np.log(hours / mean).mean()
        shape = cv**-2
        variance = math.log1p(cv**2)
        gamma = shape * (math.log(shape) + mean_log - 1) - gammaln(shape)
        squares = ((np.log(hours / mean) + variance / 2) ** 2).mean()
        lognormal = -(math.log(2 * math.pi * variance) + squares / variance) / 2
        name = "lognormal" if lognormal > gamma else name
    return TimeLaw(name, mean, min(cv, CV_RANGE[1]), len(hours))

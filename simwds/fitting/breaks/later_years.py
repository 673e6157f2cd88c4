"""`--test-from`: the end of the log is kept out of the fit, and what was fitted has to predict it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincc, pdtr

from simwds.engine.estimation.intervals import TAIL, Estimate, Z, proportion, student
from simwds.fitting.breaks.calendar import Years, months_of, whole_years
from simwds.fitting.breaks.forecast import forecast
from simwds.fitting.breaks.frailty import frailty_of
from simwds.fitting.breaks.log import BreakDates, split_day
from simwds.fitting.breaks.register import DAY, Register, in_years
from simwds.fitting.breaks.values import Fitted
from simwds.fitting.records import Records
from simwds.fitting.reporting import Report, rounded_count
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.result import Fields

FLAG = "--test-from"
QUOTED = 0.1  # the share of the length that the findings speak of
SHARES = (0.01, 0.05, QUOTED, 0.2)
PLOTTED = np.linspace(0, 1, 201)
OWN, GROUP, OLDEST = "group and own breaks", "group alone", "oldest first"


@dataclass(frozen=True, eq=False)
class LaterYears:
    opens: np.datetime64
    closes: np.datetime64  # the midnight after the last day
    counted: Array  # of each pipe: whether it was laid before these years
    breaks: Array  # of each pipe that is counted, and 0 for the others
    left_out: int  # breaks that match no such pipe

    @property
    def years(self) -> float:
        return float(in_years(self.closes) - in_years(self.opens))


def set_aside(
    given: object, order: str | None, register: Register, log: Records, dates: BreakDates, in_period: Array
) -> tuple[Register, LaterYears | None]:
    """The register before that day, and the years from it, if one is given. Leaves their rows out of the log.

    `in_period` marks the rows from --from to --to, whether or not they match a pipe.
    """
    if given is None:
        return register, None
    day = split_day(given, order, dates, FLAG)
    register.check_divides(day, FLAG, "leaves nothing to fit, or nothing to predict")
    stock = register.stock
    early = (dates.first < day)[log.kept]
    counted = ~(stock.laid >= in_years(day))
    if not (counted & (stock.km > 0))[register.pipe[early]].any():
        raise InputError(f"no break before {day} is left to fit", "Give a later date.", (FLAG,))
    breaks = np.bincount(register.pipe[~early], minlength=len(counted)) * counted
    is_later = dates.first >= day
    log.leave_out(is_later, f"the break is from {day} on, and is kept to test the fit")
    earlier = replace(
        register,
        time=register.time[early],
        pipe=register.pipe[early],
        year_only=register.year_only[early],
        closes=day,
        unmatched=int((in_period & ~is_later).sum() - early.sum()),
    )
    left_out = int((in_period & is_later).sum() - breaks.sum())
    return earlier, LaterYears(day, register.closes, counted, breaks, left_out)


def add_test(report: Report, fitted: Fitted, later: LaterYears) -> tuple[list[str], Fields]:
    """Returns the findings, which lead the others, and the curves to plot."""
    stock = fitted.register.stock
    km = stock.km * later.counted
    plain = frailty_of(fitted.register, fitted.plain_shapes, has_factors=False)
    expected = forecast(fitted.frailty or plain, stock.group, km, later.years)
    findings = [_add_totals(report, fitted, later, expected.per_km * km, expected.variance_by_group)]
    scores = {OWN if fitted.frailty else GROUP: expected.per_km}
    if fitted.frailty:
        scores[GROUP] = forecast(plain, stock.group, km, later.years).per_km
    if not np.isnan(stock.laid[later.counted]).all():
        scores[OLDEST] = np.nan_to_num(-stock.laid, nan=-np.inf)
    report.notes.append(
        f"All is fitted to the breaks before {later.opens}, the piece too. The interval of breaks_predicted "
        "is for the count that may happen."
    )
    if new := int((~later.counted).sum()):
        report.notes.append(f"Pipes laid from {later.opens} on count in no row: {new:,}.")
    if later.left_out:
        report.notes.append(
            f"Later breaks on no pipe that was there by then are left out: {later.left_out:,}."
        )
    if not later.breaks.any():
        report.notes.append("No break was observed, so there are none to catch.")
        return findings, {}
    curves = {name: caught_curve(score, km, later.breaks) for name, score in scores.items()}
    findings.append(_add_caught(report, curves, int(later.breaks.sum())))
    shares = {name: np.interp(PLOTTED, *curve).round(5).tolist() for name, curve in curves.items()}
    return findings, {"caught": {"length": PLOTTED.round(5).tolist(), "breaks": shares}}


def _add_totals(report: Report, fitted: Fitted, later: LaterYears, expected: Array, variances: Array) -> str:
    register = fitted.register
    # The spread of the years counts here even if chance could explain it.
    years = whole_years(months_of(register, fitted.ageing))
    season, of_years = _mean_season(fitted.seasons, later), _variance_of_years(years, later)
    means, observed = (
        register.with_total(np.bincount(register.stock.group, each))
        for each in (season * expected, later.breaks)
    )
    variances = means + season**2 * register.with_total(variances) * (1 + of_years) + means**2 * of_years
    if years and years.cv:  # A few years give that spread only roughly.
        variances *= (student(len(years.breaks)) / Z) ** 2
    predicted = list(map(_count, means, variances))
    for of, estimate, count in zip(register.of, predicted, observed, strict=True):
        if estimate.value:
            report.add("breaks_predicted", of, estimate)
            report.add("breaks_observed", of, count)
    (mean, _, low, high), count = predicted[0], observed[0]
    side = "below" if count < low else "above" if count > high else "within"
    return (
        f"From {later.opens} to {later.closes - DAY} the fit predicts {rounded_count(float(mean))} breaks "
        f"(95% interval {low:,.0f} to {high:,.0f}). The log has {count:,.0f}, which is {side} that interval."
    )


def _mean_season(seasons: list[float] | None, later: LaterYears) -> float:
    if not seasons:
        return 1.0
    months = np.arange(later.opens, later.closes).astype("datetime64[M]").astype(int) % 12
    return float(np.array(seasons)[months].mean())


def _variance_of_years(years: Years | None, later: LaterYears) -> float:
    """Of the later years' mean factor over that of the fitted ones."""
    if not years:
        return 0.0
    days = np.unique(np.arange(later.opens, later.closes).astype("datetime64[Y]"), return_counts=True)[1]
    return years.cv**2 * (float(((days / days.sum()) ** 2).sum()) + 1 / years.effective)


def _count(mean: float, variance: float) -> Estimate:
    """A count with that mean and variance: negative binomial, or Poisson where the two are equal."""
    stderr = math.sqrt(variance)
    counts = np.arange(math.ceil(mean + 7 * stderr) + 1)  # By Chebyshev, they hold the upper end.
    if (excess := variance - mean) > 1e-9 * mean:
        below = betaincc(counts + 1, mean**2 / excess, excess / variance)
    else:
        below = pdtr(counts, mean)
    low, high = np.searchsorted(below, [TAIL, 1 - TAIL])
    return Estimate(mean, stderr, low, max(high, math.ceil(mean)))


def caught_curve(scores: Array, km: Array, breaks: Array) -> tuple[Array, Array]:
    """The shares of length and of breaks, from the highest score down. Pipes that tie make one step."""
    rank = np.unique(-scores, return_inverse=True)[1]
    lengths, caught = (np.append(0, np.bincount(rank, each).cumsum()) for each in (km, breaks))
    return lengths / lengths[-1], caught / caught[-1]


def _add_caught(report: Report, curves: dict[str, tuple[Array, Array]], count: int) -> str:
    """The first curve is the model's."""
    report.notes.append("In breaks_caught, `quantile` is the share of the length, the worst first.")
    quoted = []
    for place, (name, curve) in enumerate(curves.items()):
        for share in SHARES:
            caught = np.interp(share, *curve)
            estimate = proportion(np.array(caught), count)._replace(value=caught)
            report.add("breaks_caught", name if place else None, estimate, quantile=share)
        quoted.append(f"{np.interp(QUOTED, *curve):.0%} by {name}")
    return f"The worst {QUOTED:.0%} of the length had these shares of those breaks: {', '.join(quoted)}."

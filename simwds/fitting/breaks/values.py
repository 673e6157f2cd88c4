"""The values in a piece of scenario: as they were fitted, or as parameters in doubt."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri, gammaincinv

from simwds.engine.estimation.intervals import Estimate
from simwds.fitting.breaks.ageing import PowerLaw, ageing_draws
from simwds.fitting.breaks.calendar import Years
from simwds.fitting.breaks.frailty import Frailty, GroupRate
from simwds.fitting.breaks.register import YEAR, Register
from simwds.fitting.breaks.repairs import TimeLaw, TimeLaws
from simwds.fitting.doubt import JEFFREYS, Doubts
from simwds.model import units
from simwds.model.description import Array
from simwds.model.law_forms import CV_RANGE
from simwds.result import Fields

SCENARIO_YEAR = units.YEAR / YEAR  # a scenario's year, in the years of a fit
ALL = "all pipes"


@dataclass(frozen=True, eq=False)
class Fitted:
    register: Register
    ageing: dict[int, PowerLaw]
    ageing_curves: list[dict[str, object]]  # to plot
    times: TimeLaws
    seasons: list[float] | None
    years: Years | None  # if they differ by more than chance
    plain_shapes: dict[int, Estimate]  # of ageing, if the pipes have no factors of their own
    frailty: Frailty | None  # with --history
    steady: bool = False  # whether to leave out the seasons and the year factor

    @property
    def has_year_factor(self) -> bool:
        return self.years is not None and self.years.cv >= CV_RANGE[0] and not self.steady


class Values:
    """Each value as YAML. `of` is a group's name, or None for all pipes."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted = fitted

    def breaks(self, of: str | None, count: int, rate: float) -> str:
        return _per_km(rate)

    def life(self, of: str | None, group: int) -> str:
        return _weibull(self.fitted.ageing[group])

    def with_factors(self, of: str | None, rate: GroupRate) -> list[str]:
        """The lines that say how often pipes break that have factors of their own."""
        how_often = f"life: {_weibull(rate.law)}" if rate.ages else f"breaks: {_per_km(rate.rate)}"
        return [how_often, "history_scale: 1"]

    def factors(self, frailty: Frailty) -> list[str]:
        """The lines of `network.history`, but for its file."""
        return [f"heterogeneity: {frailty.heterogeneity.value:.6g}"]

    def time(self, of: str | None, name: str) -> str:
        law = self.fitted.times[of][name]
        if law.name == "fixed":
            return f"{law.mean:.5g} h"
        return f"{{law: {law.name}, mean: {law.mean:.5g} h, cv: {law.cv:.4g}}}"

    def year_cv(self) -> str:
        assert self.fitted.years is not None
        return f"{self.fitted.years.cv:.4g}"

    def definitions(self) -> Iterable[str]:
        """The lines that define any parameters which the values have named."""
        return ()

    def notes(self) -> list[str]:
        return []

    def attrs(self) -> Fields:
        return {}


class DoubtfulValues(Values):
    """Counts are Poisson, given the years' factors.

    Those are common to all groups, and the log's few years may have been harder or milder than the long run.
    So where years differ, one more parameter multiplies every rate: the long run over the log's years.
    """

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted)
        self.doubts = Doubts()
        self._times: dict[tuple[str | None, str], str] = {}
        self._cvs, self._long_run = np.zeros(1), np.ones(1)
        if fitted.years:
            self._cvs, self._long_run = _year_draws(fitted.years, self.doubts.levels("years", 2))

    def breaks(self, of: str | None, count: int, rate: float) -> str:
        exposure = (count or JEFFREYS) / (rate * SCENARIO_YEAR)
        long_run = self._times_long_run
        return self.doubts.rate(of or ALL, "breaks", count, exposure, "km/year") + long_run

    @cached_property
    def _times_long_run(self) -> str:
        return f" * {self.doubts.column('long run', 'factor', self._long_run)}" if self.fitted.years else ""

    def life(self, of: str | None, group: int) -> str:
        of = f"{of or ALL} ageing"
        shapes, scales = ageing_draws(self.fitted.register, group, self.doubts.levels(of, 2))
        return self._weibull_of_draws(of, shapes, scales)

    def with_factors(self, of: str | None, rate: GroupRate) -> list[str]:
        """A draw in which the group's rate is higher has lower factors, as the breaks seen stay the same."""
        if rate.ages:
            of = f"{of or ALL} ageing"
            shapes, rates = rate.draws(self.doubts.levels(of, 2))
            # The hazard is rate × shape × age^(shape − 1). These give a draw's over the fitted one.
            scales, powers = rates * shapes / (rate.rate * rate.shape), shapes - rate.shape
            return [
                f"life: {self._weibull_of_draws(of, shapes, rates ** (-1 / shapes))}",
                f"history_scale: {self.doubts.column(of, 'level', scales)}",
                f"history_power: {self.doubts.column(of, 'power', powers)}",
            ]
        law = "{{law: gamma, shape: {:.6g}, mean: {:.6g}}}".format(*rate.level_law)
        level = self.doubts.law(of or ALL, "level", law)
        return [f"breaks: {_per_km(rate.rate)} * {level}{self._times_long_run}", f"history_scale: {level}"]

    def factors(self, frailty: Frailty) -> list[str]:
        draws = frailty.heterogeneity.at(self.doubts.levels("heterogeneity", 1)[0])
        return [
            f"heterogeneity: {self.doubts.column('pipe', 'heterogeneity', draws)}",
            f"draw: {self.doubts.law('pipe', 'factors', '{law: uniform, low: 0, high: 1}')}",
        ]

    def _weibull_of_draws(self, of: str, shapes: Array, scales: Array) -> str:
        scales = scales / self._long_run ** (1 / shapes) / SCENARIO_YEAR
        shape, scale = (
            self.doubts.column(of, "shape", shapes),
            self.doubts.column(of, "scale", scales, "year"),
        )
        return f"{{law: weibull, shape: {shape}, scale: {scale}}}"

    def time(self, of: str | None, name: str) -> str:
        law = self.fitted.times[of][name]
        if law.name == "fixed":
            return super().time(of, name)
        if (of, name) not in self._times:
            stem = f"{of or ALL} {name}"
            means, cvs = time_draws(law, self.doubts.levels(stem, 2))
            mean, cv = self.doubts.column(stem, "mean", means, "h"), self.doubts.column(stem, "cv", cvs)
            self._times[of, name] = f"{{law: {law.name}, mean: {mean}, cv: {cv}}}"
        return self._times[of, name]

    def year_cv(self) -> str:
        return self.doubts.column("year factor", "cv", self._cvs)

    def definitions(self) -> Iterable[str]:
        return self.doubts.lines()

    def notes(self) -> list[str]:
        years = (
            "allows for the log's years being harder or milder than the long run"
            if self.fitted.years
            else "takes all years as alike"
        )
        if self.fitted.frailty:
            return [
                f"The doubt about the rates {years}, and for each pipe's own factor. It is too narrow if "
                "breaks come in bursts."
            ]
        return [
            f"The doubt about the rates {years}. It takes breaks within a year as independent, so it is too "
            "narrow if they come in clusters or the same pipes break again and again."
        ]

    def attrs(self) -> Fields:
        return self.doubts.attrs()


def _per_km(rate: float) -> str:
    return f"{rate * SCENARIO_YEAR:.6g}/km/year"


def _weibull(law: PowerLaw) -> str:
    return f"{{law: weibull, shape: {law.shape:.6g}, scale: {law.scale / SCENARIO_YEAR:.6g} years}}"


def _year_draws(years: Years, levels: Array) -> tuple[Array, Array]:
    """The year factor's cv, from the χ² law of the scatter, and the long-run rate over that of the log.

    The mean of the log's gamma factors is gamma itself, and the ratio is its inverse.
    """
    least = years.scatter(CV_RANGE[1])
    scatters = chdtri(years.freedom, levels[0] * chdtrc(years.freedom, least))
    cvs = np.maximum([years.cv_for(scatter) for scatter in scatters], CV_RANGE[0])  # The least is no spread.
    return cvs, _true_over_seen(cvs, years.effective, levels[1])


def time_draws(law: TimeLaw, levels: Array) -> tuple[Array, Array]:
    """Means and cvs that could have given a sample's. Only those two are used, so times of 0 do no harm.

    A gamma sample's cv² scatters about as χ² does on (n − 1) / (1 + cv²) degrees of freedom. The draws are
    from the part of that law which a scenario accepts.
    """
    freedom = (law.seen - 1) / (1 + law.cv**2)
    lowest, highest = chdtrc(freedom, freedom * (law.cv / np.array(CV_RANGE)) ** 2)
    cvs = law.cv * np.sqrt(freedom / chdtri(freedom, lowest + levels[0] * (highest - lowest)))
    return law.mean * _true_over_seen(cvs, law.seen, levels[1]), cvs


def _true_over_seen(cvs: Array, count: float, levels: Array) -> Array:
    """A gamma law's mean over that of `count` values from it, worth one exponential value at least."""
    shapes = np.maximum(count / cvs**2, 1)
    return shapes / gammaincinv(shapes, levels)

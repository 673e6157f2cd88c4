import math

import numpy as np
import pytest
from scipy import integrate, stats

from simwds.model import laws
from simwds.model.derived_laws import Distribution, Mixture, equilibrium

PAIRS = [
    (laws.Exponential(3.0), stats.expon(scale=3)),
    (laws.Weibull(0.7, 3.0), stats.weibull_min(0.7, scale=3)),
    (laws.Weibull(4.0, 3.0), stats.weibull_min(4, scale=3)),
    (laws.Gamma(0.5, 3.0), stats.gamma(0.5, scale=3)),
    (laws.Gamma(20.0, 3.0), stats.gamma(20, scale=3)),
    (laws.Lognormal(0.8, 3.0), stats.lognorm(0.8, scale=3)),
    (laws.Pareto(4.5, 3.0), stats.lomax(4.5, scale=3)),
    (laws.Normal(2.0, 4.0), stats.truncnorm(-0.5, np.inf, 2, 4)),
    (laws.Uniform(2.0, 5.0), stats.uniform(2, 3)),
    (Distribution(stats.invgauss(0.5), 2.0), stats.invgauss(0.5, scale=2)),
]
each_law = pytest.mark.parametrize(("law", "reference"), PAIRS, ids=lambda each: type(each).__name__)
SHARES = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])


def area(f, start, end):
    return integrate.quad(f, start, end, epsabs=0, epsrel=1e-9)[0]


@each_law
def test_moments_survival_and_quantiles(law, reference):
    times = reference.ppf(SHARES)
    assert (law.mean, law.variance) == pytest.approx((reference.mean(), reference.var()), rel=1e-10)
    assert law.hazard(times) == pytest.approx(-np.log1p(-SHARES), rel=1e-7, abs=0)
    assert law.age_at(-np.log1p(-SHARES)) == pytest.approx(times, rel=1e-7, abs=0)
    assert law.scaled(3).survival(3 * times) == pytest.approx(1 - SHARES)


@each_law
def test_excess_and_the_equilibrium_law(law, reference):
    median, end, left = reference.median(), reference.support()[1], equilibrium(law)
    beyond = area(law.survival, median, end)
    assert law.excess(median) == pytest.approx(beyond, rel=1e-7)
    assert left.survival(median) == pytest.approx(beyond / law.mean, rel=1e-7)
    assert left.mean == pytest.approx(reference.moment(2) / (2 * law.mean), rel=1e-7)
    assert left.variance + left.mean**2 == pytest.approx(reference.moment(3) / (3 * law.mean), rel=1e-6)


def test_a_gamma_hazard_goes_on_where_the_survival_underflows():
    law = laws.Gamma(2.0, 1.0)
    assert law.hazard(2000.0) == pytest.approx(2000 - math.log(2001), rel=1e-12)
    assert law.age_at(2000 - math.log(2001)) == pytest.approx(2000, rel=1e-12)


def test_steps_belong_to_the_time_at_which_they_fall():
    assert list(laws.Fixed(2.0).survival(np.array([1.9, 2.0]))) == [1, 0]
    law = laws.Empirical((1.0, 1.0, 3.0, 7.0))
    assert law.survival(np.array([0.5, 1, 3, 7])) == pytest.approx([1, 0.5, 0.25, 0])
    assert list(law.age_at(-np.log([0.9, 0.4, 0.1]))) == [1, 3, 7]
    assert (law.excess(2.0), law.corners) == (1.5, (1, 3, 7))


def test_a_mixture():
    law = Mixture(((0.25, laws.Fixed(2.0)), (0.75, laws.Exponential(4.0))))
    assert (law.mean, law.variance) == pytest.approx((3.5, 1 + 24 - 3.5**2))
    assert law.survival(3.0) == pytest.approx(0.75 * math.exp(-0.75))
    assert law.age_at(-math.log(0.6)) == 2

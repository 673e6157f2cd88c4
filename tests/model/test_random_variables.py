"""scipy's newer distribution objects, each held against the frozen distribution of the same law."""

import numpy as np
import pytest
from scipy import stats

import simwds
from simwds.model.law_forms import parse_law


def made(family, **parameters):
    return stats.make_distribution(family)(**parameters)


TWINS = {
    "normal": lambda: (stats.Normal(mu=10, sigma=1), stats.norm(10, 1)),
    "shifted": lambda: (3 * made(stats.weibull_min, c=2.0) + 1, stats.weibull_min(2, 1, 3)),
    "truncated": lambda: (stats.truncate(stats.Normal() + 1, lb=0), stats.truncnorm(-1, np.inf, 1)),
    "cut short": lambda: (stats.truncate(made(stats.gamma, a=1.0), ub=3), stats.truncexpon(3)),
    "late": lambda: (stats.truncate(made(stats.gamma, a=1.0), lb=3), stats.expon(3)),
    "exp": lambda: (stats.exp(stats.Normal()), stats.lognorm(1)),
    "abs": lambda: (abs(stats.Normal()), stats.halfnorm()),
    "triangular": lambda: (made(stats.triang, c=0.3), stats.triang(0.3)),
    "mixture": lambda: (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)], weights=[0.25, 0.75]),
        stats.rv_histogram(([1, 3], [0, 1, 2])),
    ),
    "no mean": lambda: (1 / stats.Uniform(a=0, b=1), stats.pareto(1)),
    "no variance": lambda: (stats.truncate(made(stats.pareto, b=1.5), lb=2), stats.pareto(1.5, 0, 2)),
}
if hasattr(stats, "Binomial"):
    TWINS["binomial"] = lambda: (stats.Binomial(n=5, p=0.3), stats.binom(5, 0.3))
    TWINS["poisson"] = lambda: (made(stats.poisson, mu=3.0), stats.poisson(3))


@pytest.mark.slow
@pytest.mark.parametrize("name", TWINS)
def test_it_is_the_law_of_its_frozen_twin(name):
    new, old = (parse_law(each, float) for each in TWINS[name]())
    hazards = np.geomspace(1e-6, 20, 25)
    times = 0.97 * old.age_at(hazards)
    assert (new.mean, new.variance) == pytest.approx((old.mean, old.variance))
    assert new.age_at(hazards) == pytest.approx(old.age_at(hazards))
    assert new.hazard(times) == pytest.approx(old.hazard(times))
    assert new.excess(times[:20]) == pytest.approx(old.excess(times[:20]), rel=1e-5)
    assert new.has_steps == old.has_steps


@pytest.mark.parametrize("engine", [pytest.param("numba", marks=pytest.mark.slow), "simpy"])
def test_it_is_simulated_and_solved_in_the_bare_unit(engine):
    pump = {"life": 90 * made(stats.weibull_min, c=1.0), "repair": stats.Normal(mu=10, sigma=1)}
    lasting = simwds.Scenario(components={"A": pump}, structure="A")
    row = simwds.simulate(lasting, replications=400, engine=engine).row("mean_lifetime")
    assert abs(row["value"] - 90) < 4 * row["stderr"]
    repaired = simwds.Scenario(components={"A": pump}, structure="A", simulation={"horizon": 1000})
    assert simwds.solve(repaired).value_of("limit_availability") == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.Normal(mu=1, sigma=1), "negative times.*truncate"),
        (stats.Normal(mu=10, sigma=-1), "none at all"),
        (stats.Normal(mu=[10, 20], sigma=1), "arrays"),
        (stats.expon(scale=[10, 20]), "arrays"),
        (stats.Normal, "Call it with its parameters"),
    ],
)
def test_what_is_no_law_of_a_time_is_refused(given, message):
    with pytest.raises(simwds.InputError, match=message):
        parse_law(given)

import numpy as np
import pytest
from scipy import stats

from simwds.engine.draws import streams
from simwds.engine.draws.tables import (
    CHANCE_BITS,
    MOST_HAZARD,
    MOST_HAZARD_OF_A_LIFE,
    Tables,
    alias_table,
)
from simwds.engine.draws.times import time_at
from simwds.engine.jit.compiling import entry
from simwds.model.derived_laws import equilibrium
from simwds.model.law_forms import parse_law

LAWS = [
    *(
        {"law": name, "mean": 5, "cv": cv}
        for name in ("weibull", "gamma", "lognormal")
        for cv in (0.01, 0.2, 1.3, 8)
    ),
    *({"law": "pareto", "mean": 5, "shape": shape} for shape in (1.5, 3, 1000)),
    {"law": "exponential", "mean": 5},
    {"law": "normal", "mu": 6, "sigma": 5},
    {"law": "normal", "mu": 600, "sigma": 1},
    {"law": "uniform", "low": 2, "high": 20},
    {"law": "empirical", "values": [0, 3, 3, 7.5, 100]},
    {"law": "mixture", "of": [{"p": 0.3, "law": 2}, {"p": 0.7, "law": "uniform", "low": 5, "high": 6}]},
    {
        "law": "mixture",
        "of": [
            {"p": 0.9, "law": "gamma", "mean": 2, "cv": 0.1},
            {"p": 0.1, "law": "weibull", "mean": 90, "cv": 0.3},
        ],
    },
    stats.fisk(3, scale=9),
    stats.triang(0.3, loc=1, scale=4),
    stats.poisson(4),
    7,
]


@entry
def fill_times(pieces, sampler, hazards, times):
    for place in range(len(hazards)):
        times[place] = time_at(pieces, sampler, hazards[place])


def times_at(pieces, sampler, hazards):
    times = np.empty(len(hazards))
    fill_times(pieces, sampler, np.asarray(hazards, float), times)
    return times


@entry
def fill_exponentials(seed_key, key, purpose, drawn):
    for replication in range(len(drawn)):
        for number in range(drawn.shape[1]):
            origin = streams.origin_of(seed_key, replication)
            drawn[replication, number] = streams.exponential(
                streams.random_bits(origin + key, purpose, number)
            )


def exponentials(seed_key, key, purpose, replications, numbers):
    drawn = np.empty((replications, numbers))
    fill_exponentials(seed_key, key, purpose, drawn)
    return drawn


def tabulated(law, hazards, most_hazard):
    tables = Tables()
    sampler = tables.life_sampler(law) if most_hazard == MOST_HAZARD_OF_A_LIFE else tables.sampler(law)
    return times_at(tables.pieces(), sampler, hazards)


@pytest.mark.parametrize("left_over", [False, True])
@pytest.mark.parametrize("given", LAWS, ids=lambda given: str(parse_law(given)))
def test_a_table_inverts_its_law(given, left_over):
    law = equilibrium(parse_law(given)) if left_over else parse_law(given)
    hazards = np.exp(np.random.default_rng(0).uniform(-20, 3, 2000))
    times = tabulated(law, hazards, MOST_HAZARD if left_over else MOST_HAZARD_OF_A_LIFE)
    assert times.min() >= 0
    near_in_time = np.isclose(times, law.age_at(hazards), rtol=2e-8, atol=1e-11 * min(law.mean, 1e7))
    near_in_chance = (hazards > 1) & (np.abs(law.survival(times) - np.exp(-hazards)) < 1e-10)
    assert (near_in_time | near_in_chance).all()


def test_a_life_table_reaches_far_into_the_tail():
    hazards = np.geomspace(10, 1e10, 500)
    law = parse_law({"law": "weibull", "shape": 2.2, "scale": "1 s"})
    np.testing.assert_allclose(
        tabulated(law, hazards, MOST_HAZARD_OF_A_LIFE), hazards ** (1 / 2.2), rtol=1e-9
    )


@pytest.mark.parametrize("shape", [0.2, 1, 2.5, 40, 1e6])
def test_a_pareto_table_keeps_its_digits_far_into_the_tail(shape):
    hazards = shape * np.geomspace(1e-6, 220, 5000)
    law = parse_law({"law": "pareto", "shape": shape, "scale": "1 s"})
    np.testing.assert_allclose(
        tabulated(law, hazards, MOST_HAZARD_OF_A_LIFE), np.expm1(hazards / shape), rtol=5e-9
    )


def test_an_empirical_law_gives_its_own_values_exactly():
    law = parse_law({"law": "empirical", "values": [0.1, 3, 13]})
    assert set(tabulated(law, np.geomspace(1e-9, 60, 5000), MOST_HAZARD)) == {360.0, 10800.0, 46800.0}


def test_draws_are_exponential_in_the_tail_too():
    drawn = exponentials(streams.key_of("seed"), streams.key_of("a"), 0, 4000, 2000).ravel()
    edges = np.append(np.linspace(0, 12, 241), np.inf)
    expected = -np.diff(np.exp(-edges)) * len(drawn)
    assert stats.chisquare(np.histogram(drawn, edges)[0], expected).pvalue > 1e-4


def test_neighbouring_streams_are_uncorrelated():
    seed, a, b = (streams.key_of(name) for name in "sab")
    own = exponentials(seed, a, 0, 1001, 1001)
    others = [
        own[1:, :-1],
        own[:-1, 1:],
        exponentials(seed, a, 1, 1000, 1000),
        exponentials(seed, b, 0, 1000, 1000),
    ]
    for other in others:
        assert abs(np.corrcoef(own[:-1, :-1].ravel(), other.ravel())[0, 1]) < 4 / 1000


def test_an_alias_table_keeps_the_probabilities():
    probabilities = [0.5, 1e-9, 0.2, 0.3 - 1e-9]
    keep, other = alias_table(probabilities)
    kept = np.array(keep) / 2**CHANCE_BITS
    np.testing.assert_allclose(
        (kept + np.bincount(other, 1 - kept, 4)) / 4, probabilities, rtol=0, atol=1e-13
    )

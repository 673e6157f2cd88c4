import pytest
from scipy import stats

from simwds.model.errors import InputError
from simwds.model.law_forms import parse_law
from simwds.model.laws import NEVER, Exponential, Fixed, Gamma, Lognormal


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("cv", [0.01, 0.5, 1, 20])
def test_a_mean_with_a_spread(name, cv):
    for spread in ({"cv": cv}, {"sd": f"{10 * cv} s"}):
        law = parse_law({"law": name, "mean": "10 s", **spread})
        assert (law.mean, law.variance**0.5) == pytest.approx((10, 10 * cv), rel=1e-9)


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ("2 min", Fixed(120)),
        ({"law": "exponential", "rate": "0.5/s"}, Exponential(2)),
        ({"law": "exponential", "rate": 0}, NEVER),
        ({"law": "gamma", "mean": "6 s", "shape": 2}, Gamma(2, 3)),
        ({"law": "lognormal", "median": 1, "sigma": 2}, Lognormal(2, 3600)),
        ({"law": "uniform", "low": 1, "high": 1}, Fixed(3600)),
    ],
)
def test_forms(given, law):
    assert parse_law(given) == law


def test_a_scipy_law_is_in_the_bare_unit():
    assert parse_law(stats.expon(scale=2)).mean == 7200


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"law": "weibul", "shape": 1, "scale": 1}, "Did you mean 'weibull'"),
        ({"law": "gamma", "mean": 1}, "cannot be given by mean"),
        ({"law": "exponential", "mean": 0}, "mean: it is 0"),
        ({"law": "uniform", "low": 2, "high": 1}, "low is above high"),
        ({"law": "empirical", "values": []}, "no values"),
        ({"law": "mixture", "of": [{"p": 0.5, "law": 1}]}, "sum to 0.5"),
        (stats.norm(1), "negative times"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(InputError, match=words):
        parse_law(given)

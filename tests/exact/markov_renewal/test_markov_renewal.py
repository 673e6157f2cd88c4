"""Lifetimes under any sojourn laws, against Markov chains and formulas worked out by hand."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from simwds import Scenario
from simwds.exact.conditions import Conditions
from simwds.exact.markov_renewal import collocation, inversion, lattice
from simwds.exact.markov_renewal.lifetime import RenewalLifetime
from simwds.exact.markov_renewal.rewards import Readings, Rewards
from simwds.exact.markov_renewal.switching import Switching
from simwds.exact.solve import reliability_curves
from tests.exact.building import alike, close, exp, solved, why_not
from tests.exact.markov_chain.test_markov_chain import random_scenario

HOUR = 3600.0
UNIT = {"a": {"life": exp(10), "wear": {"y": 4}}}
PAIR = {"a": {"life": exp(10)}, "b": {"life": exp(10)}}


def alternating(x, y, start="x", **in_y):
    return {
        "start": start,
        "states": {"x": {"next": {"y": {"after": x}}}, "y": {"next": {"x": {"after": y}}} | in_y},
    }


def erlang(mean):
    return {"law": "gamma", "mean": mean, "shape": 2}


def against_phases(parts, loose, strict, mean, start, times, **keys):
    """An Erlang stay in x is two exponential stays, in x and then w, which the Markov chain solves."""
    operation = alternating(erlang(mean), exp(mean / 3), start, structure=strict)
    result = solved(parts, loose, operation=operation, times=times, **keys)
    operation["states"] |= {a: {"next": {b: {"after": exp(mean / 2)}}} for a, b in ("xw", "wy")}
    chain = solved(parts, loose, operation=operation, times=times, **keys)
    assert chain.row("mean_lifetime")["method"] == "markov_chain"
    assert result.row("mean_lifetime")["method"] == "markov_renewal"
    for key in [("mean_lifetime",), ("sd_lifetime",), ("failures",), ("failures", "u0"), ("time_share", "y")]:
        assert result.value_of(*key) == close(chain.value_of(*key))
    for at in times:
        for measure in ("reliability", "unreliability"):
            assert result.value_of(measure, at=at) == close(chain.value_of(measure, at=at), 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_exponential_sojourns_with_crews_agree_with_the_markov_chain(seed):
    scenario = random_scenario(seed)
    lifetime, times = RenewalLifetime(Conditions(scenario)), np.array([0, 4, 6]) * HOUR
    chain = solved(
        scenario.components, scenario.structure, operation=scenario.operation, crews=scenario.crews
    )
    assert lifetime.mean() / HOUR == close(chain.value_of("mean_lifetime"))
    assert lifetime.variance() ** 0.5 / HOUR == close(chain.value_of("sd_lifetime"))
    assert lifetime.chances(times).up == close(reliability_curves(scenario, times)[0].values)


@pytest.mark.parametrize("start", ["stationary", {"x": 0.3, "y": 0.7}])
@pytest.mark.parametrize("mean", [1e-5, 3, 1e8])
def test_erlang_sojourns_at_any_speed(mean, start):
    parts, loose = alike(3, 1, life=exp(10), wear={"y": 2})
    against_phases(parts, loose, loose | {"at_least": 2}, mean, start, [0.01, 15])


def test_a_stiff_repaired_group_keeps_its_digits():
    parts, loose = alike(6, 2, life=exp(1e4), repair=exp(1))
    against_phases(parts, loose, loose | {"at_least": 3}, 50, "x", [], crews=1)


def test_fifty_like_components():
    parts, loose = alike(50, 20, life=exp(10), wear={"y": 2})
    against_phases(parts, loose, loose | {"at_least": 30}, 3, "stationary", [4])


def worn(t):
    """The cumulative hazard of UNIT under 3 h of x and 2 h of y, in turn."""
    cycles, rest = np.divmod(t, 5)
    return 1.1 * cycles + 0.1 * np.minimum(rest, 3) + 0.4 * np.maximum(rest - 3, 0)


def test_fixed_sojourns_on_and_off_their_kinks():
    times = [1e-9, 3, 4.5, 5, 303]
    result = solved(UNIT, "a", operation=alternating(3, 2), times=times)
    cycle = -math.expm1(-0.3) / 0.1 - math.exp(-0.3) * math.expm1(-0.8) / 0.4
    assert result.value_of("mean_lifetime") == close(cycle / -math.expm1(-1.1))
    second = integrate.quad(lambda t: 2 * t * np.exp(-worn(t)), 0, 200, points=np.arange(200), limit=999)[0]
    assert result.value_of("sd_lifetime") ** 2 + result.value_of("mean_lifetime") ** 2 == close(second)
    for at in times:
        assert result.value_of("reliability", at=at) == close(np.exp(-worn(at)))
        assert result.value_of("unreliability", at=at) == close(-np.expm1(-worn(at)))


def test_fixed_sojourns_from_a_stationary_start_are_within_their_stated_error():
    scenario = Scenario(components=UNIT, structure="a", operation=alternating(3, 2, "stationary"))
    times = np.array([1.3, 2, 3, 5, 6.1])
    curve = reliability_curves(scenario, times * HOUR)[0]
    for t, value, error in zip(times, curve.values, curve.errors, strict=True):
        kinks = [3, -t % 5, (3 - t) % 5]
        area = integrate.quad(lambda u, t=t: np.exp(worn(u) - worn(u + t)), 0, 5, points=kinks)[0]
        assert abs(value - area / 5) <= error < 1e-4


def test_a_step_is_taken_at_its_instant():
    states = {"x": {"next": {"y": {"after": 2}}}, "y": {"structure": {"series": ["a", "b"]}}}
    result = solved(
        PAIR, {"parallel": ["a", "b"]}, operation={"start": "x", "states": states}, times=[1.9, 2, 9]
    )
    assert result.value_of("unreliability", at=1.9) == close(math.expm1(-0.19) ** 2)
    assert [result.value_of("reliability", at=at) for at in (2, 9)] == close([math.exp(-0.4), math.exp(-1.8)])
    assert result.value_of("mean_lifetime") == close(
        -20 * math.expm1(-0.2) + 5 * math.expm1(-0.4) + 5 * math.exp(-0.4)
    )


@pytest.mark.slow
def test_a_step_that_inversion_misses_is_found_on_a_grid_or_not_called_exact(monkeypatch):
    operation = alternating(2, exp(1), structure={"series": ["a", "b"]})
    result = solved(PAIR, {"parallel": ["a", "b"]}, operation=operation, times=[2])
    assert result.value_of("reliability", at=2) == close(math.exp(-0.4))
    monkeypatch.setattr(collocation, "MOST_WORK", 0)
    result = solved(PAIR, {"parallel": ["a", "b"]}, operation=operation, times=[1.5, 2])
    assert result.value_of("unreliability", at=1.5) == close(math.expm1(-0.15) ** 2)
    assert result.row("reliability", at=2, method="markov_renewal")["kind"] == "approximation"
    assert result.row("reliability", at=2, method="mixture")["kind"] == "approximation"
    assert any("checked error" in note for note in result.notes)


@pytest.mark.parametrize("x", [0.002, 1, {"law": "empirical", "values": [0, 1, 1, 4]}])
def test_the_inversions_error_covers_its_gap_from_the_recurrence(x, monkeypatch):
    monkeypatch.setattr(inversion, "TERMS", (512, 1024))
    operation = alternating(x, 0.003 if x == 0.002 else 0.5, structure={"series": ["a", "b"]})
    scenario = Scenario(components=PAIR, structure={"parallel": ["a", "b"]}, operation=operation)
    switching, times = (
        Switching(Conditions(scenario), list(scenario.components), True),
        np.linspace(4, 8, 41) * HOUR,
    )
    values, errors = found = Readings.unknown(len(times), 2)
    list(inversion.rounds(switching, Rewards.of_lifetime(switching), times, found))
    assert np.isfinite(errors).all()
    assert (np.abs(values - np.transpose(lattice.chances(switching, times)[::-1])) <= errors).all()


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        ({"law": "uniform", "low": 1, "high": 5}, stats.uniform(1, 4)),
        ({"law": "lognormal", "median": 2, "sigma": 2.5}, stats.lognorm(2.5, scale=2)),
        ({"law": "lognormal", "median": 2, "sigma": 0.001}, stats.lognorm(0.001, scale=2)),
        ({"law": "gamma", "shape": 0.04, "scale": 50}, stats.gamma(0.04, scale=50)),
        ({"law": "weibull", "shape": 0.25, "scale": 1}, stats.weibull_min(0.25)),
        (stats.lomax(2.5, scale=3), stats.lomax(2.5, scale=3)),
    ],
)
def test_one_unit_agrees_with_the_sojourns_laplace_transform(law, frozen):
    def ended(rate):
        return integrate.quad(lambda u: -math.expm1(-rate * frozen.isf(u)), 0, 1, epsabs=1e-12, limit=200)[0]

    x, y = ended(0.1), ended(0.4)
    from_x = (x / 0.1 + (1 - x) * y / 0.4) / (1 - (1 - x) * (1 - y))
    from_y = y / 0.4 + (1 - y) * from_x
    assert solved(UNIT, "a", operation=alternating(law, law)).value_of("mean_lifetime") == close(from_x)
    left_x, left_y = x / 0.1 / frozen.mean(), y / 0.4 / frozen.mean()
    mean = ((1 - left_x) / 0.1 + left_x * from_y + (1 - left_y) / 0.4 + left_y * from_x) / 2
    assert solved(UNIT, "a", operation=alternating(law, law, "stationary")).value_of(
        "mean_lifetime"
    ) == close(mean)


def test_refusals_say_why():
    parts = {f"u{i}": {"life": exp(10 + i), "wear": {"y": 2}} for i in range(30)}
    result = solved(parts, {"parallel": list(parts)}, operation=alternating(1, 2))
    assert any("250 ways" in note for note in result.notes)
    operation = {"start": "x", "states": {"x": {"next": {"y": {"after": 2}}}, "y": {}}}
    result = solved({"a": {"life": exp(10), "wear": {"y": 0}}}, "a", operation=operation, times=[5])
    assert "may never fail" in why_not(result, "sd_lifetime")
    assert result.value_of("reliability", at=5) == close(math.exp(-0.2))

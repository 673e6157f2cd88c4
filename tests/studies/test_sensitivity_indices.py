"""Sobol's indices against closed forms and SALib, and what is said of them."""

import numpy as np
import pytest
from SALib.analyze import sobol
from scipy import special

from simwds.engine.estimation.intervals import Estimate
from simwds.studies.sensitivity.findings import findings, roughness
from simwds.studies.sensitivity.indices import Indices, indices, samples


def ishigami(points):
    x, y, z = np.pi * (2 * points.T - 1)
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def ishigami_shares():
    of_x, of_y, of_x_and_z = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[of_x, of_y, 0], [of_x + of_x_and_z, of_y, of_x_and_z]]) / (of_x + of_y + of_x_and_z)


def product(*sigmas):
    """A product of lognormal factors, and its shares."""
    squares = np.exp(np.square(sigmas))
    shares = np.array([squares - 1, (squares - 1) * squares.prod() / squares]) / (squares.prod() - 1)
    return lambda points: np.exp(special.ndtri(points) @ sigmas), shares


def values(function, parameters, draws, seed):
    return np.array([function(points) for points in samples(parameters, draws, seed)])


def found(function, parameters, draws, seed=0, events=None):
    """With `events`, each half is a Poisson count with about that mean."""
    true = np.repeat(values(function, parameters, draws, seed)[:, None], 2, axis=1)
    return indices(np.random.default_rng(seed).poisson(events * true) / events if events else true)


def both(result, part="value"):
    return np.array([getattr(result.first, part), getattr(result.total, part)])


def test_the_ishigami_function_has_its_closed_form():
    result = found(ishigami, 3, 2**13)
    assert both(result) == pytest.approx(ishigami_shares(), abs=0.005)
    assert (np.abs(both(result) - ishigami_shares()) <= 4 * both(result, "stderr")).all()


@pytest.mark.parametrize("function", [ishigami, product(0.4, 0.25, 0.1)[0]])
def test_salib_agrees_on_the_same_values(function):
    a, b, *mixtures = values(function, 3, 2**12, 1)
    problem = {"num_vars": 3, "names": list("xyz"), "bounds": [[0, 1]] * 3}
    interleaved = np.array([a, *mixtures, b]).T.ravel()
    theirs = sobol.analyze(problem, interleaved, calc_second_order=False, num_resamples=2, seed=1)
    ours = found(function, 3, 2**12, 1)
    assert both(ours, "stderr").max() < 0.01
    assert (np.abs(both(ours) - [theirs["S1"], theirs["ST"]]) <= 4 * both(ours, "stderr")).all()


def test_a_parameter_that_decides_all_gets_1_and_the_others_0():
    result = found(lambda points: points[:, 1] ** 2, 3, 64)
    for part in ("value", "low", "high"):
        assert both(result, part).tolist() == [[0, 1, 0]] * 2


def test_noise_is_kept_out_of_the_shares():
    function, shares = product(0.4, 0.25, 0.0)
    result = found(function, 3, 2**14, events=2)
    assert result.noise == pytest.approx(0.9, rel=0.1)  # mean / (4 variance) of the product
    assert both(result, "stderr").max() < 0.03
    assert (np.abs(both(result) - shares) <= 4 * both(result, "stderr")).all()
    assert "Sampling noise has 0.9 times" in next(roughness(result, 2**14, "More."))


def test_noise_alone_gets_no_shares():
    told = [found(lambda points: np.ones(len(points)), 2, 256, seed, events=3) for seed in range(50)]
    assert all(np.isnan(both(each)).all() and not each.is_constant for each in told)
    assert "does not stand out from chance" in findings(told[0], "ab", "cost")[-1]


def test_shares_keep_their_digits_beside_a_level_of_1():
    function, _ = product(0.4, 0.25)
    near_one = found(lambda points: 1 - 1e-10 * function(points), 2, 256)
    assert both(near_one) == pytest.approx(both(found(function, 2, 256)), abs=1e-4)


def test_a_heavy_tail_and_few_draws_are_noted():
    [note] = roughness(found(product(2.0, 1.0)[0], 2, 256), 256, "")
    assert "heavy tail" in note
    assert not list(roughness(found(product(0.4, 0.25)[0], 2, 256), 256, ""))
    assert "only 32 draws" in next(roughness(found(ishigami, 3, 32), 32, ""))


CASES = {
    "ishigami": (ishigami, ishigami_shares(), None),
    "three factors": (*product(0.4, 0.25, 0.1), None),
    "six factors": (*product(0.35, 0.35, 0.3, 0.2, 0.1, 0.05), None),
    "wide factors": (*product(0.7, 0.5, 0.2), None),
    "noisy": (*product(0.4, 0.25, 0.1), 5),
}


def coverage(case, draws, seeds):
    """[first-order or total, parameter]"""
    function, shares, events = CASES[case]
    results = [found(function, shares.shape[1], draws, seed, events) for seed in range(seeds)]
    return np.mean(
        [(both(each, "low") <= shares) & (shares <= both(each, "high")) for each in results], axis=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_intervals_cover(case):
    seeds = 200
    assert coverage(case, 256, seeds).min() >= 0.95 - 4 * np.sqrt(0.95 * 0.05 / seeds)


@pytest.mark.slow
def test_neither_of_two_equal_parameters_is_crowned():
    function, _ = product(0.3, 0.3, 0.1)
    said = [findings(found(function, 3, 256, seed), "abc", "cost")[-1] for seed in range(100)]
    assert sum("cannot tell" not in each for each in said) <= 5


def closing(first, margin, total=None):
    first, total = (np.array(each) for each in (first, total or first))
    estimates = (
        Estimate(each, margin / 2, each - margin, each + margin).within(0, 1) for each in (first, total)
    )
    return findings(Indices(*estimates, is_constant=False), "abc", "cost")


def test_the_sentences_follow_the_intervals():
    assert closing([0.3, 0.7, 0.0], 0.005) == [
        "c has a part in less than 1% of the variance of cost.",
        "Measure b next: knowing it would take away 70% (70% to 70%) of the variance of cost, on average.",
    ]
    assert closing([0.4, 0.1, 0.5], 0.06)[-1].startswith("Measure c or a next: the intervals cannot tell")
    assert closing([0.02, 0.01, 0.0], 0.05, [0.9, 0.9, 0.1]) == [
        "The effect of a and b depends much on the values of other parameters.",
        "No one parameter, if known, is sure to lessen the doubt about cost: every first-order interval "
        "reaches 0.",
    ]

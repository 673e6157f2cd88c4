"""The statistics of a `steady` run's batches, on series whose answer is known."""

import numpy as np
from scipy import signal

from simwds.engine.estimation.batches import are_correlated, mser, replications_differ


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_mser_finds_a_start_and_leaves_noise_alone():
    series = noise(64, 200)
    assert (mser(series) > 0).mean() < 0.05
    series[:10] += 10
    found = mser(series)
    assert found.min() == np.median(found) == 10


def test_mser_finds_no_end_to_a_drift():
    assert mser(np.arange(64.0)[:, None] ** 0.5)[0] >= 30


def test_correlated_batches_are_told_from_independent_ones():
    series = noise(8, 32, 200)
    assert are_correlated(series).mean() < 0.02
    assert are_correlated(signal.lfilter([1], [1, -0.5], series, axis=1)).all()


def test_replications_that_settle_at_different_levels_are_noticed():
    means = noise(400, 8, 6)
    assert np.mean([replications_differ(each) for each in means]) < 0.01 + 4 * (0.01 / 400) ** 0.5
    assert all(replications_differ(each + np.arange(8)[:, None]) for each in means)

"""A checkpoint knows a scipy law by what it does, where its name does not say."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.model.network.pipework import parse_pipes
from simwds.studies.running import checkpoint
from simwds.studies.running.fingerprint import fingerprint


def pump(life):
    components = {"A": {"life": life, "repair": 0.1}}
    return simwds.Scenario(components=components, structure="A", simulation={"horizon": 500})


def histogram(*counts):
    return stats.rv_histogram((counts, range(1, len(counts) + 2)))()


def own_class(rate):
    class Own(stats.rv_continuous):
        def _cdf(self, x):
            return stats.expon.cdf(rate * x)

        def _ppf(self, p):
            return stats.expon.ppf(p) / rate

        def _stats(self):
            return 1 / rate, rate**-2, None, None

    return Own(a=0, name="expon")()


FAMILIES = {
    "histogram": lambda n: histogram(1, n, 3),
    "a rare bin": lambda n: histogram(1e5, n, 3 - n, 1e5),
    "values": lambda n: stats.rv_discrete(values=([1, 2 + n], [0.5, 0.5])),
    "own class": own_class,
    "newer": lambda n: stats.Normal(mu=10 + n, sigma=1),
    "a function of one": lambda n: stats.exp(stats.Normal() / n),
    "in a mixture": lambda n: {"law": "mixture", "of": [{"p": 1, "law": histogram(1, n)}]},
}


@pytest.mark.parametrize("family", FAMILIES)
def test_laws_of_one_name_are_told_apart(family):
    one, again, other = (fingerprint(pump(FAMILIES[family](n))) for n in (1, 1, 2))
    assert one == again != other


def test_a_family_of_scipy_keeps_the_fingerprint_of_stored_checkpoints():
    assert (
        fingerprint(pump(stats.weibull_min(2, scale=9)))
        == "4414bf8c24d0e8f01f772c4c6c3a91f84e559aa0b342c5af2cdd493962de0bf6"
    )


def test_a_checkpoint_that_knows_a_histogram_by_name_goes_on_only_if_it_agrees(tmp_path, monkeypatch):
    own, path = pump(histogram(1, 2, 3)), tmp_path / "c"
    with monkeypatch.context() as stored:
        stored.setattr(checkpoint, "fingerprint", partial(fingerprint, is_coarse=True))
        simwds.simulate(own, replications=5000, checkpoint=path)
    with pytest.raises(simwds.InputError, match="another law"):
        simwds.simulate(pump(histogram(3, 2, 1)), replications=9000, checkpoint=path)
    resumed = simwds.simulate(own, replications=9000, checkpoint=path)
    pd.testing.assert_frame_equal(resumed, simwds.simulate(own, replications=9000))
    assert "did not record" in resumed.notes[0]
    with pytest.raises(simwds.InputError, match="another scenario"):
        simwds.simulate(pump(histogram(3, 2, 1)), replications=9000, checkpoint=path)


def test_a_checkpoint_whose_first_replication_differs_is_refused(tmp_path):
    scenario, path = pump({"law": "exponential", "mean": 2}), tmp_path / "c.npz"
    simwds.simulate(scenario, replications=5000, checkpoint=path)
    with np.load(path) as saved:
        arrays = dict(saved)
    np.savez(path, **(arrays | {"0/centre": 1.2 * arrays["0/centre"]}))
    with pytest.raises(simwds.InputError, match="other figures"):
        simwds.simulate(scenario, replications=9000, checkpoint=path)


def test_a_valve_that_is_fixed_open_has_a_fingerprint_of_its_own():
    pipework = parse_pipes({"p": {"from": "a", "to": "b", "length": "1 km"}})
    network = {"sources": ["a"], "demand": {"b": 1}, "failures": [{"life": 5}]}
    usual, opened = (
        simwds.Scenario(network=network | {"pipes": replace(pipework, fixed_open=links)})
        for links in ((), (0,))
    )
    assert fingerprint(usual) != fingerprint(opened)
    assert fingerprint(usual) == fingerprint(opened, is_coarse=True)

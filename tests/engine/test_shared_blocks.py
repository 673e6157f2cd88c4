"""Gates that are members of several others, in both engines and in the formulas."""

import math

import numpy as np
import pandas as pd
import pytest

import simwds
from tests.engine.test_agreement import assert_engines_agree
from tests.model.test_blocks import ladder

UNIT = {"life": {"law": "exponential", "mean": 10}, "repair": {"law": "exponential", "mean": 4}}


def random_keys(seed, count, has_standby):
    """Each block takes its members from a few components and from the blocks before it."""
    rng = np.random.default_rng(seed)
    names = [f"c{i}" for i in range(count)]
    blocks = {}
    if has_standby:
        blocks = {"inner": {"standby": names[:2]}, "outer": {"standby": [names[2], "inner", names[3]]}}
    for number in range(6):
        members = rng.choice([*names[-4:], *blocks, *blocks], rng.integers(2, 4)).tolist()
        blocks[f"b{number}"] = {"at_least": int(rng.integers(1, len(members) + 1)), "of": members}
    stay = {"after": {"law": "exponential", "mean": 7}}
    states = {"day": {"next": {"night": stay}}, "night": {"structure": "b4", "next": {"day": stay}}}
    return {
        "components": dict.fromkeys(names, UNIT),
        "blocks": blocks,
        "structure": {"at_least": 2, "of": ["b3", "b4", "b5"]},
        "operation": {"start": "day", "states": states},
        "simulation": {"horizon": 60, "replications": 200},
    }


def written_out(keys):
    def whole(value):
        if isinstance(value, dict):
            return {key: whole(each) for key, each in value.items()}
        if isinstance(value, list):
            return [whole(each) for each in value]
        return whole(keys["blocks"][value]) if value in keys["blocks"] else value

    return whole({key: value for key, value in keys.items() if key != "blocks"})


# With 19 components, or with standby, the kernel counts. Otherwise it has a truth table.
@pytest.mark.parametrize(("count", "has_standby"), [(4, False), (15, False), (19, False), (7, True)])
@pytest.mark.parametrize("seed", range(6))
def test_the_engines_agree_and_give_the_rows_of_the_same_written_out(seed, count, has_standby):
    keys = random_keys(seed, count, has_standby)
    scenario = simwds.Scenario(**keys)
    assert_engines_agree(scenario)
    plain = simwds.Scenario(**written_out(keys))
    pd.testing.assert_frame_equal(simwds.simulate(scenario), simwds.simulate(plain), check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_markov_chain_gives_the_rows_of_the_same_written_out(seed):
    keys = random_keys(seed, 4, False) | {"crews": 1}
    shared, plain = (simwds.solve(simwds.Scenario(**each)) for each in (keys, written_out(keys)))
    assert "markov_chain" in set(shared["method"])
    pd.testing.assert_frame_equal(shared, plain, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("spare_parts", [0, 20])
def test_a_chain_of_2000_blocks_is_simulated(spare_parts):
    unused = {f"components.u{i}": {"life": 1000} for i in range(spare_parts)}
    scenario = ladder(2000).replace(unused | {"simulation.replications": 2000})
    assert_engines_agree(scenario, [0])
    mean = simwds.simulate(scenario).query("measure == 'mean_lifetime'")["value"].item()
    assert mean == pytest.approx(10 / 3, abs=4 * (10 / 3) / math.sqrt(2000))


@pytest.mark.slow
def test_a_published_fault_tree(shared):
    """The tree edf9203 of the Aralia set has 475 gates."""
    path = shared / "wanted" / "published" / "aralia-edf9203.yaml"
    if not path.exists():
        pytest.skip("The Aralia set is absent.")
    rows = simwds.simulate(simwds.load(path), replications=100_000)
    found = rows.query("measure == 'unreliability'")["value"].item()
    assert found == pytest.approx(0.599589, abs=4 * math.sqrt(0.6 * 0.4 / 100_000))

"""Only large networks have their memory fetched ahead, so the random scenarios never reach that code."""

import pandas as pd
import pytest

import simwds
from simwds.engine.kernel.state.run import LEAST_LEAVES_TO_FETCH as LEAST_LEAVES


@pytest.mark.slow
def test_a_large_network_on_a_clock_has_the_same_events_in_both_engines():
    pipes = pd.DataFrame({"id": range(LEAST_LEAVES + 1), "length (km)": 0.1})
    network = {
        "pipes": pipes,
        "defaults": {"repair": "8 h", "renewal_cost": 1},
        "failures": [{"breaks": "0.2/km/year", "seasons": [2] * 6 + [1] * 6}],
        "renewed": {"breaks": "0.1/km/year"},
        "programme": {str(pipe): pipe % 2 for pipe in range(0, LEAST_LEAVES, 99)},
    }
    scenario = simwds.load({"network": network, "simulation": {"horizon": "2 years"}})
    kernel, processes = (simwds.replay(scenario, engine=engine) for engine in ("numba", "simpy"))
    assert len(kernel) > 1000
    pd.testing.assert_frame_equal(pd.DataFrame(kernel), pd.DataFrame(processes))

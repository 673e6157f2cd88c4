"""The simpy engine's shortcuts change no history, whatever users' processes do meanwhile."""

import random

import numpy as np
import pytest
from hypothesis import given, settings

import simwds
from simwds.engine.events import FINISHED
from simwds.engine.planning.plan import Plan
from simwds.engine.processes import draws
from simwds.engine.processes.engine import Processes
from simwds.engine.processes.environment import Environment
from simwds.model.units import HOUR
from tests.scenarios import maintained_plants_under_a_demand, networks, systems


def meddling(seed):
    """It acts on whole hours and straight after failures and repairs, which is when other events are due."""

    def process(system):
        env, luck, components = system.env, random.Random(seed), list(system.components.values())
        for _ in range(20):
            wait = luck.choice([0, 1, 3]) * HOUR
            yield luck.choice([env.timeout(wait), system.next_failure(), system.next_repair()])
            system.record("times", env.now)
            match luck.choice(["fail", "restore", "take a crew"]):
                case "fail":
                    luck.choice(components).fail()
                case "restore":
                    luck.choice(components).restore()
                case "take a crew":
                    with system.crews.request(luck.choice([0, 2])) as crew:
                        yield crew | env.timeout(2 * HOUR)
                        yield env.timeout(wait)

    return process


@pytest.mark.parametrize("scenarios", [systems, maintained_plants_under_a_demand, networks])
def test_the_long_way_gives_the_same_history(scenarios):
    @settings(max_examples=25)
    @given(scenarios())
    def check(keys):
        try:
            engine = Processes(Plan.of(simwds.Scenario(**keys)), [meddling(1), meddling(2)])
        except simwds.InputError:
            return
        log, row, status = engine.history(0, 10_000)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Environment, "skips_to", lambda env, kind: False)
            patch.setattr(Environment, "succeed_at_once", lambda env, event, value: event.succeed(value))
            patch.setattr(draws, "AT_A_TIME", 1)
            long_log, long_row, long_status = engine.history(0, 10_000)
        assert status == long_status
        if status == FINISHED:
            assert log == long_log
            np.testing.assert_array_equal(row, long_row)

    check()

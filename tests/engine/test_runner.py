import simwds
from simwds.engine.planning.plan import Plan
from simwds.engine.processes.engine import Processes
from simwds.engine.running.runner import Runner


def test_a_pilot_that_is_stopped_begins_no_more_replications():
    begun = []

    def stop_as_ctrl_c_does(system):
        engine.stop[0] = 1
        yield system.env.timeout(1)

    def process(system):
        begun.append(system)
        return stop_as_ctrl_c_does(system)

    scenario = simwds.Scenario(components={"A": {"life": 10}}, structure="A")
    engine = Processes(Plan.of(scenario), [process])
    with Runner(engine, threads=1) as runner:
        runner.pilot()
    assert len(begun) == 1

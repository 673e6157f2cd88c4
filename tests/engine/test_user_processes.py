"""What a user's own simpy process can do, on histories worked out by hand and against closed forms."""

import math

import pytest

import simwds

HOUR = 3600


def pair(horizon=30, crews=None, **keys):
    pump = {"life": 10, "repair": 4} | keys
    return simwds.Scenario(
        components={"A": pump, "B": pump | {"life": 12}},
        structure={"parallel": ["A", "B"]},
        crews=crews,
        simulation={"horizon": horizon},
    )


def at(hours, *actions):
    def process(system):
        yield system.env.timeout(hours * HOUR)
        for name, verb in actions:
            getattr(system.components[name], verb)()

    return process


def history(scenario, *processes, of="A"):
    events = simwds.replay(scenario, processes=processes)
    events = events[events["of"] == of]
    return list(zip(events["time"], events["event"], strict=True))


def test_a_component_that_is_failed_is_repaired_as_usual():
    assert history(pair(horizon=18), at(3, ("A", "fail"), ("A", "fail")), at(5, ("A", "fail"))) == [
        (3, "failure"),
        (3, "repair_begins"),
        (7, "repair_ends"),
        (17, "failure"),
        (17, "repair_begins"),
    ]


def test_restoring_a_working_component_makes_it_new_with_no_outage():
    assert history(pair(horizon=17), at(6, ("A", "restore")))[:2] == [(6, "renewal"), (16, "failure")]


def test_restoring_ends_a_repair_and_frees_its_crew():
    scenario, restore = pair(horizon=22, crews=1, repair=20), at(13, ("A", "restore"))
    assert history(scenario, restore) == [(10, "failure"), (10, "repair_begins"), (13, "repair_ends")]
    assert history(scenario, restore, of="B") == [(12, "failure"), (13, "repair_begins")]


def test_restoring_takes_a_component_out_of_the_queue():
    scenario = pair(horizon=19, crews=1, repair=6)
    assert history(scenario, at(13, ("B", "restore")), of="B") == [(12, "failure"), (13, "repair_ends")]
    result = simwds.simulate(scenario, replications=2, processes=[at(13, ("B", "restore"))])
    assert result.value_of("mean_crew_wait") == 1
    assert result.value_of("crew_utilisation") == pytest.approx(6 / 19)


def test_restoring_ends_an_overhaul_and_mends_what_has_no_repair():
    overhauled = pair(horizon=7, overhaul={"at_age": 5, "takes": 9})
    assert history(overhauled, at(6, ("A", "restore"))) == [(5, "overhaul_begins"), (6, "overhaul_ends")]
    assert history(pair(repair=None), at(15, ("A", "restore"))) == [
        (10, "failure"),
        (15, "repair_ends"),
        (25, "failure"),
    ]


def test_orders_at_one_instant_are_carried_out_in_turn():
    orders = at(1, ("A", "fail"), ("A", "restore"), ("A", "restore"), ("A", "fail"))
    events = [event for _, event in history(pair(horizon=2), orders)]
    assert events == ["failure", "repair_ends", "renewal", "failure", "repair_begins"]


def test_age_follows_the_pace_and_stops_on_standby():
    states = {"day": {"next": {"night": {"after": 4}}}, "night": {}}
    pump = {"life": 100, "age": 1, "wear": {"night": 0.5}}
    scenario = simwds.Scenario(
        components={"A": pump, "B": pump},
        structure={"standby": ["A", "B"]},
        operation={"start": "day", "states": states},
        simulation={"horizon": 20},
    )
    ages = []

    def watch(system):
        for _ in range(2):
            yield system.env.timeout(8 * HOUR)
            ages.append([component.age / HOUR for component in system.components.values()])
            system.components["A"].fail()

    simwds.replay(scenario, processes=[watch])
    assert ages == [[7, 1], [7, 5]]


def test_a_process_can_wait_for_a_failure_a_repair_and_a_change_of_state():
    states = {"day": {"next": {"night": {"after": 20}}}, "night": {}}
    scenario = simwds.Scenario(
        components={"A": {"life": 10, "repair": 4}, "B": {"life": 12, "repair": 4}},
        structure={"parallel": ["A", "B"]},
        operation={"start": "day", "states": states},
        simulation={"horizon": 30},
    )
    seen = []

    def watch(system):
        for wait in (
            lambda: system.next_failure("B"),
            system.next_repair,
            system.next_state,
            system.next_failure,
        ):
            name = yield wait()
            seen.append((system.env.now / HOUR, name, system.up))

    simwds.replay(scenario, processes=[watch])
    assert seen == [(12, "B", False), (14, "A", True), (20, "night", True), (24, "A", True)]


def test_an_unknown_name_is_refused():
    def wait(system):
        yield system.next_failure("a")

    with pytest.raises(simwds.InputError, match="'A'"):
        simwds.replay(pair(), processes=[wait])


def replace_both(system):
    while True:
        yield system.next_failure()
        for pump in system.components.values():
            pump.restore()
            system.record("pumps bought")


def test_replacing_both_pumps_is_a_renewal_process_of_the_shorter_life():
    """The least of two Weibull lives of shape 2 and scale 100 has scale 100 / √2."""
    pump = {"life": {"law": "weibull", "shape": 2, "scale": 100}}
    scenario = simwds.Scenario(
        components={"A": pump, "B": pump},
        structure={"parallel": ["A", "B"]},
        simulation={"warmup": 300, "horizon": 1300},
    )
    result = simwds.simulate(scenario, replications=300, processes=[replace_both])
    bought = result.row("recorded", of="pumps bought")
    assert abs(bought["value"] - 2 * 1000 / (100 / math.sqrt(2) * math.gamma(1.5))) < 4 * bought["stderr"]
    for column in ("value", "stderr", "low", "high"):
        assert bought[column] == pytest.approx(2 * result.row("failures")[column], rel=1e-6)
    assert result.value_of("system_failures") == 0


def test_a_total_that_few_replications_record_may_be_negative(monkeypatch):
    monkeypatch.setattr("simwds.engine.processes.engine.Processes.events_per_block", 50)
    component = {"life": {"law": "exponential", "mean": 300}}
    scenario = simwds.Scenario(components={"A": component}, structure="A", simulation={"horizon": 30})

    def fine(system):
        yield system.next_failure()
        system.record("profit", -5)

    result = simwds.simulate(scenario, replications=1000, processes=[fine])
    profit, failures = result.row("recorded", of="profit"), result.row("failures")
    assert profit["value"] == pytest.approx(-5 * failures["value"])
    assert profit["stderr"] == pytest.approx(5 * failures["stderr"])
    assert profit["low"] < 5 * math.expm1(-0.1) < profit["high"]


def test_a_pipe_that_is_failed_shuts_its_segment():
    network = {
        "pipes": {"p": {"from": "works", "to": "town", "length": "1 km"}},
        "sources": ["works"],
        "demand": {"town": 1},
        "failures": [{"life": 1000, "repair": 4, "after_repair": "new"}],
    }
    scenario = simwds.Scenario(network=network, simulation={"horizon": 20})
    processes = [at(2, ("p", "fail")), at(10, ("p", "fail")), at(11, ("p", "restore"))]
    assert simwds.simulate(scenario, replications=2, processes=processes).value_of("unserved_share") == 0.25


@pytest.mark.parametrize("with_a_timeout", [False, True])
def test_a_waiting_process_sees_each_victim_of_a_shock(with_a_timeout):
    scenario = pair(horizon=8).replace({"shocks": {"flood": {"every": 5, "fails": ["A", "B"]}}})

    def count(system):
        while True:
            failure = system.next_failure()
            yield failure | system.env.timeout(99 * HOUR) if with_a_timeout else failure
            system.record(failure.value)

    result = simwds.simulate(scenario, replications=2, processes=[count])
    assert result.value_of("recorded", of="A") == result.value_of("recorded", of="B") == 1


def test_a_timeout_of_no_length_shows_the_effect_of_an_order():
    seen = []

    def fail_both(system):
        for component in system.components.values():
            component.fail()
        seen.append(system.up)
        yield system.env.timeout(0)
        seen.append(system.up)

    simwds.replay(pair(), processes=[fail_both])
    assert seen == [True, False]


def waits_for_a_list(system):
    yield system.next_failure(["A", "B"])


@pytest.mark.parametrize(
    ("processes", "message"),
    [
        (replace_both, "takes a list"),
        ([lambda system: None], "never yields"),
        ([waits_for_a_list], "not a name"),
    ],
)
def test_a_slip_is_explained(processes, message):
    with pytest.raises(simwds.InputError, match=message):
        simwds.simulate(pair(), processes=processes)

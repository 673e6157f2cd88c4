"""What `check` shows of a plant, and whether its notes are true of the plant's runs."""

import pytest

import simwds
from simwds.studies.check import check
from tests.studies.plants import clogging, one_pump, unit

LASTING = {"life": "100 years", "capacity": 10}


def plant(components=None, **keys):
    written = {"components": components or {"A": LASTING}, "structure": "A"}
    return simwds.Scenario(**written | {"simulation": {"horizon": 400, "replications": 20}} | keys)


def says(scenario, words):
    return any(words in note for note in check(scenario).notes)


def understood(scenario):
    return dict(check(scenario).attrs["understood"])


def test_check_shows_capacities_the_demand_and_storage():
    lines = understood(clogging(time_unit="day", demand={"values": [2, 6], "step": "12 h"}, storage=6))
    assert "stage 2: capacity 5 per day; lasts exponential, mean 10 days" in lines["filter"]
    assert "capacity: 10 per day" in lines["pump"]
    assert lines["capacity when new"] == "10 per day"
    assert lines["demand"].startswith("mean 4 and peak 6 per day")
    assert lines["storage"].startswith("6: 36 h of the mean demand")


def test_check_shows_standby_spares_and_shared_loads():
    keys = {"idle_wear": 0.1, "fails_to_start": "2%", "inspection": "30 days", "needs": "motor"}
    components = {name: unit() for name in "ABCD"} | {"E": unit(after_repair={"age_factor": 0.4}, **keys)}
    groups = [{"parallel": ["A", "B"], "load_sharing": [1, 1.8]}, {"standby": ["C", "D", "E"], "running": 2}]
    lines = understood(one_pump(3, components=components, structure={"series": groups}))
    for words in ("pace 0.1", "2% of calls", "every 30 days", "spare: motor", "its age × 0.4"):
        assert words in lines["E"]
    assert "2 of (C, D, E), with the rest on standby" in lines["up when"]
    assert lines["shared load"] == "A, B\npace × 1 with 0, × 1.8 with 1 or more not working"
    assert lines["spare motor"].startswith("3 in stock\nlead time: exponential")


@pytest.mark.parametrize(("storage", "lacks"), [(0, True), (29, True), (30, False)])
def test_the_storage_that_a_peak_is_said_to_take_is_just_enough(storage, lacks):
    scenario = plant(demand={"values": [12, 2, 2, 14], "step": 5}, storage=storage)
    assert says(scenario, "less than the peak demand of 14. It takes a storage of 30 to cover that")
    assert (simwds.simulate(scenario).value_of("unserved_volume") > 1e-6) == lacks


def test_a_plant_that_is_too_small_is_noted_in_the_states_where_it_is():
    assert says(plant(demand={"values": [8, 14], "step": 5}), "less than the mean demand of 11")
    assert not says(plant(demand=10), "when new")
    states = {
        "usual": {"next": {"dry": {"p": 1, "after": 10}}},
        "dry": {"demand": 1.5, "next": {"usual": {"p": 1, "after": 10}}},
    }
    scenario = plant(demand=8, operation={"states": states})
    assert says(scenario, "In dry, even when new, the plant passes only 10 per h")


@pytest.mark.parametrize("demand", [9, 10])
def test_storage_that_is_said_never_to_refill_covers_only_its_own_volume(demand):
    scenario = plant({"A": {"life": 90, "repair": 5, "capacity": 10}}, demand=demand, storage=50)
    covered = 4 * 5 * demand - simwds.simulate(scenario).value_of("unserved_volume")
    assert says(scenario, "never put back") == (covered == pytest.approx(50))


def test_a_component_with_no_capacity_in_a_sum_is_noted():
    components = {"A": LASTING, "B": {"life": "100 years"}, "C": {"life": "100 years"}}
    mixed = plant(components, structure={"parallel": ["A", "B"]}, demand=1000)
    assert says(mixed, "whatever the capacities beside them: B.")
    assert simwds.simulate(mixed).value_of("unserved_share") == 0
    supplies = plant(components, structure={"series": ["A", {"parallel": ["B", "C"]}]}, demand=5)
    assert not says(supplies, "no capacity")
    assert says(plant({"A": unit()}, demand=5), "meets any demand")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"components.A.idle_wear": 0.5}, "`idle_wear` changes nothing: A"),
        ({"components.A.fails_to_start": 0.5}, "`fails_to_start` changes nothing: A"),
        ({"components.A.after_repair": {"age_factor": 0.5}}, "`age_factor` changes nothing for A"),
        ({"spares": {"motor": {"stock": 0, "lead_time": 50}}}, "they change nothing: motor"),
    ],
)
def test_a_key_that_is_said_to_change_nothing_does_not(changes, words):
    without = plant({"A": unit()})
    scenario = without.replace(changes)
    assert says(scenario, words)
    assert not says(without, "nothing")
    down = [simwds.simulate(each).value_of("unavailability") for each in (without, scenario)]
    assert down[0] == pytest.approx(down[1])


def test_keys_that_do_their_work_are_not_noted():
    wearing = {"life": {"law": "weibull", "mean": 90, "shape": 2}, "after_repair": {"age_factor": 0.5}}
    components = {"A": unit(), "B": unit(idle_wear=0.5, fails_to_start=0.1, needs="motor") | wearing}
    assert not says(one_pump(components=components, structure={"standby": ["A", "B"]}), "nothing")


def test_check_names_many_alike_components_beside_their_description():
    names = [f"event{number}" for number in range(30)]
    lines = understood(plant(dict.fromkeys(names, LASTING), structure={"series": names}))
    assert lines["event0 and 29 more"].splitlines()[0] == ", ".join(names)


def test_a_plant_that_is_never_up_is_not_told_to_run_longer():
    result = simwds.simulate(
        plant(demand=20, simulation={"horizon": 400, "replications": 40}), engine="simpy"
    )
    assert result.value_of("availability") == 0
    assert any("down throughout the window" in note for note in result.notes)
    assert not any("more replications" in note for note in result.notes)


def test_a_capacity_is_a_volume_per_unit_of_time():
    scenario = clogging(time_unit="day", simulation={"horizon": 100, "replications": 2})
    solved = simwds.solve(scenario).row("limit_mean_capacity")
    assert solved["value"] == pytest.approx((0.8 * 10 + 0.1 * 5) * 0.9)
    assert solved["unit"] == "volume/day"
    assert simwds.simulate(scenario, engine="simpy").row("mean_capacity")["unit"] == "volume/day"

"""Shutdowns through the day, against answers worked out by hand."""

import pytest

import simwds
from simwds.hydraulics.extended import shutdown
from simwds.hydraulics.extended.stepper import Stepper
from simwds.studies.shutdown.findings import SHIFT
from tests.studies.shutdown_town import EPANET, TOWER, TOWER_LASTS, town

EXTENDED = {"service": "extended", "required_pressure": "20 m"}
# Demand is at the file's figure in the first half of each day, and twice that in the second.
DAILY = EPANET.replace("[OPTIONS]", "[PATTERNS]\n1 1 2\n[TIMES]\nPattern Timestep 12:00\n[OPTIONS]")


@pytest.mark.parametrize(("at", "factor"), [("0 h", 1), ("13 h", 2), ("49.5 h", 1)])
def test_the_hour_decides_how_long_the_tank_lasts(tmp_path, at, factor):
    result = simwds.shutdown(town(tmp_path, DAILY, **EXTENDED), "ce", at=at, duration="10 h")
    assert result.value_of("time_to_empty", "tower") == pytest.approx(TOWER_LASTS / factor, rel=0.01)
    assert result.value_of("unserved_volume") == pytest.approx(factor * 6 * 3.6 * 10 - TOWER, rel=0.01)
    assert result.value_of("customers_shut_in") == 50
    assert result.value_of("customers_short") == result.value_of("customers_short", "f") == 4000
    [tower] = result.attrs["shutdown"]["tanks"]
    assert (tower["start"], tower["lowest"]) == pytest.approx((2, 0), abs=0.01)


def test_what_is_lost_with_nothing_shut_is_not_put_down_to_the_shutdown(tmp_path):
    """Too thin a main feeds the hill, so its tower empties and f is short in any case."""
    starved = EPANET.replace("ef e f 500 250", "ef e f 2000 40")
    result = simwds.shutdown(town(tmp_path, starved, watch={"f": "Hospital"}, **EXTENDED), "bd")
    assert "time_to_empty" not in set(result["measure"])
    assert result.value_of("customers_short") == 0
    assert result.value_of("unserved_volume") == pytest.approx(3.6 * 10, rel=0.02)
    said = " ".join(result.attrs["findings"])
    assert "runs empty with nothing shut too" in said
    assert "Hospital (f) is short of water at times anyway, and for little or no longer now." in said


# A pump fills the tower between two levels, and the house on the hill is short whenever the tower is low.
CYCLING = """[JUNCTIONS]
a 0 1
spur 0 1
b 0 3
hill 23.5 1
[RESERVOIRS]
works 30
[TANKS]
tower 40 3 0 5 6 0
[PIPES]
main works a 500 300 120
side a spur 500 300 120
riser b tower 500 300 120
lane tower hill 500 300 120
[PUMPS]
P a b HEAD lift
[CURVES]
lift 8 15
[CONTROLS]
LINK P OPEN IF NODE tower BELOW 1.5
LINK P CLOSED IF NODE tower ABOVE 4
[TIMES]
Hydraulic Timestep 0:10
[OPTIONS]
Units LPS
"""


def cycling(folder, epanet=CYCLING):
    return town(folder, epanet, valves=None, customers=None, watch={"hill": "Hospital"}, **EXTENDED)


def test_a_shift_in_a_pumps_cycle_is_not_given_as_a_sure_loss(tmp_path):
    """The hill is out for over two hours in each cycle anyway. Holding the pump moves those hours."""
    scenario = cycling(tmp_path)
    results = [simwds.shutdown(scenario, "P", at=at, duration=2) for at in range(9)]
    shifted = [each for each in results if each.value_of("customers_short")]
    assert shifted
    for result in shifted:
        about_the_hill = [said for said in result.attrs["findings"] if "hill" in said]
        assert len(about_the_hill) == 2
        assert all(said.endswith(SHIFT) for said in about_the_hill)


def test_a_loss_beyond_any_with_nothing_shut_is_given_as_sure(tmp_path):
    said = simwds.shutdown(cycling(tmp_path), "P", duration=40).attrs["findings"]
    assert any(each.startswith("Hospital (hill) is short of water") for each in said)
    assert SHIFT not in " ".join(said)


def test_a_run_that_is_back_on_the_usual_course_is_not_solved_again(tmp_path, monkeypatch):
    scenario, steps, step = cycling(tmp_path, CYCLING.replace("hill 23.5", "hill 0")), [], Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *given, **keys: steps.append(1) or step(*given, **keys))
    quick = simwds.shutdown(scenario, all_segments=True, duration=12)
    quick_steps = len(steps)
    monkeypatch.setattr(shutdown, "ALIKE", -1.0)
    whole = simwds.shutdown(scenario, all_segments=True, duration=12)
    assert quick_steps < 0.95 * (len(steps) - quick_steps)
    assert list(quick["value"]) == pytest.approx(list(whole["value"]))


def test_threads_change_no_result(tmp_path):
    scenario = town(tmp_path, DAILY, **EXTENDED)
    one, several = (simwds.shutdown(scenario, all_segments=True, at=7, threads=count) for count in (1, 3))
    assert one.equals(several)
    alone = simwds.shutdown(scenario, "ce", at=7)
    assert several.value_of("unserved_volume", "ce") == alone.value_of("unserved_volume")


@pytest.mark.parametrize(("asked", "key"), [({"at": "11 years"}, "at"), ({"duration": "2 years"}, "for")])
def test_times_that_would_take_too_long_are_refused(tmp_path, asked, key):
    with pytest.raises(simwds.InputError, match=f"^{key}: "):
        simwds.shutdown(town(tmp_path, **EXTENDED), "ce", **asked)

"""Shutdowns through the day, against answers worked out by hand."""

import pytest

import simwds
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
    assert "Hospital (f) is short of water at times, but about as long with nothing shut." in said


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

"""What the commands say under `service: extended` is true of that service."""

import pytest

import simwds
from simwds.cli.examples import FOLDER

pytest.importorskip("epanet")

TOWN = {"include": str(FOLDER / "town.yaml"), "network": {"stuck_valves": 0}}
OF_SUPPLY = {"minutes_lost", "unserved_share", "limit_unserved_share", "limit_availability", "mean_lifetime"}


def test_solve_gives_what_does_not_depend_on_the_service_and_names_the_rest():
    solved = simwds.solve(TOWN)
    by_connectivity = simwds.solve(simwds.load(TOWN, {"network.service": "connectivity"}))
    for measure, of in [("segments", None), ("ring_length", None), ("time_share", "frost")]:
        assert solved.value_of(measure, of) == by_connectivity.value_of(measure, of)
    assert not OF_SUPPLY & set(solved["measure"])
    assert any("limit_unserved_share" in note and "through the day" in note for note in solved.notes)
    assert not any("refill at once" in note or "leave out what the tanks" in note for note in solved.notes)


@pytest.mark.slow
def test_rank_shares_out_the_whole_loss_as_its_note_says():
    ranked = simwds.rank(TOWN, replications=20)
    avoided = ranked[ranked["measure"] == "loss_avoided"]
    assert avoided["value"].sum() == pytest.approx(ranked.value_of("unserved_share"), rel=1e-3)
    assert any("share their loss" in note for note in ranked.notes)
    assert not any("a tank would have kept" in note for note in ranked.notes)
    assert "valve_loss_avoided" not in set(ranked["measure"])
    assert any("no valve_loss_avoided under `service: extended`" in note for note in ranked.notes)

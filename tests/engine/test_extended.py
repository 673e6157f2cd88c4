"""`service: extended` as an engine: its tallies, and how it works with the other features."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.engine.events import STOPPED
from simwds.engine.tallies import Sums
from simwds.hydraulics.extended import memory, solver
from simwds.model.errors import InputError
from simwds.result import whole_system
from simwds.studies.running.options import RunOptions
from tests.test_reference import STORE, TOWER

pytest.importorskip("epanet")

# An invented network. It has no tank, no pattern and pressure to spare, so a path to the works is enough.
PLAIN = """
[JUNCTIONS]
a 0 4
b 0 3
c 0 2
d 0 1
[RESERVOIRS]
works 80
[PIPES]
1 works a 500 400 130
2 a b 1000 300 130
3 b c 1000 300 130
4 c a 1000 300 130
5 c d 1500 300 130
"""
REPAIR = {"law": "gamma", "mean": "10 h", "cv": 0.5}
UPKEEP = {"inspection": "1 day", "needs": "clamp", "after_repair": {"age_factor": 0.5}}
CLAMPS = {"spares": {"clamp": {"stock": 1, "lead_time": "3 days"}}}
SEASONS = {
    "states": {
        "cool": {"next": {"hot": {"after": {"law": "exponential", "mean": "20 days"}}}},
        "hot": {"demand": 1.1, "next": {"cool": {"after": {"law": "exponential", "mean": "5 days"}}}},
    }
}


@pytest.fixture
def network(tmp_path):
    def load(text, failures, simulation, top=None, **keys):
        (path := tmp_path / "network.inp").write_text(text + "[OPTIONS]\nUnits LPS\n")
        keys = {"service": "extended", "required_pressure": "20 m", **keys}
        keys |= {"file": str(path), "failures": [*failures, {"breaks": "0/km/year"}]}
        return simwds.load({"network": keys, "simulation": simulation, **(top or {})})

    return load


@pytest.fixture
def busy_tower(network):
    def load(top=None, **simulation):
        failures = [{"where": {"id": ["main", "street"]}, "breaks": "20/km/year", "repair": REPAIR}]
        simulation = {"horizon": "60 days", "replications": 40, **simulation}
        return network(TOWER, failures, simulation, top)

    return load


def value(result, measure, of=None):
    rows = whole_system(result, measure) if of is None else result[result["of"] == of]
    [found] = rows.loc[rows["measure"] == measure, "value"]
    return found


def main_out(life, repair):
    return [{"where": {"id": ["main"]}, "life": life, "repair": repair, "after_repair": "new"}]


@pytest.mark.parametrize(
    ("rule", "top", "keys"),
    [
        ({}, {}, {}),
        ({"shut": "repair", "wait": "3 h"}, {"crews": 2}, {"down_when": {"unserved_over": "15%"}}),
        ({}, {}, {"stuck_valves": "30%", "customers": {"a": 5, "d": 50}}),
        ({"overhaul": {"at_age": "9 days", "takes": "2 h"}}, {}, {}),
        pytest.param(UPKEEP, CLAMPS, {"stuck_valves": "30%"}, marks=pytest.mark.slow),
        pytest.param(UPKEEP | {"shut": "repair"}, CLAMPS, {"stuck_valves": "30%"}, marks=pytest.mark.slow),
    ],
)
def test_where_a_path_is_enough_every_row_is_that_of_connectivity(network, rule, top, keys):
    simulation = {"horizon": "50 days", "warmup": "10 days", "period": "20 days", "replications": 30}
    simulation |= {"times": ["5 days", "30 days"], "longer_than": ["6 h", "1 day"], "quantiles": [0.5]}
    failures = [{"where": {"id": list("12345")}, "breaks": "10/km/year", "repair": REPAIR, **rule}]
    ours, theirs = (
        simwds.simulate(network(PLAIN, failures, simulation, top, service=service, **keys))
        for service in ("extended", "connectivity")
    )
    ours = ours[~ours["measure"].str.startswith("unsolved")]
    assert list(ours["measure"]) == list(theirs["measure"])
    assert value(ours, "minutes_lost") > 0
    # EPANET's times are whole seconds.
    np.testing.assert_allclose(ours["value"], theirs["value"], rtol=1e-4, atol=1e-9)


def test_a_tower_that_has_no_time_to_refill(network):
    """It lasts STORE / 36 h at first. In 15 h it then gains 108 m³, which last 3 h."""
    simulation = {"horizon": "70 h", "replications": 2, "period": "35 h", "longer_than": ["5 h"]}
    result = simwds.simulate(network(TOWER, main_out("15 h", "10 h"), simulation))
    first = 10 - STORE / 36
    assert value(result, "unserved_volume") == pytest.approx(36 * (first + 7 + 2), rel=1e-3)
    assert value(result, "node_interruptions", "town") == 3
    assert value(result, "system_failures") == 3
    periods = result[(result["measure"] == "unserved_volume") & result["at"].notna()]
    assert list(periods["value"]) == pytest.approx([36 * first, 36 * 9], rel=1e-3)
    assert list(result.loc[result["measure"] == "down_spells", "value"]) == [1]


def test_an_outage_in_the_warmup_leaves_its_mark_on_the_tower(network):
    simulation = {"warmup": "30 h", "horizon": "55 h", "replications": 2}
    result = simwds.simulate(network(TOWER, main_out("15 h", "10 h"), simulation))
    assert value(result, "unserved_volume") == pytest.approx(36 * 7, rel=1e-3)
    assert value(result, "unserved_share") == pytest.approx(7 / 25, rel=1e-3)


def test_replay_lists_when_the_tower_runs_dry_and_the_system_goes_down(network):
    scenario = network(TOWER, main_out("15 h", "10 h"), {"horizon": "30 h"})
    events = simwds.replay(scenario).set_index("event")
    assert events.loc["tank_dry", "of"] == "tower"
    expected = [15 + STORE / 36, 15 + STORE / 36, 25]
    assert list(events.loc[["tank_dry", "system_down", "system_up"], "time"]) == pytest.approx(
        expected, abs=0.01
    )
    pd.testing.assert_frame_equal(simwds.replay(scenario), simwds.replay(scenario, engine="simpy"))


def test_engines_and_threads_give_the_same_result(busy_tower, monkeypatch):
    monkeypatch.setattr("simwds.engine.extended.engine.LEAST_LINKS", 0)
    scenario = busy_tower(
        {"operation": SEASONS, "crews": 1}, longer_than=["2 h"], times=["20 days"], replications=250
    )
    one = simwds.simulate(scenario, threads=1)
    assert value(one, "unserved_volume") > 0
    pd.testing.assert_frame_equal(one, simwds.simulate(scenario, threads=3), check_exact=True)
    pd.testing.assert_frame_equal(one, simwds.simulate(scenario, engine="simpy"), rtol=1e-9)


def test_what_is_remembered_changes_no_result(busy_tower, monkeypatch):
    scenario = busy_tower({"operation": SEASONS}, replications=10)
    remembering = simwds.simulate(scenario)
    monkeypatch.setattr(memory, "MOST_BYTES", 20_000)
    pd.testing.assert_frame_equal(remembering, simwds.simulate(scenario), check_exact=True)


def test_an_engine_that_was_sent_to_a_worker_gives_the_same_row(busy_tower):
    engine = RunOptions().engine_for(busy_tower())
    assert list(engine.history(3, 100)[1]) == list(pickle.loads(pickle.dumps(engine)).history(3, 100)[1])


def test_a_checkpoint_goes_on_to_the_same_result_and_knows_the_patterns(busy_tower, network, tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    simwds.simulate(busy_tower(), replications=15, checkpoint=checkpoint)
    resumed = simwds.simulate(busy_tower(), checkpoint=checkpoint)
    pd.testing.assert_frame_equal(resumed, simwds.simulate(busy_tower()), check_exact=True)

    def with_pattern(factors):
        text = f"{TOWER}[PATTERNS]\n1 {factors}\n"
        return network(text, main_out("15 h", "10 h"), {"horizon": "30 h", "replications": 2})

    simwds.simulate(with_pattern("0.5 1.5"), checkpoint=(other := tmp_path / "other.checkpoint"))
    with pytest.raises(InputError, match="scenario"):
        simwds.simulate(with_pattern("1.5 0.5"), checkpoint=other)


def test_a_run_stops_when_asked(network):
    engine = RunOptions().engine_for(network(TOWER, main_out("15 h", "10 h"), {"horizon": "500 years"}))
    columns = engine.plan.columns
    threading.Timer(0.3, engine.stop.fill, [1]).start()
    block = engine.run(Sums.empty(np.zeros(columns.width), columns.pairs, np.zeros(0, int), 2), 0, 2)
    assert (block.status, block.stop) == (STOPPED, 0)


def test_under_doubt_each_draw_has_its_own_repairs(network):
    """One outage from a full tower loses 36 m³ for each hour past STORE / 36."""
    top = {"parameters": {"repair": {"law": "uniform", "low": "10 h", "high": "14 h"}}}
    simulation = {"horizon": "40 h", "replications": 512}
    result = simwds.simulate(network(TOWER, main_out("24 h", "$repair"), simulation, top))
    [row] = whole_system(result, "unserved_volume").to_dict("records")
    assert row["value"] == pytest.approx(36 * 12 - STORE, rel=0.01)
    assert row["plausible_low"] == pytest.approx(36 * 10.1 - STORE, rel=0.1)
    assert row["plausible_high"] == pytest.approx(36 * 13.9 - STORE, rel=0.05)


def test_compare_sees_what_quicker_repairs_save(network):
    slow, quick = (
        network(TOWER, main_out("24 h", repair), {"horizon": "40 h", "replications": 64}, {"name": repair})
        for repair in ("12 h", "9 h")
    )
    rows = simwds.compare([slow, quick])
    assert value(rows, "unserved_volume") == pytest.approx(-36 * 3, rel=1e-3)
    assert not rows["measure"].str.startswith("unsolved").any()


def test_rank_charges_all_the_loss_to_the_pipes(busy_tower):
    ranking = simwds.rank(busy_tower())
    blame = ranking[ranking["measure"] == "loss_avoided"].set_index("of")["value"]
    assert blame.sum() == pytest.approx(value(ranking, "unserved_share"))
    assert set(blame[blame > 0].index) == {"main", "street"}


def test_outages_that_overlap_share_the_loss_as_they_would_lose_alone(network):
    """The main is out from 15 to 25 h, and the street from 20 to 30 h. Only the street then loses water."""
    street = {"where": {"id": ["street"]}, "life": "20 h", "repair": "10 h", "after_repair": "new"}
    ranking = simwds.rank(
        network(TOWER, [*main_out("15 h", "10 h"), street], {"horizon": "36 h"}), replications=2
    )
    alone = {"main": 360 - STORE, "street": 360}
    for pipe, volume in alone.items():
        assert value(ranking, "loss_avoided", pipe) == pytest.approx(
            10 / 36 * volume / sum(alone.values()), 1e-3
        )


def test_a_stuck_valve_is_worth_what_it_is_under_connectivity_where_a_path_is_enough(network):
    failures = [{"where": {"id": ["5"]}, "breaks": "10/km/year", "repair": REPAIR}]
    worth = []
    for service in ("extended", "connectivity"):
        scenario = network(PLAIN, failures, {"horizon": "1 year"}, service=service, stuck_valves="40%")
        ranking = simwds.rank(scenario, replications=20)
        worth.append(ranking[ranking["measure"] == "stuck_loss_avoided"].set_index("of")["value"])
    assert worth[0].max() > 0
    assert worth[0].to_dict() == pytest.approx(worth[1].to_dict(), rel=1e-4)


def test_an_hour_with_no_solution_loses_everything_and_the_note_gives_its_share(network, monkeypatch):
    """The outage is from 15 to 25 h, and no attempt succeeds from 16 to 17 h. The tower is held meanwhile."""
    set_time, solve = solver.Solver.set_time, solver.Solver.solve

    def noting_the_time(self, folded, factor):
        self.time = folded
        set_time(self, folded, factor)

    def failing(self, attempt):
        return solve(self, attempt) and not (self._held and self.time == 16 * 3600)

    monkeypatch.setattr(solver.Solver, "set_time", noting_the_time)
    monkeypatch.setattr(solver.Solver, "solve", failing)
    result = simwds.simulate(network(TOWER, main_out("15 h", "10 h"), {"horizon": "30 h", "replications": 3}))
    assert value(result, "unsolved_time") == pytest.approx(1)
    assert value(result, "unsolved_volume") == pytest.approx(36, rel=1e-3)
    assert value(result, "unserved_volume") == pytest.approx(360 - STORE, rel=1e-3)
    [note] = [note for note in result.notes if "no sound solution" in note]
    assert "for 3 h in all" in note
    assert f"make up {36 / (360 - STORE):.1%} of" in note


@pytest.mark.parametrize(
    ("simulation", "said"),
    [
        ({}, "needs a horizon"),
        ({"method": "steady"}, "`steady` cannot run"),
        ({"method": "rare"}, "`rare` does"),
    ],
)
def test_what_it_cannot_run_with_is_refused_by_name(network, simulation, said):
    horizon = {"horizon": "1 year"} if simulation.get("method") == "rare" else {}
    with pytest.raises(InputError, match=said):
        simwds.simulate(network(TOWER, [{"breaks": "1/km/year", "repair": REPAIR}], simulation | horizon))


def test_processes_of_ones_own_are_refused(busy_tower):
    with pytest.raises(InputError, match="cannot see the supply"):
        simwds.simulate(busy_tower(), processes=[lambda system: (yield system.env.timeout(1))])

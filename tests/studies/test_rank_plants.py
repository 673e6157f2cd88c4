"""The rankings of plants and of spares, against answers worked out by hand."""

import itertools
import math
import re

import pytest

import simwds
from tests.studies.plants import (
    SIMULATION,
    WINDOW,
    clogging,
    erlang_loss,
    exponential,
    is_near,
    one_pump,
    unit,
)

CAPACITIES = {"A": 600, "B": 400, "main": math.inf}
UP = {"A": 0.9, "B": 0.9, "main": 0.99}
DEMANDS = [500, 900]


def station(**keys):
    components = {"A": unit(capacity=600), "B": unit(capacity=400), "main": unit(life=990)}
    written = {
        "components": components,
        "structure": {"series": [{"parallel": ["A", "B"]}, "main"]},
        "demand": {"values": DEMANDS, "step": 5},
        "simulation": SIMULATION,
    }
    return simwds.Scenario(**written | keys)


def share_lacking(up):
    lacking = 0.0
    for works in itertools.product([0, 1], repeat=3):
        chance = math.prod(p if flag else 1 - p for p, flag in zip(up.values(), works, strict=True))
        passed = (CAPACITIES["A"] * works[0] + CAPACITIES["B"] * works[1]) * works[2]
        lacking += chance * sum(max(demand - passed, 0) for demand in DEMANDS)
    return lacking / sum(DEMANDS)


def test_each_component_is_charged_with_what_goes_if_it_never_fails():
    result = simwds.rank(station())
    whole = share_lacking(UP)
    assert is_near(result.row("unserved_share"), whole)
    for name in UP:
        avoided = whole - share_lacking(UP | {name: 1.0})
        assert is_near(result.row("loss_avoided", name), avoided)
        assert is_near(result.row("loss_share", name), avoided / whole)
    assert list(result["of"][result["measure"] == "loss_share"]) == ["A", "B", "main"]
    said = re.match(r"A matters most: ([\d.]+)% ", result.attrs["findings"][0])
    assert float(said[1]) == pytest.approx(100 * result.value_of("loss_share", "A"), abs=0.5)
    assert "birnbaum" not in set(result["measure"])
    assert any("no birnbaum or criticality" in note for note in result.notes)


@pytest.mark.slow
def test_the_intervals_cover_the_truth():
    truth = share_lacking(UP) - share_lacking(UP | {"main": 1.0})
    short = station(simulation={"warmup": 100, "horizon": 400, "replications": 100})
    rows = [simwds.rank(short, seed=seed).row("loss_avoided", "main") for seed in range(20)]
    assert sum(row["low"] <= truth <= row["high"] for row in rows) >= 17


def test_under_redundancy_the_shares_add_up_to_more_than_1():
    result = simwds.rank(station(demand=400, structure={"parallel": ["A", "B"]}), replications=50)
    for name in "AB":
        row = result.row("loss_share", name)
        assert row["low"] <= row["value"] == row["high"] == 1
    assert result.value_of("loss_share", "main") == 0
    assert "cannot be told apart from B" in result.attrs["findings"][0]


def test_no_component_is_blamed_for_a_plant_that_is_too_small():
    result = simwds.rank(station(demand=2000, structure="A"), replications=100)
    assert is_near(result.row("loss_share", "A"), 0.1 * 600 / (2000 - 0.9 * 600))


def test_a_component_that_never_fails_stays_in_its_first_stage():
    result = simwds.rank(clogging())
    assert is_near(result.row("loss_avoided", "filter"), 0.9 * (1 - 0.85))
    assert is_near(result.row("loss_avoided", "pump"), 0.1 * 0.85)


def test_storage_covers_the_first_part_of_each_outage():
    # The pump refills the storage at once, which then lasts 10 h of an outage that takes 10 h on average.
    result = simwds.rank(station(components={"A": unit()}, structure="A", demand=1, storage=10))
    assert is_near(result.row("loss_avoided", "A"), 0.1 * math.exp(-1))


def test_a_standby_member_that_never_fails_always_starts():
    components = {"A": unit(capacity=1), "B": unit(capacity=1, fails_to_start=0.5, inspection=100)}
    plant = station(components=components, structure={"standby": ["A", "B"]}, demand=1)
    assert simwds.rank(plant, replications=50).value_of("loss_share", "B") == 1


def test_a_plant_with_a_demand_needs_a_horizon():
    with pytest.raises(simwds.InputError, match="a plant with a demand is ranked by the water lost"):
        simwds.rank(station(simulation={}))


@pytest.mark.parametrize("stock", [0, 1])
def test_one_more_spare_saves_what_erlangs_formula_says(stock):
    saved = erlang_loss(stock) - erlang_loss(stock + 1)
    result = simwds.rank(one_pump(stock, demand=8))
    assert is_near(result.row("unserved_share_saved", "motor"), saved)
    assert is_near(result.row("unserved_volume_saved", "motor"), saved * 8 * WINDOW)
    said = re.search(
        r"more motor in stock, the water not supplied falls by ([\d.]+)%", result.attrs["findings"][1]
    )
    assert float(said[1]) == pytest.approx(100 * saved / erlang_loss(stock), abs=1.5)


def test_with_no_demand_a_spare_saves_time_down():
    result = simwds.rank(one_pump(), replications=200)
    assert is_near(result.row("down_time_saved", "motor"), (erlang_loss(0) - erlang_loss(1)) * WINDOW)
    assert result.value_of("criticality", "pump") == pytest.approx(1)


def test_with_no_horizon_a_spare_lengthens_the_lifetime():
    def lifetime(stock):
        """The mean time for the orders to climb to the stock + 2, a step at a time."""
        total = step = 0.0
        for orders in range(stock + 2):
            step = (1 + orders / 50 * step) / ((2 if orders <= stock else 1) / 100)
            total += step
        return total

    pump = {"life": exponential(100), "repair": 0, "needs": "motor"}
    pair = one_pump(
        components={"A": pump, "B": pump},
        structure={"parallel": ["A", "B"]},
        simulation={"replications": 2000},
    )
    assert is_near(simwds.rank(pair).row("lifetime_gained", "motor"), lifetime(1) - lifetime(0))


def test_a_networks_spare_saves_water():
    network = {
        "pipes": {"p": {"from": "works", "to": "town", "length": "1 km"}},
        "sources": ["works"],
        "demand": {"town": 1},
        "failures": [{"life": exponential(100), "repair": 0, "needs": "motor"}],
    }
    result = simwds.rank(one_pump(components=None, structure=None, network=network))
    assert is_near(result.row("unserved_share_saved", "motor"), erlang_loss(0) - erlang_loss(1))
    assert "is charged to its outages" in result.attrs["findings"][0]


def test_a_lifetime_too_long_to_run_leaves_the_ranking_of_components():
    pair = one_pump(
        components={"A": unit(needs="motor"), "B": unit()},
        structure={"parallel": ["A", "B"]},
        simulation={"max_events": 1},
    )
    result = simwds.rank(pair, replications=32)
    assert set(result["measure"]) == {"birnbaum", "criticality", "unavailability_avoided"}
    assert any("one more spare is left out" in note for note in result.notes)


def test_a_plants_ranking_is_plotted():
    figure = simwds.rank(one_pump(demand=8, components={"pump": unit(needs="motor"), "B": unit()})).plot()
    titles = [axes.get_title("left") for axes in figure.axes]
    assert titles == ["Share of the loss avoided", "Water saved by one more spare"]


def test_importance_allows_for_stages():
    result = simwds.rank(clogging(demand=None), replications=100)
    for measure, value in (("birnbaum", 0.9), ("criticality", 0.09 / 0.19)):
        row = result.row(measure, "filter")
        assert row["value"] == pytest.approx(value, abs=4 * row["stderr"] if row["stderr"] > 0 else 1e-9)


def test_importance_allows_for_the_standby_keys():
    # With one member always failed the other always runs, and so is never idle, called on or inspected.
    spare = unit(life=40, idle_wear=0.5, fails_to_start=0.3, inspection=100)
    pair = simwds.Scenario(components={"A": unit(), "B": spare}, structure={"standby": ["A", "B"]})
    result = simwds.rank(pair, replications=100)
    assert is_near(result.row("birnbaum", "A"), 0.2)
    assert is_near(result.row("birnbaum", "B"), 0.1)
    assert result.value_of("criticality", "B") == 1


def test_importance_allows_for_the_time_that_a_failure_stays_hidden():
    # Repaired as soon as it is found, it starts each interval working.
    hidden = {"life": exponential(10_000), "repair": 0, "inspection": 1000}
    pair = simwds.Scenario(components={"A": unit(), "B": hidden}, structure={"parallel": ["A", "B"]})
    assert is_near(simwds.rank(pair, replications=50).row("birnbaum", "A"), 1 - 10 * (1 - math.exp(-0.1)))


def test_under_doubt_a_spare_is_added_in_every_draw():
    plant = one_pump(
        parameters={"lead": {"law": "uniform", "low": 20, "high": 80}},
        lead_time=exponential("$lead"),
        demand=8,
        simulation=SIMULATION | {"draws": 50},
    )
    saved = [erlang_loss(0, lead / 1000) - erlang_loss(1, lead / 1000) for lead in range(200, 801)]
    result = simwds.rank(plant)
    row = result.row("unserved_share_saved", "motor")
    assert is_near(row, sum(saved) / len(saved))
    assert (row["plausible_low"], row["plausible_high"]) == pytest.approx((saved[15], saved[-16]), rel=0.1)
    assert row["chance_lower"] == 1
    row = result.row("loss_avoided", "pump")
    ends = erlang_loss(0, 0.215), erlang_loss(0, 0.785)
    assert (row["plausible_low"], row["plausible_high"]) == pytest.approx(ends, rel=0.1)


def test_under_doubt_a_share_with_no_range_is_explained():
    plant = one_pump(
        parameters={"lead": {"law": "uniform", "low": 20, "high": 80}},
        lead_time=exponential("$lead"),
        demand=8,
        simulation={"horizon": 20, "replications": 64, "draws": 16},
    )
    result = simwds.rank(plant, engine="simpy")
    assert math.isnan(result.row("loss_share", "pump")["plausible_low"])
    assert any("too few events for a plausible range of the share of pump" in note for note in result.notes)
    assert not any("chance_first" in note for note in result.notes)


def test_a_stopped_ranking_goes_on_from_its_checkpoint(tmp_path):
    def interrupt(done, of):
        if done > 0.7 * of:
            raise KeyboardInterrupt

    plant, checkpoint = one_pump(demand=8, storage=20), tmp_path / "saved"
    stopped = simwds.rank(plant, checkpoint=checkpoint, progress=interrupt)
    assert stopped.attrs["partial"]
    assert "loss_avoided" in set(stopped["measure"])
    assert list(simwds.rank(plant, checkpoint=checkpoint)["value"]) == list(simwds.rank(plant)["value"])

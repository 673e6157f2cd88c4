"""Stress, comparisons, sweeps and sensitivity of plants."""

import json
import math

import pandas as pd
import pytest

import simwds
from simwds.model.written import to_python
from simwds.report import sweeps
from simwds.studies.stress.places import chosen, places_of
from simwds.studies.stress.swaps import Swap
from tests.studies.plants import SIMULATION, clogging, erlang_loss, exponential, is_near, one_pump, unit


def paths(scenario, what):
    return [place.path for place in chosen(places_of(scenario), what)]


def test_stages_are_among_the_lives_and_lead_times_are_a_class():
    stages = [f"components.filter.stages[{number}].lasts" for number in range(2)]
    assert paths(clogging(), "life") == ["components.pump.life", *stages]
    assert paths(clogging(), "components.filter.life") == stages
    assert paths(clogging(), "types.bed.stages[1]") == ["types.bed.stages[1].lasts"]
    assert paths(one_pump(), "lead_time") == paths(one_pump(), "spares.*") == ["spares.motor.lead_time"]


def test_a_swap_keeps_the_mean_and_the_capacity_of_each_stage():
    plant = clogging()
    swapped = Swap("life", "fixed", 0.0).applied_to(plant, chosen(places_of(plant), "life"))
    before, after = (each.components["filter"] for each in (plant, swapped))
    assert [law.mean for law in after.lasts] == [law.mean for law in before.lasts]
    assert after.capacities == before.capacities
    assert after.life.variance == 0


def test_stress_scales_one_stage_and_leads_with_the_water():
    result = simwds.stress(clogging(), what="components.filter.stages[1]", scale=3)
    assert is_near(result.row("unserved_share"), 0.9 * (0.85 - 95 / 120))
    assert result.attrs["leading"][0] == "unserved_share"
    assert "unserved_share" in " ".join(result.attrs["findings"])


def test_stress_swaps_lead_times():
    result = simwds.stress(one_pump(1, demand=8), what="lead_time", laws="fixed", scale=2)
    longer = result.row("unserved_share", scenario="lead_time × 2")
    assert is_near(longer, erlang_loss(1, 1.0) - erlang_loss(1))
    fixed = result.row("unserved_share", scenario="lead_time fixed")
    assert 0 < abs(fixed["value"]) < 4 * fixed["stderr"]


def test_findings_do_not_repeat_the_unavailability_as_time_down():
    never_down = {"a": unit(), "b": {"life": "100 years"}}
    scenario = simwds.Scenario(
        components=never_down, structure={"parallel": ["a", "b"]}, simulation=SIMULATION
    )
    said = " ".join(simwds.stress(scenario, scale=2, replications=50).attrs["findings"])
    assert "No run saw what it takes to judge unavailability" in said
    assert " down_time" not in said


def test_compare_leads_with_the_water_where_alternatives_differ_in_their_keys():
    bare = one_pump(components={"pump": unit()}, spares=None, demand=8)
    result = simwds.compare(
        {
            "bare": bare,
            "stored": bare.replace({"storage": 80}),
            "small": bare.replace({"components.pump.capacity": 4}),
            "spared": one_pump(demand=8),
            "no demand": bare.replace({"demand": None}),
        }
    )
    assert result.attrs["leading"][:2] == ["unserved_share", "unavailability"]
    shifts = {"stored": 0.1 * math.exp(-1) - 0.1, "small": 0.45, "spared": erlang_loss(0) - 0.1}
    for name, shift in shifts.items():
        assert is_near(result.row("unserved_share", scenario=name), shift)
    assert result.row("unavailability", scenario="no demand")["verdict"] == "no difference seen"
    assert any(note.startswith("no demand: left out") and "unserved_share" in note for note in result.notes)


def test_with_no_demand_a_comparison_of_capacities_shows_the_mean_capacity():
    result = simwds.compare(clogging(demand=None), vary={"components.pump.capacity": [10, 5]})
    assert "mean_capacity" in result.attrs["leading"]
    assert is_near(result.row("mean_capacity"), 0.9 * (4.5 - 8.5))


def test_a_sweep_of_the_stock_leads_with_the_water():
    result = simwds.simulate(one_pump(demand=8), vary={"spares.motor.stock": [0, 1, 2]})
    leading = sweeps.leading(result)
    assert next(iter(leading)) == "unserved_share"
    assert "down_time" not in leading
    for stock, row in enumerate(leading["unserved_share"].to_dict("records")):
        assert is_near(row, erlang_loss(stock))


def test_sensitivity_is_of_the_water():
    # Storage moves the water that is lacking. The capacity, far above the demand, hardly does.
    plant = one_pump(
        parameters={
            "stored": {"law": "uniform", "low": 0, "high": 800},
            "size": {"law": "uniform", "low": 1000, "high": 2000},
        },
        components={"pump": unit(repair=50, capacity="$size")},
        spares=None,
        demand=8,
        storage="$stored",
    )
    result = simwds.sensitivity(plant, replications=2000)
    assert result.attrs["leading"] == ["unserved_share"]
    assert result.value_of("doubt_share", "stored") > 0.9 > 0.1 > result.value_of("doubt_share", "size")


def test_a_law_cannot_give_a_stock():
    with pytest.raises(simwds.InputError, match=r"spares\.motor\.stock"):
        one_pump("$count", parameters={"count": {"law": "uniform", "low": 0, "high": 4}})


def test_samples_periods_and_quantiles_hold_a_plants_water(tmp_path):
    simulation = SIMULATION | {"period": 5000, "quantiles": [0.5]}
    plant = one_pump(1, exponential(50), demand=8, simulation=simulation)
    result = simwds.simulate(plant, samples=tmp_path / "samples.csv")
    volumes = pd.read_csv(tmp_path / "samples.csv")["unserved_volume"]
    assert volumes.mean() == pytest.approx(result.value_of("unserved_volume"))
    median = result.row("unserved_volume", quantile=0.5)
    assert median["low"] <= volumes.median() <= median["high"]
    by_period = [result.value_of("unserved_volume", at=end) for end in (6000, 11_000)]
    assert sum(by_period) == pytest.approx(volumes.mean())


OFF_AND_ON = {
    "spares.motor.stock": (0, 3),
    "structure.running": (1, 2),
    "storage": (0, 100),
    "demand": (8, 15),
    "components.A.capacity": (10, 4),
    "components.A.after_repair.age_factor": (0, 0.8),
    "components.B.idle_wear": (0, 1),
    "components.B.fails_to_start": (0, 0.5),
    "components.B.inspection": (10, 500),
}


@pytest.mark.slow
@pytest.mark.parametrize("key", OFF_AND_ON)
def test_a_key_in_doubt_acts_in_the_draws_though_it_is_off_at_the_central_values(key, tmp_path):
    """Two draws in three have the first value, so the answer is a mixture of two runs without doubt."""
    wearing = {"life": {"law": "weibull", "mean": 90, "shape": 3}, "after_repair": {"age_factor": 0}}
    components = {
        "A": unit(capacity=10) | wearing,
        "B": unit(capacity=10, idle_wear=0.5 if "inspection" in key else 0),
    }
    if "spares" in key:
        components["A"]["needs"] = "motor"
    plant = one_pump(components=components, structure={"standby": ["A", "B"]}, demand=8)
    plant = plant.replace({"demand": 15}) if "running" in key else plant
    usual, other = OFF_AND_ON[key]
    first, second = (
        simwds.simulate(plant.replace({key: each})).row("unserved_volume") for each in (usual, other)
    )
    assert abs(first["value"] - second["value"]) > 10 * math.hypot(first["stderr"], second["stderr"])

    (tmp_path / "draws.csv").write_text(f"x\n{usual}\n{usual}\n{other}\n")
    written = {"parameter_draws": str(tmp_path / "draws.csv"), key: "$x", "simulation.replications": 1500}
    (tmp_path / "plant.yaml").write_text(json.dumps(to_python(plant.written())))
    row = simwds.simulate(simwds.load(tmp_path / "plant.yaml", written)).row("unserved_volume")
    error = math.hypot(first["stderr"], second["stderr"])
    assert row["value"] == pytest.approx((2 * first["value"] + second["value"]) / 3, abs=4 * error)

"""The price of outages and the present cost, against sums by hand and closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import simwds
from simwds.model.errors import InputError
from simwds.report.answer import answer

ENGINES = ["simpy", pytest.param("numba", marks=pytest.mark.slow)]
HOURS = 8760  # in a year
PRICES = {"discount_rate": "8%", "per_customer_hour": 1.5, "per_volume": 8, "per_hour_down": 300}
EPANET = """\
[JUNCTIONS]
a 0 12
b 0 5
[RESERVOIRS]
works 50
[PIPES]
1 works a 500 250 120
2 a b 500 250 120
[OPTIONS]
Units LPS
[END]
"""


def worth(hour):
    return 1.08 ** (-hour / HOURS)


def worth_of_hours(start, end):
    return quad(worth, start, end)[0]


def run(keys, **how):
    return simwds.simulate(keys, **{"engine": "simpy", "replications": 2} | how)


def pump(**keys):
    """It is down for hours 5,000 to 9,000 and 14,000 to 18,000."""
    return {
        "components": {"A": {"life": 5000, "wait": 1000, "repair": 3000, "repair_cost": 700}},
        "structure": "A",
        "costs": {"discount_rate": "8%", "per_hour_down": 2},
        "simulation": {"horizon": "2 years", "period": "1 year"},
    } | keys


def town(folder, service="connectivity", **costs):
    """Pipe 2 is out for hours 8,750 to 8,780, and with it 450 customers and 18 m³ an hour."""
    (folder / "town.inp").write_text(EPANET)
    rules = [{"where": {"id": 1}, "breaks": "0/km/year"}, {"life": 8750, "repair": 30, "after_repair": "new"}]
    network = {"file": folder / "town.inp", "customers": {"a": 200, "b": 450}, "failures": rules}
    network |= {"service": service, "required_pressure": "20 m", "defaults": {"repair_cost": 900}}
    simulation = {"horizon": "2 years", "period": "1 year"}
    return {"network": network, "costs": PRICES | costs, "simulation": simulation}


def test_each_amount_is_discounted_as_it_falls_and_split_between_periods():
    result = run(pump())
    first = 700 * worth(6000) + 2 * worth_of_hours(5000, HOURS)
    second = 700 * worth(15_000) + 2 * (worth_of_hours(HOURS, 9000) + worth_of_hours(14_000, 2 * HOURS))
    assert result.value_of("cost") == 1400
    assert result.value_of("outage_cost") == pytest.approx(2 * (4000 + 3520))
    assert result.value_of("present_cost") == pytest.approx(first + second)
    assert [result.value_of("present_cost", at=at) for at in (HOURS, 2 * HOURS)] == pytest.approx(
        [first, second]
    )


def test_a_warmup_is_left_out_and_the_rest_discounted_to_time_0():
    result = run(pump(simulation={"horizon": 10_000, "warmup": 7000}))
    assert result.value_of("present_cost") == pytest.approx(2 * worth_of_hours(7000, 9000))
    assert "present_cost leaves out the warm-up, but is discounted to time 0." in result.notes


def test_an_overhaul_is_discounted_and_with_no_price_there_is_no_outage_cost():
    components = {"A": {"life": 9000, "overhaul": {"at_age": 8000, "takes": 5, "cost": 50}}}
    result = run(pump(components=components, costs={"discount_rate": "8%"}))
    assert result.value_of("present_cost") == pytest.approx(50 * (worth(8000) + worth(16_005)))
    assert "outage_cost" not in set(result["measure"])


def test_a_plant_prices_its_own_volumes_whatever_the_time_unit():
    """Storage covers the first two of the ten days for which the pump is out."""
    components = {"A": {"life": 100, "repair": 10, "capacity": 50}}
    costs = {"discount_rate": "8%", "per_volume": 3, "per_hour_down": 2}
    keys = pump(components=components, costs=costs, time_unit="day", simulation={"horizon": 150})
    result = run(keys | {"demand": 40, "storage": 80})
    assert result.value_of("outage_cost") == pytest.approx(8 * (40 * 3 + 24 * 2))
    assert result.value_of("present_cost") == pytest.approx((5 + 2) * worth_of_hours(102 * 24, 110 * 24))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("service", ["connectivity", "pressure", "extended"])
def test_a_network_has_three_prices_under_each_service(tmp_path, service, engine):
    result = run(
        town(tmp_path, service) | {"simulation": {"horizon": 10_000, "period": HOURS}}, engine=engine
    )
    an_hour = 450 * 1.5 + 18 * 8 + 300
    repair = 900 * worth(8750)
    assert result.value_of("outage_cost") == pytest.approx(30 * an_hour, rel=1e-5)
    assert result.value_of("outage_cost", at=HOURS) == pytest.approx(10 * an_hour, rel=1e-5)
    for end, at in ((8780, {}), (HOURS, {"at": HOURS})):
        expected = repair + an_hour * worth_of_hours(8750, end)
        assert result.value_of("present_cost", **at) == pytest.approx(expected, rel=1e-5)


def at_random(**keys):
    laws = {"life": {"law": "exponential", "mean": 4000}, "repair": {"law": "exponential", "mean": 500}}
    return pump(components={"A": laws | {"repair_cost": 700}}, simulation={"horizon": "5 years"}) | keys


def exact_present_cost(rate=0.08, price=2.0):
    def per_hour(hour):
        down = (1 - math.exp(-hour * (1 / 4000 + 1 / 500))) / 9
        return (price * down + 700 * (1 - down) / 4000) * (1 + rate) ** (-hour / HOURS)

    return quad(per_hour, 0, 5 * HOURS, points=[2000])[0]


@pytest.mark.slow
def test_the_interval_of_the_present_cost_covers_the_closed_form():
    scenario, exact, runs = simwds.Scenario(**at_random()), exact_present_cost(), 150
    rows = [
        simwds.simulate(scenario, replications=100, seed=seed).row("present_cost") for seed in range(runs)
    ]
    covered = np.mean([row["low"] <= exact <= row["high"] for row in rows])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    values = [row["value"] for row in rows]
    assert abs(np.mean(values) - exact) < 4 * np.std(values) / math.sqrt(runs)
    assert np.mean([row["stderr"] for row in rows]) == pytest.approx(
        np.std(values), rel=4 / math.sqrt(2 * runs)
    )


@pytest.mark.slow
def test_the_price_and_the_rate_may_be_in_doubt():
    parameters = {
        "price": {"law": "uniform", "low": 0, "high": 6},
        "rate": {"law": "uniform", "low": 0, "high": 0.5},
    }
    keys = at_random(parameters=parameters, costs={"discount_rate": "$rate", "per_hour_down": "$price"})
    row = simwds.simulate(keys, replications=20_480).row("present_cost")
    exact = quad(lambda rate: exact_present_cost(rate, price=3.0), 0, 0.5)[0] / 0.5
    assert abs(row["value"] - exact) < 4 * row["stderr"]
    assert row["plausible_high"] > 3 * row["plausible_low"]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"network.customers": None}, "per_customer_hour"),
        ({"network.demand": {"a": 1, "b": 2}}, "per_volume"),
        ({"costs.per_hour_down": -1}, "per_hour_down"),
        ({"costs.discount_rate": 4}, "discount_rate"),
    ],
)
def test_a_network_refuses_a_price_by_name(tmp_path, changes, key):
    with pytest.raises(InputError, match=f"costs.{key}"):
        simwds.load(town(tmp_path), changes)


@pytest.mark.parametrize("key", ["per_customer_hour", "per_volume"])
def test_a_plain_structure_has_no_customers_and_no_water(key):
    with pytest.raises(InputError, match=f"costs.{key}"):
        simwds.load(pump(costs={key: 1}))


def test_pipes_with_no_ends_have_no_outage_to_price():
    network = {"pipes": {"a": {"length": "1 km"}}, "failures": [{"breaks": "1/km/year"}]}
    with pytest.raises(InputError, match=r"costs\.per_hour_down"):
        simwds.load({"network": network, "costs": {"per_hour_down": 1}, "simulation": {"horizon": 9}})


def test_other_methods_say_what_they_leave_out():
    with pytest.raises(InputError, match="outages have prices"):
        run(at_random(simulation={"horizon": 100, "method": "rare"}))
    assert any("present_cost" in note for note in simwds.solve(at_random()).notes)
    lifetimes = run(at_random(simulation={}))
    assert "present_cost" not in set(lifetimes["measure"])
    assert any("`costs` change nothing" in note for note in lifetimes.notes)


def test_the_answer_is_in_the_currency():
    said = answer(run(pump(costs={"currency": "EUR", "per_hour_down": 2})))
    assert "Outages cost 15,040 EUR in 2 years." in said
    assert "Discounted to time 0, all costs together come to 16,440 EUR." in said

"""A pipe's or valve's minutes, customers and money are held against hand formulas and paired runs."""

import pytest

import simwds
from tests.studies.plants import one_pump

RULE = {"breaks": "1/km/year", "repair": {"law": "exponential", "mean": "10 h"}, "repair_cost": 500}
TWO_YEARS = {"horizon": "2 years", "replications": 4000}
INP = """[RESERVOIRS]\ns 50\n[TANKS]\nt 20 2 0 3 8 0\n[JUNCTIONS]\na 0 1\nb 0 1\nc 0 4\n[PIPES]
sa s a 1000 200 100\nab a b 1000 200 100\nbc b c 1000 200 100\nct c t 1000 200 100\n[OPTIONS]\nUnits LPS\n"""


def pipes(*names):
    return {name: {"from": name[0], "to": name[1], "length": "1 km"} for name in names}


def fork(network=(), **keys):
    """From a junction j, one pipe feeds a factory with most of the demand, and one feeds the homes."""
    own = {
        "pipes": pipes("sj", "jf", "jh"),
        "sources": ["s"],
        "demand": {"f": 9, "h": 1},
        "customers": "customers.csv",
        "failures": [RULE],
    }
    costs = {"currency": "EUR", "per_customer_hour": 2}
    return simwds.load({"network": own | dict(network), "costs": costs, "simulation": TWO_YEARS} | keys)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "customers.csv").write_text("node,customers\nf,10\nh,990\n")
    (tmp_path / "abc.csv").write_text("node,customers\na,100\nb,800\nc,100\n")
    (tmp_path / "town.inp").write_text(INP)


def is_near(row, value):
    return abs(row["value"] - value) < 4 * row["stderr"] < 0.2 * value


def test_minutes_follow_the_customers_and_not_the_water():
    result = simwds.rank(fork())
    assert result.value_of("loss_avoided", "jf") > 5 * result.value_of("loss_avoided", "jh")
    for pipe, customers in {"sj": 1000, "jf": 10, "jh": 990}.items():
        assert is_near(result.row("minutes_avoided", pipe), 600 * customers / 1000)
        assert result.value_of("customers_spared", pipe) == pytest.approx(customers)
        assert is_near(result.row("failures_avoided", pipe), 2)
        assert is_near(result.row("repair_cost_avoided", pipe), 2 * 500)
        assert is_near(result.row("outage_cost_avoided", pipe), 2 * 10 * customers * 2)
    assert "volume_avoided" not in set(result["measure"])  # The demands are weights.


def test_breaks_in_a_state_of_high_demand_cost_no_more_minutes():
    states = {
        "usual": {"next": {"summer": {"after": "60 days"}}},
        "summer": {"demand": 4, "next": {"usual": {"after": "60 days"}}},
    }
    summer_breaks = {"failures": [RULE | {"wear": {"usual": 0, "summer": 2}}]}
    result = simwds.rank(fork(summer_breaks, operation={"states": states}))
    assert is_near(result.row("minutes_avoided", "jh"), 594)


def test_a_stuck_valve_costs_the_customers_beyond_it():
    valves = [{"link": "sj", "node": "s"}, {"link": "jf", "node": "j"}, {"link": "jh", "node": "j"}]
    result = simwds.rank(fork({"valves": valves, "stuck_valves": 0.5}))
    assert is_near(result.row("stuck_minutes_avoided", "jf at j"), 0.5 * 594)
    assert is_near(result.row("stuck_outage_cost_avoided", "jf at j"), 0.5 * 2 * 10 * 990 * 2)
    assert is_near(result.row("minutes_avoided", "jf"), 6 + 0.5 * 594)
    assert result.value_of("customers_spared", "jf") == pytest.approx(10 + 0.5 * 990)
    # It sticks as often in a shutdown of the main, which has put everyone out already.
    assert result.value_of("stuck_customers_spared", "jf at j") == pytest.approx(990 / 2, rel=0.05)


def test_one_more_valve_saves_the_minutes_of_those_it_spares():
    result = simwds.rank(fork({"valves": [{"link": "sj", "node": "s"}]}))
    assert is_near(result.row("valve_minutes_avoided", "jh at j"), 6)
    assert result.value_of("valve_customers_spared", "jh at j") == pytest.approx(10 / 3, rel=0.05)


def test_a_pipe_that_loses_water_only_with_another_is_given_no_minutes():
    result = simwds.rank(fork({"pipes": pipes("sf", "fh", "hs"), "failures": [RULE | {"repair": "20 days"}]}))
    assert result.value_of("loss_avoided", "sf") > 0
    assert not {"minutes_avoided", "outage_cost_avoided"} & set(result["measure"])
    assert any("There are no minutes for" in note for note in result.notes)


def test_prices_in_doubt_give_no_cost():
    price = {"price": {"law": "lognormal", "median": 2, "sigma": 1}}
    result = simwds.rank(fork(parameters=price, costs={"per_customer_hour": "$price"}), replications=256)
    assert "minutes_avoided" in set(result["measure"])
    assert "outage_cost_avoided" not in set(result["measure"])


@pytest.mark.parametrize(
    "service", ["connectivity", *(pytest.param(s, marks=pytest.mark.slow) for s in ("pressure", "extended"))]
)
def test_with_a_tank_the_figures_are_what_goes_if_the_pipe_never_fails(service):
    def town(*rules):
        network = {"file": "town.inp", "customers": "abc.csv", "failures": [*rules, RULE], "service": service}
        network |= {} if service == "connectivity" else {"required_pressure": "10 m"}
        simulation = {"horizon": "10 years", "replications": 120 if service == "extended" else 1000}
        costs = {"per_customer_hour": 2, "per_volume": 30}
        return simwds.load({"network": network, "costs": costs, "simulation": simulation})

    result, sound = simwds.rank(town()), town({"where": {"id": "ab"}, "breaks": "0/km/year"})
    saved = simwds.compare({"before": town(), "after": sound})
    for own, measure in {
        "minutes_avoided": "minutes_lost",
        "volume_avoided": "unserved_volume",
        "outage_cost_avoided": "outage_cost",
        "repair_cost_avoided": "cost",
    }.items():
        row = result.row(own, "ab")
        assert abs(row["value"] + saved.value_of(measure)) < 2 * row["stderr"] < 0.2 * row["value"]


def test_a_plant_s_component_is_given_its_water():
    result = simwds.rank(one_pump(demand=8), replications=50)
    [row] = result[result["measure"] == "volume_avoided"].to_dict("records")
    assert row["value"] == pytest.approx(result.value_of("unserved_volume"))


def test_a_structure_s_component_is_given_its_time_down():
    unit = {"life": {"law": "exponential", "mean": 90}, "repair": 10}
    structure = {"series": ["A", {"parallel": ["B", "C"]}]}
    result = simwds.rank(simwds.Scenario(components=dict.fromkeys("ABC", unit), structure=structure))
    assert result.value_of("unavailability_avoided", "A") == pytest.approx(0.109 - 0.01)
    assert result.value_of("unavailability_avoided", "B") == pytest.approx(0.109 - 0.1)

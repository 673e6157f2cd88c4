"""Required pressures that differ by node."""

from pathlib import Path

import pytest
from scipy.optimize import brentq

import simwds
from simwds.hydraulics.pressure import PressureService
from simwds.model.errors import InputError
from simwds.studies.check import check

pytest.importorskip("epanet")

# Each consumer wants 10 L/s through its own pipe, from a head of 30 m.
TWO_PIPES = """\
[JUNCTIONS]
A 0 {flow}
B 0 {flow}
[RESERVOIRS]
R {head}
[PIPES]
1 R A {length} {diameter} 100
2 R B {length} {diameter} 100
[OPTIONS]
Units {units}
"""
METRIC = TWO_PIPES.format(flow=10, head=30, length=1000, diameter=100, units="LPS")
US = TWO_PIPES.format(flow=158.503, head=98.4252, length=3280.84, diameter=3.93701, units="GPM")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def loaded(nodes, text=METRIC, service="pressure"):
        Path("two.inp").write_text(text)
        if isinstance(nodes, str):
            Path("pressures.csv").write_text(nodes)
            nodes = "pressures.csv"
        network = {
            "file": "two.inp",
            "service": service,
            "required_pressure": {"default": "20 m", "nodes": nodes},
            "failures": [{"breaks": "1/km/year", "repair": "8 h"}],
        }
        return simwds.load({"network": network, "simulation": {"horizon": "1 year"}})

    return loaded


def share(required):
    """30 m = Hazen-Williams loss + the required pressure × share²."""

    def spare_head(share):
        return 30 - 10.667 * 1000 * (0.01 * share / 100) ** 1.852 / 0.1**4.871 - required * share**2

    return brentq(spare_head, 0, 1)


@pytest.mark.parametrize("text", [METRIC, US], ids=["metric", "US"])
@pytest.mark.parametrize("metres", [8, 35])
def test_each_node_gets_the_share_that_its_own_pressure_gives(load, text, metres):
    [shares] = PressureService.of(load({"B": f"{metres} m"}, text)).baseline
    assert shares == pytest.approx([share(20), share(metres)], rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        "node,required pressure\nB,35 m\n",
        "Junction,Pressure (m)\nB,35\n",
        "node,required_pressure_ft\nB,114.83\n",
        "node,pressure (m)\nB,3.4323 bar\n",
    ],
)
def test_a_table_gives_its_units_in_the_cells_or_the_heading(load, table):
    [shares] = PressureService.of(load(table)).baseline
    assert shares == pytest.approx([share(20), share(35)], rel=1e-3)


@pytest.mark.parametrize("service", ["connectivity", "pressure", "extended"])
@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ({"C": "35 m"}, "'C'"),
        ({"B": 35}, "no unit"),
        ({"B": "-1 m"}, "required_pressure"),
        ("node,pressure (m)\nC,35\n", "'C'"),
        ("node,pressure\nB,35\n", "no unit"),
        ("node,pressure (m)\nA,30\nB,\n", "no pressure above 0"),
        ("node,pressure (m)\nB,30\nB,35\n", "'B'"),
        ("node,height (m)\nB,35\n", "pressure"),
    ],
)
def test_bad_pressures_are_refused_on_loading(load, service, nodes, cause):
    with pytest.raises(InputError) as raised:
        load(nodes, service=service)
    assert cause in str(raised.value) and raised.value.remedy


@pytest.mark.parametrize("service", ["pressure", "extended"])
def test_check_gives_the_service_and_the_nodes_that_differ(load, service):
    said = dict(check(load({"B": "35 m"}, service=service)).attrs["understood"])["service"]
    assert said.splitlines()[:2] == [f"{service}, in full from 20 m", "except at B (35 m)"]


def test_check_says_what_becomes_of_tanks_and_timers_through_the_day(load):
    tank = "[TANKS]\nT 20 3 1 5 10\n[PIPES]\n3 A T 100 100 100\n"
    timer = "[CONTROLS]\nLINK 3 OPEN AT TIME 2\n[TIMES]\nDuration 24\n"
    result = check(load({}, METRIC + tank + timer, "extended"))
    lines, notes = dict(result.attrs["understood"]), " ".join(result.notes)
    assert lines["tank T"].startswith("holds 157.08 m³ at time 0") and "never empty" not in lines
    assert "timers repeat every 24 h" in notes and "refill at once" not in notes

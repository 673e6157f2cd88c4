import json
import re
from pathlib import Path

import numpy as np
import pytest

import simwds
from simwds.cli.examples import FOLDER

SMALL = """\
[JUNCTIONS]
a 0 {demand}
b 0 {demand}
c 0 0
[RESERVOIRS]
r 50
[PIPES]
1 r a 500 6 100
2 a b 500 24 100
[VALVES]
{valves}
[END]
"""


def network(name="small.inp", demand=1, valves="v b c 6 PRV 30"):
    Path(name).write_text(SMALL.format(demand=demand, valves=valves))
    return name


def test_the_scenario_runs_as_it_is_written(simwds_cli):
    Path("models").mkdir()
    Path("models/town.inp").write_bytes((FOLDER / "town.inp").read_bytes())
    status, out, _ = simwds_cli("init", "models/town.inp")
    assert status == 0 and "ASSUMED" in out
    lines = Path("models/town.yaml").read_text().splitlines()
    guesses = [line for line in lines if line.split(":")[0].strip() in ("breaks", "life", "wait", "repair")]
    assert len(guesses) == 8 and all("$" in line or "ASSUMED" in line for line in guesses)
    status, out, _ = simwds_cli("run", "models/town.yaml", "--replications", 20, "--json")
    assert status == 0
    assert "unserved_share" in {row["measure"] for row in json.loads(out)["rows"]}


def test_each_guess_is_in_doubt_by_the_factor_that_it_states(simwds_cli):
    Path("town.inp").write_bytes((FOLDER / "town.inp").read_bytes())
    simwds_cli("init", "town.inp")
    stated = re.findall(r"  (\w+): .* ASSUMED, within a factor of (\d)", Path("town.yaml").read_text())
    scenario = simwds.load("town.yaml")
    assert [name for name, _ in stated] == list(scenario.parameters) and len(stated) == 7
    for name, factor in stated:
        low, median, high = scenario.doubt.laws[name].quantiles(np.array([0.025, 0.5, 0.975]))
        assert [median / low, high / median] == pytest.approx([int(factor)] * 2, rel=0.002)


def test_every_rule_matches_a_link(simwds_cli):
    simwds_cli("init", network())
    layout = simwds.load("small.yaml").layout
    assert list(layout.components.rule) == [0, 1] and len(layout.network.failures) == 2
    assert layout.network.valves is None


def test_many_tcvs_are_taken_for_isolation_valves(simwds_cli):
    simwds_cli("init", network(valves="v b c 6 TCV 0\nw a c 6 TCV 0"))
    assert simwds.load("small.yaml").network.valves.links == ("TCV",)


def test_without_demands_pipes_count_by_length(simwds_cli):
    simwds_cli("init", network(demand=0))
    assert simwds.load("small.yaml").layout.consumers.names == ["1", "2"]


@pytest.mark.parametrize(
    "stem", ["null", "1e3", "a: b #c", "Łódź {2}", 'it\'s "x"', "two\nlines\u2028", "*a.b"]
)
def test_odd_names_stay_text(simwds_cli, stem):
    assert simwds_cli("init", network(f"{stem}.inp"))[0] == 0
    assert simwds.load(f"{stem}.yaml").name == stem


def test_a_name_that_no_scenario_could_give_is_refused(simwds_cli):
    status, _, err = simwds_cli("init", network("a\\b.inp"))
    assert status == 2 and "Rename" in err


def test_an_edited_scenario_is_never_overwritten(simwds_cli):
    assert [simwds_cli("init", network())[0] for _ in range(2)] == [0, 0]
    Path("small.yaml").write_text("mine")
    status, _, err = simwds_cli("init", "small.inp")
    assert (status, Path("small.yaml").read_text()) == (2, "mine") and "small.yaml" in err


@pytest.mark.parametrize("name", ["lost.inp", "broken.inp", "."])
def test_a_bad_file_leaves_nothing_behind(simwds_cli, name):
    network("broken.inp", valves="v b nowhere 6 PRV 30")
    assert simwds_cli("init", name)[0] == 2
    assert [path.name for path in Path().iterdir()] == ["broken.inp"]


TANK = "[TANKS]\nt 40 4 1 8 30 0\n[PIPES]\n3 a t 100 6 100\n"


def hydraulic_network(options, tank=TANK, demand=1):
    text = SMALL.format(demand=demand, valves="v b c 6 PRV 30")
    Path("small.inp").write_text(text.replace("[END]", f"{tank}[OPTIONS]\n{options}\n[END]"))
    return "small.inp"


@pytest.mark.parametrize(
    ("options", "tank", "flags", "service", "metres"),
    [
        ("Required Pressure 10", TANK, [], "extended", 7.031),
        ("Units LPS\nRequired Pressure 15", TANK, [], "extended", 15),
        ("Required Pressure 150\nUnits LPS\nPressure kPa", TANK, [], "extended", 15.3),
        ("Required Pressure 10", TANK, ["--required-pressure", "30ft"], "extended", 9.144),
        ("", "", ["--required-pressure", "5 m"], "pressure", 5),
        ("Units LPS\nDemand Model PDA\nRequired Pressure 0.1", TANK, [], "connectivity", None),
        ("", TANK, [], "connectivity", None),
    ],
)
def test_the_service_follows_from_the_tanks_and_the_required_pressure(
    simwds_cli, options, tank, flags, service, metres
):
    status, out, _ = simwds_cli("init", hydraulic_network(options, tank), *flags)
    written = simwds.load("small.yaml").network
    assert (status, written.service, written.required_pressure) == (
        0,
        service,
        metres and pytest.approx(metres, 1e-3),
    )
    assert ('"service: extended"' in " ".join(out.split())) == bool(tank)


@pytest.mark.slow
def test_a_scenario_through_the_day_runs_as_it_is_written(simwds_cli):
    simwds_cli("init", hydraulic_network("Required Pressure 10"))
    assert simwds.simulate("small.yaml", replications=20).value_of("unsolved_time") == 0


@pytest.mark.parametrize(
    ("typed", "demand", "cause"), [("20", 1, "no unit"), ("0 m", 1, "at least 0.1 m"), ("20 m", 0, "demands")]
)
def test_a_required_pressure_that_cannot_be_used_is_refused(simwds_cli, typed, demand, cause):
    status, _, err = simwds_cli("init", hydraulic_network("", demand=demand), "--required-pressure", typed)
    assert status == 2 and "--required-pressure" in err and cause in " ".join(err.split())
    assert not Path("small.yaml").exists()

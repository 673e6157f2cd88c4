"""Every command, on every bundled example, answers in one screen and in a reader's words."""

import re
import shlex

import pytest
from rich.cells import cell_len

from simwds.cli.examples import titles
from simwds.measures import MEASURES

pytestmark = pytest.mark.slow

# simpy needs no kernel for each kind of scenario. Few replications bring the most notes.
FEW = "--engine simpy --replications 3"
FIT = (
    "fit breaks register-breaks.csv --pipes register-pipes.csv --by material --from 2013 --to 2022 "
    "--started arrived --restored finished"
)
OF_EVERY_EXAMPLE = ["check {}", f"run {{}} {FEW}", "solve {}", "replay {} --replication 0 --engine simpy"]
# The register has no formula to validate against.
VALIDATED = [name for name in titles() if name != "register"]
YEARLY = "--set simulation.horizon=20years --set simulation.period=1year"
OTHERS = [
    ("pumps", f"run pumps.yaml {FEW} {YEARLY}"),
    ("town", f"run town.yaml {FEW} {YEARLY} --set network.service=connectivity"),
    ("pumps", "run pumps.yaml --set simulation.method=steady --precision 20% --engine simpy"),
    ("pumps", "run pumps.yaml --set simulation.method=rare --replications 64"),
    ("town", "shutdown town.yaml --link rising-main --at 6h --for 16h"),
    ("town", "shutdown town.yaml --link P34"),
    ("town", "shutdown town.yaml --all"),
    ("dawidowicz", "shutdown dawidowicz.yaml --all"),
    ("borough", "shutdown borough.yaml --all"),
    ("register", f"{FIT} --ageing --history --test-from 2020"),
    ("borough", "fit breaks borough-breaks.csv --pipes borough-mains.geojson --by material --history"),
    ("ring", "example"),
    ("pumps", f"compare pumps.yaml --vary crews=1,2,3 {FEW}"),
    ("town", f"compare town.yaml --vary crews=1,2 {FEW} --set network.service=connectivity"),
    ("pumps", "rank pumps.yaml --replications 3"),
    ("waterworks", f"rank waterworks.yaml {FEW}"),
    ("town", f"rank town.yaml {FEW} --budget 500000 --set network.service=connectivity"),
    ("kwietniewski", f"stress kwietniewski.yaml {FEW}"),
    ("kolowrocki", "solve kolowrocki.yaml --vary slow=1,3,10,30,100,300 --vary cv=0.5,1,2"),
    ("borough", f"renew borough.yaml --budget 100000 --budget 200000 {FEW}"),
]
CASES = [
    *((name, command.format(f"{name}.yaml")) for command in OF_EVERY_EXAMPLE for name in titles()),
    *((name, f"validate {name}.yaml {FEW}") for name in VALIDATED),
    *OTHERS,
]


def assert_one_screen(out):
    lines = out.splitlines()
    assert 0 < len(lines) <= 40
    assert max(map(cell_len, lines)) <= 100
    assert not re.search(r"`|\bwindow\b|replication in|\bnan\b|could change a decision", " ".join(lines))
    assert not {word for word in re.findall(r"\w+", out) if "_" in word} & MEASURES.keys()


def answers(simwds_cli, command):
    status, out, errors = simwds_cli(*shlex.split(command), "--out", "result.json")
    assert status == 0, errors
    assert_one_screen(out)
    return out


@pytest.mark.parametrize(("name", "command"), CASES, ids=[command for _, command in CASES])
def test_a_command_fits_and_its_saved_result_reads_the_same(simwds_cli, name, command):
    assert_one_screen(simwds_cli("example", name)[1])
    assert answers(simwds_cli, command) == simwds_cli("report", "result.json")[1]


def test_answers_under_doubt_fit(simwds_cli):
    simwds_cli("example", "register")
    answers(simwds_cli, f"{FIT} --doubt --out fitted.yaml")
    in_doubt = (
        "register.yaml --set include=fitted.yaml --set simulation.draws=64 --set simulation.horizon=1year "
        "--replications 256"
    )
    assert "plausible range" in answers(simwds_cli, f"run {in_doubt}")
    answers(simwds_cli, f"sensitivity {in_doubt} --measure failures")


def test_a_first_scenario_is_announced_in_one_screen(simwds_cli, tmp_path):
    simwds_cli("example", "town")
    (tmp_path / "town.yaml").unlink()
    assert "town.yaml" in answers(simwds_cli, "init town.inp --required-pressure 20m")

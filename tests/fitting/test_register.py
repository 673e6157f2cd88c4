"""From the bundled records to a simulation, by the commands that the example itself gives."""

import json
import re
import runpy
from pathlib import Path

import pytest

from simwds.cli.examples import FOLDER

MAKER = runpy.run_path(str(Path(__file__).parents[2] / "validation" / "make_register.py"))


def test_the_register_is_what_its_script_writes(tmp_path):
    MAKER["write"](tmp_path)
    for name in ("register-pipes.csv", "register-breaks.csv"):
        assert (tmp_path / name).read_text() == (FOLDER / name).read_text()


def test_three_commands(simwds_cli):
    def rows(*words):
        status, out, err = simwds_cli(*words, "--json")
        assert status == 0, err
        return {
            (row["measure"], row["of"]): row for row in json.loads(out)["rows"] if not row.get("quantile")
        }

    assert simwds_cli("example", "register")[0] == 0
    fit, run = (line.split() for line in re.findall(r"# +simwds (.*)", Path("register.yaml").read_text()))
    fitted = rows(*fit)
    for name, material in MAKER["MATERIALS"].items():
        for measure, true in {"ageing_shape": material.shape, "mean_repair": material.repair}.items():
            row = fitted[measure, name]
            assert row["value"] == pytest.approx(true, abs=4 * row["stderr"])

    def breaks(*words):
        row = rows(*words, "--replications", 200)["failures", None]
        return row["value"], row["stderr"]

    (guessed, error), (simulated, other_error) = breaks("run", "register.yaml"), breaks(*run)
    assert simulated - guessed > 4 * (error + other_error)
    # The pipes age, so the next 10 years bring more breaks a year than the 15 of the log.
    assert simulated / 10 > fitted["breaks", None]["value"] / 15

"""The invented borough is what its script writes, and its tutorial says what the commands print."""

import re
import runpy

import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.studies.check import check
from tests.conftest import ROOT
from tests.test_docs import DOCS, blocks, commands

TUTORIAL = DOCS / "renewal-tutorial.md"
FIGURE = re.compile(r"\d+(?:[.,]\d+)*")


@pytest.fixture(scope="module")
def maker():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "validation")
        return runpy.run_path(str(ROOT / "validation" / "make_borough.py"))


def test_the_files_are_what_the_script_writes(maker):
    for name, text in maker["files"]().items():
        assert text == (FOLDER / name).read_text("utf-8"), name


def test_check_finds_the_faults_that_were_put_in(maker):
    result, borough = check(simwds.load(FOLDER / "borough.yaml")), maker["invented"]()
    faults = {"islands": 1, "near_misses": 1, "stray_valves": 2, "empty_features": 1, "cut_off_consumers": 3}
    assert {measure: result.value_of(measure) for measure in faults} == faults
    on_the_grid = sum(main.metres for main in borough.mains) / 1000
    assert result.value_of("length") == pytest.approx(on_the_grid / 0.9996, rel=1e-5)  # UTM's scale


@pytest.mark.slow
def test_the_tutorial_quotes_the_figures_that_are_printed(simwds_cli):
    """Each line's figures and ids must stand together and in that order in the output, which is wrapped."""
    assert [command[0] for command in commands(TUTORIAL)] == ["example", "fit", "check", "renew"]
    printed = "\n".join(simwds_cli(*command)[1] for command in commands(TUTORIAL))
    in_order = " ".join(["", *FIGURE.findall(printed), ""])
    quoted = [FIGURE.findall(line) for block in blocks(TUTORIAL, "text") for line in block.splitlines()]
    assert sum(map(len, quoted)) > 60
    for figures in filter(None, quoted):
        assert f" {' '.join(figures)} " in in_order, figures

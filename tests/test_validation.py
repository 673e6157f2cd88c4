"""The validation pages, built at a small size."""

import functools
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import simwds
from simwds.hydraulics.extended.replays import replays_of
from simwds.hydraulics.pressure import PressureService
from simwds.topology.supply import supply_graph

VALIDATION = Path(__file__).parents[1] / "validation"
PAPERS = VALIDATION / "papers"
NAMES = [module.name for module in pkgutil.iter_modules([str(PAPERS / "pages")])]
SIZE = 0.1


# The tests share the pages, so with `--dist loadgroup` one worker builds each page once.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("validation")]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validation")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(PAPERS)
        patch.setenv("SIMWDS_REFERENCE_YEARS", "net3=100")  # The other networks take minutes.
        page = import_module("page")

        @functools.cache
        def build(name):
            try:
                return page.build(name, folder, SIZE)
            except page.MissingData as reason:
                pytest.skip(str(reason))

        yield build


@pytest.mark.parametrize("name", NAMES)
def test_simulated_figures_agree_with_recomputed_ones(built, name):
    rows = [row for row in built(name).comparisons if row.simulated and row.recomputed is not None]
    assert rows
    for row in rows:
        if row.simulated.value:
            assert abs(row.simulated.value - row.recomputed) <= 4.5 * row.simulated.stderr, row.what
        else:
            assert row.recomputed < 1e-3, row.what


@pytest.mark.parametrize("name", NAMES)
def test_a_page_is_whole_and_published(built, name):
    page = built(name)
    text = page.path.read_text(encoding="utf-8")
    assert not re.search(r"\b(nan|inf|None)\b", text)
    for link in re.findall(r"!\[.*?]\((.*?)\)", text):
        assert 2_000 < (page.folder / link).stat().st_size < 60_000
    for link in re.findall(r"]\((.*?)\)", text):
        assert (VALIDATION / link).is_file()
    assert f"({name}.md)" in (VALIDATION / "README.md").read_text(encoding="utf-8")


def test_published(built):
    findings = built("published").findings
    assert findings["alike"] == findings["solved"] == 15
    assert len(findings["errors"]) >= 8


def test_coverage(built):
    """Each share rests on a tenth of the page's seeds, so they are pooled over the four systems."""
    coverage = built("coverage").findings["coverage"]
    shares = [share for (_, *case), share in coverage.items() if case == ["2%", "limit_unavailability"]]
    assert len(shares) == 4
    assert sum(shares) / 4 > 0.95 - 4 * (0.95 * 0.05 / (4 * 400 * SIZE)) ** 0.5


def test_kolowrocki(built):
    found = built("kolowrocki").findings
    assert found["error of the printed mean"] == pytest.approx(5.5845 / 3.776293 - 1, abs=1e-6)
    assert found["mean from the printed π"] == pytest.approx(5.5845, abs=1e-3)
    errors = list(found["mixture error by scale"].values())
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 0.3 and 0 < errors[-1] < 0.005
    assert max(map(abs, found["shift by shape"].values())) < 0.1
    assert all(gaps[0] > 2 * gaps[-1] for gaps in found["gap from normal"].values())


def test_kwietniewski(built):
    found = built("kwietniewski").findings
    assert found["cv"] == pytest.approx({"up": 1.38, "down": 1.15}, abs=0.005)
    assert found["chance of the longest"]["exponential"] == pytest.approx(4.4e-5, abs=5e-7)
    for share in found["a year by law"]["share of time down"]:
        assert abs(share.value - 38.7 / (46.9 + 38.7)) <= 4.5 * share.stderr
    exponential, *heavier = found["a year by law"]["those that last a week"]
    assert all(each.value - exponential.value > 4.5 * (each.stderr + exponential.stderr) for each in heavier)


def test_guzynin(built):
    found = built("guzynin").findings
    assert found["paths agree"] and found["polynomial agrees"]
    assert found["from the table"] == pytest.approx(0.98499489, abs=1e-8)
    assert found["crossovers"] == pytest.approx([0.78245, 0.66628, 0.82246], abs=5e-6)
    assert found["missing cuts"] == ["{1,7,10}", "{1,7,8}", "{2,3,9}", "{2,4,9}"]


def test_dawidowicz(built):
    found = built("dawidowicz").findings
    assert found["review"]["simwds"] == pytest.approx(found["review"]["eq. 4"], abs=1e-12)
    review, simulated, left_out = found["with hydraulics"]
    assert -4.5 * simulated.stderr <= simulated.value - review <= left_out + 4.5 * simulated.stderr
    assert review < found["review"]["simwds"] - 1e-3
    assert max(found["slopes"]) < 0
    assert found["eq. 7 less the least possible"] < 0


def test_kitchener(built):
    found = built("kitchener").findings
    assert found["fitted breaks"] == 1597
    assert len(found["real"]) == 5
    (steady_low, steady_high), (low, high) = (
        found["bands"][name][0] for name in ("steady", "constant rates")
    )
    assert low < steady_low < steady_high < high
    least, most = found["plausible totals"]["constant rates"]
    assert least < found["total with known rates"] < most
    rankings = (found["caught"][name] for name in ("group and own breaks", "group alone", "oldest first"))
    assert all(own > group > oldest for own, group, oldest in zip(*rankings, strict=True))


def test_extended(built):
    found = built("extended").findings
    for measure in ("unserved_volume", "minutes_lost"):
        errors = found["net3", measure]
        assert abs(errors["extended"].value) < 0.05
        assert errors["pressure"].value < -0.5 and errors["connectivity"].value < -0.5
    assert found["net3", "pipes found"]["extended"] >= 8


def test_the_bundled_networks_are_what_their_scripts_write(built, tmp_path):
    subprocess.run([sys.executable, VALIDATION / "make_town.py", tmp_path], check=True, timeout=60)
    import_module("pages.dawidowicz.villages").BUNDLED.write(tmp_path, "dawidowicz")
    written = list(tmp_path.iterdir())
    assert len(written) == 7
    for path in written:
        assert path.read_text() == (VALIDATION.parent / "scenarios" / path.name).read_text(), path.name


def test_the_town_has_full_pressure_at_its_peak():
    town = simwds.load(VALIDATION.parent / "scenarios" / "town.yaml")
    assert replays_of(town).notes == []  # Its days repeat, and nobody is ever out, in any state.
    assert (PressureService(supply_graph(town.layout), [1.6]).baseline == 1).all()


def test_an_unknown_page_is_refused():
    done = subprocess.run([sys.executable, PAPERS, "nobody"], capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert "kolowrocki" in done.stderr

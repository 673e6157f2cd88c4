"""The five functions that simulate stop, save, go on and report alike."""

import json
from functools import partial

import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.engine.kernel.engine import Kernel
from simwds.studies.running import stopping
from simwds.studies.validate import long_run

PUMP = {"life": {"law": "weibull", "shape": 2, "scale": 30}, "repair": {"law": "gamma", "mean": 3, "cv": 0.5}}
PAIR = {
    "components": {"A": PUMP, "B": PUMP},
    "structure": {"parallel": ["A", "B"]},
    "crews": 1,
    "simulation": {"horizon": 1000, "replications": 400, "quantiles": [0.5], "times": [100]},
}
FREE_PAIR = {key: value for key, value in PAIR.items() if key != "crews"}  # It has limits to validate.
TOWN = {
    "include": str(FOLDER / "town.yaml"),
    "network": {"service": "connectivity", "stuck_valves": 0},
    "simulation": {"horizon": "121 months", "replications": 2000},
}
STUDIES = {
    "run": partial(simwds.simulate, PAIR),
    "validate": partial(simwds.validate, FREE_PAIR),
    "stress": partial(simwds.stress, PAIR, what="repair", scale=[0.5, 2]),
    "compare": partial(simwds.compare, PAIR, vary={"crews": [1, 2]}),
    "rank": partial(simwds.rank, PAIR),
    "renewal": partial(simwds.rank, TOWN, budget=5e5, replications=12),
}
SLOW = {"rank", "renewal", "validate"}
EACH = [pytest.param(name, marks=[pytest.mark.slow] if name in SLOW else []) for name in STUDIES]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that a short run has many blocks, and each section several."""
    monkeypatch.setattr(Kernel, "events_per_block", 500)
    monkeypatch.setattr(long_run, "EVENTS", 10**5)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert {**one.attrs, "seconds": 0} == {**other.attrs, "seconds": 0}


def ctrl_c_at(count):
    def progress(done, _):
        if done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("name", EACH)
def test_a_study_that_is_stopped_twice_goes_on_to_the_unbroken_result(name, tmp_path):
    study, told, after = STUDIES[name], [], []
    whole = study(progress=lambda done, total: told.append((done, total)))
    counts = [done for done, _ in told]
    assert counts == sorted(set(counts)) and told[-1][0] == told[-1][1]
    for stop in (counts[3], counts[-5]):
        stopped = study(checkpoint=tmp_path / "c", progress=ctrl_c_at(stop))
        assert stopped.attrs["partial"] and any(note.startswith("Partial") for note in stopped.notes)
    assert_same(study(checkpoint=tmp_path / "c", progress=lambda done, _: after.append(done)), whole)
    # A run that is not paired repeats its last block, if that was short.
    assert after[-4:] == counts[-4:] and len(after) <= 5


@pytest.mark.parametrize("name", EACH)
def test_a_time_limit_stops_a_study_and_a_checkpoint_takes_it_on(name, tmp_path):
    stopped = STUDIES[name](time_limit=1e-6, checkpoint=tmp_path / "c")
    assert any("time limit" in note for note in stopped.notes)
    assert stopped.attrs["partial"] == (name != "run")
    assert_same(STUDIES[name](checkpoint=tmp_path / "c"), STUDIES[name]())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["validate", "stress", "compare"])
def test_a_precision_takes_the_replications_that_the_baseline_needs(name, tmp_path):
    alone = simwds.simulate(FREE_PAIR if name == "validate" else PAIR, precision="4%")
    count = alone.attrs["replications"]
    STUDIES[name](precision="4%", checkpoint=tmp_path / "c", progress=ctrl_c_at(count // 2))
    precise = STUDIES[name](precision="4%", checkpoint=tmp_path / "c")
    assert precise.attrs["replications"] == count != 400
    pd.testing.assert_frame_equal(precise, STUDIES[name](replications=count), check_exact=True)


@pytest.mark.slow
def test_a_ranking_takes_a_precision():
    network = simwds.rank(TOWN, precision="20%")
    assert network.attrs["replications"] == simwds.simulate(TOWN, precision="20%").attrs["replications"]
    loose, fine = (simwds.rank(PAIR, precision=each).attrs["replications"] for each in ("20%", "1%"))
    assert loose < fine


def test_a_precision_of_nothing_is_refused_before_every_run_repeats_it(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_IN_VAIN", 1000)
    never_down = {"components": {"A": {"life": 9}}, "structure": "A", "simulation": {"horizon": 5}}
    with pytest.raises(simwds.InputError, match="nothing to be precise about"):
        simwds.compare(never_down, vary={"components.A.life": [9, 10]}, precision="5%")


def test_a_paired_study_names_the_keys_that_it_passes_over():
    with_keys = PAIR | {"simulation": PAIR["simulation"] | {"precision": "1%", "time_limit": 1e-6}}
    result = simwds.compare(with_keys, vary="crews=1,2")
    pd.testing.assert_frame_equal(result, STUDIES["compare"](), check_exact=True)
    assert "scenario's precision and time_limit" in result.notes[0]


def test_a_checkpoint_gives_a_study_only_the_runs_that_are_its_own(tmp_path):
    STUDIES["compare"](checkpoint=tmp_path / "c")
    for other, blocks_are_saved in [({"vary": {"crews": [1, 3]}}, True), ({"replications": 60}, False)]:
        done = []
        result = STUDIES["compare"](**other, checkpoint=tmp_path / "c", progress=lambda n, _: done.append(n))  # noqa: B023
        assert_same(result, STUDIES["compare"](**other))
        assert (done[0] > 400) == blocks_are_saved
    with pytest.raises(simwds.InputError, match="another scenario"):
        STUDIES["stress"](checkpoint=tmp_path / "c", seed=1)


@pytest.mark.slow
def test_a_checkpoint_tells_apart_the_plans_of_two_budgets(tmp_path):
    STUDIES["renewal"](checkpoint=tmp_path / "c")
    assert_same(STUDIES["renewal"](budget=1e6, checkpoint=tmp_path / "c"), STUDIES["renewal"](budget=1e6))


@pytest.mark.slow
@pytest.mark.parametrize("service", ["connectivity", "pressure"])
def test_the_swaps_of_a_network_go_on_from_a_checkpoint(tmp_path, service):
    town = simwds.load(TOWN, {"network.service": service, "simulation.horizon": "13 months"})
    study = partial(simwds.stress, town, what="repair", scale=[0.5, 2], replications=4)
    assert study(checkpoint=tmp_path / "c", progress=ctrl_c_at(10)).attrs["partial"]
    assert_same(study(checkpoint=tmp_path / "c"), study())


def test_a_checkpoint_never_replaces_the_file_of_an_alternative(tmp_path):
    (path := tmp_path / "b.yaml").write_text(json.dumps(FREE_PAIR))
    with pytest.raises(simwds.InputError, match="is no checkpoint"):
        simwds.compare([PAIR, path], checkpoint=path)
    assert json.loads(path.read_text()) == FREE_PAIR


@pytest.mark.parametrize("words", [["stress", "--scale", "2"], ["compare", "--vary", "crews=1,2"], ["rank"]])
def test_the_command_line_stops_and_goes_on(simwds_cli, tmp_path, words):
    (tmp_path / "a.yaml").write_text(json.dumps(PAIR))
    words = [*words, "a.yaml", "--replications", 20]
    status, out, _ = simwds_cli(*words, "--checkpoint", "c", "--time-limit", "1e-6", "--out", "a.csv")
    assert status == 130 and "PARTIAL" in out and "time limit" in out
    resumed, whole = (
        json.loads(simwds_cli(*words, "--json", *more)[1]) for more in (["--checkpoint", "c"], [])
    )
    assert resumed["rows"] == whole["rows"]


def test_one_checkpoint_is_refused_for_several_validations(simwds_cli):
    status, _, said = simwds_cli("validate", TOWN, FOLDER / "ring.yaml", "--checkpoint", "c")
    assert status == 2 and "--checkpoint" in said


@pytest.mark.slow
def test_compare_takes_scenarios_in_every_form(tmp_path):
    (path := tmp_path / "a.yaml").write_text(json.dumps(PAIR))
    compare = partial(simwds.compare, replications=10)
    expected = compare({f"crews={n}": simwds.load(PAIR, {"crews": n}) for n in (1, 2)})
    for given in (path, str(path), [path], PAIR, simwds.load(path)):
        for vary in ({"crews": range(1, 3)}, "crews=1,2", ["crews=1,2"]):
            varied = compare(given, vary=vary)
            assert set(varied.pop("crews")) == {2}
            pd.testing.assert_frame_equal(varied, expected, check_exact=True)
    mixed = compare({"crews=1": path, "crews=2": PAIR | {"crews": 2}})
    pd.testing.assert_frame_equal(mixed, expected, check_exact=True)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"crews": 2}, "no list of values"),
        ({"crews": "1,2"}, "no list of values"),
        ({"crews": [1, 1]}, "repeats a value"),
        ({"crews": [1]}, "nothing to compare"),
        ({"crew": [1, 2]}, "Did you mean 'crews'"),
        ({"crews": range(1, 300)}, "at most 200"),
    ],
)
def test_a_bad_vary_is_refused(vary, message):
    with pytest.raises(simwds.InputError, match=message):
        simwds.compare(PAIR, vary=vary)

"""`compare`, against closed forms and as users call it."""

import json

import pytest

import simwds
from simwds.report import files
from simwds.report.tables import tables


def pair(mean=10, crews=None, **simulation):
    """Two like units in parallel, each repaired in 2 h on average."""
    unit = {"life": {"law": "exponential", "mean": mean}, "repair": {"law": "exponential", "mean": 2}}
    return {
        "format": 1,
        "components": {"a": unit, "b": unit},
        "structure": {"parallel": ["a", "b"]},
        "simulation": {"replications": 1000, "warmup": 50, "horizon": 550, **simulation},
    } | ({"crews": crews} if crews else {})


def compared(*keys, **options):
    return simwds.compare([simwds.load(each) for each in keys], **options)


def test_a_second_crew_gains_what_the_markov_chains_say(tmp_path):
    result, load = compared(pair(crews=1), pair(crews=2)), 2 / 10
    gain = (load / (1 + load)) ** 2 - 2 * load**2 / (1 + 2 * load + 2 * load**2)
    row = result.row("unavailability")
    assert abs(row["value"] - gain) < 4 * row["stderr"] < 0.1 * abs(gain)
    assert (row["scenario"], row["verdict"]) == ("2: scenario", "lower")
    assert "unavailability falls by" in result.attrs["findings"][0]
    assert next(tables(result)).cells[0][0] == "unavailability"
    files.write(result, tmp_path / "plot.png")


def test_seed_and_unit_follow_the_first():
    other = pair(seed=5, replications=7, warmup="50 h", horizon="550 h") | {"time_unit": "day"}
    unit = {"life": {"law": "exponential", "mean": "10 h"}, "repair": {"law": "exponential", "mean": "2 h"}}
    result = compared(pair(), other | {"components": {"b": unit, "a": unit}})
    assert set(result["verdict"]) == {"no difference seen"}
    assert "the first one's replications, seed" in result.notes[0]


def test_other_random_numbers_alone_are_too_small_to_call():
    renamed = {"components": {"c": pair()["components"]["a"], "d": pair()["components"]["b"]}}
    result = compared(pair(), pair() | renamed | {"structure": {"parallel": ["c", "d"]}})
    assert result.row("unavailability")["verdict"] == "too small to call"
    assert "only one of the two" in result.notes[0]


def test_windows_must_agree():
    with pytest.raises(simwds.InputError, match=r"simulation\.horizon"):
        compared(pair(), pair(horizon=600))


def test_currencies_must_agree():
    euros, pounds = (pair() | {"costs": {"currency": name, "per_hour_down": 1}} for name in ("EUR", "GBP"))
    with pytest.raises(simwds.InputError, match=r"costs\.currency.*GBP.*EUR"):
        compared(pair(), euros, pounds)


@pytest.mark.parametrize(("stop", "finished"), [(0, 0), (1000, 0), (2000, 1)])
def test_ctrl_c_keeps_the_finished_alternatives(stop, finished):
    def progress(done, _):
        if done > stop:
            raise KeyboardInterrupt

    result = compared(pair(), pair(11), pair(12), progress=progress)
    assert result.attrs["partial"]
    assert result["scenario"].nunique() == len(list(tables(result))) == finished


def test_vary_makes_every_combination(simwds_cli, tmp_path):
    (tmp_path / "a.yaml").write_text(json.dumps(pair()))
    laws = "components.a.repair=2,{law: uniform, low: 1, high: 3}"
    status, out, _ = simwds_cli("compare", "a.yaml", "--vary", "crews=1,2", "--vary", laws, "--json")
    assert (status, json.loads(out)["baseline"]) == (0, "crews=1, components.a.repair=2")
    assert len({row["scenario"] for row in json.loads(out)["rows"]}) == 3


@pytest.mark.parametrize(
    ("key", "written", "listed"),
    [
        ("crews", "1:3:3", "1,2,3"),
        ("crews", "4:2:2,1", "4,2,1"),
        ("components.a.repair.mean", "6h:1 day:4", "6h,12h,18h,24h"),
        ("components.a.life.mean", "0.1:1000:5:log", "0.1,1,10,100,1000"),
        ("components.a.life.rate", "24/day:3/h:3", "24/day,48/day,72/day"),
    ],
)
def test_a_range_is_the_list_of_its_values(key, written, listed):
    ranged, typed = (
        simwds.compare(pair(), vary=f"{key}={each}", replications=5) for each in (written, listed)
    )
    assert ranged.attrs["baseline"] == typed.attrs["baseline"]
    assert ranged.equals(typed)


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ("crews=1", "nothing to compare"),
        ("crews", "is not KEY=A,B"),
        ("crews=1,1", "repeats a value"),
        ("crews=1,[2", "brackets"),
        ("crews=1,0", "--vary crews=0"),
        ("crews=1:3:1", "count of 2 or more"),
        ("crews=1:3:1e9", "at most 200"),
        ("crews=1:3:3:lin", "not a spacing"),
        ("crews=0:3:3:log", "cannot reach 0"),
        ("crews=1:2:3", "--vary crews=1.5"),
        ("components.a.age=1:2h:3", "same unit"),
        ("components.a.age=1km:2h:3", "same unit"),
        ("crew=1,2", "'crews'"),
    ],
)
def test_bad_sweeps_are_explained(simwds_cli, tmp_path, vary, said):
    (tmp_path / "a.yaml").write_text(json.dumps(pair()))
    status, _, err = simwds_cli("compare", "a.yaml", "--vary", vary)
    assert status == 2
    assert said in err


def test_a_large_change_outside_the_leading_answers_is_named():
    first = pair(longer_than=[0.1]) | {"structure": "a"}
    spread = first["components"]["a"] | {"repair": {"law": "gamma", "mean": 2, "cv": 1.4}}
    result = compared(first, first | {"components": first["components"] | {"a": spread}})
    assert "Among the other answers, down_spells longer than 0.1 falls by" in result.attrs["findings"][0]

"""`--vary` on `run`, `solve`, `validate` and `compare`."""

import json
import math
from itertools import count

import pandas as pd
import pytest

import simwds
from simwds.measures import MEASURES
from simwds.report import terminal
from simwds.report.brief import brief
from simwds.report.files import as_json
from simwds.report.plots.figure import panels_of
from simwds.report.tables import tables

UNIT = {
    "parameters": {"life": "10 h", "low": 1},
    "components": {"A": {"life": {"law": "exponential", "mean": "$life * $low"}}},
    "structure": "A",
    "formulas": {"ten": {"measure": "mean_lifetime", "is": 10}},
    "simulation": {"replications": 60, "times": [5]},
}
SIMPY = {"engine": "simpy", "threads": 1}
SHAPES = "components.A.life={law: weibull, mean: $life, cv: 0.5},{law: gamma, mean: $life, cv: 2}"


@pytest.fixture
def unit(simwds_cli, tmp_path):
    (tmp_path / "unit.yaml").write_text(json.dumps(UNIT))
    return "unit.yaml"


def test_each_point_is_the_run_that_set_would_give():
    result = simwds.simulate(UNIT, vary={"life": ["6 h", "1 day"], "crews": [1, 2]}, seed=3, **SIMPY)
    alone = simwds.simulate(simwds.load(UNIT, {"parameters.life": "1 day", "crews": 1}), seed=3, **SIMPY)
    point = result[result["scenario"] == "life=1 day, crews=1"].reset_index(drop=True)
    pd.testing.assert_frame_equal(point[alone.columns], pd.DataFrame(alone), check_frame_type=False)
    assert (set(point["life"]), set(point["crews"])) == ({24}, {1})
    assert (result.attrs["points"], result.attrs["seed"], result.attrs["replications"]) == (4, 3, 60)


@pytest.mark.parametrize(
    ("vary", "column", "values"),
    [
        ("life=1h:100h:3:log", "life", [1, 10, 100]),
        ({"life": "1h:100h:3:log"}, "life", [1, 10, 100]),
        ("parameters.life=60min,10h,100h", "parameters.life", [1, 10, 100]),
        ("components.A.life.mean=1,10h,100", "components.A.life.mean", [1, 10, 100]),
        ("low=0.1,1,10", "parameters.low", [0.1, 1, 10]),  # `low` is the end of an interval.
    ],
)
def test_a_column_holds_the_varied_values_in_the_time_unit(vary, column, values):
    rows = simwds.solve(UNIT, vary=vary).query("measure == 'reliability' and kind == 'exact'")
    assert list(rows[column]) == values
    assert list(rows["value"]) == pytest.approx([math.exp(-5 / mean) for mean in (1, 10, 100)])


@pytest.mark.slow
def test_compare_takes_a_parameter_and_has_its_column():
    result = simwds.compare(UNIT, vary="life=10h:50h:5", **SIMPY)
    assert result.row("mean_lifetime", life=30)["relative"] == pytest.approx(2)
    assert result.plot().axes[0].get_xlabel() == "life"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve --vary lfie=1h,2h", "Did you mean 'life'"),
        ("solve --vary life=1h,2h --vary parameters.life=3h", "parameters.life is varied twice"),
        ("solve --vary life=1h:2h:40 --vary low=1:2:40", "1,600 points. Ask for at most 1,000"),
        ("solve --vary low=-1:1:3:log", "Give two ends above 0"),
        ("solve --vary life=1h,2m", "with life=2m, "),
        ("solve --vary life=1h,2h --set crews=0", "--set: crews"),
        ("solve --vary time_unit=h,day", "all rows share one"),
        ("run --vary life=1h,2h --samples a.csv", "--samples cannot go with --vary"),
        ("run --vary life=1h,2h --out a.geojson", "--out cannot go with --vary"),
        ("run --vary simulation.seed=1,2 --seed 3", "--seed cannot go with --vary"),
        ("run --vary simulation.replications=9,5 --checkpoint a.npz", "--checkpoint cannot go with --vary"),
        ("validate unit.yaml --vary life=1h,2h", "--vary cannot go with several scenarios"),
        ("validate --tolerance 5", "tolerance: '5' is not a share"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(simwds_cli, unit, words, said):
    command, *rest = words.split()
    status, _, err = simwds_cli(command, unit, *rest)
    assert status == 2
    assert said in err


def interrupting(after):
    calls = count(1)

    def interrupt(*_):
        if next(calls) > after:
            raise KeyboardInterrupt
        return 1.0

    return interrupt


def test_ctrl_c_keeps_the_points_that_are_solved():
    formulas = {"f": {"measure": "cost", "is": interrupting(after=3 + 2)}}  # Each is first called as a check.
    result = simwds.solve(UNIT, vary="life=1h,2h,3h", formulas=formulas)
    assert (result.attrs["partial"], set(result["life"])) == (True, {1, 2})
    assert result.notes[0] == "Partial: stopped after 2 of 3 points."


@pytest.mark.slow
@pytest.mark.parametrize("study", [simwds.simulate, simwds.validate])
def test_a_sweep_that_is_stopped_goes_on_from_its_checkpoint(study, tmp_path):
    each = 300_000

    def stop_in_the_second(done, total):
        assert total == 3 * each
        if done > each:
            raise KeyboardInterrupt

    options = {"vary": "life=1h,2h,3h", "replications": each}
    stopped = study(UNIT, checkpoint=tmp_path / "a.npz", progress=stop_in_the_second, **options)
    assert (stopped.attrs["partial"], set(stopped["life"])) == (True, {1, 2})
    again, afresh = [], []
    resumed = study(UNIT, checkpoint=tmp_path / "a.npz", progress=lambda *at: again.append(at), **options)
    assert resumed.equals(study(UNIT, progress=lambda *at: afresh.append(at), **options))
    assert again[0] > afresh[0]  # The first point's whole blocks were not run again.


def test_a_time_limit_covers_all_the_points():
    result = simwds.simulate(UNIT, vary="life=1h,2h,3h", time_limit=1e-9, **SIMPY)
    assert (result.attrs["partial"], set(result["life"])) == (True, {1})


def test_the_page_says_where_an_answer_is_least_and_greatest():
    said = brief(simwds.solve(UNIT, vary="life=5h,20h,3h")).answer
    assert said[0] == "Mean lifetime: from 3 hours at life=3h to 20 hours at life=20h."


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "solve", "validate"])
@pytest.mark.parametrize(
    "varied",
    [
        ["life=10h"],
        ["life=1h:99h:9:log"],
        [SHAPES],
        ["life=5h,10h", SHAPES],
        ["life=5h,10h", "low=1,2", "name=$a$,=b"],
    ],
)
def test_every_output_is_written_and_a_saved_result_gives_the_same(
    simwds_cli, unit, tmp_path, command, varied
):
    flags = [word for each in varied for word in ("--vary", each)]
    flags += [word for ending in ("json", "csv", "xlsx", "html", "png") for word in ("--out", f"a.{ending}")]
    status, out, _ = simwds_cli(command, unit, *flags, *([] if command == "solve" else ["--engine=simpy"]))
    assert (status, out) == simwds_cli("report", "a.json")[:2] == (0, out)
    saved = simwds.read_result(tmp_path / "a.json")
    assert list(pd.read_csv(tmp_path / "a.csv")) == list(pd.read_excel(tmp_path / "a.xlsx")) == list(saved)
    assert ",=b" not in (tmp_path / "a.csv").read_text()
    assert list(tables(saved))
    assert (tmp_path / "a.html").read_text().count("<svg") == len(panels_of(saved)) > 0


def test_a_saved_result_with_a_value_that_was_not_varied_is_refused(simwds_cli, unit, tmp_path):
    saved = json.loads(simwds_cli("solve", unit, "--vary", "life=1h,2h", "--json")[1])
    saved["rows"][0]["life"] = 7
    (tmp_path / "a.json").write_text(json.dumps(saved))
    assert "rows[0].life: it is not one of the varied values" in simwds_cli("report", "a.json")[2]


def test_solve_reports_each_point_as_it_is_done():
    heard = []
    simwds.solve(UNIT, vary="life=1h,2h,3h", progress=lambda done, of: heard.append((done, of)))
    assert heard == [(1, 3), (2, 3), (3, 3)]


def test_a_narrow_terminal_cuts_no_figure_or_heading(monkeypatch, capsys):
    result = simwds.simulate(UNIT, vary="life=1h,2h", **SIMPY)
    monkeypatch.setattr(terminal, "PIPED_WIDTH", 30)
    terminal.show(result, all_rows=True)
    shown = capsys.readouterr().out
    texts = [text for table in tables(result) for line in [table.headings, *table.cells] for text in line]
    assert any(" ± " in text for text in texts)
    assert [text for text in texts if text not in shown] == []


def test_many_answers_are_shared_among_tables_that_fit_a_terminal():
    measures = ("mean_lifetime", "reliability", "system_failures", "mean_up_time", "mean_down_time", "cost")
    formulas = {f"my {measure}": {"measure": measure, "is": "1 / life"} for measure in measures}
    shown = list(tables(simwds.solve(UNIT, vary="life=3h,7h", formulas=formulas)))
    sources = [heading.split("\n")[-1] for table in shown for heading in table.headings]
    assert [sources.count(name) for name in formulas] == [1] * len(formulas)
    for table in shown:
        columns = zip(table.headings, *table.cells, strict=True)
        assert sum(max(map(len, "\n".join(column).split("\n"))) + 2 for column in columns) <= 80


def test_a_map_of_errors_names_the_part_and_time_that_it_is_of():
    formulas = {"f": {"measure": "reliability", "is": "1 - t / life"}}
    result = simwds.validate(UNIT, vary=["life=10h,20h", "low=1,2"], formulas=formulas, **SIMPY)
    titles = [panel.title for panel in panels_of(result)]
    assert "Reliability at 5 hours: error of the f approximation" in titles
    assert "f: error in reliability at 5" in [table.title for table in tables(result)]


@pytest.mark.parametrize(("ends", "hours"), [("0:1day", [0, 12, 24]), ("1day:0", [24, 12, 0])])
def test_an_end_of_zero_needs_no_unit(ends, hours):
    result = simwds.solve(UNIT, vary=f"components.A.age={ends}:3")
    assert list(result["components.A.age"].unique()) == hours


def test_a_range_may_cross_zero():
    scenario = UNIT | {"parameters": UNIT["parameters"] | {"offset": 0}}
    formulas = {"f": {"measure": "mean_lifetime", "is": "life + offset"}}
    rows = simwds.solve(scenario, vary="offset=-0.1:0.2:4", formulas=formulas).query("method == 'f'")
    assert list(rows["offset"]) == [-0.1, 0, 0.1, 0.2]
    assert list(rows["value"]) == pytest.approx([9.9, 10, 10.1, 10.2])


@pytest.mark.slow
def test_the_operations_limits_are_checked_briefly_at_each_point():
    stays = {"a": {"next": {"b": {"after": {"law": "exponential", "mean": "$life"}}}}}
    scenario = UNIT | {"operation": {"states": stays | {"b": {"next": {"a": {"after": "10 h"}}}}}}
    result = simwds.validate(scenario, vary="life=10h,30h")
    limits = result.query("measure == 'limit_probability' and of == 'a'")
    assert list(limits["formula"]) == pytest.approx([0.5, 0.75])
    assert list(limits["verdict"]) == ["agrees"] * 2
    assert result.attrs["events"] < 3e6


def test_the_legend_names_only_lines_that_are_drawn():
    life = {"law": "exponential", "mean": "$life * $low"}
    part = {"life": life, "repair": {"law": "gamma", "mean": "1 h", "cv": 0.5}}
    pair = UNIT | {"components": {"A": part, "B": part}, "structure": {"parallel": ["A", "B"]}}
    formulas = {"f": {"measure": "limit_unavailability", "is": "life ** -2"}}
    result = simwds.solve(pair, vary=["life=10h,20h", "crews=1,2"], formulas=formulas)
    title = MEASURES["limit_unavailability"].label.lower()
    [axes] = [each for each in result.plot().axes if each.get_title("left").lower() == title]
    # A queue for one crew has no exact value.
    assert axes.get_legend_handles_labels()[1] == ["crews=1, f", "crews=2, f", "crews=2, exact"]


def test_an_error_with_no_bound_is_marked_at_the_edge(tmp_path):
    fixed = UNIT | {"components": {"A": {"life": "$life * $low"}}, "formulas": {}}
    formulas = {"f": {"measure": "reliability", "is": 0.5}}  # The truth is 0, and then 1.
    result = simwds.validate(fixed, vary="life=1h,9h", formulas=formulas, **SIMPY)
    (tmp_path / "a.json").write_text(as_json(result))
    [axes] = simwds.read_result(tmp_path / "a.json").plot().axes
    assert "min(p, 1 − p)" in axes.get_ylabel()
    [crosses] = [line for line in axes.lines if line.get_marker() == "X" and len(line.get_xdata())]
    assert crosses.get_xydata().tolist() == [[1, 1], [9, 0]]

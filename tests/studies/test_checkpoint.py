"""Stored checkpoints go on, whatever has become of the order of the tallies."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.engine.estimation import outcomes, summary
from simwds.engine.planning import tally
from simwds.engine.planning.tally import TallyColumns
from simwds.studies.running import layout

STORED = Path(__file__).parents[1] / "stored"
CHECKPOINTS = {  # each with its scenario, and the replications that it holds
    "checkpoint-1.npz": ("scenario-1.yaml", 396),
    "network-checkpoint-1.npz": ("network-1.yaml", 211),
    "network-checkpoint-2.npz": ("network-1.yaml", 211),
}
GROUPS = [  # those after the totals, in today's order
    *["time_in_state", "failures", "avoided", "time_out", "interruptions", "up_spells", "down_spells"],
    *["failed_by", "down_at", "state_at", "out_by", "by_branches", "periods"],
]
# The kernel needs `time_in_state` first, and `avoided` just before `time_out`.
MOVED = [GROUPS[0], *GROUPS[4:7], *GROUPS[1:4], *GROUPS[7:]]
ONE_MORE = [GROUPS[0], "spare", *GROUPS[1:]]


def lay_out(patch, order):
    """Makes this a simwds whose groups of columns are in that order. `spare` is a new one of one column."""
    usual_of, usual_named = TallyColumns.of, TallyColumns.named
    spares = []

    def of(scenario, *others, **keys):
        usual = usual_of(scenario, *others, **keys)
        groups, start = {}, usual.totals.stop
        for name in order:
            groups[name] = range(start, start + len(getattr(usual, name, "1")))
            start = groups[name].stop
        spares[:] = groups.pop("spare", ())
        columns = replace(usual, **groups, width=start)
        return replace(columns, pairs=tally._pairs(scenario, columns)[::-1].copy())

    def named(columns):
        usual = usual_named(replace(columns, width=columns.width - len(spares)))
        return usual | {"spare": range(spares[0], spares[0] + 1)} if spares else usual

    patch.setattr(TallyColumns, "of", of)
    patch.setattr(TallyColumns, "named", named)


def assert_goes_on(path, scenario, held):
    done = []
    options = {"replications": held + 150}
    resumed = simwds.simulate(
        STORED / scenario, checkpoint=path, progress=lambda count, _: done.append(count), **options
    )
    pd.testing.assert_frame_equal(resumed, simwds.simulate(STORED / scenario, **options), rtol=1e-7)
    assert done[0] > held


@pytest.fixture(params=CHECKPOINTS)
def stored(request, tmp_path):
    return Path(shutil.copy(STORED / request.param, tmp_path)), *CHECKPOINTS[request.param]


def test_a_stored_checkpoint_goes_on_and_again_once_rewritten(stored):
    path, scenario, held = stored
    assert_goes_on(path, scenario, held)
    assert_goes_on(path, scenario, held + 1)


def test_it_goes_on_after_columns_pairs_and_quantiles_have_moved(stored, monkeypatch):
    lay_out(monkeypatch, MOVED)
    for module in (summary, layout):
        monkeypatch.setattr(module, "outcomes", lambda plan: outcomes.outcomes(plan)[::-1])
    assert_goes_on(*stored)


def test_it_is_refused_by_name_if_there_is_one_more_column(stored, monkeypatch):
    path, scenario, _ = stored
    before = path.read_bytes()
    lay_out(monkeypatch, ONE_MORE)
    with pytest.raises(simwds.InputError, match="lacks tallies that this simwds keeps: spare"):
        simwds.simulate(STORED / scenario, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("more", ["pair", "outcome"])
def test_it_is_refused_by_name_if_there_is_one_more_pair_or_quantile(stored, monkeypatch, more):
    path, scenario, _ = stored
    if more == "pair":
        usual = tally._pairs
        pair = [(tally.COST, tally.REPAIRS)]
        monkeypatch.setattr(tally, "_pairs", lambda *given: np.vstack([pair, usual(*given)]))
    else:
        repairs = outcomes.Outcome("repairs", tally.REPAIRS)
        for module in (summary, layout):
            monkeypatch.setattr(module, "outcomes", lambda plan: [repairs, *outcomes.outcomes(plan)])
    with pytest.raises(simwds.InputError, match=r"lacks tallies .* repairs\[0\]"):
        simwds.simulate(STORED / scenario, checkpoint=path)


def test_a_column_that_is_no_longer_kept_is_passed_over(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        lay_out(earlier, ONE_MORE)
        simwds.simulate(STORED / "scenario-1.yaml", checkpoint=tmp_path / "c")
    assert_goes_on(tmp_path / "c", "scenario-1.yaml", 300)


def test_a_column_without_a_name_is_never_stored():
    columns = TallyColumns.of(simwds.load(STORED / "scenario-1.yaml"), 0, False)
    assert sorted(column for each in columns.named().values() for column in each) == [*range(columns.width)]
    with pytest.raises(NotImplementedError, match="no name"):
        replace(columns, width=columns.width + 1).named()


@pytest.mark.parametrize("has_moved", [False, True])
def test_a_stored_comparison_is_not_run_again(tmp_path, monkeypatch, has_moved):
    if has_moved:
        lay_out(monkeypatch, MOVED)
        for module in (summary, layout):
            monkeypatch.setattr(module, "outcomes", lambda plan: outcomes.outcomes(plan)[::-1])
    path, done = shutil.copy(STORED / "compare-checkpoint-2.npz", tmp_path), []
    options = {"scenarios": STORED / "scenario-1.yaml", "vary": {"crews": [1, 2]}, "replications": 8}
    resumed = simwds.compare(**options, checkpoint=path, progress=lambda count, _: done.append(count))
    pd.testing.assert_frame_equal(resumed, simwds.compare(**options), rtol=1e-7)
    assert not done

"""The tables of draws and of events can grow, and leave what there is as it was."""

import numpy as np
import pytest

from simwds.engine import events
from simwds.engine.draws import streams, times

KEY = streams.key_of("component", "pump")


def draws(stream, count=200):
    return [times.chance(np.uint64(0), KEY, stream, number) for number in range(count)]


def test_the_streams_that_results_rest_on_stay_where_they_are():
    assert (streams.LIFE, streams.WAIT, streams.REPAIR, streams.OVERHAUL) == (0, 1, 2, 3)
    for kind in ("operation", "shock", "year", "overlaps", "branches"):
        assert streams.stream_of(kind, streams.PURPOSES[kind][0]) == 0


def test_further_purposes_share_no_draw_with_any_other(monkeypatch):
    before = draws(streams.LIFE)
    purposes = [*streams.PURPOSES["component"], *(f"new {number}" for number in range(20))]
    monkeypatch.setitem(streams.PURPOSES, "component", purposes)
    each = [draws(streams.stream_of("component", purpose)) for purpose in purposes]
    assert each[0] == before
    assert len(np.unique(each)) == np.size(each)
    assert np.abs(np.corrcoef(each) - np.eye(len(each))).max() < 4.5 / np.sqrt(len(before))


def test_a_purpose_that_is_not_in_the_table_cannot_be_drawn_for():
    with pytest.raises(ValueError, match="inspection"):
        streams.stream_of("component", "inspection")


def test_every_kind_of_event_has_its_own_turn_in_each_round():
    kinds = range(len(events.KINDS))
    assert len({kind.name for kind in events.KINDS}) == len(kinds)
    for now in kinds:
        phases = [events.next_phase(now, kind) for kind in kinds]
        assert [phase % events.RANKS for phase in phases] == list(kinds)
        assert sorted(kinds, key=phases.__getitem__) == [*kinds[now + 1 :], *kinds[: now + 1]]
    assert events.LAST_PHASE % events.RANKS == events.OBSERVATION

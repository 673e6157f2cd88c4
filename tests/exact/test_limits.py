"""The long run: the operation's limits, the mixture, and availability from mean times."""

import math

import pytest
from scipy import stats

from tests.exact.building import alike, close, exp, has, solved, why_not

WEIBULL = {"law": "weibull", "shape": 2, "scale": 100}
MEAN_LIFE = 50 * math.sqrt(math.pi)
PART = {"a": {"life": exp(1)}}


def to(**ways):
    return {"next": {target: {"p": p, "after": after} for target, (p, after) in ways.items()}}


def per_state(result, measure):
    rows = result[result["measure"] == measure]
    return dict(zip(rows["of"], rows["value"], strict=True))


def test_transient_states_and_several_closed_classes():
    states = {"s": to(s=(0.5, 1), x=(0.2, 2), end=(0.3, 5)), "x": to(y=(1, 3)), "y": to(x=(1, 1)), "end": {}}
    result = solved(PART, "a", operation={"states": states, "start": {"s": 0.5, "y": 0.5}}, horizon=1)
    assert per_state(result, "embedded_probability") == close({"s": 0, "x": 0.35, "y": 0.35, "end": 0.3})
    assert per_state(result, "limit_probability") == close({"s": 0, "x": 0.525, "y": 0.175, "end": 0.3})
    assert per_state(result, "mean_sojourn") == close({"s": 2.4, "x": 3, "y": 1})
    assert any("end has no finite mean" in note for note in result.notes)
    assert per_state(result, "time_share") == close({"s": 0.5, "x": 0, "y": 0.5, "end": 0})


def test_sojourns_with_no_finite_mean():
    def limits(x, y):
        return solved(PART, "a", operation={"states": {"x": to(y=(1, x)), "y": to(x=(1, y))}, "start": "x"})

    maybe = {"law": "mixture", "of": [{"p": 0.5, "law": 1}, {"p": 0.5, "law": "exponential", "rate": 0}]}
    assert per_state(limits(maybe, maybe), "limit_probability") == close({"x": 2 / 3, "y": 1 / 3})
    assert per_state(limits(1, stats.lomax(0.5)), "limit_probability") == {"x": 0, "y": 1}
    assert not has(limits(stats.lomax(0.5), stats.lomax(0.5)), "limit_probability")


def test_the_mixture_of_a_repaired_pair_and_a_series():
    parts, pair = alike(2, 1, life=exp(10), repair=exp(1))
    states = {"x": to(y=(1, 3)), "y": to(x=(1, 1)) | {"structure": {"series": list(parts)}}}
    result = solved(parts, pair, operation={"states": states})
    assert result.value_of("mean_lifetime", method="mixture") == close(0.75 * 65 + 0.25 * 5)
    assert result.row("mean_lifetime")["method"] == "markov_renewal"


@pytest.mark.parametrize("crews", [None, 2])
def test_limit_availability_from_mean_times(crews):
    parts = {
        "a": {"life": WEIBULL, "elements": 4, "wait": 2, "repair": 8},
        "b": {"life": exp(30), "repair": 10, "after_repair": "old"},
        "c": {"life": WEIBULL},
    }
    result = solved(parts, {"parallel": list(parts)}, crews=crews)
    assert 1 - result.value_of("limit_availability") == close(10 / (MEAN_LIFE / 2 + 10) / 4)
    assert "queue" in why_not(solved(parts, {"parallel": list(parts)}, crews=1), "limit_availability")


def test_limit_availability_with_a_structure_for_each_state():
    parts, pair = alike(2, 1, life=WEIBULL, repair=MEAN_LIFE)
    states = {"x": to(y=(1, 3)), "y": to(x=(1, 1)) | {"structure": {"series": list(parts)}}}
    result = solved(parts, pair, operation={"states": states, "start": "x"})
    assert result.value_of("limit_availability") == close(0.75 * 0.75 + 0.25 * 0.25)


def test_cycles_that_may_stay_in_step_are_not_independent():
    assert solved(*alike(1, 1, life=3, repair=1)).value_of("limit_availability") == close(0.75)
    assert "in step" in why_not(solved(*alike(2, 1, life=3, repair=1)), "limit_availability")
    parts = {"a": {"life": 3, "repair": 1}, "b": {"life": exp(1), "repair": 1}}
    states = {"x": to(y=(1, 3)), "y": to(x=(1, 1)) | {"structure": "b"}}
    assert "in step" in why_not(solved(parts, "a", operation={"states": states}), "limit_availability")


def test_a_part_left_old_has_no_renewal_formula():
    result = solved(*alike(1, 1, life=WEIBULL, repair=1, after_repair="old"))
    assert "old" in why_not(result, "limit_availability")

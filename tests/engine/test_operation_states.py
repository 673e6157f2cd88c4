"""Down states, an operation process alone, and crews that change with the state, in both engines."""

import numpy as np
import pytest

import simwds
from tests.engine.test_agreement import assert_engines_agree
from tests.engine.test_rules import history
from tests.exact.building import exp

both_engines = pytest.mark.parametrize("engine", ["numba", "simpy"])


def in_turn(start, **states):
    """Each state, given as its sojourn and its own keys, leads to the next."""
    names = list(states)
    following = dict(zip(names, [*names[1:], names[0]], strict=True))
    keys = {name: own | {"next": {following[name]: {"after": law}}} for name, (law, own) in states.items()}
    return {"start": start, "states": keys}


def city(good, out, start="good"):
    return in_turn(start, good=(good, {}), out=(out, {"down": True}))


@both_engines
def test_a_process_alone_is_down_while_a_down_state_lasts(engine):
    keys = {"operation": city(7, 3), "simulation": {"horizon": 25, "replications": 2}}
    assert history(engine, "system_down", **keys) == [(7, None), (17, None)]
    result = simwds.simulate(keys, engine=engine)
    assert result.value_of("unavailability") == pytest.approx(6 / 25)
    assert result.value_of("system_failures") == 2
    assert "failures" not in set(result["measure"])


@both_engines
def test_a_start_in_a_down_state_ends_the_lifetime_but_is_no_failure(engine):
    keys = {"operation": city(7, 3, "out"), "simulation": {"horizon": 25, "times": [0], "replications": 2}}
    result = simwds.simulate(keys, engine=engine)
    assert result.value_of("unavailability") == pytest.approx(9 / 25)
    assert result.value_of("system_failures") == 2
    assert result.value_of("reliability", at=0) == 0
    to_failure = simwds.simulate(keys | {"simulation": {"replications": 2}}, engine=engine)
    assert to_failure.value_of("mean_lifetime") == 0


@pytest.mark.parametrize("sojourn", [exp(7), 7])
def test_a_start_that_is_surely_down_has_an_exact_lifetime_of_0(sojourn):
    keys = {
        "components": {"A": {"life": {"law": "weibull", "mean": 50, "cv": 0.5}}},
        "structure": "A",
        "operation": city(sojourn, exp(3), "out"),
        "simulation": {"times": [0, 5], "quantiles": [0.5], "replications": 100},
    }
    exact = simwds.solve(keys)
    for measure in ("mean_lifetime", "sd_lifetime", "failures"):
        assert exact.value_of(measure) == 0
    assert exact.value_of("lifetime", quantile=0.5) == 0
    assert exact.value_of("unreliability", at=0) == exact.value_of("unreliability", at=5) == 1
    run = simwds.simulate(keys, engine="simpy").set_index("measure")
    assert run.loc["mean_lifetime", "high"] == 0
    assert any("starts down, so its lifetime is 0" in note for note in run.attrs["notes"])


def test_a_down_state_surely_has_no_share_of_the_lifetime():
    keys = {"operation": city(exp(7), exp(3)), "simulation": {"replications": 100}}
    run = simwds.simulate(keys, engine="simpy")
    assert run[run["of"] == "out"][["value", "low", "high"]].to_numpy().tolist() == [[0, 0, 0]]


@both_engines
def test_a_standby_unit_stays_idle_through_a_down_state(engine):
    keys = {
        "components": {"A": {"life": 12}, "B": {"life": 2}},
        "structure": {"standby": ["A", "B"]},
        "operation": city(7, 3),
        "simulation": {"horizon": 15},
    }
    assert history(engine, "failure", **keys) == [(12, "A"), (14, "B")]


SHIFTS = {
    "components": {"A": {"life": 6, "repair": 5}, "B": {"life": 7, "repair": 1}},
    "structure": {"parallel": ["A", "B"]},
    "crews": 1,
    "operation": in_turn("day", day=(8, {}), night=(16, {"crews": 0})),
    "simulation": {"horizon": 27, "replications": 2},
}


@both_engines
def test_a_repair_goes_on_into_the_night_and_none_begins(engine):
    assert history(engine, "repair_ends", **SHIFTS) == [(11, "A"), (25, "B")]
    assert history(engine, "repair_begins", **SHIFTS) == [(6, "A"), (24, "B"), (25, "A")]
    result = simwds.simulate(SHIFTS, engine=engine)
    # Busy from 6 to 11 and from 24 on; on duty or busy up to 11 and from 24 on.
    assert result.value_of("crew_utilisation") == pytest.approx(8 / 14)
    assert result.value_of("mean_crew_wait") == pytest.approx((17 + 8) / 3)


@both_engines
def test_a_crew_that_finishes_as_its_shift_ends_begins_nothing(engine):
    keys = SHIFTS | {"components": SHIFTS["components"] | {"A": {"life": 6, "repair": 2}}}
    assert history(engine, "repair_begins", **keys)[:2] == [(6, "A"), (24, "B")]


@both_engines
def test_crews_with_no_limit_by_day_have_a_wait_but_no_utilisation(engine):
    keys = SHIFTS | {"crews": None}
    assert history(engine, "repair_begins", **keys) == [(6, "A"), (7, "B"), (24, "A"), (24, "B")]
    result = simwds.simulate(keys, engine=engine)
    assert "mean_crew_wait" in set(result["measure"])
    assert "crew_utilisation" not in set(result["measure"])
    assert any("unlimited in day, so there is no crew_utilisation" in note for note in result.attrs["notes"])


def test_with_no_crew_in_any_state_a_note_says_that_nothing_is_repaired():
    keys = SHIFTS | {"operation": in_turn("day", day=(8, {"crews": 0}), night=(16, {"crews": 0}))}
    assert history("simpy", "repair_begins", **keys) == []
    assert any("nothing is repaired" in note for note in simwds.simulate(keys, engine="simpy").attrs["notes"])


def test_a_period_with_no_crew_on_duty_has_no_utilisation():
    keys = SHIFTS | {"simulation": {"horizon": 24, "period": 12, "quantiles": [0.5], "replications": 2}}
    result = simwds.simulate(keys)
    assert result.value_of("crew_utilisation", at=12) == pytest.approx(5 / 11)
    assert np.isnan(result.value_of("crew_utilisation", at=24))


WELLS = {
    "components": {name: {"life": exp(40), "repair": exp(5)} for name in "ABC"},
    "structure": {"at_least": 2, "of": list("ABC")},
    "crews": 1,
}
WINDOW = {"horizon": 300, "times": [0, 30], "replications": 20_000}
TO_FAILURE = {"times": [0, 30], "replications": 20_000}
SMOOTH = {"law": "gamma", "mean": 16, "cv": 0.5}


def week(night):
    return in_turn("stationary", day=(exp(8), {"crews": 2}), night=(night, {"crews": 0}), late=(exp(4), {}))


@pytest.mark.parametrize(
    ("keys", "measures"),
    [
        (
            WELLS | {"operation": week(exp(16)), "simulation": WINDOW},
            "unavailability system_failures crew_utilisation mean_crew_wait",
        ),
        (WELLS | {"operation": week(SMOOTH), "simulation": TO_FAILURE}, "mean_lifetime reliability"),
        (
            WELLS | {"operation": city(exp(50), exp(9), "stationary"), "simulation": WINDOW},
            "unavailability system_failures reliability point_availability",
        ),
        (
            WELLS | {"operation": city(SMOOTH, 3, "stationary"), "simulation": TO_FAILURE},
            "mean_lifetime sd_lifetime reliability failures",
        ),
        (
            {"operation": city(exp(50), exp(9), "stationary"), "simulation": WINDOW},
            "unavailability system_failures mean_down_time reliability",
        ),
        ({"operation": city(SMOOTH, 9, "stationary"), "simulation": TO_FAILURE}, "mean_lifetime reliability"),
        ({"operation": city(35, 9), "simulation": TO_FAILURE}, "mean_lifetime reliability"),
    ],
)
def test_the_engines_agree_with_each_other_and_with_the_formulas(keys, measures):
    scenario = simwds.load(keys)
    assert_engines_agree(scenario)
    exact = simwds.solve(scenario).query("kind == 'exact'")
    rows = simwds.simulate(scenario).merge(exact, on=["measure", "of", "at"], suffixes=("", "_exact"))
    assert set(measures.split()) <= set(rows["measure"])
    assert ((rows["value"] - rows["value_exact"]).abs() <= 4 * rows["stderr"] + 1e-9).all()


def test_a_process_alone_has_the_limits_of_its_mean_sojourns():
    result = simwds.solve({"operation": city(SMOOTH, 9)})
    assert result.value_of("limit_unavailability") == pytest.approx(9 / 25)
    assert result.value_of("mean_lifetime") == pytest.approx(16)


def test_a_process_with_no_down_state_has_only_the_measures_of_its_states():
    keys = {"operation": in_turn("a", a=(exp(1), {}), b=(exp(3), {}))}
    assert simwds.solve(keys).value_of("limit_probability", of="b") == pytest.approx(0.75)
    with pytest.raises(simwds.InputError, match="no state is down"):
        simwds.simulate(keys)
    result = simwds.simulate(keys | {"simulation": {"horizon": 50, "precision": "5%"}})
    assert set(result["measure"]) == {"time_share", "time_in_state", "sd_time_in_state"}


def test_a_comparison_of_processes_with_no_down_state_leads_with_their_states():
    keys = {"operation": in_turn("a", a=(1, {}), b=(3, {})), "simulation": {"horizon": 40}}
    result = simwds.compare(
        simwds.load(keys), vary={"operation.states.a.next.b.after": [1, 2]}, replications=50
    )
    assert result.attrs["leading"] == ["time_share of a", "time_share of b"]


def test_a_process_that_ends_in_a_down_state_is_validated():
    operation = {"start": "a", "states": {"a": {"next": {"b": {"after": SMOOTH}}}, "b": {"down": True}}}
    result = simwds.validate({"operation": operation})
    assert result.row("mean_lifetime")["formula"] == pytest.approx(16)
    assert result.attrs["passed"]


def test_what_cannot_allow_for_them_refuses_by_name():
    rare = {"horizon": 100, "method": "rare"}
    with pytest.raises(simwds.InputError, match="down in some operation states"):
        simwds.simulate(WELLS | {"operation": city(7, 3), "simulation": rare})
    with pytest.raises(simwds.InputError, match="crews changes with the operation state"):
        simwds.simulate(WELLS | {"operation": week(16), "simulation": rare})
    with pytest.raises(simwds.InputError, match="none to rank"):
        simwds.rank({"operation": city(7, 3)})
    network = {
        "pipes": {"A": {"from": "works", "to": "town", "length": "1 km"}},
        "sources": ["works"],
        "demand": {"town": 1},
        "failures": [{"breaks": "2/km/year", "repair": 5}],
    }
    with pytest.raises(simwds.InputError, match="no `down` states"):
        simwds.load({"network": network, "operation": city(7, 3)})
    notes = simwds.solve({"network": network, "operation": week(16)}).notes
    assert any("may queue for a crew" in note for note in notes)


def test_ranking_allows_for_the_time_in_down_states():
    keys = {
        "components": {"A": {"life": exp(9), "repair": exp(1)}},
        "structure": "A",
        "operation": city(3, 1),
    }
    assert simwds.rank(keys).value_of("birnbaum", of="A") == pytest.approx(0.75)

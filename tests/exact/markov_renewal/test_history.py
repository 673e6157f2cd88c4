"""Availability and the operation's whereabouts under any sojourn laws, against independent answers."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from simwds import Scenario, simulate, solve
from simwds.exact.conditions import Conditions
from simwds.exact.markov_chain.measures import ChainHistory
from simwds.exact.markov_renewal import collocation, inversion
from simwds.exact.markov_renewal.history import RenewalHistory
from tests.exact.building import alike, close, exp, has, solved, why_not
from tests.exact.markov_renewal.test_markov_renewal import alternating, erlang

PUMP = {"a": {"life": exp(10), "repair": exp(2), "wear": {"y": 4}}}
# The generators of PUMP in x and in y, over (working, failed).
IN_X, IN_Y = np.array([[-0.1, 0.1], [0.5, -0.5]]), np.array([[-0.4, 0.4], [0.5, -0.5]])
OF_SYSTEM = "availability unavailability system_failures mean_up_time mean_down_time failures"
OF_CREWS = "crew_utilisation mean_crew_wait"
LIMITS = "limit_availability limit_unavailability failure_frequency"


def uniform(low, high):
    return {"law": "uniform", "low": low, "high": high}


@pytest.mark.parametrize("start", ["stationary", {"x": 0.3, "y": 0.7}])
@pytest.mark.parametrize(
    ("mean", "in_y"),
    [
        (1e-3, {"structure": {"series": ["u0", "u1", "u2"]}}),
        (6, {"crews": 0}),
        (6, {"down": True, "crews": 2}),
        (1e5, {"structure": {"series": ["u0", "u1", "u2"]}}),
    ],
)
def test_erlang_sojourns_agree_with_a_chain_of_phases(mean, in_y, start):
    parts, structure = alike(3, 2, life=exp(20), repair=exp(2), wear={"y": 2})
    operation = alternating(erlang(mean), exp(mean / 3), start, **in_y)
    keys = {"operation": operation, "crews": 1, "times": [0, 7], "warmup": 5, "horizon": 30}
    result = solved(parts, structure, **keys)
    operation["states"] |= {a: {"next": {b: {"after": exp(mean / 2)}}} for a, b in ("xw", "wy")}
    chain = solved(parts, structure, **keys)
    assert result.row("system_failures")["method"] == "markov_renewal"
    assert chain.row("system_failures")["method"] == "markov_chain"
    for measure in f"{OF_SYSTEM} {OF_CREWS} {LIMITS}".split():
        assert result.value_of(measure) == close(chain.value_of(measure), 1e-6)
    for measure, of in ("time_in_state", "y"), ("failures", "u1"):
        assert result.value_of(measure, of) == close(chain.value_of(measure, of), 1e-6)
    for at in keys["times"]:
        for key in ("point_availability",), ("state_probability", "y"):
            assert result.value_of(*key, at=at) == close(chain.value_of(*key, at=at), 1e-6)


def cycled(phase, time):
    """PUMP's chance of being failed, that long after it was new at that phase of 3 h of x and 2 h of y."""
    law = np.array([1.0, 0.0])
    while time > 0:
        generator, end = (IN_X, 3) if phase < 3 else (IN_Y, 5)
        law = law @ linalg.expm(generator * min(time, end - phase))
        time, phase = time - (end - phase), end % 5
    return law[1]


@pytest.mark.slow
def test_fixed_sojourns_on_and_off_their_steps():
    times = [0, 0.001, 3, 4.5, 5, 103]
    result = solved(PUMP, "a", operation=alternating(3, 2), times=times, warmup=3, horizon=104)
    for at in times:
        assert 1 - result.value_of("point_availability", at=at) == close(cycled(0, at))
        assert result.value_of("state_probability", "y", at=at) == (at % 5 >= 3)
    assert result.value_of("time_in_state", "y") == close(41)
    short = solved(PUMP, "a", operation=alternating(3, 2), warmup=1, horizon=9)
    down = integrate.quad(lambda t: cycled(0, t), 1, 9, points=[3, 5, 8])[0]
    assert short.value_of("unavailability") == close(down / 8)
    settled = integrate.quad(lambda t: cycled(0, t), 60, 65, points=[63])[0] / 5
    assert short.value_of("limit_unavailability") == close(settled)
    assert short.value_of("failure_frequency") == close(0.5 * settled)


def test_fixed_sojourns_from_a_stationary_start():
    times = [1.3, 2, 3, 5]
    result = solved(PUMP, "a", operation=alternating(3, 2, "stationary"), times=times)
    for at in times:
        down = integrate.quad(cycled, 0, 5, (at,), points=[3, -at % 5, (3 - at) % 5])[0] / 5
        assert 1 - result.value_of("point_availability", at=at) == close(down, 1e-6)


@pytest.mark.slow
def test_a_change_of_state_at_the_horizon_counts_and_one_at_the_warmup_does_not():
    operation = alternating(3, 2, down=True)
    for warmup, horizon, count in (0, 13, 3), (3, 13, 2), (2.9, 12.9, 2):
        scenario = Scenario(operation=operation, simulation={"warmup": warmup, "horizon": horizon})
        assert solve(scenario).value_of("system_failures") == close(count)


@pytest.mark.slow
def test_empirical_sojourns_over_a_long_window():
    """Long after the start, a window of whole ticks holds just the long run's shares."""
    values = {"law": "empirical", "values": [1, 2.5, 3]}
    result = solved(PUMP, "a", operation=alternating(values, values), warmup=500, horizon=3000)
    assert result.value_of("time_in_state", "y") == close(1250)
    assert result.value_of("unavailability") == close(result.value_of("limit_unavailability"))
    assert result.value_of("system_failures") == close(2500 * result.value_of("failure_frequency"))


def test_uniform_sojourns_on_their_kinks():
    """The n-th change of state comes at n plus twice a sum of n standard uniform numbers."""
    times = [0.5, 1, 2, 3, 4, 6.7, 12]
    operation = alternating(uniform(1, 3), uniform(1, 3))
    result = solve(Scenario(operation=operation, simulation={"times": times}))
    for at in times:
        in_y = sum((-1) ** (n + 1) * stats.irwinhall(n).cdf((at - n) / 2) for n in range(1, 13))
        assert result.value_of("state_probability", "y", at=at) == close(in_y)


def test_a_step_among_smooth_sojourns_is_taken_at_its_instant():
    operation = alternating(2, exp(1))
    result = solve(Scenario(operation=operation, simulation={"times": [1.99, 2, 4, 5]}))
    for at, in_y in {1.99: 0, 2: 1, 4: math.exp(-2), 5: math.exp(-3) + math.exp(-1)}.items():
        assert result.value_of("state_probability", "y", at=at) == close(in_y)


@pytest.mark.parametrize(("cv", "at"), [(0.003, 900), (0.03, 2001), (0.1, 2001), (0.1, 100_000), (1.5, 2001)])
def test_nearly_fixed_sojourns_hide_no_ripple_from_the_inversion(cv, at, monkeypatch):
    """With gamma sojourns of one scale, the n-th change of state has a gamma law too."""
    monkeypatch.setattr(collocation, "MOST_WORK", 0)
    law = {"law": "gamma", "mean": 1, "cv": cv}
    result = solve(Scenario(operation=alternating(law, law), simulation={"times": [at]}))
    changes = np.arange(1, 2 * at)
    in_y = (-1.0) ** (changes + 1) @ stats.gamma.cdf(at, changes / cv**2, scale=cv**2)
    ripple = math.exp(-((math.pi * cv) ** 2) / 2 * at)
    assert has(result, "state_probability") == (ripple < 1e-6)
    if ripple < 1e-6:
        assert result.value_of("state_probability", "y", at=at) == close(in_y, 1e-6)


def test_what_no_method_settles_is_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr(collocation, "MOST_WORK", 0)
    monkeypatch.setattr(inversion, "TERMS", (512,))
    result = solve(Scenario(operation=alternating(2, exp(1)), simulation={"times": [2]}))
    assert "state_probability" not in set(result["measure"])
    assert any(note.startswith("No value for state_probability of x at 2") for note in result.notes)


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        ({"law": "pareto", "shape": 1.05, "scale": 3}, stats.lomax(1.05, scale=3)),
        ({"law": "lognormal", "median": 2, "sigma": 2.5}, stats.lognorm(2.5, scale=2)),
        ({"law": "weibull", "shape": 0.25, "scale": 1}, stats.weibull_min(0.25)),
        (uniform(1, 5), stats.uniform(1, 4)),
    ],
)
@pytest.mark.parametrize("start", ["x", "stationary"])
def test_the_long_run_agrees_with_the_sojourns_laplace_transform(law, frozen, start):
    """Within a stay, the chance of being failed relaxes to λ / (λ + μ) at the rate λ + μ."""

    def kept(rate):
        return integrate.quad(lambda u: math.exp(-rate * frozen.isf(u)), 0, 1, epsabs=1e-13, limit=200)[0]

    x, y, in_x, in_y = kept(0.6), kept(0.9), 1 / 6, 4 / 9
    entering_x = (in_y * (1 - y) + y * in_x * (1 - x)) / (1 - x * y)
    entering_y = in_x + (entering_x - in_x) * x
    lag = (entering_x - in_x) * (1 - x) / 0.6 + (entering_y - in_y) * (1 - y) / 0.9
    down = (in_x + in_y) / 2 + lag / (2 * frozen.mean())
    result = solved(PUMP, "a", operation=alternating(law, law, start))
    assert result.value_of("limit_unavailability") == close(down)
    assert result.value_of("failure_frequency") == close(0.5 * down)
    assert result.value_of("mean_down_time") == close(2)
    assert result.value_of("mean_up_time") == close(2 * (1 - down) / down)


def test_the_long_run_belongs_to_stays_that_have_no_mean_or_no_end():
    endless = {"law": "pareto", "shape": 0.5, "scale": 3}
    assert solved(PUMP, "a", operation=alternating(3, endless)).value_of("limit_unavailability") == close(
        4 / 9
    )
    both = solved(PUMP, "a", operation=alternating(endless, endless))
    assert "may not settle" in why_not(both, "limit_availability")
    ways = {"x": {"p": 0.25, "after": 3}, "y": {"p": 0.75, "after": uniform(0, 1)}}
    forked = solved(PUMP, "a", operation={"start": "s", "states": {"s": {"next": ways}, "x": {}, "y": {}}})
    assert forked.value_of("limit_unavailability") == close(0.25 / 6 + 0.75 * 4 / 9)


def test_a_component_that_no_structure_names_takes_away_only_the_total_of_failures():
    parts = PUMP | {"b": {"life": uniform(1, 2)}}
    result = solved(parts, "a", operation=alternating(3, 2), horizon=9)
    assert has(result, "availability") and result.value_of("failures", "a") > 0
    assert result.query("measure == 'failures'")["of"].tolist() == ["a"]
    assert any(
        "for failures:" in note and "the life of b is not exponential" in note for note in result.notes
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", ["stationary", "x", "y"])
@pytest.mark.parametrize(
    "law",
    [
        {"law": "empirical", "values": [0, 1, 1.5, 4]},
        {"law": "pareto", "shape": 1.5, "scale": 2},
        {"law": "weibull", "mean": 3, "cv": 2},
    ],
)
def test_every_row_agrees_with_the_simulation(law, start):
    parts, structure = alike(2, 1, life=exp(6), wait=exp(0.5), repair=exp(1), wear={"x": 2})
    states = {
        "x": {"next": {"y": {"p": 0.3, "after": law}, "z": {"p": 0.7, "after": uniform(1, 2)}}},
        "y": {"down": True, "crews": 2, "next": {"x": {"after": law}}},
        "z": {"crews": 0, "next": {"x": {"after": law}}},
    }
    simulation = {"horizon": 12, "times": [1.5, 9.3], "replications": 100_000, "seed": 1}
    operation = {"start": start, "states": states}
    scenario = Scenario(
        components=parts, structure=structure, crews=1, operation=operation, simulation=simulation
    )
    formulas = solve(scenario)
    wanted = f"{OF_SYSTEM} {OF_CREWS} point_availability state_probability time_in_state".split()
    rows = simulate(scenario).query("measure in @wanted")
    assert set(rows["measure"]) == set(wanted)
    for row in rows.itertuples():
        exact = formulas.value_of(row.measure, row.of, at=None if math.isnan(row.at) else row.at)
        assert abs(row.value - exact) <= 4 * row.stderr + 1e-12, row


def test_the_distribution_of_a_sojourn_mixes_those_of_its_transitions():
    ways = {"x": {"p": 0.25, "after": 3}, "y": {"p": 0.75, "after": exp(2)}}
    operation = {"start": "x", "states": {"x": {"next": ways}, "y": {}}}
    result = solve(Scenario(operation=operation, simulation={"times": [2, 3]}))
    assert result.value_of("sojourn_distribution", "x", at=2) == close(-0.75 * math.expm1(-1))
    assert result.value_of("sojourn_distribution", "x", at=3) == close(0.25 - 0.75 * math.expm1(-1.5))
    assert result.value_of("sojourn_distribution", "y", at=3) == 0


@pytest.mark.parametrize(("method", "law"), [(ChainHistory, exp(3)), (RenewalHistory, uniform(1, 5))])
def test_one_pumps_crew_is_busy_in_the_long_run_while_it_is_down(method, law):
    scenario = Scenario(components=PUMP, structure="a", crews=2, operation=alternating(law, law))
    [figure] = method(Conditions(scenario)).limit_crew_utilisation()
    assert figure.value == close(solve(scenario).value_of("limit_unavailability") / 2)

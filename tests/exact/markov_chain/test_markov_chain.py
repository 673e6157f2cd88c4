import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, sparse, stats

from simwds import Scenario, solve
from simwds.exact.numerics import transient
from simwds.exact.numerics.elimination import Elimination
from tests.exact.building import alike, close, exp, random_structure, solved, why_not


def random_scenario(seed, **simulation):
    rng, names = np.random.default_rng(seed), ["a", "b", "c"]
    kinds = [
        {"life": exp(9), "repair": exp(2), "wear": {"y": 2}},
        {"life": exp(5), "repair": exp(3), "wait": exp(1), "priority": seed % 2},
        {"life": exp(7), "repair": exp(1), "elements": 1.5, "wear": {"x": 0}},
        {"life": exp(30)},
    ]
    x = {"next": {"y": {"p": 0.7, "after": exp(4)}, "x": {"p": 0.3, "after": exp(1)}}}
    y = {"next": {"x": {"after": exp(2)}}, "structure": {"at_least": 2, "of": names}}
    return Scenario(
        components={name: kinds[rng.choice([0, 0, 1, 1, 2, 3])] for name in names},
        structure=random_structure(rng, names) if seed % 3 else {"parallel": names},
        operation={"states": {"x": x, "y": y}, "start": "x"},
        crews=int(rng.choice([1, 1, 2])),
        simulation=simulation,
    )


class PlainChain:
    """Unlumped and dense. A state is (stay, out of work, line), and crews serve the head of the line."""

    def __init__(self, scenario):
        self.scenario, self.stays = scenario, scenario.operation.sojourns()
        first = scenario.operation.first_sojourns()
        self.states = [(stay, frozenset(), ()) for stay in first]
        moves = []
        for i, state in enumerate(self.states):
            for to, rate in self.moves(*state):
                self.states += [] if to in self.states else [to]
                moves.append((i, self.states.index(to), rate * 3600))
        self.rates = np.zeros((len(self.states),) * 2)
        for i, j, rate in moves:
            self.rates[i, j] += rate
        self.q = self.rates - np.diag(self.rates.sum(axis=1))
        self.start = np.pad([stay.p for stay in first], (0, len(self.q) - len(first)))
        self.up = np.array([scenario.structures[stay.state].works(out) for stay, out, _ in self.states])

    def moves(self, stay, out, line):
        parts, crews = self.scenario.components, self.scenario.crews
        for following in self.stays[stay.target]:
            yield (following, out, line), following.p / stay.law.mean
        for name, part in parts.items():
            joined = (*line[:crews], *sorted([*line[crews:], name], key=lambda n: -parts[n].priority))
            if name not in out:
                rate = part.elements * part.pace("xy"[stay.state]) / part.life.mean
                yield (stay, out | {name}, joined if part.repair and not part.wait.mean else line), rate
            elif name in line[:crews]:
                yield (stay, out - {name}, tuple(n for n in line if n != name)), 1 / part.repair.mean
            elif part.repair and name not in line:
                yield (stay, out, joined), 1 / part.wait.mean

    def check_counts(self, result, spent):
        in_y = np.array([stay.state == 1 for stay, _, _ in self.states])
        assert result.value_of("time_share", "y") == close(spent[in_y].sum() / spent.sum())
        for name in self.scenario.components:
            failed = np.array([name in out for _, out, _ in self.states])
            assert result.value_of("failures", name) == close(self.flow(spent, ~failed, failed))

    def flow(self, spent, source, target):
        return (spent * source) @ self.rates @ target


@pytest.mark.parametrize("seed", range(12))
def test_window_agrees_with_a_plain_chain(seed):
    scenario = random_scenario(seed, warmup=2, horizon=12, times=[3])
    chain, result = PlainChain(scenario), solve(scenario)
    size, crews = len(chain.q), scenario.crews
    grown = np.block([[chain.q, np.zeros((size, 1))], [chain.start, 0.0]])
    spent = (linalg.expm(grown * 12) - linalg.expm(grown * 2))[-1, :-1]
    down, outages = spent[~chain.up].sum(), chain.flow(spent, chain.up, ~chain.up)
    busy, queued = spent @ [(len(line[:crews]), len(line[crews:])) for _, _, line in chain.states]
    served = [set(line[:crews]) for _, _, line in chain.states]
    begun = spent @ (chain.rates * [[len(b - a) for b in served] for a in served]).sum(axis=1)
    expected = {
        "unavailability": down / 10,
        "system_failures": outages,
        "mean_up_time": (10 - down) / outages,
        "mean_down_time": down / outages,
        "crew_utilisation": busy / crews / 10,
        "mean_crew_wait": queued / begun,
    }
    assert {measure: result.value_of(measure) for measure in expected} == close(expected)
    assert result.value_of("point_availability", at=3) == close(
        chain.start @ linalg.expm(chain.q * 3) @ chain.up
    )
    limit = chain.start @ linalg.expm(chain.q * 2000) @ chain.up
    assert result.value_of("limit_availability") == pytest.approx(limit, abs=1e-9)
    chain.check_counts(result, spent)


@pytest.mark.parametrize("seed", range(12))
def test_lifetime_agrees_with_a_plain_chain(seed):
    scenario = random_scenario(seed, times=[6])
    chain, result = PlainChain(scenario), solve(scenario)
    q, start = chain.q[np.ix_(chain.up, chain.up)], chain.start[chain.up]
    stay, spent = np.linalg.inv(-q), np.zeros(len(chain.q))
    spent[chain.up] = start @ stay
    assert result.value_of("mean_lifetime") == close(spent.sum())
    assert result.value_of("sd_lifetime") == close(
        math.sqrt(2 * (start @ stay @ stay).sum() - spent.sum() ** 2)
    )
    assert result.value_of("reliability", at=6) == close((start @ linalg.expm(q * 6)).sum())
    chain.check_counts(result, spent)


def test_a_stiff_group_of_fifty_agrees_with_rational_arithmetic():
    result = solved(*alike(50, 44, life=exp(10**6), repair=exp(1)), crews=1, times=[1e12])
    weights, mean = [Fraction(1)], Fraction(0)
    for failed in range(7):
        weights.append(weights[-1] * (50 - failed) / 10**6)
        mean += sum(weights[:-1]) / weights[-1]
    assert result.value_of("mean_lifetime") == close(float(mean))
    assert result.value_of("sd_lifetime") == close(float(mean))
    assert result.value_of("unreliability", at=1e12) == close(1e12 / float(mean))


@pytest.mark.parametrize("horizon", [1e-3, 1e9])
def test_tiny_unavailability_agrees_with_the_binomial_law(horizon):
    result = solved(*alike(6, 3, life=exp(1e4), repair=exp(1)), warmup=horizon * (1 - 1e-9), horizon=horizon)
    failed = -math.expm1(-1.0001 * horizon) / 10001
    assert result.row("unavailability")["method"] == "markov_chain"
    assert result.value_of("unavailability") == close(stats.binom.sf(3, 6, failed))


@pytest.mark.parametrize("squares", [False, True])
def test_stepping_and_squaring_agree_with_the_matrix_exponential(squares, monkeypatch):
    monkeypatch.setattr(transient.Transient, "_should_square", lambda *_: squares)
    rates = np.triu(np.random.default_rng(0).random((6, 6)), 1) + np.eye(6, k=-1)
    q, start, times = rates - np.diag(rates.sum(axis=1)), np.eye(6)[0], np.array([0, 1e-3, 0.7, 90])
    chain, laws = transient.Transient(sparse.csr_array(rates)), [start @ linalg.expm(q * t) for t in times]
    assert np.array(list(chain.at(start, times))) == close(np.array(laws))
    assert chain.time_spent(start, 0.7, 90) @ q == close(laws[3] - laws[2])
    assert chain.time_spent(start, 0.7, 90).sum() == close(89.3)


def test_sparse_and_dense_elimination_agree_with_lapack():
    rng = np.random.default_rng(1)
    rates = rng.random((700, 700)) * (rng.random((700, 700)) < 0.008)
    exits, start = rng.random(700) / 10, rng.random(700)
    expected = np.linalg.solve((np.diag(rates.sum(axis=1) + exits) - rates).T, start)
    assert Elimination(sparse.csr_array(rates), exits).time_spent(start) == close(expected)


def test_an_overloaded_crew_is_always_busy():
    result = solved(*alike(400, 1, life=exp(1), repair=exp(1)), crews=1, horizon=1e-3)
    assert result.value_of("limit_availability") == close(1 - math.exp(-1))


def test_parts_that_bear_on_nothing_may_have_any_law():
    parts, structure = alike(2, 1, life=exp(10), repair=exp(1))
    operation = {"states": {"x": {"next": {"y": {"after": 1}}}, "y": {"next": {"x": {"after": 2}}}}}
    result = solved(parts | {"spare": {"life": 3}}, structure, operation=operation)
    assert result.value_of("mean_lifetime") == close((0.3 + 1) / 0.02)
    assert list(result["of"][result["measure"] == "failures"]) == ["u0", "u1"]
    assert result.row("time_share", "x")["method"] == "markov_renewal"


def test_refusals_say_why():
    parts = {f"u{i}": {"life": exp(10 + i), "repair": exp(1)} for i in range(40)}
    result = solved(parts, {"series": list(parts)}, horizon=5)
    assert "20,000 states" in why_not(result, "system_failures")
    assert result.row("availability")["method"] == "independent"
    parts = {"a": {"life": exp(1), "repair": exp(1)}, "b": {"life": {"law": "exponential", "rate": 0}}}
    assert "may never fail" in why_not(solved(parts, {"parallel": ["a", "b"]}), "failures")

"""The table of features covers the whole scenario format, and each method keeps to it."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

import simwds
from simwds.exact.solve import reliability_curves
from simwds.model import features
from simwds.model.component import Component
from simwds.model.description import Description
from simwds.model.features import FEATURES, NO_BEARING, Method, keys_of, keys_set, keys_set_in, refusal
from simwds.model.network.rules import Rule
from simwds.model.operation import State
from simwds.model.structure import FORMS, OPTIONS, Gate
from tests.conftest import ROOT
from tests.exact.building import exp

PUMP = {"life": exp(1000), "repair": exp(5)}
PAIR = {"components": {"A": PUMP, "B": PUMP}, "structure": {"parallel": ["A", "B"]}}
WINDOW = {"horizon": 100, "times": [10], "replications": 10}
PIPES = {name: {"from": "works", "to": "town", "length": "1 km"} for name in "AB"}
RULE = {"breaks": "2/km/year", "repair": exp(5)}
NETWORK = {"pipes": PIPES, "sources": ["works"], "demand": {"town": 1}, "failures": [RULE]}
UNREPAIRED = NETWORK | {"failures": [{"breaks": "2/km/year"}]}


def operation(law, **keys):
    return {"states": {"a": {"next": {"b": {"after": law}}}, "b": {"next": {"a": {"after": law}}}}, **keys}


WEARING = PAIR | {"components": {"A": PUMP | {"wear": {"a": 2}}, "B": PUMP}}
# Between them, these get rows from every formula.
SOLVABLE = [
    PAIR | {"simulation": WINDOW, "crews": 2, "operation": operation(exp(5), start="a")},
    WEARING | {"simulation": {"times": [10]}, "operation": operation(5, start="a")},
    PAIR | {"structure": {"series": ["A", "B"]}, "simulation": WINDOW, "operation": operation(5)},
    {"network": NETWORK, "simulation": WINDOW},
    {"network": UNREPAIRED, "simulation": {"times": [10]}},
]


def descriptions(kind=Description):
    for each in kind.__subclasses__():
        if each.__module__.startswith("simwds."):
            yield each
            yield from descriptions(each)


def keys_of_the_format():
    keys = {f"structure.{form}" for form in FORMS} | {"Component.after_repair"}  # It may be a mapping.
    for kind in (*descriptions(), Gate):
        for key in keys_of(kind):
            keys |= {key.entry(word) for word in key.words if word != key.default}
            if key.default not in key.words:
                keys.add(key.name)
    return keys


def test_every_key_of_the_format_has_exactly_one_entry():
    entries = Counter([*NO_BEARING, *(key for feature in FEATURES for key in feature.keys.split())])
    assert keys_of_the_format() - entries.keys() == set(), "Enter these in simwds/model/features.py."
    assert entries.keys() - keys_of_the_format() == set(), "The format has no such keys."
    assert [key for key, count in entries.items() if count > 1] == []
    assert entries.keys() >= features.READ_WHERE_IN_FORCE


def test_each_form_of_structure_is_detected_as_its_own_feature():
    """A form leaves no trace but in the gates that it makes, so their keys must give its feature."""
    for form in set(FORMS) - {"at_least", "of"}:
        scenario = simwds.load(PAIR | {"structure": {"series": ["A", {form: ["A", "B"]}]}})
        for method in Method:
            assert refusal(method, keys_set(scenario)) == refusal(method, {f"structure.{form}"})


class WithSpares(Component):
    spares: int | None = None
    after_repair: Literal["new", "old", "worse"] = "new"


class WithTariffs(State):
    tariff: int | None = None


class WithLeaks(Rule):
    leaks: float = 0.0


@dataclass(frozen=True)
class Sharing(Gate):
    shares_load: bool = False


@pytest.mark.parametrize(
    ("part", "name"),
    [
        (WithSpares(spares=0), "`spares`"),
        (WithSpares(after_repair="worse"), "`after_repair: worse`"),
        (WithTariffs(tariff=1), "`tariff`"),
        (WithLeaks.model_construct(leaks=0.1), "`leaks`"),
        (Gate(1, ("A", Gate(1, (Sharing(1, ("B",), shares_load=True),)))), "`shares_load`"),
    ],
)
def test_a_new_key_or_choice_is_refused_by_name(part, name):
    assert all(name in refusal(method, keys_set_in([part])) for method in Method)


def test_a_new_key_at_its_default_changes_nothing():
    assert keys_set_in([WithSpares(spares=None, after_repair="new"), WithTariffs()]) == set()


@pytest.fixture
def seed_has_no_entry(monkeypatch):
    monkeypatch.setattr(features, "NO_BEARING", NO_BEARING - {"Simulation.seed"})


@pytest.mark.parametrize("keys", SOLVABLE)
def test_no_formula_ignores_a_key_with_no_entry(keys, seed_has_no_entry):
    scenario = simwds.load(keys).simulating(seed=1)
    result = simwds.solve(scenario)
    assert result.empty and "paths" not in result.attrs
    assert "`seed`" in result.notes[0]
    assert reliability_curves(scenario, np.array([3600.0])) == []


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        (simwds.simulate, PAIR | {"simulation": WINDOW | {"method": "rare"}}),
        (simwds.rank, PAIR),
        (simwds.rank, {"network": NETWORK, "simulation": WINDOW}),
    ],
)
def test_the_sampler_and_ranking_refuse_a_key_with_no_entry(study, keys, seed_has_no_entry):
    with pytest.raises(simwds.InputError, match="`seed`"):
        study(simwds.load(keys).simulating(seed=1))


@pytest.mark.parametrize(
    ("method", "rows"),
    [
        (Method.INDEPENDENT, "method == 'independent'"),
        (Method.RENEWAL, "method == 'renewal'"),
        (Method.MARKOV_CHAIN, "method == 'markov_chain' and measure in ('failures', 'reliability')"),
        (Method.MARKOV_RENEWAL, "method == 'markov_renewal'"),
        (Method.MIXTURE, "method == 'mixture' or (measure == 'reliability' and of in ('a', 'b'))"),
        (Method.DECISION_DIAGRAM, "method == 'decision_diagram' and measure.str.endswith('bility')"),
        (Method.PARTIAL_REVIEW, "method == 'partial_review'"),
        (Method.SEMI_MARKOV, "method in ('semi_markov', 'normal') or measure == 'state_probability'"),
        (Method.PATHS_AND_CUTS, "measure == 'minimal_cuts' or method == 'path_bound'"),
        (Method.TOPOLOGY, "method == 'topology'"),
    ],
)
def test_each_formula_reads_its_own_place_in_the_table(method, rows, monkeypatch):
    def count():
        return sum(len(simwds.solve(simwds.load(keys)).query(rows)) for keys in SOLVABLE)

    assert count() > 0
    without = [feature._replace(methods=feature.methods & ~method) for feature in FEATURES]
    monkeypatch.setattr(features, "FEATURES", without)
    assert count() == 0


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (PAIR | {"components": {"A": PUMP | {"overhaul": {"at_age": 40}}, "B": PUMP}}, "overhauled"),
        (PAIR | {"components": {"A": PUMP | {"inspection": 40}, "B": PUMP}}, "inspection"),
        (PAIR | {"demand": {"values": [1, 2], "step": 12}}, "series in time"),
        (PAIR | {"demand": 1, "storage": 5}, "storage"),
        (PAIR | {"shocks": {"flood": {"every": 50, "fails": "A"}}}, "shocks"),
        ({"network": NETWORK}, "network.*simwds solve"),
    ],
)
def test_the_sampler_names_the_feature_that_it_refuses(keys, reason):
    with pytest.raises(simwds.InputError, match=reason):
        simwds.simulate(simwds.load(keys | {"simulation": WINDOW | {"method": "rare"}}))


@pytest.mark.parametrize(
    "keys",
    [
        PAIR | {"types": {"unused": PUMP | {"overhaul": {"at_age": 40}}}},
        PAIR
        | {"operation": {"start": "a", "states": {"a": {}, "b": {"structure": {"standby": ["A", "B"]}}}}},
        {"network": NETWORK | {"renewed": RULE | {"overhaul": {"at_age": 40}}}},
    ],
)
def test_what_is_never_in_force_stops_no_formula(keys):
    assert simwds.solve(simwds.load(keys)).row("limit_availability")["kind"] == "exact"


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def test_the_docs_show_the_table():
    lines = ["| feature | keys | methods that allow for it |", "|---|---|---|"]
    for feature in FEATURES:
        own = (key.partition(".") for key in feature.keys.split())
        keys = dict.fromkeys(
            key.replace("=", ": ") for kind, _, key in own if kind != "Gate" or key in OPTIONS
        )
        allowing = [method.name.lower() for method in Method if method in feature.methods]
        methods = "all" if len(allowing) == len(Method) else quoted(allowing)
        lines.append(f"| {feature.description} | {quoted(keys)} | {methods} |")
    table = "\n".join(lines)
    assert table in (ROOT / "docs" / "formulas.md").read_text("utf-8"), f"Put this in the page:\n{table}"

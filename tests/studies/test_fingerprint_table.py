"""Stored fingerprints keep matching however the model's classes change."""

import importlib
import pkgutil
from dataclasses import dataclass

import pytest

import simwds
from simwds import model
from simwds.model.component import Overhaul
from simwds.model.description import Description
from simwds.model.laws import AT_ONCE, Fixed, Law
from simwds.studies.running.fingerprint import FORMAT_1, LATER, RENAMED, field_defaults, fingerprint
from tests.model.every_key import PLANT, town


def test_the_fingerprints_of_format_1_are_kept(tmp_path):
    plant, network = simwds.load(PLANT), simwds.load(town(tmp_path))
    assert fingerprint(plant) == "62bc077c8c8e2aca0f4953030a646eccf9e3eae1fcd095f095d89833b53c17d0"
    assert fingerprint(network) == "54748981d4923683661ecd7453f412bb0eca87a7f1ff79ef3ec317e23dc0a6d7"
    assert fingerprint(network, True) == "b97ceaf2ac0a95c7072a3d9cabbaa642595401fd3e31b808149aafc316b612e5"


def model_classes():
    found = {*FORMAT_1, *LATER}
    for module in pkgutil.walk_packages(model.__path__, "simwds.model."):
        members = vars(importlib.import_module(module.name)).values()
        found |= {each for each in members if isinstance(each, type) and issubclass(each, Description | Law)}
    return sorted(found - {Description, Law}, key=lambda kind: kind.__name__)


@pytest.mark.parametrize("kind", model_classes(), ids=lambda kind: kind.__name__)
def test_every_field_is_in_format_1_or_declared_as_later(kind):
    listed = set(LATER.get(kind, ()))
    if recorded := FORMAT_1.get(kind):
        listed |= {*recorded.always.split(), *recorded.defaults, *recorded.ignored.split()}
    fields = {RENAMED.get(kind, {}).get(name, name) for name in field_defaults(kind)}
    assert fields == listed, "List a new field in LATER, or a renamed one in RENAMED, in fingerprint.py."


def with_overhaul(overhaul):
    scenario = simwds.Scenario(components={"A": {"life": 5}}, structure="A")
    component = scenario.components["A"].model_copy(update={"overhaul": overhaul})
    return fingerprint(scenario.model_copy(update={"components": {"A": component}}))


@dataclass(frozen=True)
class Constant:
    """`Fixed`, renamed and with a new field."""

    value: float
    shift: float = 0.0


class Service(Description):
    """`Overhaul`, renamed, with a renamed field, a new field and another default."""

    every: float
    takes: object = AT_ONCE
    cost: float = 5.0
    crews: int = 0


@pytest.fixture
def later_model(monkeypatch):
    monkeypatch.setitem(FORMAT_1, Constant, FORMAT_1[Fixed])
    monkeypatch.setitem(FORMAT_1, Service, FORMAT_1[Overhaul])
    monkeypatch.setitem(RENAMED, Service, {"every": "at_age"})


def test_an_unchanged_scenario_keeps_its_fingerprint_in_a_later_model(later_model):
    stored = with_overhaul(Overhaul(at_age="9 s", takes="2 s"))
    assert with_overhaul(Service(every=9, takes=Constant(2.0), cost=0)) == stored
    assert with_overhaul(Service(every=9, takes=Constant(2.0), cost=0, crews=0)) == stored
    assert with_overhaul(Service(every=9)) == with_overhaul(Overhaul(at_age="9 s", cost=5))


def test_a_later_field_or_default_that_changes_the_scenario_changes_its_fingerprint(later_model):
    stored = with_overhaul(Overhaul(at_age="9 s", takes="2 s"))
    assert with_overhaul(Service(every=9, takes=Constant(2.0), cost=0, crews=1)) != stored
    assert with_overhaul(Service(every=9, takes=Constant(2.0, shift=1.0), cost=0)) != stored
    assert with_overhaul(Service(every=9, takes=Constant(2.0))) != stored

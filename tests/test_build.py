"""The typed constructors mean what the keys of a file mean, and a scenario may be given in any form."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds import build
from simwds.model import law_forms, structure
from simwds.model.component import Component, Overhaul
from tests.conftest import ROOT


def parameters(function):
    return set(inspect.signature(function).parameters)


def test_no_law_structure_or_key_lacks_its_constructor():
    others = {"component", "overhaul", "matrix", "stage"}
    assert set(build.__all__) == {*law_forms.FORMS, *structure.FORMS, *others} - {"of"}
    assert parameters(build.component) == set(Component.model_fields)
    assert parameters(build.overhaul) == set(Overhaul.model_fields)
    for name in law_forms.FORMS.keys() - {"mixture"}:
        assert parameters(getattr(build, name)) == {key for form in law_forms.FORMS[name] for key in form}
    assert [
        name for name in build.__all__ if f"`{name}`" not in (ROOT / "docs/python.md").read_text("utf-8")
    ] == []


@pytest.mark.parametrize(
    "name", sorted({*law_forms.FORMS, "component", "overhaul", "stage"} - {"mixture", "empirical"})
)
def test_every_argument_is_passed_on(name):
    given = {key: f"its {key}" for key in parameters(getattr(build, name))}
    assert getattr(build, name)(**given) == given | ({"law": name} if name in law_forms.FORMS else {})


@pytest.mark.parametrize(
    ("law", "days"),
    [
        (build.exponential(rate=0.25), 4),
        (build.weibull(shape=1, scale="48 h"), 2),
        (build.gamma(shape=3, scale=2), 6),
        (build.pareto(shape=3, scale=4), 2),
        (build.lognormal(median=1, sigma=1), np.exp(0.5)),
        (build.normal(mu=0, sigma=1), np.sqrt(2 / np.pi)),
        (build.uniform(low=1, high=4), 2.5),
        (build.empirical(np.array([1, 2, 6])), 3),
        (build.mixture((0.5, 2), (0.25, build.exponential(mean=8)), (0.25, stats.expon(0, 4))), 4),
    ],
)
def test_laws_are_in_the_scenarios_unit(law, days):
    scenario = simwds.Scenario(time_unit="day", components={"A": build.component(life=law)}, structure="A")
    assert scenario.components["A"].life.mean == pytest.approx(days * 86400)


@pytest.mark.parametrize(
    ("shape", "up"),
    [
        (build.series("P1", build.parallel("P2", "P3")), 0.9 * 0.99),
        (build.at_least(2, "P1", "P2", "P3"), 0.972),
        (build.paths(["P1", "P2"], "P3"), 1 - 0.19 * 0.1),
        (build.cuts(["P1", "P2"], ["P3"]), 0.99 * 0.9),
    ],
)
def test_structures_have_their_availability(shape, up):
    pump = build.component(life=build.exponential(mean=9), repair=build.exponential(mean=1))
    keys = {"components": dict.fromkeys(["P1", "P2", "P3"], pump), "structure": shape}
    assert simwds.solve(keys).value_of("limit_availability") == pytest.approx(up)


def test_lives_on_standby_add_up():
    components = {"A": build.component(life=3), "B": build.component(life=4)}
    events = simwds.replay({"components": components, "structure": build.standby("A", "B")}, engine="simpy")
    assert events["time"].max() == 7


def test_they_serve_as_changes_and_their_errors_name_the_key():
    pumps = simwds.load(ROOT / "scenarios/pumps.yaml")
    changed = pumps.replace({"components.P1.repair": build.uniform(low="1 h", high="3 h")})
    assert changed.components["P1"].repair.mean == 7200
    with pytest.raises(
        simwds.InputError, match=r"components\.P1\.life: a weibull law cannot be given by mean"
    ):
        pumps.replace({"components.P1.life": build.weibull(mean=5)})


@pytest.mark.parametrize("function", ["solve", "replay"])
def test_a_path_or_a_mapping_serves_as_a_scenario(function, tmp_path):
    keys = {"components": {"A": {"life": build.exponential(mean=9)}}, "structure": "A"}
    path = tmp_path / "scenario.yaml"
    path.write_text(json.dumps(keys))
    options = {"engine": "simpy"} if function == "replay" else {}
    wanted = getattr(simwds, function)(simwds.Scenario(**keys), **options)
    assert len(wanted)
    for given in (keys, path, str(path)):
        pd.testing.assert_frame_equal(getattr(simwds, function)(given, **options), wanted)
    with pytest.raises(simwds.InputError, match="5 is not a scenario"):
        getattr(simwds, function)(5)

import pytest
from scipy import stats

from simwds import InputError, load
from simwds.model.laws import Exponential, Gamma
from simwds.model.units import HOUR


def test_texts_and_python_values_agree(base):
    texts = load(base, ["crews=3", "simulation.times=[4, 5 h]", "components.P.2.age=1 day"])
    values = load(base, {"crews": 3, "simulation.times": [4, "5 h"], 'components."P.2".age': 24})
    assert texts.model_dump(warnings=False) == values.model_dump(warnings=False)
    assert (texts.crews, texts.components["P.2"].age) == (3, 24 * HOUR)


@pytest.mark.parametrize(
    ("setting", "hours"), [("[0]=7", [2, 7]), (".1=7", [1, 7]), ("[2]=7", [1, 2, 7]), ("[-1]=null", [1])]
)
def test_items_of_a_list(base, setting, hours):
    assert load(base, [f"simulation.times{setting}"]).simulation.times == tuple(h * HOUR for h in hours)


def test_a_key_from_a_type_changes_for_that_component_alone(base):
    components = load(base, ["components.P1.life.mean=50", "types.pump.life.shape=3"]).components
    assert (components["P1"].life.mean, components["P1"].life.shape) == pytest.approx((50 * HOUR, 3))
    assert components["P.2"].life.scale == 100 * HOUR


def test_null_takes_a_key_out(base):
    scenario = load(base, ["crews=null", "components.P1.repair=null", "simulation.horizon=null"])
    assert (scenario.crews, scenario.components["P1"].repair) == (None, None)
    assert scenario.components["P1"].life == scenario.components["P.2"].life
    assert scenario.components["P.2"].repair is not None


@pytest.mark.parametrize(
    ("settings", "law"),
    [
        (["law=exponential", "mean=4"], Exponential(4 * HOUR)),
        (["law=gamma", "cv=0.5", "mean=4"], Gamma(4, HOUR)),
        (["mean=4", "cv=0.5", "law=gamma"], Gamma(4, HOUR)),
    ],
)
def test_a_law_changes_its_form_key_by_key(base, settings, law):
    assert load(base, [f"types.pump.life.{each}" for each in settings]).components["P1"].life == law


def test_structures_includes_and_scipy_laws(base, write):
    write("simulation: {seed: 4}", "more.yaml")
    settings = {
        "structure.parallel": ["P1", "P.2"],
        "include": "more.yaml",
        "types.pump.wait": stats.expon(0, 2),
    }
    scenario = load(base, settings)
    assert (scenario.structure.need, scenario.simulation.seed) == (1, 4)
    assert scenario.components["P1"].wait.mean == 2 * HOUR


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ("crews", "KEY=VALUE"),
        ("crews=", "no value"),
        ("a..b=1", "not a key"),
        ("crew=2", "'crews'"),
        ("crew=null", "'crews'"),
        ("crews=[1", "not closed"),
        ("types.pmup.repair=1", "'pump'"),
        ("components.P1.repair.mean=1", "as a whole"),
        ("components.P1.life.mean=-1", "components.P1.life.mean"),
        ("simulation.times[5]=1", "no item 5"),
    ],
)
def test_errors_name_the_flag(base, setting, says):
    with pytest.raises(InputError, match=says) as caught:
        load(base, [setting])
    assert (caught.value.file, caught.value.line) == ("--set", None)

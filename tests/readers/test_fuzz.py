"""However a scenario is damaged, `load` gives a scenario or an InputError that says where and what to do."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simwds import InputError, load

KEYS = {
    "format": 1,
    "name": "all",
    "time_unit": "h",
    "include": [],
    "types": {"pump": {"life": {"law": "weibull", "shape": 2, "scale": 9}, "wear": {"a": 2}, "priority": 1}},
    "components": {
        "A": {"type": "pump", "age": 1, "elements": 2, "wait": {"law": "uniform", "low": 1, "high": 2}},
        "B": {
            "life": {"law": "exponential", "rate": {"a": 1, "b": 2}},
            "repair": {
                "law": "mixture",
                "of": [{"p": 0.5, "law": 3}, {"p": 0.5, "law": "normal", "mu": 1, "sigma": 1}],
            },
            "wait": {"law": "empirical", "values": [1, 2]},
            "after_repair": "old",
        },
        "C": {"life": {"law": "lognormal", "mean": 5, "sd": 1}, "age": 2, "repair": 1},
    },
    "structure": {"at_least": 1, "of": ["A", {"paths": [["A", "B"], ["C"]]}]},
    "operation": {
        "start": {"a": 1},
        "states": {
            "a": {"next": {"b": {"p": 1, "after": {"law": "gamma", "mean": 2, "cv": 1}}}},
            "b": {"structure": {"series": ["A"]}, "next": {"a": {"after": 1}}},
        },
    },
    "crews": 1,
    "simulation": {"replications": 9, "seed": 1, "horizon": 9, "warmup": 1, "times": [1]},
}
ODD = [
    *(
        None,
        "",
        "x",
        "A",
        "stationary",
        "empirical",
        "mixture",
        0,
        -1,
        1e-30,
        1e30,
        "1e999",
        "nan",
        "5%",
        "1/h",
        True,
    ),
    *([], [[]], [None], ["x"], [{}], {}, {"x": 1}, {"law": None}, {"law": []}, {"law": {}}, {"series": None}),
    *({"file": "gone.csv", "column": "x"}, {"file": [], "column": {}}, {"a": None}, {"rate": {}}, {"p": 1}),
]
SIGNS = [
    *"{}[]:,-?&*!|>'\"#%@\\\n\t ",
    "<<: ",
    "&a ",
    "*a ",
    "---\n",
    "null",
    "%YAML 1.9\n",
    '"\\U99999999"',
    "\x85",
]
seeded = settings(max_examples=250, derandomize=True, deadline=None, database=None)


def paths(value, key=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for part, child in children:
        yield ".".join(map(str, (*key, part)))
        yield from paths(child, (*key, part))


def loads_or_is_refused(folder, text, changes=None):
    (path := folder / "fuzzed.yaml").write_text(text, "utf-8")
    try:
        load(path, changes)
    except InputError as error:
        assert error.file and error.cause and error.remedy


def test_the_undamaged_scenario_loads(write):
    assert load(write(json.dumps(KEYS))).name == "all"


@pytest.mark.slow
@seeded
@given(st.dictionaries(st.sampled_from([*paths(KEYS)]), st.sampled_from(ODD), min_size=1, max_size=2))
def test_wrong_values(tmp_path_factory, changes):
    loads_or_is_refused(tmp_path_factory.getbasetemp(), json.dumps(KEYS), changes)


@pytest.mark.slow
@seeded
@given(
    st.lists(
        st.tuples(st.integers(0, 1200), st.integers(0, 3), st.sampled_from(SIGNS)), min_size=1, max_size=3
    )
)
def test_damaged_text(tmp_path_factory, edits):
    text = "".join(f"{name}: {json.dumps(value)}\n" for name, value in KEYS.items()).replace('"', "")
    for at, length, sign in edits:
        text = text[:at] + sign + text[at + length :]
    loads_or_is_refused(tmp_path_factory.getbasetemp(), text)

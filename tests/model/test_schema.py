import json
import os
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from simwds.model.law_forms import FORMS
from simwds.model.meanings import MEANINGS
from simwds.model.schema import schema
from simwds.readers import data_files

ROOT = Path(__file__).parents[2]
CASES = Path(os.environ.get("SIMWDS_SHARED", ROOT.parent / "shared")) / "cases"
VALIDATOR = Draft7Validator(schema())


def parsed(text):
    """As an editor reads it: YAML 1.2, in which dates and keys are text."""
    yaml = YAML(typ="safe", pure=True)
    yaml.allow_duplicate_keys = True  # The ids 010 and 10 are one number.
    return json.loads(json.dumps(yaml.load(text), default=str))


def is_refused(case):
    answers = case.with_suffix(".jsonl")
    return answers.exists() and '"refused"' in answers.read_text(encoding="utf-8")


FILES = sorted(ROOT.glob("scenarios/*.y*ml")) + [
    c for c in sorted(CASES.rglob("*.yaml")) if not is_refused(c)
]


def test_it_is_a_schema_and_plain_json():
    Draft7Validator.check_schema(schema())
    assert json.loads(json.dumps(schema())) == schema()


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_valid_scenarios_pass(path):
    VALIDATOR.validate(parsed(path.read_text(encoding="utf-8-sig")))


def test_no_meaning_outlives_its_key():
    read_into_others = {"include", "matrix"}
    for model, meanings in MEANINGS.items():
        keys = {field.alias or name for name, field in model.model_fields.items()}
        assert meanings.keys() - read_into_others <= keys


def test_meanings_reach_an_editor_without_their_links():
    assert schema()["properties"]["shocks"]["description"].startswith(
        "Events that fail several components at"
    )
    assert ".md" not in str(schema())


@pytest.mark.parametrize(("law", "form"), [(law, form) for law, forms in FORMS.items() for form in forms])
def test_every_form_of_law_passes(law, form):
    keys = {key: [{"p": 1, "law": "2 h"}] if key == "of" else 2 for key in form}
    VALIDATOR.validate({"types": {"a": {"life": {"law": law, **keys}}}})


def test_it_has_the_keys_that_the_readers_take():
    values = dict.fromkeys(data_files.KEYS_OF_VALUES, ".")
    VALIDATOR.validate({"types": {"a": {"repair": {"law": "empirical", "values": values}}}})
    tables = {name: {"file": "a.xlsx", "sheet": "b"} for name in data_files.TABLES}
    VALIDATOR.validate({"network": tables | {"pipes": dict.fromkeys(["file", *data_files.COLUMNS], "a")}})


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("include: [a.yaml]", "include", "includes"),
        ("crews: 2", "2", "two"),
        ("time_unit: Years", "Years", "km"),
        ("simulation: {horizon: 1 year, seed: null}", "horizon", "horizont"),
        ("simulation: {method: rare}", "rare", "rear"),
        ("components: {a: {repair: 4 h}}", "repair", "repiar"),
        ("components: {a: {life: {law: Weibull, shape: 2}}}", "Weibull", "weibul"),
        ("components: {a: {life: {law: weibull, shape: 2}}}", "shape", "sigma"),
        ("components: {a: {life: {mean: 2}}}", "mean", "maen"),
        ("components: {a: {life: {law: exponential, rate: {dry: 1/h}}}}", "life", "repair"),
        ("components: {a: {age: 3 years}}", "3 years", "{column: age}"),
        ("types: {a: {overhaul: {at_age: 1}}}", "at_age", "age"),
        ("types: {a: {wait: {law: mixture, of: [{p: 1, law: gamma, cv: 1}]}}}", "cv", "vc"),
        ("types: {a: {wait: {law: mixture, of: [{p: 1, law: {law: gamma, cv: 1}}]}}}", "cv", "mu"),
        ("types: {a: {wait: {law: empirical, values: {file: a.csv, column: b}}}}", "column", "col"),
        ("structure: {series: [a, {at_least: 1, of: [b, {standby: [c, d]}]}]}", "standby", "stand_by"),
        ("structure: {cuts: [[a, b], c]}", "cuts", "cut"),
        ("operation: {states: {a: {next: {b: {after: 1}}}}}", "after", "afer"),
        ("shocks: {a: {fails: b}}", "fails", "fail"),
        ("network: {valves: {every: 300 m}}", "every", "evry"),
        ("network: {valves: [{link: 1, node: a}]}", "node", "nod"),
        ("network: {pipes: {file: a.csv, length: {column: L, unit: m}}}", "length", "lenght"),
        ("network: {pipes: {1: {length: 4 m, material: PE}}}", "4 m", "4"),
        ("network: {failures: [{where: {diameter: {min: 1 m}}}]}", "min", "least"),
        ("network: {failures: [{breaks: {column: b, unit: /km/year}}]}", "unit", "units"),
        ("network: {defaults: {life: {law: weibull, scale: {column: s}}}}", "column", "colum"),
    ],
)
def test_a_slip_fails(text, right, wrong):
    VALIDATOR.validate(parsed(text))
    assert not VALIDATOR.is_valid(parsed(text.replace(right, wrong)))

import json
import os
import re
from pathlib import Path

import pytest

from simwds import InputError, load
from simwds.readers.includes import MOST_BYTES

PUMP = "structure: A\ncomponents:\n  A: {life: 5 h}\n"


def refusal(path):
    with pytest.raises(InputError) as caught:
        load(path)
    assert caught.value.remedy
    return caught.value


def test_ids_stay_as_typed(write):
    ids = ["010", "no", "1e3", "null", "~", "1.10"]
    components = "".join(f"  {name}: {{life: 5}}\n" for name in ids)
    scenario = load(write(f"components:\n{components}structure: {{series: [{', '.join(ids)}]}}"))
    assert list(scenario.components) == scenario.structure.names == ids
    assert scenario.name == "main"


def test_null_is_an_id_only_where_one_is_so_named(write):
    assert load(write("components: {null: {life: 5}}\nstructure: null")).structure.names == ["null"]
    scenario = load(write(PUMP + "crews: null\noperation: {states: {a: {structure: null}}}"))
    assert scenario.crews is None
    assert scenario.operation.states["a"].structure is None


def test_anchors_and_merge_keys(write):
    scenario = load(
        write("structure: A\ncomponents:\n  A: &a {life: 5, age: 1}\n  B: {age: 2, <<: *a}\n  C: *a")
    )
    assert scenario.components["C"] == scenario.components["A"]
    assert (scenario.components["B"].age, scenario.components["B"].life.mean) == (7200, 18000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250"])
def test_a_file_saved_on_windows(write, encoding):
    text = "---\r\ncomponents:\r\n\t\r\n  Łódź:\t{life: 5\xa0h}\t# główna\r\nstructure: Łódź\r\n...\r\n"
    assert load(write(text.encode(encoding))).components["Łódź"].life.mean == 18000


@pytest.mark.parametrize(
    ("tail", "line", "says"),
    [
        ("  A: {life: 6 h}", 4, "line 3 and line 4"),
        ("\tB: {life: 6 h}", 4, "tab"),
        ("  B: {life: 6 h\ncrews: 1", 4, "{ that opens here"),
        ("simulation:\n  times: [1, 2\n  seed: 1", 5, "[ that opens here"),
        ("  B: {life: {law: exponential, mean: 1,5 h}}", 4, "components.B.life.mean: the comma in 1,5 h"),
        ("simulation: {times: [0,5, 1,5]}", 4, "0,5 may be one value or two"),
        ("simulation: {times: [1,5 h]}", 4, "1,5 h may be one value or two"),
        ("  B: {life:5}", 4, "a space after"),
        ("crews:1\nname: a", 4, "a space after"),
        ('name: "a\ncrews: 1', 4, "quote"),
        ('name: "C:\\Users"', 4, "backslash"),
        ("name: a: b", 4, "colon"),
        (" crews: 1", 4, "line up"),
        ("name: !!python/object:os.system a", 4, "tag"),
        ("---\ncrews: 1", 5, "second document"),
        ("crews: *two", 4, "anchor"),
        ("crews: &a [*a]", 4, "anchor"),
        ("  <<: 3", 4, "only mappings"),
        ("  [a]: 3", 4, "not a name"),
        ("name: a\x07", 4, "U+0007"),
        ("  B:\n    life:\n      law: gamma\n      mean: -1\n      cv: 1", 7, "components.B.life.mean"),
        ("crews: " + "[" * 5000, 4, "nested"),
        ("name: " + "a" * 10_001, 4, "longer"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_slip_is_placed_and_explained(write, tail, line, says):
    error = refusal(path := write(PUMP + tail))
    assert (error.file, error.line) == (str(path), line)
    assert says in str(error)


def test_a_tight_list_of_whole_numbers_is_no_decimal(write):
    assert len(load(write(PUMP + "simulation: {times: [1,5,10]}")).simulation.times) == 3


def test_aliases_cannot_multiply_or_deepen_without_limit(write):
    wide = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    assert "aliases" in refusal(write("a0: &a0 x\n" + wide)).cause
    deep = "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
    assert "nested" in refusal(write("a0: &a0 x\n" + deep)).cause


def test_what_is_no_scenario_file(write, tmp_path):
    assert "folder" in refusal(tmp_path).cause
    assert "empty" in refusal(write("# nothing")).cause
    assert "'main.yaml'" in refusal(tmp_path / "main.yml").remedy
    assert "a list" in refusal(write("- a")).cause
    assert "limit" in refusal(write("#" * (MOST_BYTES + 1))).cause
    assert refusal(write("a: [" + "1, " * 300_000)).cause.startswith("it holds more than 200,000")
    assert "text" in refusal(write(bytes(range(256)))).cause
    assert "cannot be read" in refusal("a\0b").cause


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_pipe_is_not_waited_for(write, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "pipe or a device" in refusal(write(PUMP + "include: [pipe]")).cause


def test_shared_cases(shared):
    for path in [*shared.glob("cases/core/*.yaml"), *shared.glob("cases/input/*.yaml")]:
        words = json.loads(path.with_suffix(".jsonl").read_text("utf-8").splitlines()[0]).get("refused")
        if words and path.stem != "bad-08":  # Only a run can show that that one never fails.
            assert all(word in str(refusal(path)) for word in words)
        else:
            load(path)


def test_the_examples_in_the_reference(write):
    page = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text("utf-8")
    from_file = load(write(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0], "pumps.yaml"))
    assert from_file.structure.names == ["main", "P1", "P2"]
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1], names := {})
    assert names["scenario"].components["pump"].repair.mean == 12 * 3600

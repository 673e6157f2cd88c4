import pytest

from simwds import InputError, load
from simwds.model.laws import Exponential, Weibull
from simwds.model.units import HOUR, YEAR
from simwds.readers.includes import Files


def test_mappings_merge_and_lists_are_replaced(write, base):
    scenario = load(
        write("include: base.yaml\ncomponents: {P1: {age: 1}}\nsimulation: {times: [9]}\ncrews: ~")
    )
    assert (scenario.components["P1"].age, scenario.components["P1"].type) == (HOUR, "pump")
    assert (scenario.simulation.times, scenario.crews) == ((9 * HOUR,), None)


def test_an_empty_value_changes_nothing(write, base):
    assert load(write("include: base.yaml\ncomponents:\n")).components == load(base).components


@pytest.mark.parametrize(
    ("life", "law"),
    [
        ("{scale: 7}", Weibull(2, 7 * HOUR)),
        ("{law: exponential, mean: 7}", Exponential(7 * HOUR)),
        ("{law: weibull, mean: 7, shape: 1}", Weibull(1, 7 * HOUR)),
    ],
)
def test_a_law_in_another_form_replaces_the_one_beneath(write, base, life, law):
    assert (
        load(write(f"include: [base.yaml]\ntypes: {{pump: {{life: {life}}}}}")).components["P1"].life == law
    )


def test_a_structure_in_another_form_replaces_the_one_beneath(write, base):
    assert load(write("include: [base.yaml]\nstructure: {parallel: [P1, P.2]}")).structure.need == 1


def test_own_failure_rules_come_first(write):
    write("network: {failures: [theirs]}", "a.yaml")
    path, files = write("include: [a.yaml]\nnetwork: {failures: [own]}"), Files()
    rules = files.with_includes(files.read(path), path).at("network", "failures")
    assert [rule.value for rule in rules.value] == ["own", "theirs"]


def test_bare_times_keep_the_unit_of_their_file(write):
    write("h\n3\n", "lib/t.csv")
    write(
        "name: library\ntime_unit: year\ncomponents:\n  A: {life: {law: exponential, rate: 0.5}, age: 1,"
        " elements: 3,"
        " repair: {law: empirical, values: {file: t.csv, column: h}}, after_repair: old, priority: -1}",
        "lib/a.yaml",
    )
    scenario = load(write("include: [lib/a.yaml]\ntime_unit: h\nstructure: A\ncomponents: {A: {wait: 2}}"))
    a = scenario.components["A"]
    assert (a.life.mean, a.age, a.repair.mean) == pytest.approx((2 * YEAR, YEAR, 3 * YEAR))
    assert (a.elements, a.priority, a.wait.mean, scenario.name) == (3, -1, 2 * HOUR, "main")


def test_a_file_included_twice_does_not_undo_another(write, base):
    write("include: [../base.yaml]\ncrews: 2", "lib/a.yaml")
    write("include: [../base.yaml]", "lib/b.yaml")
    assert load(write("include: [lib/a.yaml, lib\\b.yaml]")).crews == 2


@pytest.mark.parametrize(
    ("included", "file", "says"),
    [
        ("\ninclude: [main.yaml]", "a.yaml", "main.yaml > a.yaml > main.yaml"),
        ("\ninclude: [gone.yaml]", "a.yaml", "no such file"),
        ("\ninclude: [.]", "a.yaml", "folder"),
        ("\ninclude: [{a: b}]", "a.yaml", "not the path"),
        ("\ncrews: many", "a.yaml", "crews"),
        ("\nformat: 2", "a.yaml", "format 1, not 2"),
        ("\ntime_unit: week", "a.yaml", "h, day or year"),
    ],
)
def test_an_error_names_the_file_that_holds_it(write, base, included, file, says):
    write(included, "a.yaml")
    with pytest.raises(InputError, match=says) as caught:
        load(write("format: 1\ntime_unit: h\ninclude: [base.yaml, a.yaml]"))
    assert caught.value.file.endswith(file)
    assert caught.value.line == 2


def test_limits_on_includes(write):
    for n in range(101):
        write(f"include: [{n + 1}.yaml]", f"{n}.yaml")
        write("", f"flat{n}.yaml")
    with pytest.raises(InputError, match="10 deep"):
        load(write("include: [0.yaml]"))
    with pytest.raises(InputError, match="100 files"):
        load(write(f"include: [{', '.join(f'flat{n}.yaml' for n in range(101))}]"))

"""Rankings are held against hand formulas, and against paired runs of the change that they stand for."""

import math

import pytest

import simwds
from simwds.exact.structure.diagram import Diagram
from simwds.studies.paired.differences import differences
from simwds.studies.rank import importance
from simwds.studies.rank.changes import always_failed, always_working
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import Study

UNIT = {"life": {"law": "exponential", "mean": 90}, "repair": 10}
BRIDGE = {"series": ["A", {"parallel": ["B", "C"]}]}
RULE = {"breaks": "1/km/year", "repair": {"law": "exponential", "mean": "10 h"}}
PIPES = {
    name: {"from": name[0], "to": name[1], "length": "1 km", "laid": laid, "renewal_cost": 100}
    for name, laid in {"sa": 1990, "ab": 1980, "bc": 1970, "cd": 1900}.items()
}
INP = """[RESERVOIRS]\ns 50\n[TANKS]\nt 20 2 0 3 8 0\n[JUNCTIONS]\na 0 1\nb 0 1\nc 0 4\n[PIPES]
sa s a 1000 200 100\nab a b 1000 200 100\nbc b c 1000 200 100\nct c t 1000 200 100\n[OPTIONS]\nUnits LPS\n"""


def structure(unit=UNIT, **keys):
    return simwds.Scenario(components=dict.fromkeys("ABC", unit), structure=BRIDGE, **keys)


def chain(**keys):
    network = {"pipes": PIPES, "sources": ["s"], "demand": dict.fromkeys("abcd", 1), "failures": [RULE]}
    return simwds.Scenario(network=network | keys, simulation={"horizon": "10 years", "replications": 2000})


def water_saved(before, after):
    runs = Study(before, RunOptions(1))
    rows = differences(runs.in_sections(after), runs.in_sections(before))
    return rows[rows["measure"] == "unserved_share"].iloc[0]


def agree(row, other):
    return abs(row["value"] - other["value"]) < 4 * math.hypot(row["stderr"], other["stderr"])


def test_importance_by_formula():
    result = simwds.rank(structure())
    assert list(result["of"][:1]) == ["A"] and result["stderr"].isna().all()
    assert result.value_of("birnbaum", "A") == pytest.approx(0.99)
    assert result.value_of("birnbaum", "B") == pytest.approx(0.09)
    assert result.value_of("criticality", "B") == pytest.approx(0.009 / 0.109)


@pytest.mark.slow
def test_importance_by_paired_runs_where_no_formula_holds():
    idle = {"never": {"every": "1e9 years", "fails": ["A"]}}
    result = simwds.rank(structure(shocks=idle), replications=200)
    for measure, value in {"birnbaum": 0.09, "criticality": 0.009 / 0.109}.items():
        row = result.row(measure, "B")
        assert abs(row["value"] - value) < 4 * row["stderr"] < 0.1 * value


def test_without_repair_importance_is_on_reliability():
    unit, up = {"life": UNIT["life"]}, math.exp(-0.5)
    result = simwds.rank(structure(unit, simulation={"times": [45]}))
    assert result.value_of("birnbaum", "B", at=45) == pytest.approx(up * (1 - up))
    with pytest.raises(simwds.InputError, match="times"):
        simwds.rank(structure(unit))


def test_loss_avoided_is_what_goes_if_the_pipe_never_fails():
    result, sound = simwds.rank(chain()), {"where": {"id": "ab"}, "breaks": "0/km/year"}
    assert list(result["of"][result["measure"] == "loss_avoided"]) == ["sa", "ab", "bc", "cd"]
    assert agree(result.row("loss_avoided", "ab"), water_saved(chain(), chain(failures=[sound, RULE])))


@pytest.mark.parametrize("with_tank", [False, True])
def test_the_best_valve_saves_what_a_paired_run_says(with_tank, tmp_path):
    (tmp_path / "town.inp").write_text(INP)
    valves = [{"link": "sa", "node": "s"}, *[{"link": "ct", "node": "t"}] * with_tank]

    def scenario(*extra):
        if not with_tank:
            return chain(valves=valves, extra_valves=extra)
        network = {"file": str(tmp_path / "town.inp"), "valves": [*valves, *extra], "failures": [RULE]}
        return simwds.load({"network": network, "simulation": {"horizon": "10 years", "replications": 2000}})

    result = simwds.rank(scenario())
    best = result[result["measure"] == "valve_loss_avoided"].iloc[0]
    link, node = best["of"].split(" at ")
    assert agree(best, water_saved(scenario(), scenario({"link": link, "node": node})))
    assert with_tank or best["of"] == "bc at b"


def test_a_budget_goes_where_it_saves_most():
    result = simwds.rank(chain(renewed=RULE | {"breaks": "0.1/km/year"}), budget=150)
    bills = result[(result["measure"] == "renewal_cost") & result["of"].notna()]
    assert bills[["scenario", "of", "value"]].to_numpy().tolist() == [
        ["by loss avoided", "sa", 100],
        ["oldest first", "cd", 100],
    ]
    saved = result.value_of("unserved_share_saved", scenario="by loss avoided")
    assert saved == pytest.approx(0.9 * result.value_of("loss_avoided", "sa"), rel=0.08)
    assert result.value_of("unserved_share", scenario="do nothing") != result.value_of("unserved_share")
    assert "by loss avoided is the better plan" in result.attrs["findings"][-1]


@pytest.mark.parametrize(
    ("scenario", "budget", "said"),
    [(chain, 1, "renewed"), (chain, -1, "budget"), (chain, "lots", "budget"), (structure, 1, "network")],
)
def test_a_budget_that_cannot_be_spent_is_refused(scenario, budget, said):
    with pytest.raises(simwds.InputError, match=said):
        simwds.rank(scenario(), budget=budget)


def test_importance_keeps_its_digits_on_a_very_reliable_system():
    well = {"life": {"law": "exponential", "mean": 999}, "repair": {"law": "exponential", "mean": 1}}
    scenario = simwds.Scenario(
        components=dict.fromkeys("ABCDEFG", well), structure={"parallel": list("ABCDEFG")}
    )
    result = simwds.rank(scenario)
    assert result.value_of("birnbaum", "A") == pytest.approx(1e-18, rel=1e-6, abs=0)
    assert result.value_of("criticality", "A") == 1


def test_no_pipe_is_to_blame_for_more_than_all_the_water_lost():
    seldom, never = (
        {"where": {"id": id}, "breaks": f"{rate}/km/year"} for id, rate in (("ab", 1e-5), ("bc", 0))
    )
    failures = [seldom | {"repair": "10 h"}, never, RULE]
    result = simwds.rank(chain(failures=failures, valves=[{"link": "sa", "node": "s"}]), replications=50)
    parts = result[result["measure"].str.endswith("loss_avoided")]
    assert (parts["high"] <= result.row("unserved_share")["high"]).all()
    assert ((parts["low"] >= 0) & (parts["low"] <= parts["value"]) & (parts["value"] <= parts["high"])).all()
    unseen, truth = result.row("loss_avoided", "ab"), 1e-5 * 10 / 8760
    assert unseen["value"] == 0 < truth < unseen["high"] < result.value_of("unserved_share") / 10


@pytest.mark.parametrize("gate", ["series", "parallel"])
def test_simulated_importance_has_width_and_stays_possible(gate):
    idle = {"never": {"every": "1e9 years", "fails": ["A"]}}
    scenario = simwds.Scenario(
        components=dict.fromkeys("AB", UNIT), structure={gate: ["A", "B"]}, shocks=idle
    )
    result = simwds.rank(scenario, replications=10)
    assert ((result["low"] < result["high"]) & (result["high"] <= 1)).all()
    assert "cannot be told apart from" in result.attrs["findings"][0]
    assert "matters most" not in result.attrs["findings"][0]
    assert any("only 10 replications" in note for note in result.notes)


def test_the_better_plan_is_better_on_a_named_measure():
    often = RULE | {"where": {"id": "cd"}, "breaks": "2/km/year"}
    result = simwds.rank(chain(failures=[often, RULE], renewed=RULE | {"breaks": "0.1/km/year"}), budget=150)
    assert result.row("failures_saved", scenario="by loss avoided over oldest first")["high"] < 0
    assert result.attrs["findings"][-1] == (
        "For the water lost, renewing by loss avoided is the better plan. "
        "Renewing oldest first does better on failures."
    )


def test_the_plans_carry_their_cautions_and_like_plans_are_called_so():
    result = simwds.rank(chain(renewed=RULE | {"breaks": "1e-6/km/year"}), budget=400, replications=100)
    assert result.attrs["findings"][-1] == "The two plans renew the same pipes."
    assert any(note.startswith("by loss avoided, oldest first: The run saw 0") for note in result.notes)
    assert result.row("unserved_share_saved", scenario="oldest first")["low"] > 0


def test_no_pipe_is_named_where_the_tail_hides_most_of_the_loss():
    rule = {"breaks": "0.02/km/year", "repair": {"law": "lognormal", "mean": "10 h", "cv": 100}}
    result = simwds.rank(chain(failures=[rule]), replications=50)
    assert result.attrs["findings"] == ["The run cannot tell which pipe matters most: the notes say why."]
    assert any("too long to tell" in note for note in result.notes)
    assert result.row("loss_avoided", "cd")["high"] == result.row("unserved_share")["high"] <= 1


def chain_of_blocks(depth, unit, **simulation):
    """Each block names the one before twice, and adds a pair in parallel."""
    blocks = {"b0": "z"}
    for i in range(1, depth + 1):
        blocks[f"b{i}"] = {"parallel": [{"series": [f"b{i - 1}", f"{side}{i}"]} for side in "xy"]}
    names = ["z", "unused", *(f"{side}{i}" for i in range(1, depth + 1) for side in "xy")]
    return simwds.Scenario(
        components=dict.fromkeys(names, unit), blocks=blocks, structure=f"b{depth}", simulation=simulation
    )


@pytest.mark.parametrize("unit", [UNIT, {"p": 0.9}])
def test_a_large_structure_of_independent_components_needs_no_diagram_for_each(monkeypatch, unit):
    built, build = [], Diagram.__init__
    monkeypatch.setattr(Diagram, "__init__", lambda *given: built.append(build(*given)))
    result = simwds.rank(chain_of_blocks(100, unit, times=[1]))
    birnbaum = result[result["measure"] == "birnbaum"].set_index("of")["value"]
    assert birnbaum["z"] == pytest.approx(0.99**100)
    assert birnbaum["y40"] == pytest.approx(0.9 * 0.1 * 0.99**99)
    assert birnbaum["unused"] == 0
    assert len(built) == 2


@pytest.mark.parametrize("is_repaired", [True, False])
def test_cases_taken_at_once_equal_those_taken_one_by_one(is_repaired):
    if is_repaired:
        states = {
            "usual": {"next": {"peak": {"p": 1, "after": 5}}},
            "peak": {"next": {"usual": {"p": 1, "after": 2}}, "structure": {"series": ["A", "B"]}},
        }
        scenario, measured = structure(operation={"states": states}), importance._limit
    else:
        scenario = chain_of_blocks(2, {"life": UNIT["life"]}, times=[1e-7, 30])
        measured = importance._unreliability
    cases = importance._cases(scenario, measured)
    assert cases.base.method == ("renewal" if is_repaired else "independent")
    for name, working, failed in zip(scenario.components, cases.working, cases.failed, strict=True):
        assert list(working.value) == list(measured(always_working(scenario, name)).value)
        assert list(failed.value) == list(measured(always_failed(scenario, name)).value)

"""The examples in the manual run, its links lead somewhere, and it leaves out no public name."""

import importlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import simwds
from simwds.cli.arguments import parser
from simwds.measures import OF_SCENARIOS
from simwds.model.meanings import MEANINGS
from simwds.report.answer import answer
from tests.conftest import ROOT

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
# Its commands are benchmarks.
NOT_RUN = {"performance.md"}
FEWER = {
    "run": 20,
    "compare": 20,
    "rank": 20,
    "renew": 20,
    "sensitivity": 32,
    "stress": 100,
    "validate": 2000,
}


def text(page):
    return page.read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def commands(page):
    """The words of each `simwds` line, up to any pipe or redirection."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    own = [re.split(r" [|>] ", line)[0] for line in lines if line.startswith("simwds ")]
    return [shlex.split(line, comments=True)[1:] for line in own]


def files(page):
    """The `yaml` blocks whose first line names their file."""
    return {
        named[1]: block for block in blocks(page, "yaml") if (named := re.match(r"# (\S+\.yaml)\n", block))
    }


def has_examples(page):
    return blocks(page, "python") or files(page) or (commands(page) and page.name not in NOT_RUN)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run_in_an_empty_folder(page, simwds_cli):
    for name, content in files(page).items():
        Path(name).write_text(content, "utf-8")
    for command in commands(page) * (page.name not in NOT_RUN):
        fewer = ["--replications", FEWER[command[0]]] if command[0] in FEWER else []
        status, _, err = simwds_cli(*command, *fewer)
        assert status == 0, f"simwds {shlex.join(command)}\n{err}"
    for name in files(page):
        simwds.load(name)
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
        assert "simwds" in names


@pytest.mark.parametrize(
    ("name", "taught"),
    [
        ("guide.md", {"example", "check", "shutdown", "run", "compare", "rank", "fit", "sensitivity"}),
        ("tutorial.md", {"example", "check", "validate", "replay", "stress", "run", "solve", "sensitivity"}),
        ("waterworks.md", {"example", "check", "run", "rank", "replay", "compare"}),
    ],
)
def test_the_commands_of_the_tutorials_are_found(name, taught):
    assert taught <= {command[0] for command in commands(DOCS / name)}


@pytest.mark.slow
def test_the_tutorials_answer_is_true_of_the_exact_values():
    changes = {"operation.start": "stationary", "simulation.times": None}
    grid = commands(DOCS / "tutorial.md")[-1][3:6:2]
    result = simwds.solve(simwds.load(ROOT / "scenarios" / "kolowrocki.yaml", changes), vary=grid)
    rows = result[(result["measure"] == "mean_lifetime") & result["of"].isna()]
    means = rows.pivot(index=["slow", "cv"], columns="kind", values="value")
    within = set(means.index[(means["approximation"] / means["exact"] - 1).abs() <= 0.05])
    assert within == {(slow, cv) for slow, cv in means.index if slow >= (100 if cv >= 2 else 300)}
    assert f"is within 5% at {len(within)} of the {len(means)} points" in text(DOCS / "tutorial.md")


@pytest.fixture
def waterworks(simwds_cli):
    """Runs one of that tutorial's commands as it is written, and reads its result back."""
    page = DOCS / "waterworks.md"
    simwds_cli("example", "waterworks")
    for name, content in files(page).items():
        Path(name).write_text(content, "utf-8")

    def result_of(name, place=0):
        command = [words for words in commands(page) if words[0] == name][place]
        assert simwds_cli(*command, "--out", "result.json")[0] == 0
        return simwds.read_result("result.json")

    return result_of


@pytest.mark.slow
@pytest.mark.parametrize(("place", "best"), [(0, "second-motor.yaml"), (1, "larger-reservoir.yaml")])
def test_the_waterworks_tutorial_quotes_its_comparisons(waterworks, place, best):
    result = waterworks("compare", place)
    falls = -result[result["measure"] == "unserved_volume"].set_index("scenario")[
        ["relative", "relative_high", "relative_low"]
    ]
    for name, (fall, least, most) in falls.iterrows():
        assert f"| {name} | {fall:.0%} | {least:.0%} to {most:.0%} |" in text(DOCS / "waterworks.md")
    assert falls.loc[best, "relative_high"] > 2 * falls.drop(best)["relative_low"].max()


@pytest.mark.slow
def test_the_waterworks_tutorial_quotes_its_losses(waterworks):
    page = text(DOCS / "waterworks.md")
    run, ranking = waterworks("run"), waterworks("rank")
    assert "\n".join(answer(run)[:2]) in page
    assert {each["name"] for each in run.attrs["timeline"]["spells"]} == {"system", "intake"}
    named = {"any one pump": "P1 P2 P3", "the intake": "intake", "either treatment line": "line1 line2"}
    for what, names in named.items():
        for name in names.split():
            assert f"| {what} | {ranking.value_of('loss_share', name):.0%} |" in page
    timeline = waterworks("replay").attrs["timeline"]
    assert f"{round(np.diff(timeline['times']) @ timeline['unserved'], -2):,.0f} m³" in page


@pytest.mark.slow
def test_the_readme_quotes_the_answers_of_its_commands(simwds_cli):
    quoted = re.findall(r"\| `simwds (.*)` \| (.*) \|", text(README))
    assert len(quoted) == 4
    for command, sentence in quoted:
        words = [ROOT / word if word.startswith("scenarios/") else word for word in shlex.split(command)]
        assert sentence in " ".join(simwds_cli(*words)[1].split())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_site_lists_every_page():
    pages = [page.relative_to(ROOT).as_posix() for page in [*PAGES, *(ROOT / "validation").glob("*.md")]]
    assert [page for page in pages if f" {page}\n" not in text(ROOT / "mkdocs.yml")] == []


@pytest.fixture
def write_tables(monkeypatch):
    monkeypatch.syspath_prepend(DOCS / "tools")
    return importlib.import_module("write_tables")


def test_the_tables_of_the_manual_are_those_of_the_code(write_tables):
    stale = [page.name for page in write_tables.rewritten()]
    assert not stale, "Run: python docs/tools/write_tables.py"


def test_every_flag_is_in_the_manual(write_tables):
    actions = [action for command in write_tables.commands(parser()) for action in command._actions]
    flags = {flag for action in actions for flag in action.option_strings}
    assert flags - {"-h"} <= set(re.findall(r"--[a-z-]+", text(DOCS / "commands.md")))


def test_every_key_and_meaning_is_in_the_manual(write_tables):
    listed = {name for paths in write_tables.KEY_TABLES.values() for name in paths}
    assert listed == {model.__name__ for model in MEANINGS}
    assert write_tables.MEASURE_MEANINGS.keys() == OF_SCENARIOS.keys()


def test_every_public_name_is_in_its_reference():
    assert set(simwds.__all__) <= set(re.findall(r"`(\w+)[`(]", text(DOCS / "python.md")))

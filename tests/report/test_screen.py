"""Whatever a brief holds, it fits one screen, and what gave way is counted or marked."""

import pytest
from rich.cells import cell_len

from simwds.report.brief import Brief
from simwds.report.brief.notes import sorted_out
from simwds.report.marks import Marks
from simwds.report.screen import Screen
from simwds.report.table import Table
from simwds.result import SAMPLING_ALONE


def lines(brief, title="A town"):
    screen = Screen(title, brief, "8 replications.", "There is more.", Marks())
    shown = [line.plain for line in screen.lines(screen.fitted())]
    assert len(shown) <= 40
    assert max(map(cell_len, shown)) <= 100
    return shown


def pipes(count):
    return Table.of_columns({"Pipe": [f"pipe {number}" for number in range(count)]})


def test_a_short_brief_is_shown_whole_with_the_answer_first():
    shown = lines(Brief(["All is well."], [pipes(2)], ["Mind `crews`."]))
    words = [line for line in shown if line.strip("─")]
    assert words[:6] == ["A town", "All is well.", "Pipe", "pipe 0", "pipe 1", "Note: Mind crews."]
    assert words[6:] == ["8 replications.", "There is more."]


def test_rows_give_way_before_notes():
    shown = lines(Brief(["All is well."], [pipes(100)], [f"Mind {number}." for number in range(10)]))
    assert "… and more rows" in shown
    assert sum(line.startswith("Note: ") for line in shown) == 10


def test_a_table_gives_way_before_a_note_and_is_counted():
    notes = [f"Mind {number}. {'word ' * 40}" for number in range(6)]
    text = " ".join(lines(Brief(["All is well."], [pipes(9)] * 4, notes)))
    assert text.count("Note: ") == 6
    assert "Not shown: 2 more tables." in text


def test_a_table_with_long_words_keeps_within_the_screen():
    columns = {
        "Figure": ["Share of water not supplied"],
        "from about": ["20,000 per day"],
        "with": ["larger-reservoir.yaml"],
        "change": ["-0.000105 ± 0.000024"],
        "verdict": ["no difference seen in any of the replications that were run"],
    }
    assert "larger-reservoir.yaml" in " ".join(lines(Brief(["All is well."], [Table.of_columns(columns)])))


def test_what_is_left_out_is_counted():
    findings, notes = ([f"{kind} {number}." for number in range(60)] for kind in ("Finding", "Mind"))
    text = " ".join(lines(Brief(findings, [pipes(9)], notes, ["Routine."] * 3)))
    missing_findings, missing_notes = 60 - text.count("Finding "), 60 - text.count("Note: ")
    assert "Finding 0." in text
    assert (
        f"Not shown: {missing_findings} more findings and {missing_notes + 3} more notes "
        f"({missing_notes} could change a decision)."
    ) in text


@pytest.mark.parametrize("name", ["x" * 500, "水" * 500, "long name " * 500], ids=["word", "wide", "words"])
def test_long_names_fit(name):
    table = Table.of_columns({f"column {number}": [name] for number in range(6)})
    assert "…" in "".join(lines(Brief([name], [table], [name]), title=name))


def test_a_users_text_stays_text():
    name = "[bold]\x1b[2J"
    text = "".join(lines(Brief([name], [Table.of_columns({"Pipe": [name]})], [name]), title=name))
    assert text.count("[bold]\\x1b[2J") == 4


def test_a_figure_is_not_parted_from_its_margin():
    for padding in range(85, 100):
        assert any("842 ± 27" in line for line in lines(Brief(["x" * padding + " 842 ± 27"])))


def test_a_note_of_a_new_kind_is_shown_and_a_warning_comes_first():
    new, rough, routine = "The moon is full.", "The intervals are rough.", "Operation starts stationary."
    assert sorted_out([SAMPLING_ALONE, routine, new, rough]) == ([rough, new, SAMPLING_ALONE], [routine])


def test_only_the_first_refusals_of_formulas_are_shown():
    refusals = [f"No exact value for figure {number}: it is hard." for number in range(5)]
    assert sorted_out(refusals) == (refusals[:2], refusals[2:])

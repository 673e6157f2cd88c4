"""Tables in LaTeX and Markdown, read back as a typesetter and a renderer read them."""

import shutil
import subprocess
from html import escape
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from pypdf import PdfReader

import simwds
from simwds.cli.examples import FOLDER
from simwds.report import files
from simwds.report.paper import latex, markdown
from simwds.result import ESTIMATE, Result

STORED = Path(__file__).parents[1] / "stored"
MARKUP = r"a_b & 50% $x$ \input{y} | <b> [l](u) *e*"
NAMES = [MARKUP, "[1] #2 ~^ --x", '`q` "z" &amp;', "_u_ ~~s~~ \\", "www.example.org", "Łódź Müller"]
DOCUMENT = r"""\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs}
\begin{document}\input{tables}\end{document}"""
RENDERER = MarkdownIt("commonmark").enable(["table", "strikethrough"])

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")


def named(names, title="A test", notes=()):
    rows = [{"measure": "time_share", "of": name, "value": 0.25, "low": 0.2, "high": 0.3} for name in names]
    return Result.of_rows(rows, ESTIMATE, command="run", scenario=title, seed=7, notes=list(notes))


def typeset(result, folder):
    """The text of the pages with no spaces, and the log."""
    files.write(result, folder / "tables.tex")
    (folder / "paper.tex").write_text(DOCUMENT)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    pages = PdfReader(folder / "paper.pdf").pages
    return "".join("".join(page.extract_text().split()) for page in pages), done.stdout


def cells_of(text):
    """Each line of each table, as HTML."""
    lines = RENDERER.render(text).split("<tr>")[1:]
    return [[cell.partition(">")[2].partition("</t")[0] for cell in line.split("<t")[1:]] for line in lines]


@pytest.mark.parametrize("name", [*NAMES, "水 Вода"])
def test_a_name_stays_text_in_markdown(name):
    text = markdown.markdown(named([name], title=name, notes=[f"Of {name.replace('`', '')}."]))
    written = escape(name, quote=False).replace('"', "&quot;")
    assert cells_of(text)[1] == [f"Share of time: {written}", "%", "25 ± 5"]
    page = RENDERER.render(text)
    assert f"<h1>{written}</h1>" in page
    assert f"<li>Of {written.replace('`', '')}.</li>" in page


def test_a_note_keeps_its_code_and_the_spaces_round_it():
    page = RENDERER.render(markdown.markdown(named(["a"], notes=["1. Set `a_b*` to 2."])))
    assert "<li>1. Set <code>a_b*</code> to 2.</li>" in page


def test_a_line_break_in_a_name_or_a_note_ends_no_row_or_comment():
    result = named(["a\nb\x07"], notes=["one\n\\input{y}"])
    assert cells_of(markdown.markdown(result))[1][0] == r"Share of time: a b\x07"
    assert "% one \\input{y}\n" in latex.latex(result)


def test_latex_has_the_figures_and_their_basis():
    text = latex.latex(named(["a_b"]))
    assert r"Share of time: a\_b & \% & 25 $\pm$ 5 \\" in text
    assert "seed 7" in text
    assert r"95\% interval" in text


def test_letters_beyond_pdflatex_are_kept_and_noted(tmp_path):
    assert files.write(named(NAMES), tmp_path / "latin.tex") == []
    [note] = files.write(named(["水"]), tmp_path / "other.tex")
    assert "no letter 水" in note
    assert "Share of time: 水" in (tmp_path / "other.tex").read_text("utf-8")


def test_a_long_table_says_where_it_was_cut():
    rows = [{"measure": "reliability", "at": float(time), "value": 0.5} for time in range(1, 502)]
    text = markdown.markdown(Result.of_rows(rows, ESTIMATE, command="run"))
    assert "The first 500 of 501 lines" in text
    assert len(cells_of(text)) == 1 + 500


@pytest.mark.slow
@needs_latex
def test_names_stay_text_once_typeset(tmp_path):
    text, log = typeset(named(NAMES, title=MARKUP, notes=NAMES), tmp_path)
    assert text.count(MARKUP.replace(" ", "")) == 2
    assert [name for name in ("[1]#2~^--x", "&amp;", "_u_~~s~~\\") if name not in text] == []
    assert "Overfull" not in log


@pytest.mark.slow
@needs_latex
def test_a_long_table_goes_on_over_pages_with_every_row(tmp_path):
    rows = [{"measure": "reliability", "at": float(time), "value": 0.5} for time in range(1, 201)]
    text, log = typeset(Result.of_rows(rows, ESTIMATE, command="run"), tmp_path)
    assert text.count("Reliabilityat") == 200
    assert "too large" not in log


@pytest.mark.slow
@needs_latex
def test_a_real_result_fits_the_page(tmp_path):
    text, log = typeset(simwds.read_result(STORED / "result-1.json"), tmp_path)
    assert "Astoredpair" in text
    assert "Availability" in text
    assert "Overfull" not in log


@pytest.mark.slow
@needs_latex
def test_a_wide_table_wraps_its_words_and_figures_and_loses_no_letter(tmp_path):
    """TeX reads an L that follows a length in `fil` as part of that length."""
    result = simwds.validate(simwds.load(FOLDER / "kolowrocki.yaml"), replications=200)
    text, log = typeset(result, tmp_path)
    assert r"\raggedleft" in latex.latex(result)
    assert "Long-runshareoftime" in text
    assert "to100.000)" in text
    assert "Overfull" not in log

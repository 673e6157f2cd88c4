"""Figures for a paper: as PDF, one alone, and on a user's own axes."""

from itertools import combinations
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import simwds
from simwds.cli import commands
from simwds.cli.examples import FOLDER
from simwds.report import files
from simwds.report.plots.catalogue import check_name
from simwds.result import ESTIMATE, Result

MAIN = FOLDER / "kolowrocki.yaml"
MATHEMATICS = r"$\bad$ & 5% Вода"
POINTS_IN_A_MM = 72 / 25.4


def shares(*names, low=0.2, high=0.3):
    rows = [{"measure": "time_share", "of": name, "value": 0.25, "low": low, "high": high} for name in names]
    return Result.of_rows(rows, ESTIMATE, command="run", scenario="A test")


def fonts_of(page):
    for font in page["/Resources"]["/Font"].values():
        [inner] = font.get_object()["/DescendantFonts"]
        yield inner.get_object()


def assert_laid_out(figure):
    """Nothing is off the page, and the title, the axes with their labels, and a legend below stand apart."""
    figure.draw_without_rendering()
    parts = [*figure.texts, *figure.legends, figure.axes[0]]
    boxes = [part.get_tightbbox() for part in parts]
    page = figure.bbox.padded(1)
    assert [box for box in boxes if not (page.contains(*box.min) and page.contains(*box.max))] == []
    assert [pair for pair in combinations(boxes, 2) if pair[0].padded(-1).overlaps(pair[1])] == []


def test_a_pdf_has_real_text_at_the_width_of_a_column(tmp_path):
    assert files.write(shares(MATHEMATICS, "b"), tmp_path / "a.pdf") == []
    [page] = PdfReader(tmp_path / "a.pdf").pages
    assert float(page.mediabox.width) == pytest.approx(88 * POINTS_IN_A_MM)
    assert {font["/Subtype"] for font in fonts_of(page)} == {"/CIDFontType2"}
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts_of(page))
    text = page.extract_text()
    assert MATHEMATICS in text
    assert "share of time (%)" in text


@pytest.mark.slow
def test_the_same_result_gives_the_same_pdf(tmp_path):
    for name in ("a.pdf", "b.pdf"):
        files.write(shares("a", "b"), tmp_path / name)
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
    assert "/CreationDate" not in PdfReader(tmp_path / "a.pdf").metadata


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".pdf", ".png"])
def test_a_letter_that_the_font_lacks_is_noted(tmp_path, ending):
    [note] = files.write(shares("水", "b"), tmp_path / f"a{ending}")
    assert "no letter 水" in note


@pytest.mark.slow
def test_the_pages_are_listed_and_each_can_be_written_alone(simwds_cli):
    status, _, said = simwds_cli("solve", MAIN, "--out", "all.pdf", "--out", "a.json")
    names = simwds.read_result("a.json").plot.names
    pages = PdfReader("all.pdf").pages
    assert (status, len(pages)) == (0, len(names))
    assert ", ".join(names) in said
    assert simwds_cli("report", "a.json", "--plot", names[1], "--out", "one.pdf", "--out", "one.png")[0] == 0
    [alone] = PdfReader("one.pdf").pages
    assert alone.extract_text() == pages[1].extract_text() != pages[0].extract_text()
    assert matplotlib.image.imread("one.png").shape[1] == int(88 / 25.4 * 300)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "--plot", "reliabilty", "--out", "a.pdf"], "Its plots can be map, reliability,"),
        (["run", "--plot", "tanks", "--out", "a.pdf"], "`run` has no plot named 'tanks'"),
        (["compare", "--plot", "unavailabilty", "--out", "a.png"], "begins with the name of a measure"),
        (["run", "--vary", "crews=1,2", "--plot", "map", "--out", "a.svg"], "can be FIGURE"),
        (["run", "--plot", "map", "--out", "a.csv"], "no file is named for it"),
        (["run", "--plot", "map", "--plot", "doubt", "--out", "a.pdf"], "it names one plot"),
    ],
)
def test_a_wrong_plot_is_refused_before_the_run(simwds_cli, monkeypatch, words, message):
    monkeypatch.setitem(commands.COMMANDS, words[0], lambda _: pytest.fail("The run began."))
    status, printed, said = simwds_cli(words[0], MAIN, *words[1:])
    assert (status, printed) == (2, "")
    assert message in " ".join(said.split())


def test_a_plot_that_the_result_lacks_costs_no_other_file(simwds_cli):
    outputs = ["--out", "a.pdf", "--out", "a.json"]
    status, printed, said = simwds_cli("solve", FOLDER / "guzynin.yaml", "--plot", "capacity", *outputs)
    assert status == 2
    assert printed
    assert "Its plots are structure, structure-log." in " ".join(said.split())
    assert [path.name for path in Path().iterdir()] == ["a.json"]


BRIEFLY = ["--replications", 20, "--engine", "simpy"]
PUMPS, BREAKS = FOLDER / "pumps.yaml", FOLDER / "register-breaks.csv"
REGISTER = [BREAKS, "--pipes", FOLDER / "register-pipes.csv", "--from", 2013, "--to", 2022]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["solve", FOLDER / "guzynin.yaml"],
        ["solve", FOLDER / "kwietniewski.yaml"],
        ["solve", FOLDER / "dawidowicz.yaml"],
        ["validate", MAIN, "--replications", 200],
        ["run", FOLDER / "waterworks.yaml", "--replications", 3, "--engine", "simpy"],
        ["run", PUMPS, "--vary", "crews=1,2", *BRIEFLY],
        ["compare", PUMPS, "--vary", "crews=1,2", *BRIEFLY],
        ["stress", MAIN, "--cv", "0.5,2", "--scale", 2, *BRIEFLY],
        ["rank", PUMPS, "--replications", 20],
        ["replay", PUMPS, "--engine", "simpy"],
        ["check", FOLDER / "town.yaml"],
        ["fit", "breaks", *REGISTER, "--by", "material", "--history", "--test-from", 2020],
        ["fit", "lifetimes", BREAKS, "--start", "arrived", "--end", "finished"],
    ],
    ids=lambda words: f"{words[0]} {Path(words[1]).stem}",
)
def test_each_plot_can_be_asked_for_and_fits_its_page(simwds_cli, words):
    assert simwds_cli(*words, "--out", "a.json")[0] == 0
    result = simwds.read_result("a.json")
    assert result.plot.names
    for name in result.plot.names:
        check_name(name, words[0], is_varied="--vary" in words)
        assert_laid_out(result.plot(name=name))


@pytest.mark.slow
def test_long_names_of_alternatives_fit_a_column():
    scenario = simwds.Scenario(components={"a": {"life": {"law": "exponential", "mean": 10}}}, structure="a")
    names = ["W" * 60, "M" * 60, "A second duty motor, kept in the central store and tested monthly"]
    result = simwds.compare(dict.fromkeys(names, scenario), replications=20, engine="simpy")
    figure = result.plot(result.plot.names[0])
    assert_laid_out(figure)
    assert figure.axes[0].get_position().width > 0.25


def test_a_legend_gives_way_to_the_bars():
    rows = [
        {"measure": "time_share", "of": name, "value": 0.25, "low": 0.2, "high": 0.3, "formula": 0.25}
        | {"kind": "exact", "method": "markov_chain"}
        for name in "abcd"
    ]
    figure = Result.of_rows(rows, [*list(rows[0]), "at", "quantile", "longer_than"], command="validate").plot(
        "time-share"
    )
    assert figure.axes[0].get_legend() is None
    [legend] = figure.legends
    assert {text.get_text() for text in legend.get_texts()} == {"exact", "simulated"}
    assert_laid_out(figure)


def test_a_plot_on_a_users_axes_changes_nothing_else():
    with matplotlib.rc_context({"font.size": 13}):
        settings = dict(matplotlib.rcParams.copy())
        figure = Figure((9, 4))
        mine, lent = figure.subplots(1, 2)
        mine.set_title("$x^2$")
        before = mine.get_position().bounds, mine.get_children()
        assert shares(MATHEMATICS, "b").plot("time-share", ax=lent) is lent
        figure.draw_without_rendering()  # It would fail on \bad, if that were read as mathematics.
        assert dict(matplotlib.rcParams.copy()) == settings
    assert figure.axes == [mine, lent]
    assert (mine.get_position().bounds, mine.get_children()) == before
    assert mine.title.get_parse_math()
    assert [bar.get_width() for bar in lent.patches] == [0.25, 0.25]
    assert lent.get_yticklabels()[0].get_text() == MATHEMATICS
    assert lent.xaxis.label.get_fontsize() == 13


@pytest.mark.slow
@pytest.mark.parametrize("file", ["pumps.yaml", "waterworks.yaml"])
def test_a_timeline_stays_in_the_place_of_a_users_axes(file):
    result = simwds.replay(simwds.load(FOLDER / file), 0, engine="simpy")
    figure = Figure((12, 5))
    mine, lent = figure.subplots(1, 2)
    place, lent_place = mine.get_position().bounds, lent.get_position().padded(1e-6)
    result.plot("timeline", ax=lent)
    figure.draw_without_rendering()
    assert mine.get_position().bounds == place
    assert not mine.has_data()
    for axes in set(figure.axes) - {mine}:
        assert lent_place.contains(*axes.get_position().min)
        assert lent_place.contains(*axes.get_position().max)


def test_an_unknown_name_lists_the_plots_and_draws_nothing():
    axes = Figure().subplots()
    with pytest.raises(simwds.InputError, match=r"(?s)no plot named 'map'.*Its plots are time-share\."):
        shares("a", "b").plot("map", ax=axes)
    assert not axes.has_data()


def test_the_key_of_a_map_leaves_a_users_plots_their_width():
    result = simwds.simulate(FOLDER / "town.yaml", replications=5, threads=1)
    figure = Figure((7, 3.5), layout="constrained")
    mine, lent = figure.subplots(1, 2)
    result.plot("map", ax=lent)
    figure.draw_without_rendering()
    assert lent.get_legend().get_window_extent().width <= lent.bbox.width
    assert mine.get_position().width > 0.35

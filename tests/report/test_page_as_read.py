"""What a reader does with a page in Chromium: prints it, follows its links, and reads it on a phone."""

import io
import re
import unicodedata
from pathlib import Path

import pytest

import simwds
from simwds.report.page import page
from simwds.studies.check import check

pytestmark = pytest.mark.slow

SCENARIOS = Path(__file__).parents[2] / "scenarios"
WIDE, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
PRINTED_WIDTH = (210 - 2 * 14) / 25.4 * 72  # points between the margins of an A4 sheet


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page from a file."""
    tabs = []

    def open_page(result, viewport=WIDE):
        (path := tmp_path / f"{len(tabs)}.html").write_text(page(result), encoding="utf-8")
        tabs.append(browser.new_page(viewport=viewport, offline=True))
        tabs[-1].goto(path.as_uri())
        return tabs[-1]

    yield open_page
    for tab in tabs:
        tab.close()


@pytest.fixture(scope="module")
def results():
    town = simwds.load(SCENARIOS / "town.yaml", ["network.service=connectivity"])
    pumps = simwds.load(SCENARIOS / "pumps.yaml", ["simulation.times=[1 year]"])
    return {
        "town": simwds.simulate(town, replications=40),
        "check": check(town),
        "compare": simwds.compare([town], vary={"crews": [1, 2, 3]}, replications=20),
        "rank": simwds.rank(town, replications=20),
        "pumps": simwds.simulate(pumps, replications=40),
        "validate": simwds.validate(pumps, replications=200),
    }


def printed(tab):
    pypdf = pytest.importorskip("pypdf")
    return pypdf.PdfReader(io.BytesIO(tab.pdf(prefer_css_page_size=True))).pages


def letters(text):
    """Print breaks lines elsewhere than a screen does, and joins some letters into one."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def text_of(*sheets):
    return letters("".join(sheet.extract_text() for sheet in sheets))


def maps_on(sheet):
    """The left, bottom, width and height of each, in points. Chromium prints a map as lines, in a frame."""
    found, rectangles = [], []

    def note(operator, operands, matrix, _):
        if operator == b"re":
            across, _, _, up, left, bottom = matrix
            x, y, width, height = map(float, operands)
            rectangles.append(
                (left + across * x, bottom + min(up * y, up * (y + height)), across * width, abs(up * height))
            )
        elif operator == b"S" and rectangles and min(rectangles[-1][2:]) > 100:
            found.append(rectangles[-1])
        if operator != b"re":
            rectangles.clear()

    sheet.extract_text(visitor_operand_before=note)
    return found


@pytest.mark.parametrize("kind", ["town", "compare", "rank", "pumps", "validate"])
def test_the_first_screen_and_the_first_sheet_hold_all_that_a_board_needs(kind, results, opened):
    tab = opened(results[kind])
    for part in ("#answer", "#actions", "#certainty", ".map-frame, #leading"):
        box = tab.locator(part).bounding_box()
        assert box["y"] + box["height"] <= WIDE["height"], part
    first = printed(tab)[0]
    assert (first.mediabox.width, first.mediabox.height) == pytest.approx((595, 842), abs=1.5)
    for words in tab.locator("#answer :is(p, li), #actions li, #certainty :is(p, dd)").all_inner_texts():
        assert letters(words) in text_of(first)
    if "map" in results[kind].attrs:
        assert len(maps_on(first)) == 1


def test_every_row_and_the_text_of_the_scenario_are_printed(results, opened):
    tab = opened(results["town"])
    assert tab.locator("tbody.folded tr").count() > 15
    assert not tab.locator("tbody.folded tr").first.is_visible()
    text = text_of(*printed(tab))
    for row in tab.locator("tbody tr").all_text_contents():
        assert letters(row) in text
    assert letters((SCENARIOS / "town.yaml").read_text("utf-8")) in text
    assert "morerows" not in text


def test_each_map_of_a_comparison_is_printed_whole_beside_its_key(results, opened):
    tab = opened(results["compare"])
    titles = tab.locator(".map select option").all_text_contents()
    assert len(titles) > 1
    sheets = printed(tab)
    placed = [(sheet, picture) for sheet in sheets for picture in maps_on(sheet)]
    stills = tab.locator(".map-still").all()
    for title, still, (sheet, picture) in zip(titles, stills, placed, strict=True):
        _, bottom, width, height = picture
        assert width == pytest.approx(PRINTED_WIDTH, rel=0.02)
        assert 0 < bottom < bottom + height < sheet.mediabox.height
        shape = still.locator("canvas").evaluate("canvas => canvas.width / canvas.height")
        assert width / height == pytest.approx(shape, rel=0.02)
        key = still.locator(".map-legend li").all_text_contents()
        assert key
        assert all(letters(words) in text_of(sheet) for words in [title, *key])


@pytest.mark.parametrize("kind", ["town", "rank"])
def test_each_row_of_a_place_links_to_it_on_the_map(kind, results, opened):
    tab = opened(results[kind])
    rows = tab.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [row.cells[0].textContent, row.querySelector('a')?.hash])"
    )
    of_places = [(found[0], link) for words, link in rows if (found := re.search(r"\b[JP]\d+\b", words))]
    assert len(of_places) >= 10
    assert [name for name, link in of_places if not (link and name in link)] == []
    link = tab.locator("#tables tbody a:visible").last
    name = re.search(r"\b[A-Z]\d+\b", link.get_attribute("href"))[0]
    link.click()
    tab.locator(".map-tip", has_text=name).wait_for(timeout=10_000)
    box = tab.locator(".map-tip").bounding_box()
    assert 0 <= box["y"] < WIDE["height"]


def test_the_worst_consumer_is_named_beside_the_map(results, opened):
    rows = results["town"]
    rows = rows[(rows["measure"] == "node_availability") & rows["at"].isna()]
    worst = rows["of"][rows["value"] == rows["value"].min()]
    assert opened(results["town"]).locator("#worst a").first.inner_text() in set(worst)


def test_a_consumer_that_no_source_reaches_is_in_the_answer(opened):
    pipes = {
        "main": {"from": "works", "to": "village", "length": "1 km"},
        "stray": {"from": "well", "to": "farm", "length": "1 km"},
    }
    network = {
        "pipes": pipes,
        "sources": ["works"],
        "demand": {"village": 1, "farm": 1},
        "failures": [{"breaks": "2/km/year", "repair": "10 h"}],
    }
    scenario = simwds.Scenario(network=network, simulation={"replications": 20, "horizon": "1 year"})
    for result in (simwds.simulate(scenario), simwds.solve(scenario), simwds.rank(scenario), check(scenario)):
        tab = opened(result)
        assert re.search(r"No source reaches.*farm", tab.inner_text("#answer")), result.attrs["command"]
        assert "never have water" in tab.inner_text("#actions")


@pytest.mark.parametrize("kind", ["validate", "compare"])
def test_the_verdicts_are_on_a_phones_screen(kind, results, opened):
    tab = opened(results[kind], PHONE)
    cells = tab.locator("td:visible").evaluate_all(
        "cells => cells.map(cell => [cell.textContent, cell.getBoundingClientRect().right])"
    )
    assert set(results[kind]["verdict"]) & {words for words, _ in cells}
    assert max(right for _, right in cells) <= PHONE["width"]


def test_check_has_a_map_and_names_its_rules_by_their_conditions(results, opened):
    tab = opened(results["check"])
    assert tab.locator(".map-frame canvas").is_visible()
    rules = results["check"].attrs["rules"]
    assert "cast iron" in rules["failures[3]"]
    text = tab.text_content("#tables")
    assert all(name in text for name in rules.values())
    for key in re.finditer(r"failures\[\d+\]", text):
        assert text[: key.start()].endswith(f"{rules[key[0]]} (")


def words_on(tab):
    """All that simwds wrote, but for the record of what the user did."""
    return tab.evaluate("""() => {
        document.querySelectorAll('details').forEach(each => each.open = true);
        document.querySelector('#repeat').remove();
        return document.body.innerText;
    }""")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("town", "longer than 3 hours"), ("compare", "longer than 3 hours"), ("pumps", "at 1 year")],
)
def test_a_time_has_its_unit(kind, expected, results, opened):
    words = words_on(opened(results[kind]))
    assert expected in words
    assert re.findall(r"(?:longer than|\bat) [\d,.]+(?:\t|\n| \()", words) == []


def test_no_page_shows_a_backtick(results, opened):
    assert any("`" in note for result in results.values() for note in result.notes)
    for kind, result in results.items():
        assert "`" not in words_on(opened(result)), kind

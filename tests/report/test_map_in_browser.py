"""The map, used in Chromium as a reader would."""

import json
import re
import shutil
import subprocess
from itertools import combinations

import pytest

import simwds
from simwds.report import files
from simwds.report.map.fragment import map_fragment
from simwds.report.map.shading import PLANNED, RAMP
from simwds.studies.check import check
from simwds.studies.rank.ranking import BY_LOSS
from tests.conftest import ROOT
from tests.report.chain import ODD, chain

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run():
    return simwds.simulate(chain())


@pytest.fixture
def page(browser, run):
    """The chain laid straight across, so that the odd consumer is in the middle of the map."""
    result = simwds.Result(run)
    result.attrs = run.attrs | {"map": run.attrs["map"] | {"x": [0.0, 2.0, 1.0], "y": [0.0, 2.0, 1.0]}}
    page, errors = browser.new_page(has_touch=True), []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_content(map_fragment(result))
    wait_for_zoom(page, "== 1")
    yield page
    page.close()
    assert not errors


def wait_for_zoom(page, condition):
    page.wait_for_function(f"document.querySelector('canvas').dataset.zoom {condition}", timeout=10_000)


def middle(page):
    box = page.locator("canvas").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def words_at(page, x, y):
    page.mouse.move(x, y)
    return page.locator(".map-tip").text_content()


def test_the_pointer_names_things_through_zoom_and_drag(page):
    x, y = middle(page)
    assert words_at(page, x, y).startswith(f"Consumer {ODD}\n")
    assert page.locator("b").count() == 0
    assert words_at(page, x - 60, y + 60) == "Link near\n9.8 ± 0.4 failures in 5 years"
    assert words_at(page, x + 100, y + 100) == ""
    page.mouse.move(x - 20, y + 20)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.keyboard.up("Control")
    wait_for_zoom(page, "> 1.5")
    moved = 20 * (float(page.locator("canvas").get_attribute("data-zoom")) - 1)
    assert ODD in words_at(page, x + moved, y - moved)
    page.mouse.down()
    page.mouse.move(x + 150, y)
    page.mouse.up()
    assert ODD in words_at(page, x + 151, y)
    page.get_by_label("Show the whole network").click()
    wait_for_zoom(page, "== 1")
    page.get_by_label("Zoom in").click()
    wait_for_zoom(page, "== 2")


def test_a_tap_names_and_a_pinch_zooms(page):
    x, y = middle(page)
    page.touchscreen.tap(x, y)
    assert ODD in page.locator(".map-tip").inner_text()
    assert page.locator(".map-tip").is_visible()
    session = page.context.new_cdp_session(page)
    for kind, gap in [("touchStart", 30), ("touchMove", 90)]:
        fingers = [{"x": x - gap, "y": y, "id": 0}, {"x": x + gap, "y": y, "id": 1}]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_for_zoom(page, "> 2.9")


def test_the_pointer_names_what_check_marks(page):
    result = check(chain())
    result.attrs["map"] = result.attrs["map"] | {"x": [0.0, 2.0, 1.0], "y": [0.0, 2.0, 1.0]}
    result.attrs["marks"]["places"]["dangling_ends"]["points"] = [[1.0, 1.0]]
    page.set_content(map_fragment(result))
    wait_for_zoom(page, "== 1")
    assert words_at(page, *middle(page)) == f"Dangling end: {ODD}"
    assert page.locator(".map-legend li").all_inner_texts() == ["1 dangling end", "source"]


def test_the_map_of_a_shutdown_zooms_to_its_valve(browser, simwds_cli, tmp_path):
    pipes = {str(n): {"from": str(n - 1), "to": str(n), "length": "100 m"} for n in range(1, 81)}
    network = {"pipes": pipes, "sources": ["0"], "demand": {"80": 1}, "failures": [{"breaks": "1/km/year"}]}
    (tmp_path / "street.yaml").write_text(json.dumps({"network": network}))
    assert simwds_cli("shutdown", "street.yaml", "--link", "40", "--for", "8h", "--out", "a.html")[0] == 0
    with browser.new_page(viewport={"width": 900, "height": 1400}, offline=True) as page:
        page.goto((tmp_path / "a.html").as_uri())
        assert "valve to close" in page.inner_text(".map-legend")
        page.click("text='Shut'")
        page.wait_for_selector('canvas:not([data-zoom="1"])')
        assert float(page.get_attribute("canvas", "data-zoom")) > 4


def street(breaks="1/km/year", **keys):
    """Pipe p1 runs from the source, n0, to n1, and so on to n40. The further along, the more is lost."""
    pipes = {f"p{n}": {"from": f"n{n - 1}", "to": f"n{n}", "length": "500 m"} for n in range(1, 41)}
    network = {
        "pipes": pipes,
        "sources": ["n0"],
        "demand": {f"n{n}": 1 for n in range(1, 41)},
        "failures": [{"breaks": breaks, "repair": "10 h"}],
    }
    return simwds.Scenario(network=network | keys, simulation={"replications": 40, "horizon": "5 years"})


def on_a_slant(result):
    """With n0 at the top left corner of the map, and n40 at the bottom right."""
    along = [float(node[1:]) for node in result.attrs["map"]["nodes"]]
    result.attrs["map"] = result.attrs["map"] | {"x": along, "y": [-x for x in along]}
    return result


@pytest.fixture(scope="module")
def street_run():
    return on_a_slant(simwds.simulate(street()))


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's whole page."""
    context, errors = browser.new_context(offline=True, has_touch=True), []
    context.on("weberror", lambda error: errors.append(error.error))

    def open_page(result, width=1200, place=""):
        files.write(result, tmp_path / "page.html")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 700})
        page.goto((tmp_path / "page.html").as_uri() + place)
        return page

    yield open_page
    context.close()
    assert not errors


def labels(page):
    return {each["words"]: each for each in json.loads(page.get_attribute("canvas", "data-labels"))}


def shown(page):
    """The words beside the chosen place, which must be on the screen."""
    tip = page.locator(".map-tip")
    assert tip.is_visible()
    assert 0 <= tip.bounding_box()["y"] < page.viewport_size["height"]
    return tip.text_content()


def pixels_of(canvas, colour):
    """The x and y of each pixel of that colour, as shares of the canvas."""
    script = """(canvas, wanted) => {
      const { width, height } = canvas, { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
      const found = [];
      for (let i = 0; i < width * height; i++) {
        const isIt = wanted.every((part, k) => data[4 * i + k] === part);
        if (isIt) found.push([i % width / width, i / width / height]);
      }
      return found;
    }"""
    return canvas.evaluate(script, [*bytes.fromhex(colour[1:]), 255])


def assert_holds_the_street(canvas):
    """Its best consumers are at the top and its worst at the bottom, and neither touch the frame."""
    assert 0.01 < min(y for _, y in pixels_of(canvas, RAMP[0])) < 0.15
    assert 0.85 < max(y for _, y in pixels_of(canvas, RAMP[-1])) < 0.99


def test_a_printed_map_is_whole_and_wide_whatever_the_screen_shows(opened, street_run):
    page = opened(street_run, width=720, place="#place-consumer-n3")
    wait_for_zoom(page, "> 1")
    page.emulate_media(media="print")
    still = page.locator(".map-still canvas")
    still.wait_for()
    assert not page.locator(".map-live").is_visible()
    assert_holds_the_street(still)
    box, (width, height) = still.bounding_box(), still.evaluate("canvas => [canvas.width, canvas.height]")
    assert box["width"] == pytest.approx(page.locator(".map").bounding_box()["width"], abs=1)
    assert box["width"] > 0.9 * 720
    assert box["width"] / box["height"] == pytest.approx(width / height, rel=0.01)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="there is no pdftotext on PATH")
def test_every_map_of_a_comparison_prints_on_the_sheet_of_its_key(opened, tmp_path):
    rates = {"first": 1, "worse": 2, "worst": 4, "better": 0.3}
    result = simwds.compare({name: street(f"{rate}/km/year") for name, rate in rates.items()})
    opened(result).pdf(path=(pdf := tmp_path / "page.pdf"), format="A4")
    sheets = subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")

    def sheets_with(pattern):
        return [number for number, text in enumerate(sheets, 1) for _ in re.finditer(pattern, text)]

    of_maps = sheets_with("n40: ")  # the label of the consumer whose loss changes most
    assert len(of_maps) == 3
    assert sheets_with(r"Change in minutes lost a year: \w+, less first") == of_maps
    assert sheets_with("the 5 most changed") == of_maps


def test_the_keyboard_alone_reaches_a_consumer_and_its_figure(opened, street_run):
    page = opened(street_run)
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.tagName") == "CANVAS":
            break
    page.keyboard.press("+")
    for key, name in [("ArrowRight", "n20"), ("ArrowRight", "n21"), ("ArrowUp", "n20"), ("p", "n21")]:
        page.keyboard.press(key)
        figure = re.fullmatch(rf"Consumer {name}\n(([\d,]+) ± ([\d,]+) minutes a year)", shown(page))
        value, margin = (float(figure[group].replace(",", "")) for group in (2, 3))
        lost = (1 - street_run.value_of("node_availability", name)) * 525600
        assert abs(value - lost) < margin / 2
        assert page.text_content(".map-said") == f"Consumer {name}: {figure[1]}"
    page.keyboard.press("Escape")
    page.keyboard.press("n")
    assert shown(page).startswith("Consumer n40\n")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.tagName") != "CANVAS"


@pytest.mark.parametrize("width", [1200, 390])
def test_the_worst_are_labelled_apart(opened, street_run, width):
    found = labels(opened(street_run, width))
    assert [words.split(":")[0] for words in found] == ["n40", "n39", "n38", "n37", "n36"]
    assert all(re.fullmatch(r"n\d+: [\d,]+ min", words) for words in found)
    for one, other in combinations(found.values(), 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert min(across, down) < 0


def test_a_search_finds_an_id_or_says_that_there_is_none(opened, street_run):
    page = opened(street_run)
    for typed, words in [
        ("N7", "Consumer n7\n"),
        ("p3", "Link p3\n"),
        ("x9", "Nothing on the map is called x9"),
    ]:
        page.get_by_role("combobox", name="by its id").fill(typed)
        page.keyboard.press("Enter")
        assert page.text_content(".map-tip").startswith(words)
        assert page.is_visible(".map-tip")
    wait_for_zoom(page, "> 1")


def test_a_table_row_leads_to_its_place_each_time(opened, run):
    page = opened(run)
    link = page.locator('td a[href^="#place-consumer"], th a[href^="#place-consumer"]', has_text=ODD).last
    for _ in range(2):
        link.click()
        page.wait_for_selector(".map-tip")
        assert shown(page).startswith(f"Consumer {ODD}\n")
        page.keyboard.press("Escape")
        page.wait_for_selector(".map-tip", state="hidden")


def test_a_ranking_marks_its_plan_and_gives_figures(opened):
    scenario = street(defaults={"renewal_cost": 1000}, renewed={"breaks": "0.01/km/year", "repair": "10 h"})
    result = on_a_slant(simwds.rank(scenario, budget=1500))
    planned = list(result["of"][result["measure"] == "renewal_cost"][result["scenario"] == BY_LOSS].dropna())
    page = opened(result, place=f"#place-link-{planned[0]}")
    assert re.search(r"rank \d of 40: [\d.]+% .* of the water lost\n", shown(page))
    assert shown(page).endswith("in the plan, for 500")
    assert "3 pipes to renew" in page.inner_text(".map-legend")
    page.keyboard.press("0")
    wait_for_zoom(page, "== 1")
    furthest = max(int(name[1:]) for name in planned)
    assert max(y for _, y in pixels_of(page.locator("canvas"), PLANNED)) == pytest.approx(
        furthest / 40, abs=0.07
    )


@pytest.mark.parametrize("study", [simwds.simulate, simwds.rank])
def test_a_consumer_that_no_source_reaches_is_shown(opened, study):
    ends = {"near": ("s", "a"), "adrift": ("b", "c")}
    pipes = {name: {"from": start, "to": end, "length": "1 km"} for name, (start, end) in ends.items()}
    page = opened(study(chain(pipes=pipes, demand={"a": 1, "c": 1})), place="#place-consumer-c")
    assert shown(page) == "Consumer c\nNo source reaches it, even with nothing broken."
    assert "c: no source" in labels(page)
    assert "1 consumer that no source reaches" in page.inner_text(".map-legend")


def test_the_wheel_and_a_swipe_scroll_the_page(opened, street_run):
    page = opened(street_run, width=390)
    session = page.context.new_cdp_session(page)
    for way in ("wheel", "swipe"):
        page.locator("canvas").evaluate("canvas => canvas.scrollIntoView({ block: 'center' })")
        before, (x, y) = page.evaluate("scrollY"), middle(page)
        if way == "wheel":
            page.mouse.move(x, y)
            page.mouse.wheel(0, 120)
        else:
            for kind, up in [("touchStart", 0), ("touchMove", 40), ("touchMove", 80), ("touchMove", 120)]:
                finger = {"x": x, "y": y - up}
                session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        page.wait_for_function(f"() => scrollY > {before + 60}", timeout=10_000)
        assert page.get_attribute("canvas", "data-zoom") == "1"


def test_zooming_out_to_the_end_shows_the_whole_network(opened, street_run):
    page = opened(street_run, place="#place-consumer-n40")
    for key in ["+", "+", "Shift+ArrowRight", "Shift+ArrowDown"]:
        page.keyboard.press(key)
    wait_for_zoom(page, "> 4")
    for _ in range(8):
        page.keyboard.press("-")
    wait_for_zoom(page, "== 1")
    assert_holds_the_street(page.locator("canvas"))


def test_the_page_of_a_check_has_a_map(opened):
    result = check(simwds.load(ROOT / "scenarios" / "town.yaml"))
    ends = result.attrs["marks"]["places"]["dangling_ends"]["names"]
    page = opened(result)
    page.locator("canvas").press("n")
    assert page.text_content(".map-said") in [f"Dangling end: {name}" for name in ends]
    assert f"{len(ends)} dangling end" in page.inner_text(".map-legend")


@pytest.mark.parametrize("width", [1200, 390])
def test_the_page_stays_still_when_the_map_loses_the_focus(opened, street_run, width):
    page = opened(street_run, width)
    link = page.locator('td a[href^="#place-consumer"], th a[href^="#place-consumer"]').first
    top = "link => link.getBoundingClientRect().top + scrollY"
    before = link.evaluate(top)
    page.get_by_role("combobox", name="by its id").focus()
    assert link.evaluate(top) == before
    link.click()
    page.wait_for_url("**#place-consumer-*", timeout=10_000)

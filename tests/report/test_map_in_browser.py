"""The map, used in Chromium as a reader would."""

import json
import shutil

import pytest

import simwds
from simwds.report.map import map_fragment
from simwds.studies.check import check

ODD = "</script><b>A&B</b> $x$"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chain(**keys):
    """A source, and then two pipes in a row, with no coordinates."""
    pipes = {
        "near": {"from": "s", "to": "a", "length": "1 km"},
        "far": {"from": "a", "to": ODD, "length": "3 km"},
    }
    failures = [{"breaks": "2/km/year", "repair": "10 h"}]
    network = {"pipes": pipes, "sources": ["s"], "demand": {"a": 1, ODD: 1}, "failures": failures} | keys
    return simwds.Scenario(network=network, simulation={"replications": 200, "horizon": "5 years"})


@pytest.fixture(scope="module")
def run():
    return simwds.simulate(chain())


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_pointer_names_what_check_marks(page):
    result = check(chain())
    result.attrs["map"] = result.attrs["map"] | {"x": [0.0, 2.0, 1.0], "y": [0.0, 2.0, 1.0]}
    result.attrs["marks"]["places"]["dangling_ends"]["points"] = [[1.0, 1.0]]
    page.set_content(map_fragment(result))
    wait_for_zoom(page, "== 1")
    assert words_at(page, *middle(page)) == f"Dangling end: {ODD}"
    assert page.locator(".map-legend li").all_inner_texts() == ["1 dangling end", "source"]


@pytest.mark.slow
def test_the_map_of_a_shutdown_zooms_to_its_valve(browser, simwds_cli, tmp_path):
    street = {str(n): {"from": str(n - 1), "to": str(n), "length": "100 m"} for n in range(1, 81)}
    network = {"pipes": street, "sources": ["0"], "demand": {"80": 1}, "failures": [{"breaks": "1/km/year"}]}
    (tmp_path / "street.yaml").write_text(json.dumps({"network": network}))
    assert simwds_cli("shutdown", "street.yaml", "--link", "40", "--for", "8h", "--out", "a.html")[0] == 0
    with browser.new_page(viewport={"width": 900, "height": 1400}, offline=True) as page:
        page.goto((tmp_path / "a.html").as_uri())
        assert "valve to close" in page.inner_text(".map-legend")
        page.click("text='Shut'")
        page.wait_for_selector('canvas:not([data-zoom="1"])')
        assert float(page.get_attribute("canvas", "data-zoom")) > 4

"""Each kind of report, opened in headless Chromium."""

import json
from pathlib import Path

import pytest

SCENARIOS = Path(__file__).parents[2] / "scenarios"
NAMES = ["<b>A&B</b>", "$x$", "=1+1", "</script>", "--><b>c"]
TITLE = "</title><b>A&B</b> " + "long" * 30
PART = {"life": {"law": "exponential", "mean": "100 h"}, "repair": {"law": "exponential", "mean": "10 h"}}
SCENARIO = {
    "name": TITLE,
    "components": dict.fromkeys(NAMES, PART),
    "structure": {"series": NAMES},
    "simulation": {"horizon": "200 h", "times": ["50 h"], "replications": 20},
}
SIMPY = ["odd.yaml", "--engine", "simpy"]
COMMANDS = {
    "run": ["run", *SIMPY],
    "solve": ["solve", "odd.yaml"],
    "validate": ["validate", *SIMPY],
    "stress": ["stress", *SIMPY, "--what", "repair", "--laws", "fixed"],
    "compare": ["compare", *SIMPY, "--vary", "crews=1,2"],
    "rank": ["rank", *SIMPY],
    "check": ["check", "odd.yaml"],
    "replay": ["replay", *SIMPY, "--replication", "1"],
    "network": ["run", SCENARIOS / "town.yaml", "--engine=simpy", "--replications=2"],
    "shutdown": ["shutdown", SCENARIOS / "town.yaml", "--all"],
    "fit": ["fit", "breaks", SCENARIOS / "register-breaks.csv", "--total-length", "200 km"],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", COMMANDS)
def test_a_report_stands_alone_and_fits_a_phone(kind, browser, simwds_cli, tmp_path):
    (tmp_path / "odd.yaml").write_text(json.dumps(SCENARIO))
    status, _, errors = simwds_cli(*COMMANDS[kind], "--out", "report.html")
    assert status == 0, errors
    address, requests, faults = (tmp_path / "report.html").as_uri(), [], []
    with browser.new_page(viewport={"width": 380, "height": 700}, offline=True) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert (requests, faults) == ([address], [])
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert "doubt about the inputs" in page.inner_text("#certainty")
        assert "SHA-256" in page.inner_text("#repeat")
        assert page.locator(".plot").count() == page.locator(".plot[aria-label^=Plot] > svg").count()
        assert page.locator("#network").count() == (kind in ("network", "shutdown"))
        if "odd.yaml" in COMMANDS[kind]:
            assert page.inner_text("h1") == TITLE
            assert page.locator("b").count() == 0
            assert json.loads(page.inner_text("#repeat pre")) == SCENARIO
        if kind in ("run", "rank", "check"):
            assert all(name in page.inner_text("#tables") for name in NAMES)

"""The parts of a page, put into its template."""

from pathlib import Path

import jinja2

from simwds.report.lead import lead
from simwds.report.map import map_fragment
from simwds.report.page.listings import listings
from simwds.report.page.pictures import pictures
from simwds.report.page.record import facts, sources
from simwds.result import Result

KINDS = {
    "run": "Simulation",
    "solve": "Formulas",
    "validate": "Simulation held against formulas",
    "stress": "Sensitivity to the laws",
    "compare": "Comparison of alternatives",
    "rank": "Ranking",
    "check": "Scenario as understood",
    "replay": "One replication",
}
MOST_SAID = 8  # sentences of the lead; the rest are folded

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("simwds.report.page", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(result: Result) -> str:
    command, said = result.attrs["command"], lead(result)
    kind = "Fit to records" if command.startswith("fit") else KINDS.get(command, command.capitalize())
    return _TEMPLATES.get_template("page.html").render(
        title=result.attrs.get("scenario") or kind,
        kind=kind,
        partial=result.attrs.get("partial", False),
        contradicted=not result.attrs.get("passed", True),
        lead=said[:MOST_SAID],
        more=said[MOST_SAID:],
        has_intervals="low" in result and result["low"].notna().any(),
        map=map_fragment(result),
        pictures=pictures(result),
        listings=listings(result),
        notes=result.notes,
        piece=result.attrs.get("piece"),
        facts=facts(result),
        sources=sources(result),
    )


def write_page(result: Result, path: Path) -> None:
    path.write_text(page(result), encoding="utf-8", errors="replace")

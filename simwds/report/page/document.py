"""A result as one HTML file that opens with no network: its answer, map, plots, tables and provenance."""

import io
import math
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from simwds.report import ranges
from simwds.report.answer import NO_FIGURES
from simwds.report.brief import Brief, brief
from simwds.report.brief.notes import is_warning
from simwds.report.map.fragment import map_fragment
from simwds.report.page.actions import actions, unreached
from simwds.report.page.certainty import NAMES, certainty, is_known_limit
from simwds.report.page.listings import Listings, in_files
from simwds.report.page.markup import Sentences
from simwds.report.page.worst import worst_consumers
from simwds.report.plots.figure import figure_of, panels_of, styled
from simwds.report.plots.style import Panel
from simwds.report.tables import left_out, tables
from simwds.report.wording import spelt_out
from simwds.result import SAMPLING_ALONE, Fields, Result, has_intervals

KINDS = {
    "run": "Simulation",
    "solve": "Formulas",
    "validate": "Simulation held against formulas",
    "stress": "Sensitivity to the laws",
    "compare": "Comparison of alternatives",
    "rank": "Ranking",
    "renew": "Renewal programme",
    "sensitivity": "Sources of doubt",
    "shutdown": "Shutdown",
    "check": "Scenario as understood",
    "replay": "One replication",
}
NO_DOUBT = "Intervals cover sampling error, not doubt about the inputs."
MOST_LETTERS = 620  # of the answer on the first screen; the rest of it follows
MOST_WARNINGS = 2  # on the first screen; all are among the notes

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("simwds.report.page", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)

NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])

FACTS = {
    "version": ("simwds version", "{}"),
    "command": ("Command", "simwds {}"),
    "seed": ("Seed", "{}"),
    "replications": ("Replications", "{:,}"),
    "draws": ("Draws of the parameters", "{:,}"),
    "replication": ("Replication", "{}"),
    "engine": ("Engine", "{}"),
    "events": ("Events", "{:,}"),
    "seconds": ("Time taken", "{:.1f} s"),
    "time_unit": ("Unit of time", "{}"),
}


def page(result: Result) -> str:
    command = result.attrs["command"]
    kind = "Fit to records" if command.startswith("fit") else KINDS.get(command, command.capitalize())
    summary, listings = brief(result), Listings(result)
    said, more = _answer(result, summary)
    drawn = pictures(result)
    network = map_fragment(result)
    leading = None if network else next(iter(drawn), None)
    whole = list(tables(result))
    # The brief of `check` is its first table, cut to fit a terminal.
    figures = [] if command == "check" else [table for table in summary.tables if table not in whole]
    elsewhere = {SAMPLING_ALONE, *said}  # The caveat says the first.
    notes = [spelt_out(note) for note in (*summary.notes, *summary.other_notes) if note not in elsewhere]
    return _TEMPLATES.get_template("page.html").render(
        title=result.attrs.get("scenario") or kind,
        kind=kind,
        partial=result.attrs.get("partial", False),
        contradicted=not result.attrs.get("passed", True),
        said=Sentences(result),
        answer=said,
        actions=actions(result),
        certainty=certainty(result),
        warnings=[note for note in notes if is_warning(note) and not is_known_limit(note)][:MOST_WARNINGS],
        sources_of_error=NAMES,
        map=network,
        worst=worst_consumers(result, listings.links),
        leading=leading,
        more=more,
        figures=list(listings.of(figures)),
        pictures=[picture for picture in drawn if picture is not leading],
        caveat=caveat(result),
        notes=notes,
        listings=list(listings.of(whole)),
        left_out=list(map(in_files, left_out(result))),
        piece=result.attrs.get("piece"),
        facts=facts(result),
        sources=sources(result),
    )


def _answer(result: Result, summary: Brief) -> tuple[list[str], list[str]]:
    """The sentences that the first screen has room for, and the rest. Who never has water is always said."""
    first, *others = _points(summary.answer) or [NO_FIGURES]
    always = unreached(result)
    said, closing = [first], [note for note in always if note != first]
    others = [sentence for sentence in others if sentence not in always]
    room = math.inf if "shutdown" in result.attrs else MOST_LETTERS  # A control room needs all of it.
    while others and sum(map(len, [*said, *closing, others[0]])) <= room:
        said.append(others.pop(0))
    return [*said, *closing], others


def _points(sentences: Sequence[str]) -> list[str]:
    """A sentence that restates the one before it stays with that."""
    points: list[str] = []
    for sentence in sentences:
        if points and sentence.startswith("That is "):
            points[-1] += f" {sentence}"
        else:
            points.append(sentence)
    return points


def caveat(result: Result) -> str:
    """What the intervals cover."""
    if ranges.is_in_doubt(result):
        return ranges.MEANING
    if "draws" in result.attrs or "plausible_low" in result:
        return "A ± or a range in brackets is a 95% interval of numerical error."
    if has_intervals(result):
        covered = SAMPLING_ALONE if SAMPLING_ALONE in result.notes else NO_DOUBT
        return f"A ± or a range in brackets is a 95% interval. {covered}"
    return "These figures take the inputs as given, and do not cover doubt about the inputs."


def write_page(result: Result, path: Path) -> None:
    path.write_text(page(result), encoding="utf-8", errors="replace")


class Picture(NamedTuple):
    svg: str
    alternative: str  # for those who cannot see it
    wide: bool
    caption: str


def pictures(result: Result) -> list[Picture]:
    return [_picture(panel, f"plot{number}-") for number, panel in enumerate(panels_of(result))]


def _picture(panel: Panel, prefix: str) -> Picture:
    figure = figure_of([panel._replace(caption="")])  # A page has it as text.
    text = io.StringIO()
    with styled():
        figure.savefig(text, format="svg", metadata=NO_METADATA)
    said = [f"Plot: {panel.title}."]
    if across := figure.axes[0].get_xlabel():
        said.append(f"Across: {across}.")
    if up := figure.axes[0].get_ylabel():
        said.append(f"Up: {up}.")
    return Picture(_inline(text.getvalue(), prefix), " ".join(said), panel.wide, panel.caption)


def _inline(svg: str, prefix: str) -> str:
    """The SVG, made safe to stand in a page beside others.

    Letters are drawn as shapes, so users' names appear only in comments, which are removed. Ids get a prefix.
    """
    svg = re.sub(r"<!--.*?-->|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", svg)
    return re.sub(r"\s+", " ", svg)


class Source(NamedTuple):
    """A scenario, or the records of a fit."""

    label: str
    file: str | None
    text: str | None  # None too where an earlier source has shown it
    settings: list[str]
    files: dict[str, str]


def facts(result: Result) -> list[tuple[str, str]]:
    """What is needed to repeat the run."""
    known = {key: value for key, value in result.attrs.items() if value is not None}
    said = [(name, form.format(known[key])) for key, (name, form) in FACTS.items() if key in known]
    return [*said, ("Options", shlex.join(known["options"]))] if known.get("options") else said


def sources(result: Result) -> list[Source]:
    """Alternatives often share their files, which are then given once."""
    named: Fields = result.attrs.get("provenances") or {"": result.attrs.get("provenance")}
    found = []
    seen = []
    for label, each in named.items():
        if each:
            read = (each.get("text"), each.get("files", {}))
            text, files = (None, {}) if read in seen else read
            found.append(Source(label, each.get("file"), text, each.get("set", []), files))
            seen.append(read)
    return found

"""Kwietniewski: a city as a two-state system."""

from page import Page

from . import consequences, indices, spells
from .paper import CYCLES


def write(page: Page) -> None:
    page.heading("Kwietniewski: a city as a two-state system", level=1)
    page.say(f"""Kwietniewski, "Reliability Modelling of Water Distribution System (WDS) for Operation and
        Maintenance Needs", treats a city's network as either satisfactory (up) or part-faulty (down), and
        reports on {CYCLES} spells of each. He accepts an exponential law for the up spells by a χ² test, and
        gives no law for the down spells. The records are not published, so this page works from his summary
        figures, and takes spells to be independent. The scenario is
        [kwietniewski.yaml](../scenarios/kwietniewski.yaml): an operation process alone, with one down
        state.""")
    indices.figures(page)
    indices.intervals(page)
    spells.figures(page)
    consequences.figures(page)

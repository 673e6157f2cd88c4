"""The answer first: a few sentences, the figures that lead, and the notes that could change a decision.

The terminal and the page both show it. It draws on a result alone, so a saved one serves as well.
"""

from collections.abc import Callable
from importlib import import_module

from simwds.report import sweeps, watched
from simwds.report.answer import answer
from simwds.report.brief.notes import sorted_out
from simwds.report.brief.parts import Brief
from simwds.report.tables import tables
from simwds.result import Result

__all__ = ["Brief", "brief"]

MOST_BEFORE_THE_WATCHED = 3  # sentences of a ranking, whose later ones may not fit the screen
# By `sweeps.kind_of` a result. Each is imported when it is wanted, since it brings its study with it.
BY_COMMAND = {
    "run": "estimates.of_a_run",
    "solve": "estimates.of_formulas",
    "validate": "validation.of_a_validation",
    "sweep": "points.of_a_sweep",
    "rank": "ranking.of_a_ranking",
    "compare": "comparison.of_a_comparison",
    "stress": "assumptions.of_a_stress_test",
    "sensitivity": "assumptions.of_a_sensitivity",
    "renew": "programmes.of_a_programme",
    "check": "scenario.of_a_check",
    "replay": "scenario.of_a_replay",
    "shutdown": "scenario.of_a_shutdown",
    "init": "scenario.of_files",
    "example": "scenario.of_files",
    "fit breaks": "fits.of_breaks",
    "fit lifetimes": "fits.of_lifetimes",
    "fit states": "fits.of_states",
}


def brief(result: Result) -> Brief:
    """Its texts may mark keys with backticks, which `Marks` finds."""
    kind = sweeps.kind_of(result)
    own = _maker_for(kind)(result)
    before = MOST_BEFORE_THE_WATCHED if kind == "rank" else len(own.answer)
    said = {*own.answer, *own.notes, *own.other_notes}
    weighty, routine = sorted_out(note for note in result.notes if note not in said)
    of_the_watched = watched.sentences(result) if len(result) else []
    return Brief(
        [*own.answer[:before], *of_the_watched, *own.answer[before:]],
        own.tables,
        [*own.notes, *weighty],
        [*own.other_notes, *routine],
    )


def _maker_for(kind: str) -> Callable[[Result], Brief]:
    if kind not in BY_COMMAND:
        return _of_any_result
    module, function = BY_COMMAND[kind].split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)


def _of_any_result(result: Result) -> Brief:
    return Brief(answer(result), list(tables(result, is_brief=True)))

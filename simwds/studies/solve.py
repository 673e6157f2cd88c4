"""The formulas, for a scenario in any form. `exact` itself reads no files."""

from collections.abc import Callable, Mapping

from simwds.exact import solve as exact
from simwds.measures import MEASURES
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike
from simwds.result import Result
from simwds.studies.formulas import ITEMS, check_formulas, with_own_formulas
from simwds.studies.solve_in_doubt import solved_in_doubt
from simwds.studies.sweep.points import Sweep
from simwds.studies.sweep.results import solved_at_each
from simwds.studies.sweep.values import Vary

Formulas = Mapping[str, Mapping[str, object]]
"""As under a scenario's `formulas`. An `is` may also be a function of the parameters and `t`, by name."""


def solve(
    scenario: ScenarioLike | Sweep,
    *,
    vary: Vary | None = None,
    formulas: Formulas | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Exact values and approximations, each labelled. The notes name what has no formula, and why.

    `vary` repeats it for each combination of values, as in `{"slow": [1, 10]}`. `formulas` adds to the
    scenario's own. `progress` is told how many of the points are done, and of how many; or of the draws, if
    parameters are in doubt. Then each row is a mean over the draws, with a plausible range.
    """
    sweep = with_checked_formulas(Sweep.of(scenario, vary), formulas)
    return solved_at_each(sweep, _in_full, progress) if sweep.varied else _in_full(sweep.first, progress)


def _in_full(scenario: Scenario, progress: Callable[[int, int], None] | None) -> Result:
    return solved_in_doubt(scenario, progress) if scenario.doubt else solved(scenario, is_itemised=True)


def solved(scenario: Scenario, is_itemised: bool = False) -> Result:
    """Single paths, cuts and outages are worked out if that is asked for, or a formula is about one."""
    is_itemised |= any(MEASURES[formula.measure].of in ITEMS for formula in scenario.formulas.values())
    return with_own_formulas(exact.solve(scenario, is_itemised=is_itemised), scenario)


def with_checked_formulas(sweep: Sweep, formulas: Formulas | None) -> Sweep:
    """In a sweep, a formula that has no value at some point gets a note there, and is not refused."""
    sweep = sweep.changed(lambda scenario: scenario.with_formulas(formulas))
    for point in sweep.points.values():
        check_formulas(point.scenario, may_lack_values=bool(sweep.varied))
    return sweep

"""The formulas, for a scenario in any form. `exact` itself reads no files."""

from simwds.exact import solve as formulas
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.result import Result


def solve(scenario: ScenarioLike) -> Result:
    """Exact values and approximations, each labelled. The notes name what has no formula, and why."""
    return formulas.solve(as_scenario(scenario), is_itemised=True)

"""The valves to exercise first, from the run that ranks the pipes."""

import math

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.model.drawn import sticking_is_in_doubt
from simwds.model.errors import joined
from simwds.model.scenario import Scenario
from simwds.studies.rank import leaders
from simwds.studies.rank.ranking import Ranking, first_of, share_of
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import supply_graph

MEASURE = "stuck_loss_avoided"
MOST_NAMED = 5
IN_ITS_HISTORY = "stuck_loss_avoided makes one valve close in each history and leaves the rest as it was."
EACH_ALONE = (
    "Under `service: extended`, stuck_loss_avoided takes each shutdown alone: what it would lose, less what "
    "it would lose had the valve closed. So it leaves out what other outages near that time add or take away."
)
COUNTED_TWICE = (
    "A loss that takes two stuck valves counts for both, "
    "so the rows may add up to more than stuck valves cost."
)
NO_NEW_VALVES = (
    "There is no valve_loss_avoided, since its search does not allow for valves that fail to close. "
    "Try a new valve with `extra_valves` and `simwds compare`."
)
IN_DOUBT = "A valve that sticks too seldom in a draw is taken to follow the doubt as all valves do together."


def may_matter(scenario: Scenario) -> Array:
    """For each valve, whether it can stick and has another segment beyond it."""
    assert scenario.layout is not None
    ends = valved_ends(supply_graph(scenario.layout))
    parts_segments = np.bincount(ends.valve, ends.sides[:, 0] != ends.sides[:, 1]) > 0
    can_stick = ends.chances(scenario.layout.network.stuck_valves) > 0
    return parts_segments & (can_stick | sticking_is_in_doubt(scenario))


def ranking(scenario: Scenario, ordered: pd.DataFrame, total: pd.Series) -> Ranking:
    """`ordered` holds the valves' rows, worst first."""
    assert scenario.layout is not None
    how = EACH_ALONE if scenario.is_extended else IN_ITS_HISTORY
    notes = [f"{how} {COUNTED_TWICE}", *([IN_DOUBT] if "chance_first" in ordered else [])]
    if not scenario.layout.sections.valved.all():
        notes.append(NO_NEW_VALVES)
    return Ranking(ordered, _findings(ordered, total), notes)


def _findings(ordered: pd.DataFrame, total: pd.Series) -> list[str]:
    harmful = ordered[ordered["value"] > 0]
    if not (total["value"] > 0 and len(harmful)):
        return ["No stuck valve was seen to lose water."]
    if total["unseen_above"] == math.inf:
        return ["The run cannot tell which valve to exercise first: the notes say why."]
    names = list(harmful["of"].head(MOST_NAMED))
    which = "the valve" if len(names) == 1 else "the valves"
    claim = f"{share_of(ordered.iloc[0], total)} of the water lost goes if it always closes"
    said = [f"First exercise {which} {joined(names)}.", first_of(ordered, claim), *leaders.findings(ordered)]
    return [" ".join(said)]

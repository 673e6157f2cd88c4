"""The worth of one more spare of each kind in stock, from paired runs of the scenario's own simulation."""

from typing import NamedTuple

import pandas as pd

from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.result import ESTIMATE, Row
from simwds.studies.paired import wording
from simwds.studies.paired.differences import SectionedRun, differences, negated
from simwds.studies.paired.true_differences import PLAUSIBLE
from simwds.studies.rank.changes import with_one_more
from simwds.studies.rank.ranking import AS_WRITTEN, Ranking
from simwds.studies.running.study import Study, ends_the_study


class Worth(NamedTuple):
    """What a spare is judged by."""

    subject: str  # in a sentence
    gains: dict[str, str]  # for each measure of a run, that of its gain. Sentences go by the first.
    is_a_saving: bool = True


WATER = Worth(
    "the water not supplied",
    {"unserved_share": "unserved_share_saved", "unserved_volume": "unserved_volume_saved"},
)
TIME_DOWN = Worth("the time down", {"down_time": "down_time_saved"})
LIFETIME = Worth("the mean lifetime", {"mean_lifetime": "lifetime_gained"}, is_a_saving=False)


def ranking(scenario: Scenario, study: Study, written: SectionedRun | None) -> Ranking:
    """`written` is the run of the scenario as it is, if that has been made."""
    nothing = Ranking(pd.DataFrame(columns=list(ESTIMATE)), [], [])
    if not scenario.needed_spares:
        return nothing
    study.expected_runs = study.finished_runs + len(scenario.needed_spares) + (written is None)
    try:
        base = written or study.in_sections(scenario, "spares as written")
        runs = {
            name: study.in_sections(with_one_more(scenario, name), f"one more {name}")
            for name in scenario.needed_spares
        }
    except InputError as error:
        if ends_the_study(error):
            raise
        return nothing._replace(notes=[f"The worth of one more spare is left out: {error.cause}."])
    worth = _worth_in(scenario)
    shifts = [
        pd.concat(
            differences(base.of_the_whole(measure), run.of_the_whole(measure)).assign(of=name)
            for name, run in runs.items()
        ).sort_values("value", ascending=worth.is_a_saving, kind="stable")
        for measure in worth.gains
    ]
    noted = {AS_WRITTEN: base.cautions} | {f"one more {name}": run.cautions for name, run in runs.items()}
    if written:  # Its cautions have been given.
        noted = {name: [note for note in own if note not in base.cautions] for name, own in noted.items()}
    own_runs = (
        f"The spares' rows come from the scenario's own simulation, in {base.replications:,} replications."
    )
    return Ranking(
        _as_gains(pd.concat(shifts), worth),
        [_finding(row, worth, scenario) for row in shifts[0].to_dict("records")],
        [*([] if written else [own_runs]), *wording.attributed(noted)],
    )


def _worth_in(scenario: Scenario) -> Worth:
    if scenario.simulation.horizon is None:
        return LIFETIME
    return WATER if scenario.demand or scenario.layout else TIME_DOWN


def _as_gains(shifts: pd.DataFrame, worth: Worth) -> pd.DataFrame:
    rows = shifts.filter([*ESTIMATE, *PLAUSIBLE, "chance_lower"])
    rows = rows.assign(measure=rows["measure"].map(worth.gains))
    return negated(rows) if worth.is_a_saving else rows.drop(columns="chance_lower", errors="ignore")


def _finding(shift: Row, worth: Worth, scenario: Scenario) -> str:
    change = f"With one more {shift['of']} in stock"
    if shift["is_open"]:
        return f"{change}, the runs cannot tell how {worth.subject} changes: the notes say why."
    if shift["low"] > 0 or shift["high"] < 0:
        on_average = ", on average over the doubt" if scenario.drawing else ""
        return f"{change}, {worth.subject} {wording.shift(shift)}{on_average}."
    if not shift["baseline"]:
        return f"{change}, no change is seen in {worth.subject}, which is 0 in these runs."
    share = wording.percent(shift["relative"], shift["relative_low"], shift["relative_high"], "+")
    return f"{change}, {worth.subject} does not clearly change: {share}."

"""A plant's components by the water that would be supplied if each never failed, from paired runs."""

from collections.abc import Iterator

import pandas as pd

from simwds.model.errors import listed
from simwds.model.scenario import Scenario
from simwds.result import whole_system
from simwds.studies.paired import wording
from simwds.studies.paired.differences import SectionedRun, differences, relative_fall
from simwds.studies.paired.true_differences import PLAUSIBLE, TrueDifferences, TrueValues
from simwds.studies.rank import leaders
from simwds.studies.rank.changes import always_working
from simwds.studies.rank.ranking import AS_WRITTEN, Ranking, first_of
from simwds.studies.running.study import Study

ESTIMATED = ["value", "stderr", "low", "high", "is_open"]
GAINS = {
    "unserved_volume": "volume_avoided",
    "cost": "repair_cost_avoided",
    "outage_cost": "outage_cost_avoided",
}
NOT_A_PARTITION = (
    "loss_share is the share of the water not supplied that goes if that component never fails. The shares "
    "may add up to more than 1, since a loss that takes two failures goes with either. Water that would be "
    "lacking with every component as new is in no share."
)
NO_IMPORTANCE = (
    "There is no birnbaum or criticality, since they count the time down and not the water lacking."
)


def ranking(scenario: Scenario, study: Study) -> tuple[Ranking, SectionedRun]:
    """The ranking, and the run of the plant as written."""
    study.expected_runs = 1 + len(scenario.components) + len(scenario.needed_spares)
    written = study.in_sections(scenario, AS_WRITTEN)
    base = written.of_the_whole("unserved_share")
    noted = {AS_WRITTEN: written.cautions}
    runs, gains = {}, []
    for name in scenario.components:
        case = f"{name} always working"
        whole = study.in_sections(always_working(scenario, name), case)
        gains += [gain.assign(of=name) for gain in _gains(written, whole)]
        runs[name] = run = whole.of_the_whole("unserved_share")
        if (run.rows["stderr"] != 0).any():  # It may leave no loss at all, which needs no caution.
            noted[case] = run.cautions
    avoided, shares = _worst_first(base, runs, scenario)
    service = whole_system(written.rows, "unserved_share", "unserved_volume")
    notes = [NOT_A_PARTITION, NO_IMPORTANCE, *_of_stages(scenario), *wording.attributed(noted)]
    notes += _of_doubt(shares)
    gained = pd.concat(gains).sort_values(["measure", "value"], ascending=False, kind="stable")
    return Ranking(pd.concat([service, avoided, shares, gained]), _findings(shares), notes), written


def _gains(written: SectionedRun, working: SectionedRun) -> Iterator[pd.DataFrame]:
    """What goes in water and in money if a component never fails."""
    for measure, gain in GAINS.items():
        before, after = written.of_the_whole(measure), working.of_the_whole(measure)
        if len(before.rows):
            # A run has no cost if the only component that has one never fails.
            rows = differences(after, before) if len(after.rows) else before.rows
            yield rows.filter([*ESTIMATED, *PLAUSIBLE]).assign(measure=gain, unit="")


def _worst_first(
    base: SectionedRun, runs: dict[str, SectionedRun], scenario: Scenario
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of `loss_avoided` and of `loss_share`."""
    avoided = pd.concat([differences(run, base)[ESTIMATED] for run in runs.values()], ignore_index=True)
    shares = pd.concat([relative_fall(base, run)[ESTIMATED] for run in runs.values()], ignore_index=True)
    shares["high"] = shares["high"].clip(upper=1.0)
    if base.by_draw:
        pairs = [TrueDifferences.of(base.by_draw, run.by_draw) for run in runs.values() if run.by_draw]
        falls = TrueValues.joined([each.differences for each in pairs]).negated()
        relative = TrueValues.joined([each.relative() for each in pairs]).negated()
        # Within a draw all shares are of one whole, so the same component is first by either measure.
        chances = leaders.chances(falls, scenario.simulation.seed)
        avoided, shares = (
            rows.assign(**chances, **{name: end.clip(max=1.0) for name, end in true.range().items()})
            for rows, true in ((avoided, falls), (shares, relative))
        )
    order = avoided.sort_values("value", ascending=False, kind="stable").index
    return (
        avoided.assign(measure="loss_avoided", of=list(runs), unit="").loc[order],
        shares.assign(measure="loss_share", of=list(runs), unit="").loc[order],
    )


def _of_stages(scenario: Scenario) -> list[str]:
    has_stages = any(component.stages for component in scenario.components.values())
    return ["A component that never fails also stays in its first stage."] if has_stages else []


def _of_doubt(shares: pd.DataFrame) -> list[str]:
    if "chance_first" not in shares:
        return []
    notes = [leaders.NOISE_NOTE] if shares["chance_first"].notna().all() else []
    if lacking := list(shares["of"][shares["plausible_low"].isna()]):
        notes.append(f"A draw holds too few events for a plausible range of the share of {listed(lacking)}.")
    return notes


def _findings(shares: pd.DataFrame) -> list[str]:
    top = shares.iloc[0]
    if not top["value"] > 0:
        return ["No loss was seen that one component is to blame for."]
    if shares["is_open"].any():
        return ["The runs cannot tell which component loses most water: the notes say why."]
    share = wording.percent(top["value"], top["low"], top["high"])
    claim = f"{share} of the water not supplied goes if it never fails"
    return [first_of(shares, claim), *leaders.findings(shares)]

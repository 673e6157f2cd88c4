"""A network's components by the loss that each is to blame for, all from one run."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.intervals import unseen
from simwds.engine.estimation.long_tails import steps_of_outage
from simwds.engine.estimation.over_draws import OverDraws
from simwds.measures import measures_with
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.laws import NEVER
from simwds.model.scenario import Scenario
from simwds.result import whole_system
from simwds.studies.paired import wording
from simwds.studies.paired.differences import with_unseen
from simwds.studies.paired.true_differences import TrueValues
from simwds.studies.rank import drawn_losses, leaders, stuck, valves
from simwds.studies.rank.consequences import Consequences
from simwds.studies.rank.ranking import Ranking, first_of, share_of
from simwds.studies.running.study import Study

SERVICE = measures_with(leads="network")
LONG_HAZARD = 7.0  # A law passes the age of this cumulative hazard once in 1,100 draws.
LEFT_OUT = (
    "loss_avoided takes one pipe's failures out of each history and leaves the rest as it was. "
    "So it leaves out shorter queues for crews, and water that a tank would have kept."
)
SHARED_OUT = (
    "loss_avoided charges each outage with what it loses until the tanks have recovered. Outages that bear "
    "on each other share their loss in proportion to what each would lose alone, or equally if none would. "
    "It leaves out shorter queues for crews."
)
SPARES_LEFT_OUT = (
    "loss_avoided also leaves out the spares that a pipe takes from others. Where the stock runs out, a pipe "
    "that never failed would save more than it says."
)


def ranking(scenario: Scenario, study: Study, planning: Callable[[Array], Array] | None = None) -> Ranking:
    """`planning` picks the pipes to renew, given the loss that each of the fleet is to blame for."""
    rows, notes, over_draws = _blaming_run(scenario, study)
    service = whole_system(rows, *SERVICE)
    total = whole_system(rows, "unserved_share").iloc[0]
    outages = _long_outages(scenario, rows)

    def blamed(measure: str, outages: Array, true: TrueValues | None) -> pd.DataFrame:
        own = _within_the_possible(
            scenario, rows[rows["measure"] == measure], outages, total, study.replications
        )
        if true is None:
            return own
        return own.assign(**drawn_losses.ranges(true), **leaders.chances(true, scenario.simulation.seed))

    true = drawn_losses.of_pipes(scenario, over_draws) if over_draws else None
    avoided = blamed("loss_avoided", outages, true)
    notes += [drawn_losses.NOTE, leaders.NOISE_NOTE] if true else []
    ordered = _worst_first(avoided)
    watched = _of_watched(scenario, rows)
    notes.append(SHARED_OUT if scenario.is_extended else LEFT_OUT)
    notes += [SPARES_LEFT_OUT] if scenario.needed_spares else []
    is_charged = scenario.is_extended or bool(scenario.needed_spares)
    pipes = Ranking(pd.concat([service, watched, ordered]), _findings(ordered, total, is_charged), notes)
    places = []
    if (rows["measure"] == stuck.MEASURE).any():
        true = drawn_losses.of_stuck_valves(over_draws) if over_draws else None
        by_valve = blamed(stuck.MEASURE, np.where(stuck.may_matter(scenario), outages.max(), 0.0), true)
        ranked = pipes.then(stuck.ranking(scenario, _worst_first(by_valve), total))
    else:
        places = valves.best_places(scenario, avoided)
        ranked = pipes.then(valves.ranking(scenario, places, avoided, total, true))
    if study.is_partial or not total["value"] > 0:
        return ranked
    planned = planning(avoided["value"].to_numpy()) if planning else np.zeros(0, np.int64)
    losses = ranked.rows[ranked.rows["measure"].str.endswith("loss_avoided")]
    return ranked.then(Consequences(scenario, rows, study).ranking(losses, places, planned))


def _of_watched(scenario: Scenario, rows: pd.DataFrame) -> pd.DataFrame:
    nodes = list(scenario.network.watch) if scenario.network else []
    return rows[rows["measure"].isin(["node_availability", "node_interruptions"]) & rows["of"].isin(nodes)]


def _worst_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("value", ascending=False, kind="stable")


def _blaming_run(scenario: Scenario, study: Study) -> tuple[pd.DataFrame, list[str], OverDraws | None]:
    """The rows of a run that also finds `loss_avoided`, its notes, and under doubt its draws."""
    options = replace(study.options, blaming=True)
    summary, stopping = study.run(scenario, "blaming", precision=study.precision, options=options)
    over_draws = OverDraws(summary) if summary.by_draw else None
    rows = over_draws.rows if over_draws else estimates(summary)
    count = summary.tallies.count
    notes = stopping.notes(count)
    if study.is_partial:
        of_all = "" if study.precision else f" of {stopping.most:,}"
        notes = [f"Partial: stopped after {count:,}{of_all} replications."]
    notes += [*(over_draws.notes_on_draws if over_draws else ()), *cautions(summary.plan, rows, count)]
    return with_unseen(summary.plan, rows, count), notes, over_draws


def _within_the_possible(
    scenario: Scenario, avoided: pd.DataFrame, outages: Array, total: pd.Series, count: int
) -> pd.DataFrame:
    """The rows of pipes or of valves. None is to blame for more than all the water lost.

    One that was never seen to lose water may still do so in a few replications, with one of the long
    `outages` in each. The part of the whole loss that a long tail hides could be due to any of them.
    """
    demands = [state.demand for state in scenario.operation.states.values()]
    peak = max(demands) / min(demands) if min(demands) else math.inf
    of_one_outage = unseen(count) * np.where(outages > 0, peak * outages / scenario.simulation.window, 0.0)
    high = avoided["high"].where(avoided["value"] > 0, np.minimum(avoided["high"], of_one_outage))
    high += np.where(outages > 0, total["unseen_above"], 0.0)
    most = np.maximum(avoided["value"], np.fmin(total["high"], 1.0))
    return avoided.assign(high=np.minimum(high, most))


def _long_outages(scenario: Scenario, rows: pd.DataFrame) -> Array:
    fleet = scenario.fleet
    queue = np.nan_to_num(whole_system(rows, "mean_crew_wait")["value"].sum()) * scenario.unit
    return np.array([_long_outage(scenario, kind, queue) for kind in fleet.kinds])[fleet.kind]


def _long_outage(scenario: Scenario, kind: Component, queue: float) -> float:
    """A length that about one outage in a thousand passes. It is 0 for a kind that is never out."""
    if kind.life == NEVER and not (kind.overhaul or scenario.shocks):
        return 0.0
    if kind.repair is None:
        return math.inf
    stages = [*steps_of_outage(kind, scenario.spares), *([kind.overhaul.takes] if kind.overhaul else [])]
    return LONG_HAZARD * queue + sum(max(float(law.age_at(LONG_HAZARD)), law.mean) for law in stages)


def _findings(ordered: pd.DataFrame, total: pd.Series, is_charged: bool) -> list[str]:
    """`is_charged` where a pipe's loss is not just what would go if it never failed."""
    top = ordered.iloc[0]
    if not (total["value"] > 0 and top["value"] > 0):
        return ["No loss was seen that one pipe is to blame for. Lengthen the horizon, or run more."]
    if total["unseen_above"] == math.inf:
        return ["The run cannot tell which pipe matters most: the notes say why."]
    fate = "is charged to its outages" if is_charged else "goes if it never fails"
    claim = f"{share_of(top, total)} of the water lost {fate}"
    said = [first_of(ordered, claim), *leaders.findings(ordered)]
    if (tenth := math.ceil(len(ordered) / 10)) == 1:
        return said
    share = wording.percent(ordered["value"].head(tenth).sum() / ordered["value"].clip(lower=0).sum())
    return [*said, f"In this run, the worst {tenth:,} of {len(ordered):,} bear {share} of the blame."]

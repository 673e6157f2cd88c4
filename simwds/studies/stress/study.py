"""How far the answers move when laws are swapped for others."""

from collections.abc import Sequence

import pandas as pd

from simwds.engine.running.cluster import Cluster
from simwds.engine.running.runner import Pilot
from simwds.measures import leading_among, measures_with
from simwds.model.drawn import held
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.result import KEYS, Result, keyed_by, labels, whole_system
from simwds.studies.assumptions import assumptions
from simwds.studies.paired import wording
from simwds.studies.paired.differences import (
    DIFFERENCE_COLUMNS,
    RELATIVE_ENDS,
    SectionedRun,
    differences,
)
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study, ends_the_study
from simwds.studies.steady.suiting import refuse_steady
from simwds.studies.stress.findings import findings
from simwds.studies.stress.ranking import leaders, ranking_first, with_ranks
from simwds.studies.stress.swaps import Swap
from simwds.studies.stress.sweep import Sweep, sweep_of

COLUMNS = (*DIFFERENCE_COLUMNS, "what", "law", "cv", "scale", *RELATIVE_ENDS)
USUAL_QUANTILES = (0.05, 0.5, 0.95)
USUAL_WORK = 10**7  # events in each run, unless the replications are given
MOST_SLOWER = 100  # times the work of the scenario as written
AS_WRITTEN = "as written"
NOTHING_RUN = "No swap was run: the notes say why."


def stress(
    scenario: ScenarioLike,
    *,
    what: str | Sequence[str] | None = None,
    laws: str | Sequence[str] | None = None,
    cv: float | Sequence[float] | None = None,
    scale: float | Sequence[float] | None = None,
    each: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Cluster = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """The shift in each answer (`value`) from the scenario as written (`baseline`), for each swap.

    `what` is any of sojourn, life, repair and lead_time, or key paths such as `components.*.repair`. Their
    laws become each of `laws` at each `cv`, with the same means; and their means are multiplied by each
    `scale`. With `each`, the laws are swapped one at a time, and ranked by their effect.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    study = Study(
        held(as_scenario(scenario)),
        RunOptions(threads, engine, cluster),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        progress=progress,
    )
    refuse_steady(study.scenario, "stress")
    study.note_unused_keys()
    scenario = study.scenario.simulating(quantiles=study.scenario.simulation.quantiles or USUAL_QUANTILES)
    sweep = sweep_of(scenario, what, laws, cv, scale, each)
    rows, notes = _run(study, scenario, sweep, Sizing(is_free=replications is None and precision is None))
    leading = _leading(rows)
    if rows.empty:
        said = [NOTHING_RUN]
    elif each:
        leading = ranking_first(rows, leading)
        answer = next(iter(leading), None)
        rows = with_ranks(rows, answer)
        said = [*findings(rows, leading, is_ranked=True), *leaders(rows, answer)]
    else:
        said = findings(rows, leading)
    return Result.about(
        scenario,
        "stress",
        rows,
        (*COLUMNS, "rank") if each else COLUMNS,
        **study.facts,
        leading=leading,
        findings=said,
        notes=[*notes, *assumptions(scenario)],
    )


def _run(study: Study, scenario: Scenario, sweep: Sweep, sizing: "Sizing") -> tuple[pd.DataFrame, list[str]]:
    """The shifts of all the swaps that could be run, and the notes on those runs."""
    swaps = sweep.swaps
    study.expected_runs = 1 + len(swaps)
    parts = []
    left_out = []
    noted = {}
    with study.until_stopped():
        base = study.in_sections(scenario, count_for=sizing.as_written)
        noted[AS_WRITTEN] = base.cautions
        for swap in swaps:
            try:
                swapped = swap.applied_to(scenario, sweep.places[swap.what])
                run = study.in_sections(swapped, repr(swap), sizing.swapped)
            except InputError as error:
                if ends_the_study(error):
                    raise
                left_out.append(f"Left out, {swap}: {'.'.join(map(str, error.key[-2:]))}: {error.cause}.")
                study.expected_runs -= 1
                continue
            parts.append(_shifts(base, run, swap))
            noted[str(swap)] = run.cautions
    stopped = [f"Partial: stopped after {len(parts)} of {len(swaps)} swaps."] if study.is_partial else []
    notes = [*stopped, *study.notes, *sizing.notes, *sweep.notes, *left_out, *wording.attributed(noted)]
    return pd.concat(parts) if parts else pd.DataFrame(columns=list(COLUMNS)), notes


def _shifts(base: SectionedRun, run: SectionedRun, swap: Swap) -> pd.DataFrame:
    shifts = differences(base, run)
    is_an_answer = shifts["of"].isna() | shifts["measure"].str.contains("time_in_state")
    return shifts[is_an_answer].assign(scenario=str(swap), **swap._asdict())


class Sizing:
    """Chooses the replications of each run from its pilot, so that no swap takes very long."""

    def __init__(self, is_free: bool) -> None:
        self._is_free = is_free  # whether the user left the number of replications open
        self._count = 0
        self._usual_work = 0.0
        self.notes: list[str] = []

    def as_written(self, pilot: Pilot, count: int) -> int:
        enough = max(int(float(f"{USUAL_WORK / pilot.work:.1g}")), 1000)  # to one significant digit
        if self._is_free and count > enough:
            self.notes.append(
                f"Each run has {enough:,} replications, not {count:,}. --replications sets them."
            )
            count = enough
        self._count = count
        self._usual_work = pilot.work
        return count

    def swapped(self, pilot: Pilot, _: int) -> int:
        if pilot.work > MOST_SLOWER * self._usual_work:
            raise InputError(f"it takes over {MOST_SLOWER} times as many events", key=("simulation",))
        return self._count


def _leading(rows: pd.DataFrame) -> list[str]:
    """The few answers that a summary shows: a mean, a spread and the tails, of those that are not 0."""
    first = rows[rows["of"].isna() & rows["relative"].notna()].drop_duplicates(list(KEYS))
    means = whole_system(first)
    tails = keyed_by(first, "quantile")
    quantile = first["quantile"]
    foremost = leading_among(set(means["measure"]))[0]
    with_a_tail = "unserved_share" if foremost == "unserved_share" else "unavailability"
    chosen = [
        whole_system(means, *dict.fromkeys([foremost, *measures_with(leads="system")])),
        tails[(tails["measure"] == "lifetime") & tails["quantile"].isin([quantile.min(), quantile.max()])],
        tails[(tails["measure"] == with_a_tail) & (tails["quantile"] == quantile.max())],
        first[first["measure"] == "down_spells"].tail(1),
        first[first["measure"] == "unreliability"].head(1),
        means[means["measure"] == "failures"],
    ]
    shown = pd.concat(chosen)
    if shown.empty:  # An operation process that is never down has only its states to show.
        of_states = rows[rows["of"].notna() & rows["relative"].notna()].drop_duplicates(list(KEYS))
        shown = of_states.groupby("measure").head(2)  # the means, and the spreads that shapes move
    return labels(shown.head(4))

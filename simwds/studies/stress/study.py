"""How far the answers move when laws are swapped for others."""

from collections.abc import Sequence

import pandas as pd

from simwds.engine.running.cluster import Cluster
from simwds.engine.running.runner import Pilot
from simwds.measures import measures_with
from simwds.model import units
from simwds.model.description import as_list
from simwds.model.errors import InputError, under, unknown
from simwds.model.law_forms import with_mean
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike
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
from simwds.studies.stress.findings import findings
from simwds.studies.stress.swaps import LAWS, SHAPED, WHAT, Swap, is_swappable, laws_of

COLUMNS = (*DIFFERENCE_COLUMNS, "what", "law", "cv", "scale", *RELATIVE_ENDS)
USUAL_LAWS = ("fixed", *SHAPED)
USUAL_CVS = (0.5, 1, 2)
USUAL_SCALES = (0.5, 2)
LEADING = (measures_with(leads="network")[0], *measures_with(leads="system"))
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

    `what` is any of sojourn, life and repair. Their laws become each of `laws` at each `cv`, with the same
    means; and their means are multiplied by each `scale`.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    study = Study(
        scenario,
        RunOptions(threads, engine, cluster),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        progress=progress,
    )
    study.note_unused_keys()
    scenario = study.scenario.simulating(quantiles=study.scenario.simulation.quantiles or USUAL_QUANTILES)
    swaps = _swaps(scenario, what, laws, cv, scale)
    study.expected_runs = 1 + len(swaps)
    sizing = Sizing(is_free=replications is None and precision is None)
    parts = []
    left_out = []
    noted = {}
    with study.until_stopped():
        base = study.in_sections(scenario, count_for=sizing.as_written)
        noted[AS_WRITTEN] = base.cautions
        for swap in swaps:
            try:
                run = study.in_sections(swap.applied_to(scenario), repr(swap), sizing.swapped)
            except InputError as error:
                if ends_the_study(error):
                    raise
                left_out.append(f"Left out, {swap}: {'.'.join(map(str, error.key[-2:]))}: {error.cause}.")
                study.expected_runs -= 1
                continue
            parts.append(_shifts(base, run, swap))
            noted[str(swap)] = run.cautions
    stopped = [f"Partial: stopped after {len(parts)} of {len(swaps)} swaps."] if study.is_partial else []
    notes = [*stopped, *study.notes, *sizing.notes, *left_out]
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(COLUMNS))
    leading = _leading(rows)
    return Result.about(
        scenario,
        "stress",
        rows,
        COLUMNS,
        **study.facts,
        leading=leading,
        findings=findings(rows, leading) if parts else [NOTHING_RUN],
        notes=[*notes, *wording.attributed(noted), *assumptions(scenario)],
    )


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


def _swaps(scenario: Scenario, what: object, laws: object, cv: object, scale: object) -> list[Swap]:
    present = [each for each in WHAT if any(map(is_swappable, laws_of(scenario, each)))]
    chosen = _names("what", what, WHAT) or present
    if absent := [each for each in chosen or ["life"] if each not in present]:
        raise InputError(f"the scenario has no {absent[0]} law to swap", "Choose another.", ("what",))
    names = _names("laws", laws, LAWS)
    cvs = _numbers("cv", cv)
    scales = _numbers("scale", scale)
    with under("cv"):
        for each in cvs:
            with_mean("gamma", 1, each)
    if cvs and names and not set(names) & set(SHAPED):
        raise InputError("those laws take none", f"Add one of {', '.join(SHAPED)} to the laws.", ("cv",))
    if not (names or cvs or scales):
        names = list(USUAL_LAWS)
        scales = list(USUAL_SCALES)
    shapes = [
        (name, each)
        for name in names or (SHAPED if cvs else ())
        for each in ((cvs or USUAL_CVS) if name in SHAPED else [float(name == "exponential")])
    ]
    return [
        swap
        for each in chosen
        for swap in [*(Swap(each, *shape) for shape in shapes), *(Swap(each, scale=by) for by in scales)]
    ]


def _names(key: str, given: object, known: Sequence[str]) -> list[str]:
    names = [] if given is None else list(dict.fromkeys(str(name).strip().lower() for name in as_list(given)))
    for name in names:
        if name not in known:
            raise unknown("choice", name, known, (key,))
    return names


def _numbers(key: str, given: object) -> list[float]:
    with under(key):
        return (
            [] if given is None else sorted({units.positive(units.number(each)) for each in as_list(given)})
        )


def _leading(rows: pd.DataFrame) -> list[str]:
    """The few answers that a summary shows: a mean, a spread and the tails, of those that are not 0."""
    first = rows[rows["of"].isna() & rows["relative"].notna()].drop_duplicates(list(KEYS))
    means = whole_system(first)
    tails = keyed_by(first, "quantile")
    quantile = first["quantile"]
    chosen = [
        means[means["measure"].isin(LEADING)],
        tails[(tails["measure"] == "lifetime") & tails["quantile"].isin([quantile.min(), quantile.max()])],
        tails[(tails["measure"] == "unavailability") & (tails["quantile"] == quantile.max())],
        first[first["measure"] == "down_spells"].tail(1),
        first[first["measure"] == "unreliability"].head(1),
        means[means["measure"] == "failures"],
    ]
    return labels(pd.concat(chosen).head(4))

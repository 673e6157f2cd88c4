"""How far the answers move when laws are swapped for others."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from simwds.engine.tallies import Block
from simwds.measures import measures_with
from simwds.model import units
from simwds.model.description import as_list
from simwds.model.errors import InputError, under, unknown
from simwds.model.law_forms import with_mean
from simwds.model.scenario import Scenario
from simwds.result import KEYS, Result, keyed_by, labels, whole_system
from simwds.studies.assumptions import assumptions
from simwds.studies.paired import wording
from simwds.studies.paired.differences import (
    DIFFERENCE_COLUMNS,
    RELATIVE_ENDS,
    SectionedRun,
    differences,
    run_in_sections,
)
from simwds.studies.running.study import Progress, RunOptions, reporter
from simwds.studies.stress.findings import findings
from simwds.studies.swaps import LAWS, SHAPED, WHAT, Swap, is_swappable, laws_of

COLUMNS = (*DIFFERENCE_COLUMNS, "what", "law", "cv", "scale", *RELATIVE_ENDS)
USUAL_LAWS, USUAL_CVS, USUAL_SCALES = ("fixed", *SHAPED), (0.5, 1, 2), (0.5, 2)
LEADING = (measures_with(leads="network")[0], *measures_with(leads="system"))
USUAL_QUANTILES = (0.05, 0.5, 0.95)
USUAL_WORK = 10**7  # events in each run, unless the replications are given
MOST_SLOWER = 100  # times the work of the scenario as written
AS_WRITTEN = "as written"
NOTHING_RUN = "No swap was run: the notes say why."


def stress(
    scenario: Scenario,
    *,
    what: str | Sequence[str] | None = None,
    laws: str | Sequence[str] | None = None,
    cv: float | Sequence[float] | None = None,
    scale: float | Sequence[float] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
) -> Result:
    """The shift in each answer (`value`) from the scenario as written (`baseline`), for each swap.

    `what` is any of sojourn, life and repair. Their laws become each of `laws` at each `cv`, with the same
    means; and their means are multiplied by each `scale`.
    """
    began, options = time.perf_counter(), RunOptions(threads, engine, cluster)
    quantiles = scenario.simulation.quantiles or USUAL_QUANTILES
    scenario = scenario.simulating(replications=replications, seed=seed, quantiles=quantiles)
    swaps, count, notes = _swaps(scenario, what, laws, cv, scale), scenario.simulation.replications, []

    def told(runs_done: int) -> Callable[[Block], object]:
        return reporter(progress, runs_done, len(swaps) + 1, count)

    with options.running(scenario) as runner:
        pilot = runner.pilot()
        enough = max(int(float(f"{USUAL_WORK / pilot.work:.1g}")), 1000)  # to one significant digit
        if replications is None and count > enough:
            notes.append(f"Each run has {enough:,} replications, not {count:,}. --replications sets them.")
            count = enough
        base = run_in_sections(runner, pilot, count, told(0))
    parts, events, stopped, noted = [], base.events, False, {AS_WRITTEN: base.cautions}
    try:
        for done, swap in enumerate(swaps, 1):
            try:
                run = _run(options, swap.applied_to(scenario), count, pilot.work, told(done))
            except InputError as error:
                notes.append(f"Left out, {swap}: {'.'.join(map(str, error.key[-2:]))}: {error.cause}.")
                continue
            shifts = differences(base, run)
            is_an_answer = shifts["of"].isna() | shifts["measure"].str.contains("time_in_state")
            parts.append(shifts[is_an_answer].assign(scenario=str(swap), **swap._asdict()))
            events, noted[str(swap)] = events + run.events, run.cautions
    except KeyboardInterrupt:
        stopped = True
        notes.insert(0, f"Partial: stopped after {len(parts)} of {len(swaps)} swaps.")
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(COLUMNS))
    leading = _leading(rows)
    return Result.about(
        scenario,
        "stress",
        rows,
        COLUMNS,
        seed=scenario.simulation.seed,
        replications=count,
        events=events,
        seconds=round(time.perf_counter() - began, 3),
        partial=stopped,
        leading=leading,
        findings=findings(rows, leading) if parts else [NOTHING_RUN],
        notes=[*notes, *wording.attributed(noted), *assumptions(scenario)],
    )


def _run(
    options: RunOptions, scenario: Scenario, count: int, usual_work: float, told: Callable[[Block], object]
) -> SectionedRun:
    with options.running(scenario) as runner:
        if (pilot := runner.pilot()).work > MOST_SLOWER * usual_work:
            raise InputError(f"it takes over {MOST_SLOWER} times as many events", key=("simulation",))
        return run_in_sections(runner, pilot, count, told)


def _swaps(scenario: Scenario, what: Any, laws: Any, cv: Any, scale: Any) -> list[Swap]:
    present = [each for each in WHAT if any(map(is_swappable, laws_of(scenario, each)))]
    chosen = _names("what", what, WHAT) or present
    if absent := [each for each in chosen or ["life"] if each not in present]:
        raise InputError(f"the scenario has no {absent[0]} law to swap", "Choose another.", ("what",))
    names, cvs, scales = _names("laws", laws, LAWS), _numbers("cv", cv), _numbers("scale", scale)
    with under("cv"):
        for each in cvs:
            with_mean("gamma", 1, each)
    if cvs and names and not set(names) & set(SHAPED):
        raise InputError("those laws take none", f"Add one of {', '.join(SHAPED)} to the laws.", ("cv",))
    if not (names or cvs or scales):
        names, scales = list(USUAL_LAWS), list(USUAL_SCALES)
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


def _names(key: str, given: Any, known: Sequence[str]) -> list[str]:
    names = [] if given is None else list(dict.fromkeys(str(name).strip().lower() for name in as_list(given)))
    for name in names:
        if name not in known:
            raise unknown("choice", name, known, (key,))
    return names


def _numbers(key: str, given: Any) -> list[float]:
    with under(key):
        return (
            [] if given is None else sorted({units.positive(units.number(each)) for each in as_list(given)})
        )


def _leading(rows: pd.DataFrame) -> list[str]:
    """The few answers that a summary shows: a mean, a spread and the tails, of those that are not 0."""
    first = rows[rows["of"].isna() & rows["relative"].notna()].drop_duplicates(list(KEYS))
    means, tails, quantile = whole_system(first), keyed_by(first, "quantile"), first["quantile"]
    chosen = [
        means[means["measure"].isin(LEADING)],
        tails[(tails["measure"] == "lifetime") & tails["quantile"].isin([quantile.min(), quantile.max()])],
        tails[(tails["measure"] == "unavailability") & (tails["quantile"] == quantile.max())],
        first[first["measure"] == "down_spells"].tail(1),
        first[first["measure"] == "unreliability"].head(1),
        means[means["measure"] == "failures"],
    ]
    return labels(pd.concat(chosen).head(4))

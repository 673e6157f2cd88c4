"""The simulation held against the formulas."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.intervals import Z
from simwds.engine.estimation.long_tails import has_heavy_tails
from simwds.engine.planning.resolution import check_resolution, too_brief
from simwds.engine.running.cluster import Cluster
from simwds.measures import measures_with
from simwds.model.drawn import held
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, KEYS, Result
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.simulate import own_run
from simwds.studies.solve import Formulas, solved, with_checked_formulas
from simwds.studies.steady.suiting import as_run
from simwds.studies.sweep.points import Sweep
from simwds.studies.sweep.results import joined
from simwds.studies.sweep.runs import run_at_each
from simwds.studies.sweep.values import Vary
from simwds.studies.tolerance import ERROR_COLUMNS, tolerance_of, with_errors
from simwds.studies.validate import distribution, holding, long_run, normality, sojourns
from simwds.studies.validate.findings import errors, findings, size_of

COLUMNS = (
    *KEYS,
    "value",
    "stderr",
    "low",
    "high",
    "formula",
    "method",
    "kind",
    "gap",
    "error",
    "verdict",
    "run",
    "unit",
    *ERROR_COLUMNS,
)
FALSE_ALARM = 1e-4  # the chance that a right simulation contradicts any formula, at any point
FORMULA_ACCURACY = 1e-6
STRETCHES = (1, 8, 64)  # A long run that disagrees may only be too short, so it is tried longer.


def validate(
    scenario: ScenarioLike,
    *,
    vary: Vary | None = None,
    formulas: Formulas | None = None,
    tolerance: float | str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Cluster = None,
    samples: FilePath | None = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """Each estimate (`value`) beside each formula for it (`formula`).

    `gap` is the estimate less the formula, in standard errors. `attrs["passed"]` is false if the simulation
    contradicts an exact value or a bound. An approximation's `error` is a finding, not a failure, and `holds`
    says whether it is within `tolerance` (5% by default). `vary` and `formulas` are as in `solve`.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    within = tolerance_of(tolerance)
    sweep = with_checked_formulas(Sweep.of(scenario, vary), formulas).changed(held)
    study = Study(
        sweep.first,
        RunOptions(threads, engine, cluster),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        samples=samples,
        progress=progress,
    )
    check = partial(_side_by_side_at_a_point, tolerance=within, points=len(sweep.points))
    if not sweep.varied:
        result = check(study)
        result.attrs["notes"] = [*study.notes, *result.notes]
        return _with_findings(result, result.attrs["threshold"], within)
    results = run_at_each(sweep, study, check)
    result = joined(sweep, results, study.facts, study.notes)
    return _with_findings(result, max(each.attrs["threshold"] for each in results.values()), within)


def _with_findings(result: Result, threshold: float, tolerance: float) -> Result:
    is_distance = result["measure"] == normality.MEASURE
    rows, distances = pd.DataFrame(result[~is_distance]), pd.DataFrame(result[is_distance])
    if varied := result.attrs.get("varied"):
        closing = [*holding.over_a_sweep(rows, varied, tolerance), *normality.over_a_sweep(distances, varied)]
    else:
        closing = [*errors(rows), *holding.at_one_point(rows, tolerance), *normality.at_one_point(distances)]
    result.attrs |= {
        "passed": not (rows["verdict"] == "contradicts").any(),
        "threshold": threshold,
        "tolerance": tolerance,
        "findings": [*findings(rows, threshold), *closing],
        "notes": [*result.notes, *holding.notes(rows)],
    }
    return result


def _side_by_side_at_a_point(study: Study, tolerance: float, points: int) -> Result:
    scenario = as_run(study.scenario)
    with scenario.locating():
        check_resolution(scenario)
    formulas = solved(scenario)
    run = own_run(study)
    threshold = -float(special.ndtri(FALSE_ALARM / points / 2 / (len(formulas) + 1)))
    parts = [side_by_side(run, formulas, threshold, heavy=has_heavy_tails(scenario)).assign(run="own")]
    notes = [*run.notes, *formulas.notes]
    curve = run.attrs["curve"] if points == 1 else None  # The whole exact R(t) can take many seconds a point.
    if not (study.is_partial or scenario.simulation.is_steady):  # A steady run has given the limits itself.
        with study.until_stopped():
            if curve:
                curve = distribution.with_formulas(curve, scenario)
                parts += [pd.DataFrame([row]) for row in distribution.distance_rows(curve, threshold)]
            for rows, note in _against_limits(study, formulas, threshold, is_brief=points > 1):
                parts += [rows] if len(rows) else []
                notes.append(note)
            distances, on_them = normality.distance_rows(study, formulas, run.attrs["replications"])
            parts += [pd.DataFrame(distances)] if distances else []
            notes += on_them
            for rows, note in _against_single_stays(study, formulas, threshold) if points == 1 else ():
                parts.append(rows)
                notes.append(note)
        if study.is_partial:
            notes.insert(0, "Partial: stopped before all the checks were made.")
    rows = _with_unpaired(pd.concat(parts, ignore_index=True), formulas, scenario)
    rows = with_errors(rows, formulas, tolerance)
    rows.loc[(rows["kind"] == "approximation") & rows["against"].notna(), "verdict"] = "approximation"
    return Result.about(
        scenario,
        "validate",
        rows,
        COLUMNS,
        **(study.facts | {key: run.attrs[key] for key in ("replications", "events")}),
        threshold=threshold,
        notes=notes,
        curve=curve,
        **({"trace": run.attrs["trace"]} if "trace" in run.attrs else {}),
    )


def _with_unpaired(rows: pd.DataFrame, formulas: Result, scenario: Scenario) -> pd.DataFrame:
    """Adds the rows of the user's formulas that no run estimates. An exact value may still judge them."""
    own = pd.DataFrame(formulas)
    own = own[(own["kind"] == "approximation") & own["method"].isin(list(scenario.formulas))]
    unpaired = own.rename(columns={"value": "formula"}).assign(verdict="not checked")
    both = pd.concat([rows, unpaired], ignore_index=True) if len(own) else rows
    return both[~both.duplicated([*KEYS, "method", "kind"]) | (both.index < len(rows))].reset_index(drop=True)


@np.errstate(all="ignore")
def side_by_side(
    run: Result, formulas: pd.DataFrame, threshold: float, slack: float = 0.0, heavy: bool = False
) -> pd.DataFrame:
    """Every estimate, once for each formula for it, or once alone."""
    theory = pd.DataFrame(formulas)[[*KEYS, "value", "method", "kind"]].rename(columns={"value": "formula"})
    rows = pd.DataFrame(run).merge(theory, how="left", on=list(KEYS))
    difference = rows["value"] - rows["formula"]
    # Where events are few an interval is lopsided, so the gap is measured on the side where the formula lies.
    reach = np.where(difference > 0, rows["value"] - rows["low"], rows["high"] - rows["value"]) / Z
    # A sample that has missed a long tail understates its own standard error.
    count = max(run.attrs["replications"], 1)
    exact_sd = rows[(rows["measure"] == "sd_lifetime") & (rows["kind"] == "exact")]
    reach = np.where(
        rows["measure"] == "mean_lifetime", np.fmax(reach, exact_sd["formula"].max() / count**0.5), reach
    )
    missed_tail = heavy & rows["measure"].isin(measures_with(kind="standard deviation")) & (difference < 0)
    allowed = (FORMULA_ACCURACY + slack) * size_of(rows) + 1e-12 * rows["formula"].abs()
    gap = np.where(
        difference.abs() <= allowed, np.where(reach > 0, difference / reach, 0.0), difference / reach
    )
    beyond = (difference.abs() - allowed) > threshold * reach
    wrong_side = np.where(difference > 0, rows["kind"] != "lower_bound", rows["kind"] != "upper_bound")
    verdicts = {
        None: rows["kind"].isna(),
        "approximation": rows["kind"] == "approximation",
        "too few events": np.isnan(gap) | ~np.isfinite(reach) | (beyond & missed_tail),
        "contradicts": beyond & wrong_side,
        "agrees": rows["kind"] == "exact",
    }
    verdict = np.select(list(verdicts.values()), np.array(list(verdicts), object), "within bound")
    return rows.assign(gap=gap, verdict=verdict)


def _against_limits(
    study: Study, formulas: Result, threshold: float, is_brief: bool
) -> Iterator[tuple[pd.DataFrame, str]]:
    scenario = study.scenario
    # The long runs take millions of events, which only the kernel can afford.
    by_kernel = replace(study.options, engine=None)
    # The operation's limits are always known exactly, so no error is measured from their run.
    events = long_run.BRIEF_EVENTS if is_brief else long_run.EVENTS
    kinds: list[tuple[dict[str, str], Callable[[Scenario, float], long_run.LongRun | None]]]
    kinds = [(long_run.OF_OPERATION, partial(long_run.of_operation, in_all=events))]
    if any(kind.repair for kind in scenario.fleet.kinds) or scenario.operation.has_down_states:
        spells = {} if scenario.simulation.horizon else long_run.SPELLS
        kinds.append((long_run.OF_COMPONENTS | spells, long_run.of_components))
    for measures, lengthen in kinds:
        limits = formulas[formulas["measure"].isin(measures)]
        if limits.empty:
            continue
        named = ", ".join(limits["measure"].unique())
        name = f"brief run for {named}" if is_brief else f"long run for {named}"  # in a checkpoint
        rows = limits.rename(columns={"value": "formula"}).assign(verdict="not checked")
        note = f"Not checked: {named}. A run long enough to settle would take too long."
        for stretch in STRETCHES:
            long = lengthen(scenario, stretch)
            if not long or too_brief(long.scenario, long.scenario.simulation.horizon or 0.0):
                break
            summary, stopping = study.run(long.scenario, name, options=by_kernel)
            study.require_whole(stopping)
            run = Result.of_rows(estimates(summary), ESTIMATE, replications=summary.tallies.count)
            run = long_run.as_limits(run, measures, long)
            rows = side_by_side(run, limits, threshold, long.slack).dropna(subset="kind").assign(run="long")
            details = "" if is_brief else f": {_described(long.scenario)}"
            note = f"A long run of its own checks {named}{details}."
            if not (rows["verdict"] == "contradicts").any():
                break
        yield rows, note


def _against_single_stays(
    study: Study, formulas: Result, threshold: float
) -> Iterator[tuple[pd.DataFrame, str]]:
    laws = formulas[formulas["measure"] == sojourns.MEASURE]
    if laws.empty:
        return
    if len(study.scenario.operation.names) > sojourns.MOST_STATES:
        rows = laws.rename(columns={"value": "formula"}).assign(verdict="not checked")
        yield rows, f"{sojourns.MEASURE} is not checked: there are over {sojourns.MOST_STATES} states."
    else:
        rows = side_by_side(sojourns.simulated(study), laws, threshold).assign(run="stays")
        yield rows, f"{sojourns.MEASURE} is held against {sojourns.STAYS:,} single stays in each state."


def _described(scenario: Scenario) -> str:
    simulation = scenario.simulation
    window = f"{spoken(simulation.warmup)} to {spoken(simulation.horizon or 0)}"
    return f"{simulation.replications:,} replications, counted from {window}"

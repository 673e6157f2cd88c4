"""The simulation held against the formulas."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.intervals import Z
from simwds.engine.estimation.long_tails import has_heavy_tails
from simwds.engine.planning.resolution import check_resolution, too_brief
from simwds.engine.running.cluster import Cluster
from simwds.exact.solve import solve
from simwds.measures import measures_with
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, KEYS, Result
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.simulate import own_run
from simwds.studies.validate import distribution, long_run
from simwds.studies.validate.findings import findings, size_of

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
)
FALSE_ALARM = 1e-4  # the chance that a right simulation contradicts any formula at all
FORMULA_ACCURACY = 1e-6
STRETCHES = (1, 8, 64)  # A long run that disagrees may only be too short, so it is tried longer.


def validate(
    scenario: ScenarioLike,
    *,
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
    contradicts an exact value or a bound. An approximation's `error` is a finding, not a failure.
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
        samples=samples,
        progress=progress,
    )
    scenario = study.scenario
    with scenario.locating():
        check_resolution(scenario)
    formulas = solve(scenario)
    run = own_run(study)
    threshold = -float(special.ndtri(FALSE_ALARM / 2 / (len(formulas) + 1)))
    parts = [side_by_side(run, formulas, threshold, heavy=has_heavy_tails(scenario)).assign(run="own")]
    notes = [*run.notes, *formulas.notes]
    curve = run.attrs["curve"]
    if not study.is_partial:
        with study.until_stopped():
            if curve:
                curve = distribution.with_formulas(curve, scenario)
                parts += [pd.DataFrame([row]) for row in distribution.distance_rows(curve, threshold)]
            for rows, note in _against_limits(study, formulas, threshold):
                parts += [rows] if len(rows) else []
                notes.append(note)
        if study.is_partial:
            notes.insert(0, "Partial: stopped before all the checks were made.")
    rows = pd.concat(parts, ignore_index=True)
    return Result.about(
        scenario,
        "validate",
        rows,
        COLUMNS,
        **(study.facts | {key: run.attrs[key] for key in ("replications", "events")}),
        passed=not (rows["verdict"] == "contradicts").any(),
        threshold=threshold,
        findings=list(findings(rows, threshold)),
        notes=[*study.notes, *notes],
        curve=curve,
    )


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
    count = run.attrs["replications"]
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
    return rows.assign(gap=gap, error=rows["formula"] / _best(rows) - 1, verdict=verdict)


def _best(rows: pd.DataFrame) -> pd.Series:
    """What errors are measured from: the exact value, or for an exact formula itself, the estimate."""
    exact = rows["formula"].where(rows["kind"] == "exact")
    exact = exact.groupby([rows[key] for key in KEYS], dropna=False).transform("first")
    return exact.where(rows["kind"] != "exact").fillna(rows["value"])


def _against_limits(study: Study, formulas: Result, threshold: float) -> Iterator[tuple[pd.DataFrame, str]]:
    scenario = study.scenario
    # The long runs take ten million events, which only the kernel can afford.
    by_kernel = replace(study.options, engine=None)
    kinds = [(long_run.OF_OPERATION, long_run.of_operation)]
    if any(kind.repair for kind in scenario.fleet.kinds) or scenario.operation.has_down_states:
        kinds.append((long_run.OF_COMPONENTS, long_run.of_components))
    for measures, lengthen in kinds:
        limits = formulas[formulas["measure"].isin(measures)]
        if limits.empty:
            continue
        named = ", ".join(limits["measure"].unique())
        rows = limits.rename(columns={"value": "formula"}).assign(verdict="not checked")
        note = f"{named} is not checked: a run long enough to settle would take too long."
        for stretch in STRETCHES:
            long = lengthen(scenario, stretch)
            if not long or too_brief(long.scenario, long.scenario.simulation.horizon or 0.0):
                break
            summary, stopping = study.run(long.scenario, f"long run for {named}", options=by_kernel)
            study.require_whole(stopping)
            run = Result.of_rows(estimates(summary), ESTIMATE, replications=summary.tallies.count)
            run["measure"] = run["measure"].map({b: a for a, b in measures.items()}).astype(object)
            rows = side_by_side(run, limits, threshold, long.slack).dropna(subset="kind").assign(run="long")
            note = f"{named} is held against a long run of its own: {_described(long.scenario)}."
            if not (rows["verdict"] == "contradicts").any():
                break
        yield rows, note


def _described(scenario: Scenario) -> str:
    simulation = scenario.simulation
    window = f"{spoken(simulation.warmup)} to {spoken(simulation.horizon or 0)}"
    return f"{simulation.replications:,} replications, counted from {window}"

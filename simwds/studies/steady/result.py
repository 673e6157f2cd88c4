"""The rows of a `steady` run, its notes, and the trace that its plot shows."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simwds.engine.estimation.cautions import of_pressure
from simwds.engine.estimation.estimator import rows, table_of
from simwds.engine.estimation.intervals import Estimate
from simwds.engine.estimation.long_run import whole_of
from simwds.engine.estimation.settling import Settling
from simwds.model.drawn import draws_of, with_draws
from simwds.model.errors import InputError, joined
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.result import ESTIMATE, Fields, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.running.study import Study
from simwds.studies.steady.draws import FEWEST_POOLED, IN_A_DRAW, SteadyDraws
from simwds.studies.steady.run import REPLICATIONS, Ending, SteadyRun, nothing_counted, run_steady
from simwds.studies.steady.suiting import as_run, passed_over_notes

NOT_SAVED = "The simpy engine cannot save a replication under way, so it runs them again from their start."
WHY = {
    Ending.LATE: "The time limit came",
    Ending.INTERRUPTED: "Partial: stopped",
    Ending.MAX_EVENTS: "A replication reached `max_events`",
    Ending.COARSE_CLOCK: "The clock grew too coarse for the briefest event",
    Ending.IN_VAIN: "It gave up",
}


def steady_result(study: Study, scenario: Scenario) -> Result:
    if study.samples:
        raise InputError("`steady` has no short replications to list", "Use `method: plain`.", ("samples",))
    if scenario.doubt:
        return _result_in_doubt(study, scenario)
    with study.side_by_side(len(REPLICATIONS), scenario.simulation.time_limit) as shared:
        run = run_steady(scenario, study.options, **shared._asdict())
    study.events += run.batches.events
    study.is_partial |= run.ending == Ending.INTERRUPTED or run.look is None
    notes = [*steady_notes(run), *passed_over_notes(scenario), *assumptions(as_run(scenario))]
    if shared.checkpoint and study.options.engine == "simpy":
        notes.append(NOT_SAVED)
    with scenario.locating():
        table = steady_rows(run)
    return Result.about(
        as_run(scenario), "run", table, ESTIMATE, **study.facts, notes=notes, curve=None, trace=_trace(run)
    )


def _result_in_doubt(study: Study, scenario: Scenario) -> Result:
    draws = draws_of(*with_draws([scenario], math.inf))
    with study.side_by_side(IN_A_DRAW * draws.count, scenario.simulation.time_limit) as shared:
        run = SteadyDraws(scenario, draws, study.options, *shared)
        ending = run.run()
    study.events += run.events
    study.is_partial |= ending == Ending.INTERRUPTED or run.done < draws.count
    notes = [*passed_over_notes(scenario), *assumptions(as_run(scenario))]
    if run.first is None or run.done < min(draws.count, FEWEST_POOLED):
        table = table_of([], scenario)
        notes.insert(0, f"{WHY[ending]} before enough draws had been run, so there are no figures.")
    else:
        pooled = run.pooled()
        table = pooled.table()
        notes = [*_notes_in_doubt(run, run.first, ending), *pooled.notes(table), *notes]
    facts = {**study.facts, "draws": run.done, "curve": None, "trace": None}
    columns = (*ESTIMATE[:-1], "plausible_low", "plausible_high", "unit")
    return Result.about(as_run(scenario), "run", table, columns, notes, **facts)


def _notes_in_doubt(run: SteadyDraws, first: SteadyRun, ending: Ending) -> Iterator[str]:
    settling, count = first.settling, run.draws.count
    draws = f"{count:,} draws" if run.done == count else f"{run.done:,} of the {count:,} draws"
    length = f"{IN_A_DRAW} replications in each of {draws}, of {spoken(run.mean_time)} on average"
    if ending != Ending.PRECISE:
        yield f"{WHY[ending]} after {length}, short of what was asked for."
    elif settling.has_target:
        within = f"{100 * settling.precision:.3g}% of {settling.target.words}"
        yield f"It ran {length}, until the replications' own 95% half-width was within {within}."
    else:
        yield f"It ran {length}. No share of time is left to chance, so the precision had nothing to act on."
    yield from (f"In some draws: {note}" for note in run.cautions)
    yield from _of_the_model(settling)


def steady_rows(run: SteadyRun) -> pd.DataFrame:
    scenario = run.settling.plan.scenario
    if run.look is None:
        if run.ending == Ending.MAX_EVENTS:
            raise nothing_counted()
        return table_of([], scenario)
    warmup = Estimate(run.look.warmup * run.batches.length / scenario.unit, np.nan, np.nan, np.nan)
    return table_of(
        [*run.look.estimator.rows(run.settling.certain_unavailability), rows("warmup", warmup)], scenario
    )


def steady_notes(run: SteadyRun) -> Iterator[str]:
    settling, batches = run.settling, run.batches
    if run.look is None:
        yield f"{WHY[run.ending]} before every replication had finished a batch, so there are no figures."
        return
    length = f"{len(batches.totals)} replications of {spoken(batches.time)}"
    if run.ending != Ending.PRECISE:
        yield f"{WHY[run.ending]} after {length}{', short of what was asked for' if run.look.lacks else ''}."
    elif settling.has_target:
        within = f"{100 * settling.precision:.3g}% of {settling.target.words}"
        yield f"It ran {length}, until the 95% half-width was within {within} and batches were independent."
    else:
        yield f"It ran {length}. No share of time is left to chance, so the precision had nothing to act on."
    yield from (lack.note for lack in run.look.lacks if lack.note)
    yield from _of_the_model(settling)


def _of_the_model(settling: Settling) -> Iterator[str]:
    if in_step := settling.cycles.in_step:
        yield (
            f"Fixed cycles may stay in step for ever: {joined(in_step[:3])}. The figures then depend on how "
            "each replication began, and the intervals may not hold."
        )
    if settling.plan.scenario.has_system and settling.certain_unavailability is not None:
        barred = "up" if settling.certain_unavailability else "down"
        yield f"In the long run the system cannot be {barred} for any length of time."
    yield from of_pressure(settling.plan)


def _trace(run: SteadyRun) -> Fields | None:
    """The target in each batch, as a mean over the replications. Times are in the scenario's unit."""
    if run.look is None or not run.settling.has_target:
        return None
    target, plan = run.settling.target, run.settling.plan
    totals = run.batches.totals.mean(axis=0).T
    whole = whole_of(target.column, totals, plan)
    shares = np.divide(totals[target.column], whole, out=np.zeros(len(whole)), where=whole > 0)
    return {
        "measure": target.measure,
        "of": target.of,
        "batch": run.batches.length / plan.scenario.unit,
        "values": shares.tolist(),
    }

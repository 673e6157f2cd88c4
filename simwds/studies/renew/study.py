"""Planning a programme for each strategy and budget, and simulating them on the same random numbers."""

import hashlib
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simwds.engine.running.cluster import Cluster
from simwds.model import units
from simwds.model.costs import Costs
from simwds.model.drawn import changed, under_programme, with_draws
from simwds.model.errors import InputError, counted, joined, under
from simwds.model.network.programme import NOT_RENEWED
from simwds.model.scenario import Scenario
from simwds.model.simulation import MOST_TIMES, Simulation
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, Fields, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.paired import wording
from simwds.studies.paired.differences import RELATIVE_ENDS, SectionedRun
from simwds.studies.paired.true_differences import PLAUSIBLE
from simwds.studies.programmes import NOTHING, Figures
from simwds.studies.rank.renewal import Candidates
from simwds.studies.renew import rows
from simwds.studies.renew.breaks import expected_breaks
from simwds.studies.renew.findings import findings
from simwds.studies.renew.pipes import described, pipes_of
from simwds.studies.renew.rows import Programme
from simwds.studies.renew.strategies import Pipes, programme
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study

COLUMNS = ("scenario", "budget", *ESTIMATE, "baseline", "relative", *RELATIVE_ENDS)
IN_DOUBT = (*PLAUSIBLE, "chance_lower", "chance_first")
MOST_BUDGETS = 20
LONG_HORIZON = 30  # years
PASSED_OVER = ("warmup", "times", "quantiles", "longer_than")  # keys of `simulation`
USUAL_WORK = 2e7  # pipes and breaks in all the replications of a run, where their number is not given
FEWEST_USUAL = 512  # replications: two for each of the usual draws

Money = float | str


def renew(
    scenario: ScenarioLike,
    budget: Money | Sequence[Money],
    *,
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
    """Which pipes to renew in each year, for a yearly `budget` or each of several, and what that saves.

    Each strategy (`scenario`) and `budget` is simulated beside doing nothing, on the same random numbers.
    `attrs["programme"]` names the one that the findings speak of, and `attrs["pipes"]` describes the pipes.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    budgets = _budgets(budget)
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
    with study.scenario.locating():
        yearly = _year_by_year(study.scenario)
        years = len(yearly.simulation.period_ends)
        yearly = yearly if study.precision else _sized(yearly, years)
        [yearly] = with_draws([yearly], study.most_replications if study.precision else None)
        candidates = Candidates.of(yearly)
    pipes: Pipes | None = None
    programmes: list[Programme] = []
    runs: dict[bytes, SectionedRun] = {}
    with yearly.locating(), study.until_stopped():
        pipes = pipes_of(candidates, years, study.require_time)
        programmes = _programmes(pipes, budgets)
        distinct = {each.key: each for each in programmes}
        study.expected_runs = len(distinct)
        for key, each in distinct.items():
            name = f"renewing {hashlib.sha256(key).hexdigest()}"
            runs[key] = rows.kept(study.in_sections(_under(yearly, pipes, each), name))
    if pipes is None or not programmes:
        notes = ["Partial: stopped before the programmes were planned.", *study.notes]
        return Result.about(yearly, "renew", [], COLUMNS, notes, **study.facts)
    return _result(study, yearly, pipes, programmes, runs)


def _budgets(given: Money | Sequence[Money]) -> list[float]:
    listed = [given] if isinstance(given, str) or np.ndim(given) == 0 else list(np.asarray(given, object))
    with under("budget"):
        if not 1 <= len(listed) <= MOST_BUDGETS:
            raise InputError(f"there are {len(listed):,} budgets", f"Give 1 to {MOST_BUDGETS}.")
        budgets = sorted({units.number(each) for each in listed} - {0.0})
        if not budgets:
            raise InputError("it is 0", "Give a sum above 0. Doing nothing is always simulated.")
    return budgets


def _year_by_year(scenario: Scenario) -> Scenario:
    """The scenario in whole years from time 0, with no question that the rows do not answer."""
    simulation = scenario.simulation
    if scenario.layout is None:
        remedy = "Give a `network`. A table of pipes is enough, with no from and to."
        raise InputError("only a network has pipes to renew", remedy)
    if scenario.layout.network.programme:
        remedy = "Take it out, or simulate it as it is with `simwds run`."
        raise InputError("`renew` plans programmes of its own", remedy, ("network", "programme"))
    with under("simulation"):
        if simulation.method != "plain":
            raise InputError(f"`renew` cannot use `{simulation.method}`", "Use `plain`.", ("method",))
        years = math.floor((simulation.horizon or 0.0) / units.YEAR + 1e-9)
        if not 1 <= years <= MOST_TIMES:
            cause = f"a programme needs a horizon of 1 to {MOST_TIMES:,} years"
            raise InputError(cause, "Give one such as 30 years.", ("horizon",))
    changes = {key: Simulation.model_fields[key].default for key in PASSED_OVER}
    changes |= {"horizon": float(years * units.YEAR), "period": float(units.YEAR)}
    yearly = scenario.model_copy(update={"simulation": simulation.model_copy(update=changes)})
    return changed(yearly, _with_no_discount) if scenario.has_costs and not scenario.costs else yearly


def _with_no_discount(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"costs": Costs()})


def _sized(scenario: Scenario, years: int) -> Scenario:
    """With replications and draws that suit it, where it does not give its own."""
    given = scenario.simulation.model_fields_set
    if "replications" not in given:
        scenario = scenario.simulating(replications=_usual_replications(scenario, years))
    simulation = scenario.simulation
    if scenario.doubt and "draws" not in given and 4 <= simulation.replications < 2 * simulation.draws:
        draws = 2 ** int(math.log2(simulation.replications / 2))  # A chance needs two replications a draw.
        note = f"The draws are cut from {simulation.draws:,} to {draws:,}, to fit the replications."
        return scenario.simulating(draws=draws).noting(note)
    return scenario


def _usual_replications(scenario: Scenario, years: int) -> int:
    """A large network needs fewer, since each replication holds more breaks."""
    work = len(scenario.fleet.names) + expected_breaks(scenario, scenario.fleet, years).sum()
    usual = Simulation().replications
    fitting = FEWEST_USUAL * max(int(USUAL_WORK / work) // FEWEST_USUAL, 1)
    return min(fitting, usual)


def _programmes(pipes: Pipes, budgets: list[float]) -> list[Programme]:
    """Doing nothing, and then each strategy at each budget."""
    orders = pipes.orders()
    planned = [
        Programme(strategy, budget, programme(order, pipes.cost, budget, pipes.years))
        for budget in budgets
        for strategy, order in orders.items()
    ]
    return [Programme(NOTHING, 0.0, np.full(len(pipes.links), NOT_RENEWED)), *planned]


def _under(scenario: Scenario, pipes: Pipes, programme: Programme) -> Scenario:
    assert scenario.layout is not None
    years = np.full(len(scenario.layout.pipework.links), NOT_RENEWED)
    years[pipes.links] = programme.year_of
    return under_programme(scenario, years)


def _result(
    study: Study, scenario: Scenario, pipes: Pipes, programmes: list[Programme], runs: rows.Runs
) -> Result:
    assert scenario.layout is not None
    leading = "minutes_lost" if scenario.has_system else "failures"
    parts = [
        *rows.of_runs(programmes, runs, leading, scenario.simulation.seed),
        *(rows.of_renewals(scenario, pipes, each) for each in programmes),
    ]
    table = rows.with_units(pd.concat(parts, ignore_index=True), scenario.time_unit)
    columns = [*COLUMNS, *(IN_DOUBT if scenario.drawing else ())]
    currency = scenario.costs.currency if scenario.costs else None
    figures = Figures(Result.of_rows(table, columns), currency)
    chosen = np.any([each.year_of != NOT_RENEWED for each in programmes], axis=0)
    fields: Fields = {"pipes": described(scenario.layout, pipes, chosen)}
    fields |= {"currency": currency} if currency else {}
    fields |= {"programme": choice._asdict()} if (choice := figures.featured()) else {}
    done = [each for each in programmes if each.key in runs]
    stopped = f"Partial: stopped after simulating {len(done)} of {len(programmes)} programmes."
    notes = [
        *([stopped] if study.is_partial else []),
        *study.notes,
        *_on_the_planning(scenario, pipes),
        *_on_the_figures(study.scenario, figures),
        *wording.attributed({_name(each): runs[each.key].cautions for each in done}),
        *assumptions(scenario),
    ]
    facts = study.facts | study.draws_used(scenario)
    return Result.about(
        scenario, "renew", table, columns, notes, **facts, findings=findings(figures), **fields
    )


def _name(programme: Programme) -> str:
    return f"{programme.strategy} with {programme.budget:.12g}" if programme.budget else programme.strategy


def _on_the_planning(scenario: Scenario, pipes: Pipes) -> Iterator[str]:
    if (undated := np.isnat(pipes.laid)).all():
        yield "No pipe has a date `laid`, so there is no programme for the oldest first."
    elif undated.any():
        yield f"Oldest first leaves to the last {counted(undated.sum(), 'pipe')} with no date `laid`."
    if scenario.drawing:
        overrun = "" if pipes.cost_by_draw is None else ", so a programme may overrun its budget"
        yield f"The pipes are chosen at the central values of the parameters in doubt{overrun}."
    left_out = {
        "queues for crews": scenario.limits_crews and scenario.has_system,
        "waits for spares": bool(scenario.needed_spares) and scenario.has_system,
        "shocks": bool(scenario.shocks),
        "overhauls": any(kind.overhaul for kind in scenario.fleet.kinds),
    }
    if those := [name for name, has in left_out.items() if has]:
        yield f"The order of the pipes takes no account of {joined(those, 'or')}. The simulated figures do."


def _on_the_figures(written: Scenario, figures: Figures) -> Iterator[str]:
    simulation = written.simulation
    if written.has_costs and not written.costs:
        yield "With no `costs`, present_cost is not discounted, and puts no price on outages."
    if figures.years < LONG_HORIZON and (written.has_costs or written.costs):
        yield (
            f"present_cost gives no credit for the life left in new pipes. With a horizon under "
            f"{LONG_HORIZON} years, that counts heavily against renewal."
        )
    if short := [name for name, row in figures.steady_budgets().items() if np.isnan(row["value"])]:
        yield f"Renewing {joined(short, 'or')}, none of the budgets tried holds breaks steady."
    if (rest := (simulation.horizon or 0.0) - figures.years * units.YEAR) > 1:
        yield f"The horizon's last {units.spoken(rest)} make no whole year, and are left out."
    keys = [key for key in PASSED_OVER if getattr(simulation, key)]
    if keys := [*keys, *(["period"] if simulation.period not in (None, units.YEAR) else [])]:
        passed = joined([f"`{key}`" for key in keys])
        yield f"`renew` gives each year's means from time 0, and passes over {passed}."

"""Birnbaum and criticality importance of the components of a structure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.exact.answers import Answers
from simwds.exact.conditions import Conditions
from simwds.exact.independent import renewal, system
from simwds.exact.markov_chain.measures import ChainHistory
from simwds.exact.solve import reliability_curves, solve
from simwds.model.description import Array
from simwds.model.drawn import changed, draws_of, in_draw
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.model.units import spoken
from simwds.studies.paired import wording
from simwds.studies.paired.differences import SectionedRun, differences, relative_fall
from simwds.studies.paired.true_differences import TrueDifferences, TrueValues
from simwds.studies.rank import independent, leaders
from simwds.studies.rank.changes import always_failed, always_working
from simwds.studies.rank.formula_draws import over_the_doubt
from simwds.studies.rank.ranking import AS_WRITTEN, Ranking, first_of
from simwds.studies.running.study import Study
from simwds.studies.validate import long_run

AVOIDED = "unavailability_avoided"
MEASURES = ("birnbaum", "criticality", AVOIDED)
LEAST_IN_A_DRAW = 4  # replications of a long run, so that its noise can be told
ROUNDED = 1e-8  # Below this, 1 − reliability has lost too many digits.


class Down(NamedTuple):
    """The chance that the system is down in the long run, or has failed by each of `times`."""

    value: Array  # [time]
    method: str


class Cases(NamedTuple):
    """The system as written, and with each component always working and always failed."""

    base: Down
    working: list[Down]
    failed: list[Down]


Measuring = Callable[[Scenario], Down | None]


def ranking(scenario: Scenario, study: Study, replications: int | None) -> Ranking:
    repaired = any(component.repair for component in scenario.components.values())
    if not (repaired or scenario.simulation.times):
        cause = "nothing is repaired, so components are ranked by the reliability at given times"
        raise InputError(cause, "List those times.", ("simulation", "times"))
    at = np.array([np.nan] if repaired else scenario.simulation.times) / scenario.unit
    what = "long-run unavailability" if repaired else f"unreliability at {at[-1]:g} {scenario.time_unit}"
    notes = [] if repaired else ["Nothing is repaired, so importance is for reliability at each time."]
    rows = _by_formula(scenario, study, _limit if repaired else _unreliability, at)
    if rows is None:
        long = (_long if repaired else _to_last_time)(scenario).simulating(replications=replications)
        if replications is None and "replications" in scenario.simulation.model_fields_set:
            long = long.simulating(replications=min(one.simulation.replications for one in (long, scenario)))
        study.expected_runs = runs = 1 + 2 * len(scenario.components)
        rows, cautions = _by_paired_runs(long, study, "unavailability" if repaired else "unreliability", at)
        horizon = spoken(long.simulation.horizon or 0)
        notes.append(f"No formula covers every case, so these come from {runs} paired runs.")
        notes.append(f"Each has {study.replications:,} replications, to {horizon}.")
        notes += [*cautions, *([leaders.NOISE_NOTE] if scenario.drawing else [])]
    rows = rows if repaired else rows[rows["measure"] != AVOIDED]
    rows = rows.sort_values(["measure", "at", "value"], ascending=[True, True, False], kind="stable")
    return Ranking(rows, _findings(rows if repaired else rows[rows["at"] == at[-1]], what), notes)


def _limit(scenario: Scenario) -> Down | None:
    conditions, answers = Conditions(scenario), Answers(scenario)
    by_means = partial(renewal.limit_availability, conditions)
    answers.seek("limit_availability", by_means, lambda: ChainHistory(conditions).limit_availability())
    exact = (figure for figure in answers.given("limit_unavailability") if figure.kind == "exact")
    return next((Down(np.array([figure.value]), figure.method) for figure in exact), None)


def _unreliability(scenario: Scenario) -> Down | None:
    curves = reliability_curves(scenario, np.array(scenario.simulation.times))
    down = next((Down(1 - curve.values, curve.method) for curve in curves if curve.kind == "exact"), None)
    if down is None or down.value.min() > ROUNDED:
        return down
    rows = solve(scenario).query("measure == 'unreliability' and kind == 'exact'")
    return Down(rows["value"].to_numpy(), down.method) if len(rows) == len(down.value) else None


def _long(scenario: Scenario) -> Scenario:
    """Under doubt, the warm-up is that of the slowest draw."""
    long = changed(scenario, _long_without_doubt)
    if not scenario.drawing:
        return long
    draws, central = draws_of(scenario), long.simulation
    warmup = central.warmup
    for draw in range(draws.count):
        with in_draw(scenario, draws, draw) as drawn:
            warmup = max(warmup, _long_without_doubt(drawn).simulation.warmup)
    horizon = warmup + max(central.window, warmup)
    replications = int(central.replications * (central.warmup + central.window) / horizon)
    keys = {
        "warmup": warmup,
        "horizon": horizon,
        "replications": max(replications, LEAST_IN_A_DRAW * draws.count),
    }
    return long.model_copy(update={"simulation": central.model_copy(update=keys)})


def _long_without_doubt(scenario: Scenario) -> Scenario:
    if (run := long_run.of_components(scenario, 1.0)) is None:
        cause = "no formula gives the long run, and it is too far off to simulate"
        raise InputError(cause, "Try changes one by one with `simwds compare`.", ("components",))
    return run.scenario


def _to_last_time(scenario: Scenario) -> Scenario:
    kept = {key: getattr(scenario.simulation, key) for key in ("replications", "seed", "times", "max_events")}
    simulation = Simulation().model_copy(update=kept | {"horizon": kept["times"][-1] or 1.0})
    return scenario.model_copy(update={"simulation": simulation})


def _cases(scenario: Scenario, measured: Measuring) -> Cases | None:
    if (base := measured(scenario)) is None:
        return None
    if base.method in (renewal.METHOD, system.METHOD) and not scenario.demand:
        return _independent_cases(scenario, base)
    cases = Cases(base, [], [])
    for name in scenario.components:
        working = measured(always_working(scenario, name))
        if working is None or (failed := measured(always_failed(scenario, name))) is None:
            return None
        cases.working.append(working)
        cases.failed.append(failed)
    return cases


def _independent_cases(scenario: Scenario, base: Down) -> Cases:
    """What `_limit` or `_unreliability` gives for each case, but from one decision diagram for them all."""
    if base.method == renewal.METHOD:
        down = independent.in_the_long_run(scenario).down
    else:
        up, down = independent.at_the_times(scenario)
        down = np.where((1 - up).min(axis=2, keepdims=True) > ROUNDED, 1 - up, down)
    working, failed = ([Down(value, base.method) for value in down[:, side]] for side in range(2))
    return Cases(base, working, failed)


def _by_formula(scenario: Scenario, study: Study, measured: Measuring, at: Array) -> pd.DataFrame | None:
    if (cases := _cases(scenario.with_drawing(None), measured)) is None:
        return None
    whole = np.where(cases.base.value > 0, cases.base.value, np.nan)
    parts = []
    for name, working, failed in zip(scenario.components, cases.working, cases.failed, strict=True):
        for measure, value, method in (
            ("birnbaum", failed.value - working.value, failed.method),
            ("criticality", 1 - working.value / whole, working.method),
            (AVOIDED, cases.base.value - working.value, working.method),
        ):
            keys = {"measure": measure, "of": name, "at": at, "method": method, "kind": "exact"}
            parts.append(pd.DataFrame({"value": np.minimum(value, 1.0), **keys}))
    rows = pd.concat(parts, ignore_index=True)
    return _in_each_draw(scenario, study, measured, rows) if scenario.drawing else rows


@np.errstate(all="ignore")
def _in_each_draw(
    scenario: Scenario, study: Study, measured: Measuring, central: pd.DataFrame
) -> pd.DataFrame | None:
    """The rows of the central values, with figures from the same formulas in every draw."""
    draws = draws_of(scenario)
    found = []
    for draw in range(draws.count):
        study.require_time()
        with in_draw(scenario, draws, draw) as drawn:
            if (cases := _cases(drawn, measured)) is None:
                return None
        bases = [cases.base] * len(cases.working)
        found.append([np.hstack([down.value for down in each]) for each in (bases, *cases[1:])])
    base, working, failed = np.moveaxis(np.array(found), 0, -1)  # each [component and time, draw]
    birnbaum, falls, avoided = (central[central["measure"] == name] for name in MEASURES)
    shares = np.where(base > 0, 1 - working / base, 0.0)
    parts = [
        (birnbaum.assign(**over_the_doubt(failed - working, draws)), failed - working),
        (falls.assign(**over_the_doubt(shares, draws, base)), shares),
        (avoided.assign(**over_the_doubt(base - working, draws)), base - working),
    ]
    rows = pd.concat(
        [_with_chances(part, TrueValues(each, np.zeros(len(each))), scenario) for part, each in parts]
    )
    return rows.assign(high=rows["high"].clip(upper=1.0), kind="approximation", kind_in_a_draw="exact")


def _with_chances(rows: pd.DataFrame, true: TrueValues, scenario: Scenario) -> pd.DataFrame:
    """One measure's rows, by component and then by time. Components vie with each other at each time."""
    times = len(rows) // len(scenario.components)
    columns = {name: np.empty(len(rows)) for name in leaders.CHANCES}
    for time in range(times):
        own = TrueValues(true.values[time::times], true.error[time::times])
        for name, chances in leaders.chances(own, scenario.simulation.seed).items():
            columns[name][time::times] = chances
    return rows.assign(**columns, **{name: np.minimum(end, 1.0) for name, end in true.range().items()})


def _by_paired_runs(
    scenario: Scenario, study: Study, measure: str, at: Array
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and the cautions of their runs."""
    noted = {}

    def simulated(name: str, case: Scenario) -> SectionedRun:
        run = study.in_sections(case, name)
        run = run.only((run.rows["measure"] == measure) & run.rows["quantile"].isna())
        # A changed component may keep the system always up or always down, which needs no caution.
        if case is scenario or (run.rows["stderr"] != 0).any():
            noted[name] = run.cautions
        return run

    base = simulated(AS_WRITTEN, scenario)
    parts = []
    true: dict[str, list[TrueValues]] = {name: [] for name in MEASURES}
    for name in scenario.components:
        working = simulated(f"{name} always working", always_working(scenario, name))
        failed = simulated(f"{name} always failed", always_failed(scenario, name))
        parts.append(differences(working, failed).assign(measure="birnbaum", of=name, at=at))
        parts.append(relative_fall(base, working).assign(measure="criticality", of=name, at=at))
        parts.append(differences(working, base).assign(measure=AVOIDED, of=name, at=at))
        if base.by_draw and working.by_draw and failed.by_draw:
            true["birnbaum"].append(TrueDifferences.of(working.by_draw, failed.by_draw).differences)
            true["criticality"].append(TrueDifferences.of(base.by_draw, working.by_draw).relative().negated())
            true[AVOIDED].append(TrueDifferences.of(working.by_draw, base.by_draw).differences)
    rows = pd.concat(parts, ignore_index=True)[
        ["measure", "of", "at", "value", "stderr", "low", "high", "is_open"]
    ]
    if scenario.drawing:
        rows = pd.concat(
            _with_chances(rows[rows["measure"] == name], TrueValues.joined(each), scenario)
            for name, each in true.items()
        )
    return rows.assign(high=rows["high"].clip(upper=1.0)), list(wording.attributed(noted))


def _findings(rows: pd.DataFrame, what: str) -> list[str]:
    shares = rows[rows["measure"] == "criticality"]
    top = shares.iloc[0]
    if not top["value"] > 0:
        return [f"No component is seen to add to the {what}."]
    if "is_open" in shares and shares["is_open"].any():
        return [f"The runs cannot tell which component adds most to the {what}: the notes say why."]
    share = wording.percent(top["value"], top.get("low", np.nan), top.get("high", np.nan))
    return [first_of(shares, f"{share} of the {what} goes if it never fails"), *leaders.findings(shares)]

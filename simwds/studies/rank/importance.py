"""Birnbaum and criticality importance of the components of a structure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.engine.intervals import student
from simwds.exact import renewal
from simwds.exact.answers import Answers
from simwds.exact.conditions import Conditions
from simwds.exact.markov import ChainHistory
from simwds.exact.solve import reliability_curves, solve
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.fleet import Fleet
from simwds.model.laws import AT_ONCE, NEVER
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.model.units import spoken
from simwds.studies import long_run
from simwds.studies.rank.runs import Ranking, Runs

ROUNDED = 1e-8  # Under this, one less the reliability has lost too many digits.


class Down(NamedTuple):
    """The chance that the system is down in the long run, or has failed by each of `times`."""

    value: Array  # [time]
    method: str
    sections: Array | None = None  # [time, section], if it is simulated


Measuring = Callable[[Scenario], Down | None]


def ranking(scenario: Scenario, runs: Runs, replications: int | None) -> Ranking:
    repaired = any(component.repair for component in scenario.components.values())
    if not (repaired or scenario.simulation.times):
        cause = "nothing is repaired, so components are ranked by the reliability at given times"
        raise InputError(cause, "List those times.", ("simulation", "times"))
    at = np.array([np.nan] if repaired else scenario.simulation.times) / scenario.unit
    what = "long-run unavailability" if repaired else f"unreliability at {at[-1]:g} {scenario.time_unit}"
    notes = [] if repaired else ["Nothing is repaired, so importance is for reliability at each time."]
    rows = _rows(scenario, _limit if repaired else _unreliability, at)
    if rows is None:
        long = (_long if repaired else _to_last_time)(scenario).simulating(replications=replications)
        if replications is None and "replications" in scenario.simulation.model_fields_set:
            long = long.simulating(replications=min(one.simulation.replications for one in (long, scenario)))
        each, runs.expected = long.simulation, 1 + 2 * len(scenario.components)
        rows = _rows(long, partial(_simulated, runs, "unavailability" if repaired else "unreliability"), at)
        notes.append(f"No formula covers every case, so these come from {runs.done} paired runs.")
        notes.append(f"Each has {each.replications:,} replications, to {spoken(each.horizon or 0)}.")
    assert rows is not None
    rows = rows.sort_values(["measure", "at", "value"], ascending=[True, True, False], kind="stable")
    return Ranking(rows, _findings(rows if repaired else rows[rows["at"] == at[-1]], what), notes)


def _always_working(scenario: Scenario, name: str) -> Scenario:
    return _with(scenario, name, Component().model_copy(update={"life": NEVER}))


def _always_failed(scenario: Scenario, name: str) -> Scenario:
    return _with(scenario, name, Component().model_copy(update={"life": AT_ONCE}))


def _with(scenario: Scenario, name: str, component: Component) -> Scenario:
    """With that component in place of the one so named, and beyond the reach of shocks."""
    components = scenario.components | {name: component}
    shocks = {
        key: shock.model_copy(update={"fails": tuple(each for each in shock.fails if each != name)})
        for key, shock in scenario.shocks.items()
    }
    changed = scenario.model_copy(update={"components": components, "shocks": shocks})
    return changed.with_fleet(Fleet.of(components))


def _limit(scenario: Scenario) -> Down | None:
    conditions, answers = Conditions(scenario), Answers(scenario)
    if conditions.beyond_formulas:
        return None
    by_means = partial(renewal.limit_availability, conditions)
    answers.seek("limit_availability", by_means, lambda: ChainHistory(conditions).limit_availability())
    try:
        row = answers.result().row("limit_unavailability")
    except KeyError:
        return None
    return Down(np.array([row["value"]]), row["method"])


def _unreliability(scenario: Scenario) -> Down | None:
    curves = reliability_curves(scenario, np.array(scenario.simulation.times))
    down = next((Down(1 - curve.values, curve.method) for curve in curves if curve.kind == "exact"), None)
    if down is None or down.value.min() > ROUNDED:
        return down
    rows = solve(scenario).query("measure == 'unreliability' and kind == 'exact'")
    return Down(rows["value"].to_numpy(), down.method) if len(rows) == len(down.value) else None


def _long(scenario: Scenario) -> Scenario:
    if (run := long_run.of_components(scenario, 1.0)) is None:
        cause = "no formula gives the long run, and it is too far off to simulate"
        raise InputError(cause, "Try changes one by one with `simwds compare`.", ("components",))
    return run.scenario


def _to_last_time(scenario: Scenario) -> Scenario:
    kept = {key: getattr(scenario.simulation, key) for key in ("replications", "seed", "times", "max_events")}
    simulation = Simulation().model_copy(update=kept | {"horizon": kept["times"][-1] or 1.0})
    return scenario.model_copy(update={"simulation": simulation})


def _simulated(runs: Runs, measure: str, scenario: Scenario) -> Down:
    run = runs.in_sections(scenario)
    chosen = ((run.rows["measure"] == measure) & run.rows["quantile"].isna()).to_numpy()
    return Down(run.rows["value"].to_numpy()[chosen], "paired runs", run.sections[chosen])


def _rows(scenario: Scenario, measured: Measuring, at: Array) -> pd.DataFrame | None:
    if (base := measured(scenario)) is None:
        return None
    parts = []
    for name in scenario.components:
        working = measured(_always_working(scenario, name))
        if working is None or (failed := measured(_always_failed(scenario, name))) is None:
            return None
        parts.append(_difference(failed, working).assign(measure="birnbaum", of=name, at=at))
        parts.append(_share_gone(base, working).assign(measure="criticality", of=name, at=at))
    return pd.concat(parts, ignore_index=True)


def _difference(first: Down, second: Down) -> pd.DataFrame:
    sections = None if first.sections is None else first.sections - second.sections
    return _estimate(first.value - second.value, sections, first.method)


def _share_gone(base: Down, working: Down) -> pd.DataFrame:
    whole = np.where(base.value > 0, base.value, np.nan)
    left, sections = working.value / whole, None
    if base.sections is not None:
        sections = (working.sections - left[:, None] * base.sections) / whole[:, None]
    return _estimate(1 - left, sections, working.method)


def _estimate(value: Array, sections: Array | None, method: str) -> pd.DataFrame:
    if sections is None:
        return pd.DataFrame({"value": value, "method": method, "kind": "exact"})
    count = sections.shape[1]
    stderr = sections.std(axis=1, ddof=1) / np.sqrt(count) if count > 1 else np.full(len(value), np.nan)
    half = np.where(stderr > 0, student(count) * stderr, np.nan)  # Runs that never differ give no interval.
    return pd.DataFrame({"value": value, "stderr": stderr, "low": value - half, "high": value + half})


def _findings(rows: pd.DataFrame, what: str) -> list[str]:
    shares = rows[(rows["measure"] == "criticality") & (rows["value"] > 0)]
    if shares.empty:
        return [f"No component is seen to add to the {what}."]
    top = shares.iloc[0]
    said = f"{top['of']} matters most: {top['value']:.0%} of the {what} goes if it never fails."
    level = (shares["value"] >= top["value"] * (1 - 1e-9)) | (shares.get("high", 0) >= top.get("low", np.inf))
    rivals = list(shares["of"][level][1:])
    return [said + f" It cannot be told apart from {listed(rivals)}." if rivals else said]

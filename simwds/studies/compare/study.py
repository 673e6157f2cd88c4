"""Each alternative less the first, on the same random numbers."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simwds.measures import measures_with
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.result import KEYS, Result, keyed_by, labels, whole_system
from simwds.studies.assumptions import assumptions
from simwds.studies.fingerprint import fingerprint
from simwds.studies.paired import wording
from simwds.studies.paired.differences import (
    DIFFERENCE_COLUMNS,
    RELATIVE_ENDS,
    ROUNDING,
    SectionedRun,
    differences,
    run_in_sections,
)
from simwds.studies.running.study import Progress, RunOptions, reporter
from simwds.studies.stress.findings import MATTERS

COLUMNS = (*DIFFERENCE_COLUMNS, "verdict", *RELATIVE_ENDS)
HIGHER, LOWER, SAME, UNSURE = "higher", "lower", "no difference seen", "too small to call"
UNTOLD = "cannot tell"
SHARED = ("replications", "seed", "times", "quantiles", "period", "longer_than")  # keys of `simulation`
MOST_LEADING = 6


def compare(
    scenarios: Sequence[Scenario] | Mapping[str, Scenario],
    *,
    replications: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
) -> Result:
    """How far each answer of each alternative (`scenario`) lies from that of the first (`baseline`).

    `scenarios` is a sequence, labelled by their names, or a mapping from labels. All are run with the
    first one's seed, replications and time unit, and are asked its questions.
    """
    began, options, given = time.perf_counter(), RunOptions(threads, engine, cluster), _labelled(scenarios)
    first, *others = given
    baseline = given[first].simulating(replications=replications, seed=seed)
    named = {name: _following(baseline, name, scenario) for name, scenario in given.items()}
    runs, noted = _runs(named, options, progress)
    done = [name for name in others if name in runs]
    parts = []
    for name in done:
        identical = runs[name].rows.equals(runs[first].rows) and fingerprint(named[name]) == fingerprint(
            named[first]
        )
        parts.append(differences(runs[first], runs[name], identical).assign(scenario=name))
    rows = _judged(pd.concat(parts, ignore_index=True)) if parts else pd.DataFrame(columns=list(COLUMNS))
    leading, stopped = _leading(rows), len(done) < len(others)
    notes = [f"Partial: stopped after {len(runs)} of {len(named)} alternatives."] * stopped
    notes += _overruled(
        given, [key for key, own in (("replications", replications), ("seed", seed)) if own is not None]
    )
    notes += [note for name in done for note in _unmatched(name, runs[first].rows, runs[name].rows)]
    return Result.about(
        baseline,
        "compare",
        rows,
        COLUMNS,
        baseline=first,
        seed=baseline.simulation.seed,
        replications=baseline.simulation.replications,
        events=sum(run.events for run in runs.values()),
        seconds=round(time.perf_counter() - began, 3),
        partial=stopped,
        leading=leading,
        findings=[_finding(name, first, rows[rows["scenario"] == name], leading) for name in done],
        notes=[*notes, *wording.attributed(noted)],
    )


def _labelled(scenarios: Sequence[Scenario] | Mapping[str, Scenario]) -> dict[str, Scenario]:
    scenarios = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    each = list(scenarios.values() if isinstance(scenarios, Mapping) else scenarios)
    if not all(isinstance(scenario, Scenario) for scenario in each):
        raise InputError("only scenarios can be compared", "Read each file with simwds.load.")
    if len(each) < 2:
        remedy = "Give two or more scenarios, or vary a key of one: --vary crews=1,2,3."
        raise InputError("there is nothing to compare", remedy)
    names = list(map(str, scenarios)) if isinstance(scenarios, Mapping) else [one.name for one in each]
    if len(set(names)) < len(names):
        names = [f"{place}: {name}" for place, name in enumerate(names, 1)]
    return dict(zip(names, each, strict=True))


def _following(first: Scenario, name: str, scenario: Scenario) -> Scenario:
    """The scenario with the first one's random numbers, questions and time unit."""
    for key in ("horizon", "warmup"):
        own, wanted = (getattr(each.simulation, key) for each in (scenario, first))
        if own != wanted:
            own, wanted = (spoken(length) if length else "none" for length in (own, wanted))
            remedy = f"Differences need one window. Give all the same, as with --set simulation.{key}=..."
            with scenario.locating():
                raise InputError(f"{name} has {own}, and the first has {wanted}", remedy, ("simulation", key))
    simulation = scenario.simulation.model_copy(
        update={key: getattr(first.simulation, key) for key in SHARED}
    )
    return scenario.model_copy(update={"simulation": simulation, "time_unit": first.time_unit})


def _runs(
    named: dict[str, Scenario], options: RunOptions, progress: Progress | None
) -> tuple[dict[str, SectionedRun], dict[str, list[str]]]:
    """The runs that end before any Ctrl-C, and the notes on each."""
    runs: dict[str, SectionedRun] = {}
    noted, count = {}, next(iter(named.values())).simulation.replications
    try:
        for name, scenario in named.items():
            with options.running(scenario) as runner:
                told = reporter(progress, len(runs), len(named), count)
                run = run_in_sections(runner, runner.pilot(), count, told)
                noted[name] = [*run.cautions, *assumptions(scenario)]
            runs[name] = run
    except InputError as error:
        error.cause = f"in {name}, {error.cause}"
        raise
    except KeyboardInterrupt:
        pass
    return runs, noted


def _judged(rows: pd.DataFrame) -> pd.DataFrame:
    nothing = ROUNDING * rows["baseline"].abs()
    same = (rows["value"].abs() <= nothing) & (rows["stderr"] <= nothing)
    cases = [same, rows["is_open"], rows["low"] > 0, rows["high"] < 0]
    return rows.assign(verdict=np.select(cases, [SAME, UNTOLD, HIGHER, LOWER], UNSURE))


def _leading(rows: pd.DataFrame) -> list[str]:
    """The few answers that a summary shows, of those that are not 0 throughout."""
    rows = rows[rows["of"].isna() & rows["value"].notna() & ((rows["value"] != 0) | (rows["baseline"] != 0))]
    rows = rows[rows["quantile"].isna()].drop_duplicates(list(KEYS))
    is_network = len(whole_system(rows, *measures_with(leads="network"))) > 0
    first, *others = measures_with(leads="network" if is_network else "system")
    chosen = [
        whole_system(rows, first),
        keyed_by(rows[rows["measure"] == "minutes_lost"], "longer_than").head(1),
        whole_system(rows, *others),
        rows[rows["measure"] == "unreliability"].tail(1),
        whole_system(rows, *measures_with(leads="maintenance")),
    ]
    return labels(pd.concat(chosen).head(MOST_LEADING))


def _finding(name: str, first: str, rows: pd.DataFrame, leading: list[str]) -> str:
    if (rows["verdict"][rows["value"].notna()] == SAME).all():
        return f"{name}: in these replications, no answer differs from those of {first}."
    rows = rows.assign(label=labels(rows))
    shown = [row for each in leading for row in rows[rows["label"] == each].to_dict("records")]
    moved = [f"{row['label']} {wording.shift(row)}" for row in shown if row["verdict"] in (HIGHER, LOWER)]
    told = " that can be judged" if any(row["verdict"] == UNTOLD for row in shown) else ""
    said = [f"{name}, against {first}: {'; '.join(moved) or f'no leading answer{told} clearly changes'}."]
    for verdict in (UNSURE, UNTOLD, SAME):
        if those := [row["label"] for row in shown if row["verdict"] == verdict]:
            said.append(f"{verdict.capitalize()}: {', '.join(those)}.")
    return " ".join([*said, *_beyond_the_leading(rows, leading)])


def _beyond_the_leading(rows: pd.DataFrame, leading: list[str]) -> Iterator[str]:
    """The answer that moves most surely, where the leading ones would make a change look slight."""
    sure = wording.sure_shifts(rows)
    if not (sure[rows["label"].isin(leading)] > MATTERS).any() and (sure > MATTERS).any():
        row = rows.loc[sure.idxmax()]
        yield f"Among the other answers, {row['label']} {wording.shift(row)}."


def _overruled(given: dict[str, Scenario], set_for_all: list[str]) -> Iterator[str]:
    first = next(iter(given.values())).simulation
    for name, scenario in given.items():
        keys = [key for key in SHARED if getattr(scenario.simulation, key) != getattr(first, key)]
        if keys := [key for key in keys if key not in set_for_all]:
            yield f"{name} is run with the first one's {', '.join(keys)}, not its own."


def _unmatched(name: str, base: pd.DataFrame, other: pd.DataFrame) -> Iterator[str]:
    own, first = (set(labels(rows[["measure", "of"]].drop_duplicates())) for rows in (other, base))
    if alone := sorted(own ^ first):
        yield f"{name}: left out, since only one of the two has them: {listed(alone, 4)}."

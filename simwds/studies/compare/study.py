"""Each alternative less the first, on the same random numbers."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from simwds.engine.running.cluster import Cluster
from simwds.measures import leading_among, measures_with
from simwds.model.drawn import with_draws
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.result import KEYS, Result, keyed_by, labels, whole_system
from simwds.studies.assumptions import assumptions
from simwds.studies.compare import chances
from simwds.studies.compare.alternatives import Alternatives, alternatives
from simwds.studies.paired import wording
from simwds.studies.paired.differences import (
    DIFFERENCE_COLUMNS,
    RELATIVE_ENDS,
    ROUNDING,
    SectionedRun,
    differences,
)
from simwds.studies.paired.true_differences import PLAUSIBLE
from simwds.studies.running.fingerprint import fingerprint
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.steady.suiting import refuse_steady
from simwds.studies.stress.findings import MATTERS
from simwds.studies.sweep.values import Vary

COLUMNS = (*DIFFERENCE_COLUMNS, "verdict", *RELATIVE_ENDS)
IN_DOUBT = (*PLAUSIBLE, "chance_lower")
HIGHER = "higher"
LOWER = "lower"
EITHER = "may go either way"
SAME = "no difference seen"
UNSURE = "too small to call"
UNTOLD = "cannot tell"
# The keys of `simulation` that every alternative takes from the first:
SHARED = ("replications", "seed", "times", "quantiles", "period", "longer_than", "draws")
MOST_LEADING = 6


def compare(
    scenarios: Alternatives,
    *,
    vary: Vary | None = None,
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
    """How far each answer of each alternative (`scenario`) lies from that of the first (`baseline`).

    `scenarios` is a sequence, labelled by their names, or a mapping from labels. `vary` maps keys to
    lists of values, as in `{"crews": [1, 2]}`, and makes an alternative of each combination; with it, one
    scenario is enough. All are run with the first one's seed, replications, time unit and times.
    Under doubt they share their draws, and `chance_lower` is the chance that a figure is truly the lower.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    sweep = alternatives(scenarios, vary)
    given = {name: point.scenario for name, point in sweep.points.items()}
    if len(given) < 2:
        remedy = "Give two or more scenarios, or vary a key of one: --vary crews=1,2,3."
        raise InputError("there is nothing to compare", remedy)
    for scenario in given.values():
        refuse_steady(scenario, "compare")
    _require_one_currency(given)
    first, *others = given
    study = Study(
        given[first],
        RunOptions(threads, engine, cluster),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        progress=progress,
    )
    sweep.refuse_overruling(**study.overrides)
    study.note_unused_keys()
    baseline = study.scenario
    named = {name: _following(baseline, name, scenario) for name, scenario in given.items()}
    named = dict(zip(named, with_draws(list(named.values()), study.most_replications), strict=True))
    runs, parts, noted = _runs(study, named)
    done = [name for name in others if name in runs]
    rows = _judged(pd.concat(parts, ignore_index=True)) if parts else pd.DataFrame(columns=list(COLUMNS))
    leading = _leading(rows)
    notes = [f"Partial: stopped after {len(runs)} of {len(named)} alternatives."] if study.is_partial else []
    notes += study.notes
    notes += _overruled(
        given, [key for key, own in (("replications", replications), ("seed", seed)) if own is not None]
    )
    notes += [note for name in done for note in _unmatched(name, runs[first], runs[name])]
    notes += chances.notes(rows, leading)
    return Result.about(
        baseline,
        "compare",
        sweep.with_values(rows),
        [*COLUMNS, *(IN_DOUBT if named[first].drawing else ()), *sweep.columns],
        baseline=first,
        **sweep.fields,
        **study.facts,
        **study.draws_used(named[first]),
        provenances={name: scenario.provenance for name, scenario in given.items()},
        leading=leading,
        findings=[_finding(name, first, rows[rows["scenario"] == name], leading) for name in done],
        notes=[*notes, *wording.attributed(noted)],
    )


def _require_one_currency(given: dict[str, Scenario]) -> None:
    """A scenario that names none is taken to be in that of the others."""
    named = [
        (name, each.costs.currency) for name, each in given.items() if each.costs and each.costs.currency
    ]
    for (earlier, wanted), (name, own) in pairwise(named):
        if own != wanted:
            cause = f"{name} has its money in {own}, and {earlier} in {wanted}"
            with given[name].locating():
                raise InputError(cause, "Nothing is converted. Give all in one.", ("costs", "currency"))


def _following(first: Scenario, name: str, scenario: Scenario) -> Scenario:
    """The scenario with the first one's random numbers, questions and time unit."""
    for key in ("horizon", "warmup"):
        own, wanted = (getattr(each.simulation, key) for each in (scenario, first))
        if own != wanted:
            own, wanted = (spoken(length) if length else "none" for length in (own, wanted))
            remedy = f"Differences need one window. Give all the same, as with --set simulation.{key}=..."
            with scenario.locating():
                raise InputError(f"{name} has {own}, and the first has {wanted}", remedy, ("simulation", key))
    if scenario.has_flows and scenario.time_unit != first.time_unit:
        cause = f"{name} has its flows per {scenario.time_unit}, and the first per {first.time_unit}"
        with scenario.locating():
            raise InputError(cause, "Give all the same `time_unit`.", ("time_unit",))
    shared = {key: getattr(first.simulation, key) for key in SHARED}
    differing = {key: value for key, value in shared.items() if getattr(scenario.simulation, key) != value}
    simulation = scenario.simulation.model_copy(update=differing)
    return scenario.model_copy(update={"simulation": simulation, "time_unit": first.time_unit})


def _runs(
    study: Study, named: dict[str, Scenario]
) -> tuple[dict[str, pd.DataFrame], list[pd.DataFrame], dict[str, list[str]]]:
    """Of the runs that finish before the study is stopped: their rows, their differences and their notes."""
    runs, parts, noted = {}, [], {}
    first = next(iter(named.values()))
    base: SectionedRun | None = None
    study.expected_runs = len(named)
    with study.until_stopped():
        for name, scenario in named.items():
            try:
                run = study.in_sections(scenario)
                with scenario.locating():
                    noted[name] = [*run.cautions, *assumptions(scenario)]
            except InputError as error:
                error.cause = f"in {name}, {error.cause}"
                raise
            if base is None:
                base = run
            else:
                identical = run.rows.equals(base.rows) and fingerprint(scenario) == fingerprint(first)
                parts.append(differences(base, run, identical).assign(scenario=name))
            runs[name] = run.rows
    return runs, parts, noted


def _judged(rows: pd.DataFrame) -> pd.DataFrame:
    nothing = ROUNDING * rows["baseline"].abs()
    same = (rows["value"].abs() <= nothing) & (rows["stderr"] <= nothing)
    cases = [same, rows["is_open"], chances.may_go_either_way(rows), rows["low"] > 0, rows["high"] < 0]
    return rows.assign(verdict=np.select(cases, [SAME, UNTOLD, EITHER, HIGHER, LOWER], UNSURE))


def _leading(rows: pd.DataFrame) -> list[str]:
    """The few answers that a summary shows, of those that are not 0 throughout."""
    rows = rows[rows["value"].notna() & ((rows["value"] != 0) | (rows["baseline"] != 0))]
    rows = rows[rows["quantile"].isna()].drop_duplicates(list(KEYS))
    if rows["of"].notna().all():  # An operation process that is never down has only its states to show.
        return labels(rows[rows["measure"] == "time_share"].head(MOST_LEADING))
    rows = rows[rows["of"].isna()]
    first, *others = leading_among(set(rows["measure"]))
    chosen = [
        whole_system(rows, first, "present_cost"),
        keyed_by(rows[rows["measure"] == "minutes_lost"], "longer_than").head(1),
        whole_system(rows, *others),
        rows[rows["measure"] == "unreliability"].tail(1),
        whole_system(rows, *measures_with(leads="maintenance")),
        whole_system(rows, "unserved_volume"),
    ]
    return list(dict.fromkeys(labels(pd.concat(chosen))))[:MOST_LEADING]


def _finding(name: str, first: str, rows: pd.DataFrame, leading: list[str]) -> str:
    if (rows["verdict"][rows["value"].notna()] == SAME).all():
        return f"{name}: in these replications, no answer differs from those of {first}."
    rows = rows.assign(label=labels(rows))
    shown = [row for each in leading for row in rows[rows["label"] == each].to_dict("records")]
    moved = [f"{row['label']} {wording.shift(row)}" for row in shown if row["verdict"] in (HIGHER, LOWER)]
    told = " that can be judged" if any(row["verdict"] == UNTOLD for row in shown) else ""
    changes = "; ".join(moved) or f"no leading answer{told} clearly changes"
    said = [f"{name}, against {first}: {changes}."]
    if "chance_lower" in rows:
        said = [
            f"{name}, against {first}.",
            *chances.of_being_better([r for r in shown if r["verdict"] != SAME]),
        ]
        said += [f"On average over the doubt, {changes}."] if moved else []
    for verdict in (EITHER, UNSURE, UNTOLD, SAME):
        if those := [row["label"] for row in shown if row["verdict"] == verdict]:
            said.append(f"{verdict.capitalize()}: {', '.join(those)}.")
    return " ".join([*said, *_beyond_the_leading(rows, leading)])


def _beyond_the_leading(rows: pd.DataFrame, leading: list[str]) -> Iterator[str]:
    """The answer that moves most surely, where the leading ones would make a change look slight."""
    rows = wording.without_multiples(rows)
    sure = wording.sure_shifts(rows).mask((rows["verdict"] == EITHER) & ~rows["label"].isin(leading), 0.0)
    if not (sure[rows["label"].isin(leading)] > MATTERS).any() and (sure > MATTERS).any():
        row = rows.loc[sure.idxmax()]
        on_average = " on average" if "chance_lower" in rows else ""
        yield f"Among the other answers, {row['label']} {wording.shift(row)}{on_average}."


def _overruled(given: dict[str, Scenario], set_for_all: list[str]) -> Iterator[str]:
    first = next(iter(given.values())).simulation
    for name, scenario in given.items():
        keys = [key for key in SHARED if getattr(scenario.simulation, key) != getattr(first, key)]
        if keys := [key for key in keys if key not in set_for_all]:
            yield f"{name} is run with the first one's {', '.join(keys)}, not its own."


def _unmatched(name: str, base: pd.DataFrame, other: pd.DataFrame) -> Iterator[str]:
    own, first = (set(labels(rows[["measure", "of"]].drop_duplicates())) for rows in (other, base))
    if alone := sorted(own ^ first, key=lambda name: (" of " in name, name)):  # the whole system's first
        yield f"{name}: left out, since only one of the two has them: {listed(alone, 4)}."
    units = base[["measure", "unit"]].drop_duplicates().merge(other[["measure", "unit"]], on="measure")
    if unlike := sorted(set(units["measure"][units["unit_x"] != units["unit_y"]])):
        yield f"{name}: left out, since the two have them in different units: {listed(unlike)}."

"""Sharing out the doubt about one figure among the parameters."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simwds.engine.estimation.estimator import rows, table_of
from simwds.engine.running.cluster import Cluster
from simwds.model.description import Array
from simwds.model.doubt import Doubt, Draws, values_at
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, KEYS, Fields, Result, Row, label
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.sensitivity.findings import findings, roughness
from simwds.studies.sensitivity.indices import Indices, indices, samples
from simwds.studies.sensitivity.methods import FEWEST_DRAWS, Formulas, Method, Replications, SteadyRuns
from simwds.studies.sensitivity.subject import Subject

OF_RUNS = ("replications", "events")  # facts that formulas do not have
PARTIAL = "Partial: stopped before all the points were evaluated, and the shares need them all."


def sensitivity(
    scenario: ScenarioLike,
    *,
    measure: str | None = None,
    of: str | None = None,
    at: float | str | None = None,
    longer_than: float | str | None = None,
    quantile: float | str | None = None,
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
    """Sobol's first-order and total index of each parameter in doubt: `doubt_share`, `total_doubt_share`.

    They are of the leading measure, or of the `measure` or own formula that is named. `of`, `at`,
    `longer_than` and `quantile` pick one of its rows. The keywords from `replications` on are those of
    `simulate`. There is a run of that many replications for each parameter, and two more.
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
    scenario = study.scenario
    with scenario.locating():
        doubt = _checked_doubt(scenario)
    subject = Subject.named(scenario, measure, of=of, at=at, longer_than=longer_than, quantile=quantile)
    study.note_unused_keys()
    study.expected_runs = len(doubt.sources) + 3  # A, B, the mixtures, and a trial to find the rows
    table, notes, is_simulated = table_of([], scenario), [PARTIAL], True
    fields: Fields = {"findings": []}
    with study.until_stopped():
        method, figures = _method_for(subject, study)
        is_simulated = method.is_simulated
        study.expected_runs = study.finished_runs + len(doubt.sources) + 2
        figure, halves = _evaluated(method, figures, doubt)
        found, draws = indices(halves), halves.shape[-1]
        table = _rows(found, doubt, scenario)
        notes = [*_basis(figure, halves), *roughness(found, draws, method.for_noise), *method.notes]
        said = findings(found, [_spoken(source) for source in doubt.sources], label(figure))
        fields = {"findings": said, "leading": [label(figure)], "draws": draws}
    facts = {key: value for key, value in study.facts.items() if is_simulated or key not in OF_RUNS}
    return Result.about(scenario, "sensitivity", table, ESTIMATE, [*notes, *study.notes], **facts, **fields)


def _checked_doubt(scenario: Scenario) -> Doubt:
    if not scenario.doubt:
        remedy = (
            "Give one as a law, such as {law: lognormal, median: 2/year, sigma: 0.5}, or give "
            "`parameter_draws`. For the effect of a set change, use `simwds stress --each --scale 2`."
        )
        raise InputError(
            "no parameter is in doubt, so there is no doubt to share out", remedy, ("parameters",)
        )
    if (draws := scenario.simulation.draws) < FEWEST_DRAWS:
        remedy = f"Give {FEWEST_DRAWS} at the very least, and better 256 or more."
        raise InputError(f"{draws} are too few for Sobol's indices", remedy, ("simulation", "draws"))
    return scenario.doubt


def _method_for(subject: Subject, study: Study) -> tuple[Method, list[Row]]:
    """The first method that gives the figure, and the rows that may be meant."""
    given = []
    for method in _methods(subject, study):
        given.append(method.rows())
        if figures := subject.among(given[-1]):
            return method, figures
    raise subject.missing_from(pd.concat([pd.DataFrame(each)[[*KEYS]] for each in given]))


def _methods(subject: Subject, study: Study) -> Iterator[Method]:
    if subject.formula is None and study.scenario.simulation.is_steady:
        yield Formulas(study, subject, ["exact"])  # Hundreds of steady runs take long.
        yield SteadyRuns(study)
    elif subject.formula is None:
        yield Replications(study)
    yield Formulas(study, subject, ["exact", "approximation"])


def _evaluated(method: Method, figures: Sequence[Row], doubt: Doubt) -> tuple[Row, Array]:
    """The first of the figures that varies, and its values: [sample, half, draw]."""
    count = method.prepare()
    names = ["A", "B", *(f"A with {', '.join(source)} from B" for source in doubt.sources)]
    halves = []
    for name, points in zip(
        names, samples(len(doubt.sources), count, method.scenario.simulation.seed), strict=True
    ):
        values = method.halves(Draws(values_at(doubt, points), count, is_whole=False), figures, name)
        chosen = int(np.argmax([np.isfinite(each).all() and np.ptp(each) > 0 for each in values]))
        figures = [figures[chosen]]
        if lacking := np.count_nonzero(~np.isfinite(values[chosen]).all(axis=0)):
            cause = f"{label(figures[0])} has no value in {lacking:,} of {count:,} draws"
            raise InputError(cause, method.for_no_value, ("measure",))
        halves.append(values[chosen])
    return figures[0], np.array(halves)


def _rows(found: Indices, doubt: Doubt, scenario: Scenario) -> pd.DataFrame:
    """Each measure's rows, with the largest first-order index first."""
    names = [", ".join(source) for source in doubt.sources]
    groups = [rows("doubt_share", found.first, names), rows("total_doubt_share", found.total, names)]
    order = np.lexsort([np.negative(found.total.value), np.negative(found.first.value)])
    return table_of(groups, scenario).iloc[[*order, *(order + len(names))]]


def _spoken(source: Sequence[str]) -> str:
    return source[0] if len(source) == 1 else f"the set ({listed(source, 3)})"


def _basis(figure: Row, halves: Array) -> Iterator[str]:
    count, draws = len(halves), halves.shape[-1]
    yield (
        f"The shares are of the variance that the doubt gives {label(figure)}, from {count * draws:,} "
        f"points: {count} samples of {draws:,} draws."
    )
    if figure.get("kind") == "exact":
        yield "Exact formulas gave the value at each point, so nothing was simulated."
    elif figure.get("kind"):
        yield f"The approximation {figure['method']} gave the value at each point. Its own error is left out."

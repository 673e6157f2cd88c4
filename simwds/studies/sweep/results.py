"""The results at the points of a sweep, joined into one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import pandas as pd

from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.result import Result
from simwds.studies.paired import wording
from simwds.studies.sweep.points import Sweep

# Facts that are given only if they hold at every point:
IF_ALL_AGREE = ("seed", "replications", "window", "draws", "watch", "currency")

Report = Callable[[int, int], None]


def solved_at_each(
    sweep: Sweep, solve: Callable[[Scenario, Report], Result], progress: Report | None
) -> Result:
    """`progress` is told how many points or draws are done, and of how many. Ctrl-C keeps those."""
    results: dict[str, Result] = {}

    def report(done: int, draws: int) -> None:
        if progress:
            progress(len(results) * draws + done, len(sweep.points) * draws)

    with suppress(KeyboardInterrupt):
        for name, point in sweep.points.items():
            with naming(name):
                results[name] = solve(point.scenario, report)
            if not point.scenario.doubt:
                report(0, 1)
    return joined(sweep, results, {"partial": len(results) < len(sweep.points)})


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Says in an error at which point it arose."""
    try:
        yield
    except InputError as error:
        error.cause = f"with {label}, {error.cause}"
        raise


def joined(
    sweep: Sweep, results: dict[str, Result], facts: Mapping[str, object], notes: Sequence[str] = ()
) -> Result:
    """One result, whose rows name their point in `scenario` and have its values."""
    if not results:
        raise KeyboardInterrupt  # Nothing else stops a sweep before its first point.
    first = next(iter(results.values()))
    parts = [
        pd.DataFrame({"scenario": name} | {column: each[column].to_numpy() for column in each})
        for name, each in results.items()
    ]
    rows = sweep.with_values(pd.concat([part for part in parts if len(part)] or parts, ignore_index=True))
    fields = {key: first.attrs[key] for key in ("command", "scenario", "time_unit")} | sweep.fields
    fields |= {key: value for key, value in facts.items() if key not in IF_ALL_AGREE}
    for key in IF_ALL_AGREE:
        if key in first.attrs and all(each.attrs.get(key) == first.attrs[key] for each in results.values()):
            fields[key] = first.attrs[key]
    notes = [*notes, *wording.attributed({name: each.notes for name, each in results.items()})]
    if len(results) < len(sweep.points):
        notes.insert(0, f"Partial: stopped after {len(results):,} of {len(sweep.points):,} points.")
    columns = ["scenario", *sweep.columns, *max((each.columns for each in results.values()), key=len)]
    return Result.of_rows(rows, columns, **fields, points=len(results), provenance=_read(sweep), notes=notes)


def _read(sweep: Sweep) -> dict[str, object]:
    """The provenance of the scenario with nothing varied, with every file that any point read."""
    read = [point.scenario.provenance for point in sweep.points.values() if point.scenario.provenance]
    files = {name: digest for each in read for name, digest in each["files"].items()}
    return {**read[0], "set": read[0]["set"][: -len(sweep.keys)], "files": files}

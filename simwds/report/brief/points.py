"""The brief of `run`, `solve` and `validate` with `--vary`: how does the answer move with those values?"""

import math
from collections.abc import Sequence

import pandas as pd

from simwds.report import ranges, sweeps
from simwds.report.answer import answer
from simwds.report.brief import validation
from simwds.report.brief.names import capitalised, in_words, name_of
from simwds.report.brief.parts import Brief
from simwds.report.table import Table, evenly_spread
from simwds.report.wording import Wording
from simwds.result import Result, Row, Varied
from simwds.studies.sweep.regions import ordered, places, point_name
from simwds.studies.validate import normality
from simwds.studies.validate.findings import findings

MOST_FIGURES, MOST_POINTS, MOST_APPROXIMATIONS = 3, 16, 3
MARKS = "✓ is within the tolerance, and ? is undecided"
OVERLAP = (
    "Where the intervals overlap, a difference may be chance. "
    "`simwds compare` with the same --vary measures it more closely."
)


def of_a_sweep(result: Result) -> Brief:
    words, varied = Wording(result), result.attrs["varied"]
    figures = [_most_trusted(rows) for rows in sweeps.leading(result).values()][:MOST_FIGURES]
    tables = [_by_point(figures, varied, words)] if figures else []
    if result.attrs["command"] == "validate":
        said = [*validation.agreement(result), *in_words(_on_approximations(result), result)]
        return Brief(said, [_errors(result)] if sweeps.has_errors(result) else tables)
    said = [_extremes(rows, varied, words) for rows in figures]
    if any(_may_be_chance(*_ends(rows)) for rows in figures):
        said.append(OVERLAP)
    return Brief(said or answer(result), tables)


def _on_approximations(result: Result) -> list[str]:
    """The findings on exact values and bounds come first, and the brief words those in its own way."""
    rows = pd.DataFrame(result[result["measure"] != normality.MEASURE])
    on_exact_values = list(findings(rows, result.attrs["threshold"]))
    return result.attrs["findings"][len(on_exact_values) :]


def _errors(result: Result) -> Table:
    """A grid has room for the first approximation alone."""
    if len(result.attrs["varied"]) == 2:
        table = next(sweeps.tables_of_errors(result))
    else:
        table = sweeps.errors_side_by_side(result, MOST_APPROXIMATIONS)
    title, *headings = in_words([table.title, *table.headings], result)
    return table._replace(title=f"{capitalised(title)} ({MARKS})", headings=headings)


def _most_trusted(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one figure's sources, that which covers most points, and then an exact one."""
    sources = sweeps.by_source(rows)
    source, own = min(sources, key=lambda pair: (-len(pair[1]), pair[0] not in sweeps.TRUSTED))
    return own.assign(kind=None) if source == "simulated" else own


def _ends(rows: pd.DataFrame) -> tuple[Row, Row]:
    records = rows.to_dict("records")
    return min(records, key=lambda row: row["value"]), max(records, key=lambda row: row["value"])


def _may_be_chance(least: Row, most: Row) -> bool:
    return bool(least["value"] < most["value"] and least.get("high", math.nan) >= most.get("low", math.nan))


def _extremes(rows: pd.DataFrame, varied: Sequence[Varied], words: Wording) -> str:
    least, most = _ends(rows)
    figure = capitalised(name_of(least, words))
    if least["value"] == most["value"]:
        return f"{figure}: {words.quoted(least)} at every point that has it."
    first, last = (point_name(place, varied) for place in places(pd.DataFrame([least, most]), varied))
    lowest, highest = words.quoted(least), words.quoted(most)
    if ranges.has_range(least) or ranges.has_range(most):
        between = f"least at {first} ({lowest}) and greatest at {last} ({highest})"
    else:
        between = f"from {lowest} at {first} to {highest} at {last}"
    return f"{figure}: {between}{', which may be chance' if _may_be_chance(least, most) else ''}."


def _by_point(figures: list[pd.DataFrame], varied: Sequence[Varied], words: Wording) -> Table:
    """Of many points, some that are evenly spread from the first to the last."""
    records = [dict(zip(places(rows, varied), rows.to_dict("records"), strict=True)) for rows in figures]
    points = sorted({place for each in records for place in each})
    shown = evenly_spread(points, MOST_POINTS)
    columns = {
        each["column"]: [ordered(each)[place[key]][1] for place in shown] for key, each in enumerate(varied)
    }
    for rows, by_place in zip(figures, records, strict=True):
        least, most = _ends(rows)
        # Figures of very different sizes each take their own unit.
        scale = words.scale(most) if most["value"] < 100 * least["value"] else None
        heading = name_of(most, words)
        heading += " (result)" if heading in columns else ""
        columns[heading] = [words.cell(by_place[at], scale) if at in by_place else "-" for at in shown]
    said = [] if math.isnan(words.horizon) else [f"any total is over {words.window}"]
    if "plausible_low" in figures[0]:
        said.append("“to” gives a plausible range")
    elif "low" in figures[0]:
        said.append("intervals are 95%")
    title = "At each point" if shown == points else f"At {len(shown)} of the {len(points):,} points"
    return Table.of_columns(columns, f"{title} ({'; '.join(said)})" if said else title)

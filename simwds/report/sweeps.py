"""What a summary shows of a result with `--vary`: a few answers, or each approximation's error, by point."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import pandas as pd

from simwds.measures import entry, measures_with
from simwds.report import ranges
from simwds.report.table import Table
from simwds.result import QUALIFIERS, Result, Row, Varied, has_ranges, label, labels
from simwds.rounding import figure, percent, with_margin
from simwds.studies import tolerance
from simwds.studies.sweep.regions import Place, ordered, places

MOST_LEADING = 4  # answers, besides one for each approximation
MOST_ACROSS = 12  # columns of a grid
MOST_WIDTH = 70  # characters of answers side by side
FIRST_SHOWN = (
    *measures_with(leads="network", restates=None),
    "limit_unserved_share",
    *measures_with(leads="system"),
    "limit_unavailability",
    "mean_capacity",
    "limit_mean_capacity",
    "unreliability",
    "failure_frequency",
    "lifetime",
    *measures_with(leads="maintenance"),
)
TRUSTED = ("exact", "exact in each draw", "simulated")
MARKS = {tolerance.YES: " ✓", tolerance.UNSURE: " ?"}

Columns = dict[str, dict[Place, str]]  # by heading, the cell at each point


def is_sweep(result: Result) -> bool:
    """`compare` has varied values too, but shows them as differences."""
    return bool(result.attrs.get("varied")) and result.attrs["command"] != "compare"


def kind_of(result: Result) -> str:
    """Its command, or else "sweep"."""
    return "sweep" if is_sweep(result) else result.attrs["command"]


def has_errors(result: Result) -> bool:
    return "holds" in result and bool(result["holds"].notna().any())


def leading(result: Result) -> dict[str, pd.DataFrame]:
    """The rows of the few answers to show, by label. Those that do not change with the point come last."""
    rows = ranges.by_own_kind(result).dropna(subset="value")
    rows = rows.assign(label=labels(rows[["measure", *QUALIFIERS]]))
    series = ["label", "method", "kind"] if "kind" in rows else ["label"]
    rows["is_constant"] = rows.groupby(series, dropna=False)["value"].transform("nunique") == 1
    answers = rows.sort_values("is_constant", kind="stable").drop_duplicates("label")
    answers = answers.assign(
        is_of_a_part=answers["of"].notna(),
        is_keyed=answers[["at", "quantile", "longer_than"]].notna().any(axis=1),
        rank=[FIRST_SHOWN.index(m) if m in FIRST_SHOWN else len(FIRST_SHOWN) for m in answers["measure"]],
        earliness=-answers["at"],
    ).sort_values(["is_of_a_part", "is_constant", "rank", "is_keyed", "earliness"], kind="stable")
    is_telling = ~answers["is_constant"] | answers["measure"].isin(FIRST_SHOWN)
    answers = answers[is_telling] if is_telling.any() else answers
    quantities = answers["measure"].map(_quantity)
    chosen = list(answers["label"][~quantities.duplicated()].head(MOST_LEADING))
    if "kind" in rows:
        for _, own in rows[rows["kind"] == "approximation"].groupby("method", sort=False):
            chosen += [] if own["label"].isin(chosen).any() else [own["label"].iloc[-1]]
    return {name: rows[rows["label"] == name] for name in chosen}


def _quantity(measure: str) -> str:
    """The same for measures that follow from each other."""
    return entry(measure).complement_of or entry(measure).multiple_of or measure


def by_source(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """One answer's rows: as simulated, if it was, and then by each formula, whose figure is the `value`."""
    if "stderr" in rows and ("kind" not in rows or "formula" in rows):
        yield "simulated", rows.drop_duplicates("scenario")
    if "kind" in rows:
        rows = rows[rows["kind"].notna()]
        if "formula" in rows:
            rows = rows.assign(value=rows["formula"]).drop(columns=["stderr", "low", "high"])
        bound = rows["kind"].str.replace("_", " ")
        names = rows["method"].where(rows["kind"] == "approximation", bound)
        for name, part in rows.groupby(names, sort=False):
            is_drawn = "kind_in_a_draw" in part and part["stderr"].notna().any()
            yield f"{name} in each draw" if is_drawn else str(name), part.drop_duplicates("scenario")


def titled(name: str, rows: pd.DataFrame) -> str:
    return f"{name} ({unit})" if (unit := rows["unit"].iloc[0]) else name


def tables(result: Result) -> Iterator[Table]:
    varied: list[Varied] = result.attrs["varied"]
    if (len(varied) == 1 or not has_errors(result)) and (answers := leading(result)):
        yield from _answers(answers, varied)
    if has_errors(result):
        yield from tables_of_errors(result)


def tables_of_errors(result: Result) -> Iterator[Table]:
    varied: list[Varied] = result.attrs["varied"]
    is_grid = len(varied) == 2 and len(varied[0]["texts"]) <= MOST_ACROSS
    for each in tolerance.approximations(pd.DataFrame(result)):
        yield (_grid_of_errors if is_grid else _errors)(each, varied)


def errors_side_by_side(result: Result, most: int) -> Table:
    """A column for each of the first approximations."""
    varied: list[Varied] = result.attrs["varied"]
    columns: Columns = {}
    for each in islice(tolerance.approximations(pd.DataFrame(result)), most):
        columns[f"{each.method}: {each.subject}"] = _errors_by_point(each, varied)
    return _by_point("errors of the approximations", columns, varied)


def _errors_by_point(approximation: tolerance.Approximation, varied: Sequence[Varied]) -> dict[Place, str]:
    worst = tolerance.worst_at_each_point(approximation.rows)
    errors = (_error(row, is_brief=True) for row in worst.to_dict("records"))
    return dict(zip(places(worst, varied), errors, strict=True))


def left_out(result: Result) -> list[str]:
    said = [f"--out writes all {len(result):,} rows."] if len(result) else []
    if has_errors(result):
        marks = "✓ marks an error within the tolerance, and ? one that the simulation cannot call."
        return [f"{marks} Where a measure has several rows, the worst is shown.", *said]
    if ranges.is_in_doubt(result):
        return [ranges.MEANING, *said]
    return ["Intervals are 95%.", *said] if "low" in result else said


def _values(place: Place, varied: Sequence[Varied]) -> list[str]:
    return [ordered(each)[position][1] for each, position in zip(varied, place, strict=True)]


def _by_point(title: str, columns: Columns, varied: Sequence[Varied]) -> Table:
    """A line for each point, which starts with its values."""
    points = sorted({place for cells in columns.values() for place in cells})
    lines = [[*_values(at, varied), *(cells.get(at, "-") for cells in columns.values())] for at in points]
    numeric = [each["numbers"] is not None for each in varied] + [True] * len(columns)
    return Table(title, [*(each["column"] for each in varied), *columns], lines, numeric)


def _answers(answers: dict[str, pd.DataFrame], varied: Sequence[Varied]) -> Iterator[Table]:
    """As many answers to a table as fit a terminal. An answer's columns stay together."""
    columns: Columns = {}
    for name, rows in answers.items():
        own = _columns_of(name, rows, varied)
        if columns and _width(columns | own) > MOST_WIDTH:
            yield _by_point("", columns, varied)
            columns = {}
        columns |= own
    yield _by_point("", columns, varied)


def _columns_of(name: str, rows: pd.DataFrame, varied: Sequence[Varied]) -> Columns:
    columns: Columns = {}
    for source, own in by_source(rows):
        heading = f"{titled(name, rows)}\n{source}" if "kind" in rows else titled(name, rows)
        cells = {heading: _amount}
        if has_ranges(own):
            cells = {f"{heading}\nplausible range": ranges.range_cell, f"{heading}\nmean": _amount}
        records = dict(zip(places(own, varied), own.to_dict("records"), strict=True))
        columns |= {name: {at: cell(row) for at, row in records.items()} for name, cell in cells.items()}
    return columns


def _width(columns: Columns) -> int:
    texts = ([*heading.split("\n"), *cells.values()] for heading, cells in columns.items())
    return sum(max(map(len, each)) + len("  ") for each in texts)


def _amount(row: Row) -> str:
    if "plausible_low" in row:
        return ranges.mean_cell(row)
    return with_margin(row["value"], row["low"], row["high"]) if "low" in row else figure(row["value"])


def _errors(approximation: tolerance.Approximation, varied: Sequence[Varied]) -> Table:
    worst = tolerance.worst_at_each_point(approximation.rows)
    cells = {
        "formula": lambda row: figure(row["formula"]),
        "true value": _truth,
        "from": lambda row: row["against"] or "-",
        "error": _error,
    }
    if len(approximation.answers) > 1:
        cells = {"worst row": label} | cells
    records = dict(zip(places(worst, varied), worst.to_dict("records"), strict=True))
    columns = {name: {at: cell(row) for at, row in records.items()} for name, cell in cells.items()}
    return _by_point(f"{approximation.method}: {titled(approximation.subject, worst)}", columns, varied)


def _truth(row: Row) -> str:
    if row["against"] == "exact":
        return figure(row["exact"])
    return "-" if math.isnan(row["value"]) else _amount(row)


def _error(row: Row, is_brief: bool = False) -> str:
    said = percent(row["judged"])
    if not math.isfinite(row["judged"]):
        said = {tolerance.NO: "huge", tolerance.UNSURE: ""}.get(row["holds"], str(row["holds"]))
    elif row["against"] == "simulation" and not is_brief:
        low, high = (
            percent(row[end]) if math.isfinite(row[end]) else "any" for end in ("judged_low", "judged_high")
        )
        said = f"{said} ({low} to {high})"
    return said + MARKS.get(row["holds"], "  ")


def _grid_of_errors(approximation: tolerance.Approximation, varied: Sequence[Varied]) -> Table:
    across, down = varied
    cells = _errors_by_point(approximation, varied)
    headings = [f"{across['column']}\n{text}" for _, text in ordered(across)]
    lines = [
        [text, *(cells.get((column, line), "-") for column in range(len(headings)))]
        for line, (_, text) in enumerate(ordered(down))
    ]
    title = f"{approximation.method}: error in {approximation.subject}"
    return Table(title, [down["column"], *headings], lines, [True] * (len(headings) + 1))

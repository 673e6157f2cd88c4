"""A result laid out as tables of text, for a terminal or a page."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.measures import entry, measures_with
from simwds.report import itemised, ranges, renewal, shutdown, sweeps, watched
from simwds.report.table import Table
from simwds.result import ROUNDING, Result, Row, label, labels
from simwds.rounding import figure, interval, percent

LEADING = (*measures_with(leads="network"), *measures_with(leads="consumers"))  # rows that are shown first
MOST_OF_A_MEASURE = 12  # rows shown; of more, only the worst ten


class Column(NamedTuple):
    heading: str
    needs: str  # the result's column
    cell: Callable[[Row], str]
    numeric: bool = True


def _text(name: str) -> Column:
    return Column(name, name, lambda row: row[name] or "", numeric=False)


def _chance(name: str) -> Column:
    return Column(name.replace("_", "\n"), name, lambda row: ranges.chance_cell(row[name]))


def _if_formula(cell: Callable[[Row], str]) -> Callable[[Row], str]:
    return lambda row: cell(row) if row["kind"] else ""


def _formula_name(row: Row) -> str:
    return "exact" if row["kind"] == "exact" else row["method"]


def _gap(row: Row) -> str:
    if math.isnan(row["gap"]):
        return "-"
    return f"{row['gap']:+,.1f} !" if row["verdict"] == "contradicts" else f"{row['gap']:+,.1f}"


def _error(row: Row) -> str:
    if row["kind"] in (None, "exact"):
        return ""
    low, high = (row.get(end, math.nan) for end in ("error_low", "error_high"))
    has_interval = row["kind"] == "approximation" and math.isfinite(low + high)
    return (
        f"{percent(row['error'])} ({percent(low)} to {percent(high)})"
        if has_interval
        else percent(row["error"])
    )


def _measure(row: Row) -> str:
    return f"{label(row)} ({row['unit']})" if row["unit"] else label(row)


def _value(row: Row) -> str:
    if entry(row["measure"]).kind == "count" and math.isfinite(row["value"]):
        return f"{row['value']:,.15g}"
    stderr = row.get("stderr", math.nan)
    if pd.isna(stderr):  # An interval alone also tells how many digits are sure.
        stderr = (row.get("high", math.nan) - row.get("low", math.nan)) / 4
    return figure(row["value"], stderr)


MEASURE = Column("measure", "measure", _measure, numeric=False)
VALUE = Column("value", "value", _value)
STDERR = Column("stderr", "stderr", lambda row: figure(row["stderr"], row["stderr"]))
INTERVAL = Column("95% interval", "low", lambda row: interval(row["low"], row["high"], row["stderr"]))
LAYOUTS = {
    "validate": [
        MEASURE,
        VALUE._replace(heading="simulated"),
        STDERR,
        Column("formula", "formula", _if_formula(lambda row: figure(row["formula"], row["stderr"]))),
        Column("by", "method", _if_formula(_formula_name), numeric=False),
        Column("gap/se", "gap", _if_formula(_gap)),
        Column("error", "error", _error),
    ],
    "replay": [Column("time", "time", lambda row: f"{row['time']:.10g}"), _text("event"), _text("of")],
    "example": [_text("name"), _text("title")],
}
USUAL = [MEASURE, VALUE, STDERR, INTERVAL, _text("method"), _text("kind")]
RANGE = Column("plausible range", "plausible_low", ranges.range_cell)
MEAN = Column("mean ± numerical error", "value", ranges.mean_cell)
IN_DOUBT = [MEASURE, RANGE, MEAN, _text("method"), _text("kind")]
OF_ONE_HISTORY = [MEASURE, MEAN._replace(heading="value ± numerical error"), _text("method"), _text("kind")]


def headline(result: Result) -> str:
    """What stands over the full tables, whose times are bare numbers."""
    facts = result.attrs
    has_times = facts.get("time_unit") and not facts.keys() & {"understood", "shutdown", "segments"}
    return f"{record(result)} Times in {facts['time_unit']}.".lstrip() if has_times else record(result)


def record(result: Result) -> str:
    """How much work the result took, and its seed."""
    facts = result.attrs
    if "replication" in facts:
        return f"Replication {facts['replication']}, seed {facts['seed']}."
    said = [f"{facts[key]:,} {key}" for key in ("replications", "draws", "events") if key in facts]
    if "points" in facts:
        each = f" of {said.pop(0)}" if "replications" in facts else ""
        said.insert(0, f"{facts['points']:,} points{each}")
    if "seconds" in facts:
        said.append(f"{facts['seconds']:.1f} s")
    if "seed" in facts:
        said.append(f"seed {facts['seed']}")
    sentences = ["PARTIAL."] if facts.get("partial") else []
    if said:
        sentences.append(f"{', '.join(said)}.")
    return " ".join(sentences)


def tables(result: Result, is_brief: bool = False) -> Iterator[Table]:
    """A terminal has less room than a page, which can fold a long table."""
    if result.attrs["command"] == "shutdown":
        yield from shutdown.tables(result, shutdown.MOST_LISTED if is_brief else None)
        return
    if result.attrs["command"] == "renew":
        yield from renewal.tables(result, is_brief) if len(result) else ()
        return
    if understood := result.attrs.get("understood"):
        yield Table("", ["what", "understood as"], understood, [False, False])
    if sweeps.is_sweep(result):
        yield from sweeps.tables(result)
        return
    if result.attrs["command"] == "stress":
        if result.attrs["leading"]:
            yield from _ranks(result) if "rank" in result else [_shifts(result)]
        return
    if result.attrs["command"] == "compare":
        yield from _differences(result)
        return
    if ranges.is_in_doubt(result):
        yield from _in_doubt(result)
        return
    if result.attrs["command"] == "sensitivity":
        yield from _shares_of_doubt(result)
        return
    columns = [column for column in LAYOUTS.get(result.attrs["command"], USUAL) if column.needs in result]
    rows = itemised.other_rows(result)
    for title, part in rows.groupby("scenario", sort=False) if "scenario" in rows else [("", rows)]:
        if shown := worst_of_long_lists(part, result).to_dict("records"):
            yield _table(str(title), _ranked_in_doubt(part) if "chance_first" in part else columns, shown)
    yield from itemised.tables(result)


def _table(title: str, columns: list[Column], rows: list[Row]) -> Table:
    cells = [[column.cell(row) for column in columns] for row in rows]
    return Table(title, [c.heading for c in columns], cells, [c.numeric for c in columns])


def _ranked_in_doubt(rows: pd.DataFrame) -> list[Column]:
    chances = rows.filter(["chance_first", "chance_leading", "chance_lower"]).dropna(
        axis="columns", how="all"
    )
    shown = chances.T.drop_duplicates().index  # Where only one leads, two of them are the same.
    return [MEASURE, RANGE, MEAN, *map(_chance, shown)]


def _in_doubt(result: Result) -> Iterator[Table]:
    """A quantile is over all the draws together, so it has no range, and a table of its own."""
    rows = worst_of_long_lists(itemised.other_rows(result), result)
    is_of_a_history = rows["quantile"].notna() & rows["plausible_low"].isna()
    for title, columns, part in [
        ("", IN_DOUBT, rows[~is_of_a_history]),
        (
            "What may happen in one history, from chance and doubt together",
            OF_ONE_HISTORY,
            rows[is_of_a_history],
        ),
    ]:
        if len(part):
            yield _table(title, [each for each in columns if each.needs in result], part.to_dict("records"))
    yield from itemised.tables(result)


def _shifts(result: Result) -> Table:
    """A row for each swap, and a column for each leading answer."""
    leading: list[str] = result.attrs["leading"]
    cells: dict[str, dict[str, str]] = {}
    for row in with_relative_ends(result).to_dict("records"):
        if (name := label(row)) in leading:
            cells.setdefault("as written", {})[name] = f"{row['baseline']:,.4g} {row['unit']}".strip()
            cells.setdefault(row["scenario"], {})[name] = _shift(row)
    lines = [[swap, *(shifts.get(name, "-") for name in leading)] for swap, shifts in cells.items()]
    headings = [name.replace(" [", "\n[") for name in leading]
    return Table("", ["swap", *headings], lines, [False, *(True for _ in leading)])


def _ranks(result: Result) -> Iterator[Table]:
    """A row for each law that was swapped alone, with its largest shift in the answer that ranks them."""
    for aspect, rows in ranked_shifts(result):
        first = rows.iloc[0]
        ordered = rows.sort_values("value", key=abs, ascending=False, kind="stable")
        largest = ordered.drop_duplicates("what").sort_values("rank").to_dict("records")
        lines = [[f"{row['rank']:.0f}", row["what"], row["swap"], _shift(row)] for row in largest]
        as_written = f"{first['baseline']:,.4g} {first['unit']}".strip()
        title = f"The {aspect}s, by their largest shift in {result.attrs['leading'][0]} from {as_written}"
        yield Table(title, ["rank", "law", "swap", "shift"], lines, [True, False, False, True])


def ranked_shifts(result: Result) -> Iterator[tuple[str, pd.DataFrame]]:
    """For the shapes and for the means of `stress --each`, the rows of the answer that ranks them."""
    rows = pd.DataFrame(result)
    rows = rows[pd.Series(labels(rows), rows.index).isin(result.attrs["leading"][:1]) & rows["rank"].notna()]
    swaps = [name.removeprefix(f"{what} ") for name, what in zip(rows["scenario"], rows["what"], strict=True)]
    for is_scaled, own in rows.assign(swap=swaps).groupby(rows["law"].isna()):
        yield "mean" if is_scaled else "shape", own


def with_relative_ends(result: Result) -> pd.DataFrame:
    """The rows of `stress`. Where a stored result lacks the ends, its baseline is taken as exact."""
    rows = pd.DataFrame(result)
    if "relative_low" in rows:
        return rows
    baseline = rows["baseline"].where(rows["baseline"] != 0)
    return rows.assign(relative_low=rows["low"] / baseline, relative_high=rows["high"] / baseline)


def _shift(row: Row) -> str:
    """A relative shift and its interval, which is given by its ends if it is lopsided."""
    share, low, high = (row.get(name, math.nan) for name in ("relative", "relative_low", "relative_high"))
    if not (math.isfinite(share) and math.isfinite(low)):
        return percent(share)
    if not math.isfinite(high):
        return f"{percent(share)} ({f'above {percent(low)}' if low > -1 else 'no limits'})"
    near, far = sorted([share - low, high - share])
    is_sure = far > ROUNDING and (low > 0 or high < 0)  # Its sign must show, however small it is.
    said = partial(percent, keeps_a_digit=is_sure)
    if far > 1.5 * near:
        return f"{said(share)} ({said(low)} to {said(high)})"
    margin = said(far)[1:] if is_sure or far == 0 or far >= 1e-4 else "0.01%"
    return f"{said(share)} ± {margin}"


def _differences(result: Result) -> Iterator[Table]:
    """For each alternative, its leading answers beside those of the first."""
    first = Column("first", "baseline", lambda row: _level(row["baseline"]))
    columns = [
        MEASURE,
        first,
        VALUE._replace(heading="difference"),
        INTERVAL,
        Column("change", "relative", lambda row: _shift(row) if row["value"] else ""),
        _text("verdict"),
    ]
    if "chance_lower" in result:
        difference = (
            RANGE._replace(heading="plausible\ndifference"),
            MEAN._replace(heading="mean ±\nnumerical error"),
        )
        columns = [MEASURE, first, *difference, _chance("chance_lower"), _text("verdict")]
    for name, part in pd.DataFrame(result).groupby("scenario", sort=False):
        may_lead = part["of"].isna() | (part["measure"] == "time_share")
        rows = {label(row): _without_rounding(row) for row in part[may_lead].to_dict("records")}
        if shown := [rows[each] for each in result.attrs["leading"] if each in rows]:
            yield _table(f"{name}, less {result.attrs['baseline']}", columns, shown)


def _without_rounding(row: Row) -> Row:
    """Runs that add up the same history in other steps differ in their last digits, which are not shown."""
    is_rounding = max(abs(row["value"]), row["stderr"]) <= ROUNDING * abs(row["baseline"])
    return {**row, "value": 0.0, "stderr": 0.0} if is_rounding else row


def _shares_of_doubt(result: Result) -> Iterator[Table]:
    """A row for each parameter, with its first-order and its total index."""
    cells: dict[str, list[str]] = {}
    for row in pd.DataFrame(result).dropna(subset="value").to_dict("records"):
        cells.setdefault(row["of"], []).extend(
            [f"{row['value']:.3f}", f"{row['low']:.3f} to {row['high']:.3f}"]
        )
    if cells:
        headings = ["parameter", "doubt_share", "95% interval", "total_doubt_share", "95% interval"]
        lines = [[name, *own] for name, own in cells.items()]
        title = f"Shares of the doubt about {''.join(result.attrs.get('leading', ()))}"
        yield Table(title, headings, lines, [False, True, True, True, True])


def _level(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def left_out(result: Result) -> list[str]:
    if sweeps.is_sweep(result):
        return sweeps.left_out(result)
    if result.attrs["command"] in ("sensitivity", "shutdown"):
        return []
    if result.attrs["command"] == "renew":
        return ["--out writes every programme's years, intervals and pipes."] if len(result) else []
    if result.attrs["command"] == "compare":
        return [f"--out writes all {len(result):,} differences."] if len(result) else []
    if result.attrs["command"] == "stress":
        if "relative_low" not in result:
            return ["This stored result's intervals leave out the noise of the answers as written."]
        said = "Intervals are paired, and 95%. --out writes the shift in every answer about the whole system."
        return [said] if len(result) else []
    return list(_not_shown(result))


def _not_shown(result: Result) -> Iterator[str]:
    rows = itemised.other_rows(result)
    if hidden := len(rows) - len(worst_of_long_lists(rows, result)):
        yield f"Long lists show their worst ten. --out writes all, with {hidden:,} rows more."
        if (rows["measure"] == "capacity_probability").sum() > MOST_OF_A_MEASURE:
            yield "The capacities shown are the ten likeliest."
    if ranges.is_in_doubt(result) and len(rows) < len(result):
        yield "Single paths, cuts and outages show means over the doubt. --out writes their ranges."


def worst_of_long_lists(rows: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The rows with the leading measures first, and each long list cut to its worst ten and the watched."""
    if "measure" not in rows:
        return rows
    if result.attrs["command"].startswith("fit"):  # Its pipes come in order, the worst first.
        pipes = rows.index[rows["measure"] == "pipe_rate"]
        return rows.drop(pipes[10:]) if len(pipes) > MOST_OF_A_MEASURE else rows
    parts = []
    keys = [key for key in ("scenario", "measure", "at", "quantile", "longer_than", "method") if key in rows]
    for _, part in rows[rows["of"].notna()].groupby(keys, sort=False, dropna=False):
        measure = entry(part["measure"].iloc[0])
        # A user's own quantities cannot be compared with each other, so none of them is the worst.
        if len(part) > MOST_OF_A_MEASURE and measure.of != "quantity":
            ordered = part.sort_values("value", ascending=measure.better == "higher", kind="stable")
            kept = ordered[(np.arange(len(part)) < 10) | watched.is_watched(ordered, result)]
            part = kept.set_axis(part.index[: len(kept)])
        parts.append(part)
    shown = watched.named(pd.concat([rows[rows["of"].isna()], *parts]).sort_index(), result)
    is_usual = shown[[key for key in ("at", "quantile") if key in shown]].isna().all(axis=1)
    return shown.iloc[np.argsort(~(shown["measure"].isin(LEADING) & is_usual), kind="stable")]

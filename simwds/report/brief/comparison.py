"""The brief of `compare`: is each alternative better than the first, and by how much?"""

import math
import re
from collections.abc import Iterator

import pandas as pd

from simwds.measures import entry
from simwds.model.errors import joined, listed
from simwds.report import ranges
from simwds.report.brief.names import capitalised, in_words, name_of
from simwds.report.brief.parts import Brief
from simwds.report.quantities import Scale
from simwds.report.table import Table
from simwds.report.wording import Wording
from simwds.result import Result, Row, labels
from simwds.studies.compare.study import EITHER, HIGHER, LOWER, SAME, UNSURE, UNTOLD
from simwds.studies.paired import wording

MOST_SPOKEN = 4  # alternatives with a sentence each
MOST_LINES = 18
BEYOND_THE_LEADING = re.compile(r"Among the other answers, .*")
UNCLEAR = {
    SAME: "makes no difference to {} in these runs",
    UNSURE: "changes {} too little to call",
    UNTOLD: "changes {} by an amount that these runs cannot tell",
    EITHER: "may raise or lower {}, given the doubt",
}


def of_a_comparison(result: Result) -> Brief:
    words, rows = Wording(result), pd.DataFrame(result)
    findings = in_words(result.attrs.get("findings", ()), result)
    rows = rows.assign(label=labels(rows))
    by_figure = [rows[rows["label"] == label].to_dict("records") for label in result.attrs.get("leading", ())]
    if not by_figure:
        return Brief(findings or ["Nothing was compared."])
    baseline = result.attrs["baseline"]
    said = list(_best(by_figure[0], baseline, words))
    for name, finding in list(zip(rows["scenario"].unique(), findings, strict=False))[:MOST_SPOKEN]:
        own = [row for figure in by_figure for row in figure if row["scenario"] == name]
        if not own:
            said.append(finding)
            continue
        first = f"Against {baseline}, {name} {_change(own[0], words)}"
        said.append(" ".join([first, *_other_figures(own[1:], words), *BEYOND_THE_LEADING.findall(finding)]))
    return Brief(said, [_table(by_figure, baseline, words)])


def is_better(row: Row) -> bool | None:
    """None where the change is not clear, or the measure is no better either way."""
    better = entry(row["measure"]).better
    return row["verdict"] == better if better and row["verdict"] in (HIGHER, LOWER) else None


def _best(rows: list[Row], baseline: str, words: Wording) -> Iterator[str]:
    """Among several alternatives. One is the best only if no other's interval overlaps its own."""
    if len(rows) < 2 or not (better := entry(rows[0]["measure"]).better):
        return
    figure = name_of(rows[0], words)
    if not (gains := [row for row in rows if is_better(row)]):
        yield f"No alternative is clearly better than {baseline} on {figure}."
        return
    best = max(gains, key=lambda row: abs(row["value"]))
    rivals = [
        row["scenario"]
        for row in rows
        if row is not best
        and (
            row["verdict"] == UNTOLD
            or not (row["low"] > best["high"] if better == LOWER else row["high"] < best["low"])
        )
    ]
    on_average = ", on average over the doubt" if "chance_lower" in best else ""
    if rivals:
        yield (
            f"On {figure}, {best['scenario']} ranks first{on_average}, "
            f"but its interval overlaps that of {listed(rivals)}."
        )
    else:
        yield f"On {figure}, {best['scenario']} does best{on_average}."


def _scale(row: Row, words: Wording) -> Scale:
    return words.scale(row, max(abs(row["baseline"]), abs(row["value"])))


def _change(row: Row, words: Wording) -> str:
    figure, scale = name_of(row, words), _scale(row, words)
    if row["verdict"] in UNCLEAR:
        said = UNCLEAR[row["verdict"]].format(figure)
        if row["verdict"] == UNSURE and math.isfinite(row["high"] - row["low"]):
            size = _as_a_difference(scale.ends(row["low"], row["high"]), scale)
            said += f": by {size}, from about {scale.roughly(row['baseline'])}"
        return f"{said}.{_chance(row)}"
    low, high = sorted([abs(row["low"]), abs(row["high"])])
    size = _as_a_difference(scale.say(abs(row["value"]), low, high), scale)
    start = f"about {scale.roughly(row['baseline'])}" if row["baseline"] else "0"
    on_average = ", on average over the doubt" if "chance_lower" in row else ""
    verb = "raises" if row["verdict"] == HIGHER else "lowers"
    return f"{verb} {figure} by {size}, from {start}{on_average}.{_in_proportion(row)}{_chance(row)}"


def _as_a_difference(size: str, scale: Scale) -> str:
    return size.replace("%", "") + " percentage points" if scale.unit == "%" else size


def _in_proportion(row: Row) -> str:
    shares = [row.get(key, math.nan) for key in ("relative", "relative_low", "relative_high")]
    if "chance_lower" in row or not all(map(math.isfinite, shares)):
        return ""
    return f" That is a change of {wording.percent(shares[0], shares[1], shares[2], '+')}."


def _chance(row: Row) -> str:
    if row["verdict"] == SAME or math.isnan(chance := row.get("chance_lower", math.nan)):
        return ""
    return f" The chance that it is really lower is {wording.chance(chance)}."


def _other_figures(rows: list[Row], words: Wording) -> Iterator[str]:
    """What gets worse is always said, since the table may be cut."""
    for way, wanted in (("worse", False), ("better", True)):
        if names := [name_of(row, words) for row in rows if is_better(row) is wanted]:
            yield f"It is {way} on {joined(names)}."


def _table(by_figure: list[list[Row]], baseline: str, words: Wording) -> Table:
    """The first figure for every alternative, and as many more figures as there is room for."""
    figures = by_figure[: max(MOST_LINES // len(by_figure[0]), 1)]
    is_single = len({row["scenario"] for rows in figures for row in rows}) == 1
    lines = []
    for rows in figures:
        scale = _scale(rows[0], words)
        for place, row in enumerate(rows):
            line = {"Figure": "" if place else capitalised(name_of(row, words))}
            line["from about"] = "" if place else scale.roughly(row["baseline"])
            line |= {} if is_single else {"with": row["scenario"]}
            line["change"] = _difference(row, scale)
            line["verdict"] = {True: "better", False: "worse", None: row["verdict"]}[is_better(row)]
            lines.append(line)
    margin = "“to” gives a plausible range" if "chance_lower" in figures[0][0] else "with 95% intervals"
    over = "" if math.isnan(words.horizon) else f", over {words.window}"
    columns = {heading: [line[heading] for line in lines] for heading in lines[0]}
    return Table.of_columns(columns, f"Changes from {baseline}{over} ({margin})")


def _difference(row: Row, scale: Scale) -> str:
    """In the unit of the figure, which stands beside it."""
    if row["verdict"] == SAME:
        return "0"
    bare = scale._replace(unit="")
    if ranges.has_range(row):
        return bare.ends(*ranges.ends(row))
    said = bare.number(row["value"], row["low"], row["high"])
    return f"+{said}" if row["value"] > 0 and said[0].isdigit() else said

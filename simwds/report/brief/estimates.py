"""The brief of `run` and `solve`: how reliable is it?"""

from collections.abc import Iterator

import numpy as np

from simwds.measures import entry
from simwds.report import itemised, ranges, sweeps, watched
from simwds.report.answer import NO_SUMMARY, SystemRows, answer, has_both_ends
from simwds.report.brief.parts import Brief
from simwds.report.table import Table, evenly_spread
from simwds.report.wording import consumer_name
from simwds.result import Result, Row, keyed_by

MOST_FIGURES, MOST_PERIODS, MOST_CONSUMERS, MOST_STATES = 10, 4, 3, 6
# The measures that lead, in order, each with the keys of its rows. Of several times, the last is shown.
LEADING = (
    ("minutes_lost",),
    ("minutes_lost", "longer_than"),
    ("customer_interruptions",),
    ("unserved_share",),
    ("limit_unserved_share",),
    ("unserved_volume",),
    ("mean_lifetime",),
    ("sd_lifetime",),
    ("lifetime", "quantile"),
    ("unavailability",),
    ("limit_unavailability",),
    ("limit_availability",),
    ("system_failures",),
    ("failure_frequency",),
    ("mean_down_time",),
    ("reliability", "at"),
    ("down_spells", "longer_than"),
    ("failures",),
    ("failures", "quantile"),
    ("mean_capacity",),
    ("limit_mean_capacity",),
    ("mean_spare_wait", "of"),
    ("mean_crew_wait",),
    ("crew_utilisation",),
    ("recorded", "of"),
    ("minimal_paths",),
    ("minimal_cuts",),
    ("segments",),
)
MOST_OF_A_MEASURE = 3
TOTALS = ("unserved_volume", "system_failures", "down_spells", "failures")
BY_PERIOD = ("minutes_lost", "unserved_share", "unavailability", "failures", "cost")
NO_FORMULA = "No formula gives a figure for the whole system. To simulate it, use `simwds run`."


def of_a_run(result: Result) -> Brief:
    system = SystemRows(result)
    tables = [*_figures(system), *_periods(system), *_consumers(result, system)]
    return Brief(answer(result), tables)


def has_no_formula(result: Result) -> bool:
    """Whether it is a result of `solve` that says nothing of the system as a whole."""
    if result.attrs["command"] != "solve":
        return False
    if result.empty:
        return True
    return not sweeps.leading(result) if sweeps.is_sweep(result) else answer(result) == [NO_SUMMARY]


def of_formulas(result: Result) -> Brief:
    system = SystemRows(result)
    said = [NO_FORMULA] if has_no_formula(result) else answer(result)
    polynomial = result.attrs.get("polynomial", ())
    if polynomial and 1 < np.count_nonzero(polynomial) <= itemised.MOST_TERMS // 3:
        said.append(f"If each component works with probability p, R(p) = {itemised.written(polynomial)}.")
    return Brief(said, [*_figures(system, are_formulas=True), *_consumers(result, system)])


def _leading(system: SystemRows) -> list[Row]:
    """For each figure its most trusted row. The first figure has its bounds and approximations too."""
    rows: list[Row] = []
    for measure, *keys in LEADING:
        own = [row for row in system.having(measure, *keys) if "quantile" not in keys or has_both_ends(row)]
        if measure == "limit_availability" and system.one("limit_unavailability"):
            continue
        by_label: dict[str, list[Row]] = {}
        for row in own:
            by_label.setdefault(system.label(row), []).append(row)
        for same in list(by_label.values())[-MOST_OF_A_MEASURE:]:
            rows += same[:1] if rows else same
    states = system.having("time_share", "of") or system.having("limit_probability", "of")
    if len(rows) + len(states) <= MOST_FIGURES and len(states) <= MOST_STATES:
        rows += states
    return rows[:MOST_FIGURES]


def _figures(system: SystemRows, are_formulas: bool = False) -> Iterator[Table]:
    if not (rows := _leading(system)):
        return
    columns = {_span(system, rows, are_formulas): [_label(system, row) for row in rows]}
    values = [system.amount({**row, "kind": None}) for row in rows]
    if system.is_in_doubt:
        columns["plausible range"] = [system.cell(row) if ranges.has_range(row) else "-" for row in rows]
        columns["mean ± numerical error"] = values
    else:
        columns["value" if are_formulas else "estimate, with 95% interval"] = values
    if are_formulas:
        columns["how"] = [_how_reached(row) for row in rows]
    yield Table.of_columns(columns)


def _label(system: SystemRows, row: Row) -> str:
    """With no horizon, a history ends at its first system failure, and so does the count."""
    if row["measure"] == "failures" and system.one("mean_lifetime"):
        return f"{system.label(row)}, until the system fails"
    return system.label(row)


def _span(system: SystemRows, rows: list[Row], are_formulas: bool) -> str:
    """What the totals cover, as the heading of the labels."""
    if system.one("warmup"):
        return "In the long run"
    if np.isnan(system.horizon):
        return "Figure"
    if are_formulas:  # Some of them are of the long run.
        has_totals = any(row["measure"] in TOTALS for row in rows)
        return f"Figure (totals are over {system.window})" if has_totals else "Figure"
    return f"Over {system.window}" + (", after the warm-up" if system.warmup else "")


def _how_reached(row: Row) -> str:
    """`exact`, `lower bound (cut bound)`. A mean over draws is neither exact nor a bound."""
    kind, method = (row[key].replace("_", " ") for key in ("kind", "method"))
    said = kind if kind == "exact" else f"{kind} ({method})"
    return f"{said} in each draw" if ranges.has_range(row) else said


def _periods(system: SystemRows) -> Iterator[Table]:
    """A few periods, evenly spread from the first to the last."""
    given = {measure: rows for measure in BY_PERIOD if (rows := system.having(measure, "at"))}
    if "minutes_lost" in given:
        given = {name: rows for name, rows in given.items() if not entry(name).is_share}
    ends = sorted({row["at"] for rows in given.values() for row in rows})
    if len(ends) < 2:
        return
    shown = evenly_spread(ends, MOST_PERIODS)
    columns = {"Period ending at": [system.time(end) for end in shown]}
    for measure, rows in list(given.items())[:3]:
        by_end, scale = {row["at"]: row for row in rows}, system.scale(rows[-1])
        cells = [system.cell(by_end[end], scale) if end in by_end else "-" for end in shown]
        columns[entry(measure).label.lower()] = cells
    yield Table.of_columns(columns)


def _consumers(result: Result, system: SystemRows) -> Iterator[Table]:
    rows = ranges.by_own_kind(result).dropna(subset="value")
    if "kind" in rows and (rows["kind"][rows["measure"] == "limit_node_availability"] == "exact").any():
        rows = rows[rows["kind"] == "exact"]
    losses: dict[str, Row] = {}
    for row in watched.as_minutes_lost(rows):
        losses.setdefault(row["of"], row)
    worst = sorted(losses.values(), key=lambda row: -row["value"])[:MOST_CONSUMERS]
    if len(losses) < 2 or worst[0]["value"] <= 0:
        return
    watch = result.attrs.get("watch", {})
    columns = {
        f"Worst served of {len(losses):,} consumers": [consumer_name(row["of"], watch) for row in worst],
        "supply lost": [system.cell(row) for row in worst],
    }
    counts = keyed_by(rows[rows["measure"] == "node_interruptions"], "of").set_index("of", drop=False)
    if all(row["of"] in counts.index for row in worst):
        own = counts.loc[[row["of"] for row in worst]].drop_duplicates("of").to_dict("records")
        columns[f"interruptions in {system.window}"] = [system.cell(row) for row in own]
    yield Table.of_columns(columns)

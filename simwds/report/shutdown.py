"""The tables of `shutdown`: its valves, consumers and tanks, or the totals of each segment."""

from collections.abc import Iterator

import pandas as pd

from simwds.report.table import Table
from simwds.report.wording import consumer_name
from simwds.result import Fields, Result
from simwds.rounding import rounded

HOW = {"customers_shut_in": "shut in", "customers_cut_off": "cut off", "customers_short": "short"}
MOST_LEADING = 10
MOST_LISTED = 20  # consumers or segments in a terminal


def by_segment(result: Result) -> pd.DataFrame:
    """Of `--all`: a line for each segment and a column for each measure, the worst first."""
    rows = pd.DataFrame(result)
    wide = rows.pivot_table("value", "of", "measure", sort=False)
    wide["customers"] = wide.filter(list(HOW)).sum(axis=1)
    order = [measure for measure in ("unserved_volume", "customers") if measure in wide]
    return wide.sort_values(order, ascending=False, kind="stable")


def customers_at(result: Result) -> dict[str, float]:
    """Of one shutdown: by consumer that loses water."""
    rows = result[result["measure"].isin(HOW) & result["of"].notna()]
    return dict(zip(rows["of"], rows["value"], strict=True))


def tables(result: Result, most: int | None = None) -> Iterator[Table]:
    """Lists of consumers and segments are cut to the `most` that matter. That of the valves never is."""
    if "segments" in result.attrs:
        yield _segments(result, most)
    if not (record := result.attrs.get("shutdown")):
        return
    if valves := record["valves"]:
        cells = [[str(number), valve["name"]] for number, valve in enumerate(valves, 1)]
        has_ids = bool(result.attrs.get("map", {}).get("valves"))
        yield Table("Valves to close", ["", "valve" if has_ids else "on link, at node"], cells, [True, False])
    yield from _effects(result, most)


def leading_tables(result: Result) -> Iterator[Table]:
    """The worst of each list, under titles that stay true if more is cut. The answer names the valves."""
    whole = [_segments(result, None)] if "segments" in result.attrs else _effects(result, None)
    for table in whole:
        of_all = f" ({len(table.cells):,} in all)" if len(table.cells) > 1 else ""
        yield table._replace(title=table.title + of_all, cells=table.cells[:MOST_LEADING])


def _effects(result: Result, most: int | None) -> Iterator[Table]:
    record = result.attrs.get("shutdown", {})
    if record.get("consumers"):
        yield _consumers(result, most)
    if record.get("tanks"):
        yield _tanks(record)


def _figure(value: float | None) -> str:
    if value is None or pd.isna(value):
        return "-"
    return f"{value:,.0f}" if value >= 100 else rounded(round(value, 3), 3)


def _title(title: str, shown: int, count: int) -> str:
    return f"{title}: the first {shown:,} of {count:,}. --out writes all." if shown < count else title


def _consumers(result: Result, most: int | None) -> Table:
    watch, customers = result.attrs.get("watch", {}), customers_at(result)
    consumers = sorted(
        result.attrs["shutdown"]["consumers"],
        key=lambda each: (each["name"] not in watch, -customers.get(each["name"], 0) * each["out_for"]),
    )
    cells = [
        [
            consumer_name(each["name"], watch),
            HOW[each["measure"]],
            *map(_figure, (customers.get(each["name"]), each["after"], each["out_for"])),
        ]
        for each in consumers[:most]
    ]
    headings = ["consumer", "how", "customers", "out after (h)", "out for (h)"]
    title = _title("Who loses water", len(cells), len(consumers))
    return Table(title, headings, cells, [False, False, True, True, True])


def _tanks(record: Fields) -> Table:
    unit = record["level_unit"]
    cells = [
        [tank["name"], *(_figure(tank[key]) for key in ("start", "lowest", "empties_after"))]
        for tank in record["tanks"]
    ]
    headings = ["tank", f"at the start ({unit})", f"lowest ({unit})", "empty after (h)"]
    return Table("Tanks, above their minimum level", headings, cells, [False, True, True, True])


def _segments(result: Result, most: int | None) -> Table:
    wide = by_segment(result)
    headings = {
        "time_shut": f"shut for\n({result.attrs['time_unit']})",
        "valves_to_close": "valves\nto close",
        **{measure: f"customers\n{how}" for measure, how in HOW.items()},
        "unserved_volume": "not supplied\n(m³)",
    }
    shown = wide.filter(list(headings)).iloc[:most]
    cells = [[name, *map(_figure, values)] for name, *values in shown.itertuples()]
    title = _title("Segments, worst first", len(cells), len(wide))
    return Table(
        title, ["segment\nof link", *map(headings.__getitem__, shown)], cells, [False, *(True for _ in shown)]
    )

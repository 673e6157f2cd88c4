"""The tables of `solve` with a line for each path, cut, polynomial or single outage."""

from collections.abc import Iterator, Sequence

import pandas as pd

from simwds.measures import measures_with
from simwds.model.errors import listed
from simwds.report.table import Table
from simwds.result import Fields, Result, label
from simwds.rounding import figure

MOST_SETS = 20
MOST_TERMS = 30
MOST_OUTAGES = 30
WORST = 10  # lines that are shown of a longer table
MOST_CASES = 4  # the last times, and the long run
SETS = {kind: measures_with(of=kind) for kind in ("path", "cut")}
OF_OUTAGES = measures_with(of="outage")
LOSSES = {
    "outage_consumers": ("consumers\nout", "{:,.0f}"),
    "outage_customers": ("customers\nout", "{:,.0f}"),
    "outage_flow": ("l/s\nlost", "{:z,.2f}"),
    "outage_demand": ("demand\nlost", "{:z,.4g}"),
    "outage_share": ("share\nlost", "{:.2%}"),
}


def other_rows(result: Result) -> pd.DataFrame:
    """The rows that these tables do not show. They show none of a result about several scenarios."""
    rows = pd.DataFrame(result)
    if result.attrs["command"] != "solve" or "scenario" in rows:
        return rows
    return rows[~rows["measure"].isin([*SETS["path"], *SETS["cut"], *OF_OUTAGES])]


def tables(result: Result) -> Iterator[Table]:
    own = pd.DataFrame(result).drop(other_rows(result).index)
    lines = []
    for kind, measures in SETS.items():
        if len(own) and len(rows := own[own["measure"].isin(measures)]):
            yield _sets(kind, rows)
        elif sets := result.attrs.get(f"{kind}s"):
            lines.append([f"minimal {kind}s", listed(["{" + ", ".join(s) + "}" for s in sets], MOST_SETS)])
    if lines := [*lines, *_polynomials(result.attrs)]:
        yield Table("", ["structure", ""], lines, [False, False])
    if len(own) and len(rows := own[own["measure"].isin(OF_OUTAGES)]):
        yield _review(rows, result["value"][result["measure"] == "unserved_threshold"].tolist())


def _side_by_side(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """A line for each `of`, and a column for each name in `columns`, both in the order of the rows."""
    wide = rows.assign(column=columns).pivot_table("value", "of", "column", sort=False)
    return wide.reindex(index=rows["of"].unique(), columns=list(dict.fromkeys(columns)))


def _sets(kind: str, rows: pd.DataFrame) -> Table:
    cases = [label(row).removeprefix(f"{kind}_") for row in rows[["measure", "at"]].to_dict("records")]
    wide = _side_by_side(rows, cases)
    said = []
    if len(wide.columns) > MOST_CASES:
        said.append(f"the last {MOST_CASES} of {len(wide.columns):,} columns")
        wide = wide.iloc[:, -MOST_CASES:]
    if len(wide) > MOST_SETS:
        said.append(f"the {WORST} weakest of {len(wide):,}")
        wide = wide.nsmallest(WORST, wide.columns[-1])
    title = f"Minimal {kind}s: {', and '.join(said)}. --out writes all." if said else ""
    cells = [[name, *map(figure, values)] for name, *values in wide.itertuples()]
    return Table(title, [f"minimal {kind}", *wide.columns], cells, [False, *(True for _ in wide.columns)])


def _review(rows: pd.DataFrame, threshold: list[float]) -> Table:
    wide = _side_by_side(rows, rows["measure"].tolist())
    losses = [measure for measure in LOSSES if measure in wide]
    totals = wide[["outage_probability", "partial_readiness"]].sum()
    rule = f"over {100 * threshold[0]:.4g}% of the demand is lost" if threshold else "any consumer is out"
    title = f"Partial review. A state is unfit if {rule}."
    if len(wide) > MOST_OUTAGES:
        title += f" These {WORST} lose the most water over time; the total is of all. --out writes more."
        wide = wide.loc[(wide["outage_probability"] * wide["outage_share"]).nlargest(WORST).index]
    cells = [[str(name), *_state(line, losses)] for name, line in wide.iterrows()]
    cells.append(["total", *("" for _ in losses), "", *map(figure, totals)])
    headings = [
        "shut",
        *(LOSSES[measure][0] for measure in losses),
        "state",
        "probability",
        "part of\nreadiness",
    ]
    return Table(title, headings, cells, [heading not in ("shut", "state") for heading in headings])


def _state(line: pd.Series, losses: list[str]) -> list[str]:
    """The line that sums the outages past the limit has chances alone."""
    chances = [f"{line[measure]:.6g}" for measure in ("outage_probability", "partial_readiness")]
    if pd.isna(line["outage_share"]):
        return [*("" for _ in losses), "", *chances]
    lost = [LOSSES[measure][1].format(line[measure]) for measure in losses]
    return [*lost, "fit" if line["partial_readiness"] else "unfit", *chances]


def _polynomials(facts: Fields) -> Iterator[list[str]]:
    if polynomial := facts.get("polynomial"):
        yield ["R(p)", written(polynomial)]
    if len(polynomial or ()) == 1:
        return
    for kind, name, start, member in [("path", "upper", "1 - ", "p"), ("cut", "lower", "", "(1 - p)")]:
        if sizes := facts.get(f"{kind}_sizes"):
            factors = [_power(f"(1 - {_power(member, size)})", n) for size, n in enumerate(sizes) if n]
            expanded = facts.get(f"{kind}_bound_polynomial")
            said = start + " ".join(factors)
            yield [f"{name} bound, by {kind}s", f"{said}\n= {written(expanded)}" if expanded else said]


def written(polynomial: Sequence[int]) -> str:
    """Such as `3p^2 - 2p^3`, from the coefficients by power."""
    terms = [(power, factor) for power, factor in enumerate(polynomial) if factor]
    if len(terms) > MOST_TERMS:
        return f"{len(terms):,} terms, up to p^{terms[-1][0]}, which --json gives"
    said = ""
    for power, factor in terms:
        size = "" if abs(factor) == 1 and power else abs(factor)
        said += f" {'-' if factor < 0 else '+'} {size}{_power('p', power) if power else ''}"
    return said.removeprefix(" + ").strip()


def _power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{exponent}"

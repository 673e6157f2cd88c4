"""What a map's colours say. They run from light to dark, or from blue to orange, for the colour-blind."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.model.errors import counted
from simwds.report.map.drawing import Line
from simwds.report.map.figures import NO_LOSS, of_planned, of_ranked
from simwds.report.map.programmes import Programme, programmes_of
from simwds.report.map.spots import MENDED, TO_LOOK_AT, Spots, spots_of
from simwds.report.minutes import AVAILABILITIES, minutes_lost
from simwds.report.quantities import Scale
from simwds.report.shutdown import HOW, by_segment
from simwds.result import KEYS, Result, keyed_by
from simwds.rounding import rounded

RAMP = ("#f3c13a", "#f1844b", "#cb4679", "#8b0aa5", "#1b0c70")
FALLS = ("#56B4E9", "#08519c")
RISES = ("#E69F00", "#a63603")
NEUTRAL = "#c4c7cb"
PLAIN = "#b9bdc2"
SHUT = "#D55E00"
LOSING = {"customers_short": "#E69F00", "customers_cut_off": "#8b0aa5", "customers_shut_in": "#0072B2"}
ISLAND = TO_LOOK_AT["islands"].colour
FIRST_YEARS = (0, 1, 5, 10, 20)  # of the classes of a programme
PLANNED = "#5fd0ab"
MOST_NAMED = 5  # of the worst
IN_THE_DARKEST = 10  # at most, unless there are ties
MINUTES = Scale(1, "minutes a year")


class Shading(NamedTuple):
    title: str
    legend: list[tuple[str, str]]  # colour and words, in the order of drawing: what matters most is last
    marks: dict[str, tuple[int, str]]  # by name, worst first: its place in the legend, and its figure
    on_links: bool
    is_by_link: bool = False  # Its marks are of whole links, and not of their sections.
    spots: tuple[Spots, ...] = ()
    worst: Mapping[str, str] = {}  # those to label, each with its figure in brief
    superlative: str = "worst"  # what they are
    planned: frozenset[str] = frozenset()  # the sections that a plan renews

    @property
    def plan_key(self) -> str:
        return f"{counted(len(self.planned), 'pipe')} to renew"

    @property
    def weights(self) -> list[int]:
        """How much thicker than a plain line each class is drawn."""
        first = 0 if self.legend and self.legend[0][0] == NEUTRAL else 2
        return list(range(first, first + len(self.legend)))

    def mark_of(self, line: Line) -> tuple[int, str] | None:
        return self.marks.get(line.link if self.is_by_link else line.name)

    def marks_of_sources(self, failing: Mapping[str, str]) -> dict[str, tuple[int, str]]:
        """By node, for those that are ranked. `failing` has their names as components."""
        return {node: self.marks[name] for node, name in failing.items() if name in self.marks}


def shadings(result: Result) -> list[Shading]:
    """One for each alternative or programme, and otherwise one. With no figures it colours nothing."""
    if "marks" in result.attrs:
        return _of_a_check(result)
    if result.attrs["command"] == "renew" and (programmes := programmes_of(result)):
        return [_by_year(programme, result) for programme in programmes]
    rows = mapped_rows(result)
    on_links = not result.attrs["map"]["consumers"]
    if result.attrs.get("shutdown"):
        return [_by_how_out(result, on_links)]
    if result.attrs.get("segments"):
        return [_by_segment(result)]
    if result.attrs["command"] == "rank" and (ranked := of_ranked(result)):
        return [_by_blame(ranked, of_planned(result))]
    rows = keyed_by(rows[rows["measure"].isin(AVAILABILITIES)], "of").dropna(subset="value")
    if rows.empty:
        return [Shading("The network. This result has no figures by consumer.", [], {}, on_links)]
    if result.attrs["command"] != "compare":
        return [_by_minutes(rows, on_links)]
    return [
        _by_change(part, f"{name}, less {result.attrs['baseline']}", on_links)
        for name, part in rows.groupby("scenario", sort=False)
    ]


def mapped_rows(result: Result) -> pd.DataFrame:
    """The rows that name something in `of`, each once. A validation repeats a row for each formula."""
    rows = pd.DataFrame(result)
    rows = rows[rows["of"].notna() & ((rows["run"] == "own") if "run" in rows else True)]
    return rows.drop_duplicates([key for key in ("scenario", *KEYS) if key in rows])


def ranks(rows: pd.DataFrame) -> dict[str, int]:
    """By `loss_avoided`, from 1 for the worst."""
    avoided = rows[rows["measure"] == "loss_avoided"].sort_values("value", ascending=False, kind="stable")
    return {name: rank for rank, name in enumerate(avoided["of"], 1)}


def _of_a_check(result: Result) -> list[Shading]:
    marks = dict.fromkeys(result.attrs["marks"]["in_islands"], (0, "joined to no source"))
    legend = [(ISLAND, "pipe of an island")] if marks else []
    found = [Shading("Places to look at", legend, marks, True, spots=spots_of(result, TO_LOOK_AT))]
    if not (marks or found[0].spots):
        found = [Shading("The network. It has no island and no dangling end.", [], {}, True)]
    if mended := spots_of(result, MENDED):
        found.append(Shading("What was mended", [], {}, True, spots=mended))
    return found


def _by_year(programme: Programme, result: Result) -> Shading:
    """The soonest is darkest, and the classes widen with time."""
    horizon = int(result["at"][result["measure"] == "length_renewed"].nunique())
    firsts = [year for year in (FIRST_YEARS if horizon > len(RAMP) else range(horizon)) if year < horizon]
    spans = list(pairwise([*firsts, horizon]))
    words = [f"year {first}" if end == first + 1 else f"years {first} to {end - 1}" for first, end in spans]
    legend = list(zip(_colours(len(words)), words[::-1], strict=True))
    marks = {
        link: (sum(year < first for first in firsts), f"renewed in year {year}")
        for link, year in sorted(programme.years.items(), key=lambda each: each[1])
    }
    money = f"{result.attrs.get('currency', '')} {programme.budget:,.12g}".strip()
    title = f"Year of renewal, from year 0: {programme.strategy}, {money} a year"
    return Shading(title, legend, marks, on_links=True, is_by_link=True)


def _by_how_out(result: Result, on_links: bool) -> Shading:
    geometry = result.attrs["map"]
    legend = [(NEUTRAL, "no loss"), *((colour, HOW[measure]) for measure, colour in LOSING.items())]
    consumers = geometry["consumers"]
    names = [geometry["nodes"][node] for node in consumers] if "nodes" in geometry else consumers
    marks = {}
    for each in sorted(result.attrs["shutdown"]["consumers"], key=lambda each: -each["out_for"]):
        words = f"{HOW[each['measure']]} for {_figure(each['out_for'])} h"
        marks[each["name"]] = (1 + list(LOSING).index(each["measure"]), words)
    marks |= {name: (0, "no loss") for name in names if name not in marks}
    return Shading("The valves to close, and who loses water", legend, marks, on_links)


def _by_segment(result: Result) -> Shading:
    wide = by_segment(result)
    has_volume = "unserved_volume" in wide
    lost, unit = (wide["unserved_volume"].round(1), "m³") if has_volume else (wide["customers"], "customers")
    legend, places = _classes(lost.to_numpy(), "none")
    marks = {
        section: (place, f"segment of {first}: {_figure(value)} {unit}")
        for first, place, value in zip(lost.index, places.tolist(), lost, strict=True)
        for section in result.attrs["segments"].get(first, ())
    }
    what = "Water not supplied (m³)" if has_volume else "Customers who lose water"
    worst = _worst(lost.index, lost.to_numpy(), f" {unit}")
    return Shading(f"{what} if a link's segment is shut", legend, marks, on_links=True, worst=worst)


def _by_blame(ranked: dict[str, tuple[float, str]], planned: dict[str, str]) -> Shading:
    percents = np.array([percent for percent, _ in ranked.values()])
    legend, places = _classes(percents, NO_LOSS, "%")
    marks = {
        name: (place, f"{words}\n{planned[name]}" if name in planned else words)
        for place, (name, (_, words)) in zip(places.tolist(), ranked.items(), strict=True)
    }
    title, worst = "Share of the water lost that is due to each pipe", _worst(ranked, percents, "%")
    return Shading(title, legend, marks, on_links=True, worst=worst, planned=frozenset(planned))


def _by_minutes(rows: pd.DataFrame, on_links: bool) -> Shading:
    rows = rows.sort_values("value", kind="stable")
    minutes = minutes_lost(rows["value"].to_numpy())
    legend, places = _classes(minutes, "none seen")
    marks, worst = _marks(rows, places, minutes), _worst(rows["of"], minutes, " min")
    return Shading("Minutes lost per consumer and year", legend, marks, on_links, worst=worst)


def _worst(names: Iterable[str], losses: Array, unit: str, rise: str = "") -> dict[str, str]:
    """Of names that come worst first, the leading few that lose any."""
    leading = zip(names, losses[:MOST_NAMED].tolist(), strict=False)
    return {name: f"{rise if loss > 0 else ''}{rounded(loss, 2)}{unit}" for name, loss in leading if loss}


def _classes(losses: Array, nothing: str, unit: str = "") -> tuple[list[tuple[str, str]], Array]:
    """A legend, and the place in it of each loss.

    The lightest class holds half of those that lose any and the darkest a handful, with even ratios between.
    """
    some = losses[losses > 0]
    darkest = min(0.05, IN_THE_DARKEST / max(len(some), 1))
    edges = _edges(some, 1 - np.geomspace(0.5, darkest, len(RAMP) - 1))
    words = [f"{low} to {high}{unit}" for low, high in pairwise(map(_figure, [0, *edges]))]
    words.append(f"over {_figure(edges[-1] if edges else 0)}{unit}")
    legend = [(NEUTRAL, nothing), *zip(_colours(len(words)), words, strict=True)]
    return legend, np.searchsorted([0, *edges], losses)


def _by_change(rows: pd.DataFrame, title: str, on_links: bool) -> Shading:
    is_clear = ((rows["low"] > 0) | (rows["high"] < 0)).to_numpy()
    largest_first = np.lexsort((-rows["value"].abs(), ~is_clear))
    rows, is_clear = rows.iloc[largest_first], is_clear[largest_first]
    minutes = minutes_lost(rows["value"].to_numpy(), is_change=True)
    edges = _edges(abs(minutes[is_clear]), [0.5])
    sizes = [f" by up to {_figure(edges[0])}", f" by over {_figure(edges[0])}"] if edges else [""]
    legend = [(NEUTRAL, "no difference seen")]
    for size, falls, rises in zip(sizes, FALLS, RISES, strict=False):
        legend += [(falls, f"fewer{size}"), (rises, f"more{size}")]
    places = np.where(is_clear, np.where(minutes > 0, 2, 1) + 2 * np.searchsorted(edges, abs(minutes)), 0)
    marks = _marks(rows, places, minutes, is_change=True)
    title = f"Change in minutes lost a year: {title}"
    worst = _worst(rows["of"], minutes[is_clear], " min", "+")
    return Shading(title, legend, marks, on_links, worst=worst, superlative="most changed")


def _marks(
    rows: pd.DataFrame, places: Array, minutes: Array, is_change: bool = False
) -> dict[str, tuple[int, str]]:
    ends = rows.reindex(columns=["high", "low", "plausible_high", "plausible_low"]).to_numpy(float)
    marks = {}
    for name, place, value, (low, high, least, most) in zip(
        rows["of"], places.tolist(), minutes.tolist(), minutes_lost(ends, is_change).tolist(), strict=True
    ):
        sign = "+" if is_change and value > 0 else ""
        doubt = f"\nplausibly {MINUTES.ends(least, most)}" if least < most else ""
        marks[name] = (place, f"{sign}{MINUTES.say(value, low, high)}{doubt}")
    return marks


def _edges(values: Array, shares: Iterable[float]) -> list[float]:
    """Round numbers near those quantiles, each with values on both sides. Ties for the worst keep a class."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return []
    highest = (distinct[-2] + distinct[-1]) / 2
    edges = {_round_edge(min(float(np.quantile(values, share)), highest), values) for share in shares}
    return sorted(edge for edge in edges if distinct[0] <= edge < distinct[-1])


def _round_edge(edge: float, values: Array) -> float:
    """To two digits, unless that would much change how many values are above it."""
    coarse, above = float(f"{edge:.2g}"), (values > edge).sum()
    return coarse if above / 1.5 <= (values > coarse).sum() <= 1.5 * above else float(f"{edge:.3g}")


def _colours(count: int) -> list[str]:
    return [RAMP[round(place)] for place in np.linspace(len(RAMP) - 1, 0, count)[::-1]]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:z.3g}"

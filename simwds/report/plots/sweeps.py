"""The answers of a sweep against what is varied, and each approximation's error as a line or a map."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, islice

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import FuncFormatter
from matplotlib.typing import ColorType

from simwds.measures import entry
from simwds.model.description import Array
from simwds.report import sweeps
from simwds.report.plots import scales
from simwds.report.plots.style import (
    COLOURS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    SMALL,
    Panel,
    error_bars,
    plausible_band,
    short,
)
from simwds.report.table import evenly_spread
from simwds.report.wording import Wording
from simwds.result import Result, Varied, has_ranges
from simwds.studies import tolerance
from simwds.studies.sweep.regions import ordered, places, point_name

MOST_PANELS = 12
MOST_LINES = len(COLOURS)
MOST_TICKS = 8
MOST_WRITTEN = (9, 12)  # the columns and rows of a map whose cells show their errors
STEPS = (1, 2, 4, 8)  # the multiples of the tolerance at which a map's colour changes
DASHES = ("-", "--", ":", "-.")


def panels(result: Result) -> Iterator[Panel]:
    varied: list[Varied] = result.attrs["varied"]
    words = Wording(result)
    if not sweeps.has_errors(result):
        for name, rows in sweeps.leading(result).items():
            title = short(words.label(rows.iloc[0].to_dict()), 100)
            yield Panel(title, partial(_answer, rows, varied, words), name=name)
        return
    draw = _map_of_errors if len(varied) > 1 else _line_of_errors
    for each in islice(tolerance.approximations(pd.DataFrame(result)), MOST_PANELS):
        first = each.rows.iloc[0].to_dict()
        subject = words.label(first) if len(each.answers) == 1 else entry(first["measure"]).label
        title = f"{short(subject, 70)}: error of the {each.method.replace('_', ' ')} approximation"
        yield Panel(
            title,
            partial(
                draw,
                each.rows.assign(label=list(map(words.label, each.rows.to_dict("records")))),
                varied,
                result.attrs["tolerance"],
            ),
            name=f"{each.method} error {each.subject}",
        )


def along(axes: Axes, varied: Varied) -> Array:
    """Sets up the horizontal axis, and returns where each of the key's `ordered` values lies on it."""
    values, texts = zip(*ordered(varied), strict=True)
    is_numeric = varied["numbers"] is not None
    spots = np.array(values if is_numeric else range(len(values)), float)
    if is_numeric and len(spots) > 2 and spots[0] > 0 and _is_geometric(spots):
        axes.set_xscale("log")
        axes.minorticks_off()
    position = np.log(spots) if axes.get_xscale() == "log" else spots
    name = short(varied["column"], 50)
    if is_numeric and (len(spots) > MOST_TICKS or (np.diff(position) < np.ptp(position) / 12).any()):
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.set_xlabel(f"{name} ({varied['unit']})" if varied["unit"] else name)
    else:
        _name_ticks(axes, spots, texts)
        axes.set_xlabel(name)
    return spots


def _is_geometric(values: Array) -> bool:
    """Whether they are spread more evenly on a logarithmic axis."""
    linear, logarithmic = (np.diff(each).max() / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic < linear)


def _name_ticks(axes: Axes, spots: Array, texts: Sequence[str]) -> None:
    step = -(-len(texts) // MOST_WRITTEN[0])
    names = [short(text) for text in texts[::step]]
    is_crowded = max(map(len, names)) * len(names) > 50
    axes.set_xticks(
        spots[::step], names, rotation=30 if is_crowded else 0, ha="right" if is_crowded else "center"
    )


def _answer(rows: pd.DataFrame, varied: Sequence[Varied], words: Wording, axes: Axes) -> None:
    """Against the first key. Colours tell the other keys' values apart, or with one key, the formulas."""
    spots = along(axes, varied[0])
    others = sorted({place[1:] for place in places(rows, varied)})
    shown = evenly_spread(others, MOST_LINES)
    sources = list(sweeps.by_source(rows))
    named: set[object] = set()  # The legend shows each colour and each kind of line once.
    for number, ((source, own), dashes) in enumerate(zip(sources, cycle(DASHES))):
        own = own.assign(place=places(own, varied)).sort_values("place")
        for index, rest in enumerate(shown):
            line = own[[place[1:] == rest for place in own["place"]]]
            if line.empty:
                continue
            names = [point_name(rest, varied[1:]), source.replace("_", " ") if "kind" in rows else ""]
            across = spots[[place[0] for place in line["place"]]]
            colour = COLOURS[(index if rest else number) % len(COLOURS)]
            plausible_band(axes, across, line, colour, is_joined=bool(varied[0]["numbers"]))
            axes.errorbar(
                across,
                line["value"].where(np.isfinite(line["value"])),
                error_bars(line),
                color=colour,
                linestyle=dashes if varied[0]["numbers"] else "none",
                marker=MARKERS[number % len(MARKERS)],
                markersize=3.5,
                label=short(", ".join(filter(None, names)), 40) if not {rest, source} <= named else None,
            )
            named |= {rest, source}
    values = np.concatenate([own["value"][np.isfinite(own["value"])] for _, own in sources])
    if len(values) and values.max() > 100 * values.min() > 0:
        axes.set_yscale("log")
        axes.minorticks_off()
    scales.of_rows(axes.yaxis, entry(rows["measure"].iloc[0]).label.lower(), rows, words)
    if "kind" in rows or len(varied) > 1 or has_ranges(rows):
        axes.legend(
            title=f"{len(shown)} of {len(others)} lines" if len(shown) < len(others) else None, fontsize=SMALL
        )


def _line_of_errors(rows: pd.DataFrame, varied: Sequence[Varied], within: float, axes: Axes) -> None:
    spots = along(axes, varied[0])
    lines = dict(list(rows.groupby("label", sort=False)))
    if len(lines) > MOST_LINES:
        lines = {f"the worst of {len(lines):,} rows": tolerance.worst_at_each_point(rows)}
    for (name, line), marker in zip(lines.items(), MARKERS, strict=False):
        line = line.assign(x=spots[[place for (place,) in places(line, varied)]]).sort_values("x")
        errors = line["judged"].where(np.isfinite(line["judged"]))
        ends = pd.DataFrame({"value": errors, "low": line["judged_low"], "high": line["judged_high"]})
        drawn = axes.errorbar(
            line["x"],
            errors,
            error_bars(ends),
            marker=marker,
            markersize=4,
            linestyle="-" if varied[0]["numbers"] else "none",
            label=short(str(name), 40) if len(rows) > len(line) else None,
        )
        colour = drawn[0].get_color()
        _mark_unbounded(axes, line, colour)
        if (is_unsure := line["holds"] == tolerance.UNSURE).any():
            axes.plot(line["x"][is_unsure], errors[is_unsure], marker, color=colour, mfc="white", zorder=3)
    if (rows["holds"] == tolerance.UNSURE).any():
        axes.plot([], [], "o", color=GREY, mfc="white", label="cannot be called")
    if _is_unbounded(rows).any():
        axes.plot([], [], "X", color=GREY, label="off the scale")
    axes.axhspan(-within, within, color=GREEN, alpha=0.18, linewidth=0, label=f"within {100 * within:g}%")
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if rows["judged"][np.isfinite(rows["judged"])].abs().max() > 20 * within:  # The band must stay in sight.
        axes.set_yscale("symlog", linthresh=2 * within)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.set_ylabel("error, as a share of min(p, 1 − p)" if tolerance.is_by_complement(rows) else "error")
    axes.legend(fontsize=SMALL, frameon=True)


def _is_unbounded(rows: pd.DataFrame) -> pd.Series:
    """As where the true value is 0. Such an error is null in a saved result."""
    return (rows["holds"] == tolerance.NO) & ~np.isfinite(rows["judged"])


def _mark_unbounded(axes: Axes, line: pd.DataFrame, colour: ColorType) -> None:
    """At the top edge where the formula is too high, and at the bottom where it is too low."""
    if len(those := line[_is_unbounded(line)]):
        is_high = those["formula"] > those["exact"].fillna(those["value"])
        edges = axes.get_xaxis_transform()
        axes.plot(those["x"], is_high.astype(float), "X", color=colour, transform=edges, clip_on=False)


def _map_of_errors(rows: pd.DataFrame, varied: Sequence[Varied], within: float, axes: Axes) -> None:
    """Over the first two keys. A cell shows the worst of its rows, over any further keys too."""
    across, up = ([text for _, text in ordered(each)] for each in varied[:2])
    worst = tolerance.worst_first(rows).drop_duplicates([each["column"] for each in varied[:2]])
    cells = tuple(np.transpose(places(worst, varied[:2]))[::-1])
    errors = np.full((len(up), len(across)), np.nan)
    holds = np.full(errors.shape, "", object)
    errors[cells], holds[cells] = worst["judged"], worst["holds"]
    _shade(axes, errors, within)
    _outline(axes, holds == tolerance.YES)
    is_roomy = len(across) <= MOST_WRITTEN[0] and len(up) <= MOST_WRITTEN[1]
    for line, column in zip(*cells, strict=True):
        error, is_unsure = errors[line, column], holds[line, column] == tolerance.UNSURE
        text = (_brief(error) if is_roomy else "") + ("?" if is_unsure else "")
        colour = "white" if abs(error) > STEPS[-2] * within else INK
        axes.text(column, line, text, ha="center", va="center", fontsize=7.5, color=colour)
    _name_ticks(axes, np.arange(len(across)), across)
    step = -(-len(up) // MOST_WRITTEN[1])
    axes.set_yticks(range(0, len(up), step), [short(text) for text in up[::step]])
    key = [f"outlined: within {100 * within:g}%"]
    key += ["?: cannot be called"] if (holds == tolerance.UNSURE).any() else []
    key += [f"worst over {short(each['column'])}" for each in varied[2:]]
    axes.set(
        xlabel=f"{short(varied[0]['column'], 50)}\n{'; '.join(key)}", ylabel=short(varied[1]["column"], 36)
    )


def _brief(error: float) -> str:
    if not np.isfinite(error):
        return ""
    return f"{error:+.1%}" if abs(error) < 0.1 else f"{error:+.0%}" if abs(error) < 100 else f"×{error:.0e}"


def _shade(axes: Axes, errors: Array, within: float) -> None:
    """White within the tolerance, red where the formula is too high, and blue where it is too low."""
    bounds = within * np.array([*(-step for step in STEPS[::-1]), *STEPS])
    colours = ListedColormap(colormaps["RdBu_r"](np.linspace(0.08, 0.92, len(bounds) + 1))).with_extremes(
        bad="0.8"
    )
    mesh = axes.pcolormesh(
        np.arange(errors.shape[1] + 1) - 0.5,
        np.arange(errors.shape[0] + 1) - 0.5,
        np.clip(errors, 2 * bounds[0], 2 * bounds[-1]),
        cmap=colours,
        norm=BoundaryNorm(bounds, colours.N, extend="both"),
    )
    axes.figure.colorbar(
        mesh, ax=axes, ticks=bounds, format=FuncFormatter(lambda share, _: f"{100 * share:+g}%")
    )


def _outline(axes: Axes, is_inside: Array) -> None:
    padded = np.pad(is_inside, 1)
    look = {"color": INK, "linewidth": 2, "clip_on": False, "capstyle": "projecting"}
    lines, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    axes.vlines(columns - 0.5, lines - 0.5, lines + 0.5, **look)  # type: ignore[arg-type]
    lines, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    axes.hlines(lines - 0.5, columns - 0.5, columns + 0.5, **look)  # type: ignore[arg-type]
    axes.set(xlim=(-0.5, is_inside.shape[1] - 0.5), ylim=(-0.5, is_inside.shape[0] - 0.5))

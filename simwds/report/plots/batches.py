"""How a `steady` run settled."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from simwds.measures import entry
from simwds.report.plots import scales
from simwds.report.plots.style import BLUE, GREY, INK, SKY, Panel, short
from simwds.report.wording import Wording
from simwds.result import Result


def panels(result: Result) -> Iterator[Panel]:
    if trace := result.attrs.get("trace"):
        of = f" in {short(trace['of'])}" if trace["of"] else ""
        yield Panel(
            f"{entry(trace['measure']).label}{of}, batch by batch", partial(_draw, result), name="batches"
        )


def _draw(result: Result, axes: Axes) -> None:
    trace = result.attrs["trace"]
    rows = result[result["measure"] == trace["measure"]]
    row = (rows[rows["of"] == trace["of"]] if trace["of"] else rows).iloc[0]
    warmup = float(result.loc[result["measure"] == "warmup", "value"].iloc[0])
    values = np.array(trace["values"])
    edges = trace["batch"] * np.arange(len(values) + 1)
    first = round(warmup / trace["batch"])
    so_far = np.cumsum(values[first:]) / np.arange(1, len(values) - first + 1)
    axes.axvspan(0, warmup, color=GREY, alpha=0.25, linewidth=0, label="warm-up")
    if values.any():
        band = ([warmup, edges[-1]], row["low"], row["high"])
        axes.fill_between(*band, color=SKY, alpha=0.6, linewidth=0, label="95% interval")
    axes.plot(edges[1:] - trace["batch"] / 2, values, ".", color=BLUE, markersize=4, label="batch")
    axes.plot(edges[first + 1 :], so_far, color=INK, linewidth=1.2, label="mean so far")
    axes.set_xlim(0, edges[-1])
    scales.time_across(axes, result.attrs["time_unit"])
    scales.of_rows(axes.yaxis, entry(trace["measure"]).label.lower(), rows, Wording(result))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=4, columnspacing=1, handlelength=1.2)

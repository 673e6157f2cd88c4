"""Fitted laws over the Kaplan-Meier curve of the records."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from simwds.report.plots import scales
from simwds.report.plots.style import COLOURS, INK, SKY, Panel, short
from simwds.report.quantities import duration
from simwds.result import Fields, Result

MOST_PANELS = 12
DASHES = {"exponential": ":", "weibull": "-", "gamma": "--", "lognormal": "-."}


def panels(result: Result) -> Iterator[Panel]:
    for curve in result.attrs.get("survival", ())[:MOST_PANELS]:
        yield Panel(
            short(curve["title"], 50), partial(_fits, curve, result.attrs["time_unit"]), name="survival"
        )


def _fits(curve: Fields, unit: str, axes: Axes) -> None:
    time = curve["time"]
    axes.fill_between(
        time, curve["low"], curve["high"], step="post", color=SKY, alpha=0.35, linewidth=0, label="95% band"
    )
    axes.step(time, curve["surviving"], where="post", color=INK, linewidth=1.2, label="Kaplan-Meier")
    for index, (law, dashes) in enumerate(DASHES.items()):
        if law in curve["laws"]:
            best = law == curve["best"]
            label = f"{law} (chosen)" if best else law
            width = 2 if best else 1.2
            axes.plot(
                curve["grid"], curve["laws"][law], dashes, color=COLOURS[index], linewidth=width, label=label
            )
    given = f", of those that reach {duration(time[0], unit)}" if time[0] else ""
    scales.time_across(axes, unit)
    axes.set(ylabel=f"share that last{given}", xlim=(time[0], time[-1]))
    axes.legend()

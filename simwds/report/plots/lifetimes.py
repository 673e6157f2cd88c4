"""The law of the time to the first system failure."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from simwds.engine.estimation.intervals import proportion
from simwds.report.plots import scales
from simwds.report.plots.style import BLUE, INK, ORANGE, PALE, PLAUSIBLE, SKY, Look, Panel
from simwds.result import Fields, Result

BARS = 40
MOSTLY = 0.95  # of the times. The very first have too few failures for a plausible range.


def panels(result: Result) -> Iterator[Panel]:
    curve = result.attrs.get("curve")
    unit = result.attrs.get("time_unit")
    if curve and curve["failed"][-1] > 0 and len(curve["time"]) > 2:
        yield Panel("Reliability", partial(_reliability, curve, unit), name="reliability")
        yield Panel("Time to the first system failure", partial(_histogram, curve, unit), name="lifetime")


def _shown(curve: Fields) -> slice:
    """Up to where nearly all have failed."""
    return slice(max(int(np.searchsorted(curve["failed"], 0.998 * curve["replications"])) + 1, 3))


def _formula_lines(curve: Fields) -> Iterator[tuple[np.ndarray, Look]]:
    for formula in curve.get("formulas", ()):
        exact = {"color": INK, "linestyle": (0, (1, 2)), "label": "exact"}
        rough = {"color": ORANGE, "linestyle": "--", "label": f"{formula['method']} approximation"}
        yield np.array(formula["values"])[_shown(curve)], rough if formula["method"] == "mixture" else exact


def _reliability(curve: Fields, unit: str, axes: Axes) -> None:
    time = curve["time"][_shown(curve)]
    count = curve["replications"]
    alive = proportion(np.array(curve["failed"][_shown(curve)]) / count, count).complement()
    low, high = (
        np.array(curve.get(end, ()), float)[_shown(curve)] for end in ("plausible_low", "plausible_high")
    )
    if (is_told := np.isfinite(low)).any():
        label = PLAUSIBLE if is_told.mean() > MOSTLY else f"{PLAUSIBLE}, where it can be told"
        axes.fill_between(time, low, high, color=BLUE, alpha=PALE, linewidth=0, label=label)
    else:
        band = "numerical error" if len(low) else "95% band"
        axes.fill_between(time, alive.low, alive.high, color=SKY, alpha=0.5, linewidth=0, label=band)
    axes.plot(time, alive.value, color=BLUE, linewidth=1.2, label=f"simulated ({count:,})")
    for values, look in _formula_lines(curve):
        axes.plot(time, values, linewidth=2, **look)
    scales.time_across(axes, unit)
    axes.set(ylabel="reliability, R(t)", xlim=(0, time[-1]))
    axes.legend()


def _histogram(curve: Fields, unit: str, axes: Axes) -> None:
    time = curve["time"][_shown(curve)]
    edges = np.linspace(0, time[-1], BARS + 1)

    def by_bar(failed: np.ndarray) -> np.ndarray:
        return 100 * np.diff(np.interp(edges[1:], time, failed), prepend=0)

    failed = np.array(curve["failed"][_shown(curve)]) / curve["replications"]
    axes.stairs(by_bar(failed), edges, fill=True, color=SKY, label="simulated")
    for values, look in _formula_lines(curve):
        axes.plot((edges[1:] + edges[:-1]) / 2, by_bar(1 - values), linewidth=2, **look)
    scales.time_across(axes, unit)
    axes.set(ylabel="% of replications", xlim=(0, time[-1]))
    axes.legend()

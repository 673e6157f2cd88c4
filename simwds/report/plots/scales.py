"""Axes that read in units which suit their size. The data under them keep the units of the result's rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator

from simwds.report.quantities import Scale, time_scale
from simwds.report.wording import Wording

MOST_STEPS = 5  # between ticks


class _RoundTicks(Locator):
    """Ticks at the values that are round once multiplied by a factor."""

    def __init__(self, usual: Locator, factor: float) -> None:
        self._usual, self._factor = usual, factor

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return [
            tick / self._factor for tick in self._usual.tick_values(vmin * self._factor, vmax * self._factor)
        ]


def measured(axis: Axis, name: str, scale: Scale) -> None:
    """Gives the axis its ticks in that scale, and its label with the unit."""
    is_log = axis.get_scale() == "log"
    usual = (
        LogLocator(numticks=MOST_STEPS + 3) if is_log else MaxNLocator(MOST_STEPS, steps=[1, 2, 2.5, 5, 10])
    )
    axis.set_major_locator(_RoundTicks(usual, scale.factor))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value * scale.factor)))
    axis.set_label_text(f"{name} ({scale.unit})" if scale.unit else name)


def _tick(value: float) -> str:
    return f"{value:z,.10g}".replace("-", "−")


def _reach(axis: Axis) -> float:
    """The greatest size among what is drawn along it."""
    ends = np.abs(axis.get_data_interval())
    return float(ends[np.isfinite(ends)].max(initial=0))


def time_across(axes: Axes, unit: str, name: str = "time") -> None:
    """Call it once all is drawn, as with `of_rows`."""
    measured(axes.xaxis, name, time_scale(_reach(axes.xaxis), unit))


def of_rows(axis: Axis, name: str, rows: pd.DataFrame, words: Wording) -> None:
    """For an axis along which rows of one measure are drawn."""
    measured(axis, name, words.scale(rows.iloc[0].to_dict(), _reach(axis)))

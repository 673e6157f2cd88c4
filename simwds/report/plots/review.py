"""What each single outage loses, against the threshold between fit and unfit."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simwds.report.plots.style import INK, RED, SKY, Panel, short
from simwds.result import Result

MOST_BARS = 40


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] == "solve" and "scenario" not in result:
        share, readiness, threshold = (
            pd.DataFrame(result)[result["measure"] == measure].set_index("of")["value"]
            for measure in ("outage_share", "partial_readiness", "unserved_threshold")
        )
        if len(share := share[share > 0]):
            draw = partial(_losses, share, readiness, threshold.tolist())
            yield Panel("Demand lost with one segment shut", draw, wide=True, name="outages")


def _losses(share: pd.Series, readiness: pd.Series, threshold: list[float], axes: Axes) -> None:
    shown = 100 * share.nlargest(MOST_BARS)
    is_fit = (readiness[shown.index] > 0).to_numpy()
    for chosen, colour, label in [(~is_fit, RED, "unfit"), (is_fit, SKY, "fit")]:
        if chosen.any():
            axes.bar(chosen.nonzero()[0], shown[chosen], color=colour, label=label)
    for most in threshold:
        axes.axhline(
            100 * most, color=INK, linestyle="--", linewidth=1, label=f"threshold, {100 * most:.4g}%"
        )
    axes.set_xticks(range(len(shown)), [short(name) for name in shown.index], rotation=90)
    among = f": the {len(shown)} largest of {len(share):,}" if len(shown) < len(share) else ""
    axes.set_xlabel(f"what is shut{among}")
    axes.set_ylabel("% of demand")
    axes.legend()

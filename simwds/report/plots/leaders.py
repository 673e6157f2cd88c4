"""A ranking: how much each leader may matter and, under doubt, its chance of leading."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simwds.measures import MEASURES
from simwds.report.plots.estimates import MOST_BARS, bars
from simwds.report.plots.style import BLUE, SKY, Panel, short
from simwds.report.wording import Wording
from simwds.result import Result

RANKED = ("criticality", "loss_avoided", "valve_loss_avoided", "stuck_loss_avoided")
OF_SPARES = ("unserved_volume_saved", "unserved_share_saved", "down_time_saved", "lifetime_gained")


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] != "rank":
        return
    rows = pd.DataFrame(result)
    if (rows["measure"] == "loss_share").any():  # It restates a plant's `loss_avoided`.
        yield from _ranked(rows, ("loss_share",), result)
    else:
        yield from _ranked(rows, RANKED, result)
    for measure in OF_SPARES:
        if len(own := rows[(rows["measure"] == measure) & rows["of"].notna()]):
            yield Panel(
                f"{MEASURES[measure].label} by one more spare",
                partial(bars, own, Wording(result)),
                name="spares",
            )
            break


def _ranked(rows: pd.DataFrame, measures: Sequence[str], result: Result) -> Iterator[Panel]:
    words = Wording(result)
    for measure in measures:
        own, title = rows[rows["measure"] == measure], MEASURES[measure].label
        if own["at"].notna().any():
            own = own[own["at"] == (last := own["at"].max())]
            title += f" at {words.time(last)}"
        if len(own) > 1 and own["value"].notna().any():
            yield Panel(title, partial(bars, own, words), name=measure)
            if "chance_first" in own and own["chance_first"].notna().all():
                yield Panel(
                    "Chance of leading", partial(_chances, own.head(MOST_BARS)), name=f"{measure} chances"
                )


def _chances(rows: pd.DataFrame, axes: Axes) -> None:
    places = np.arange(len(rows))
    if not rows["chance_leading"].equals(rows["chance_first"]):
        axes.barh(places, rows["chance_leading"], color=SKY, label="among the leaders")
    axes.barh(places, rows["chance_first"], height=0.5, color=BLUE, label="first")
    axes.set_yticks(places, [short(name) for name in rows["of"]])
    axes.set_xlim(0, 1)
    axes.set_xlabel("share of the draws of the parameters")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.invert_yaxis()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)

"""A shutdown's tanks and supply against time, or the worst of all the segments."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simwds.model.errors import labelled
from simwds.report.plots.style import BLUE, COLOURS, GREY, INK, RED, Look, Panel, short
from simwds.report.shutdown import by_segment
from simwds.result import Fields, Result

MOST_BARS = 15
MOST_PANELS = 4  # of tanks


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] != "shutdown":
        return
    if "segments" in result.attrs:
        wide = by_segment(result)
        if "unserved_volume" in wide:
            yield Panel(
                "Water not supplied", partial(_worst, wide["unserved_volume"], "m³"), name="unserved-volume"
            )
        yield Panel(
            "Customers who lose water", partial(_worst, wide["customers"], "customers"), name="customers"
        )
    if record := result.attrs.get("shutdown"):
        yield Panel("Supply to all consumers", partial(_supply, record), name="supply")
        yield from _of_tanks(record)


def _of_tanks(record: Fields) -> Iterator[Panel]:
    """As many to a panel as there are colours, and those that fall furthest first.

    Where the shutdown moves some tanks, the others would only squeeze the scale.
    """
    tanks = record["tanks"]
    pairs = zip(record["disturbed"]["levels"], record["undisturbed"]["levels"], strict=True)
    moved = [tank for tank, (levels, usual) in enumerate(pairs) if levels != usual]
    order = sorted(
        moved or range(len(tanks)), key=lambda i: (tanks[i]["lowest"] / (tanks[i]["start"] or 1), i)
    )
    shown = order[: MOST_PANELS * len(COLOURS)]
    count = -(-len(shown) // len(COLOURS))
    title = "Tank levels" if record["level_unit"] == "m" else "Water in the tanks"
    if len(shown) < len(tanks):
        title += f": {len(shown)} of {len(tanks):,} tanks"
    for part in range(count):
        own = shown[part * len(shown) // count : (part + 1) * len(shown) // count]
        yield Panel(title, partial(_levels, record, own), name="tanks")


def _supply(record: Fields, axes: Axes) -> None:
    disturbed, usual = record["disturbed"], record["undisturbed"]
    times = disturbed["times"]
    axes.stairs(disturbed["supplied"], times, baseline=None, color=BLUE, linewidth=2, label="supplied")
    axes.stairs(
        usual["supplied"], usual["times"], baseline=None, color=INK, linestyle=":", label="with nothing shut"
    )
    if disturbed["wanted"] != disturbed["supplied"]:
        look: Look = {"color": RED, "alpha": 0.35, "linewidth": 0, "label": "not supplied"}
        axes.stairs(disturbed["wanted"], times, baseline=disturbed["supplied"], fill=True, **look)
    axes.set_ylabel(f"flow ({record['flow_unit']})")
    axes.set_ylim(0, 1.08 * max(disturbed["wanted"]) or 1)
    _against_time(record, axes)


def _levels(record: Fields, tanks: list[int], axes: Axes) -> None:
    disturbed, usual = record["disturbed"], record["undisturbed"]
    for tank, colour in zip(tanks, COLOURS, strict=False):
        name = short(labelled("tank", record["tanks"][tank]["name"]), 19)
        axes.plot(disturbed["times"], disturbed["levels"][tank], color=colour, label=name, clip_on=False)
        axes.plot(usual["times"], usual["levels"][tank], color=colour, linestyle=":", linewidth=1)
    axes.plot([], [], color=INK, linestyle=":", linewidth=1, label="with nothing shut")
    axes.set_ylabel(f"{record['level_unit']} above the minimum level")
    axes.set_ylim(bottom=0)
    _against_time(record, axes)


def _against_time(record: Fields, axes: Axes) -> None:
    axes.axvspan(0, record["lasts"], color=GREY, alpha=0.13, linewidth=0, label="shut", zorder=0)
    axes.set_xlim(0, record["disturbed"]["times"][-1])
    axes.set_xlabel("hours from the shutting")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=4, columnspacing=1, handlelength=1.5)


def _worst(values: pd.Series, unit: str, axes: Axes) -> None:
    worst = values.nlargest(MOST_BARS)
    axes.barh(range(len(worst)), worst, color=BLUE)
    axes.set_yticks(range(len(worst)), [short(name) for name in worst.index])
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.set_xlabel(unit)
    among = f": the worst {len(worst)} of {len(values):,}" if len(worst) < len(values) else ""
    axes.set_ylabel(f"segment of link{among}")

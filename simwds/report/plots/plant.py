"""A stretch of one replication of a plant: capacity against demand, the storage, and the outages beneath."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec

from simwds.report.plots import scales
from simwds.report.plots.style import BLUE, GREY, INK, RED, SKY, Look, Panel
from simwds.report.plots.timeline import draw_lanes
from simwds.report.quantities import Scale, duration, span, time_scale
from simwds.result import Fields, Result
from simwds.rounding import rounded
from simwds.spells import Spell

MOST_LANES = 10
HEADROOM = 1.15  # above the greatest flow
BESIDE: Look = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # where a legend goes


def panels(result: Result) -> Iterator[Panel]:
    if timeline := result.attrs.get("timeline"):
        what = "Capacity, demand and storage" if timeline["storage"] else "Capacity and demand"
        title = f"{what} in replication {timeline['replication']}"
        draw = partial(_draw, timeline, result.attrs["time_unit"])
        yield Panel(title, draw, wide=True, caption=" ".join(_caption(result, timeline)), name="timeline")


def _caption(result: Result, timeline: Fields) -> Iterator[str]:
    """Which replication and which part of it are drawn, and why."""
    looked_at, candidates = timeline["looked_at"], timeline["candidates"]
    among = "" if looked_at == result.attrs.get("replications") else f" among the first {looked_at:,}"
    if candidates > 1:
        yield (
            f"Of the first {candidates} replications in which the system goes down, none does so sooner "
            "than this one, so it need not be typical."
        )
    elif candidates:
        yield f"This is the only replication{among} in which the system goes down."
    elif looked_at:
        yield f"The system goes down in no replication{among}, so this is simply the first."
    elif result.attrs["command"] == "run":
        yield "This is simply the first replication."
    unit = result.attrs["time_unit"]
    at, searched = _axis_scale(timeline, unit).say(timeline["at"]), duration(timeline["searched"], unit)
    if timeline["around"] != "shortfall":
        least = timeline["around"].removeprefix("least ")
        yield f"No water is lacking up to {searched}, and in that time its {least} is least at {at}."
    elif volume := np.diff(timeline["times"]) @ timeline["unserved"]:
        yield f"Water is first lacking at {at}, and a volume of {rounded(volume, 3)} is unserved here."
    else:
        yield f"Water is first lacking at {at}, where the stretch ends."
    if timeline["times"][0] < (warmup := result.attrs.get("window", [0])[0]):
        yield f"The warm-up, which ends at {span(warmup, unit)}, counts in no average."


def _axis_scale(timeline: Fields, unit: str) -> Scale:
    return time_scale(timeline["times"][-1], unit)


def _draw(timeline: Fields, unit: str, axes: Axes) -> None:
    """The panel's place is shared out among strips on one scale of time."""
    spells = [Spell(**{key: spell[key] for key in Spell._fields}) for spell in timeline["spells"]]
    lanes = min(len({(spell.lane, spell.name) for spell in spells}), MOST_LANES) + 1
    heights = [3, *([1.6] if timeline["storage"] else []), max(0.3 * lanes, 1.3)]
    left, bottom, right, top = axes.get_position().extents
    place = axes.get_subplotspec() or GridSpec(1, 1, left=left, bottom=bottom, right=right, top=top)[0]
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    axes.set_subplotspec(grid[0])
    strips = [axes, *(axes.figure.add_subplot(grid[row], sharex=axes) for row in range(1, len(heights)))]
    _flows(timeline, unit, axes)
    if timeline["storage"]:
        _storage(timeline, strips[1])
    if keys := draw_lanes(spells, MOST_LANES, strips[-1]):
        strips[-1].legend(handles=keys, labelspacing=0.2, **BESIDE)
    for strip in strips[:-1]:
        strip.tick_params(labelbottom=False)
    strips[-1].set_xlim(timeline["times"][0], timeline["times"][-1])
    scales.measured(strips[-1].xaxis, "time", _axis_scale(timeline, unit))


def _flows(timeline: Fields, unit: str, axes: Axes) -> None:
    times = timeline["times"]
    capacity, demand, unserved = (
        np.array(timeline[key], float) for key in ("capacity", "demand", "unserved")
    )
    is_unlimited = np.isnan(capacity)
    top = HEADROOM * np.nanmax([*capacity, *demand]) or 1.0
    line: Look = {"baseline": None, "clip_on": False}
    label = "capacity (unlimited\nat the top)" if is_unlimited.any() else "capacity"
    axes.stairs(np.where(is_unlimited, top, capacity), times, color=BLUE, linewidth=2, label=label, **line)
    axes.stairs(demand, times, color=INK, linewidth=1, label="demand", **line)
    stored = np.where(is_unlimited | (unserved > 0), 0.0, np.maximum(demand - capacity, 0.0))
    for gap, colour, name in ((stored, SKY, "from storage"), (unserved, RED, "unserved")):
        if gap.any() and (timeline["storage"] or name == "unserved"):
            look: Look = {"color": colour, "alpha": 0.6, "linewidth": 0, "zorder": 0.5}
            axes.stairs(demand, times, baseline=demand - gap, fill=True, label=name, **look)
    axes.set(ylabel=f"volume per {unit}", ylim=(0, top))
    axes.legend(**BESIDE)


def _storage(timeline: Fields, axes: Axes) -> None:
    times, levels = np.reshape(timeline["levels"], (-1, 2)).T
    axes.fill_between(times, levels, color=SKY, alpha=0.35, linewidth=0)
    axes.plot(times, levels, color=BLUE, linewidth=1, clip_on=False, label="in storage")
    axes.axhline(timeline["storage"], color=GREY, linestyle=":", linewidth=1, label="full")
    axes.set(ylabel="volume", ylim=(0, 1.08 * timeline["storage"]))
    axes.legend(**BESIDE)

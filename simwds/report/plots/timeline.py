"""One replication, with a lane for the system, the operation states and each component that failed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from simwds.report.plots import scales
from simwds.report.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Look, Panel, short
from simwds.report.quantities import time_scale
from simwds.result import Result
from simwds.spells import Spell, SpellKind, spells_of

MOST_LANES = 25
LOOKS: dict[SpellKind, tuple[str, str]] = {
    "down": ("system down", RED),
    "state": ("in that state", GREY),
    "degraded": ("past its first stage", "#d9d3a8"),
    "unseen": ("failed, unseen", PURPLE),
    "waiting": ("failed, waiting", ORANGE),
    "repair": ("under repair", BLUE),
    "overhaul": ("under overhaul", GREEN),
}


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] == "replay":
        yield Panel(
            f"Replication {result.attrs['replication']}", partial(_draw, result), wide=True, name="timeline"
        )


def _draw(result: Result, axes: Axes) -> None:
    end = result.attrs["horizon"] or 1.02 * result["time"].max() or 1.0
    events = zip(result["time"], result["event"], result["of"], strict=True)
    spells = spells_of({"time": time, "event": event, "of": of} for time, event, of in events)
    keys = draw_lanes([spell._replace(end=min(spell.end, end)) for spell in spells], MOST_LANES, axes)
    axes.set_xlim(0, end)
    scales.measured(axes.xaxis, "time", time_scale(end, result.attrs["time_unit"]))
    axes.legend(handles=keys, ncols=4, loc="lower right", bbox_to_anchor=(1, 1))


def draw_lanes(spells: list[Spell], most: int, axes: Axes) -> list[Patch]:
    """Draws the spells, with lanes for the `most` components that have most. Returns a legend's keys."""
    busiest = Counter((spell.lane, spell.name) for spell in spells if spell.lane == "component")
    states = sorted({(spell.lane, spell.name) for spell in spells if spell.lane == "state"})
    lanes = [("system", "system"), *states, *sorted(lane for lane, _ in busiest.most_common(most))]
    places = {lane: place for place, lane in enumerate(lanes)}
    bars: dict[tuple[SpellKind, int], list[tuple[float, float]]] = defaultdict(list)
    for spell in spells:
        if (place := places.get((spell.lane, spell.name))) is not None:
            bars[spell.kind, place].append((spell.start, spell.end - spell.start))
    for kind, place in sorted(bars, key=lambda key: list(LOOKS).index(key[0])):
        each = bars[kind, place]
        # An edge keeps an outage in sight, however short it is beside the horizon.
        look: Look = {"color": LOOKS[kind][1], "linewidth": 0 if kind == "state" else 0.7}
        axes.broken_barh(each, (place - 0.35, 0.7), rasterized=len(each) > 1000, **look)
    axes.set_yticks(range(len(lanes)), [short(name) for _, name in lanes])
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    if len(busiest) > most:
        axes.set_ylabel(f"{most} of {len(busiest):,} components")
    seen = {kind for kind, _ in bars}
    return [Patch(color=colour, label=name) for kind, (name, colour) in LOOKS.items() if kind in seen]

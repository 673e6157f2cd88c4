"""One replication, with a lane for the system, the operation states and each component that failed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from simwds.report.plots.style import BLUE, GREY, ORANGE, RED, Look, Panel, short
from simwds.result import Result

MOST_LANES = 25
LOOKS = {
    "system_down": ("system down", RED),
    "state": ("in that state", GREY),
    "failure": ("failed, waiting", ORANGE),
    "repair_begins": ("under repair", BLUE),
}
ENDINGS = ("system_up", "repair_ends")

Lane = tuple[str, str]  # "system", "state" or "component", and its name
Spells = dict[tuple[Lane, str], list[tuple[float, float]]]


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] == "replay":
        yield Panel(f"Replication {result.attrs['replication']}", partial(_draw, result), wide=True)


def _spells(result: Result, end: float) -> Spells:
    """The start and length of each spell, by its lane and the event that began it."""
    spells: Spells = defaultdict(list)
    under_way: dict[Lane, tuple[tuple[Lane, str], float]] = {}
    for time, event, of in zip(result["time"], result["event"], result["of"], strict=True):
        if event not in LOOKS and event not in ENDINGS:
            continue
        subject = ("system", "") if of is None else ("component", of)
        if event == "state":
            subject = ("state", "")  # Entering one state ends the spell in another.
        if subject in under_way:
            key, began = under_way.pop(subject)
            spells[key].append((began, time - began))
        if event in LOOKS:
            under_way[subject] = ((subject[0], of or "system"), event), time
    for key, began in under_way.values():
        spells[key].append((began, end - began))
    return spells


def _draw(result: Result, axes: Axes) -> None:
    end = result.attrs["horizon"] or 1.02 * result["time"].max() or 1.0
    spells = _spells(result, end)
    busiest = Counter({lane: len(each) for (lane, _), each in spells.items() if lane[0] == "component"})
    states = sorted({lane for lane, _ in spells if lane[0] == "state"})
    lanes = [("system", "system"), *states, *sorted(lane for lane, _ in busiest.most_common(MOST_LANES))]
    for (lane, event), each in spells.items():
        if lane in lanes:
            # An edge keeps an outage in sight, however short it is beside the horizon.
            look: Look = {"color": LOOKS[event][1], "linewidth": 0 if event == "state" else 0.7}
            axes.broken_barh(each, (lanes.index(lane) - 0.35, 0.7), rasterized=len(each) > 1000, **look)
    axes.set_yticks(range(len(lanes)), [short(name) for _, name in lanes])
    axes.set(xlim=(0, end), ylim=(len(lanes) - 0.4, -0.6), xlabel=f"time ({result.attrs['time_unit']})")
    if len(busiest) > MOST_LANES:
        axes.set_ylabel(f"{MOST_LANES} of the {len(busiest):,} that failed")
    seen = {event for _, event in spells}
    keys = [Patch(color=colour, label=name) for event, (name, colour) in LOOKS.items() if event in seen]
    axes.legend(handles=keys, ncols=len(LOOKS), loc="lower right", bbox_to_anchor=(1, 1))

"""What a history of outages costs: its run's totals, less those of the undisturbed run."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .run import Outage, Totals, unbroken_run


class Loss(NamedTuple):
    volume: float  # m³
    hours_out: dict[str, float]  # by consumer
    spells: dict[str, int]
    minutes_out: float  # the consumers' mean, by their mean demand
    interruptions: float
    during: list[float]  # m³ by outage, while it lasted
    after: list[float]  # m³ by outage, from its end until another began
    emptied: dict[str, float]  # the hour when a tank is first empty, unless the undisturbed run empties it
    unsolved_hours: float  # in the two runs together
    unsolved_volume: float


def net_loss(
    file: Path | str,
    outages: Sequence[tuple[Collection[str], float, float]],
    until: float,
    *,
    undisturbed: Totals | None = None,
    **options: Any,
) -> Loss:
    """Takes what `unbroken_run` does. Histories with the same options may share their `undisturbed` run."""
    usual = undisturbed or unbroken_run(file, [], until, **options)
    run = unbroken_run(file, outages, until, **options)
    hours_out, spells = run.hours_out - usual.hours_out, run.spells - usual.spells
    during, after = _charges([Outage(*outage) for outage in outages], run, usual)
    return Loss(
        volume=run.volumes[-1] - usual.volumes[-1],
        hours_out=dict(zip(run.consumers, hours_out.tolist(), strict=True)),
        spells=dict(zip(run.consumers, spells.tolist(), strict=True)),
        minutes_out=60 * float(run.weights @ hours_out),
        interruptions=float(run.weights @ spells),
        during=during.tolist(),
        after=after.tolist(),
        emptied={tank: hour for tank, hour in run.emptied.items() if tank not in usual.emptied},
        unsolved_hours=run.unsolved_hours + usual.unsolved_hours,
        unsolved_volume=run.unsolved_volume + usual.unsolved_volume,
    )


def _charges(outages: list[Outage], run: Totals, usual: Totals) -> tuple[np.ndarray, np.ndarray]:
    """A loss is shared equally among the outages under way, or else goes to the last to end."""
    begins, ends = np.array([each.begins for each in outages]), np.array([each.ends for each in outages])
    marks = np.unique([*begins, *ends, run.times[-1]])
    during, after = np.zeros((2, len(outages)))
    for time, volume in zip(marks, run.volume_between(marks) - usual.volume_between(marks), strict=False):
        if (under_way := (begins <= time) & (time < ends)).any():
            during[under_way] += volume / under_way.sum()
        elif (ended := ends <= time).any():
            last = ends == ends[ended].max()
            after[last] += volume / last.sum()
    return during, after

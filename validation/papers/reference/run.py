"""One unbroken run, from the file's time 0 to its end, and what it fails to supply."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .controls import Timers
from .network import Network
from .solver import Solver
from .toolkit import EN, opened

HOUR = 3600
OUT_BELOW = 0.99
FINER_WHILE_SHUT, FINER_WHILE_SAWING = 4, 16


class Outage(NamedTuple):
    """In hours. To shut a segment with nodes in it, list every link that touches them too."""

    links: Collection[str]
    begins: float
    ends: float


@dataclass
class Totals:
    """What one run lost. The arrays by consumer are in the order of `consumers`."""

    consumers: list[str]
    weights: np.ndarray  # mean demands, as shares of their sum
    hours_out: np.ndarray
    spells: np.ndarray
    times: list[float] = field(default_factory=lambda: [0.0])  # the end of each step, in hours
    volumes: list[float] = field(default_factory=lambda: [0.0])  # m³ not supplied by then
    emptied: dict[str, float] = field(default_factory=dict)  # the hour when each tank is first empty
    unsolved_hours: float = 0
    unsolved_volume: float = 0

    def volume_between(self, hours: Sequence[float]) -> np.ndarray:
        return np.diff(np.interp(hours, self.times, self.volumes))


def unbroken_run(
    file: Path | str,
    outages: Sequence[tuple[Collection[str], float, float]],
    until: float,
    *,
    factors: Sequence[tuple[float, float]] = (),
    since: float = 0,
    required_pressure: float = 20,
    timers: str = "repeat",
    step: float | None = None,
) -> Totals:
    """Times are in hours, and the pressure in m. Losses count from `since` to `until`.

    Each of `factors` is a time and what multiplies demand from then on. `step` replaces the file's.
    """
    shuttings = [(links, round(begins * HOUR), round(ends * HOUR)) for links, begins, ends in outages]
    factor_from = {round(time * HOUR): factor for time, factor in factors}
    start, end = round(since * HOUR), round(until * HOUR)
    changes = {0, start, end, *factor_from, *(time for _, *times in shuttings for time in times)}
    changes = sorted(time for time in changes if time <= end)
    with opened(file) as project:
        run = _Run(Network(project), required_pressure, timers == "repeat", step, start, end)
        multiplier = project.number("getoption", EN.EN_DEMANDMULT)
        for now, later in pairwise(changes):
            if now in factor_from:
                project.call("setoption", EN.EN_DEMANDMULT, multiplier * factor_from[now])
            shut = {link for links, begins, ends in shuttings if begins <= now < ends for link in links}
            run.network.hold_shut(shut)
            run.go_on_to(later)
        return run.totals


class _Run:
    """Times are in whole seconds, as EPANET's are."""

    def __init__(
        self, network: Network, pressure: float, repeat: bool, step: float | None, start: int, end: int
    ) -> None:
        self.network, self.project, self.start, self.now = network, network.project, start, 0
        self.timers = Timers(self.project, repeat)
        self.step = round(step * HOUR) if step else self.project.time(EN.EN_HYDSTEP)
        self.pattern_step = self.project.time(EN.EN_PATTERNSTEP)
        self.pattern_start = self.project.time(EN.EN_PATTERNSTART)
        self.project.set_time(EN.EN_DURATION, end)
        self.solver = Solver(network, pressure)
        demands = network.mean_demand[network.consumers]
        names = [network.names[node] for node in network.consumers]
        self.totals = Totals(names, demands / demands.sum(), np.zeros(len(names)), np.zeros(len(names), int))
        self.was_out = np.zeros(len(names), bool)

    def go_on_to(self, later: int) -> None:
        while self.now < later:
            is_sound = self.solver.solve()
            shares, shortfall = self.solver.supply()
            if self.now == self.timers.due:
                self.timers.wind()
            self.project.set_time(EN.EN_HYDSTEP, min(self._longest_step(is_sound), later - self.now))
            seconds = self.project.advance()
            is_out = shares < OUT_BELOW
            if self.now >= self.start:
                self._count(seconds, is_out, shortfall, is_sound)
            self.was_out = is_out
            self.now += seconds

    def _longest_step(self, is_sound: bool) -> int:
        step = self.step
        if not is_sound or self.solver.is_sawing():
            step = max(step // FINER_WHILE_SAWING, 1)
        elif self.network.shut:
            step = max(step // FINER_WHILE_SHUT, 1)
        return min(
            step,
            self.step - self.now % self.step,
            self.pattern_step - (self.now + self.pattern_start) % self.pattern_step,
            self.timers.due - self.now,
            self.solver.seconds_to_a_limit(),
        )

    def _count(self, seconds: int, is_out: np.ndarray, shortfall: float, is_sound: bool) -> None:
        totals = self.totals
        if self.now == self.start:
            totals.times[0] = self.now / HOUR
        totals.times.append((self.now + seconds) / HOUR)
        totals.volumes.append(totals.volumes[-1] + shortfall * seconds)
        if is_out.any():
            totals.hours_out += is_out * (seconds / HOUR)
            totals.spells += is_out & ~self.was_out
        for tank in self.solver.empty:
            totals.emptied.setdefault(self.network.names[tank], self.now / HOUR)
        if not is_sound:
            totals.unsolved_hours += seconds / HOUR
            totals.unsolved_volume += shortfall * seconds

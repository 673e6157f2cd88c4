"""Single outages that start from the undisturbed run and go on and on. They are remembered."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.extended.memory import Memory
from simwds.hydraulics.extended.netting import Netting
from simwds.hydraulics.extended.network import Shut
from simwds.hydraulics.extended.recovery import is_astray
from simwds.hydraulics.extended.stepper import BYTES_OF_A_STEP, Levels, Step, Stepper
from simwds.hydraulics.extended.undisturbed import Undisturbed
from simwds.hydraulics.extended.usual import Piece, Usual
from simwds.model.units import DAY, HOUR
from simwds.topology.losses import Loss

QUIET = 0.02  # of a tank's range: an outage that never lowers it by more leaves it as it was


class Track(NamedTuple):
    """It gives the loss up to the reopening, and the levels then, for any shorter outage too."""

    loss: Loss
    times: list[int]  # from its start
    levels: list[Levels]
    astray: list[bool]  # by step

    def is_astray_after(self, length: float) -> bool:
        return self.astray[max(bisect_left(self.times, length), 1) - 1]

    def levels_after(self, length: float) -> Levels:
        index = max(bisect_left(self.times, length), 1)
        passed = (length - self.times[index - 1]) / (self.times[index] - self.times[index - 1])
        return tuple([a + passed * (b - a) for a, b in zip(*self.levels[index - 1 : index + 1], strict=True)])


class Tracks:
    def __init__(self, netting: Netting, memory: Memory, stepper: Stepper, usual: Usual) -> None:
        self._netting, self._memory, self._stepper, self._usual = netting, memory, stepper, usual

    def of(self, run: Undisturbed, start: int, shut: Shut, length: float) -> Track:
        """One that is at least so long. `start` is a time within the run's own steps."""
        days = math.ceil(length / DAY) or 1
        quiet = self._quiet(run, shut, days) if run.is_daily and start >= run.settled_from else None
        key = ("track", run.factor, start, shut, self._usual.ever_out_key, days if quiet else 0)
        track = self._memory.get(key)
        if track is None or track.times[-1] < length:
            # What is wanted twice will be wanted again, so it is made long enough for most.
            wanted = max(1.25 * length, DAY) if track else max(length, 1)
            steps = _from(quiet, start) if quiet else self._steps(run, start, shut, wanted)
            track = self._track(run, steps)
            self._memory.put(key, track, track.loss.size + len(steps) * (100 + 32 * len(run.ranges)))
        return track

    def _steps(self, run: Undisturbed, start: int, shut: Shut, length: float) -> list[Step]:
        """No step is cut at that length, so a longer track begins in just the same way."""
        stepper, steps = self._stepper, []
        stepper.start(run.state_at(start), shut, run.factor)
        while stepper.time - start < length:
            steps.append(stepper.step())
        return steps

    def _quiet(self, run: Undisturbed, shut: Shut, days: int) -> list[Step] | None:
        """Most outages leave the tanks as they were, and harm only those whom they cut off.

        Then it does not matter when one began, and a single run serves for outages of up to so many days at
        every hour. This gives its steps, or None for any other outage.
        """
        key = ("quiet", run.factor, shut, days)
        if (known := self._memory.get(key)) is None:
            stepper, steps = self._stepper, []
            stepper.start(run.state_at(run.settled_from), shut, run.factor)
            while stepper.time < run.ends + days * DAY:
                steps.append(step := stepper.step())
                harms_others = len(step.short) and not np.isin(step.short, step.cut_off).all()
                deficit = max(run.deficits_at(step.ends, step.levels_after), default=0.0)
                if harms_others or deficit > QUIET or is_astray(Piece(0, run, run), step):
                    steps = []
                    break
            size = sum(BYTES_OF_A_STEP + 2 * step.short.nbytes for step in steps)
            self._memory.put(key, known := steps, size)
        return known or None

    def _track(self, run: Undisturbed, steps: list[Step]) -> Track:
        start, piece = steps[0].begins, Piece(0, run, run)
        # To cut a usual step where the track ends would make the last bits depend on the track's length.
        usual = run.between(start, steps[-1].ends + HOUR) if run.is_ever_short else []
        # A quiet outage's run began before this start, and what it had drawn by then does not count.
        levels = np.array([steps[0].levels, *(step.levels_after for step in steps)])
        levels += run.levels_at(start) - levels[0]
        return Track(
            self._netting.loss(steps, usual, self._usual.ever_out, start),
            [0, *(step.ends - start for step in steps)],
            list(map(tuple, levels.tolist())),
            [is_astray(piece, step) for step in steps],
        )


def _from(steps: list[Step], start: int) -> list[Step]:
    first, *rest = [step for step in steps if step.ends > start]
    return [first._replace(begins=start, levels=first.levels_at(start)), *rest]

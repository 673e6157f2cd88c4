"""One planned shutdown, beside the same days with nothing shut."""

import math
import threading
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from simwds.hydraulics.extended.network import NOTHING, Network, Shut
from simwds.hydraulics.extended.notes import notes_on_file
from simwds.hydraulics.extended.stepper import Step, Stepper
from simwds.topology.course import AFTERWARDS, Course
from simwds.topology.supply import ENOUGH, SupplyGraph

ALIKE, NEARLY_EMPTY = 0.001, 0.05  # shares of a tank's range


class Shutdowns:
    """Shutdowns that begin at one time. Threads may share it."""

    def __init__(self, graph: SupplyGraph, at: float) -> None:
        self._network = network = Network(graph)
        self.tanks = [tank.node for tank in network.tanks]
        self.step = network.clock.step
        self.notes = list(notes_on_file(network))
        self._of_thread, self._lock = threading.local(), threading.Lock()
        self._usual = usual = Stepper(network)
        usual.start(usual.first_state, NOTHING, 1.0)
        while usual.time < round(at):
            usual.step(round(at))
        self._undisturbed = [usual.step(keeps_orders=True)]
        self._first = self._undisturbed[0].state_at(round(at))

    def courses(self, shut: Shut, lasts: float) -> tuple[Course, Course]:
        """With those segments shut for so long, and with nothing shut. Each goes on for a week after."""
        if not hasattr(self._of_thread, "stepper"):
            self._of_thread.stepper = Stepper(self._network)
        reopens = self._first.time + math.ceil(lasts)
        ends = reopens + AFTERWARDS
        with self._lock:
            while self._usual.time < ends:
                self._undisturbed.append(self._usual.step(keeps_orders=True))
            usual = [step for step in self._undisturbed if step.begins < ends]
        disturbed = list(self._steps(self._of_thread.stepper, shut, reopens, ends, usual))
        return self._course(disturbed, ends), self._course(usual, ends)

    def _steps(
        self, stepper: Stepper, shut: Shut, reopens: int, ends: int, usual: list[Step]
    ) -> Iterator[Step]:
        """Once the run is back on the usual course, and nothing is at stake there, that stands for it."""
        stepper.start(self._first, shut, 1.0)
        while stepper.time < reopens:
            yield stepper.step(reopens)
        stepper.change(NOTHING, 1.0)
        safe = {step.begins: step for step in takewhile(self._is_safe, reversed(usual))}
        while stepper.time < ends:
            step = stepper.step(ends, keeps_orders=stepper.time in safe)
            if step.begins in safe and self._is_safe(step) and self._are_alike(step, safe[step.begins]):
                yield from (each for each in usual if each.begins >= step.begins)
                return
            yield step

    def _is_safe(self, step: Step) -> bool:
        """Whether everyone is served in full, and no tank is close to empty."""
        tanks = zip(step.levels, step.levels_after, self._network.tanks, strict=True)
        return not len(step.short) and all(
            min(level, after) - tank.lowest > NEARLY_EMPTY * (tank.highest - tank.lowest)
            for level, after, tank in tanks
        )

    def _are_alike(self, step: Step, usual: Step) -> bool:
        tanks = zip(step.levels, usual.levels, self._network.tanks, strict=True)
        return step.orders == usual.orders and all(
            abs(level - other) <= ALIKE * (tank.highest - tank.lowest) for level, other, tank in tanks
        )

    def _course(self, steps: list[Step], ends: int) -> Course:
        network = self._network
        levels = np.array([*(step.levels for step in steps), steps[-1].levels_at(ends)])
        out = np.zeros((len(steps), len(network.required)), bool)
        for row, step in zip(out, steps, strict=True):
            row[step.short] = step.lack > 1 - ENOUGH
        return Course(
            times=np.array([*(step.begins for step in steps), ends], float),
            levels=(levels - [tank.lowest for tank in network.tanks]) / network.metre,
            wanted=np.array([step.wanted for step in steps]),
            unserved=np.array([step.unserved for step in steps]),
            out=out[:, network.graph.consumer_element],
            unsolved=np.array([not step.is_solved for step in steps]),
        )

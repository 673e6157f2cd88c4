"""One planned shutdown, beside the same days with nothing shut."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.hydraulics.extended.network import NOTHING, Network, Shut
from simwds.hydraulics.extended.notes import notes_on_file
from simwds.hydraulics.extended.stepper import State, Step, Stepper
from simwds.model.description import Array
from simwds.model.units import DAY
from simwds.topology.supply import ENOUGH, SupplyGraph

AFTERWARDS = round(7 * DAY)


class Course(NamedTuple):
    times: Array  # at which each step begins, and the last ends
    levels: Array  # [time, tank]: m above its minimum
    wanted: Array  # by step, in m³/s, as is the next
    unserved: Array
    out: Array  # [step, consumer]
    unsolved: Array  # by step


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
                self._undisturbed.append(self._usual.step())
            usual = [step for step in self._undisturbed if step.begins < ends]
        disturbed = list(_steps(self._of_thread.stepper, self._first, shut, reopens, ends))
        return self._course(disturbed, ends), self._course(usual, ends)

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


def _steps(stepper: Stepper, first: State, shut: Shut, reopens: int, ends: int) -> Iterator[Step]:
    stepper.start(first, shut, 1.0)
    while stepper.time < reopens:
        yield stepper.step(reopens)
    stepper.change(NOTHING, 1.0)
    while stepper.time < ends:
        yield stepper.step(ends)

"""An unbroken run, step by step, in which links are shut and reopened and demand is scaled."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.hydraulics import toolkit
from simwds.hydraulics.extended.network import NOTHING, Network, Shut
from simwds.hydraulics.extended.solver import Order, Solver
from simwds.hydraulics.steady import STALLED, TRICKLE, Attempt
from simwds.model.description import Array

Levels = tuple[float, ...]  # by tank, above its floor and in the file's units

MOST_SOLVERS = 8  # Each set of failed reservoirs and tanks is a network of its own to EPANET.
ROUNDING = 1e-9  # of a level
SAWING = 0.01  # of a tank's volume: the most that it gains or loses in a step that begins at a limit
LEAST_SAWING_STEP = 120
FINEST_ACCURACY, ROUGHEST_ACCURACY = 1e-4, 0.01
RETRIES = (
    Attempt(40, 1e-3, 2, 10, 0.0),
    Attempt(200, 1e-3, 10, 100, 0.01),
    Attempt(200, 1e-3, 1, 30, 0.1),
    Attempt(100, ROUGHEST_ACCURACY, 3, 20, 0.0, frozen_trials=100),
)
BYTES_OF_A_STEP = 1000
NOBODY = np.zeros(0, np.int64)


class State(NamedTuple):
    """All that a run needs to start from."""

    time: int
    levels: Levels
    orders: tuple[Order, ...]


class Step(NamedTuple):
    """One solution, and the time for which it holds."""

    begins: int
    ends: int
    levels: Levels
    levels_after: Levels
    wanted: float  # m³/s, as is the next
    unserved: float
    short: Array  # the nodes that get less than their demand
    lack: Array  # the share of it that each does not get
    cut_off: Array  # the nodes that what is shut leaves with no path to a source or tank
    is_solved: bool
    orders: tuple[Order, ...]  # empty unless they were asked for
    latches: tuple[Order, ...]  # of the network's latches

    def levels_at(self, time: float) -> Levels:
        passed = (time - self.begins) / (self.ends - self.begins)
        return tuple([a + passed * (b - a) for a, b in zip(self.levels, self.levels_after, strict=True)])

    def state_at(self, time: int) -> State:
        return State(time, self.levels_at(time), self.orders)


class Stepper:
    """It is for one thread at a time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._solver_for = lru_cache(MOST_SOLVERS)(lambda loose: Solver(network, loose))
        self._shutting, self._factor = network.shutting(NOTHING), 1.0
        self._solver = solver = self._solver_for(self._shutting.loose)
        accuracy = min(max(network.routine.accuracy, FINEST_ACCURACY), ROUGHEST_ACCURACY)
        self._first_attempt = Attempt(40, accuracy, 2, 10, 0.0)
        self._required = np.where(network.is_judged, network.required, -np.inf)
        self._volumes = [
            [solver.project.call("getnodevalue", tank, limit) for limit in toolkit.VOLUME_LIMITS]
            for tank in solver.tanks
        ]
        links_at = np.bincount(
            [*network.pipework.start, *network.pipework.end], minlength=len(self._required)
        )
        self._may_saw = [links_at[tank.node] > 1 for tank in network.tanks]
        self._volume_flow = network.flow_unit * network.metre**3  # units of volume a second, in one of flow
        self._least_flow = -STALLED * TRICKLE / network.flow_unit
        self._sources = lru_cache(256)(self._find_sources)
        self.first_state = State(0, tuple(tank.start for tank in network.tanks), solver.first_orders)
        self.time, self.levels = 0, self.first_state.levels
        self.watch: Callable[[], None] = lambda: None  # It is called at each step, and may raise.

    def start(self, state: State, shut: Shut, factor: float) -> None:
        self._shutting, self._factor = self._network.shutting(shut), factor
        self._restart(state)

    def _restart(self, state: State) -> None:
        tanks = zip(state.levels, self._network.tanks, strict=True)
        self.time = state.time
        self.levels = tuple(min(max(level, tank.lowest), tank.highest) for level, tank in tanks)
        self._solver = self._solver_for(self._shutting.loose)
        self._solver.start(self.levels, state.orders)
        self._solver.shut(self._shutting, self._factor)

    def change(self, shut: Shut, factor: float) -> None:
        self._shutting, self._factor = self._network.shutting(shut), factor
        if self._shutting.loose == self._solver.loose:
            self._solver.shut(self._shutting, factor)
        else:
            self._restart(State(self.time, self.levels, self._solver.orders()))

    def step(self, until: float = math.inf, keeps_orders: bool = False) -> Step:
        """Solves the present instant and moves on, to `until` at the latest."""
        self.watch()
        network, begins, levels = self._network, self.time, self.levels
        folded = network.clock.folded(begins)
        length = int(min(network.clock.step_after(folded), until - begins))
        inflows = self._solved(folded)
        orders = self._solver.orders() if keeps_orders else ()
        latches = self._solver.latches()
        demand, wanted = network.demand_in(network.clock.slot(folded))
        if inflows is None:  # Nobody is known to have water, and the tanks are held as they are.
            short = np.flatnonzero(network.is_judged)
            lack = np.ones(len(short))
            self._restart(State(begins + length, levels, self._solver.orders()))
        else:
            short, lack = self._shortage()
            self._move_on(length, inflows)
            self._solver.shut(self._shutting, self._factor)  # A retry may have shut more.
        return Step(
            begins=begins,
            ends=self.time,
            levels=levels,
            levels_after=self.levels,
            wanted=self._factor * wanted,
            unserved=self._factor * float(demand[short] @ lack) if len(short) else 0.0,
            short=short,
            lack=lack,
            cut_off=self._shutting.cut_off,
            is_solved=inflows is not None,
            orders=orders,
            latches=latches,
        )

    def _solved(self, folded: int) -> list[float] | None:
        """Each tank's inflow, in the file's units. None if no attempt gives a sound solution."""
        inflows = self._tried(self._first_attempt, folded)
        for attempt in RETRIES if inflows is None else ():
            # Heads wander in a part that empty tanks have left dry, which keeps the rest from converging.
            for dry in (self._solver.unreached(self._sources_now()[0]), NOBODY):
                self._restart(State(self.time, self.levels, self._solver.orders()))
                self._solver.shut(self._network.shutting_off(self._shutting, dry), self._factor)
                inflows = self._tried(attempt, folded)
                if inflows is not None and np.isin(dry, self._solver.unreached(self._sources_now()[0])).all():
                    return inflows
                inflows = None
        return inflows

    def _tried(self, attempt: Attempt, folded: int) -> list[float] | None:
        solver = self._solver
        solver.set_time(folded, self._factor)
        if not solver.solve(attempt):
            return None
        flows = solver.of_tanks(toolkit.DEMAND)
        for flow, level, tank in zip(flows, self.levels, self._network.tanks, strict=True):
            if not (flow >= self._least_flow or (flow < 0 and level > tank.lowest)):
                return None  # It draws on an empty tank, or is no number.
        return flows

    def _shortage(self) -> tuple[Array, Array]:
        sources, with_head = self._sources_now()
        pressures = self._solver.pressures()
        pressures[with_head] = np.inf  # A consumer there draws straight from the source.
        pressures[self._solver.unreached(sources)] = 0.0
        short = (pressures < self._required).nonzero()[0]
        if not len(short):
            return NOBODY, NOBODY
        return short, 1 - np.sqrt(np.maximum(pressures[short], 0.0) / self._required[short])

    def _sources_now(self) -> tuple[tuple[int, ...], Array]:
        """The nodes that give water, and those of them that have a head."""
        each = zip(self.levels, self._network.tanks, strict=True)
        return self._sources(self._shutting.idle, tuple([level > tank.lowest for level, tank in each]))

    def _find_sources(
        self, idle: frozenset[int], has_water: tuple[bool, ...]
    ) -> tuple[tuple[int, ...], Array]:
        network = self._network
        gives = network.is_source.copy()
        gives[[tank.node for tank in network.tanks]] = has_water
        gives[list(idle)] = False
        return tuple(np.flatnonzero(gives).tolist()), np.flatnonzero(gives & network.has_head)

    def _move_on(self, length: int, flows: list[float]) -> None:
        """EPANET rounds the time until a tank is empty. If that gave 0, it would draw on it for a step."""
        solver, tanks = self._solver, self._network.tanks
        lasts = [math.inf] * len(tanks)
        for index, volume in enumerate(solver.of_tanks(toolkit.VOLUME)):
            tank, level, (least, most) = tanks[index], self.levels[index], self._volumes[index]
            inflow = flows[index] * self._volume_flow
            if inflow < 0 and level > tank.lowest and volume - least < -inflow * (length + 1):
                lasts[index] = (volume - least) / -inflow
                length = min(length, max(math.ceil(lasts[index]), 1))
            # At a limit, the inlet or the outlet is closed until the next solution.
            if self._may_saw[index] and inflow and level == (tank.lowest if inflow > 0 else tank.highest):
                length = min(length, max(int(SAWING * (most - least) / abs(inflow)), LEAST_SAWING_STEP))
        length = solver.move_on(length)
        levels = solver.of_tanks(toolkit.HEAD)
        for index, tank in enumerate(tanks):
            levels[index] = level = levels[index] - tank.floor
            is_empty = level < tank.lowest + ROUNDING or lasts[index] < length + 1
            # EPANET may round a full tank's head to just under its limit, and then fill it for ever.
            if is_empty or level > tank.highest - ROUNDING:
                levels[index] = tank.lowest if is_empty else tank.highest
                solver.set_level(index, levels[index])
        self.time, self.levels = self.time + length, tuple(levels)

"""What all replications of a scenario share: the undisturbed runs, and the changes from one to another."""

import math
import threading
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from simwds.hydraulics.extended.days import Days, Shared, Steppers
from simwds.hydraulics.extended.memory import Memory
from simwds.hydraulics.extended.netting import Netting
from simwds.hydraulics.extended.network import NOTHING, Network
from simwds.hydraulics.extended.notes import notes_on_file, notes_on_runs
from simwds.hydraulics.extended.recovery import DEFICIT_A_SECOND, LEAST_DEFICIT
from simwds.hydraulics.extended.stepper import BYTES_OF_A_STEP, State, Step, Stepper
from simwds.hydraulics.extended.undisturbed import Run, Undisturbed
from simwds.hydraulics.extended.usual import Piece, Usual
from simwds.model.errors import InputError
from simwds.model.laws import NEVER
from simwds.model.scenario import Scenario
from simwds.model.units import HOUR
from simwds.topology.losses import Change, Watch
from simwds.topology.supply import SupplyGraph, supply_graph

JOINED = 0.02  # of each tank's range: the most by which a run may miss the undisturbed one of its state
FINEST_GRID = HOUR // 4
LONG_STAY = 12 * HOUR  # The times of a shorter stay in a state are not rounded.


def replays_of(scenario: Scenario) -> "Replays":
    simulation = scenario.simulation
    if simulation.is_steady:
        cause = "`steady` cannot run with `service: extended`"
        raise InputError(
            cause, "Use `plain`, with a warmup and a horizon of years.", ("simulation", "method")
        )
    if simulation.horizon is None:
        cause = "`service: extended` replays each history once it has ended, so it needs a horizon"
        raise InputError(cause, "Give one, such as 1 year.", ("simulation", "horizon"))
    assert scenario.layout is not None
    factors = [state.demand for state in scenario.operation.states.values()]
    return Replays(supply_graph(scenario.layout), factors, simulation.horizon, _come_at_random(scenario))


def _come_at_random(scenario: Scenario) -> bool:
    """Whether outages and changes of state keep to no hour, so that rounding their times evens out."""
    kinds = scenario.kinds
    laws = [kind.life for kind in kinds] + [shock.every for shock in scenario.shocks.values()]
    laws += [stay.law for stays in scenario.operation.sojourns() for stay in stays]
    return not (any(law.has_steps and law != NEVER for law in laws) or any(kind.overhaul for kind in kinds))


class Replays:
    """Threads may share it. With `rounds_starts`, what is remembered starts at the nearest hour.

    Where patterns change more often than that, it starts at the nearest of their steps or quarter of an hour.
    """

    def __init__(
        self, graph: SupplyGraph, factors: Sequence[float], horizon: float, rounds_starts: bool
    ) -> None:
        self._arguments = (graph, factors, horizon, rounds_starts)
        self._network = network = Network(graph)
        self._factors = sorted(set(factors))
        grid = min(max(network.clock.pattern_step, FINEST_GRID), HOUR) if rounds_starts else 1
        self._shared = Shared(Netting(network), Memory(), math.ceil(horizon), grid)
        self._undisturbed: dict[float, Undisturbed] = {}
        self._unchanging: dict[float, Usual] = {}
        self._of_thread, self._lock = threading.local(), threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Replays, self._arguments

    @property
    def notes(self) -> list[str]:
        stepper = self._steppers(lambda: None).aside
        runs = [self._undisturbed_at(factor, stepper) for factor in self._factors]
        return [*notes_on_file(self._network), *notes_on_runs(self._network, runs)]

    def days(self, changes: Sequence[Change], watch: Watch) -> Days:
        steppers = self._steppers(watch)
        stepper = steppers.aside
        factors = _factors_by_time(changes, self._shared.grid)
        if len(factors) > 1:
            return Days(self._shared, steppers, Usual(list(self._pieces(factors, stepper))))
        if (usual := self._unchanging.get(factors[0])) is None:
            run = self._undisturbed_at(factors[0], stepper)
            usual = self._unchanging[factors[0]] = Usual([Piece(0, run, run)])
        return Days(self._shared, steppers, usual)

    def _steppers(self, watch: Watch) -> Steppers:
        if not hasattr(self._of_thread, "steppers"):
            self._of_thread.steppers = Steppers(Stepper(self._network), Stepper(self._network))
        for stepper in self._of_thread.steppers:
            stepper.watch = watch
        return self._of_thread.steppers

    def _undisturbed_at(self, factor: float, stepper: Stepper) -> Undisturbed:
        with self._lock:
            if factor not in self._undisturbed:
                self._undisturbed[factor] = Undisturbed(self._network, stepper, factor)
            return self._undisturbed[factor]

    def _pieces(self, factors: dict[int, float], stepper: Stepper) -> Iterator[Piece]:
        """`factors` are by the time at which each begins."""
        first = self._undisturbed_at(factors[0], stepper)
        yield (piece := Piece(0, first, first))
        times = list(factors)
        for time, ends in zip(times[1:], [*times[2:], max(self._shared.horizon, times[-1])], strict=True):
            state = self._undisturbed_at(factors[time], stepper)
            start = piece.run.state_at(time - piece.shift)._replace(time=state.folded(time))
            run, has_joined = self._transition(start, state, ends - time, stepper)
            if run:
                yield (piece := Piece(time, state, run, time - start.time))
            if has_joined and (joins := run.ends + piece.shift if run else time) <= ends:
                yield (piece := Piece(joins, state, state))

    def _transition(
        self, start: State, state: Undisturbed, lasts: int, stepper: Stepper
    ) -> tuple[Run | None, bool]:
        """The run from a change of state until it joins that state's own, or until just after it `lasts`."""
        key = ("transition", start, state.factor)
        known = self._shared.memory.get(key)
        if known and (known[0] is None or known[0].steps[-1].begins <= start.time + lasts):
            return known
        steps: list[Step] = []
        stepper.start(start, NOTHING, state.factor)
        has_joined = not self._network.latches and _is_level_with(state, stepper, 0)
        while not has_joined and stepper.time <= start.time + lasts:
            steps.append(step := stepper.step(keeps_orders=True))
            stands_as_usual = step.latches == state.latches_at(step.begins)
            has_joined = stands_as_usual and _is_level_with(state, stepper, step.ends - start.time)
        found = Run(steps, len(self._network.required)) if steps else None, has_joined
        if has_joined:
            self._shared.memory.put(key, found, BYTES_OF_A_STEP * len(steps))
        return found


def _factors_by_time(changes: Sequence[Change], grid: int) -> dict[int, float]:
    """Each differs from the one before. A change between two long stays is moved to the grid."""
    to_the_second = {round(time): demand for time, demand in changes}
    stays = [next(same) for _, same in groupby(to_the_second.items(), key=lambda stay: stay[1])]
    lasts = np.diff([*(time for time, _ in stays), math.inf])
    return {
        round(time / grid) * grid if index and min(lasts[index - 1 : index + 1]) > LONG_STAY else time: demand
        for index, (time, demand) in enumerate(stays)
    }


def _is_level_with(state: Undisturbed, stepper: Stepper, passed: int) -> bool:
    """What is overlooked grows with the time since the change, so that brief states' draws add up."""
    below = state.deficits_at(stepper.time, stepper.levels)
    above = state.deficits(state.highest_at(stepper.time), stepper.levels)
    return max([*below, *above], default=0.0) < min(max(DEFICIT_A_SECOND * passed, LEAST_DEFICIT), JOINED)

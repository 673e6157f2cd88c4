"""Runs with nothing shut. Outages start from them, are netted against them, and recover to them."""

from bisect import bisect_left, bisect_right
from itertools import accumulate

import numpy as np

from simwds.hydraulics.extended.network import NOTHING, Network
from simwds.hydraulics.extended.solver import Order
from simwds.hydraulics.extended.stepper import Levels, State, Step, Stepper
from simwds.model.description import Array
from simwds.model.units import DAY, HOUR
from simwds.topology.supply import ENOUGH

SAME_LEVEL = 3e-4  # of a tank's range, for the run to count as repeating
MOST_PERIODS_IN_A_CYCLE = 7
# A run that does not repeat is followed for the longer time, or for the shorter once it has taken this work.
LONGEST, SHORTEST = 24 * 7 * DAY, 4 * 7 * DAY
MOST_WORK = 1e7  # steps × links
LEAD_IN = 1 / 8  # of that time: it still shows the file's starting levels
KEEPS_TIME = 0.1  # of the spread in a tank's levels: the most that they move from one period to the next


class Run:
    """Steps that follow on from each other."""

    def __init__(self, steps: list[Step], nodes: int) -> None:
        self.steps = steps
        self.ends = steps[-1].ends
        self._begins = [step.begins for step in steps]
        supplied = ((step.wanted - step.unserved) * (step.ends - step.begins) for step in steps)
        self._supplied = list(accumulate(supplied, initial=0.0))
        self.is_ever_short = any(len(step.short) for step in steps)
        self.ever_out = np.zeros(nodes, bool)
        for step in steps if self.is_ever_short else ():
            self.ever_out[step.short[step.lack > 1 - ENOUGH]] = True

    def folded(self, time: int) -> int:
        """The time among its steps that stands for this one."""
        return time

    def step_at(self, folded: float) -> Step:
        return self.steps[bisect_right(self._begins, folded) - 1]

    def state_at(self, time: int) -> State:
        folded = self.folded(time)
        return self.step_at(folded).state_at(folded)._replace(time=time)

    def levels_at(self, time: int) -> Levels:
        folded = self.folded(time)
        return self.step_at(folded).levels_at(folded)

    def lowest_at(self, time: int) -> Levels:
        """The lowest levels that are usual at that time."""
        return self.levels_at(time)

    def highest_at(self, time: int) -> Levels:
        return self.levels_at(time)

    def latches_at(self, time: int) -> tuple[Order, ...]:
        return self.step_at(self.folded(time)).latches

    def between(self, begins: int, ends: int) -> list[Step]:
        """Its steps, cut to those times. Their levels are left as they were."""
        steps = []
        while begins < ends:
            shift = begins - self.folded(begins)
            stop = min(ends - shift, self.ends)
            own = self.steps[bisect_right(self._begins, begins - shift) - 1 : bisect_left(self._begins, stop)]
            steps += [
                step._replace(begins=max(step.begins + shift, begins), ends=min(step.ends + shift, ends))
                for step in own
            ]
            begins = stop + shift
        return steps

    def supplied_by(self, time: float) -> float:
        index = bisect_right(self._begins, time) - 1
        step = self.steps[index]
        return self._supplied[index] + (step.wanted - step.unserved) * (time - step.begins)


class Undisturbed(Run):
    """From time 0 for ever, at one factor on demand. After a lead-in, one cycle stands for all later time.

    If the run does not repeat, that cycle is many weeks of it.
    """

    def __init__(self, network: Network, stepper: Stepper, factor: float) -> None:
        self.factor, self._period = factor, network.clock.period
        self.ranges = [tank.highest - tank.lowest or 1.0 for tank in network.tanks]
        stepper.start(stepper.first_state, NOTHING, factor)
        steps, self.settled_from, self.repeats = self._settle(network, stepper)
        super().__init__(steps, len(network.required))
        self.cycle = self.ends - self.settled_from
        self.is_daily = self.cycle == DAY
        lowest = np.min([step.levels for step in steps if step.ends > self.settled_from], axis=0)
        # The share of its range that each tank always keeps
        self.margins: list[float] = (
            (lowest - [tank.lowest for tank in network.tanks]) / self.ranges
        ).tolist()
        # Water to spare in a tank is water gained if it would have run dry, and it may trip a latch early.
        self.surplus_matters = [
            bool(network.latches) or (self.is_ever_short and margin < SAME_LEVEL) for margin in self.margins
        ]
        self.may_stray = bool(network.latches) or any(self.surplus_matters)
        self._lowest, self._highest = ([], []) if self.is_daily else self._envelope()

    def _settle(self, network: Network, stepper: Stepper) -> tuple[list[Step], int, bool]:
        """Its steps, when its cycle begins, and whether that truly repeats."""
        steps: list[Step] = []
        firsts: list[Step] = []  # of each period
        origin = network.clock.repeats_from
        while True:
            step = stepper.step(keeps_orders=True)
            if step.begins == origin + len(firsts) * self._period:
                for earlier in reversed(firsts[-MOST_PERIODS_IN_A_CYCLE:]):
                    if self._are_alike(step, earlier):
                        return steps, earlier.begins, True
                is_costly = len(steps) * len(network.pipework.links) > MOST_WORK
                if len(firsts) > 1 and step.begins - origin >= (SHORTEST if is_costly else LONGEST):
                    later = firsts[max(int(LEAD_IN * len(firsts)), 1) :]
                    if is_costly or not self._is_drifting([*later, step]):
                        return steps, later[0].begins, False
                firsts.append(step)
            steps.append(step)

    def _are_alike(self, one: Step, other: Step) -> bool:
        apart = map(abs, self.deficits(one.levels, other.levels))
        return one.orders == other.orders and max(apart, default=0.0) < SAME_LEVEL

    def _is_drifting(self, firsts: list[Step]) -> bool:
        """Whether a tank has risen in every period, or fallen in every one. It must reach a limit in time."""
        rises = np.diff([step.levels for step in firsts], axis=0) / self.ranges
        return bool(((rises > SAME_LEVEL).all(axis=0) | (rises < -SAME_LEVEL).all(axis=0)).any())

    def _envelope(self) -> tuple[list[Levels], list[Levels]]:
        """Each tank's lowest and highest level at the ends of each hour of the day.

        A tank that keeps time has none. Its days differ for a reason, such as a weekly pattern or a slow
        drift, and Friday's level is no recovery on a Monday.
        """
        hours = range(0, DAY + HOUR, HOUR)
        starts = range(self.settled_from, self.ends, DAY)
        levels = np.array([[self.levels_at(start + hour) for hour in hours] for start in starts])
        both_ends = np.concatenate([levels[:, :-1], levels[:, 1:]])
        lowest, highest = both_ends.min(axis=0), both_ends.max(axis=0)
        keeps_time = self._moves() <= KEEPS_TIME * np.ptp(levels, axis=0).mean(axis=0)
        lowest[:, keeps_time], highest[:, keeps_time] = np.inf, -np.inf
        return list(map(tuple, lowest.tolist())), list(map(tuple, highest.tolist()))

    def _moves(self) -> Array:
        """How far each tank's level is, on average, from where it was a period before."""
        times = range(self.settled_from + self._period, self.ends, HOUR)
        moves = [np.subtract(self.levels_at(time), self.levels_at(time - self._period)) for time in times]
        return np.abs(moves).mean(axis=0) if moves else np.zeros(len(self.ranges))

    def folded(self, time: int) -> int:
        return time if time < self.ends else self.settled_from + (time - self.settled_from) % self.cycle

    def lowest_at(self, time: int) -> Levels:
        """Where days differ, pumps may keep no time. So the level of any day at this hour is usual."""
        levels = self.levels_at(time)
        return levels if self.is_daily else tuple(map(min, levels, self._lowest[self._hour(time)]))

    def highest_at(self, time: int) -> Levels:
        levels = self.levels_at(time)
        return levels if self.is_daily else tuple(map(max, levels, self._highest[self._hour(time)]))

    def _hour(self, time: int) -> int:
        return (time - self.settled_from) % DAY // HOUR

    def deficits(self, levels: Levels, usual: Levels) -> list[float]:
        """How far each tank is below that, as a share of its range."""
        return [(high - low) / span for low, high, span in zip(levels, usual, self.ranges, strict=True)]

    def deficits_at(self, time: int, levels: Levels) -> list[float]:
        """Below the lowest levels that are usual then."""
        return self.deficits(levels, self.lowest_at(time))

    def supplied_by(self, time: float) -> float:
        cycles = max((time - self.settled_from) // self.cycle, 0)
        in_a_cycle = super().supplied_by(self.ends) - super().supplied_by(self.settled_from)
        return cycles * in_a_cycle + super().supplied_by(time - cycles * self.cycle)

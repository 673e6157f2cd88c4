"""The course of a plant's flows through one replication, read off the simpy engine as it runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from simwds.engine import events
from simwds.engine.planning.plan import Plan
from simwds.engine.processes.engine import UserProcess
from simwds.engine.processes.system import System


class Reading(NamedTuple):
    """How the plant stands once an instant's events are over.

    It holds until the next reading, but for the level, and for steps of a demand that is amply met.
    """

    time: float
    capacity: float
    demand: float
    factor: float  # of the operation state, which `demand` includes
    unserved: float
    level: float


class Course:
    """It runs only as far as it is asked to. The last reading is at the time that it has reached."""

    def __init__(self, plan: Plan, replication: int, processes: Sequence[UserProcess] = ()) -> None:
        self.plan = plan
        self.readings: list[Reading] = []
        self.log: list[events.Event] = []
        self.steps = 0  # of simpy
        self._system = system = System(plan, replication)
        self._end = plan.scenario.simulation.horizon or math.inf
        system.observers.append(self._notice)
        if self._end < math.inf:
            system.env.at(self._end, events.OBSERVATION)
        for process in processes:
            system.env.process(process(system))

    @property
    def has_ended(self) -> bool:
        next_time = self._system.env.peek()
        return next_time > self._end or next_time == math.inf

    @property
    def hidden(self) -> set[str]:
        """The components whose failures are still unseen."""
        return {name for name, component in self._system.components.items() if component.is_hidden}

    def advance(self, most_steps: int) -> bool:
        """Runs the next instant and reads it. False if there is none, or it would pass that many steps."""
        env, delivery = self._system.env, self._system.delivery
        assert delivery is not None
        if self.has_ended:
            return False
        instant = env.peek()
        while env.peek() == instant:
            if self.steps >= most_steps:
                return False
            env.step()
            self.steps += 1
        flows = delivery.capacity, delivery.demand, delivery.factor, delivery.unserved
        self.readings.append(Reading(instant, *flows, delivery.storage.level))
        return True

    def _notice(self, event: int, index: int) -> None:
        env = self._system.env
        self.log.append(events.Event(env.now, env.phase, event, index))
        if event == events.SYSTEM_DOWN and self.plan.scenario.simulation.ends_at_failure:
            self._end = env.now

"""A stock of spares of one sort, as a resource."""

from collections import deque
from collections.abc import Callable

import simpy

from simwds.engine import events
from simwds.engine.processes.draws import Draws
from simwds.engine.processes.environment import Environment, Process
from simwds.model.spare import Spare


class Stock:
    """Each need orders one more, and needs are met first come, first served."""

    def __init__(
        self, env: Environment, index: int, spare: Spare, draws: Draws, announce: Callable[[int, int], None]
    ) -> None:
        """`index` is its place among the spares sorted by name. `announce` is told of its events."""
        self.on_shelf = spare.stock
        self.queue: deque[simpy.Event] = deque()
        self._env = env
        self._index = index
        self._lead_time = spare.lead_time
        self._draws = draws
        self._announce = announce
        self._orders: dict[simpy.Event, None] = {}  # those that have yet to arrive, the latest last

    def take(self) -> Process:
        """Ends when the caller has a spare. One that is interrupted in the queue cancels the latest order."""
        self._order()
        if self.on_shelf:
            self.on_shelf -= 1
            self._announce(events.SPARE_TAKEN, self._index)
            return
        self.queue.append(turn := self._env.event())
        try:
            yield turn
        except simpy.Interrupt:
            self.queue.remove(turn)
            self._orders.popitem()
            raise

    def _order(self) -> None:
        lead_time = self._draws.time(self._lead_time, "lead_time")
        order = self._env.at(self._env.now + lead_time, events.SPARE_ARRIVES, self._index)
        order.callbacks.append(self._arrive)
        self._orders[order] = None

    def _arrive(self, order: simpy.Event) -> None:
        if order not in self._orders:
            return
        del self._orders[order]
        self._announce(events.SPARE_ARRIVES, self._index)
        if self.queue:
            self._announce(events.SPARE_TAKEN, self._index)
            self.queue.popleft().succeed()
        else:
            self.on_shelf += 1

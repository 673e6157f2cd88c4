"""An engine for a scenario in doubt. It wraps any other, and runs each replication under its own draw."""

import math
from collections import defaultdict

import numpy as np

from simwds.engine.events import FINISHED, Event
from simwds.engine.legs import Replication
from simwds.engine.planning.halves import Halves
from simwds.engine.running.runner import Engine, Replanning
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array
from simwds.model.drawn import draws_of, in_draw

MOST_REMEMBERED = 2**26  # bytes of the draws' plans. The rest are made again for each block.
BYTES_OF_A_KIND = 3000  # with the objects that describe it
TURNS_IN_A_BLOCK = 16
TURNS_IN_A_NETWORK_BLOCK = 32  # Its events take longer.
PARTS_IN_A_TURN = 10_000  # So many double its cost.
MOST_BLOCKS = 64


class EachDraw:
    """A block is still of consecutive replications, but it runs them draw by draw."""

    def __init__(self, central: Replanning) -> None:
        self.central = central
        self.plan = plan = central.plan
        self.stop = central.stop
        self.midway = central.midway
        self.max_events = central.max_events
        self.threaded = central.threaded
        self.saves_states = central.saves_states
        self._draws = draws_of(plan.scenario)
        self._halves = Halves.of(plan.columns, self._draws.count)
        self._engines: dict[int, Engine] = {}
        self._bytes = 0
        self.events_per_block = central.events_per_block * self._longer_blocks()

    def __reduce__(self) -> tuple[type, tuple[Engine]]:
        return EachDraw, (self.central,)

    def check(self, replications: int) -> None:
        """Plans every draw that so many replications take, so that a bad one is refused before the run."""
        for draw in range(min(replications, self._draws.count)):
            self.engine_of(draw)

    def run(self, sums: Sums, first: int, count: int) -> Block:
        halves, stride = self._halves, 2 * self._draws.count
        by_half = halves.no_sums()
        event_count = 0
        recorded: dict[str, Array] = defaultdict(lambda: np.zeros(count))
        for draw_start in range(min(count, self._draws.count)):
            engine = self.engine_of(first + draw_start)
            for start in range(draw_start, min(count, stride), self._draws.count):
                own_count = len(range(start, count, stride))
                own = Sums.empty(sums.centre, sums.pairs, sums.kept_columns, own_count)
                block = engine.run(own, first + start, own_count)
                if block.status != FINISHED:
                    unfinished = block.first + stride * (block.stop - block.first)
                    return Block(sums, first, unfinished, event_count, block.status)
                sums.powers[:] += own.powers
                sums.products[:] += own.products
                sums.kept[start::stride] = own.kept
                halves.add(by_half, (first + start) % stride, own.powers)
                event_count += block.events
                for name, totals in block.recorded.items():
                    recorded[name][start::stride] = totals
        return Block(sums, first, first + count, event_count, FINISHED, dict(recorded), by_half)

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        return self.engine_of(replication).history(replication, most)

    def begin(self, number: int) -> Replication:
        return self.engine_of(number).begin(number)

    def _longer_blocks(self) -> int:
        """How many usual blocks to join into one, so that turning from draw to draw takes little of it."""
        plan, draws = self.plan, self._draws.count
        is_planned_again = draws * len(plan.kinds) * BYTES_OF_A_KIND > MOST_REMEMBERED
        turns = TURNS_IN_A_NETWORK_BLOCK if plan.service else TURNS_IN_A_BLOCK
        wanted = math.ceil(draws / turns * (1 + len(plan.parts) / PARTS_IN_A_TURN))
        return MOST_BLOCKS if is_planned_again else min(wanted, MOST_BLOCKS)

    def engine_of(self, replication: int) -> Engine:
        draw = replication % self._draws.count
        if engine := self._engines.get(draw):
            return engine
        with in_draw(self.plan.scenario, self._draws, draw) as scenario:
            engine = self.central.for_plan(self.plan.for_draw(scenario, 2 * self._draws.count))
        size = engine.plan.bytes_beyond(self.plan) + BYTES_OF_A_KIND * len(engine.plan.kinds)
        if self._bytes + size <= MOST_REMEMBERED:
            self._engines[draw] = engine
            self._bytes += size
        return engine

"""An engine for `service: extended`. Hydraulics never feeds back into failures, so it wraps either engine."""

import time
from collections.abc import Iterator

import numpy as np

from simwds.engine import events
from simwds.engine.extended.blame import lay_blame
from simwds.engine.extended.history import History, histories
from simwds.engine.extended.tallying import Tallying
from simwds.engine.legs import SECONDS_BETWEEN_POINTS, Point, Replication
from simwds.engine.planning.plan import Plan
from simwds.engine.running.runner import Replanning
from simwds.engine.running.wrapping import Wrapping
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array
from simwds.topology.losses import Episode

LEAST_LINKS = 200  # In a smaller network, threads lose more in waiting for Python's lock than they gain.
SYSTEM_EVENTS = (events.SYSTEM_DOWN, events.SYSTEM_UP)


class StoppedError(Exception):
    pass


class ThroughTheDay(Wrapping):
    def __init__(self, plain: Replanning) -> None:
        assert plain.plan.service and plain.plan.service.replays
        super().__init__(plain, most_events_per_block=2**11)  # A replay takes far longer than an event.
        self._replays = plain.plan.service.replays
        self.threaded = plain.threaded and len(plain.plan.service.graph.layout.pipework.links) >= LEAST_LINKS
        self._tallying = Tallying(plain.plan)

    def for_plan(self, plan: Plan) -> "ThroughTheDay":
        return ThroughTheDay(self.plain.for_plan(plan))

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        """The log is the plain engine's, in which the system goes down and up by connectivity."""
        block, log, rows = self._plain_rows(first, count)
        if block.status != events.FINISHED:
            return Block(sums, first, first if self.stop[0] else block.stop, 0, block.status), log
        try:
            for row, history in zip(rows, histories(self.plan, log, first), strict=True):
                self._fill(row, history)
        except StoppedError:
            return Block(sums, first, first, 0, events.STOPPED), log
        _add_rows(sums, rows)
        return block._replace(sums=sums), log

    def history(self, replication: int, most: int) -> tuple[list[events.Event], Array, int]:
        block, log, [row] = self._plain_rows(replication, 1)
        if block.status != events.FINISHED:
            return [], row, block.status
        [history] = histories(self.plan, log, replication)
        own = [events.Event(*entry) for entry in log.tolist() if entry[2] not in SYSTEM_EVENTS]
        own += self._events_of(self._fill(row, history))
        return events.in_order(own)[:most], row, block.status

    def begin(self, number: int) -> Replication:
        raise NotImplementedError("`method: steady` is refused with `service: extended`.")

    def _plain_rows(self, first: int, count: int) -> tuple[Block, Array, Array]:
        columns = self.plan.columns
        every = Sums.empty(np.zeros(columns.width), columns.pairs, np.arange(columns.width), count)
        block, log = self.plain.logged(every, first, count)
        self._tallying.clear(every.kept)
        return block, log, every.kept

    def _fill(self, row: Array, history: History) -> list[Episode]:
        days, episodes = self._replays.days(history.changes, self._watch), []
        due = time.monotonic() + SECONDS_BETWEEN_POINTS
        for episode in days.episodes(history.outages):
            episodes.append(episode)
            if self.plan.columns.avoided:
                lay_blame(self.plan, self._tallying, row, days, history, episode)
            if time.monotonic() > due:
                self._watch()
                self.midway.points[history.replication] = Point(episode.ends, {})
                self.midway.has_advanced, due = True, time.monotonic() + SECONDS_BETWEEN_POINTS
        self._tallying.add_supplied(row, days.supplied_by(self._tallying.edges))
        self._tallying.add(row, episodes)
        return episodes

    def _watch(self) -> None:
        if self.stop[0]:
            raise StoppedError

    def _events_of(self, episodes: list[Episode]) -> Iterator[events.Event]:
        """A tank is given by its node."""
        for episode in episodes:
            for passed, node in episode.loss.emptied:
                if episode.begins + passed <= min(episode.ends, self._tallying.edges[-1]):
                    yield events.Event(
                        episode.begins + passed, events.TANKS_RUN_DRY, events.TANKS_RUN_DRY, node
                    )
        for _, begins, ends, _ in self._tallying.spells(episodes, "down").tolist():
            yield events.Event(begins, events.LAST_PHASE, events.SYSTEM_DOWN, 0)
            if ends < self._tallying.edges[-1]:
                yield events.Event(ends, events.LAST_PHASE, events.SYSTEM_UP, 0)


def _add_rows(sums: Sums, rows: Array) -> None:
    apart = rows - sums.centre
    squares = apart * apart
    sums.powers[:] += [power.sum(axis=0) for power in (apart, squares, squares * apart, squares * squares)]
    sums.products[:] += (apart[:, sums.pairs[:, 0]] * apart[:, sums.pairs[:, 1]]).sum(axis=0)
    sums.kept[:] = rows[:, sums.kept_columns]

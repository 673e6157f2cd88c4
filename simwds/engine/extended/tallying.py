"""The columns of a replication's row that depend on the service, from what its episodes lose."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from simwds.engine.planning import tally
from simwds.engine.planning.appraisal import Prices
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shortfalls import WHOLE
from simwds.model.description import Array
from simwds.topology.losses import NO_LOSS, NO_SPELLS, UNSOLVED_TIME, UNSOLVED_VOLUME, VOLUME, Episode


class Tallying:
    """Each total is found up to each edge of the window and its periods, and then differenced."""

    def __init__(self, plan: Plan) -> None:
        service, simulation, columns = plan.service, plan.scenario.simulation, plan.columns
        assert service and simulation.horizon and service.graph.mean_flow
        self._columns, self._simulation, self._horizon = columns, simulation, simulation.horizon
        self._customers, self.mean_flow = service.customers / WHOLE, service.graph.mean_flow
        self._times = np.array(simulation.times)
        self._prices = Prices.of(plan.scenario, service)
        # What happens at time 0 is within the window, unless there is a warmup.
        self.edges = [simulation.warmup, *simulation.period_ends, simulation.horizon]
        self._edges = np.array([simulation.warmup or -1.0, *self.edges[1:]])
        periods = [None, *range(len(simulation.period_ends))]
        self._of_total = {total: [columns.in_period(total, n) for n in periods] for total in columns.totals}
        self._ends, self._starts = [-1, *range(1, len(periods))], [0, *range(len(periods) - 1)]
        totals = [tally.DOWN_TIME, tally.SYSTEM_FAILURES, tally.UNSERVED]
        totals += range(tally.CUSTOMER_TIME, tally.LONG_OUTAGES + 2 * len(simulation.longer_than))
        self._own = [
            *(column for total in totals for column in self._of_total[total]),
            *(
                *columns.time_out,
                *columns.interruptions,
                *columns.out_by,
                *columns.avoided,
                *columns.stuck_avoided,
            ),
            *(*columns.up_spells, *columns.down_spells, *columns.failed_by, *columns.down_at),
        ]

    def clear(self, rows: Array) -> None:
        """Makes them the rows of replications that lose nothing."""
        rows[:, self._own] = 0.0
        rows[:, tally.FIRST_FAILURE] = 2 * self._horizon
        if self._simulation.longer_than:
            rows[:, self._columns.up_spells] = self._long_spells(np.zeros(1), np.array([self._horizon]))

    def add_supplied(self, row: Array, supplied: Array) -> None:
        """`supplied` is the volume by each of the `edges`."""
        self._put(row, tally.SUPPLIED, supplied / self.mean_flow)

    def add(self, row: Array, episodes: Sequence[Episode]) -> None:
        if not (episodes := [episode for episode in episodes if episode.loss is not NO_LOSS]):
            return
        self._put(
            row, tally.UNSERVED, np.sum([self.volumes(each) for each in episodes], axis=0) / self.mean_flow
        )
        for episode in episodes:
            if episode.loss.totals[UNSOLVED_TIME, -1]:
                for column, total in zip(
                    self._columns.unsolved, (UNSOLVED_TIME, UNSOLVED_VOLUME), strict=True
                ):
                    so_far = self.volumes(episode, total)
                    row[column] += so_far[-1] - so_far[0]
        out, down = self.spells(episodes, "out"), self.spells(episodes, "down")
        self._add_consumers(row, out)
        self._add_system(row, down)
        if self._columns.outage_cost:
            self._add_costs(row, episodes, out, down)
        if len(self._times):
            counted, first_out = self.spells(episodes, "counted"), np.full(len(self._customers), np.inf)
            np.minimum.at(first_out, counted["consumer"], counted["begins"])
            row[self._columns.out_by] = (first_out <= self._times[:, None]).ravel()

    def volumes(self, episode: Episode, total: int = VOLUME) -> Array:
        """What it has lost by each of the edges."""
        passed = np.minimum(self._edges, episode.ends) - episode.begins
        return np.interp(passed, episode.loss.times, episode.loss.totals[total])

    def spells(self, episodes: Sequence[Episode], kind: str) -> Array:
        """Those of that field of their losses, in the replication's time."""
        each = [getattr(episode.loss, kind) for episode in episodes]
        if not any(counts := [len(own) for own in each]):
            return NO_SPELLS
        spells = np.concatenate(each, dtype=NO_SPELLS.dtype)
        begins, ends = np.array([episode[:2] for episode in episodes]).repeat(counts, axis=0).T
        spells["begins"] += begins
        spells["ends"] = np.minimum(spells["ends"] + begins, np.minimum(ends, self._horizon))
        return spells[spells["begins"] < spells["ends"]]

    def _put(self, row: Array, total: int, so_far: Array) -> None:
        row[self._of_total[total]] = so_far[self._ends] - so_far[self._starts]

    def _add_costs(self, row: Array, episodes: Sequence[Episode], out: Array, down: Array) -> None:
        """The engine has put the repairs and renewals in the present cost already."""
        prices = self._prices
        per_customer = prices.customer_time * out["sign"] * self._customers[out["consumer"]]
        stretches = [  # each with its beginning, its end and what it costs in a second
            (out["begins"], out["ends"], per_customer),
            (down["begins"], down["ends"], np.full(len(down), prices.down_time)),
        ]
        for begins, ends, loss, _ in episodes:
            times, lasts = np.minimum(begins + loss.times, ends), np.diff(loss.times)
            flows = np.diff(loss.totals[VOLUME]) / np.where(lasts > 0, lasts, np.inf)
            stretches.append((times[:-1], times[1:], prices.unserved * flows / self.mean_flow))
        starts, stops, rates = map(np.concatenate, zip(*stretches, strict=True))
        lasted = np.maximum(np.minimum(stops, self._edges[:, None]) - starts, 0.0)
        discounted = np.exp(-prices.decay * starts) * lasted * exprel(-prices.decay * lasted)
        for total, times in ((self._columns.outage_cost, lasted), (self._columns.present_cost, discounted)):
            so_far = (times * rates).sum(axis=1)
            row[self._of_total[total]] += so_far[self._ends] - so_far[self._starts]

    def _add_consumers(self, row: Array, spells: Array) -> None:
        columns, consumer, sign = self._columns, spells["consumer"], spells["sign"]
        begins, until = spells["begins"], np.minimum(spells["ends"], self._edges[:, None])
        lasted, has_begun = np.maximum(until - begins, 0.0), begins <= self._edges[:, None]
        customers, count = sign * self._customers[consumer], len(self._customers)
        row[columns.time_out.start : columns.time_out.stop] = np.bincount(
            consumer, sign * (lasted[-1] - lasted[0]), count
        )
        row[columns.interruptions.start : columns.interruptions.stop] = np.bincount(
            consumer, sign * ~has_begun[0], count
        )
        self._put(row, tally.CUSTOMER_TIME, (lasted * customers).sum(axis=1))
        self._put(row, tally.INTERRUPTIONS, (has_begun * customers).sum(axis=1))
        for number, threshold in enumerate(self._simulation.longer_than):
            long = _are_long(begins, until, threshold) * customers
            self._put(row, tally.LONG_OUTAGES + 2 * number, (long * lasted).sum(axis=1))
            self._put(row, tally.LONG_OUTAGES + 2 * number + 1, long.sum(axis=1))

    def _add_system(self, row: Array, down: Array) -> None:
        if not len(down):
            return
        columns, begins, ends, edges = self._columns, down["begins"], down["ends"], self._edges[:, None]
        self._put(row, tally.DOWN_TIME, np.maximum(np.minimum(ends, edges) - begins, 0.0).sum(axis=1))
        self._put(row, tally.SYSTEM_FAILURES, (begins <= edges).sum(axis=1))
        row[tally.FIRST_FAILURE] = begins[0]
        if len(self._times):
            times = self._times[:, None]
            row[columns.failed_by] = begins[0] <= self._times
            row[columns.down_at] = ((begins <= times) & ((times < ends) | (ends == self._horizon))).any(
                axis=1
            )
        if self._simulation.longer_than:
            row[columns.down_spells] = self._long_spells(begins, ends)
            row[columns.up_spells] = self._long_spells(np.append(0.0, ends), np.append(begins, self._horizon))

    def _long_spells(self, begins: Array, ends: Array) -> list[int]:
        """How many reach each of `longer_than` within the window."""
        until = np.minimum(ends, self._edges[[0, -1], None])
        each = (_are_long(begins, until, threshold).sum(axis=1) for threshold in self._simulation.longer_than)
        return [after - before for before, after in each]


def _are_long(begins: Array, until: Array, threshold: float) -> Array:
    return (until > begins) & (until - begins >= threshold - 2.0**-48 * until)

"""From the batches of a `steady` run to long-run values."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from simwds.engine.estimation import intervals
from simwds.engine.estimation.batches import LENGTH, Batches, joined
from simwds.engine.estimation.estimator import Rows, rows
from simwds.engine.estimation.intervals import Estimate, Moments, Numbers
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array
from simwds.model.units import YEAR

GROUPS = 6  # of batches in each replication, which intervals take to be independent
GROUPS_OF_CONSUMERS = 16
FEW_FAILURES = 100


def whole_of(column: int, totals: Array, plan: Plan) -> Array:
    """What that column of [column, ...] is a share of: the crews' duty, the water wanted, or the time."""
    if column == tally.CREW_TIME:
        duty_time = plan.columns.duty_time
        return totals[duty_time] if duty_time else totals[LENGTH] * (plan.scenario.crews or 0)
    return totals[tally.SUPPLIED if plan.columns.has_demand and column == tally.UNSERVED else LENGTH]


class LongRunEstimator:
    """Every value is one total over another, after the first `warmup` batches.

    Intervals rest on `groups` of batches in each replication. Those are few, so their spread may be small by
    chance, which is just when a run would stop. So no interval is narrower than that from the single batches.
    `slack` is the relative error of ending in mid-cycle.
    """

    def __init__(self, plan: Plan, batches: Batches, warmup: int, groups: int, slack: float) -> None:
        self._plan = plan
        self._scenario = plan.scenario
        self._batches = batches
        self._warmup = warmup
        self._slack = slack
        self._groups = groups
        self._totals = np.moveaxis(batches.totals[:, warmup:], 2, 0)  # [column, replication, batch]
        self._lengths = self._totals[LENGTH]

    def rows(self, certain_unavailability: float | None) -> Iterator[Rows]:
        scenario = self._scenario
        if self._plan.service:
            yield from self._supply()
        if self._plan.columns.has_demand:
            yield rows("limit_unserved_share", self.share(tally.UNSERVED))
        if self._plan.columns.capacity_time:
            yield rows("mean_capacity", self._per_time(self._plan.columns.capacity_time))
        if scenario.has_system:
            yield from self._system(certain_unavailability)
        if scenario.has_states:
            yield from self._states()
        if scenario.limits_crews:
            yield from self._crews()
        for name, (wait, taken) in zip(scenario.needed_spares, self._of_spares(), strict=True):
            yield self._time("mean_spare_wait", self._mean_length(wait, taken), [name])
        if self._plan.service:
            yield self._consumers(self._plan.service.graph.consumers)

    def share(self, column: int) -> Estimate:
        return self._share(self._totals[column], whole_of(column, self._totals, self._plan))

    @property
    def slack(self) -> float:
        return self._slack

    def ratio_terms(self) -> dict[str, Array]:
        """For each ratio, [numerator and denominator, group of batches], both per unit of time."""
        totals, unit = self._totals, self._scenario.unit
        down_time, failures = totals[tally.DOWN_TIME], totals[tally.SYSTEM_FAILURES]
        terms = {
            "mean_up_time": ((self._lengths - down_time) / unit, failures),
            "mean_down_time": (down_time / unit, failures),
            "mean_crew_wait": (totals[tally.QUEUE_TIME] / unit, totals[tally.REPAIRS]),
            "crew_utilisation": (totals[tally.CREW_TIME], whole_of(tally.CREW_TIME, totals, self._plan)),
        }
        for place, (wait, taken) in enumerate(self._of_spares()):
            terms[f"mean_spare_wait_{place}"] = (wait / unit, taken)
        length = joined(self._lengths, GROUPS, -1).mean()
        return {name: _in_a_row(joined(np.array(pair), GROUPS, -1)) / length for name, pair in terms.items()}

    def _of_spares(self) -> Iterator[tuple[Array, Array]]:
        columns = self._plan.columns
        return zip(self._totals[columns.spare_wait], self._totals[columns.spares_taken], strict=True)

    def _per_time(self, column: int) -> Estimate:
        return self._estimate(_rate, self._totals[column], self._lengths)

    def _system(self, certain: float | None) -> Iterator[Rows]:
        down_time, failures = self._totals[tally.DOWN_TIME], self._totals[tally.SYSTEM_FAILURES]
        down = self.share(tally.DOWN_TIME) if certain is None else Estimate(certain, 0, certain, certain)
        frequency = self._per_time(tally.SYSTEM_FAILURES)
        up_time = self._mean_length(self._lengths - down_time, failures)
        if failures.sum() < FEW_FAILURES and down.value < 0.1:  # The error is all in their number.
            few = frequency.inverse().times(1 - down.value)
            up_time = up_time._replace(low=few.low, high=few.high)
        yield rows("limit_availability", down.complement())
        yield rows("limit_unavailability", down)
        yield rows("failure_frequency", frequency.times(self._scenario.unit))
        yield self._time("mean_up_time", up_time)
        yield self._time("mean_down_time", self._mean_length(down_time, failures))

    def _states(self) -> Iterator[Rows]:
        operation, columns = self._scenario.operation, self._plan.columns
        [members] = operation.reachable_classes()
        names = np.array(operation.names, object)
        recurs = np.isin(range(len(names)), members)
        times, stays = self._totals[columns.time_in_state], self._totals[columns.sojourns]

        def where_unknown(shares: Estimate) -> Estimate:
            """A state that is left for good has a share of 0, and the only one that is not has 1."""
            known = Estimate(1.0 * recurs, 0.0, 1.0 * recurs, 1.0 * recurs)
            return _either(recurs & (len(members) > 1), shares, known)

        yield rows("limit_probability", where_unknown(self._share(times, self._lengths)), operation.names)
        embedded = self._share(stays, stays.sum(axis=0))
        yield rows("embedded_probability", where_unknown(embedded), operation.names)
        seen = recurs & stays.any(axis=(1, 2))
        yield self._time("mean_sojourn", self._mean_length(times[seen], stays[seen]), names[seen].tolist())

    def _crews(self) -> Iterator[Rows]:
        totals = self._totals
        if self._scenario.counts_crews:
            yield rows("crew_utilisation", self.share(tally.CREW_TIME))
        yield self._time("mean_crew_wait", self._mean_length(totals[tally.QUEUE_TIME], totals[tally.REPAIRS]))

    def _supply(self) -> Iterator[Rows]:
        for number, threshold in enumerate([np.nan, *self._scenario.simulation.longer_than]):
            time, longer_than = tally.CUSTOMER_TIME + 2 * number, threshold / self._scenario.unit
            yield rows("minutes_lost", self.share(time).times(YEAR / 60), longer_than=longer_than)
            yield rows(
                "customer_interruptions", self._per_time(time + 1).times(YEAR), longer_than=longer_than
            )

    def _consumers(self, names: list[str]) -> Rows:
        time_out = self._batches.time_out[self._warmup :].T[:, None]
        out = self._share(time_out, self._lengths.sum(axis=0, keepdims=True), GROUPS_OF_CONSUMERS)
        return rows("limit_node_availability", out.complement(), names)

    def _time(self, measure: str, seconds: Estimate, of: Sequence[str] | None = None) -> Rows:
        return rows(measure, seconds.times(1 / self._scenario.unit), of)

    # The last two axes of each total are the replications and their batches.

    def _share(self, part: Array, whole: Array, groups: int | None = None) -> Estimate:
        """One near 1 is found from its complement, since that is where events are few."""
        is_large = part.sum(axis=(-2, -1)) > whole.sum() / 2
        smaller = np.where(is_large[..., None, None], whole - part, part)
        small = self._estimate(partial(_rate, one_event=1.0), smaller, whole, groups).within(0, 1)
        return _either(is_large, small.complement(), small)

    def _mean_length(self, time: Array, count: Array) -> Estimate:
        return self._estimate(_ratio, time, count)

    def _estimate(
        self, method: Callable[[Array, Array], Estimate], part: Array, whole: Array, groups: int | None = None
    ) -> Estimate:
        by_batch = method(_in_a_row(part), _in_a_row(whole))
        by_group = method(*(_in_a_row(joined(each, groups or self._groups, -1)) for each in (part, whole)))
        return self._with_slack(_either(np.greater(by_batch.stderr, by_group.stderr), by_batch, by_group))

    @np.errstate(all="ignore")
    def _with_slack(self, estimate: Estimate) -> Estimate:
        if not self._slack:
            return estimate
        value, stderr, low, high = estimate
        slack: Numbers = self._slack * value
        low, high = value - np.hypot(value - low, slack), value + np.hypot(high - value, slack)
        return Estimate(value, np.hypot(stderr, slack / intervals.Z), np.maximum(low, 0.0), high)


def _in_a_row(totals: Array) -> Array:
    return totals.reshape(*totals.shape[:-2], totals.shape[-2] * totals.shape[-1])


@np.errstate(all="ignore")
def _rate(part: Array, whole: Array, one_event: float | None = None) -> Estimate:
    """For a whole that varies little. One event adds 1 to the part, unless `one_event` is given."""
    value = part.sum(axis=-1) / whole.sum()
    residuals = (part - np.multiply.outer(value, whole)) / whole.mean()
    moments = (value, *((residuals**power).mean(axis=-1) for power in (2, 3, 4)))
    return intervals.mean(moments, len(whole), one_event or 1 / whole.mean())


def _ratio(time: Array, count: Array) -> Estimate:
    covariance = ((time - time.mean(axis=-1, keepdims=True)) * count).mean(axis=-1)
    return intervals.ratio(_moments(time), _moments(count), covariance, count.shape[-1])


def _either(condition: Array, one: Estimate, other: Estimate) -> Estimate:
    return Estimate(*(np.where(condition, *parts) for parts in zip(one, other, strict=True)))


def _moments(totals: Array) -> Moments:
    return totals.mean(axis=-1), totals.var(axis=-1)

"""From tallies to measures, each with the error that comes from the replications."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import chain, groupby

import numpy as np
import pandas as pd

from simwds.engine.estimation import intervals
from simwds.engine.estimation.intervals import Estimate, Numbers
from simwds.engine.estimation.long_tails import allowing_for, long_tails
from simwds.engine.estimation.outcomes import Outcome, period_outcomes, window_outcomes
from simwds.engine.estimation.quantiles import Quantiles
from simwds.engine.estimation.summary import Summary
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Tallies
from simwds.measures import MEASURES
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.result import ESTIMATE
from simwds.topology.isolation import valved_ends

Rows = dict[str, Numbers]  # one measure's rows, by column. A single value is shared by all the rows.
Columns = int | Sequence[int]  # of the tallies
NEED_A_TIME = (
    "down_time",
    "mean_up_time",
    "mean_down_time",
    "customer_interruptions",
    "customer_hours",
    "unserved_volume",
)


def of_replications(summary: Summary) -> pd.DataFrame:
    groups = [
        *Estimator(summary.plan, summary.within_draws).rows(),
        *quantile_rows(summary, summary.quantiles),
    ]
    groups += [rows("recorded", estimate, [name]) for name, estimate in summary.recorded.estimates()]
    table = table_of(groups, summary.plan.scenario)
    return allowing_for(long_tails(summary.plan, table, summary.tallies.count), table)


def has_meaning(measure: str, scenario: Scenario) -> bool:
    return measure not in NEED_A_TIME or not scenario.is_timeless


def table_of(groups: Sequence[Rows], scenario: Scenario) -> pd.DataFrame:
    table = pd.DataFrame({name: column_of(groups, name) for name in ESTIMATE})
    is_plant = scenario.layout is None
    units = {name: measure.unit_in(scenario.time_unit, is_plant) for name, measure in MEASURES.items()}
    table["unit"] = np.array([units[measure] for measure in table["measure"]], object)
    return table


def column_of(groups: Iterable[Rows], name: str) -> Array:
    columns = [np.broadcast_to(group.get(name, np.nan), np.size(group["value"])) for group in groups]
    return np.concatenate(columns or [np.zeros(0)])


def rows(measure: str, estimate: Estimate, of: Sequence[str] | Array | None = None, **keys: Numbers) -> Rows:
    texts = {"measure": measure, "of": of}
    return {name: np.asarray(text, object) for name, text in texts.items()} | estimate._asdict() | keys


def quantile_rows(summary: Summary, quantiles: Quantiles | None) -> Iterator[Rows]:
    if quantiles:
        quantile = np.array(summary.plan.scenario.simulation.quantiles)
        each = quantiles.estimates(may_vary=summary.plan.scenario.is_random)
        for outcome, estimate in zip(summary.outcomes, each, strict=True):
            if not has_meaning(outcome.measure, summary.plan.scenario):
                continue
            yield rows(
                outcome.measure,
                estimate,
                outcome.of,
                at=outcome.at,
                longer_than=outcome.longer_than,
                quantile=quantile,
            )


def _grouped(outcomes: Iterable[Outcome]) -> list[list[Outcome]]:
    """Those that differ only in their period are estimated together."""
    groups = groupby(outcomes, lambda outcome: (outcome.measure, str(outcome.longer_than)))
    return [list(alike) for _, alike in groups]


class Estimator:
    """Turns tallies into rows. With `values_only` it leaves out the intervals that are slow to work out."""

    def __init__(self, plan: Plan, tallies: Tallies, values_only: bool = False) -> None:
        self.plan = plan
        self.columns = plan.columns
        self.scenario = plan.scenario
        self.simulation = plan.scenario.simulation
        self.tallies = tallies
        self.values_only = values_only
        self.is_random = not values_only and self.scenario.is_random
        self.at = np.array(self.simulation.times) / self.scenario.unit
        self._names = np.array(plan.fleet.names, object)  # once, and not for each set of tallies
        self._by_period = _grouped(period_outcomes(plan))

    def with_tallies(self, tallies: Tallies) -> "Estimator":
        """For the same plan, and quicker than a new one."""
        other = copy(self)
        other.tallies = tallies
        return other

    def rows(self, of_system: bool = True, of_parts: bool = True) -> Iterator[Rows]:
        """Those about the whole system, those about single components and consumers, or both."""
        groups = chain(
            self._whole() if of_system else (),
            self._parts() if of_parts else (),
            self._outcomes(self._by_period) if of_system else (),
        )
        return (group for group in groups if has_meaning(str(group["measure"]), self.scenario))

    def _whole(self) -> Iterator[Rows]:
        yield from self._window() if self.simulation.horizon else self._lifetime()
        if self.columns.unsolved:
            time, volume = np.maximum(self._means(self.columns.unsolved), 0.0)
            yield self._time("unsolved_time", Estimate(time, np.nan, np.nan, np.nan))
            yield rows("unsolved_volume", Estimate(volume, np.nan, np.nan, np.nan))
        if self.scenario.limits_crews:
            yield self._time("mean_crew_wait", self._ratio(tally.QUEUE_TIME, tally.REPAIRS))
        spares = zip(
            self.scenario.needed_spares, self.columns.spare_wait, self.columns.spares_taken, strict=True
        )
        for name, wait, taken in spares:
            yield self._time("mean_spare_wait", self._ratio(wait, taken), [name])

    def _parts(self) -> Iterator[Rows]:
        if self.plan.service:
            yield from self._consumers(self.plan.service.graph.consumers)
        yield rows("failures", self._mean(self.columns.failures), self._names)
        if self.columns.avoided:
            yield rows("loss_avoided", self._share_of_supply(self.columns.avoided), self._names)
        if self.plan.service and self.columns.stuck_avoided:
            valves = valved_ends(self.plan.service.graph).valve_names
            yield rows("stuck_loss_avoided", self._share_of_supply(self.columns.stuck_avoided), valves)

    def _share_of_supply(self, columns: range) -> Estimate:
        supplied = float(self.tallies.moments(tally.SUPPLIED)[0])
        return self._mean(columns, supplied).times(1 / supplied)

    def targets(self) -> dict[str, Estimate]:
        """The estimates that must reach the `precision` before a run stops."""
        if not self.simulation.horizon:
            return {"mean_lifetime": self._mean(tally.FIRST_FAILURE)}
        if not (self.scenario.has_system or self.plan.fleet.names):
            shares = self._share(self.columns.time_in_state, self.simulation.window)
            least = np.where(shares.value > 0, shares.value, np.inf).argmin()
            return {"time_share": Estimate(*(np.take(part, least) for part in shares))}
        if not self.scenario.has_system:
            return {"failures": self._mean(tally.FAILURES)}
        targets = {"unavailability": self._share(self._down_time, self.simulation.window)}
        if len(self.at):
            targets["unreliability"] = Estimate(*(np.take(part, -1) for part in self._unreliability()))
        return targets

    @property
    def _down_time(self) -> int:
        return (self.columns.by_branches or [tally.DOWN_TIME])[0]

    def _unreliability(self) -> Estimate:
        branches = self.columns.by_branches
        return self._share(branches[1:], 1.0) if branches else self._proportion(self.columns.failed_by)

    def _lifetime(self) -> Iterator[Rows]:
        operation = self.scenario.operation
        unseen_lifetime = 0.0 if operation.surely_starts_down else np.nan
        yield self._time("mean_lifetime", self._mean(tally.FIRST_FAILURE, unseen_lifetime))
        yield self._time("sd_lifetime", self._sd(tally.FIRST_FAILURE))
        yield from self._reliability()
        if self.scenario.has_states:
            for name, column in zip(operation.names, self.columns.time_in_state, strict=True):
                share = self._share_of_lifetime(column)
                if operation.states[name].down:  # The lifetime ends on entering it, so its share is surely 0.
                    share = share._replace(high=share.low)
                yield rows("time_share", share, [name])
        if self.columns.duty_time:
            yield rows("crew_utilisation", self._ratio(tally.CREW_TIME, self.columns.duty_time).within(0, 1))
        elif self.scenario.crews:
            yield rows("crew_utilisation", self._share_of_lifetime(tally.CREW_TIME, self.scenario.crews))
        if self.plan.fleet.names:
            yield rows("failures", self._mean(tally.FAILURES))
        if self.scenario.has_costs:
            yield rows("cost", self._mean(tally.COST, np.nan))

    def _window(self) -> Iterator[Rows]:
        yield from self._outcomes(_grouped(window_outcomes(self.plan)))
        if self.scenario.has_system:
            yield from self._system()
        if self.scenario.has_states:
            yield from self._states(self.scenario.operation.names)

    def _system(self) -> Iterator[Rows]:
        window = self.simulation.window
        yield self._time("down_time", self._share(self._down_time, window).times(window))
        yield self._time("mean_up_time", self._mean_up_time())
        yield self._time("mean_down_time", self._ratio(tally.DOWN_TIME, tally.SYSTEM_FAILURES))
        yield from self._reliability()
        yield rows("point_availability", self._proportion(self.columns.down_at).complement(), at=self.at)
        longer_than = np.array(self.simulation.longer_than) / self.scenario.unit
        yield rows("up_spells", self._mean(self.columns.up_spells), longer_than=longer_than)
        yield rows("down_spells", self._mean(self.columns.down_spells), longer_than=longer_than)

    def _outcomes(self, groups: list[list[Outcome]]) -> Iterator[Rows]:
        for alike in groups:
            first = alike[0]
            measure = MEASURES[first.measure]
            columns = [outcome.column for outcome in alike]
            if self.columns.by_branches and columns == [tally.DOWN_TIME]:
                columns = [self.columns.by_branches[0]]
            if first.over:
                shares = [self._share_of(outcome.column, outcome.over or 0) for outcome in alike]
                estimate = Estimate(*np.array(shares).T)
            elif measure.is_share:
                estimate = self._share(columns, first.per)
            else:
                estimate = self._mean(columns, first.one_event).times(1 / first.per)
            estimate = estimate.complement() if measure.falls_from_one else estimate
            yield rows(
                first.measure,
                estimate,
                longer_than=first.longer_than,
                at=np.array([outcome.at for outcome in alike]),
            )

    def _reliability(self) -> Iterator[Rows]:
        failed = self._unreliability()
        yield rows("reliability", failed.complement(), at=self.at)
        yield rows("unreliability", failed, at=self.at)
        if branches := self.columns.by_branches:
            mean, second, *_ = self.tallies.moments(branches)
            size = self.tallies.count * mean**2 / np.maximum(mean**2 + second, 1e-300)  # (Σx)² / Σx²
            of = ["unavailability", *["unreliability"] * len(self.at)]
            yield rows(
                "effective_sample_size",
                Estimate(size, np.nan, np.nan, np.nan),
                of,
                at=np.append(np.nan, self.at),
            )

    def _states(self, names: list[str]) -> Iterator[Rows]:
        share = self._share(self.columns.time_in_state, self.simulation.window)
        yield rows("time_share", share, names)
        yield self._time("time_in_state", share.times(self.simulation.window), of=names)
        yield self._time("sd_time_in_state", self._sd(self.columns.time_in_state), of=names)
        at = self.at.repeat(len(names))
        yield rows("state_probability", self._proportion(self.columns.state_at), names * len(self.at), at=at)

    def _consumers(self, names: list[str]) -> Iterator[Rows]:
        """Without a horizon a replication may end before a consumer's history is known."""
        if self.simulation.horizon:
            yield rows(
                "node_availability",
                self._share(self.columns.time_out, self.simulation.window).complement(),
                names,
            )
            yield rows("node_interruptions", self._mean(self.columns.interruptions), names)
            never_out = self._proportion(self.columns.out_by).complement()
            yield rows("node_reliability", never_out, names * len(self.at), at=self.at.repeat(len(names)))

    def _mean_up_time(self) -> Estimate:
        """Where failures are few and short, the error is all in their number, so its interval is used."""
        tallies = self.tallies
        window = self.simulation.window
        failures = self._mean(tally.SYSTEM_FAILURES)
        if self.values_only:
            with np.errstate(all="ignore"):
                return Estimate(
                    *[np.maximum(window - self._means(tally.DOWN_TIME), 0.0) / failures.value] * 4
                )
        mean_down, *spread = tallies.moments(tally.DOWN_TIME)
        up = (window - mean_down, *spread)
        covariance = -tallies.covariance(tally.DOWN_TIME, tally.SYSTEM_FAILURES)
        denominator = tallies.moments(tally.SYSTEM_FAILURES)
        estimate = intervals.ratio(up, denominator, covariance, tallies.count, self.is_random)
        if failures.value * tallies.count >= 100 or mean_down > 0.1 * window:
            return estimate
        few = failures.inverse().times(up[0])
        return estimate._replace(low=few.low, high=few.high)

    def _time(self, measure: str, seconds: Estimate, of: Sequence[str] | None = None) -> Rows:
        return rows(measure, seconds.times(1 / self.scenario.unit), of)

    def _mean(self, columns: Columns, one_event: float = 1.0) -> Estimate:
        if self.values_only:
            return Estimate(*[self._means(columns)] * 4)
        return intervals.mean(self.tallies.moments(columns), self.tallies.count, one_event, self.is_random)

    def _means(self, columns: Columns) -> Array:
        tallies = self.tallies
        places = slice(columns.start, columns.stop, columns.step) if isinstance(columns, range) else columns
        return tallies.centre[places] + tallies.powers[0, places] / tallies.count

    def _sd(self, columns: Columns) -> Estimate:
        moments = self.tallies.pooled_moments(columns)
        size = self.simulation.window if self.simulation.horizon else moments[0]
        return intervals.standard_deviation(moments, self.tallies.count, size if self.is_random else 0.0)

    def _share(self, columns: Columns, whole: float) -> Estimate:
        if self.values_only:
            return Estimate(*[np.minimum(np.maximum(self._means(columns) / whole, 0.0), 1.0)] * 4)
        share = Estimate(*(part / whole for part in self._mean(columns, whole))).within(0, 1)
        return share._replace(
            low=np.where(share.value == 1, 1 - intervals.unseen(self.tallies.count), share.low)
        )

    def _share_of(self, part: int, whole: int) -> Estimate:
        """One total over another that varies little.

        The interval is that of the part alone, scaled to the standard error of the ratio.
        """
        ratio = self._ratio(part, whole)
        if self.values_only:
            return Estimate(*[np.minimum(ratio.value, 1.0)] * 4)
        if not (mean_whole := float(self.tallies.moments(whole)[0])):
            return ratio
        alone = self._share(part, mean_whole)
        stretch = ratio.stderr / alone.stderr if alone.stderr > 0 and ratio.stderr > 0 else 1.0
        low, high = (alone.value + (end - alone.value) * stretch for end in (alone.low, alone.high))
        return Estimate(alone.value, ratio.stderr, low, high).within(0, 1)

    def _share_of_lifetime(self, column: int, crews: int = 1) -> Estimate:
        return self._ratio(column, tally.FIRST_FAILURE).times(1 / crews).within(0, 1)

    def _proportion(self, columns: range) -> Estimate:
        if self.values_only or self.plan.is_corrected:
            return self._share(columns, 1.0)
        return intervals.proportion(self.tallies.moments(columns)[0], self.tallies.count)

    def _ratio(self, numerator: int, denominator: int) -> Estimate:
        tallies = self.tallies
        if self.values_only:
            with np.errstate(all="ignore"):
                return Estimate(*[np.maximum(self._means(numerator), 0.0) / self._means(denominator)] * 4)
        covariance = tallies.covariance(numerator, denominator)
        return intervals.ratio(
            tallies.moments(numerator),
            tallies.moments(denominator),
            covariance,
            tallies.count,
            self.is_random,
        )

"""From tallies to the measures that users read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simwds.engine import intervals, sheet
from simwds.engine.intervals import Estimate
from simwds.engine.plan import Plan
from simwds.engine.tallies import Tallies
from simwds.result import ESTIMATE

Rows = dict[str, Any]  # the columns of one measure's rows; a single value stands for them all


def estimates(plan: Plan, tallies: Tallies) -> pd.DataFrame:
    groups = list(Estimator(plan, tallies).rows()) if tallies.count else []
    sizes = [np.size(group["value"]) for group in groups]
    columns = {
        name: [
            np.broadcast_to(group.get(name, np.nan), size) for group, size in zip(groups, sizes, strict=True)
        ]
        for name in ESTIMATE
    }
    return pd.DataFrame({name: np.concatenate(parts or [np.zeros(0)]) for name, parts in columns.items()})


def rows(
    measure: str, estimate: Estimate, of: Sequence[str] | None = None, unit: str = "", **keys: Any
) -> Rows:
    texts = {"measure": measure, "of": of, "unit": unit}
    return {name: np.array(text, object) for name, text in texts.items()} | estimate._asdict() | keys


class Estimator:
    def __init__(self, plan: Plan, tallies: Tallies) -> None:
        self.plan, self.sheet, self.tallies = plan, plan.sheet, tallies
        self.scenario, self.simulation = plan.scenario, plan.scenario.simulation

    def rows(self) -> Iterator[Rows]:
        if self.simulation.horizon is None:
            yield from self._lifetime()
        else:
            yield from self._window(self.simulation.horizon - self.simulation.warmup)
        if self.scenario.crews:
            yield self._time("mean_crew_wait", self._ratio(sheet.QUEUE_TIME, sheet.REPAIRS))
        yield rows("failures", self._mean(sheet.FAILURES))
        yield rows("failures", self._mean(self.sheet.failures), self.plan.fleet.names)

    def _lifetime(self) -> Iterator[Rows]:
        moments = self.tallies.moments(sheet.FIRST_FAILURE)
        yield self._time("mean_lifetime", intervals.mean(moments, self.tallies.count, np.nan))
        yield self._time("sd_lifetime", intervals.standard_deviation(moments, self.tallies.count))
        yield from self._at_times()
        if self.scenario.has_states:
            for name, column in zip(self.scenario.operation.names, self.sheet.time_in_state, strict=True):
                yield rows("time_share", self._share_of_lifetime(column), [name])
        if self.scenario.crews:
            yield rows("crew_utilisation", self._share_of_lifetime(sheet.CREW_TIME, self.scenario.crews))

    def _window(self, length: float) -> Iterator[Rows]:
        down = self._share(sheet.DOWN_TIME, length)
        yield rows("availability", down.complement())
        yield rows("unavailability", down)
        yield rows("system_failures", self._mean(sheet.SYSTEM_FAILURES))
        yield self._time("mean_up_time", self._mean_up_time(length, down))
        yield self._time("mean_down_time", self._ratio(sheet.DOWN_TIME, sheet.SYSTEM_FAILURES))
        yield from self._at_times()
        if self.scenario.has_states:
            yield rows(
                "time_share", self._share(self.sheet.time_in_state, length), self.scenario.operation.names
            )
        if self.scenario.crews:
            yield rows("crew_utilisation", self._share(sheet.CREW_TIME, length * self.scenario.crews))

    def _at_times(self) -> Iterator[Rows]:
        at = np.array(self.simulation.times) / self.scenario.unit
        failed = self._proportion(self.sheet.failed_by)
        yield rows("reliability", failed.complement(), at=at)
        yield rows("unreliability", failed, at=at)
        if self.simulation.horizon:
            yield rows("point_availability", self._proportion(self.sheet.down_at).complement(), at=at)

    def _mean_up_time(self, length: float, down: Estimate) -> Estimate:
        """As the inverse of failures per time up, whose interval is the failures' own where they are few."""
        tallies, failures = self.tallies, self._mean(sheet.SYSTEM_FAILURES)
        mean_down, *spread = tallies.moments(sheet.DOWN_TIME)
        up = (length - mean_down, *spread)
        covariance = -tallies.covariance(sheet.DOWN_TIME, sheet.SYSTEM_FAILURES)
        estimate = intervals.ratio(up, tallies.moments(sheet.SYSTEM_FAILURES), covariance, tallies.count)
        if failures.value * tallies.count >= 100 or down.value > 0.1:
            return estimate
        few = failures.inverse().times(up[0])
        return estimate._replace(low=few.low, high=few.high)

    def _time(self, measure: str, seconds: Estimate, **keys: Any) -> Rows:
        return rows(measure, seconds.times(1 / self.scenario.unit), unit=self.scenario.time_unit, **keys)

    def _mean(self, columns: Any, one_event: float = 1.0) -> Estimate:
        return intervals.mean(self.tallies.moments(columns), self.tallies.count, one_event)

    def _share(self, columns: Any, whole: float) -> Estimate:
        share = Estimate(*(part / whole for part in self._mean(columns, whole))).within(0, 1)
        return share._replace(
            low=np.where(share.value == 1, 1 - intervals.unseen(self.tallies.count), share.low)
        )

    def _share_of_lifetime(self, column: int, of: int = 1) -> Estimate:
        return self._ratio(column, sheet.FIRST_FAILURE).times(1 / of).within(0, 1)

    def _proportion(self, columns: range) -> Estimate:
        return intervals.proportion(self.tallies.moments(columns)[0], self.tallies.count)

    def _ratio(self, above: int, below: int) -> Estimate:
        tallies = self.tallies
        covariance = tallies.covariance(above, below)
        return intervals.ratio(tallies.moments(above), tallies.moments(below), covariance, tallies.count)

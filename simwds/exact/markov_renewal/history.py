"""The measures that go on past system failures, for exponential components under any sojourn laws."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from simwds.exact import figures, operation
from simwds.exact.conditions import Conditions
from simwds.exact.figures import (
    LEAST_COUNT,
    NO_CREW,
    NO_OUTAGE,
    NO_REPAIR,
    Chances,
    Figure,
    Lazy,
    Unsolved,
    graded,
)
from simwds.exact.markov_chain.configuration import State
from simwds.exact.markov_chain.groups import per_component
from simwds.exact.markov_renewal import over_time
from simwds.exact.markov_renewal.lifetime import METHOD
from simwds.exact.markov_renewal.limit import Limit
from simwds.exact.markov_renewal.rewards import Readings, Rewards
from simwds.exact.markov_renewal.switching import Switching
from simwds.model.description import Array
from simwds.model.features import Method
from simwds.model.operation import Sojourn
from simwds.model.simulation import Simulation

# The columns of the rewards. Each group's failures follow.
UP_TIME, DOWN_TIME, OUTAGES, BUSY, ON_DUTY, QUEUED, BEGUN, FAILURES = range(8)


class RenewalHistory:
    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.MARKOV_RENEWAL)
        self._conditions = conditions
        self._simulation = conditions.scenario.simulation
        self._system = Totals(conditions, conditions.relevant)
        self._all = Lazy(self._with_all_components)

    def point_availability(self) -> Iterator[Figure]:
        times = self._simulation.times
        rewards = Rewards.at_a_time(
            {b: rates[:, :OUTAGES] for b, rates in self._system.rewards.rates.items()}
        )
        readings = over_time.readings(self._system.switching, rewards, np.array(times))
        for at, *reading in zip(times, *readings, strict=True):
            yield _share("point_availability", Readings(*reading), UP_TIME, 1.0)._replace(at=at)

    def availability(self) -> Iterator[Figure]:
        times = Readings(*(each[:OUTAGES] for each in self._system.in_window()))
        yield _share("availability", times, UP_TIME, self._simulation.window)
        yield _share("unavailability", times, DOWN_TIME, self._simulation.window)

    def outages(self) -> Iterator[Figure]:
        totals = self._system.in_window()
        yield _figure("system_failures", totals.values[OUTAGES], totals.errors[OUTAGES])
        for measure, column in (("mean_up_time", UP_TIME), ("mean_down_time", DOWN_TIME)):
            yield _ratio(measure, totals, column, OUTAGES, NO_OUTAGE)

    def failures(self) -> Iterator[Figure]:
        try:
            totals = self._all()
        except Unsolved:
            yield from self._failures_of_each(self._system)
            raise
        yield _figure("failures", *(each[FAILURES:].sum() for each in totals.in_window()))
        yield from self._failures_of_each(totals)

    def crew_utilisation(self) -> Iterator[Figure]:
        yield _ratio("crew_utilisation", self._of_crews().in_window(), BUSY, ON_DUTY, NO_CREW)

    def mean_crew_wait(self) -> Iterator[Figure]:
        yield _ratio("mean_crew_wait", self._of_crews().in_window(), QUEUED, BEGUN, NO_REPAIR)

    def limit_availability(self) -> Iterator[Figure]:
        return figures.limit_availability(Chances(*self._system.in_the_long_run()[:OUTAGES]), METHOD)

    def limit_crew_utilisation(self) -> Iterator[Figure]:
        rates = self._of_crews().in_the_long_run()
        return figures.crew_utilisation(rates[BUSY], rates[ON_DUTY], METHOD)

    def failure_frequency(self) -> Iterator[Figure]:
        yield Figure("failure_frequency", self._system.in_the_long_run()[OUTAGES], METHOD)

    def _with_all_components(self) -> "Totals":
        names = list(self._conditions.components)
        return (
            self._system if len(names) == len(self._conditions.relevant) else Totals(self._conditions, names)
        )

    def _of_crews(self) -> "Totals":
        return self._system if self._conditions.crews_are_short else self._all()

    def _failures_of_each(self, totals: "Totals") -> Iterator[Figure]:
        groups = totals.switching.groups
        counts, errors = (per_component(groups, each[FAILURES:]) for each in totals.in_window())
        for name in sorted(counts):
            yield _figure("failures", counts[name], errors[name])._replace(of=name)


class Totals:
    """The times and counts of the named components, in the window and per second in the long run."""

    def __init__(self, conditions: Conditions, names: list[str]) -> None:
        self._conditions = conditions
        self.switching = switching = Switching(conditions, names, to_first_failure=False)
        states = {b: switching.configurations(b) for b in switching.regimes}
        self._is_up = {state: switching.rules.is_up(state) for each in states.values() for state in each}
        rates = {
            b: np.hstack([[self._rates(state) for state in states[b]], regime.failing])
            for b, regime in switching.regimes.items()
        }
        self.rewards = Rewards(rates, self._jumps, np.ones(FAILURES + len(switching.groups), bool))
        self.in_window = Lazy(partial(_over_window, switching, self.rewards, conditions.scenario.simulation))
        self.in_the_long_run = Lazy(lambda: Limit(switching).rates(self.rewards))

    def _rates(self, state: State) -> Array:
        rates = np.zeros(FAILURES)
        rates[UP_TIME if self._is_up[state] else DOWN_TIME] = 1.0
        rates[[BUSY, QUEUED]] = len(state.in_repair), len(state.queue)
        if self._conditions.scenario.counts_crews:
            rates[ON_DUTY] = max(self._conditions.crews[state.stay[0]], len(state.in_repair))
        for move in self.switching.rules.moves(state):
            rates[OUTAGES] += move.rate * (self._is_up[state] and not self._is_up[move.to])
            rates[BEGUN] += move.rate * move.repairs_begun
        return rates

    def _jumps(self, stay: Sojourn) -> Array:
        """A change of state may bring the system down, and its crews may set out."""
        jumps = np.zeros_like(self.rewards.rates[stay.state])
        for row, before in enumerate(self.switching.configurations(stay.state)):
            after = self.switching.entered(stay.target, before)
            if after in self._is_up:  # It is not, after a stay that never ends.
                jumps[row, OUTAGES] = self._is_up[before] and not self._is_up[after]
                jumps[row, BEGUN] = len(before.queue) - len(after.queue)
        return jumps


class RenewalOperation:
    """The operation alone, from any start."""

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.SEMI_MARKOV)
        self._names = conditions.scenario.operation.names
        self._simulation = conditions.scenario.simulation
        self._switching = Switching(conditions, [], to_first_failure=False)
        self._rewards = Rewards.at_a_time({b: np.eye(1, len(self._names), b) for b in conditions.states})

    def probabilities(self) -> Iterator[Figure]:
        times = self._simulation.times
        readings = over_time.readings(self._switching, self._rewards, np.array(times))
        for at, *reading in zip(times, *readings, strict=True):
            for state, name in enumerate(self._names):
                share = _share("state_probability", Readings(*reading), state, 1.0)
                yield share._replace(method=operation.METHOD, of=name, at=at)

    def time_shares(self) -> Iterator[Figure]:
        rewards = self._rewards._replace(summed=np.ones(len(self._names), bool))
        spent = _over_window(self._switching, rewards, self._simulation)
        for state, name in enumerate(self._names):
            share = _share("time_share", spent, state, self._simulation.window)
            yield share._replace(method=operation.METHOD, of=name)


def _over_window(switching: Switching, rewards: Rewards, simulation: Simulation) -> Readings:
    """With no warmup, what happens at time 0 counts too."""
    times = [time for time in (simulation.warmup, simulation.horizon) if time]
    values, errors = over_time.readings(switching, rewards, np.array(times))
    return Readings(np.maximum(values[-1] - values[:-1].sum(axis=0), 0.0), errors.sum(axis=0))


_figure = partial(graded, METHOD)


def _share(measure: str, parts: Readings, column: int, whole: float) -> Figure:
    """One of the parts that make up a whole. A part that is most of it is found from the rest."""
    if parts.values[column] <= whole / 2:
        return _figure(measure, parts.values[column] / whole, parts.errors[column] / whole)
    rest, error = (np.delete(each, column).sum() / whole for each in parts)
    return _figure(measure, rest, error)._replace(value=1 - rest)


def _ratio(measure: str, totals: Readings, above: int, below: int, if_none: str) -> Figure:
    values, errors = totals
    if values[below] < LEAST_COUNT:
        raise Unsolved(if_none)
    ratio = values[above] / values[below]
    error = (errors[above] + ratio * errors[below]) / values[below]
    return _figure(measure, ratio, error)._replace(weight=values[below])

"""The names of a run's tallies, by which a checkpoint's arrays are read whatever their order."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simwds.engine.estimation.outcomes import outcomes
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.tally import OF_SINGLE_PARTS
from simwds.model.description import Array
from simwds.model.errors import listed

# Measures that came later and need no new column. An earlier checkpoint gives all but their quantiles.
LATER_MEASURES = ("unserved_volume",)
ABSENT = -1  # the place of such a measure


class MissingTallyError(LookupError):
    """Stored arrays lack tallies that the run needs. The message lists them."""


class Layout(NamedTuple):
    """What each position in a summary's arrays holds. A single column is named like `down_time[0]`."""

    columns: Mapping[str, range]
    pairs: Sequence[str]  # the products of two columns
    outcomes: Sequence[str]  # the measures that have quantiles, each with its column

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        columns = plan.columns.named()

        def name(column: int) -> str:
            return next(f"{key}[{each.index(column)}]" for key, each in columns.items() if column in each)

        with_quantiles = outcomes(plan) if plan.scenario.simulation.quantiles else []
        return cls(
            columns,
            [f"{name(a)} x {name(b)}" for a, b in plan.columns.pairs.tolist()],
            [f"{outcome.measure} from {name(outcome.column)}" for outcome in with_quantiles],
        )

    def rearranged(self, arrays: Mapping[str, Array], wanted: "Layout") -> dict[str, Array]:
        """A summary's arrays, moved from this layout into the wanted one."""
        if missing := self._lacks(wanted):
            raise MissingTallyError(listed(missing, 4))
        columns = np.zeros(sum(map(len, wanted.columns.values())), np.int64)
        for name, places in wanted.columns.items():
            columns[places] = self.columns[name]
        pairs = _places(wanted.pairs, self.pairs)
        outcomes = _places(wanted.outcomes, self.outcomes)
        moved = dict(arrays)
        for name, array in arrays.items():
            if name.endswith(("centre", "powers")):
                moved[name] = array.take(columns, axis=-1)
            elif name.endswith(("of_system", "of_parts")):
                of_parts = name.endswith("of_parts")
                places = np.searchsorted(self._columns_of(of_parts), columns[wanted._columns_of(of_parts)])
                moved[name] = array.take(places, axis=-1)
            elif name.endswith("products"):
                moved[name] = array.take(pairs, axis=-1)
            elif name.endswith("quantiles") and array.size:
                moved[name] = array.take(outcomes, axis=-2)
                moved[name][..., outcomes == ABSENT, :] = np.nan
            elif name.endswith("band_counts") and array.size:
                bands = np.arange(len(array)).reshape(len(self.outcomes), -1)[outcomes]
                bands[outcomes == ABSENT] = ABSENT
                moved |= _chosen_bands(arrays, name.removesuffix("counts"), bands.ravel())
        return moved

    def _columns_of(self, parts: bool) -> Array:
        """In order, those of single components and consumers, or else all the others."""
        groups = [group for name, group in self.columns.items() if (name in OF_SINGLE_PARTS) == parts]
        return np.array(sorted(column for group in groups for column in group), np.int64)

    def _lacks(self, wanted: "Layout") -> list[str]:
        columns = [
            name for name, places in wanted.columns.items() if len(self.columns.get(name, ())) != len(places)
        ]
        stored = {*self.pairs, *self.outcomes}
        needed = [*wanted.pairs, *(name for name in wanted.outcomes if not name.startswith(LATER_MEASURES))]
        return columns or [name for name in needed if name not in stored]


def _places(wanted: Sequence[str], stored: Sequence[str]) -> Array:
    place_of = {name: place for place, name in enumerate(stored)}
    return np.array([place_of.get(name, ABSENT) for name in wanted], np.int64)


def _chosen_bands(arrays: Mapping[str, Array], prefix: str, bands: Array) -> dict[str, Array]:
    """The bands of `Quantiles.state` in another order. Their values lie end to end in one array.

    The band of an absent measure is put last. It lies above every value, and so never gives a quantile.
    """
    counts = arrays[f"{prefix}counts"]
    replications = counts[0, 0]
    chosen = {
        f"{prefix}counts": np.vstack([counts, [replications, replications, 0]])[bands],
        f"{prefix}ends": np.vstack([arrays[f"{prefix}ends"], [np.inf, np.inf]])[bands],
    }
    ends = np.cumsum(counts[:, 2])
    for name in (f"{prefix}values", f"{prefix}repeats"):
        pieces = np.split(arrays[name], ends)
        chosen[name] = np.concatenate([arrays[name][:0], *(pieces[band] for band in bands)])
    return chosen


def has_absent_quantiles(arrays: Mapping[str, Array]) -> bool:
    """Whether the run was begun without one of `LATER_MEASURES`."""
    return any(least == np.inf for least, _ in arrays["band_ends"])


# Format 1 stored no names. What follows is the order that it used, and must never change.


def format_1_layout(plan: Plan) -> Layout:
    return Layout(_format_1_columns(plan), _format_1_pairs(plan), _format_1_outcomes(plan))


def _format_1_columns(plan: Plan) -> dict[str, range]:
    scenario = plan.scenario
    simulation = scenario.simulation
    states = len(scenario.operation.names)
    times = len(simulation.times)
    thresholds = len(simulation.longer_than)
    consumers = len(plan.service.graph.consumers) if plan.service else 0
    looks = times if simulation.horizon else 0
    totals = ["down_time", "system_failures", "failures", "crew_time", "queue_time", "repairs", "cost"]
    if consumers:
        totals += ["unserved", "supplied", "customer_time", "interruptions"]
        for number in range(thresholds):
            totals += [f"long_customer_time_{number}", f"long_interruptions_{number}"]
    sizes = {
        "first_failure": 1,
        **dict.fromkeys(totals, 1),
        "time_in_state": states,
        "component_failures": len(scenario.fleet.names),
        "consumer_time_out": consumers,
        "consumer_interruptions": consumers,
        "up_spells": thresholds,
        "down_spells": thresholds,
        "failed_by": times,
        "down_at": looks,
        "state_at": looks * states,
        "consumer_out_by": times * consumers,
        "by_branches": 1 + times if simulation.method == "rare" else 0,
    }
    columns = {}
    start = 0
    for name, size in sizes.items():
        columns[name] = range(start, start + size)
        start += size
    width = start + len(simulation.period_ends) * len(totals)
    for place, name in enumerate(totals):
        columns[f"period_{name}"] = range(start + place, width, len(totals))
    return columns


def _format_1_windows(plan: Plan) -> list[str]:
    """Patterns for the name of a total: over the whole window, and then over each period."""
    periods = range(len(plan.scenario.simulation.period_ends))
    return ["{}[0]", *(f"period_{{}}[{period}]" for period in periods)]


def _format_1_pairs(plan: Plan) -> list[str]:
    scenario = plan.scenario
    pairs = ["queue_time[0] x repairs[0]"] if scenario.crews else []
    if scenario.simulation.horizon:
        pairs.append("down_time[0] x system_failures[0]")
    else:
        states = len(scenario.operation.names) if scenario.has_states else 0
        pairs += [f"time_in_state[{state}] x first_failure[0]" for state in range(states)]
        if scenario.crews:
            pairs.append("crew_time[0] x first_failure[0]")
    if plan.service:
        pairs += [
            f"{each.format('unserved')} x {each.format('supplied')}" for each in _format_1_windows(plan)
        ]
    return pairs


def _format_1_outcomes(plan: Plan) -> list[str]:
    scenario = plan.scenario
    if not scenario.simulation.quantiles:
        return []
    if not scenario.simulation.horizon:
        return ["lifetime from first_failure[0]"]
    totals = _format_1_measures(plan)
    window, *periods = _format_1_windows(plan)
    states = len(scenario.operation.names) if scenario.has_states else 0
    return [
        *(f"{measure} from {window.format(total)}" for measure, total in totals),
        *(f"time_in_state from time_in_state[{state}]" for state in range(states)),
        *(f"{measure} from {period.format(total)}" for measure, total in totals for period in periods),
    ]


def _format_1_measures(plan: Plan) -> list[tuple[str, str]]:
    """The measures of a window that have quantiles, each with its total."""
    scenario = plan.scenario
    measures = []
    if plan.service:
        measures += [("minutes_lost", "customer_time"), ("customer_interruptions", "interruptions")]
        for number in range(len(scenario.simulation.longer_than)):
            measures.append(("minutes_lost", f"long_customer_time_{number}"))
            measures.append(("customer_interruptions", f"long_interruptions_{number}"))
        measures.append(("unserved_share", "unserved"))
        if plan.service.graph.customers is not None:
            measures.append(("customer_hours", "customer_time"))
    if scenario.has_system:
        measures += [("availability", "down_time"), ("unavailability", "down_time")]
        measures.append(("system_failures", "system_failures"))
    measures.append(("failures", "failures"))
    if scenario.has_costs:
        measures.append(("cost", "cost"))
    if scenario.crews:
        measures.append(("crew_utilisation", "crew_time"))
    return measures

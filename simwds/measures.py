"""Every measure that a result's rows can hold, and the facts about each.

To add a measure, give it an entry here and run docs/tools/write_tables.py, which lists it in the manual.
"""

from collections.abc import Container
from typing import Literal, NamedTuple

TIME, PER_TIME = "time_unit", "1/time_unit"  # units that stand for the result's own unit of time
VOLUME = "m³"
FLOW = "volume/time_unit"  # a plant's, in whatever unit of volume its capacities have
BREAK_RATE = "/km/year"

Kind = Literal[
    "number",
    "count",  # a whole number, printed in full
    "share",  # between 0 and 1, and a percentage in sentences
    "mean length",  # of a lifetime, spell or wait
    "standard deviation",
]
Summary = Literal["network", "consumers", "system", "maintenance"]
Basis = Literal["outages", "supply", "counts", "sojourns"]


class Measure(NamedTuple):
    label: str
    kind: Kind = "number"
    unit: str = ""
    better: Literal["higher", "lower"] | None = None
    # What a row's `of` names, where that is a part of the scenario or a user's own quantity.
    of: (
        Literal["component", "consumer", "valve", "spare", "state", "quantity", "path", "cut", "outage"]
        | None
    ) = None
    leads: Summary | None = None  # the summary that shows it, in the order of this table
    restates: str | None = None  # a measure that says nearly the same, and takes its place in a short summary
    rests_on: Basis | None = None  # the draws whose long tail would make its estimate fall short
    complement_of: str | None = None
    multiple_of: str | None = None
    limit_of: str | None = None
    needs: Literal["at", "quantile", "longer_than"] | None = None  # the key that every row of it has
    is_of_the_run: bool = False  # It tells how the run went, so it has no true value and no interval.

    @property
    def is_share(self) -> bool:
        return self.kind == "share"

    @property
    def falls_from_one(self) -> bool:
        """Whether it is 1 when nothing fails, as an availability is."""
        return self.is_share and self.better == "higher"

    def unit_in(self, time_unit: str, is_plant: bool = False) -> str:
        """The unit as a row gives it. A plant's volumes are plain numbers, in the unit of its capacities."""
        return "" if is_plant and self.unit == VOLUME else self.unit.replace(TIME, time_unit)


_OF_A_SYSTEM = {
    "mean_lifetime": Measure("Mean lifetime", "mean length", TIME, "higher", of="state", leads="system"),
    "sd_lifetime": Measure("Standard deviation of the lifetime", "standard deviation", TIME, leads="system"),
    "lifetime": Measure("Lifetime", unit=TIME, better="higher", needs="quantile"),
    "reliability": Measure(
        "Reliability", "share", better="higher", of="state", complement_of="unreliability", needs="at"
    ),
    "unreliability": Measure("Unreliability", "share", better="lower", needs="at"),
    "point_availability": Measure("Availability at a time", "share", better="higher", needs="at"),
    "availability": Measure(
        "Availability", "share", better="higher", rests_on="outages", complement_of="unavailability"
    ),
    "unavailability": Measure("Unavailability", "share", better="lower", leads="system", rests_on="outages"),
    "down_time": Measure(
        "Time down", unit=TIME, better="lower", rests_on="outages", multiple_of="unavailability"
    ),
    "system_failures": Measure("System failures", better="lower", leads="system", rests_on="counts"),
    "mean_up_time": Measure("Mean up time", "mean length", TIME, "higher"),
    "mean_down_time": Measure("Mean down time", "mean length", TIME, "lower", rests_on="outages"),
    "mean_capacity": Measure("Mean capacity", unit=FLOW, better="higher"),
    "up_spells": Measure("Long spells up", needs="longer_than"),
    "down_spells": Measure("Long spells down", better="lower", needs="longer_than"),
    "time_share": Measure("Share of time", "share", of="state", rests_on="sojourns"),
    "time_in_state": Measure(
        "Time in a state", unit=TIME, of="state", rests_on="sojourns", multiple_of="time_share"
    ),
    "sd_time_in_state": Measure(
        "Standard deviation of the time in a state", "standard deviation", TIME, of="state"
    ),
    "state_probability": Measure("Probability of a state", "share", of="state", needs="at"),
    "cost": Measure("Cost of maintenance", better="lower", leads="maintenance", rests_on="counts"),
    "outage_cost": Measure("Cost of outages", better="lower", leads="maintenance", rests_on="outages"),
    "present_cost": Measure("Present cost", better="lower", leads="maintenance", rests_on="counts"),
    "mean_crew_wait": Measure(
        "Mean wait for a crew", "mean length", TIME, "lower", leads="maintenance", rests_on="outages"
    ),
    "mean_spare_wait": Measure(
        "Mean wait for a spare", "mean length", TIME, "lower", of="spare", rests_on="outages"
    ),
    "failures": Measure("Failures", better="lower", of="component", leads="maintenance", rests_on="counts"),
    "crew_utilisation": Measure("Crew utilisation", "share", rests_on="outages"),
    "recorded": Measure("Recorded total", of="quantity"),
    "effective_sample_size": Measure("Effective sample size", is_of_the_run=True),
    "warmup": Measure("Warm-up left out", unit=TIME),
}

_OF_A_NETWORK = {
    "minutes_lost": Measure(
        "Minutes lost per customer", unit="min/year", better="lower", leads="network", rests_on="supply"
    ),
    "customer_interruptions": Measure(
        "Interruptions per customer", unit="1/year", better="lower", leads="network", rests_on="counts"
    ),
    "unserved_share": Measure(
        "Share of water not supplied", "share", better="lower", leads="network", rests_on="supply"
    ),
    "unserved_volume": Measure(
        "Water not supplied",
        unit=VOLUME,
        better="lower",
        leads="network",
        restates="unserved_share",
        rests_on="supply",
    ),
    "unsolved_time": Measure("Time with no hydraulic solution", unit=TIME, is_of_the_run=True),
    "unsolved_volume": Measure(
        "Water counted as lost for want of a solution", unit=VOLUME, is_of_the_run=True
    ),
    "customer_hours": Measure("Customer hours lost", unit="h", better="lower", rests_on="supply"),
    "node_availability": Measure(
        "Availability of supply",
        "share",
        better="higher",
        of="consumer",
        leads="consumers",
        rests_on="supply",
    ),
    "node_interruptions": Measure(
        "Interruptions of supply", better="lower", of="consumer", rests_on="counts"
    ),
    "node_reliability": Measure("Reliability of supply", "share", better="higher", of="consumer", needs="at"),
}

_FROM_FORMULAS = {
    "embedded_probability": Measure("Share of transitions into a state", "share", of="state"),
    "mean_sojourn": Measure("Mean sojourn", "mean length", TIME, of="state"),
    "sojourn_distribution": Measure("Distribution of a sojourn", "share", of="state", needs="at"),
    "limit_probability": Measure("Long-run share of time", "share", of="state", limit_of="time_share"),
    "limit_availability": Measure(
        "Long-run availability",
        "share",
        better="higher",
        complement_of="limit_unavailability",
        limit_of="availability",
    ),
    "limit_unavailability": Measure(
        "Long-run unavailability", "share", better="lower", limit_of="unavailability"
    ),
    "failure_frequency": Measure(
        "Long-run frequency of system failures", unit=PER_TIME, better="lower", limit_of="system_failures"
    ),
    "limit_node_availability": Measure(
        "Long-run availability of supply",
        "share",
        better="higher",
        of="consumer",
        limit_of="node_availability",
    ),
    "limit_unserved_share": Measure(
        "Long-run share of water not supplied", "share", better="lower", limit_of="unserved_share"
    ),
    "limit_mean_capacity": Measure(
        "Long-run mean capacity", unit=FLOW, better="higher", limit_of="mean_capacity"
    ),
    "capacity_probability": Measure("Long-run probability of a capacity", "share"),
    "minimal_paths": Measure("Minimal paths", "count"),
    "minimal_cuts": Measure("Minimal cuts", "count"),
    "path_reliability": Measure("Reliability of a path", "share", better="higher", of="path", needs="at"),
    "path_availability": Measure("Long-run availability of a path", "share", better="higher", of="path"),
    "cut_reliability": Measure("Reliability of a cut", "share", better="higher", of="cut", needs="at"),
    "cut_availability": Measure("Long-run availability of a cut", "share", better="higher", of="cut"),
    "crossover": Measure("Crossover reliability", "share"),
    "segments": Measure("Segments", "count"),
    "ring_length": Measure("Length in rings", unit="km"),
    "branch_length": Measure("Length in branches", unit="km"),
    "left_out_probability": Measure("Probability left out", "share"),
    "unserved_threshold": Measure("Most that may go unserved", "share"),
    "outage_consumers": Measure("Consumers out", "count", better="lower", of="outage"),
    "outage_customers": Measure("Customers out", better="lower", of="outage"),
    "outage_flow": Measure("Flow lost", unit="l/s", better="lower", of="outage"),
    "outage_demand": Measure("Demand lost", better="lower", of="outage"),
    "outage_share": Measure("Share of demand lost", "share", better="lower", of="outage"),
    "outage_probability": Measure("Probability of an outage alone", "share", of="outage"),
    "partial_readiness": Measure("Part of the readiness index", "share", of="outage"),
    "lifetime_distribution": Measure("Widest gap in the reliability curve"),
    "normal_distance": Measure("Distance of the time in a state from its normal law", of="state"),
}

_FROM_RANKING = {
    "birnbaum": Measure("Birnbaum importance", of="component"),
    "criticality": Measure("Criticality", of="component"),
    "loss_avoided": Measure("Loss avoided", of="component"),
    "loss_share": Measure("Share of the loss avoided", of="component"),
    "valve_loss_avoided": Measure("Loss avoided by a valve"),
    "stuck_loss_avoided": Measure("Loss avoided if the valve always closes", of="valve"),
    "unavailability_avoided": Measure("Unavailability avoided", of="component"),
    "failures_avoided": Measure("Failures avoided", of="component"),
    "minutes_avoided": Measure("Minutes avoided per customer", unit="min/year", of="component"),
    "customers_spared": Measure("Customers put out by one failure", of="component"),
    "volume_avoided": Measure("Loss of water avoided", unit=VOLUME, of="component"),
    "repair_cost_avoided": Measure("Cost of repairs avoided", of="component"),
    "outage_cost_avoided": Measure("Cost of outages avoided", of="component"),
    "valve_minutes_avoided": Measure("Minutes avoided by a valve", unit="min/year"),
    "valve_customers_spared": Measure("Customers spared by a valve"),
    "valve_volume_avoided": Measure("Loss of water avoided by a valve", unit=VOLUME),
    "valve_outage_cost_avoided": Measure("Cost of outages avoided by a valve"),
    "stuck_minutes_avoided": Measure(
        "Minutes avoided if the valve always closes", unit="min/year", of="valve"
    ),
    "stuck_customers_spared": Measure("Customers spared if the valve always closes", of="valve"),
    "stuck_volume_avoided": Measure(
        "Loss of water avoided if the valve always closes", unit=VOLUME, of="valve"
    ),
    "stuck_outage_cost_avoided": Measure("Cost of outages avoided if the valve always closes", of="valve"),
    "renewal_cost": Measure("Cost of renewal", better="lower", of="component"),
    "minutes_lost_saved": Measure("Minutes saved per customer", unit="min/year", better="higher"),
    "customer_interruptions_saved": Measure(
        "Interruptions saved per customer", unit="1/year", better="higher"
    ),
    "unserved_share_saved": Measure("Share of water saved", better="higher"),
    "unserved_volume_saved": Measure("Water saved", unit=VOLUME, better="higher"),
    "down_time_saved": Measure("Time down saved", unit=TIME, better="higher", of="spare"),
    "lifetime_gained": Measure("Mean lifetime gained", unit=TIME, better="higher", of="spare"),
    "failures_saved": Measure("Failures saved", better="higher"),
    "cost_saved": Measure("Cost of maintenance saved", better="higher"),
}

_FROM_A_PROGRAMME = {
    "length_renewed": Measure("Length renewed", unit="km"),
    "renewal_year": Measure("Year of renewal", "count", of="component"),
    "rise_in_failures": Measure("Rise in yearly breaks", better="lower"),
    "steady_budget": Measure("Yearly budget that holds breaks steady", better="lower"),
    "outage_cost_saved": Measure("Cost of outages saved", better="higher"),
    "present_cost_saved": Measure("Present cost saved", better="higher"),
}

_FROM_A_SHUTDOWN = {
    "time_shut": Measure("Time shut", unit=TIME),
    "valves_to_close": Measure("Valves to close", "count"),
    "customers_shut_in": Measure("Customers shut in", better="lower"),
    "customers_cut_off": Measure("Customers cut off", better="lower"),
    "customers_short": Measure("Customers short of water", better="lower"),
    "time_to_empty": Measure("Time until a tank is empty", unit=TIME, better="higher"),
}

_FROM_SENSITIVITY = {
    "doubt_share": Measure("Share of the doubt, alone", "share"),
    "total_doubt_share": Measure("Share of the doubt, with interactions", "share"),
}

_FROM_CHECKING = {
    "components": Measure("Components", "count"),
    "operation_states": Measure("Operation states", "count"),
    "sources": Measure("Sources", "count"),
    "consumers": Measure("Consumers", "count"),
    "cut_off_consumers": Measure("Consumers cut off", "count", better="lower"),
    "customers": Measure("Customers"),
    "length": Measure("Length of pipe", unit="km"),
    "islands": Measure("Islands", "count"),
    "dangling_ends": Measure("Dangling ends", "count"),
    "near_misses": Measure("Near misses", "count"),
    "doubled_lines": Measure("Doubled lines", "count"),
    "gaps_closed": Measure("Gaps closed", "count"),
    "tees_joined": Measure("Tees joined", "count"),
    "stray_valves": Measure("Stray valves", "count"),
    "moved_valves": Measure("Moved valves", "count"),
    "junction_valves": Measure("Junction valves", "count"),
    "idle_valves": Measure("Idle valves", "count"),
    "distant_points": Measure("Distant points", "count"),
    "empty_features": Measure("Empty features", "count"),
    "renamed_features": Measure("Renamed features", "count"),
}

_FROM_FITTING_LAWS = {
    "censored": Measure("Censored spells", "count"),
    "late_entries": Measure("Late entries", "count"),
    "mean": Measure("Mean", unit=TIME),
    "shape": Measure("Shape"),
    "scale": Measure("Scale", unit=TIME),
    "sigma": Measure("Sigma"),
    "median": Measure("Median", unit=TIME),
    "log_likelihood": Measure("Log-likelihood", better="higher"),
    "aic": Measure("Akaike's information criterion", better="lower"),
    "chi_square": Measure("Chi-square statistic"),
    "degrees_of_freedom": Measure("Degrees of freedom", "count"),
    "p_value": Measure("P-value"),
    "transitions": Measure("Transitions", "count"),
    "transition_probability": Measure("Transition probability", "share"),
    "outages": Measure("Outages", "count", better="lower"),
    "outage_rate": Measure("Outage rate", unit=PER_TIME, better="lower"),
}

_FROM_FITTING_BREAKS = {
    "breaks": Measure("Breaks", "count", better="lower"),
    "unmatched_breaks": Measure("Breaks matched to no pipe", "count"),
    "exposure": Measure("Exposure", unit="km·years"),
    "break_rate": Measure("Break rate", unit=BREAK_RATE, better="lower"),
    "breaks_needed": Measure("Breaks needed", "count"),
    "years_needed": Measure("Years needed", unit="years"),
    "rate_before": Measure("Break rate before the split", unit=BREAK_RATE, better="lower"),
    "rate_after": Measure("Break rate after the split", unit=BREAK_RATE, better="lower"),
    "rate_ratio": Measure("Ratio of break rates", better="lower"),
    "ageing_shape": Measure("Shape of ageing"),
    "ageing_scale": Measure("Scale of ageing", unit="years"),
    "heterogeneity": Measure("Variance of the pipes' factors"),
    "pipe_rate": Measure("A pipe's own break rate", unit=BREAK_RATE, better="lower"),
    "breaks_predicted": Measure("Breaks predicted"),
    "breaks_observed": Measure("Breaks observed", "count"),
    "breaks_caught": Measure("Share of the breaks caught", "share", better="higher", needs="quantile"),
    "yearly_rate": Measure("Break rate in a year", unit=BREAK_RATE, better="lower"),
    "year_dispersion": Measure("Dispersion between years"),
    "year_factor_cv": Measure("Spread of the year factor"),
    "long_run_rate": Measure("Long-run break rate", unit=BREAK_RATE, better="lower"),
    "season": Measure("Factor of a month"),
    "mean_wait": Measure("Mean wait", "mean length", "h", "lower"),
    "mean_repair": Measure("Mean repair time", "mean length", "h", "lower"),
    "mean_renewal": Measure("Mean renewal time", "mean length", "h", "lower"),
    "renewal_probability": Measure("Probability of renewal", "share", better="higher"),
    "exponential_renewal_probability": Measure(
        "Probability of renewal, by the exponential formula", "share", better="higher"
    ),
    "share_of_breaks": Measure("Share of the breaks", "share"),
    "readiness_per_km": Measure("Readiness of one km", "share", better="higher"),
    "renewals_needed": Measure("Renewals needed", "count"),
}

OF_SCENARIOS = {**_OF_A_SYSTEM, **_OF_A_NETWORK, **_FROM_FORMULAS}  # those that `run` or `solve` gives

GROUPS = {  # by what gives them, as the manual lists them
    "run": _OF_A_SYSTEM,
    "networks": _OF_A_NETWORK,
    "solve": _FROM_FORMULAS,
    "rank": _FROM_RANKING,
    "renew": _FROM_A_PROGRAMME,
    "shutdown": _FROM_A_SHUTDOWN,
    "sensitivity": _FROM_SENSITIVITY,
    "check": _FROM_CHECKING,
    "fitting laws": _FROM_FITTING_LAWS,
    "fitting breaks": _FROM_FITTING_BREAKS,
}

MEASURES = {name: measure for group in GROUPS.values() for name, measure in group.items()}

MONEY = (  # the measures that are in the scenario's currency
    *("cost", "outage_cost", "present_cost", "renewal_cost", "steady_budget"),
    *("cost_saved", "outage_cost_saved", "present_cost_saved"),
    *("repair_cost_avoided", "outage_cost_avoided", "valve_outage_cost_avoided", "stuck_outage_cost_avoided"),
)


def entry(measure: str) -> Measure:
    """For the rows of a saved result, which may hold a measure from a later version."""
    return MEASURES.get(measure) or Measure(measure)


def measures_with(**facts: object) -> tuple[str, ...]:
    """The ids of the measures with those facts, such as `leads="network"`, in the order of the table."""
    return tuple(
        name
        for name, measure in MEASURES.items()
        if all(getattr(measure, fact) == value for fact, value in facts.items())
    )


def leading_among(given: Container[str]) -> tuple[str, ...]:
    """The measures that sum up a run which gives those, the one that matters most first."""
    of_any_system = (*measures_with(leads="system"), "mean_capacity")
    of_a_network = measures_with(leads="network", restates=None)
    of_a_demand = ("unserved_share", *of_any_system)
    return next((each for each in (of_a_network, of_a_demand) if each[0] in given), of_any_system)

"""A replication's tally is a row of numbers. This says which column holds what."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simwds.engine.jit.compiling import record
from simwds.engine.planning.flows import greatest_capacity
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation

# Every row starts with these. A system that outlives the horizon has twice that as its first failure.
FIRST_FAILURE, DOWN_TIME, SYSTEM_FAILURES, FAILURES, CREW_TIME, QUEUE_TIME, REPAIRS, COST = range(8)
FIXED = 8
# A network's rows go on with these. Water is in seconds of mean demand, and customers are shares of them all.
UNSERVED, SUPPLIED, CUSTOMER_TIME, INTERRUPTIONS = range(FIXED, FIXED + 4)
LONG_OUTAGES = FIXED + 4  # from here, those last two again for each of `longer_than`
# A plant with a demand has only UNSERVED and SUPPLIED, which is the water wanted, each as flow × seconds.
MOST_COLUMNS = 3_000_000

# Why the system is observed at a set time. At one instant the observations go in this order.
LISTED_TIME, WARMUP_ENDS, PERIOD_ENDS, HORIZON, BATCH_ENDS = range(5)
OBSERVATION = record(time="f8", purpose="i8", number="i8")
END_OF_TIME = 1e300  # With no horizon, the last observation is here until the system first fails.

Times = Any  # a number in the kernel, and an array in the simpy engine


# The groups of `TallyColumns.named` that have a column for each component, valve or consumer
OF_SINGLE_PARTS = (
    "component_failures",
    "loss_avoided",
    "stuck_loss_avoided",
    "consumer_time_out",
    "consumer_interruptions",
    "consumer_out_by",
)


def has_lasted(began: Times, now: float, threshold: Times) -> Times:
    """Whether a spell has reached the threshold, allowing for the rounding of times that were added up."""
    return (now > began) & (now - began >= threshold - 2.0**-48 * now)


@dataclass(frozen=True)
class TallyColumns:
    # The end of the warmup clears the columns from DOWN_TIME up to `failed_by`.
    totals: range  # those that each period has too
    time_in_state: range
    sojourns: range  # under `steady`: how many have ended in each state
    spare_wait: range  # for each spare that is needed: the time that components queue for it
    spares_taken: range
    failures: range
    avoided: range  # for each component, if `rank` asks for the loss that it causes
    stuck_avoided: range  # the same for each valve, if valves may stick
    unsolved: range  # under `service: extended`: the time with no solution, and the m³ lost in it
    time_out: range  # for each consumer
    interruptions: range
    up_spells: range  # for each of `longer_than`
    down_spells: range
    failed_by: range  # for each of `times`
    down_at: range
    state_at: range  # [time, state]
    out_by: range  # [time, consumer]
    by_branches: range  # with `method: rare`: the down time, and `failed_by` again
    periods: range  # [period, total]
    width: int
    has_demand: bool  # whether there are the columns UNSERVED and SUPPLIED
    capacity_time: int  # a total, where a plant's capacity is finite: ∫ capacity dt. Otherwise 0.
    outage_cost: int  # a total, where outages have prices. Otherwise 0.
    present_cost: int  # a total, where there are `costs`. Otherwise 0.
    duty_time: int  # the last total, where crews work shifts: ∫ max(on duty, busy) dt. Otherwise 0.
    pairs: Array  # the columns whose ratios are wanted, and so their covariance
    observations: Array

    @classmethod
    def of(cls, scenario: Scenario, consumers: int, blaming: bool, valves: int = 0) -> "TallyColumns":
        simulation, states = scenario.simulation, len(scenario.operation.states)
        looks = len(simulation.times) if simulation.horizon else 0
        sizes = {
            "totals": (LONG_OUTAGES + 2 * len(simulation.longer_than) if consumers else FIXED) - DOWN_TIME,
            "time_in_state": states,
            "sojourns": states if simulation.is_steady and scenario.has_states else 0,
            "spare_wait": len(scenario.needed_spares),
            "spares_taken": len(scenario.needed_spares),
            "failures": len(scenario.fleet.names),
            "avoided": len(scenario.fleet.names) if blaming and consumers else 0,
            "stuck_avoided": valves if blaming else 0,
            "unsolved": 2 if scenario.is_extended else 0,
            "time_out": consumers,
            "interruptions": consumers,
            "up_spells": len(simulation.longer_than),
            "down_spells": len(simulation.longer_than),
            "failed_by": len(simulation.times),
            "down_at": looks,
            "state_at": looks * states,
            "out_by": len(simulation.times) * consumers,
            "by_branches": 1 + len(simulation.times) if simulation.method == "rare" else 0,
        }
        if sizes["out_by"] > MOST_COLUMNS:
            cause = f"{len(simulation.times)} times for {consumers:,} consumers make too many figures"
            raise InputError(cause, f"Give at most {MOST_COLUMNS // consumers}.", ("simulation", "times"))
        sizes["totals"] += 2 if scenario.demand else 0
        further = {}
        for name, is_tallied in _further_totals(scenario).items():
            further[name] = DOWN_TIME + sizes["totals"] if is_tallied else 0
            sizes["totals"] += is_tallied
        sizes["periods"] = len(simulation.period_ends) * sizes["totals"]
        ends = np.cumsum([DOWN_TIME, *sizes.values()]).tolist()
        groups = {name: range(ends[index], ends[index + 1]) for index, name in enumerate(sizes)}
        columns = cls(
            **groups,
            width=ends[-1],
            has_demand=bool(consumers or scenario.demand),
            capacity_time=further["capacity_time"],
            outage_cost=further["outage_cost"],
            present_cost=further["present_cost"],
            duty_time=further["duty_time"],
            pairs=np.zeros(0),
            observations=_observations(simulation),
        )
        return replace(columns, pairs=_pairs(scenario, columns))

    @property
    def window(self) -> range:
        return range(DOWN_TIME, self.failed_by.start)

    def in_period(self, total: int, period: int | None) -> int:
        """The column of a total over one period, or for None over the whole window."""
        return total if period is None else self.periods[period * len(self.totals) + total - DOWN_TIME]

    def named(self) -> dict[str, range]:
        """Every column, under the name that checkpoints store it by. A stored name must never change."""
        totals = {
            "down_time": DOWN_TIME,
            "system_failures": SYSTEM_FAILURES,
            "failures": FAILURES,
            "crew_time": CREW_TIME,
            "queue_time": QUEUE_TIME,
            "repairs": REPAIRS,
            "cost": COST,
        }
        for name in ("duty_time", "capacity_time", "outage_cost", "present_cost"):
            if column := getattr(self, name):
                totals[name] = column
        if self.has_demand:
            totals["unserved"] = UNSERVED
            totals["supplied"] = SUPPLIED
        if self.time_out:
            totals["customer_time"] = CUSTOMER_TIME
            totals["interruptions"] = INTERRUPTIONS
            for number in range(len(self.down_spells)):
                totals[f"long_customer_time_{number}"] = LONG_OUTAGES + 2 * number
                totals[f"long_interruptions_{number}"] = LONG_OUTAGES + 2 * number + 1
        named = {
            "first_failure": range(FIRST_FAILURE, FIRST_FAILURE + 1),
            "time_in_state": self.time_in_state,
            "sojourns": self.sojourns,
            "spare_wait": self.spare_wait,
            "spares_taken": self.spares_taken,
            "component_failures": self.failures,
            "loss_avoided": self.avoided,
            "stuck_loss_avoided": self.stuck_avoided,
            "unsolved": self.unsolved,
            "consumer_time_out": self.time_out,
            "consumer_interruptions": self.interruptions,
            "up_spells": self.up_spells,
            "down_spells": self.down_spells,
            "failed_by": self.failed_by,
            "down_at": self.down_at,
            "state_at": self.state_at,
            "consumer_out_by": self.out_by,
            "by_branches": self.by_branches,
        }
        for name, column in totals.items():
            named[name] = range(column, column + 1)
            named[f"period_{name}"] = self.periods[column - DOWN_TIME :: len(self.totals)]
        if sum(map(len, named.values())) != self.width:
            raise NotImplementedError("A column has no name. Give it one in TallyColumns.named.")
        return {name: columns for name, columns in named.items() if columns}


def _further_totals(scenario: Scenario) -> dict[str, bool]:
    """The totals that only some scenarios have, in the order of their columns, and whether this one does."""
    return {
        "capacity_time": scenario.has_capacities and greatest_capacity(scenario) < np.inf,
        "outage_cost": scenario.has_outage_cost,
        "present_cost": scenario.has_present_cost,
        "duty_time": scenario.operation.has_shifts and scenario.counts_crews,
    }


def _pairs(scenario: Scenario, columns: TallyColumns) -> Array:
    pairs = [(QUEUE_TIME, REPAIRS)] if scenario.limits_crews else []
    pairs += zip(columns.spare_wait, columns.spares_taken, strict=True)
    if scenario.simulation.horizon:
        pairs.append((DOWN_TIME, SYSTEM_FAILURES))
    else:
        shares = list(columns.time_in_state) if scenario.has_states else []
        shares += [CREW_TIME] if scenario.crews else []
        pairs += [(column, FIRST_FAILURE) for column in shares]
    ratios = [(UNSERVED, SUPPLIED)] if columns.has_demand else []
    ratios += [(CREW_TIME, columns.duty_time)] if columns.duty_time else []
    for period in [None, *range(len(scenario.simulation.period_ends))]:
        pairs += [
            (columns.in_period(part, period), columns.in_period(whole, period)) for part, whole in ratios
        ]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _observations(simulation: Simulation) -> Array:
    if simulation.is_steady:  # Its time is set anew for each batch.
        return np.array([(END_OF_TIME, BATCH_ENDS, 0)], OBSERVATION)
    if simulation.horizon is None:
        return np.array([(END_OF_TIME, HORIZON, 0)], OBSERVATION)
    observations = [(time, LISTED_TIME, number) for number, time in enumerate(simulation.times)]
    observations += [(simulation.warmup, WARMUP_ENDS, 0)] if simulation.warmup else []
    observations += [(time, PERIOD_ENDS, number) for number, time in enumerate(simulation.period_ends)]
    return np.array(sorted([*observations, (simulation.horizon, HORIZON, 0)]), OBSERVATION)

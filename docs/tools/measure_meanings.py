"""What the measures of `run` and `solve` mean. The pages on other commands define their own."""

MEANINGS = {
    "mean_lifetime": "Expected time to the first system failure. Only without a horizon.",
    "sd_lifetime": "How much the time to the first system failure varies. Only without a horizon.",
    "lifetime": "The time to the first system failure, as [quantiles](#beyond-the-mean).",
    "reliability": "The probability of no system failure from 0 to `at`, for each of `times`.",
    "unreliability": "One minus `reliability`.",
    "point_availability": "The probability of being up at `at`.",
    "availability": "Expected share of the window spent up.",
    "unavailability": "Expected share of the window spent down.",
    "down_time": "Expected time down in the window.",
    "system_failures": "Expected number of system failures in the window.",
    "mean_up_time": "Expected time up, divided by the expected number of system failures.",
    "mean_down_time": "Expected time down, divided by the expected number of system failures.",
    "mean_capacity": (
        "What a [plant](plants.md) can pass, averaged over the window, or under `steady` in the long run. "
        "There is no row if it can pass any amount."
    ),
    "up_spells": "Expected number of spells up that reach [`longer_than`](#beyond-the-mean) in the window.",
    "down_spells": "Expected number of spells down that reach `longer_than` in the window.",
    "time_share": "Expected time in operation state `of`, divided by the expected time in all states.",
    "time_in_state": "Expected total time in state `of`. Only with a horizon.",
    "sd_time_in_state": "How much the total time in state `of` varies. Only with a horizon.",
    "state_probability": "The probability of being in state `of` at `at`. Only with a horizon.",
    "cost": "Expected cost of the repairs and overhauls begun in the window. Only where one has a cost.",
    "outage_cost": (
        "Expected [price of the outages](costs.md) in the window, not discounted. Only where `costs` gives a "
        "price."
    ),
    "present_cost": (
        "Expected cost of the repairs, overhauls, outages and renewals in the window, each "
        "[discounted](costs.md#discounting) to time 0. Only with `costs`."
    ),
    "mean_crew_wait": (
        "Expected time in the queue, divided by the expected number of repairs begun. Only where `crews` is "
        "set, for the scenario or a state."
    ),
    "mean_spare_wait": (
        "Expected time waiting for the [spare](maintenance.md#spares) `of`, divided by the expected number "
        "taken. One from the shelf counts as no wait."
    ),
    "failures": "Expected number of failures of component `of`, or of all components where `of` is null.",
    "crew_utilisation": (
        "The share of the crews' time in the window for which they are busy. With "
        "[shifts](operation.md#shifts), their time is that of the crews on duty, or of the busy crews when "
        "those are more. Only where the number of crews is always limited."
    ),
    "recorded": (
        "Expected total in the window of the quantity `of`, which [your own simpy "
        "process](python.md#your-own-simpy-process) records. It may be negative."
    ),
    "warmup": (
        "With [`method: steady`](steady.md): the time at the start of each replication that is not counted. "
        "That method gives [long-run measures](steady.md#what-it-gives) in the place of the others here."
    ),
    "effective_sample_size": (
        "With [`method: rare`](long-runs.md#rare-events): how many replications the estimate `of` in effect "
        "rests on."
    ),
    "minutes_lost": (
        "Minutes out of supply for the average customer in a year. Without `customers`, consumers count by "
        "their weight."
    ),
    "customer_interruptions": "Outages for the average customer in a year, weighted as `minutes_lost` is.",
    "unserved_share": (
        "Expected water lost, as a share of what would be supplied with nothing shut. Totals are compared, "
        "so one consumer's gain offsets another's loss. In a [plant](plants.md), it is the expected demand "
        "not met, as a share of the expected demand."
    ),
    "unserved_volume": (
        "Expected water lost in the window, at the file's mean demand × the state's `demand`. Only where the "
        "demands are those of an EPANET file, since the weights of `network.demand` have no unit. Under "
        "[`service: extended`](extended.md) it follows the file's patterns. In a plant it is the demand not "
        "met, as a plain number."
    ),
    "unsolved_time": (
        "Under `service: extended`: the mean time in a replication's window for which [EPANET found no sound "
        "solution](extended.md#hours-with-no-solution)."
    ),
    "unsolved_volume": "The part of `unserved_volume` that falls in that time.",
    "customer_hours": (
        "Expected hours out in the window, summed over customers. Only where `customers` is given."
    ),
    "node_availability": "The share of the window in which consumer `of` is not out.",
    "node_interruptions": "Expected number of times that consumer `of` goes out in the window.",
    "node_reliability": "The probability that consumer `of` is never out from 0 to `at`.",
    "embedded_probability": "For state `of`: its entry of π, where πP = π.",
    "mean_sojourn": "The mean stay in state `of`.",
    "sojourn_distribution": (
        "The probability that a stay in state `of` lasts no longer than `at`, whichever state follows."
    ),
    "limit_probability": "The limit of `time_share`.",
    "limit_availability": "The limit of `availability`.",
    "limit_unavailability": "The limit of `unavailability`.",
    "failure_frequency": (
        "System failures per `time_unit` in the long run, those caused by a change of state included."
    ),
    "limit_node_availability": "The limit of `node_availability`.",
    "limit_unserved_share": "The limit of `unserved_share`.",
    "limit_mean_capacity": "The limit of `mean_capacity`.",
    "capacity_probability": (
        "The long-run chance that a [plant](plants.md) can pass exactly `of`. That is text in its shortest "
        "form, such as `1500` or `0.3`, or else `unlimited`."
    ),
    "minimal_paths": "How many [minimal paths](formulas.md#paths-cuts-and-the-polynomial) there are.",
    "minimal_cuts": "How many minimal cuts there are.",
    "path_reliability": "The probability that no member of the minimal path `of` has failed by `at`.",
    "path_availability": "The long-run probability that all members of the path `of` work.",
    "cut_reliability": "The probability that some member of the minimal cut `of` has not failed by `at`.",
    "cut_availability": "The long-run probability that some member of the cut `of` works.",
    "crossover": "The p at which R(p) = p.",
    "segments": "How many segments a [network](formulas.md#networks) has. `check` gives it too.",
    "ring_length": "The length of pipe that lies on a ring.",
    "branch_length": "The length of pipe that lies on no ring.",
    "left_out_probability": "The probability of the states that the partial review leaves out.",
    "unserved_threshold": (
        "The share in `down_when`, which parts fit states from unfit ones in [the review's "
        "table](formulas.md#the-reviews-table)."
    ),
    "outage_consumers": "How many consumers are out while only the segment `of` is shut.",
    "outage_customers": "The customers of those consumers, if the scenario gives any.",
    "outage_flow": (
        "The demand that goes unserved while only the segment `of` is shut, where the demands come from an "
        "EPANET file."
    ),
    "outage_demand": "That demand in the scenario's own numbers, where `demand` gives it by node.",
    "outage_share": "That demand as a share of what is supplied with nothing shut.",
    "outage_probability": (
        "The long-run probability that one component shuts that segment, and no other is shut."
    ),
    "partial_readiness": "The `outage_probability` if the system is up during that outage, and otherwise 0.",
    "lifetime_distribution": (
        "The widest gap between the simulated and the exact R(t). Only [`validate`](#what-validate-adds) "
        "gives it."
    ),
    "normal_distance": (
        "How far the total time in state `of` is from its normal law. Only "
        "[`validate`](operation.md#is-the-total-time-in-a-state-normal) gives it."
    ),
}

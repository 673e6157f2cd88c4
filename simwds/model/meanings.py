"""What each key of a scenario means, for the schema that editors show and for the tables of the manual.

The text is Markdown, whose links start from `docs`.
"""

from typing import NamedTuple

from simwds.model.component import Component, Overhaul, PartialRepair, Stage
from simwds.model.costs import Costs
from simwds.model.demand import Demand
from simwds.model.description import Description
from simwds.model.formula import Formula
from simwds.model.network.history import History
from simwds.model.network.network import DownWhen, Network, Valve, Valves
from simwds.model.network.required_pressure import ByNode
from simwds.model.network.rules import Rule
from simwds.model.operation import Operation, State, Transition
from simwds.model.scenario import Scenario
from simwds.model.shock import Shock
from simwds.model.simulation import Simulation, TimeRange
from simwds.model.spare import Spare


class Key(NamedTuple):
    meaning: str
    default: str = ""  # in words, where the model's own default does not say it plainly


MEANINGS: dict[type[Description], dict[str, Key]] = {
    Scenario: {
        "format": Key("The version of the scenario format."),
        "name": Key("A title for the results.", "the file's name, without its ending"),
        "time_unit": Key(
            "`h`, `day` or `year`: the unit of results, and of times and rates that are written without one."
        ),
        "include": Key("[Scenario files](scenarios.md#includes) whose keys this one adds to and overrides."),
        "parameters": Key(
            "[Named values](scenarios.md#parameters), to use as `$name`. One given as a law is in doubt."
        ),
        "parameter_draws": Key(
            "A table of joint draws of [parameters in doubt](doubt.md), with a column for each."
        ),
        "types": Key("Named sets of keys that several components or rules share."),
        "components": Key(
            "[The parts that fail](scenarios.md#components), by id.",
            "required, unless there is a `network` or an `operation`",
        ),
        "blocks": Key(
            "[Named structures](scenarios.md#blocks), to use wherever a component's name may stand."
        ),
        "structure": Key(
            "[Which components must work](scenarios.md#structures) for the system to be up.",
            "required with components, unless every state has its own or is `down`",
        ),
        "demand": Key(
            "[What the structure must pass](plants.md#demand): a volume per `time_unit`, or a series of them."
        ),
        "storage": Key(
            "The volume of [a reservoir](plants.md#storage) after the whole structure, which covers any "
            "shortfall. It needs a `demand`."
        ),
        "network": Key(
            "[Pipes, valves and consumers](networks.md), in place of `components` and `structure`."
        ),
        "operation": Key(
            "[The operation states](scenarios.md#operation) and the moves between them.", "one state"
        ),
        "shocks": Key("[Events that fail several components](scenarios.md#shocks) at once, by name."),
        "year_factor": Key(
            "The law of [a factor on the ageing of all pipes](networks.md#the-calendar), which is drawn "
            "afresh for each year.",
            "1",
        ),
        "crews": Key("How many repairs can go on at once.", "no limit"),
        "spares": Key("[The spare parts](maintenance.md#spares) that repairs need, by name."),
        "costs": Key("[The prices of outages](costs.md), and the rate at which costs are discounted."),
        "formulas": Key("[Your own approximations](approximations.md), by name, for `solve` and `validate`."),
        "simulation": Key(
            "[How long and how often to simulate](scenarios.md#simulation), and what to report."
        ),
    },
    Component: {
        "type": Key("The entry of `types` from which it takes the keys that it does not give."),
        "life": Key("The law of its age at failure.", "required, unless it has `p` or `stages`"),
        "stages": Key(
            "In place of `life` and `capacity`: [the stages that it wears through](maintenance.md#stages) "
            "before it fails."
        ),
        "p": Key(
            "In place of `life`: [the probability that it works](scenarios.md#a-probability-alone), "
            "whatever the time."
        ),
        "capacity": Key(
            "[The volume that it passes](plants.md#capacity) per `time_unit` while it works.", "no limit"
        ),
        "elements": Key(
            "It stands for n like elements in series, which are renewed together, so its survival is S(t)^n. "
            "The number need not be whole."
        ),
        "age": Key("Its age at time 0. It is working then, so its life is conditioned on that age."),
        "wear": Key("How fast it ages in each operation state. At 0 it does not age.", "1"),
        "idle_wear": Key("How fast it ages while it is idle on [standby](standby.md)."),
        "fails_to_start": Key(
            "The chance that it [fails on being called](standby.md#failure-to-start) from standby."
        ),
        "inspection": Key(
            "The time between inspections. Its failure [stays unseen](standby.md#hidden-failures) until the "
            "next multiple of this time.",
            "a failure is seen at once",
        ),
        "wait": Key(
            "The law of the time from when its failure is seen until it joins the queue for a spare or "
            "a crew.",
            "0",
        ),
        "needs": Key("The entry of `spares` of which each repair uses one."),
        "repair": Key("The law of the time that a crew takes to repair it.", "it stays failed"),
        "after_repair": Key(
            "Its age after a repair: `new` for 0, `old` for the age at which it failed, or "
            "[`{age_factor: q}`](maintenance.md#partial-repair) for q times that age."
        ),
        "repair_cost": Key("The cost of one repair, counted when the repair begins."),
        "overhaul": Key(
            "A planned stop at a set age, after which it is new. This is down time, but no failure of the "
            "component, and it needs no crew. A life with rates by state cannot have one."
        ),
        "priority": Key("The higher leaves the queue for a crew first. Ties are first come, first served."),
    },
    Stage: {
        "capacity": Key("What it passes in this stage.", "no limit"),
        "lasts": Key("The law of the time in this stage."),
    },
    PartialRepair: {"age_factor": Key("What a repair multiplies its age by: 0 is as new, and 1 as old.")},
    Overhaul: {
        "at_age": Key("The age at which it is overhauled."),
        "takes": Key("The law of the time that an overhaul takes.", "0"),
        "cost": Key("The cost of one overhaul."),
    },
    Demand: {
        "values": Key(
            "Volumes per `time_unit`, from time 0, which then repeat: a list, or `{file, column}`."
        ),
        "step": Key("How long each value lasts.", "required with more than one value"),
    },
    Spare: {
        "stock": Key("How many are in stock at time 0. Each time that one is needed, another is ordered."),
        "lead_time": Key("The law of the time from an order to its arrival."),
    },
    Costs: {
        "currency": Key("The name of the money that all costs are in, such as EUR."),
        "discount_rate": Key("The yearly rate at which costs are discounted to time 0, such as 3.5%."),
        "per_customer_hour": Key("The price of an hour for which one customer is out."),
        "per_volume": Key("The price of a m³ that is not supplied. In a plant, of one unit of its demand."),
        "per_hour_down": Key("The price of an hour for which the system is down."),
    },
    Rule: {
        "where": Key(
            "[What it applies to](networks.md#where): by kind, id or attribute, each a value, a list, or "
            "`{min, max}`.",
            "every pipe",
        ),
        "breaks": Key("Breaks per length and time, such as `0.3/km/year`."),
        "readiness_per_km": Key("The share of time for which one km of pipe works."),
        "shut": Key(
            "`failure` shuts the valves as soon as it fails. `repair` keeps the water on until the crew "
            "arrives, and needs a `repair`. `link` closes no valves, and stops only the link itself."
        ),
        "seasons": Key("Twelve monthly factors, from January, on the speed at which its pipes age."),
        "history_scale": Key(
            "Gives its pipes [their own factors](pipe-rates.md#in-a-scenario) from `history`, whose "
            "`expected` breaks are multiplied by this."
        ),
        "history_power": Key("Also multiplies each pipe's `expected` by its `age` to this power."),
        "renewal_cost": Key("The cost of renewing one km, for [`rank`](rank.md) and [`renew`](renew.md)."),
    },
    Network: {
        "file": Key("An [EPANET file](epanet.md).", "this or `pipes` is required"),
        "pipes": Key("A table of pipes, a [GIS layer](gis.md), or the pipes by id."),
        "attributes": Key("A table of more columns by pipe id, such as material, for a rule's `where`."),
        "failures": Key(
            "[Rules](networks.md#rules) for how links, sources and tanks fail and are repaired.", "required"
        ),
        "defaults": Key(
            "Keys that apply to every rule that does not set them. It is not a rule, and matches no "
            "link itself."
        ),
        "valves": Key(
            "[Where the isolation valves are](networks.md#valves-and-segments): a table or list of link and "
            "node, a layer of points, or a pattern.",
            "at both ends of every link",
        ),
        "extra_valves": Key("A list of `{link, node}` to add to those of `valves`."),
        "stuck_valves": Key("The chance that a valve [fails to close](valves.md), at each shutdown."),
        "sources": Key(
            "The nodes that supply water, or a layer of points.",
            "the file's reservoirs, tanks and nodes of negative mean demand",
        ),
        "demand": Key(
            "The consumers and their weights: by node, in a table, or `length` to spread it along the pipes.",
            "the file's nodes of positive mean demand",
        ),
        "customers": Key(
            "How many customers there are: by node, in a table, as a layer of points, or as a total.",
            "consumers count by their weight",
        ),
        "watch": Key(
            "Consumers that every summary and page [reports by name](shutdown.md#watched-consumers), such as "
            "`{J7: Hospital}`."
        ),
        "crs": Key(
            "The coordinate system of the EPANET file, or of layers that name none, such as `EPSG:27700`. "
            "It places [results in a GIS](outputs.md#coordinates)."
        ),
        "snap": Key(
            "How near the end of a line, or a valve, must be to a line of a [GIS layer](gis.md) to join it.",
            f"{Network.model_fields['snap'].default:g} m",
        ),
        "directed": Key("If `true`, every pipe passes water only from its `from` to its `to`."),
        "service": Key(
            "What a consumer needs: a path to a source (`connectivity`), steady `pressure`, or pressure "
            "through the day ([`extended`](extended.md))."
        ),
        "required_pressure": Key(
            "The pressure that full service needs, in `m`, `ft`, `bar`, `kPa` or `psi`. It may differ "
            "by node.",
            "required, unless `service` is `connectivity`",
        ),
        "timers": Key(
            "Whether the EPANET file's timers `repeat` after its duration or act `once`, under "
            "`service: extended`."
        ),
        "down_when": Key("When the network as a whole counts as down.", "while any consumer is out"),
        "storage": Key(
            "With `finite`, [tanks can run dry](networks.md#storage). With `unlimited`, none does."
        ),
        "history": Key(
            "The breaks that each pipe has had. Under a rule with a `history_scale`, they give it "
            "[a factor of its own](pipe-rates.md#in-a-scenario) on its rate."
        ),
        "renewed": Key(
            "The rule for the pipes that a `programme`, [`renew`](renew.md) or "
            "[`rank --budget`](rank.md) renews."
        ),
        "programme": Key(
            "[The year in which each pipe is renewed](costs.md#a-programme-of-renewals), counted from 0: by "
            "id, or in a table."
        ),
    },
    History: {
        "file": Key("A table with each pipe's id, its breaks, and those expected at its group's rate."),
        "heterogeneity": Key("The variance of the pipes' factors, whose mean is 1."),
        "draw": Key(
            "A number from 0 to 1 that picks a random factor for each pipe. 0.5 gives each its mean."
        ),
    },
    ByNode: {
        "default": Key("The pressure that all other nodes need."),
        "nodes": Key("Pressures by node, or a table of them."),
    },
    Valves: {
        "every": Key("The greatest length of pipe between valves."),
        "links": Key("The types of link that are isolation valves, such as TCV."),
    },
    Valve: {
        "link": Key("The link that the valve is on."),
        "node": Key("The end of the link that it is at."),
        "stuck": Key("Its chance of failing to close.", "`stuck_valves`"),
    },
    DownWhen: {
        "unserved_over": Key("The system is down while more than this share of demand is unserved."),
        "one_section": Key(
            "A length, such as `300 m`. If it is a greater share of the pipes that are not in `transit`, "
            "that share takes the place of `unserved_over`."
        ),
    },
    Operation: {
        "states": Key("The operation states, by name."),
        "matrix": Key(
            "The transitions as [matrices](operation.md#matrices) `p` and `mean`, in the order of `states`, "
            "and their `law`."
        ),
        "start": Key("The state at time 0, a probability for each state, or `stationary`.", "`stationary`"),
    },
    State: {
        "structure": Key("The structure while this state lasts.", "the scenario's"),
        "down": Key("If `true`, [the system is down](operation.md#down-states) while this state lasts."),
        "crews": Key(
            "How many repairs can go on at once in this state. It may be 0, as between "
            "[shifts](operation.md#shifts).",
            "the scenario's",
        ),
        "demand": Key("A factor on all demand, of a [plant](plants.md#demand) or a [network](networks.md)."),
        "next": Key("The states that may follow, by name.", "it lasts for ever"),
    },
    Transition: {
        "p": Key("The probability of going to that state."),
        "after": Key("The law of the stay before going there."),
    },
    Shock: {
        "every": Key("The law of the time between shocks."),
        "fails": Key("The components that it fails. Those of them that work fail as one event."),
    },
    Formula: {
        "measure": Key("The measure that it approximates."),
        "of": Key("The component, state or consumer that it is about."),
        "is": Key("Arithmetic on the parameters and on t, such as `exp(-rate * t)`."),
    },
    TimeRange: {
        "from": Key("The first time."),
        "to": Key("The last time."),
        "count": Key("How many times there are, evenly spaced."),
    },
    Simulation: {
        "replications": Key("How many histories to simulate."),
        "draws": Key("How many times the [parameters in doubt](doubt.md) are drawn."),
        "seed": Key("Fixes the random numbers, so the same seed gives the same results."),
        "horizon": Key("The time at which a replication ends.", "at the first system failure"),
        "warmup": Key("The time at the start that averages and counts leave out."),
        "times": Key(
            "The times at which to give reliability and point availability: a list, or `{from, to, count}`. "
            "None may be past the horizon."
        ),
        "start_date": Key(
            "The date of time 0, such as `2025-01-01`, for "
            "[seasons and the ages of pipes](networks.md#the-calendar)."
        ),
        "quantiles": Key("The [quantiles](measures.md#beyond-the-mean) to report, such as 0.95."),
        "period": Key("The length of the [periods](measures.md#beyond-the-mean) to report on one by one."),
        "longer_than": Key(
            "Counts the [spells and outages](measures.md#beyond-the-mean) that reach each of these lengths."
        ),
        "method": Key(
            "`plain`; `rare` for [failures that plain sampling would not see](long-runs.md#rare-events); or "
            "`steady` for [long-run values](steady.md)."
        ),
        "precision": Key(
            "In place of `replications`: [run until](long-runs.md#precision) half the width of the 95% "
            "interval is this share of the estimate, such as `2%`."
        ),
        "time_limit": Key(
            "Stops a `run` after this much real time, such as `10 min`. A bare number is seconds."
        ),
        "max_events": Key(
            "The most events in one replication.",
            "[no limit with a horizon](rules.md#replications-that-cannot-finish)",
        ),
    },
}

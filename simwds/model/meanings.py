"""What each key of a scenario means, in a line, for the schema to show in editors."""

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

MEANINGS: dict[type[Description], dict[str, str]] = {
    Scenario: {
        "format": "The version of the scenario format.",
        "name": "A title for results.",
        "time_unit": "The unit of results, and of times that are written without one.",
        "parameters": "Values to use as $name wherever a number belongs. A law means that it is in doubt.",
        "parameter_draws": "A table of joint draws of parameters in doubt, with a column for each.",
        "types": "Keys that several components or rules share, by the name of the type.",
        "components": "The parts that fail, by name.",
        "blocks": "Named structures, to use wherever a component's name may stand.",
        "structure": "Which components must work for the system to be up.",
        "demand": "What the structure must pass: a volume per `time_unit`, or a series of them.",
        "storage": "The volume of a reservoir after the whole structure, which covers any shortfall.",
        "network": "Pipes, valves and consumers, in the place of components and a structure.",
        "operation": "The states that the system moves between.",
        "shocks": "Events that fail several components at once, by name.",
        "year_factor": "The law of a factor on all pipes' failure rates, drawn afresh for each year.",
        "crews": "How many repairs can go on at once. By default, any number.",
        "spares": "The spare parts that repairs need, by name.",
        "costs": "The prices of outages, and the rate at which costs are discounted.",
        "formulas": "Your own approximations, by name, for `solve` and `validate`.",
        "simulation": "How long and how often to simulate, and what to look at.",
    },
    Component: {
        "type": "The type from which it takes the keys that it does not give.",
        "life": "The law of the time until it fails.",
        "p": "In place of a life: the probability that it works, whatever the time.",
        "elements": "How many like elements it has in series.",
        "age": "Its age at time 0.",
        "wear": "How fast it ages, by operation state. The usual pace is 1.",
        "wait": "The law of the time from a failure until it joins the queue for a crew.",
        "repair": "The law of the time that a repair takes. Without one it stays failed.",
        "after_repair": "Whether a repair leaves it as new, as old as it was, or in between.",
        "repair_cost": "The cost of one repair.",
        "overhaul": "Planned renewal at a set age.",
        "priority": "Higher leaves the queue for a crew first.",
        "capacity": "The volume that it passes per `time_unit` while it works. By default, any.",
        "stages": "In place of a life and a capacity: the stages that it passes through before it fails.",
        "idle_wear": "How fast it ages while idle on standby. By default it does not.",
        "fails_to_start": "The chance that it fails on being called from standby.",
        "inspection": "The time between the inspections that find it failed.",
        "needs": "The spare that each repair uses.",
    },
    Stage: {"capacity": "What it passes in this stage.", "lasts": "The law of the time in this stage."},
    PartialRepair: {"age_factor": "What a repair multiplies its age by: 0 is as new, and 1 as old."},
    Demand: {
        "values": "Volumes per `time_unit`, from time 0, which then repeat: a list, or {file, column}.",
        "step": "How long each value lasts.",
    },
    Spare: {
        "stock": "How many are in stock at time 0. Each need orders one more.",
        "lead_time": "The law of the time from an order to its arrival.",
    },
    Costs: {
        "currency": "The name of the money that all costs are in, such as EUR.",
        "discount_rate": "The yearly rate at which costs are discounted to time 0, such as 3.5%.",
        "per_customer_hour": "The price of an hour for which one customer is out.",
        "per_volume": "The price of a m³ that is not supplied. In a plant, of one unit of its demand.",
        "per_hour_down": "The price of an hour for which the system is down.",
    },
    Overhaul: {
        "at_age": "The age at which it is overhauled.",
        "takes": "The law of the time that an overhaul takes.",
        "cost": "The cost of one overhaul.",
    },
    Rule: {
        "where": "What it applies to: by kind, id or attribute, each a value, a list, or {min, max}.",
        "breaks": "Breaks per length and time, such as 0.3/km/year.",
        "readiness_per_km": "The share of time for which one km of pipe works.",
        "shut": "Whether the valves are shut from the failure on or for the repair, or only the link stops.",
        "seasons": "Twelve factors on the failure rate, from January on.",
        "history_scale": "Gives its pipes their factors from `history`, with `expected` multiplied by this.",
        "history_power": "Also multiplies each pipe's `expected` by its `age` to this power.",
        "renewal_cost": "The cost of renewing one km.",
    },
    Network: {
        "file": "An EPANET file.",
        "pipes": "A table or GIS layer of pipes, or the pipes by id.",
        "attributes": "A table of further columns for the links, such as material.",
        "valves": "Isolation valves: a table or list of link and node, a layer of points, or a pattern.",
        "extra_valves": "Valves to add to those of `valves`.",
        "stuck_valves": "The chance that a valve fails to close, at each shutdown.",
        "crs": "The coordinate system of the EPANET file, or of layers that name none, such as EPSG:27700.",
        "snap": "How near the end of a line, or a valve, must be to a line of a GIS layer to join it.",
        "directed": "Whether water flows only from each pipe's `from` to its `to`.",
        "sources": "The nodes that supply water, or a layer of points.",
        "storage": "Whether tanks can run dry.",
        "demand": "Demand by node, a table of it, or `length` to spread it along the pipes.",
        "customers": "Customers by node, a table of them, a layer of points, or their total.",
        "watch": "Consumers that every summary and page reports by name, such as {J7: Hospital}.",
        "service": "What a consumer needs: a path to a source, steady pressure, or pressure through the day.",
        "required_pressure": "The pressure that full service needs, such as 20 m. It may differ by node.",
        "timers": "Whether the EPANET file's timers repeat after its duration, under `service: extended`.",
        "down_when": "When the network as a whole counts as down.",
        "defaults": "Keys for the rules that do not give them.",
        "failures": "Rules that say how the links that they match fail and are repaired.",
        "history": "The breaks that each pipe has had, which give it a factor of its own on its rate.",
        "renewed": "The rule for the pipes that a programme or a budget renews.",
        "programme": "The year in which each pipe is renewed, from 0: by id, or a table of them.",
    },
    History: {
        "file": "A table with each pipe's id, its breaks, and those expected at its group's rate.",
        "heterogeneity": "The variance of the pipes' factors, whose mean is 1.",
        "draw": "A number from 0 to 1 that picks a random factor for each pipe. 0.5 gives each its mean.",
    },
    ByNode: {
        "default": "The pressure that all other nodes need.",
        "nodes": "Pressures by node, or a table of them.",
    },
    Valves: {
        "every": "The greatest length of pipe between valves.",
        "links": "The types of link that are isolation valves, such as TCV.",
    },
    Valve: {
        "link": "The link that it is on.",
        "node": "The end of the link that it is at.",
        "stuck": "Its chance of failing to close, in place of `stuck_valves`.",
    },
    DownWhen: {
        "unserved_over": "The share of demand that may go unserved.",
        "one_section": "Raises that share to this length's share of the pipes that are not in transit.",
    },
    Operation: {
        "start": "The state at time 0, a probability for each state, or `stationary`.",
        "states": "The operation states, by name.",
    },
    State: {
        "structure": "The structure in force in this state.",
        "demand": "A factor on all demand.",
        "down": "Whether the system is down while this state lasts.",
        "crews": "How many repairs can go on at once in this state. It may be 0.",
        "next": "The states that may follow, by name. With none, this one lasts for ever.",
    },
    Transition: {"p": "The probability of going there.", "after": "The law of the stay before going there."},
    Shock: {"every": "The law of the time between shocks.", "fails": "The components that it fails."},
    Formula: {
        "measure": "The measure that it approximates.",
        "of": "The component, state or consumer that it is about.",
        "is": "Arithmetic on the parameters and on t, such as exp(-rate * t).",
    },
    TimeRange: {"from": "The first time.", "to": "The last time.", "count": "How many, evenly spaced."},
    Simulation: {
        "replications": "How many histories to simulate.",
        "draws": "How many times the parameters in doubt are drawn.",
        "seed": "The same seed gives the same results.",
        "horizon": "The length of a history. Without one, each runs until the system first fails.",
        "warmup": "The time at the start that averages and counts leave out.",
        "times": "The times at which to report the measures that depend on time.",
        "quantiles": "The quantiles to report, such as 0.95.",
        "period": "The length of the periods to report on one by one.",
        "longer_than": "Count the outages that last longer than each of these.",
        "start_date": "The date at time 0, for seasons and the ages of pipes.",
        "method": "`rare` is for failures too rare for plain sampling, and `steady` for long-run values.",
        "precision": "Run until the estimate is this precise, such as 2%.",
        "time_limit": "The longest to run for, in real time.",
        "max_events": "The most events in one replication.",
    },
}

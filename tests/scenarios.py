"""Random scenarios for property tests. Whole hours are common in them, so that events often coincide."""

from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from simwds.model.network.pipework import parse_pipes
from simwds.model.structure import parse_structure
from simwds.readers.tables import read_table

hours = st.integers(1, 12)
smooth_laws = st.one_of(
    st.builds(lambda mean: {"law": "exponential", "mean": mean}, hours),
    st.builds(
        lambda law, mean, cv: {"law": law, "mean": mean, "cv": cv},
        st.sampled_from(["weibull", "gamma", "lognormal"]),
        hours,
        st.sampled_from([0.3, 1.5]),
    ),
    st.builds(lambda mean: {"law": "pareto", "mean": mean, "shape": 2.5}, hours),
    st.just({"law": "normal", "mu": 4, "sigma": 3}),
    st.just({"law": "mixture", "of": [{"p": 0.4, "law": 2}, {"p": 0.6, "law": "exponential", "mean": 6}]}),
)
laws = st.one_of(hours, hours, smooth_laws, st.just({"law": "uniform", "low": 1, "high": 5}))
brief_laws = st.one_of(laws, st.just(0), st.just({"law": "empirical", "values": [0, 1, 1, 4]}))
crews_on_shift = st.sampled_from([0, 0, 1, 3])


def structures(names, forms=("series", "parallel", "standby")):
    def gates(members):
        listed = st.lists(members, min_size=1, max_size=4)
        sets = st.lists(st.lists(st.sampled_from(names), min_size=1, max_size=3), min_size=1, max_size=3)
        return st.one_of(
            st.builds(lambda of, k: {"at_least": 1 + k % len(of), "of": of}, listed, st.integers(0, 3)),
            st.builds(lambda form, of: {form: of}, st.sampled_from(forms), listed),
            st.builds(lambda form, of: {form: of}, st.sampled_from(["paths", "cuts"]), sets),
        )

    each = st.recursive(st.sampled_from(names), gates, max_leaves=6)
    return each.filter(lambda structure: not parse_structure(structure).shared_standby_unit())


@st.composite
def operations(draw, extras, sojourns=laws):
    """`extras` are a state's optional keys. Each state leads to the next, so there is one closed class."""
    names = ["low", "high", "mid"][: draw(st.integers(2, 3))]
    states = {}
    for index, name in enumerate(names):
        following = {names[(index + 1) % len(names)]: {"p": 1, "after": draw(sojourns)}}
        if len(names) > 2 and draw(st.booleans()):
            following[names[(index + 1) % 3]]["p"] = 0.7
            following[names[(index + 2) % 3]] = {"p": 0.3, "after": draw(st.one_of(sojourns, st.just(0)))}
        states[name] = {"next": following} | draw(st.fixed_dictionaries({}, optional=extras))
    return {
        "states": states,
        "start": draw(st.sampled_from(["stationary", "low", {"low": 0.25, "high": 0.75}])),
    }


by_probability = st.fixed_dictionaries({"p": st.sampled_from([0, 0.3, 0.8, 1])})


@st.composite
def component_keys(draw, states):
    """A component's keys."""
    optional = {
        "elements": st.sampled_from([0.5, 3]),
        "age": st.just(0.5),
        "wait": brief_laws,
        "priority": st.integers(0, 2),
        "repair_cost": hours,
        "overhaul": st.fixed_dictionaries({"at_age": hours, "takes": brief_laws, "cost": hours}),
    }
    if states:
        optional["wear"] = st.dictionaries(st.sampled_from(states), st.sampled_from([0, 0.5, 2, 3]))
    keys = draw(st.fixed_dictionaries({"life": laws}, optional=optional))
    if draw(st.integers(0, 5)):
        keys["repair"] = draw(brief_laws)
    if draw(st.booleans()):
        keys["after_repair"] = "new"
    else:
        keys |= {"after_repair": "old", "life": draw(smooth_laws.filter(lambda law: law.get("cv") != 0.3))}
    return keys


@st.composite
def simulations(draw):
    optional = {
        "warmup": hours,
        "times": st.lists(st.integers(0, 40), max_size=3),
        "period": hours,
        "longer_than": st.lists(hours, max_size=2),
        "quantiles": st.just([0.1, 0.9]),
    }
    return draw(
        st.fixed_dictionaries({"horizon": st.integers(40, 60), "seed": st.integers(0, 99)}, optional=optional)
    )


def shocks(names):
    shock = st.fixed_dictionaries(
        {"every": laws, "fails": st.lists(st.sampled_from(names), min_size=1, max_size=3)}
    )
    return st.dictionaries(st.sampled_from(["flood", "fire"]), shock)


@st.composite
def systems(draw):
    # Twenty components are too many for a truth table.
    names = [f"c{index}" for index in range(draw(st.sampled_from([1, 2, 3, 4, 5, 6, 20])))]
    keys = {"structure": draw(structures(names)), "simulation": draw(simulations())}
    if draw(st.booleans()):
        keys["operation"] = draw(
            operations({"structure": structures(names), "down": st.booleans(), "crews": crews_on_shift})
        )
    states = list(keys.get("operation", {}).get("states", ()))
    kinds = draw(st.lists(component_keys(states), min_size=1, max_size=min(len(names), 4)))
    keys["components"] = {name: kinds[index % len(kinds)] for index, name in enumerate(names)}
    if not draw(st.integers(0, 5)):
        keys["components"][names[-1]] = draw(by_probability)
    keys["crews"] = draw(st.sampled_from([None, 1, 1, 2]))
    keys["shocks"] = draw(shocks(names))
    if not draw(st.integers(0, 4)):
        keys["simulation"] = {"times": [5], "max_events": 300}
    if not draw(st.integers(0, 4)):
        keys["blocks"] = {"core": keys["structure"]}
        keys["structure"] = {"parallel": [{"series": ["core", name]} for name in (names[0], names[-1])]}
    return keys


@st.composite
def unrepaired_systems(draw):
    """Those that run in lanes."""
    names = [f"c{index}" for index in range(draw(st.integers(1, 6)))]
    forms = structures(names, ("series", "parallel"))
    optional = {"times": st.lists(st.integers(0, 30), max_size=3), "horizon": st.integers(30, 40)}
    simulation = draw(st.fixed_dictionaries({"max_events": st.just(2000)}, optional=optional))
    keys = {"structure": draw(forms), "simulation": simulation, "crews": draw(st.sampled_from([None, 1]))}
    own = {"elements": st.sampled_from([0.5, 3]), "age": st.just(0.5)}
    if draw(st.booleans()):
        keys["operation"] = draw(operations({"structure": forms, "down": st.booleans()}))
        states = st.sampled_from(list(keys["operation"]["states"]))
        own["wear"] = st.dictionaries(states, st.sampled_from([0, 0.5, 2, 3]))
    components = {name: draw(st.fixed_dictionaries({"life": laws}, optional=own)) for name in names}
    if "horizon" in simulation and not draw(st.integers(0, 3)):
        components[names[-1]] = draw(by_probability)
    return keys | {"components": components}


@st.composite
def standby_groups(draw, names):
    """A group of all the names. Its members are components, or else groups or gates of a few of them."""
    members, rest = [], draw(st.permutations(names))
    while rest:
        size = min(draw(st.sampled_from([1, 1, 2, 3])), max(len(names) - 1, 1))
        some, rest = rest[:size], rest[size:]
        gates = st.one_of(standby_groups(some), st.just({"series": some}), shared_loads(some))
        members.append(draw(gates) if len(some) > 1 else some[0])
    return {"standby": members, "running": draw(st.integers(1, min(len(members), 3)))}


def shared_loads(names):
    return st.builds(
        lambda of, need, factors: {"at_least": min(need, len(of)), "of": of, "load_sharing": factors},
        st.lists(st.sampled_from(names), min_size=2, max_size=4, unique=True),
        st.integers(1, 2),
        st.sampled_from([[1, 2], [0.5, 1.8, 4], [0, 1, 3], [1, 0]]),
    )


def plant_structures(names):
    gates = [standby_groups(names), standby_groups(names[1:]), shared_loads(names)]
    with_others = st.tuples(st.one_of(gates), st.one_of(st.sampled_from(names), shared_loads(names)))
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    apart = st.tuples(*(standby_groups(half) | shared_loads(half if half[1:] else names) for half in halves))
    return st.one_of(*gates, st.builds(lambda both: {"parallel": list(both)}, with_others | apart))


@st.composite
def with_upkeep(draw, keys):
    """A component's keys, with those of inspections, spares and partial repair."""
    optional = {"inspection": hours}
    if "repair" in keys:
        optional["needs"] = st.sampled_from(["motor", "seal"])
        optional["after_repair"] = st.sampled_from([{"age_factor": 0.5}, {"age_factor": 0.9}])
    return keys | draw(st.fixed_dictionaries({}, optional=optional))


@st.composite
def plant_component_keys(draw, states):
    keys = draw(with_upkeep(draw(component_keys(states))))
    optional = {"idle_wear": st.sampled_from([0.1, 0.5, 2]), "fails_to_start": st.sampled_from([0.2, 0.5, 1])}
    keys |= draw(st.fixed_dictionaries({}, optional=optional))
    if draw(st.integers(0, 3)):
        return keys
    stages = [{"lasts": law} for law in [keys["life"], *draw(st.lists(brief_laws, max_size=2))]]
    refused = ("life", "age", "elements", "overhaul", "after_repair")
    return {key: value for key, value in keys.items() if key not in refused} | {"stages": stages}


spare = st.fixed_dictionaries(
    {"stock": st.sampled_from([0, 1, 5]), "lead_time": st.one_of(brief_laws, st.just(25))}
)
spares = st.fixed_dictionaries({"motor": spare, "seal": spare})


@st.composite
def maintained_plants(draw):
    """With standby as it really is, hidden failures, spares, partial repair, shared loads and stages."""
    names = [f"c{index}" for index in range(draw(st.integers(3, 7)))]
    keys = {"structure": draw(plant_structures(names)), "simulation": draw(simulations())}
    if draw(st.booleans()):
        of_a_state = {"structure": plant_structures(names), "down": st.booleans(), "crews": crews_on_shift}
        keys["operation"] = draw(operations(of_a_state))
    states = list(keys.get("operation", {}).get("states", ()))
    kinds = draw(st.lists(plant_component_keys(states), min_size=1, max_size=4))
    keys["components"] = {name: kinds[index % len(kinds)] for index, name in enumerate(names)}
    if not draw(st.integers(0, 4)):
        keys["simulation"] = {"times": [5], "max_events": 300}
    crews = draw(st.sampled_from([None, 1, 2]))
    return keys | {"crews": crews, "shocks": draw(shocks(names)), "spares": draw(spares)}


@st.composite
def maintained_plants_under_a_demand(draw):
    keys = draw(maintained_plants())
    keys["structure"] = draw(standby_groups(list(keys["components"])))
    for state in keys.get("operation", {}).get("states", {}).values():
        state.pop("structure", None)
    for name, own in keys["components"].items():
        stages = [stage | {"capacity": 3 - place} for place, stage in enumerate(own.get("stages", ()))]
        keys["components"][name] = own | ({"stages": stages} if stages else {"capacity": 2})
    return keys | {"demand": {"values": [1, 3, 2], "step": 4}, "storage": draw(st.sampled_from([0, 4]))}


@st.composite
def maintained_networks(draw):
    keys = draw(networks())
    rules = [rule if "p" in rule else draw(with_upkeep(rule)) for rule in keys["network"]["failures"]]
    return keys | {"network": keys["network"] | {"failures": rules}, "spares": draw(spares)}


@st.composite
def networks(draw):
    """A tree from n0, so that someone is served, and then links at random, with valves at random."""
    count = draw(st.integers(2, 12))
    nodes = st.integers(0, count - 1)
    ends = [(draw(st.integers(0, node - 1)), node) for node in range(1, count)]
    ends += draw(st.lists(st.tuples(nodes, nodes), max_size=12))
    pipes = {
        f"p{index}": {
            "from": f"n{a}",
            "to": f"n{b}",
            "length": f"{draw(st.sampled_from([0, 300, 1000]))} m",
            "sort": index % 2,
        }
        for index, (a, b) in enumerate(ends)
    }
    pipes["p0"]["length"] = "1 km"
    keys = {"simulation": draw(simulations()), "crews": draw(st.sampled_from([None, None, 1, 3]))}
    if draw(st.booleans()):
        keys["operation"] = draw(operations({"demand": st.sampled_from([0.5, 2]), "crews": crews_on_shift}))
    states = list(keys.get("operation", {}).get("states", ()))
    rules = [draw(component_keys(states)) for _ in range(2)]
    if not draw(st.integers(0, 5)):
        rules[0] = draw(by_probability)
    for rule in rules:
        rule["shut"] = draw(st.sampled_from(["failure", "link", *(["repair"] if "repair" in rule else [])]))
    valves = [{"link": name, "node": pipe[end]} for name, pipe in pipes.items() for end in ("from", "to")]
    valves += [valve | {"stuck": stuck} for valve, stuck in zip(valves, [0.7, 0, 1, 0.4], strict=False)]
    optional = {
        "stuck_valves": st.sampled_from(["10%", "50%", 1]),
        "directed": st.booleans(),
        "valves": st.one_of(st.just({"every": "400 m"}), st.lists(st.sampled_from(valves), max_size=30)),
        "down_when": st.just({"unserved_over": "40%"}),
        "customers": st.just(1000),
    }
    network = {
        "pipes": pipes,
        "sources": [f"n{node}" for node in {0, draw(nodes)}],
        "demand": draw(st.sampled_from(["length", {f"n{node}": node for node in range(1, count)}])),
        "failures": [rules[0] | {"where": {"sort": 0}}, rules[1]],
    }
    if network["demand"] != "length":
        optional["customers"] |= st.just({f"n{node}": 100 * (count - node) for node in range(1, count)})
    network |= draw(st.fixed_dictionaries({}, optional=optional))
    if draw(st.booleans()):
        # Hours of demand in tanks, and a month that turns within the horizon.
        pipework = parse_pipes(pipes)
        tanks = draw(st.dictionaries(nodes.filter(bool), st.sampled_from([0, 3600, 20_000]), max_size=4))
        storage = np.array([tanks.get(int(name[1:]), np.nan) for name in pipework.nodes], float)
        demand = np.array([float(int(name[1:]) % 3) for name in pipework.nodes])
        network["pipes"] = replace(pipework, storage=storage, demand=demand)
        network["sources"] = ["n0", *(f"n{node}" for node in tanks)]
        rules[1]["seasons"] = [0.5, 2, *[1] * 10]
        keys["simulation"]["start_date"] = "2025-01-31"
        keys["year_factor"] = {"law": "uniform", "low": 0.5, "high": 2}
    for kind in draw(st.lists(st.sampled_from(["source", "tank"]), unique=True)):
        network["failures"].append(draw(component_keys(states)) | {"where": {"kind": kind}})
    is_cut = isinstance(network.get("valves"), dict)
    return keys | {"network": network, "shocks": {} if is_cut else draw(shocks(list(pipes)))}


@st.composite
def priced(draw, scenarios):
    """With every price that the scenario has something to put on, and a discount that tells within hours."""
    keys = draw(scenarios)
    costs = {"discount_rate": draw(st.sampled_from([0, "100%"])), "per_hour_down": draw(hours)}
    if "demand" in keys:
        costs["per_volume"] = draw(hours)
    if "customers" in keys.get("network", ()):
        costs["per_customer_hour"] = draw(hours) / 100
    return keys | {"costs": costs}


@st.composite
def renewed_networks(draw):
    """With a programme, over four or five years.

    They have both upkeep and stuck valves, or neither, since each mix takes a kernel of its own.
    """
    keys = draw(st.one_of(networks(), maintained_networks()))
    network, states = keys["network"], list(keys.get("operation", {}).get("states", ()))
    renewed = {"repair": 1, "repair_cost": 2} | draw(component_keys(states))
    if "spares" in keys:
        renewed = draw(with_upkeep(renewed)) | {"inspection": draw(hours)}
        network = network | {"stuck_valves": "30%", "valves": {"every": "2 km"}}
    else:
        network = network | {"stuck_valves": 0}
        if isinstance(valves := network.get("valves"), list):
            network["valves"] = [valve | {"stuck": 0} for valve in valves]
    renewed["shut"] = draw(st.sampled_from(["failure", "repair"]))
    if draw(st.booleans()):
        renewed["seasons"] = [2, 0.5, 0, *[1] * 9]
    pipes = network["pipes"] if isinstance(network["pipes"], dict) else network["pipes"].links
    rules = network["failures"]
    can_be_renewed = [name for name in pipes if rules[int(name[1:]) % 2]["shut"] != "link"] or ["p0"]
    if can_be_renewed == ["p0"]:
        rules[0]["shut"] = "failure"
    years = draw(st.dictionaries(st.sampled_from(can_be_renewed), st.integers(0, 5), min_size=1))
    network = network | {"renewed": renewed, "programme": years, "defaults": {"renewal_cost": 50}}
    keys = _in_months(keys | {"network": network})
    return keys | {"network": draw(with_history(keys["network"], list(pipes)))}


@st.composite
def with_history(draw, network, pipes):
    """Perhaps with factors of their own for the pipes under the second rule."""
    if draw(st.booleans()):
        return network
    breaks = draw(st.lists(st.integers(0, 4), min_size=len(pipes), max_size=len(pipes)))
    table = read_table(pd.DataFrame({"id": pipes, "breaks": breaks, "expected": 0.7, "age": 4}))
    history = {"file": table, "heterogeneity": 0.5, "draw": draw(st.sampled_from([0.2, 0.5]))}
    first, second, *others = network["failures"]
    second = second | {"history_scale": 2, "history_power": 0.5}
    return network | {"history": history, "failures": [first, second, *others]}


def _in_months(keys):
    """The same scenario with a month for each hour, so that events fall on the turn of a year too."""
    times = {"life", "wait", "repair", "takes", "at_age", "age", "inspection", "lead_time", "every", "after"}
    times |= {"mean", "mu", "sigma", "low", "high", "values", "law", "horizon", "warmup", "times", "period"}
    times |= {"longer_than"}

    def slowed(value, key):
        if isinstance(value, dict) and key not in ("year_factor", "start", "wear"):
            return {name: slowed(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [slowed(each, key) for each in value]
        return value * 730 if key in times and isinstance(value, int | float) else value

    return slowed(keys, "")

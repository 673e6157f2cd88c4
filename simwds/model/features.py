"""The features that a scenario may have, and the methods that allow for each.

A scenario has a feature if one of the feature's keys is not at its default. A method refuses every feature
that does not list it, and every key that is not in this file. So a new key is refused until it is entered.

A key is written `Class.key`, after the class that declares it. Where a key is a choice among words, each word
but the default has its own entry, `Class.key=word`. Each form of structure is entered as `structure.form`.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from enum import Flag, auto
from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin

from simwds.model.description import Description
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate


class Method(Flag):
    """The formulas of docs/formulas.md, the rare-event sampler, and ranking."""

    INDEPENDENT = auto()
    RENEWAL = auto()
    MARKOV_CHAIN = auto()
    MARKOV_RENEWAL = auto()
    MIXTURE = auto()  # and the rows of each operation state as if it lasted for ever
    DECISION_DIAGRAM = auto()  # of a network, and the bounds that stand in for it
    PARTIAL_REVIEW = auto()
    SEMI_MARKOV = auto()  # all rows about the operation process alone
    PATHS_AND_CUTS = auto()  # and the polynomial and crossovers
    TOPOLOGY = auto()
    RARE = auto()
    RANK = auto()


FOR_STRUCTURES = (
    Method.INDEPENDENT | Method.RENEWAL | Method.MARKOV_CHAIN | Method.MARKOV_RENEWAL | Method.MIXTURE
)
FOR_NETWORKS = Method.DECISION_DIAGRAM | Method.PARTIAL_REVIEW
# These do not depend on when components fail or are repaired.
STATIC = Method.SEMI_MARKOV | Method.PATHS_AND_CUTS | Method.TOPOLOGY
GENERAL = FOR_STRUCTURES | FOR_NETWORKS | STATIC | Method.RARE | Method.RANK
# The mixture solves each state by a chain.
BY_CHAIN = Method.MARKOV_CHAIN | Method.MIXTURE
STICKING = ("Network.stuck_valves", "Valve.stuck")


class Feature(NamedTuple):
    """A method that is listed either gives the right answer, or refuses by a condition of its own."""

    description: str  # a clause, which is given as the reason for a refusal
    keys: str  # separated by spaces
    methods: Method


FEATURES = (
    Feature(
        "components fail",
        "Scenario.components Scenario.types Component.type Component.life Component.elements Component.age",
        GENERAL,
    ),
    Feature("components are given by a probability alone", "Component.p", GENERAL & ~Method.RARE),
    Feature(
        "components are repaired",
        "Component.repair Component.wait Component.after_repair=old",
        GENERAL,
    ),
    Feature("crews are limited", "Scenario.crews Component.priority", GENERAL),
    Feature("repairs and renewals have costs", "Component.repair_cost Rule.renewal_cost", GENERAL),
    Feature("costs are discounted", "Scenario.costs Costs.discount_rate", GENERAL),
    Feature(
        "outages have prices",
        "Costs.per_customer_hour Costs.per_volume Costs.per_hour_down",
        GENERAL & ~Method.RARE,
    ),
    Feature(
        "a structure says which components must work",
        "Scenario.structure State.structure Gate.need Gate.members structure.series structure.parallel "
        "structure.at_least structure.of structure.paths structure.cuts Scenario.blocks Gate.adds_all",
        GENERAL,
    ),
    Feature(
        "the system moves between operation states",
        "Scenario.operation Operation.start Operation.states State.next Transition.p Transition.after "
        "Component.wear State.demand",
        GENERAL,
    ),
    Feature(
        "the system is down in some operation states",
        "State.down",
        (FOR_STRUCTURES & ~Method.MIXTURE) | Method.SEMI_MARKOV | Method.RANK,
    ),
    Feature(
        "the number of crews changes with the operation state",
        "State.crews",
        GENERAL & ~(Method.MIXTURE | Method.RARE),
    ),
    Feature(
        "measures cover a window or given times",
        "Scenario.simulation Simulation.horizon Simulation.warmup Simulation.times Simulation.start_date",
        GENERAL,
    ),
    Feature(
        "components wait on standby",
        "structure.standby Gate.is_standby Gate.running",
        BY_CHAIN | STATIC | Method.RARE | Method.RANK,
    ),
    Feature(
        "components age while idle on standby",
        "Component.idle_wear",
        BY_CHAIN | STATIC | Method.RARE | Method.RANK,
    ),
    Feature(
        "components may fail to start",
        "Component.fails_to_start",
        BY_CHAIN | STATIC | Method.RARE | Method.RANK,
    ),
    Feature("failures stay hidden until an inspection", "Component.inspection", STATIC | Method.RANK),
    Feature(
        "repairs take away only part of the age",
        "Component.after_repair PartialRepair.age_factor",
        FOR_STRUCTURES | FOR_NETWORKS | STATIC | Method.RARE | Method.RANK,
    ),
    Feature(
        "load moves to the components that are left",
        "Gate.load_sharing",
        BY_CHAIN | Method.MARKOV_RENEWAL | STATIC | Method.RARE | Method.RANK,
    ),
    Feature(
        "repairs need spares",
        "Scenario.spares Spare.stock Spare.lead_time Component.needs",
        BY_CHAIN | Method.MARKOV_RENEWAL | STATIC | Method.RANK,
    ),
    Feature("components have capacities", "Component.capacity Stage.capacity", GENERAL),
    Feature(
        "components degrade by stages",
        "Component.stages Stage.lasts",
        BY_CHAIN | Method.RENEWAL | Method.MARKOV_RENEWAL | STATIC | Method.RANK,
    ),
    Feature(
        "a demand must be met",
        "Scenario.demand Demand.values",
        BY_CHAIN | Method.RENEWAL | Method.SEMI_MARKOV | Method.RARE | Method.RANK,
    ),
    Feature(
        "the demand is a series in time",
        "Demand.step",
        BY_CHAIN | Method.RENEWAL | Method.SEMI_MARKOV | Method.RANK,
    ),
    Feature("storage covers a shortfall", "Scenario.storage", Method.SEMI_MARKOV | Method.RANK),
    Feature(
        "components are overhauled at a set age",
        "Component.overhaul Overhaul.at_age Overhaul.takes Overhaul.cost",
        STATIC | Method.RANK,
    ),
    Feature(
        "shocks fail components from outside",
        "Scenario.shocks Shock.every Shock.fails",
        STATIC | Method.RANK,
    ),
    Feature(
        "the system is a network",
        "Scenario.network Network.file Network.pipes Network.attributes Network.directed Network.sources "
        "Network.storage=unlimited Network.demand Network.demand=length Network.customers "
        "Network.valves Network.extra_valves Valves.every Valves.links Valve.link Valve.node "
        "Network.down_when DownWhen.unserved_over DownWhen.one_section Network.defaults Network.failures "
        "Network.renewed Rule.where Rule.breaks Rule.readiness_per_km Rule.shut=repair Rule.shut=link",
        FOR_NETWORKS | STATIC | Method.RANK,
    ),
    Feature("a programme renews pipes in set years", "Network.programme", STATIC),
    Feature(
        "pipes have factors of their own",
        "Network.history History.file History.heterogeneity History.draw Rule.history_scale "
        "Rule.history_power",
        FOR_NETWORKS | STATIC | Method.RANK,
    ),
    Feature(
        "valves may fail to close", " ".join(STICKING), Method.SEMI_MARKOV | Method.TOPOLOGY | Method.RANK
    ),
    Feature(
        "pipes age at a pace that changes with the month or the year",
        "Rule.seasons Scenario.year_factor",
        STATIC | Method.RANK,
    ),
    Feature(
        "service depends on pressure, and not on connectivity alone",
        "Network.service=pressure",
        Method.PARTIAL_REVIEW | Method.SEMI_MARKOV | Method.TOPOLOGY | Method.RANK,
    ),
    Feature(
        "service follows demand, pumps and tanks through the day",
        "Network.service=extended",
        Method.SEMI_MARKOV | Method.TOPOLOGY | Method.RANK,
    ),
)

# The keys that no method needs to allow for.
NO_BEARING = {
    # How the scenario is written.
    "Scenario.format",
    "Scenario.name",
    "Scenario.parameters",
    "Scenario.parameter_draws",
    "Scenario.time_unit=day",
    "Scenario.time_unit=year",
    "Costs.currency",
    "Network.crs",
    "Network.snap",
    "Network.watch",
    "TimeRange.start",
    "TimeRange.end",
    "TimeRange.count",
    "Gate.keys",
    "Gate.block",
    # How it is simulated.
    "Simulation.replications",
    "Simulation.draws",
    "Simulation.seed",
    "Simulation.method=rare",
    "Simulation.method=steady",
    "Simulation.precision",
    "Simulation.time_limit",
    "Simulation.max_events",
    # Further rows to estimate.
    "Simulation.quantiles",
    "Simulation.period",
    "Simulation.longer_than",
    "Scenario.formulas",
    "Formula.measure",
    "Formula.of",
    "Formula.expression",
    # These act only through the `service`.
    "Network.required_pressure",
    "ByNode.default",
    "ByNode.nodes",
    "Network.timers=once",
}

# What these keys hold counts only where it is in force. An unused type, or a rule that matches no pipe,
# gives the scenario no feature.
READ_WHERE_IN_FORCE = {
    "Scenario.types",
    "Scenario.components",
    "Scenario.blocks",
    "Scenario.structure",
    "State.structure",
    "Network.defaults",
    "Network.failures",
    "Network.renewed",
}

Part = Description | Gate


class Key(NamedTuple):
    name: str
    field: str
    default: object
    words: tuple[str, ...] = ()  # those that it offers as choices

    def entry(self, value: object) -> str:
        """Its name in the table, when it has that value."""
        return f"{self.name}={value}" if isinstance(value, str) and value in self.words else self.name


def refusal(method: Method, keys: set[str]) -> str:
    """Why the method cannot take a scenario that sets those keys. Empty if it can."""
    reasons = []
    unlisted = keys - NO_BEARING
    for feature in FEATURES:
        own = set(feature.keys.split())
        unlisted -= own
        if own & keys and method not in feature.methods:
            reasons.append(feature.description)
    for key in sorted(unlisted):
        as_written = key.partition(".")[2].replace("=", ": ")
        reasons.append(f"only a plain simulation allows for `{as_written}`")
    return "; also, ".join(reasons)


def keys_set(scenario: Scenario, structures: Iterable[Gate] | None = None) -> set[str]:
    """The keys that are not at their defaults. Only the structures given count; by default, all in force."""
    in_force = scenario.structures if structures is None else structures
    keys = keys_set_in([scenario, *scenario.kinds, *dict.fromkeys(in_force)])
    # A table of valves may give chances without a key, and a key may give every valve a chance of 0.
    sticks = scenario.layout is not None and scenario.layout.has_stuck_valves
    return keys | {STICKING[0]} if sticks else keys - set(STICKING)


def keys_set_in(parts: Iterable[Part]) -> set[str]:
    """The same for some parts of a scenario, and for the parts within them."""
    by_class: dict[type, list[Part]] = defaultdict(list)
    for part in parts:
        for each in part.bottom_up() if isinstance(part, Gate) else [part]:
            by_class[type(each)].append(each)
    found: set[str] = set()
    for kind, alike in by_class.items():
        for key in keys_of(kind):
            values = [value for part in alike if (value := getattr(part, key.field)) != key.default]
            found.update(map(key.entry, values))
            if key.name not in READ_WHERE_IN_FORCE and not issubclass(kind, Gate):
                found |= keys_set_in(_parts_among(values))
    return found


@cache
def keys_of(kind: type[Part]) -> list[Key]:
    """Every key of a class, with those that it inherits."""
    if issubclass(kind, Gate):
        return [Key(f"Gate.{each.name}", each.name, each.default) for each in dataclasses.fields(kind)]
    keys = []
    bases = [base for base in reversed(kind.__mro__) if issubclass(base, Description)]
    for name, field in kind.model_fields.items():
        declared_by = next(base for base in bases if name in base.model_fields)
        default = field.get_default(call_default_factory=True)
        keys.append(Key(f"{declared_by.__name__}.{name}", name, default, _words(field.annotation)))
    return keys


def _words(annotation: object) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(word for inner in get_args(annotation) for word in _words(inner))


def _parts_among(values: Iterable[object]) -> Iterator[Part]:
    for value in values:
        if isinstance(value, Part):
            yield value
        elif isinstance(value, Mapping):
            yield from _parts_among(value.values())
        elif isinstance(value, tuple | list):
            yield from _parts_among(value)

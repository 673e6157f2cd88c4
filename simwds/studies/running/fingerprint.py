"""A hash of all that decides a scenario's replications, however it was written.

Checkpoints store it, so an unchanged scenario must keep its hash however the model's classes change. The hash
therefore sees them through `FORMAT_1`, which records their names, fields and defaults in checkpoint format 1.

- After adding a field or a class, list its fields in `LATER`. A later field counts once it is not at its
  default, so its default must mean what scenarios meant without it.
- After renaming a field, list it in `RENAMED`.
- After renaming a class or changing a default, leave the texts in `FORMAT_1` as they are.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simwds.model import laws
from simwds.model.component import Component, Overhaul, PartialRepair, RateByState, Stage
from simwds.model.costs import Costs
from simwds.model.demand import Demand
from simwds.model.derived_laws import Distribution, Equilibrium, InStages, Mixture
from simwds.model.description import Description, Raw
from simwds.model.drawn import at_draw, draws_of
from simwds.model.formula import Formula
from simwds.model.network.attributes import Attribute, Table
from simwds.model.network.control_rules import ControlRule, Premise
from simwds.model.network.history import History
from simwds.model.network.network import DownWhen, Network, Valve, Valves
from simwds.model.network.pipework import Pipework
from simwds.model.network.required_pressure import ByNode
from simwds.model.network.rules import Rule
from simwds.model.network.shapes import Layer, Shapes
from simwds.model.operation import Operation, State, Transition
from simwds.model.probability import Probability
from simwds.model.random_variables import ScipyObject
from simwds.model.scenario import Scenario
from simwds.model.shock import Shock
from simwds.model.simulation import Simulation, TimeRange
from simwds.model.spare import Spare
from simwds.model.structure import Gate


class Recorded(NamedTuple):
    """How format 1 saw one class: as a mapping of its fields, unless it has a `name` or `is_tuple`."""

    always: str = ""  # the fields that are always hashed
    defaults: Mapping[str, object] = {}  # the fields that are left out while they hash to these values
    ignored: str = ""  # the fields that have no effect on a replication, or are hashed in another way
    name: str | None = None
    is_tuple: bool = False


_NONE = "None"
_AT_ONCE = ["Fixed", {"value": "0"}, None]
_COMPONENT: dict[str, object] = {
    "type": _NONE,
    "life": ["Fixed", {"value": "inf"}, None],
    "elements": "1",
    "age": "0",
    "wear": {},
    "wait": _AT_ONCE,
    "repair": _NONE,
    "after_repair": "new",
    "repair_cost": "0",
    "overhaul": _NONE,
    "priority": "0",
}
FORMAT_1: dict[type, Recorded] = {
    Scenario: Recorded(
        defaults={
            "format": "1",
            "time_unit": "h",
            "types": {},
            "components": {},
            "structure": _NONE,
            "network": _NONE,
            "operation": {"states": {"steady": {}}},
            "shocks": {},
            "year_factor": _NONE,
            "crews": _NONE,
            "simulation": {},
        },
        ignored="name parameters parameter_draws formulas",
    ),
    Simulation: Recorded(
        defaults={
            "seed": "0",
            "horizon": _NONE,
            "warmup": "0",
            "times": [],
            "quantiles": [],
            "period": _NONE,
            "longer_than": [],
            "start_date": _NONE,
            "method": "plain",
            "max_events": _NONE,
        },
        ignored="replications draws precision time_limit",
    ),
    Component: Recorded(defaults=_COMPONENT),
    Overhaul: Recorded("at_age", {"takes": _AT_ONCE, "cost": "0"}),
    Shock: Recorded("every fails"),
    Operation: Recorded("states", {"start": _NONE}),
    State: Recorded(defaults={"structure": _NONE, "demand": "1", "next": {}}),
    Transition: Recorded("after", {"p": "1"}),
    Gate: Recorded("need members is_standby", ignored="keys block adds_all", name="Gate"),
    Network: Recorded(
        defaults={
            "file": _NONE,
            "pipes": _NONE,
            "attributes": _NONE,
            "valves": _NONE,
            "extra_valves": [],
            "directed": "False",
            "sources": _NONE,
            "storage": "finite",
            "demand": _NONE,
            "customers": _NONE,
            "service": "connectivity",
            "required_pressure": _NONE,
            "down_when": _NONE,
            "defaults": {},
            "failures": [],
            "renewed": _NONE,
        },
        ignored="crs watch",
    ),
    Rule: Recorded(
        defaults={
            **_COMPONENT,
            "where": {},
            "breaks": _NONE,
            "readiness_per_km": _NONE,
            "shut": "failure",
            "seasons": [],
            "renewal_cost": _NONE,
        }
    ),
    Valves: Recorded(defaults={"every": _NONE, "links": []}),
    Valve: Recorded("link node"),
    DownWhen: Recorded("unserved_over"),
    Pipework: Recorded(
        "links link_type start end length diameter closed nodes demand is_reservoir storage coordinates "
        "bends attributes epanet_text",
        {"fixed_open": [], "control_rules": []},
        ignored="notes duration required_pressure routine",
        name="Pipework",
    ),
    Attribute: Recorded("column rows", ignored="table", name="Attribute"),
    ControlRule: Recorded("name premises then otherwise priority", is_tuple=True),
    Premise: Recorded("is_alternative quantity relation value node", is_tuple=True),
    laws.Fixed: Recorded("value", name="Fixed"),
    laws.Exponential: Recorded("scale", name="Exponential"),
    laws.Weibull: Recorded("shape scale", name="Weibull"),
    laws.Gamma: Recorded("shape scale", name="Gamma"),
    laws.Lognormal: Recorded("sigma scale", name="Lognormal"),
    laws.Normal: Recorded("mu sigma", name="Normal"),
    laws.Uniform: Recorded("low high", name="Uniform"),
    laws.Empirical: Recorded("values", name="Empirical"),
    RateByState: Recorded("scale shares", name="RateByState"),
    Mixture: Recorded("parts", name="Mixture"),
    Equilibrium: Recorded("whole", name="Equilibrium"),
    Distribution: Recorded("frozen unit", name="Distribution"),
}
_LATER_IN_COMPONENTS = {"p", "capacity", "stages", "idle_wear", "fails_to_start", "inspection", "needs"}
LATER: dict[type, set[str]] = {
    Scenario: {"blocks", "demand", "storage", "spares", "costs"},
    Costs: {"currency", "discount_rate", "per_customer_hour", "per_volume", "per_hour_down"},
    Gate: {"running", "load_sharing"},
    Demand: {"values", "step"},
    Spare: {"stock", "lead_time"},
    Stage: {"capacity", "lasts"},
    InStages: {"stages"},
    PartialRepair: {"age_factor"},
    State: {"down", "crews"},
    Formula: {"measure", "of", "expression"},
    TimeRange: {"start", "end", "count"},
    laws.Pareto: {"shape", "scale"},
    Component: _LATER_IN_COMPONENTS,
    Rule: {*_LATER_IN_COMPONENTS, "history_scale", "history_power"},
    History: {"file", "heterogeneity", "draw"},
    Probability: {"p"},
    DownWhen: {"one_section"},
    Valve: {"stuck"},
    Network: {"stuck_valves", "timers", "snap", "programme", "history"},
    Pipework: {"shapes"},
    ByNode: {"default", "nodes"},
}
"""The fields that format 1 lacked. A test asks for this list, so that a renamed field cannot pass as new."""

RENAMED: dict[type, dict[str, str]] = {}
"""For each class, the present names of fields, with the names that they have in `FORMAT_1`."""

NOT_IN_COARSE = {"fixed_open", "control_rules"}
PROBES = np.append(np.geomspace(1e-6, 0.01, 20), np.linspace(0.02, 12, 200))  # cumulative hazards


def fingerprint(scenario: Scenario, is_coarse: bool = False) -> str:
    """The earliest checkpoints have a coarse one, which knows scipy's laws by their names alone."""
    hashed = _plain(scenario, is_coarse)
    if scenario.layout and not scenario.layout.follows_rules:
        hashed = [hashed, *(_plain(fleet, is_coarse) for fleet in scenario.fleets)]
    if scenario.layout and scenario.layout.has_stuck_valves:  # Format 1 passed over a column `stuck`.
        hashed = [hashed, "stuck valves"]
    if scenario.layout and scenario.is_extended:
        hashed = [hashed, _plain(scenario.layout.pipework.routine, is_coarse)]
    if scenario.has_flows:  # Only here does an `at_least` of all its members differ from a series.
        hashed = [hashed, [[gate.adds_all for gate in each.bottom_up()] for each in scenario.structures]]
    if scenario.drawing:
        hashed = [hashed, _of_doubt(scenario)]
    return hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()


def _of_doubt(scenario: Scenario) -> list[object]:
    """The draws, and the first two scenarios that they give, which show where each parameter is used."""
    draws = draws_of(scenario)
    first = [fingerprint(at_draw(scenario, draws, draw)) for draw in range(min(draws.count, 2))]
    return [[[f"{value:.9g}" for value in draw] for draw in np.sort(draws.matrix(), axis=1)], *first]


def field_defaults(kind: Raw) -> dict[str, object] | None:
    """A class's present fields with their defaults, or MISSING for those with none. None for other types."""
    if issubclass(kind, Description):
        return {
            name: dataclasses.MISSING if field.is_required() else field.get_default(call_default_factory=True)
            for name, field in kind.model_fields.items()
        }
    if dataclasses.is_dataclass(kind):
        return {
            field.name: field.default_factory() if callable(field.default_factory) else field.default
            for field in dataclasses.fields(kind)
            if field.compare or kind in FORMAT_1
        }
    if hasattr(kind, "_field_defaults"):  # a NamedTuple
        return {name: kind._field_defaults.get(name, dataclasses.MISSING) for name in kind._fields}
    return None


def _plain(value: Raw, is_coarse: bool) -> object:
    """The value as lists, mappings and texts."""
    if isinstance(value, str | int | float | np.generic):
        return f"{value:.12g}" if isinstance(value, float) else str(value)
    if isinstance(value, Distribution) and not (is_coarse or _is_known_by_name(value)):
        return _behaviour(value)
    if isinstance(value, Shapes):
        return value.digest
    if (defaults := field_defaults(type(value))) is not None:
        return _plain_object(value, defaults, is_coarse)
    if isinstance(value, Mapping):
        return {str(key): _plain(each, is_coarse) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each, is_coarse) for each in value]
    if isinstance(value, Table):
        cells = {column: _plain(value.stored(column), is_coarse) for column in value.columns if column}
        return [cells, value.shapes.ids, value.shapes.digest] if isinstance(value, Layer) else cells
    if hasattr(value, "dist"):  # one of scipy's
        return [value.dist.name, _plain(value.args, is_coarse), _plain(value.kwds, is_coarse)]
    return str(value)


def _plain_object(value: object, defaults: Mapping[str, object], is_coarse: bool) -> object:
    kind = type(value)
    recorded = FORMAT_1.get(kind) or _unrecorded(kind, defaults)
    always = recorded.always.split()
    fields = {}
    for attribute, default in defaults.items():
        name = RENAMED.get(kind, {}).get(attribute, attribute)
        if name in recorded.ignored.split() or (is_coarse and name in NOT_IN_COARSE):
            continue
        plain = _plain(getattr(value, attribute), is_coarse)
        usual = recorded.defaults[name] if name in recorded.defaults else _plain(default, is_coarse)
        if name in always or plain != usual:
            fields[name] = plain
    if isinstance(value, Rule):
        fields |= {name: _plain(each, is_coarse) for name, each in value.by_column.items()}
    if recorded.is_tuple:
        items = [fields.pop(name) for name in always]
        return [*items, fields] if fields else items
    if recorded.name is None:
        return fields
    # An attribute is hashed by its own column, and not by the whole of its table.
    return [recorded.name, fields, value.stored().tolist() if isinstance(value, Attribute) else None]


def _unrecorded(kind: type, defaults: Mapping[str, object]) -> Recorded:
    """For a later class of the model, or a user's own law, which format 1 knew by its name and fields."""
    if issubclass(kind, Description) or kind in LATER:
        return Recorded(name=kind.__name__)
    return Recorded(" ".join(defaults), name=kind.__name__, is_tuple=issubclass(kind, tuple))


def _is_known_by_name(law: Distribution) -> bool:
    """True of scipy's own families. All histograms share one name, and a user's class may take any."""
    from scipy import stats

    if not (hasattr(law.frozen, "dist") and hasattr(stats, law.family)):
        return False
    own = law.frozen.dist
    family = getattr(stats, law.family)
    return type(own) is type(family) and (own.a, own.b) == (family.a, family.b)


def _behaviour(law: Distribution) -> list[str]:
    """Its quantiles and moments, and its chance at each point of the data that it was made from."""
    figures = [law.mean, law.variance, *law.age_at(PROBES)]
    made_from: ScipyObject = getattr(law.frozen, "dist", law.frozen)
    if (points := getattr(made_from, "_hbins", getattr(made_from, "xk", None))) is not None:
        figures += [*points, *made_from.cdf(points)]
    return [f"{figure:.9g}" for figure in figures]

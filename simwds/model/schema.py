"""A JSON Schema of scenario files, for editors, derived from the models.

It checks keys and the shapes of values; `load` checks the rest. No key is required, since a file may
hold only what it changes in those that it includes.
"""

from collections.abc import Callable, Iterable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator
from pydantic.fields import FieldInfo

from simwds.model import law_forms, matrix, structure, units
from simwds.model.component import Component, Overhaul, parse_life
from simwds.model.description import Description, Raw, as_list, identifier
from simwds.model.formula import Formula
from simwds.model.laws import Law
from simwds.model.network.network import DownWhen, Network, Valve, Valves
from simwds.model.network.pipework import HEADINGS
from simwds.model.network.required_pressure import ByNode
from simwds.model.network.rules import KINDS, Rule
from simwds.model.operation import Operation, State, Transition
from simwds.model.scenario import FORMAT, TIME_UNITS, Scenario
from simwds.model.shock import Shock
from simwds.model.simulation import Simulation, TimeRange

Json = dict[str, Raw]
Reader = Callable[..., object]  # a function that reads one value, such as `units.duration`
Annotation = Any  # The typing module has no type for annotations.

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
        "network": "Pipes, valves and consumers, in the place of components and a structure.",
        "operation": "The states that the system moves between.",
        "shocks": "Events that fail several components at once, by name.",
        "year_factor": "The law of a factor on all pipes' failure rates, drawn afresh for each year.",
        "crews": "How many repairs can go on at once. By default, any number.",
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
        "after_repair": "Whether a repair leaves it as new, or as old as it was.",
        "repair_cost": "The cost of one repair.",
        "overhaul": "Planned renewal at a set age.",
        "priority": "Higher leaves the queue for a crew first.",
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
        "renewal_cost": "The cost of renewing one km.",
    },
    Network: {
        "file": "An EPANET file.",
        "pipes": "A table of pipes, or the pipes by id.",
        "attributes": "A table of further columns for the links, such as material.",
        "valves": "Isolation valves: a table or list of link and node, or a pattern.",
        "extra_valves": "Valves to add to those of `valves`.",
        "stuck_valves": "The chance that a valve fails to close, at each shutdown.",
        "crs": "The coordinate system of the EPANET file, such as EPSG:27700, for GeoJSON.",
        "directed": "Whether water flows only from each pipe's `from` to its `to`.",
        "sources": "The nodes that supply water.",
        "storage": "Whether tanks can run dry.",
        "demand": "Demand by node, a table of it, or `length` to spread it along the pipes.",
        "customers": "Customers by node, a table of them, or their total.",
        "watch": "Consumers that every summary and page reports by name, such as {J7: Hospital}.",
        "service": "What a consumer needs: a path to a source, steady pressure, or pressure through the day.",
        "required_pressure": "The pressure that full service needs, such as 20 m. It may differ by node.",
        "timers": "Whether the EPANET file's timers repeat after its duration, under `service: extended`.",
        "down_when": "When the network as a whole counts as down.",
        "defaults": "Keys for the rules that do not give them.",
        "failures": "Rules that say how the links that they match fail and are repaired.",
        "renewed": "The rule for the pipes that `rank --budget` renews.",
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
        "demand": "A factor on all of a network's demand.",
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

_AMOUNT = r"^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*"
_PRODUCT = r"(^|\*)\s*\$[^\s\d*$]"
_TEXT: Json = {"type": "string"}
_NAME: Json = {"type": ["string", "number", "boolean", "null"]}  # YAML takes some names for other things.


def _quantity(unit: str, example: object, **bare: object) -> Json:
    pattern = f"{_AMOUNT}{unit}$|{_PRODUCT}"
    return {"type": ["number", "string"], "pattern": pattern, "examples": [example], **bare}


_SCALARS: dict[Reader, Json] = {
    identifier: _NAME,
    units.number: _quantity("", 1.5, minimum=0),
    units.signed: _quantity("", 1),
    units.count: _quantity("", 3, minimum=0, multipleOf=1),
    units.share: _quantity(r"(%|/\s*[\d.]+)?", "25%", minimum=0, maximum=1),
    units.duration: _quantity("[A-Za-z]*", "40 h", minimum=0),
    units.rate: _quantity("(/[A-Za-z ]+)?", "0.2/year", minimum=0),
    units.rate_per_km: _quantity("/[A-Za-z/ ]+", "0.3/km/year") | _TEXT,
    units.length: _quantity("[A-Za-z]+", "450 m") | _TEXT,
    units.head: _quantity("[A-Za-z]+", "20 m") | _TEXT,
    units.day: {"type": ["string", "integer"], "examples": ["2025-01-31"]},
}


def schema() -> Json:
    """The schema, in draft 7, which editors know best."""
    definitions: dict[str, Json] = {}
    root = _Writer(definitions, columns=False).model(Scenario)
    root["properties"]["include"] = _described(
        _optional(_listed(_TEXT)), "Scenario files whose keys this one adds to and overrides."
    )
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "simwds scenario",
        **root,
        "definitions": definitions,
    }


def _any(*choices: Json) -> Json:
    return {"anyOf": [each for choice in choices for each in choice.get("anyOf", [choice])]}


def _optional(value: Json) -> Json:
    return _any(value, {"type": "null"})


def _described(value: Json, meaning: str) -> Json:
    return {"description": meaning, **value}


def _array(item: Json) -> Json:
    return {"type": "array", "items": item}


def _listed(item: Json) -> Json:
    return _any(item, _array(item))


def _by_name(value: Json) -> Json:
    return {"type": "object", "additionalProperties": _optional(value)}


def _keys(keys: Mapping[str, Json]) -> Json:
    """A mapping of those keys and no others. A key with no value counts as left out."""
    properties = {key: _optional(value) for key, value in keys.items()}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _words(words: Iterable[str]) -> Json:
    """Offers the words, and accepts them in any case."""
    spelt = list(words)
    any_case = "|".join("".join(f"[{letter}{letter.upper()}]" for letter in word) for word in spelt)
    return _any({"enum": spelt}, _TEXT | {"pattern": f"^({any_case})$"})


def _table(**more: Json) -> Json:
    return _any(_TEXT, _keys({"file": _TEXT, "sheet": _NAME, **more}))


def _meaning(model: type[Description], key: str) -> str:
    return next(MEANINGS[base][key] for base in model.__mro__ if key in MEANINGS.get(base, ()))


_IN_DOUBT = {"type": "object", "properties": {"law": _words(law_forms.FORMS)}, "required": ["law"]}
_COLUMN = _keys({"column": _NAME, "unit": _TEXT})
_OBSERVED = _keys(
    {"file": _TEXT, "column": _NAME, "unit": _TEXT, "sheet": _NAME, "decimal": {"enum": [".", ","]}}
)


class _Writer:
    """Turns annotations into schemas. With `columns`, as in a rule, any value may come from a column."""

    def __init__(self, definitions: dict[str, Json], columns: bool) -> None:
        self.definitions = definitions
        self.columns = columns

    def defined(self, name: str, make: Callable[[], Json]) -> Json:
        name = f"{name}InRule" if self.columns else name
        if name not in self.definitions:
            self.definitions[name] = {}  # It may refer to itself.
            self.definitions[name] = make()
        return {"$ref": f"#/definitions/{name}"}

    def model(self, model: type[Description]) -> Json:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        written = _keys({key: self.field(model, key, field) for key, field in fields.items()})
        described = {k: _described(v, _meaning(model, k)) for k, v in written["properties"].items()}
        if model is Operation:
            described["matrix"] = self.matrix()
        return written | {"properties": described}

    def matrix(self) -> Json:
        """No model has this key, since it is read into the states' `next`."""
        blank = {"enum": list(matrix.BLANKS)}
        p, mean = (_any(self.scalar(reader), blank) for reader in (units.share, units.duration))
        keys = {
            "p": _any(_table(), _array(_array(p))),
            "mean": _any(_table(), _array(_listed(mean))),
            "law": _any(_words([*law_forms.FORMS, "fixed"]), _keys({"law": _words(["fixed"])}), self.law()),
        }
        meaning = "The transitions as matrices `p` and `mean`, in the order of `states`, and their `law`."
        return _described(_optional(_keys(keys)), meaning)

    def field(self, model: type[Description], key: str, field: FieldInfo) -> Json:
        return self.special(model, key) or self.value(field.rebuild_annotation())

    def special(self, model: type[Description], key: str) -> Json | None:
        """The schemas of keys whose form in a file does not follow from their annotation."""
        if model is Network:
            return self.network_forms().get(key)
        if (model, key) == (Simulation, "times"):
            return _any(_listed(self.scalar(units.duration)), self.value(TimeRange))
        forms: dict[tuple[type, str], Json] = {
            (Scenario, "parameters"): _by_name(_any(_quantity(r"[-\w/%. ]*", "0.2/year"), _IN_DOUBT)),
            (Scenario, "parameter_draws"): _listed(_table()),
            (Scenario, "format"): {"enum": [FORMAT, str(FORMAT)]},
            (Scenario, "time_unit"): _words(u for u, size in units.SECONDS.items() if size in TIME_UNITS),
            (Simulation, "time_limit"): _SCALARS[units.duration],
            (Operation, "start"): _any({"const": "stationary"}, _NAME, _by_name(_SCALARS[units.share])),
            (Formula, "is"): {"type": ["string", "number"]},
            (Rule, "where"): _where(),
            (ByNode, "nodes"): _any(_table(), _by_name(_SCALARS[units.head])),
        }
        return forms.get((model, key))

    def network_forms(self) -> dict[str, Json]:
        by_node = _by_name(_SCALARS[units.number])
        length = _SCALARS[units.length]
        pipe = _keys({"from": _NAME, "to": _NAME, "length": length, "diameter": length})
        headings = dict.fromkeys(HEADINGS, _any(_NAME, _COLUMN))
        return {
            "required_pressure": _any(_SCALARS[units.head], self.value(ByNode)),
            "file": _TEXT,
            "crs": _NAME,
            "pipes": _any(_table(**headings), _by_name(pipe | {"additionalProperties": _NAME})),
            "attributes": _table(),
            "valves": _any(_table(), self.value(Valves), _array(self.value(Valve))),
            "demand": _any({"const": "length"}, _table(), by_node),
            "customers": _any(_SCALARS[units.number], _table(), by_node),
        }

    def value(self, kind: Annotation) -> Json:
        origin, parts = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self.annotated(parts[0], parts[1:])
        if origin in (Union, UnionType):
            return _any(*(self.value(part) for part in parts if part is not NoneType))
        if origin is Literal:
            return self.or_column({"enum": list(parts)})
        if origin is tuple:
            return _array(self.value(parts[0]))
        if origin is dict:
            return _by_name(self.value(parts[1]))
        if kind is bool:
            return {"type": "boolean"}
        if issubclass(kind, Description):
            writer = _Writer(self.definitions, self.columns or kind is Rule)
            return writer.defined(kind.__name__, lambda: writer.model(kind))
        raise TypeError(f"The schema does not know how {kind} is written.")

    def annotated(self, kind: Annotation, marks: tuple[object, ...]) -> Json:
        readers = [mark.func for mark in marks if isinstance(mark, BeforeValidator | PlainValidator)]
        if kind is Law:
            return self.law(by_state=parse_life in readers)
        if kind is structure.Gate:
            return self.structure()
        if readers == [as_list]:
            return _listed(self.value(get_args(kind)[0]))
        return self.scalar(*readers) if readers else self.value(kind)

    def or_column(self, value: Json) -> Json:
        return _any(value, _COLUMN) if self.columns else value

    def scalar(self, reader: Reader) -> Json:
        return self.defined(reader.__name__, lambda: self.or_column(_SCALARS[reader]))

    def structure(self) -> Json:
        def forms() -> Json:
            members = _listed(self.structure())
            sets = _listed(members)
            others = {"at_least": _SCALARS[units.count], "paths": sets, "cuts": sets}
            return _any(_NAME, _keys({form: others.get(form, members) for form in structure.FORMS}))

        return self.defined("Structure", forms)

    def law(self, by_state: bool = False) -> Json:
        def forms() -> Json:
            rate = self.scalar(units.rate)
            more = {"rate": _any(rate, _by_name(rate))} if by_state else {}
            return _any(self.scalar(units.duration), self.named_law(more))

        return self.defined("Life" if by_state else "Law", forms)

    def named_law(self, more: Mapping[str, Json]) -> Json:
        """Once the law is named, only its own parameters may stand beside the name."""
        keys = {
            name: sorted({key for form in forms for key in form}) for name, forms in law_forms.FORMS.items()
        }
        parameters = {key: self.parameter(key) for own in keys.values() for key in own}
        limits = [
            {
                "if": {"properties": {"law": _words([name])}, "required": ["law"]},
                "then": {"properties": {k: {"type": "null"} for k in parameters if k not in own}},
            }
            for name, own in keys.items()
        ]
        return _keys({"law": _words(keys), **parameters, **more}) | {"allOf": limits}

    def parameter(self, key: str) -> Json:
        if key == "values":
            return _any(_listed(self.scalar(units.duration)), _OBSERVED)
        if key == "of":
            more = {"p": self.scalar(units.share), "law": _any(_words(law_forms.FORMS), self.law())}
            return _array(self.defined("MixturePart", lambda: self.named_law(more)))
        return self.scalar(
            {"rate": units.rate, "shape": units.number, "cv": units.number}.get(key, units.duration)
        )


def _where() -> Json:
    wanted = _listed(_any(_NAME, _keys({"min": _NAME, "max": _NAME})))
    known = dict.fromkeys(["id", "length", "diameter"], wanted) | {"kind": _listed({"enum": list(KINDS)})}
    return {"type": "object", "properties": known, "additionalProperties": wanted}

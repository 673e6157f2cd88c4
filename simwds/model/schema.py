"""A JSON Schema of scenario files, for editors, derived from the models.

It checks keys and the shapes of values; `load` checks the rest. No key is required, since a file may
hold only what it changes in those that it includes.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator
from pydantic.fields import FieldInfo

from simwds.model import law_forms, matrix, structure, units
from simwds.model.component import PartialRepair, parse_life
from simwds.model.demand import Demand
from simwds.model.description import Description, Raw, as_list, identifier
from simwds.model.formula import Formula
from simwds.model.laws import Law
from simwds.model.meanings import MEANINGS
from simwds.model.network.history import History
from simwds.model.network.network import Network, Valve, Valves
from simwds.model.network.pipework import HEADINGS
from simwds.model.network.required_pressure import ByNode
from simwds.model.network.rules import KINDS, Rule
from simwds.model.operation import Operation
from simwds.model.preamble import FORMAT, TIME_UNITS
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation, TimeRange

Json = dict[str, Raw]
Reader = Callable[..., object]  # a function that reads one value, such as `units.duration`
Annotation = Any  # The typing module has no type for annotations.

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
    units.flow: _quantity("", 600, minimum=0),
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
    root["properties"]["include"] = _described(_optional(_listed(_TEXT)), _meaning(Scenario, "include"))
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
    """Without its links to the manual, which an editor cannot follow."""
    entry = next(MEANINGS[base][key] for base in model.__mro__ if key in MEANINGS.get(base, ()))
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", entry.meaning)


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
        return _described(_optional(_keys(keys)), _meaning(Operation, "matrix"))

    def field(self, model: type[Description], key: str, field: FieldInfo) -> Json:
        return self.special(model, key) or self.value(field.rebuild_annotation())

    def special(self, model: type[Description], key: str) -> Json | None:
        """The schemas of keys whose form in a file does not follow from their annotation."""
        if model is Network:
            return self.network_forms().get(key)
        if (model, key) == (Simulation, "times"):
            return _any(_listed(self.scalar(units.duration)), self.value(TimeRange))
        if (model, key) == (Scenario, "demand"):
            return _any(self.scalar(units.flow), self.value(Demand))
        if (model, key) == (Demand, "values"):
            return _any(_listed(self.scalar(units.flow)), _OBSERVED)
        if key == "after_repair":
            return self.value(Literal["new", "old"] | PartialRepair)
        forms: dict[tuple[type, str], Json] = {
            (Scenario, "parameters"): _by_name(_any(_quantity(r"[-\w/%. ]*", "0.2/year"), _IN_DOUBT)),
            (Scenario, "parameter_draws"): _listed(_table()),
            (Scenario, "format"): {"enum": [FORMAT, str(FORMAT)]},
            (Scenario, "time_unit"): _words(u for u, size in units.SECONDS.items() if size in TIME_UNITS),
            (Simulation, "time_limit"): _SCALARS[units.duration],
            (Operation, "start"): _any({"const": "stationary"}, _NAME, _by_name(_SCALARS[units.share])),
            (Formula, "is"): {"type": ["string", "number"]},
            (History, "file"): _TEXT,
            (Rule, "where"): _where(),
            (ByNode, "nodes"): _any(_table(), _by_name(_SCALARS[units.head])),
        }
        return forms.get((model, key))

    def network_forms(self) -> dict[str, Json]:
        by_node = _by_name(_SCALARS[units.number])
        length = _SCALARS[units.length]
        pipe = _keys({"from": _NAME, "to": _NAME, "length": length, "diameter": length})
        headings = dict.fromkeys(HEADINGS, _any(_NAME, _COLUMN))
        layer = {"layer": _NAME, "crs": _NAME}
        points = _table(id=_NAME, **layer)
        return {
            "required_pressure": _any(_SCALARS[units.head], self.value(ByNode)),
            "file": _TEXT,
            "crs": _NAME,
            "snap": length,
            "sources": _any(_NAME, _array(_NAME), points),
            "pipes": _any(_table(**headings, **layer), _by_name(pipe | {"additionalProperties": _NAME})),
            "attributes": _table(**layer),
            "programme": _any(
                _table(strategy=_TEXT, budget=_SCALARS[units.number]), _by_name(_SCALARS[units.count])
            ),
            "valves": _any(points, self.value(Valves), _array(self.value(Valve))),
            "demand": _any({"const": "length"}, points, by_node),
            "customers": _any(_SCALARS[units.number], points, by_node),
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
            options = {"running": _SCALARS[units.count], "load_sharing": _listed(_SCALARS[units.number])}
            return _any(_NAME, _keys({form: others.get(form, members) for form in structure.FORMS} | options))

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

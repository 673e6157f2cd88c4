"""The `network` of a scenario, as it is written."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from simwds.model import units
from simwds.model.description import Count, Description, Id, Listed, Number, Positive, Share
from simwds.model.errors import InputError, Key, shown
from simwds.model.network.attributes import Table
from simwds.model.network.history import History
from simwds.model.network.pipework import Pipework, parse_pipes
from simwds.model.network.required_pressure import ByNode, parse_required
from simwds.model.network.rules import Rule
from simwds.model.network.shapes import Layer

WIDEST_SNAP = 50.0  # m


class Valves(Description):
    every: Annotated[float, BeforeValidator(units.length), Positive] | None = None
    links: Annotated[tuple[Id, ...], Listed] = ()


class Valve(Description):
    link: Id
    node: Id
    stuck: Share | None = None  # its chance of failing to close, in place of `stuck_valves`


class DownWhen(Description):
    unserved_over: Share
    one_section: Annotated[float, BeforeValidator(units.length), Positive] | None = None


def _already_read(kind: type) -> PlainValidator:
    def check(given: object) -> object:
        if not isinstance(given, kind):
            raise InputError(
                f"{shown(given)} is not a file that has been read", "Pass the keys to simwds.load."
            )
        return given

    return PlainValidator(check)


_BY_NODE = TypeAdapter(dict[Id, Number])
_YEARS = TypeAdapter(dict[Id, Count])
_NAMES = TypeAdapter[tuple[str, ...]](Annotated[tuple[Id, ...], Listed])
_VALVE_LIST = TypeAdapter(tuple[Valve, ...])


def _valves(given: object) -> object:
    if isinstance(given, list | tuple):
        return _VALVE_LIST.validate_python(given)
    return given if isinstance(given, Table | Valves) else Valves.model_validate(given)


def _sources(given: object) -> object:
    return given if isinstance(given, Layer) else _NAMES.validate_python(given)


def _snap(given: object) -> float:
    if (metres := units.length(given)) > WIDEST_SNAP:
        raise InputError(f"{metres:,g} m would join whole streets", f"Give at most {WIDEST_SNAP:g} m.")
    return metres


def _demand(given: object) -> object:
    if isinstance(given, Table) or (isinstance(given, str) and given == "length"):
        return given
    return _BY_NODE.validate_python(given)


def _customers(given: object) -> object:
    if isinstance(given, Mapping):
        return _BY_NODE.validate_python(given)
    return given if isinstance(given, Table) else units.positive(units.number(given))


def _programme(given: object) -> object:
    return given if isinstance(given, Table) else _YEARS.validate_python(given)


def crs_code(given: object) -> str:
    """An authority and a code. A bare number is one of EPSG's."""
    if not (found := re.fullmatch(r"(?:(EPSG|ESRI)\s*:*\s*)?([0-9]{4,6})", str(given).strip().upper())):
        raise InputError(f"{shown(given)} is not the code of a CRS", "Write it like EPSG:27700.")
    return f"{found[1] or 'EPSG'}:{found[2]}"


class Network(Description):
    file: Annotated[Pipework, _already_read(Pipework)] | None = None
    pipes: Annotated[Pipework, PlainValidator(parse_pipes)] | None = None
    attributes: Annotated[Table | None, _already_read(Table)] = None
    valves: Annotated[Table | Valves | tuple[Valve, ...] | None, PlainValidator(_valves)] = None
    extra_valves: tuple[Valve, ...] = ()
    stuck_valves: Share = 0.0  # the chance that a valve fails to close
    # Of an EPANET file, or of a layer that names none.
    crs: Annotated[str, BeforeValidator(crs_code)] | None = None
    # The metres within which a layer's lines and valves are joined.
    snap: Annotated[float, BeforeValidator(_snap)] = 0.5
    directed: bool = False
    sources: Annotated[Layer | tuple[str, ...] | None, PlainValidator(_sources)] = None
    storage: Literal["finite", "unlimited"] = "finite"
    demand: Annotated[Table | dict[str, float] | Literal["length"] | None, PlainValidator(_demand)] = None
    customers: Annotated[Table | dict[str, float] | float | None, PlainValidator(_customers)] = None
    watch: dict[Id, Id] = Field(default_factory=dict)  # the names by which summaries report those consumers
    service: Literal["connectivity", "pressure", "extended"] = "connectivity"
    required_pressure: Annotated[float | ByNode | None, PlainValidator(parse_required)] = None  # m of water
    timers: Literal["repeat", "once"] = "repeat"
    down_when: DownWhen | None = None
    defaults: Rule = Field(default_factory=Rule)
    failures: tuple[Rule, ...] = ()
    history: History | None = None
    renewed: Rule | None = None  # for the pipes that a programme or a budget renews
    programme: Annotated[Table | dict[str, int] | None, PlainValidator(_programme)] = None  # years from 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) == (self.pipes is None):
            cause = "it has both a file and pipes" if self.file else "it has no pipes"
            raise InputError(cause, "Give either `file`, an EPANET file, or `pipes`.")
        if "snap" in self.model_fields_set and (self.pipes is None or self.pipes.shapes is None):
            raise InputError("only the lines of a GIS layer are snapped", "Take it out.", ("snap",))
        if self.defaults.where:
            raise InputError(
                "defaults match no pipe themselves", "Move this to a rule.", ("defaults", "where")
            )
        self._check_factors()
        if self.service != "connectivity":
            if self.file is None:
                raise InputError(
                    f"{self.service} needs an EPANET file", "Give `file` in place of `pipes`.", ("service",)
                )
            if self.required_pressure is None:
                raise InputError("it is missing", "Give one, such as 20 m.", ("required_pressure",))
            if self.demand == "length":
                raise InputError(
                    f"{self.service} needs demand at nodes", "Put the demands in the file.", ("demand",)
                )
        return self

    def _check_factors(self) -> None:
        """A renewed pipe has no past, and it takes the defaults too."""
        others: dict[Key, Rule | None] = {("defaults",): self.defaults, ("renewed",): self.renewed}
        others |= {("failures", n): rule for n, rule in enumerate(self.failures) if rule.is_for_nodes}
        for key, rule in others.items():
            if rule and rule.takes_factors:
                remedy = "Give it only in rules for pipes, under `failures`."
                raise InputError("only the pipes there now have a history", remedy, (*key, "history_scale"))

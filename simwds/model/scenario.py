"""A whole system, with how to simulate it."""

import dataclasses
from collections.abc import Mapping
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    PlainValidator,
    PrivateAttr,
)

from simwds.model import units
from simwds.model.blocks import Blocks
from simwds.model.component import Component
from simwds.model.costs import Costs
from simwds.model.cross_checks import (
    check_components,
    check_network,
    check_programme,
    check_states_of,
    check_structures,
)
from simwds.model.demand import Demand
from simwds.model.description import Array, Count, Description, Id, Number, Positive, Raw
from simwds.model.doubt import Doubt, JointDraws, Values, tables_of
from simwds.model.drawing import Drawing, blame, with_values
from simwds.model.errors import InputError, listed, shown, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.formula import Formula
from simwds.model.law_forms import parse_law
from simwds.model.laws import Law
from simwds.model.matrix import expanded
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.model.operation import STEADY, Operation
from simwds.model.parameters import Parameters
from simwds.model.plant_checks import check_flows, check_needs
from simwds.model.preamble import FORMAT, check_format, checking, time_unit_named
from simwds.model.probability import with_a_time_to_look
from simwds.model.provenance import Provenance
from simwds.model.settings import as_typed, settings_of, with_settings
from simwds.model.shock import Shock
from simwds.model.simulation import Simulation
from simwds.model.spare import Spare
from simwds.model.structure import Structure
from simwds.model.traits import Traits
from simwds.model.unparsing import rewritten
from simwds.model.written import Source, Written, from_python, to_python

MOST_DEPTH_FROM_PYTHON = 800  # A program may build deeper structures than anyone writes in a file.


@dataclass(frozen=True)
class _Origin:
    """What a scenario was made from, which has no say in whether two are equal."""

    written: Written = field(compare=False)
    parsed: Mapping[str, object] = field(compare=False)  # the value that each key of `written` gave
    own_components: Mapping[str, Component] = field(compare=False)  # without their types' keys
    parameters: Parameters = field(compare=False)
    provenance: Provenance | None = field(compare=False)
    notes: list[str] = field(compare=False)  # on how its keys were read


class Scenario(Traits, Description):
    """A checked scenario. It takes the keys of a scenario file, and holds every time in seconds.

    The keys that `components` take from their types, the `layout` and the `fleet` are derived, in `_derive`
    alone. A copy that changes what they depend on derives them again.
    """

    format: Annotated[Count, AfterValidator(check_format)] = FORMAT
    name: Id = "scenario"
    time_unit: Annotated[Literal["h", "day", "year"], BeforeValidator(time_unit_named)] = "h"
    parameters: dict[str, InstanceOf[units.Quantity]] = Field(default_factory=dict)
    parameter_draws: tuple[InstanceOf[JointDraws], ...] = ()
    types: dict[Id, Component] = Field(default_factory=dict)
    components: dict[Id, Component] = Field(default_factory=dict)
    blocks: dict[Id, Structure] = Field(default_factory=dict)
    structure: Structure | None = None  # It may name blocks, which `structures` has resolved.
    demand: Demand | None = None
    storage: Number = 0.0
    network: Network | None = None
    operation: Operation = STEADY
    shocks: dict[Id, Shock] = Field(default_factory=dict)
    year_factor: Annotated[Law, PlainValidator(lambda given: parse_law(given, units.number))] | None = None
    crews: Annotated[Count, Positive] | None = None
    spares: dict[Id, Spare] = Field(default_factory=dict)
    costs: Costs | None = None
    formulas: dict[Id, Formula] = Field(default_factory=dict)
    simulation: Simulation = Simulation()
    _origin: _Origin = PrivateAttr()
    _drawing: "Drawing[Scenario] | None" = PrivateAttr(None)
    _blocks: Blocks = PrivateAttr()
    _parts: Fleet | Layout = PrivateAttr()  # A network's fleet is in its layout.

    def __init__(self, /, **keys: object) -> None:
        self._parse(from_python(keys, Source(), MOST_DEPTH_FROM_PYTHON), None)

    @classmethod
    def from_written(cls, written: Written, provenance: Provenance | None) -> Self:
        """The scenario of those keys, whose errors, now or in a run, give their file and line."""
        scenario = cls.__new__(cls)
        scenario._parse(written, provenance)
        return scenario

    def _parse(self, written: Written, provenance: Provenance | None, like: Layout | None = None) -> None:
        keys = to_python(written)
        with written.locating():
            with under("time_unit"):
                unit = "h" if keys.get("time_unit") is None else time_unit_named(keys["time_unit"])
            keys["parameter_draws"] = tables = tables_of(keys.get("parameter_draws"))
            parameters = Parameters(keys.pop("parameters", None), tables or ())
            with checking(unit, parameters):
                with under("operation"):
                    keys["operation"], notes = expanded(keys.get("operation"))
                super().__init__(**keys | {"parameters": parameters.values or None})
                parsed = self.fields_given()
                notes += parameters.notes
                self._origin = _Origin(written, parsed, self.components, parameters, provenance, notes)
                self._check_keys()
                self._derive(like)
                self._complete_simulation()
                self._check_parts()
            if doubt := parameters.doubt(self._used):
                self._drawing = Drawing.of(doubt, written, parsed, self.layout)
                tried = [self.at(values)._origin.notes for values in doubt.extremes()]  # It may refuse them.
                if others := [note for own in tried for note in own if note not in notes]:
                    notes.append(f"In some draws, {others[0][0].lower()}{others[0][1:]}")

    def _derive(self, like: Layout | None = None) -> None:
        """`like` is the layout of a network that differs only in the values of its rules."""
        self._blocks = Blocks(self.blocks)
        components = {}
        for name, own in self._origin.own_components.items():
            if own.type is not None and own.type not in self.types:
                raise unknown("type", own.type, self.types, ("components", name, "type"))
            components[name] = own if own.type is None else own.over(self.types[own.type])
        self.__dict__["components"] = components
        if self.network is None:
            self._parts = Fleet.of(components)
            return
        with checking(self.time_unit, self._origin.parameters), under("network"):
            if like:
                self._parts = like.with_rules_of(self.network, self.types)
            else:
                self._parts = Layout.of(self.network, self.types, self.simulation.start_date)

    def _complete_simulation(self) -> None:
        lives = (kind.life for kind in self.kinds)
        has_other_events = bool(self.shocks) or self.has_states
        self.__dict__["simulation"] = with_a_time_to_look(self.simulation, lives, self.unit, has_other_events)
        parsed = {**self._origin.parsed, "simulation": self.simulation}
        self._origin = dataclasses.replace(self._origin, parsed=parsed)

    def replace(self, changes: Mapping[str, object]) -> Self:
        """A copy with those keys changed, as in `{"components.P1.life.mean": "3 years"}`.

        Values are written as in a file, and None takes a key out. The copy is checked as `load` checks a
        file. To set a key that names a file, use `load(scenario, set=changes)`.
        """
        if not isinstance(changes, Mapping):
            raise InputError(f"{shown(changes)} is not a mapping of keys", 'Write it like {"crews": 2}.')
        written = with_settings(self.written(), settings_of(changes, Source()))
        provenance = self.provenance.extended(as_typed(changes)) if self.provenance else None
        return self.from_written(written, provenance)

    def written(self) -> Written:
        """Keys that give this scenario: those that it was made from, with any changes since."""
        self._refuse_changed_fleet()
        origin = self._origin
        is_same_unit = self.time_unit == origin.parsed.get("time_unit", "h")  # Bare times depend on it.
        now = self.fields_given() | {"components": origin.own_components}
        if "parameters" not in origin.written.entries:  # Then they are all a table's.
            now.pop("parameters", None)
        return rewritten(origin.written, origin.parsed if is_same_unit else {}, now)

    def with_formulas(self, formulas: Mapping[str, object] | None) -> Self:
        """A copy that has those formulas too, written as in a file."""
        if formulas is None:
            return self
        if not isinstance(formulas, Mapping):
            remedy = 'Write it like {"mine": {"measure": "mean_lifetime", "is": lambda rate: 1 / rate}}.'
            raise InputError("it is not a mapping of names", remedy, ("formulas",))
        written = self.written()
        both = written.at("formulas").entries | from_python(formulas, Source()).entries
        keys = written.holding(written.entries | {"formulas": Written(both, Source())})
        return self.from_written(keys, self.provenance)

    def simulating(self, **keys: object) -> Self:
        """A copy with those keys of `simulation`, written as in a file. None leaves a key as it is."""
        given = {key: value for key, value in keys.items() if value is not None}
        with checking(self.time_unit, self._origin.parameters), under("simulation"):
            simulation = self.simulation.changed(given)
        return self.model_copy(update={"simulation": simulation})

    def model_copy(self, *, update: Mapping[str, Raw] | None = None, deep: bool = False) -> Self:
        """A copy with those fields, which are the model's own objects and are not checked."""
        update = update or {}
        if update.keys() - {"simulation", "time_unit", "name"}:
            self._refuse_doubt()
        copy = super().model_copy(update=update)
        if "components" in update:
            copy._origin = dataclasses.replace(self._origin, own_components=dict(update["components"]))
        is_redated = copy.simulation.start_date != self.simulation.start_date
        if is_redated or update.keys() & {"types", "components", "blocks", "network"}:
            self._refuse_changed_fleet()
            copy._derive()
        return deepcopy(copy) if deep else copy

    def with_fleet(self, fleet: Fleet, renewed: Fleet | None = None) -> Self:
        """A copy in which the same components have other laws, elements or ages. See `fleets`."""
        self._refuse_doubt()
        if self.layout is None:
            return self.model_copy(update={"components": fleet.components()})
        copy = self.model_copy()
        copy._parts = self.layout.with_fleet(fleet, renewed)
        return copy

    def with_programme(self, years: Array) -> Self:
        """A copy in which each link of the network is renewed in that year, or for −1 never."""
        self._refuse_doubt()
        self._refuse_changed_fleet()
        assert self.network and self.layout
        links = self.layout.pipework.links
        programme = {links[link]: year for link, year in enumerate(years.tolist()) if year >= 0}
        copy = self.model_copy()
        copy.__dict__["network"] = self.network.model_copy(update={"programme": programme or None})
        with self.locating():
            with checking(self.time_unit, self._origin.parameters), under("network"):
                copy._parts = self.layout.renewing(programme or None, self.types)
            copy._check_parts()
        return copy

    def at(self, values: Values) -> "Scenario":
        """The scenario with no doubt, and those values. A parameter that they leave out is held central."""
        if not ((drawing := self._drawing) and self.doubt):
            return self.with_drawing(None)
        drawn = Scenario.__new__(Scenario)
        try:
            drawn._parse(with_values(drawing.keys, {**self.central_values, **values}), None, drawing.layout)
            for change in drawing.changes:
                drawn = change(drawn)
        except InputError as error:
            blame(error, drawing.keys, values, self.time_unit)
            raise
        drawn.__dict__.update(simulation=self.simulation, time_unit=self.time_unit)
        return drawn

    def with_drawing(self, drawing: "Drawing[Scenario] | None") -> Self:
        copy = self.model_copy()
        copy._drawing = drawing
        return copy

    def noting(self, note: str) -> Self:
        """A copy whose results have that note."""
        copy = self.model_copy()
        copy._origin = dataclasses.replace(self._origin, notes=[*self._origin.notes, note])
        return copy

    def _refuse_doubt(self) -> None:
        if self._drawing:
            raise ValueError("Its draws would not have the change. Use `replace`, or `drawn.changed`.")

    def _refuse_changed_fleet(self) -> None:
        if self.layout and not self.layout.follows_rules:
            raise ValueError("Its pipes no longer follow the network's rules. Call with_fleet last.")

    @property
    def provenance(self) -> Provenance | None:
        """What `load` read: the `file`, its `text`, what was `set`, and the SHA-256 of all its `files`."""
        return self._origin.provenance

    def locating(self) -> AbstractContextManager[None]:
        """Gives any error raised inside its file and line."""
        return self._origin.written.locating()

    @property
    def unit(self) -> int:
        """Seconds in the time unit."""
        return units.SECONDS[self.time_unit]

    @property
    def parameter_numbers(self) -> dict[str, float]:
        """The parameters as plain numbers, with times in `time_unit` and lengths in km."""
        return {name: value.in_units(self.time_unit) for name, value in self.parameters.items()}

    @property
    def drawing(self) -> "Drawing[Scenario] | None":
        """It has one if it is in doubt, or is compared with a scenario that is."""
        return self._drawing

    @property
    def doubt(self) -> Doubt | None:
        return self._drawing.doubt if self._drawing and self._drawing.doubt.names else None

    @property
    def central_values(self) -> Values:
        return {name: self.parameters[name] for name in (self.doubt.names if self.doubt else ())}

    @property
    def _used(self) -> set[str]:
        in_formulas = {name for each in self.formulas.values() for name in each.names(self.parameters)}
        return self._origin.parameters.used | in_formulas

    @property
    def notes(self) -> list[str]:
        """On how it was written. Every result about it has them."""
        used = self._used
        unused = [name for name in self.parameters if name not in used]
        notes = (
            [f"These parameters are not used, so they change nothing: {listed(unused)}."] if unused else []
        )
        return [*notes, *self._origin.notes]

    @property
    def own_components(self) -> Mapping[str, Component]:
        """The components without the keys that they take from their types."""
        return self._origin.own_components

    @property
    def fleet(self) -> Fleet:
        """The components as columns."""
        parts = self._parts
        return parts.fleet if isinstance(parts, Layout) else parts

    @property
    def layout(self) -> Layout | None:
        """The network, if there is one, with everything resolved."""
        parts = self._parts
        return parts if isinstance(parts, Layout) else None

    def _check_keys(self) -> None:
        for name, kind in self.types.items():
            with under("types", name):
                if kind.type is not None:
                    raise InputError("a type cannot have a type", "Write its keys out.", ("type",))
                check_states_of(kind, self.operation)
        for name, formula in self.formulas.items():
            with under("formulas", name):
                formula.check(self.parameters)
        with under("simulation"):
            self.simulation.check()
        if self.network is None:
            check_components(self.components, self.operation, self.year_factor)
        else:
            check_network(self.network, self.components, self.blocks, self.structure, self.operation)

    def _check_parts(self) -> None:
        """The checks that need what `_derive` gives."""
        for name, component in self.components.items():
            with under("components", name):
                component.check()
        check_needs(self.fleet, self.spares, self.network is not None)
        if self.network is None:
            check_structures(self.components, self._blocks, self.structure, self.operation)
        elif not self.has_system and self.simulation.ends_at_failure:
            cause = "pipes with no from and to make no system that could fail"
            if self.layout and self.layout.survey:
                cause = "a layer of pipes with no `sources` makes no system that could fail"
            raise InputError(cause, "Give the simulation a horizon.", ("simulation", "horizon"))
        check_flows(self.demand, self.storage, self.components, self.operation, self.network is not None)
        for name, shock in self.shocks.items():
            with under("shocks", name):
                shock.check(self.fleet.names)
        if self.costs:
            with under("costs"):
                self.costs.check(self.layout, self.has_system, self.demand is not None)
        if self.layout and self.programme:
            check_programme(self.layout, self.operation, self.spares, is_priced=self.costs is not None)

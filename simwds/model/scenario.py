"""A whole system, with how to simulate it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from simwds.model import units
from simwds.model.component import Component, RateByState
from simwds.model.description import Count, Description, Id, Listed, Positive, first_fault
from simwds.model.errors import InputError, Key, shown, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.law_forms import TimeLaw, parse_law
from simwds.model.laws import Law
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.model.operation import STEADY, Operation
from simwds.model.simulation import Simulation
from simwds.model.structure import ALWAYS_UP, Gate, Structure

FORMAT = 1
TIME_UNITS = {units.HOUR: "h", units.DAY: "day", units.YEAR: "year"}

Places = Mapping[Key, tuple[str, int | None]]
"""The file and line at which each key was written."""


def check_format(version: int) -> int:
    if version != FORMAT:
        raise InputError(
            f"this simwds reads format {FORMAT}, not {version}", "Upgrade simwds, or correct the number."
        )
    return version


def time_unit_named(given: Any) -> str:
    """The time unit, from any of its spellings."""
    if (unit := TIME_UNITS.get(units.SECONDS.get(str(given).lower(), 0))) is None:
        raise InputError(f"{shown(given)} is not a choice here", "Use h, day or year.")
    return unit


@dataclass(frozen=True)
class _Origin:
    """Where a scenario came from, which has no say in whether two are equal."""

    facts: dict[str, Any] | None = field(default=None, compare=False)


class Shock(Description):
    every: TimeLaw
    fails: Annotated[tuple[Id, ...], Listed]


class Scenario(Description):
    """A checked scenario. It takes the keys of a scenario file, and holds every time in seconds."""

    format: Annotated[Count, AfterValidator(check_format)] = FORMAT
    name: Id = "scenario"
    time_unit: Annotated[Literal["h", "day", "year"], BeforeValidator(time_unit_named)] = "h"
    types: dict[Id, Component] = Field(default_factory=dict)
    components: dict[Id, Component] = Field(default_factory=dict)  # with their types' keys, once checked
    structure: Structure | None = None
    network: Network | None = None
    operation: Operation = STEADY
    shocks: dict[Id, Shock] = Field(default_factory=dict)
    year_factor: Annotated[Law, PlainValidator(lambda given: parse_law(given, units.number))] | None = None
    crews: Annotated[Count, Positive] | None = None
    simulation: Simulation = Simulation()
    _places: Places = PrivateAttr(default_factory=dict)
    _origin: _Origin = PrivateAttr(_Origin())
    _fleet: Fleet | None = PrivateAttr(None)
    _layout: Layout | None = PrivateAttr(None)

    def __init__(self, /, **keys: Any) -> None:
        with under("time_unit"):
            unit = "h" if keys.get("time_unit") is None else time_unit_named(keys["time_unit"])
        with _checking(unit):
            super().__init__(**keys)

    @classmethod
    def written_at(
        cls, places: Places, keys: Mapping[str, Any], provenance: dict[str, Any] | None = None
    ) -> Self:
        """The scenario of those keys, whose errors, now or in a run, give their file and line."""
        with _locating(places):
            scenario = cls(**keys)
        scenario._places, scenario._origin = places, _Origin(provenance)
        return scenario

    @property
    def provenance(self) -> dict[str, Any] | None:
        """What `load` read: the `file`, its `text`, what was `set`, and the SHA-256 of all its `files`."""
        return self._origin.facts

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Gives any error raised inside its file and line."""
        with _locating(self._places):
            yield

    @property
    def unit(self) -> int:
        """Seconds in the time unit."""
        return units.SECONDS[self.time_unit]

    @property
    def has_states(self) -> bool:
        return self.operation != STEADY

    @property
    def laws(self) -> set[Law]:
        """Every law that is drawn from."""
        laws = [law for kind in self.fleet.kinds for law in (kind.life, kind.wait, kind.repair)]
        laws += [stay.law for stays in self.operation.sojourns() for stay in stays]
        laws += [kind.overhaul.takes for kind in self.fleet.kinds if kind.overhaul]
        laws += [shock.every for shock in self.shocks.values()]
        return {law for law in [*laws, self.year_factor] if law}

    @property
    def is_random(self) -> bool:
        """Whether two replications can differ at all."""
        if any(law.variance for law in self.laws):
            return True
        choices = [*self.operation.sojourns(), self.operation.first_sojourns()]
        return any(len(stays) > 1 or stays[0].law.variance for stays in choices)

    @property
    def has_standby(self) -> bool:
        return any(any(structure.standby_groups()) for structure in self.structures)

    @property
    def has_costs(self) -> bool:
        return any(
            "repair_cost" in kind.model_fields_set or (kind.overhaul and kind.overhaul.cost)
            for kind in self.fleet.kinds
        )

    @property
    def has_system(self) -> bool:
        """Whether there is anything that can be up or down. A bare table of pipes has not."""
        return self._layout is None or self._layout.pipework.has_topology

    @property
    def structures(self) -> list[Gate]:
        """The structure in force in each operation state, in the order of `operation.names`."""
        if not self.has_system:
            return [ALWAYS_UP] * len(self.operation.states)
        in_force = [self.operation.states[name].structure or self.structure for name in self.operation.names]
        return [structure for structure in in_force if structure]

    @property
    def fleet(self) -> Fleet:
        """The components as columns."""
        assert self._fleet is not None
        return self._fleet

    @property
    def layout(self) -> Layout | None:
        """The network, if there is one, with everything resolved."""
        return self._layout

    def with_fleet(self, fleet: Fleet) -> Self:
        """A copy for the engines alone: formulas would still read the components as written."""
        copy = self.model_copy()
        copy._fleet = fleet
        return copy

    def simulating(self, **keys: Any) -> Self:
        """A copy with those keys of `simulation`, written as in a file. None leaves a key as it is."""
        given = {key: value for key, value in keys.items() if value is not None}
        with _checking(self.time_unit), under("simulation"):
            simulation = self.simulation.changed(given)
        return self.model_copy(update={"simulation": simulation})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, kind in self.types.items():
            with under("types", name):
                if kind.type is not None:
                    raise InputError("a type cannot have a type", "Write its keys out.", ("type",))
                self._check_states_of(kind)
        with under("simulation"):
            self.simulation.check()
        self._check_components() if self.network is None else self._check_network(self.network)
        for name, shock in self.shocks.items():
            with under("shocks", name):
                self._check_shock(shock)
        return self

    def _check_network(self, network: Network) -> None:
        misplaced: dict[Key, object] = {("components",): self.components, ("structure",): self.structure}
        misplaced |= {
            ("operation", "states", n, "structure"): s.structure for n, s in self.operation.states.items()
        }
        for key in filter(misplaced.get, misplaced):
            raise InputError("a network takes the place of this", "Take one of the two out.", key)
        with under("network"):
            for key, rule in [
                (("defaults",), network.defaults),
                *((("failures", n), r) for n, r in enumerate(network.failures)),
            ]:
                with under(*key):
                    self._check_states_of(rule)
            self._layout = Layout.of(network, self.types, self.simulation.start_date)
        self._fleet = self._layout.fleet
        if not self.has_system and self.simulation.horizon is None:
            cause = "pipes with no from and to make no system that could fail"
            raise InputError(cause, "Give the simulation a horizon.", ("simulation", "horizon"))

    def _check_components(self) -> None:
        if self.year_factor:
            raise InputError(
                "it acts on a network's pipes alone", "Use operation states and `wear`.", ("year_factor",)
            )
        for name, own in self.components.items():
            with under("components", name):
                if own.type is not None and own.type not in self.types:
                    raise unknown("type", own.type, self.types, ("type",))
                self._check_states_of(own)
                self.components[name] = own if own.type is None else own.over(self.types[own.type])
                self.components[name].check()
        if not self.components:
            raise InputError("there are none", "Describe at least one, or a network.", ("components",))
        self._fleet = Fleet.of(self.components)
        self._check_structure(self.structure, ("structure",))
        for name, state in self.operation.states.items():
            self._check_structure(state.structure, ("operation", "states", name, "structure"))
            if state.demand != 1:
                key = ("operation", "states", name, "demand")
                raise InputError("only a network has a demand", "Use `structure` or `wear`.", key)
            if not (state.structure or self.structure):
                where = f" for state {name!r}" if self.has_states else ""
                raise InputError(
                    f"there is no structure{where}", "Add one, like {series: [A, B]}.", ("structure",)
                )

    def _check_shock(self, shock: Shock) -> None:
        if shock.every.mean == 0:
            raise InputError("shocks would come with no time between", "Give it a length.", ("every",))
        if not shock.fails:
            raise InputError("the list is empty", "Name at least one component.", ("fails",))
        known = set(self.fleet.names)
        for number, name in enumerate(shock.fails):
            if name not in known:
                raise unknown("component", name, self.fleet.names, ("fails", number))

    def _check_states_of(self, component: Component) -> None:
        states = list(self.operation.states) if self.has_states else []
        for state in component.wear:
            if state not in states:
                raise unknown("operation state", state, states, ("wear", state))
        if isinstance(component.life, RateByState):
            rates = dict(component.life.shares)
            for state in rates:
                if state not in states:
                    raise unknown("operation state", state, states, ("life", "rate", state))
            for state in self.operation.states:
                if state not in rates:
                    raise InputError(
                        f"state {state!r} has no rate", "Give one for each state.", ("life", "rate")
                    )

    def _check_structure(self, structure: Gate | None, key: Key) -> None:
        for where, name in structure.mentions() if structure else ():
            if name not in self.components:
                raise unknown("component", name, self.components, (*key, *where))
        if structure and (shared := structure.shared_standby_unit()):
            where, name = shared
            raise InputError(
                f"{name!r} is on standby in two groups, and could stand in for both at once",
                "Give each group a unit of its own, or use `at_least`, whose spares age as they wait.",
                (*key, *where),
            )


@contextmanager
def _checking(time_unit: str) -> Iterator[None]:
    token = units.bare_unit.set(time_unit)
    try:
        yield
    except ValidationError as failure:
        raise first_fault(failure) from None
    finally:
        units.bare_unit.reset(token)


@contextmanager
def _locating(places: Places) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        key = error.key
        while key and key not in places:
            key = key[:-1]
        if error.file is None and key in places:
            error.file, error.line = places[key]
        raise

"""What follows from a scenario's keys: the facts that formulas, engines and studies ask of it."""

import math
from typing import TYPE_CHECKING

from simwds.model.blocks import Blocks
from simwds.model.capacity import under_a_demand
from simwds.model.component import Component, laws_in
from simwds.model.costs import Costs
from simwds.model.demand import Demand
from simwds.model.doubt import Doubt
from simwds.model.fleet import Fleet
from simwds.model.laws import Law
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.model.network.programme import Programme
from simwds.model.operation import STEADY, Operation
from simwds.model.shock import Shock
from simwds.model.simulation import Simulation
from simwds.model.spare import Spare
from simwds.model.structure import ALWAYS_UP, Gate, Structure, never_up


class Traits:
    """The part of `Scenario` that only reads it."""

    if TYPE_CHECKING:  # `Scenario` declares these, and pydantic must not see them twice.
        components: dict[str, Component]
        structure: Structure | None
        demand: Demand | None
        network: Network | None
        operation: Operation
        shocks: dict[str, Shock]
        year_factor: Law | None
        crews: int | None
        spares: dict[str, Spare]
        costs: Costs | None
        simulation: Simulation
        _blocks: Blocks

        @property
        def doubt(self) -> Doubt | None: ...

        @property
        def fleet(self) -> Fleet: ...

        @property
        def layout(self) -> Layout | None: ...

    @property
    def is_timeless(self) -> bool:
        """Whether its components are given by `p` alone, and its horizon only stands for any time."""
        simulation = self.simulation
        return bool(simulation.horizon) and not simulation.model_fields_set & {"horizon", "times"}

    @property
    def has_states(self) -> bool:
        return self.operation != STEADY

    @property
    def programme(self) -> Programme | None:
        """None unless some pipe is renewed."""
        return self.layout.programme if self.layout else None

    @property
    def fleets(self) -> list[Fleet]:
        """The components at time 0, and then any that a programme renews, as they are afterwards."""
        return [self.fleet, self.programme.new] if self.programme else [self.fleet]

    @property
    def kinds(self) -> list[Component]:
        """Those of the `fleets`, one after the other."""
        return [kind for fleet in self.fleets for kind in fleet.kinds]

    @property
    def laws(self) -> set[Law]:
        """Every law that is drawn from."""
        parts = [*self.shocks.values(), *self.needed_spares.values()]
        laws = {law for part in parts for law in laws_in(part)}.union(*(fleet.laws for fleet in self.fleets))
        laws |= {stay.law for stays in self.operation.sojourns() for stay in stays}
        return laws | {self.year_factor} if self.year_factor else laws

    @property
    def is_random(self) -> bool:
        """Whether two replications can differ at all."""
        if any(law.variance for law in self.laws):
            return True
        if self.has_standby and any(0 < kind.fails_to_start < 1 for kind in self.fleet.kinds):
            return True
        choices = [*self.operation.sojourns(), self.operation.first_sojourns()]
        return any(len(stays) > 1 or stays[0].law.variance for stays in choices)

    @property
    def is_extended(self) -> bool:
        return self.network is not None and self.network.service == "extended"

    @property
    def has_standby(self) -> bool:
        return any(any(structure.standby_groups()) for structure in self.structures)

    @property
    def needed_spares(self) -> dict[str, Spare]:
        """Those that some component needs, sorted by name."""
        needed = {kind.needs for kind in self.kinds} if self.spares else set()
        return {name: spare for name, spare in sorted(self.spares.items()) if name in needed}

    @property
    def has_capacities(self) -> bool:
        return any(component.is_limited for component in self.components.values())

    @property
    def has_flows(self) -> bool:
        """Whether it matters how much the structure passes."""
        return self.demand is not None or self.has_capacities

    @property
    def has_costs(self) -> bool:
        kinds = self.kinds
        overhauls = [kind.overhaul for kind in kinds if kind.overhaul]
        # Under doubt, a cost that is 0 at the central values need not be so in every draw.
        return any("repair_cost" in kind.model_fields_set for kind in kinds) or any(
            each.cost or (self.doubt and "cost" in each.model_fields_set) for each in overhauls
        )

    @property
    def has_present_cost(self) -> bool:
        """`costs` are added up over the window, so they need a horizon."""
        return self.costs is not None and bool(self.simulation.horizon) and not self.simulation.is_steady

    @property
    def has_outage_cost(self) -> bool:
        return self.has_present_cost and bool(self.costs and self.costs.prices)

    @property
    def has_system(self) -> bool:
        """Whether there is a system to be up or down.

        A table of pipes without their ends makes none, nor does an operation alone with no `down` state.
        """
        if self.layout:
            return self.layout.pipework.has_topology
        return bool(self.components) or self.operation.has_down_states

    @property
    def structures(self) -> list[Gate]:
        """The structure in force in each operation state, in the order of `operation.names`."""
        if not self.has_system:
            return [ALWAYS_UP] * len(self.operation.states)
        if self.layout:
            return []
        states = [self.operation.states[name] for name in self.operation.names]
        own = [
            (state, self._blocks.resolved(state.structure or self.structure or ALWAYS_UP)) for state in states
        ]
        if self.demand:
            own = [(state, under_a_demand(structure)) for state, structure in own]
        return [never_up(structure) if state.down else structure for state, structure in own]

    @property
    def crews_by_state(self) -> list[float]:
        """The crews on duty in each state, in the order of `operation.names`. Infinite with no limit."""
        own = [self.operation.states[name].crews for name in self.operation.names]
        return [(self.crews or math.inf) if crews is None else crews for crews in own]

    @property
    def limits_crews(self) -> bool:
        """Whether they are limited in any state. Then there may be a wait for one."""
        return self.crews is not None or self.operation.has_shifts

    @property
    def counts_crews(self) -> bool:
        """Whether they are limited in every state. Only then do they have a utilisation."""
        return max(self.crews_by_state) < math.inf

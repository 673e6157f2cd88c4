"""One replication: its components, operation process, calendar and shocks, and whether it is up."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from itertools import count

import simpy

from simwds.engine import events
from simwds.engine.jit.compiling import Record
from simwds.engine.planning.plan import STEADY_CLOCK, Plan
from simwds.engine.planning.upkeep import calls_wait_for_shock
from simwds.engine.processes.ageing import Ageing
from simwds.engine.processes.component import Component, Unit
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.delivery import Delivery
from simwds.engine.processes.draws import ComponentDraws, Draws, OperationDraws
from simwds.engine.processes.environment import Environment, Process
from simwds.engine.processes.spares import Stock
from simwds.engine.processes.standby import Standby
from simwds.engine.processes.supply import Supply
from simwds.model.capacity import capacity_of
from simwds.model.errors import InputError, shown, unknown
from simwds.model.shock import Shock
from simwds.model.structure import Gate
from simwds.model.units import YEAR

Observer = Callable[[int, int], None]
"""Told each event's kind, and the index of its subject."""


@lru_cache(16)
def _remembering(structure: Gate) -> Callable[[frozenset[str]], bool]:
    """`structure.works`. The same few sets of failed components come up in every replication."""
    return lru_cache(1024)(structure.works)


class System:
    """It keeps no figures. Whoever wants them joins `observers`."""

    def __init__(self, plan: Plan, replication: int, solves_overlaps: bool = True) -> None:
        self.scenario = scenario = plan.scenario
        self.env = Environment()
        self.crews = Crews(self.env, scenario.crews, has_priorities=scenario.limits_crews)
        self.supply = Supply(plan, replication, solves_overlaps) if plan.service else None
        self.delivery = Delivery(self.env, plan.flows, self._follow_delivery) if plan.flows else None
        self.stocks = {
            name: Stock(self.env, index, spare, Draws(plan, replication, "spare", name), self._announce)
            for index, (name, spare) in enumerate(scenario.needed_spares.items())
        }
        self.observers: list[Observer] = []

        self.up = True
        self.failed: set[str] = set()  # the components that are failed, or under overhaul
        self.recorded: dict[str, float] = {}  # by users' processes

        self._plan = plan
        self._replication = replication
        self._operation = OperationDraws(plan, replication)
        self._sojourn = self._operation.sojourn(None)
        self._states = scenario.operation.names
        self._structures = scenario.structures  # by state; a network has none
        self._works = [_remembering(structure) for structure in self._structures]
        self._state = self._states.index(self.state)
        self._shifts = scenario.crews_by_state if scenario.operation.has_shifts else None
        self._kinds = scenario.kinds
        self._paced: list[Unit] = []  # those whose pace of ageing is not always 1
        self._month = 0
        self._year_factor = 1.0
        self._is_in_shock = False  # whether a shock has yet to strike its last victim
        self._tank_timer: simpy.Event | None = None
        self._waiting: list[tuple[int, tuple[str, ...], simpy.Event]] = []  # users' processes

        self.env.process(self._operate())
        self.env.process(self._turn_calendar(plan.turns.tolist()))
        self.components = {name: self._component(index) for index, name in enumerate(scenario.fleet.names)}
        self._standby = Standby(self._structures, self.components)
        self.running = self._standby.running
        years: dict[float, list[tuple[int, Unit]]] = defaultdict(list)
        for renewal in plan.renewals:
            index = int(renewal["part"])
            years[float(renewal["time"])].append((index, self._unit(index, renewal["new"])))
        self.env.process(self._renew(years))
        for index, (name, shock) in enumerate(sorted(scenario.shocks.items())):
            self.env.process(self._strike(index, name, shock))

    def _component(self, index: int) -> Component:
        fleet = self.scenario.fleet
        return Component(
            name=fleet.names[index],
            index=index,
            unit=self._unit(index, self._plan.parts[index], age=float(fleet.age[index])),
            env=self.env,
            crews=self.crews,
            draws=ComponentDraws(self._plan, self._replication, index),
            report=self._follow,
        )

    def _unit(self, index: int, build: Record, age: float = 0.0) -> Unit:
        description = self._kinds[build["kind"]]
        stock = None if description.needs is None else self.stocks[description.needs]
        unit = Unit(description, Ageing(self.env, index, age), stock, build)
        if build["clock"] != STEADY_CLOCK:
            self._paced.append(unit)
        return unit

    # The processes

    def _operate(self) -> Process:
        while True:
            self._state = state = self._states.index(self.state)
            self._announce(events.STATE_CHANGES, state, self.state)
            if self._shifts:
                self.crews.on_duty = self._shifts[state]
            self._set_paces()
            self._judge()
            yield self.env.at(self.env.now + self._sojourn.length, events.STATE_CHANGES)
            self._sojourn = self._operation.sojourn(self._sojourn.next_state)

    def _turn_calendar(self, turns: list[tuple[float, int]]) -> Process:
        """`turns` are the times in a year at which a pace may change, each with its month."""
        if not turns:
            return
        draws, law = Draws(self._plan, self._replication, "year"), self.scenario.year_factor
        for year in count():
            year_factor = draws.time(law, "factor") if law else 1.0
            for since_new_year, month in turns:
                if year or since_new_year:
                    yield self.env.at(float(year) * YEAR + since_new_year, events.CALENDAR_TURNS)
                self._month = month
                self._year_factor = year_factor
                self._set_paces()

    def _renew(self, years: dict[float, list[tuple[int, Unit]]]) -> Process:
        """`years` are the times at which the programme renews pipes, with their indexes and new units."""
        components = list(self.components.values())
        for time, units in years.items():
            yield self.env.at(time, events.RENEWAL, len(components))
            for index, unit in units:
                components[index].renew_as(unit)

    def _strike(self, index: int, name: str, shock: Shock) -> Process:
        draws = Draws(self._plan, self._replication, "shock", name)
        calls_wait = calls_wait_for_shock(self.scenario)
        while True:
            interval = draws.time(shock.every, "interval")
            yield self.env.at(self.env.now + interval, events.SHOCK_STRIKES, index)
            self._announce(events.SHOCK_STRIKES, index, name)
            for victim in sorted(set(shock.fails)):
                self.components[victim].fail()
            if calls_wait:
                self._is_in_shock = True
                self.env.soon(self._end_shock)

    def _end_shock(self) -> None:
        self._is_in_shock = False
        self._judge()

    # What follows an event

    def _follow(self, event: int, component: Component) -> None:
        if component.is_working:
            self.failed.discard(component.name)
        else:
            self.failed.add(component.name)
        self._announce(event, component.index, component.name)
        # The start of a repair changes nothing, unless it is only then that the water is shut off.
        if event == events.REPAIR_BEGINS and not component.description.shuts_late:
            return
        if event == events.INSPECTION and self.supply:  # It can change only who is next on standby.
            return
        # A failed start is no outage, so the calls must all be over first.
        if not (self._standby.is_calling or self._is_in_shock):
            self._judge(component)

    def _follow_delivery(self, event: int) -> None:
        self._announce(event)
        self._judge()

    def _set_paces(self) -> None:
        for unit in self._paced:
            unit.set_conditions(self.state, self._month, self._year_factor)

    def _judge(self, subject: Component | None = None) -> None:
        if self.supply:
            is_up = self._serve(self.supply)
        else:
            structure = self._structures[self._state]
            if self._standby.has_work:
                self._standby.review(structure, subject)
            if self.delivery:
                is_up = self._deliver(self.delivery, structure)
            else:
                is_up = self._works[self._state](frozenset(self.failed))
        if is_up != self.up:
            self.up = is_up
            self._announce(events.SYSTEM_UP if is_up else events.SYSTEM_DOWN)

    def _deliver(self, delivery: Delivery, structure: Gate) -> bool:
        """Finds how much a plant passes, and returns whether the system is up."""

        def passes(name: str) -> float:
            component = self.components[name]
            return delivery.capacity_of(component.index, component.stage) if component.is_working else 0.0

        delivery.review(capacity_of(structure, passes, self.running), self._state)
        if self.scenario.demand is None:
            return structure.works(self.failed)
        return not (delivery.unserved or self.scenario.operation.states[self.state].down)

    def _serve(self, supply: Supply) -> bool:
        """Finds who has water in a network, and returns whether the system is up."""

        def run_dry(timer: simpy.Event) -> None:
            if timer is self._tank_timer:  # or else a later event has changed when they run dry
                for tank in supply.tanks.run_dry(self.env.now):
                    self._announce(events.TANKS_RUN_DRY, tank)
                self._judge()

        failed = (self.components[name] for name in self.failed)
        shutting = {each.index: each.shutdowns_ended for each in failed if each.is_shut}
        supply.review(shutting, self._state, self.env.now)
        self._tank_timer = None
        if supply.tanks.next_due < math.inf:
            self._tank_timer = self.env.at(supply.tanks.next_due, events.TANKS_RUN_DRY)
            self._tank_timer.callbacks.append(run_dry)
        return supply.is_up

    def _announce(self, event: int, index: int = 0, name: str = "") -> None:
        for observer in self.observers:
            observer(event, index)
        if self._waiting:
            self._wake(event, name)

    def _wake(self, event: int, name: str) -> None:
        for waiting in list(self._waiting):
            kind, names, signal = waiting
            if kind == event and (name in names or not names):
                self._waiting.remove(waiting)
                signal.succeed(name)

    # For users' own processes, with `env`, `crews`, `components`, `up` and `failed`

    @property
    def state(self) -> str:
        return self._sojourn.state

    def next_failure(self, *names: str) -> simpy.Event:
        """Comes when one of those components fails, or any if none is named. Its value is the name."""
        return self._next(events.FAILURE, "component", names)

    def next_repair(self, *names: str) -> simpy.Event:
        """Comes when the repair of one of those components ends, or of any. Its value is the name."""
        return self._next(events.REPAIR_ENDS, "component", names)

    def next_state(self, *names: str) -> simpy.Event:
        """Comes when one of those operation states begins, or any. Its value is the name."""
        return self._next(events.STATE_CHANGES, "operation state", names)

    def _next(self, event: int, what: str, names: tuple[str, ...]) -> simpy.Event:
        known = self.components if what == "component" else self._states
        for name in names:
            if not isinstance(name, str):
                remedy = 'Give each name as an argument, as in next_failure("A", "B").'
                raise InputError(f"{shown(name)} is not a name", remedy, ("processes",))
            if name not in known:
                raise unknown(what, name, known, ("processes",))
        signal = self.env.event()
        self._waiting.append((event, names, signal))
        return signal

    def record(self, name: str, amount: float = 1.0) -> None:
        """Adds to a total of your own. Its mean over the replications is the row `recorded` of that name."""
        if not (isinstance(name, str) and name and math.isfinite(amount)):
            cause = f"{shown(amount)} cannot be recorded as {shown(name)}"
            raise InputError(cause, "Give a name, and a finite number.", ("processes",))
        self.recorded[name] = self.recorded.get(name, 0.0) + amount

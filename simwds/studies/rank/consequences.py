"""What the leading pipes and valves of a network cost in minutes, customers, water and money.

The run blames each for water. Its own shutdowns are then followed alone, to see how many minutes of the
customers go with that water: far more in a street of homes than at a factory.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.measures import entry
from simwds.model.description import Array
from simwds.model.drawn import at_draw, draws_of
from simwds.model.errors import listed
from simwds.model.laws import Law
from simwds.model.scenario import Scenario
from simwds.model.units import HOUR, YEAR
from simwds.result import Row, whole_system
from simwds.studies.paired.true_differences import PLAUSIBLE
from simwds.studies.rank import valves
from simwds.studies.rank.drawn_losses import PROBES
from simwds.studies.rank.harm import TIMES_OF_DAY, Harm, Outage
from simwds.studies.rank.ranking import Ranking
from simwds.studies.running.study import Study
from simwds.studies.running.watching import OutOfTimeError
from simwds.studies.shutdown.service import AtMeanDemand, service_of
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import supply_graph
from simwds.topology.valves import valved_everywhere

LEADERS, PLANNED = 20, 100  # the most pipes that are followed, of each
LEADERS_THROUGH_THE_DAY, PLANNED_THROUGH_THE_DAY = 10, 30
LEAST_EXPLAINED = 1 / 3  # of the water that it is blamed for, which its outages must lose alone
SCALED = ("value", "stderr", "low", "high", *PLAUSIBLE)
HOW = (
    "The minutes of a pipe or valve are the water that it is blamed for, at the minutes that go with that "
    "water when its own outages are followed alone. Their interval is that of the water."
)
OUT_OF_TIME = "The time limit came before all the leading pipes and valves had their minutes and customers."
PRICES_IN_DOUBT = "Prices or customers are in doubt, so no pipe or valve is given its cost."
NOT_BY_TIME_DOWN = "The outage cost of a pipe or valve leaves out `per_hour_down`."


class Alone(NamedTuple):
    """What the outages that a pipe or valve is blamed for do with nothing else broken, over the window."""

    customer_seconds: float
    water_seconds: float
    customers: float  # the share of them that is put out, summed over the outages
    outages: float


class Consequences:
    def __init__(self, scenario: Scenario, rows: pd.DataFrame, study: Study) -> None:
        """`rows` are those of the run that laid the blame."""
        assert scenario.layout is not None
        self._scenario, self._study = scenario, study
        self._graph = supply_graph(scenario.layout)
        self._system = whole_system(rows).set_index("measure")["value"]
        self._failures = rows[(rows["measure"] == "failures") & rows["of"].notna()].to_dict("records")
        self._outages: dict[tuple[Law, Law | None, bool], Outage] = {}
        self._notes = [HOW]
        self._without_minutes: list[str] = []

    def ranking(self, blamed: pd.DataFrame, places: Sequence[valves.Place], planned: Array) -> Ranking:
        """`blamed` has the rows of pipes and valves, worst first. `planned` are indexes in the fleet."""
        found: list[Row] = []
        with self._study.until_stopped():
            for row in self._rows(blamed[blamed["value"] > 0], places, planned):
                found.append(row)
        if not found:
            return Ranking(pd.DataFrame(), [], [])
        if self._without_minutes:
            self._notes.append(
                f"There are no minutes for {listed(self._without_minutes)}: most of the water that they are "
                "blamed for is lost only while something else is shut too."
            )
        rows = pd.DataFrame(found)
        in_order = np.argsort(pd.factorize(rows["measure"])[0], kind="stable")
        return Ranking(rows.iloc[in_order], [], self._notes)

    def _rows(self, blamed: pd.DataFrame, places: Sequence[valves.Place], planned: Array) -> Iterator[Row]:
        is_extended, names = self._scenario.is_extended, self._scenario.fleet.names
        leaders = LEADERS_THROUGH_THE_DAY if is_extended else LEADERS
        in_plan = {names[pipe] for pipe in planned[: PLANNED_THROUGH_THE_DAY if is_extended else PLANNED]}
        for measure, rows in blamed.groupby("measure", sort=False):
            prefix = str(measure).removesuffix("loss_avoided")
            is_wanted = (np.arange(len(rows)) < leaders) | rows["of"].isin(() if prefix else in_plan)
            for place, row in enumerate(rows[is_wanted].to_dict("records")):
                try:
                    if not prefix:
                        pipe = names.index(row["of"])
                        yield from self._repairs(pipe)
                        alone = self._of_pipe(pipe)
                    elif prefix == "stuck_":
                        alone = self._of_stuck_valve(row["of"])
                    else:
                        alone = self._of_new_valve(places[place])
                except OutOfTimeError:
                    self._notes.append(OUT_OF_TIME)
                    alone = None
                yield from self._losses(prefix, row, alone)

    def _repairs(self, pipe: int) -> Iterator[Row]:
        yield _scaled(self._failures[pipe], "failures_avoided", 1.0)
        kind = self._scenario.fleet.kinds[self._scenario.fleet.kind[pipe]]
        if kind.repair and kind.repair_cost and self._has_sure_prices:
            yield _scaled(self._failures[pipe], "repair_cost_avoided", kind.repair_cost)

    def _losses(self, prefix: str, blamed: Row, alone: Alone | None) -> Iterator[Row]:
        """Each is a multiple of the share of the water that the run blames it for."""
        minutes = self._minutes_per_share(blamed, alone) if alone else np.nan
        volume = self._system.get("unserved_volume", np.nan) / self._system["unserved_share"]
        factors = {"minutes": minutes, "volume": volume, "outage_cost": self._price(minutes, volume)}
        for name, factor in factors.items():
            if np.isfinite(factor):
                yield _scaled(blamed, f"{prefix}{name}_avoided", factor)
        if alone and alone.outages and (customers := self._harm.graph.customers) is not None:
            count = max(customers.sum() * alone.customers / alone.outages, 0.0)
            yield {"measure": f"{prefix}customers_spared", "of": blamed["of"], "value": count, "unit": ""}

    def _minutes_per_share(self, blamed: Row, alone: Alone) -> float:
        graph = self._harm.graph
        explained = alone.water_seconds / self._scenario.simulation.window
        if explained > 0 and explained >= LEAST_EXPLAINED * blamed["low"]:
            return max(alone.customer_seconds, 0.0) / alone.water_seconds * YEAR / 60
        draw_alike = graph.customers is None or np.allclose(
            graph.customers / graph.customers.sum(), graph.weight / graph.weight.sum()
        )
        if draw_alike and graph.layout.network.service == "connectivity":
            return self._system["minutes_lost"] / self._system["unserved_share"]
        self._without_minutes.append(blamed["of"])
        return np.nan

    def _price(self, minutes: float, volume: float) -> float:
        """Of those minutes a year and that volume, over the window. NaN if neither has a price."""
        costs, customers = self._scenario.costs, self._harm.graph.customers
        if not (costs and (costs.per_customer_hour or costs.per_volume) and self._has_sure_prices):
            return np.nan
        self._notes += [NOT_BY_TIME_DOWN] if costs.per_hour_down else []
        price = costs.per_volume * volume if costs.per_volume else 0.0
        if costs.per_customer_hour and customers is not None:
            hours = minutes * 60 / HOUR * self._scenario.simulation.window / YEAR
            price += costs.per_customer_hour * customers.sum() * hours
        return price

    @cached_property
    def _has_sure_prices(self) -> bool:
        scenario = self._scenario
        if not scenario.drawing:
            return True
        draws = draws_of(scenario)
        probed = (at_draw(scenario, draws, draw) for draw in range(min(PROBES, draws.count)))
        is_sure = all(_prices(each) == _prices(scenario) for each in probed)
        self._notes += [] if is_sure else [PRICES_IN_DOUBT]
        return is_sure

    @cached_property
    def _harm(self) -> Harm:
        times = TIMES_OF_DAY if self._scenario.is_extended else [0.0]
        return Harm([service_of(self._graph, at) for at in times], self._study.require_time)

    @cached_property
    def _harm_within_segments(self) -> Harm:
        """By connectivity, as the search for a valve's place goes."""
        return Harm([AtMeanDemand(valved_everywhere(self._graph), 0.0)], self._study.require_time)

    def _of_pipe(self, pipe: int) -> Alone:
        segment = int(self._graph.segment_of_component[pipe])
        own = self._alone(self._harm, [segment], pipe)
        total = own.copy()
        if self._graph.layout.has_stuck_valves:
            near, far, chance, _ = self._exits
            for way in np.flatnonzero((near == segment) & (chance > 0)):
                total += chance[way] * (self._alone(self._harm, [segment, int(far[way])], pipe) - own)
        return Alone(*np.append(total, self._failures[pipe]["value"]))

    def _of_stuck_valve(self, name: str) -> Alone:
        near, far, chance, valve = self._exits
        total = np.zeros(4)
        for way in np.flatnonzero(valve == valved_ends(self._graph).valve_names.index(name)):
            both = [int(near[way]), int(far[way])]
            for pipe in self._failing_in(both[0]):
                more = self._alone(self._harm, both, pipe) - self._alone(self._harm, both[:1], pipe)
                total += chance[way] * np.append(more, self._failures[pipe]["value"])
        return Alone(*total)

    def _of_new_valve(self, place: valves.Place) -> Alone:
        harm, sections = self._harm_within_segments, self._graph.layout.sections
        first, second = (harm.graph.segment_of_element[side].tolist() for side in place.split.sides)
        total = np.zeros(4)
        for pipe in self._failing_in(int(self._graph.segment_of_element[place.split.sides[0][0]])):
            element = len(sections.nodes) + self._graph.layout.components.section[pipe]
            side = first if element in place.split.sides[0] else second
            spared = self._alone(harm, first + second, pipe) - self._alone(harm, side, pipe)
            total += np.append(spared, self._failures[pipe]["value"])
        return Alone(*total)

    def _failing_in(self, segment: int) -> list[int]:
        within = np.flatnonzero(self._graph.segment_of_component == segment)
        return [pipe for pipe in within.tolist() if self._failures[pipe]["value"] > 0]

    @cached_property
    def _exits(self) -> tuple[Array, Array, Array, Array]:
        """For each way out of a segment through a valve: its two sides, its chance of sticking, its valve."""
        ends = valved_ends(self._graph)
        near, far = np.concatenate([ends.sides, ends.sides[:, ::-1]]).T
        valve = np.tile(ends.valve, 2)
        return near, far, ends.chances(self._graph.layout.network.stuck_valves)[valve], valve

    def _alone(self, harm: Harm, shut: list[int], pipe: int) -> Array:
        """The first three of `Alone`, for the failures of that pipe if each shut those segments."""
        scenario = self._scenario
        kind = scenario.fleet.kinds[scenario.fleet.kind[pipe]]
        if (laws := (kind.wait, kind.repair, kind.shuts_late)) not in self._outages:
            queue = np.nan_to_num(self._system.get("mean_crew_wait", 0.0)) * scenario.unit
            self._outages[laws] = Outage.of(kind, scenario.simulation.window, queue)
        # A pipe that breaks in the states of high demand loses more water in each minute.
        demand, time = np.transpose(self._demands)
        breaks = time * [kind.pace(state) for state in scenario.operation.names]
        usual = np.average(demand, weights=time)
        level = np.average(demand, weights=breaks) / usual if breaks.any() and usual else 1.0
        return self._failures[pipe]["value"] * harm.of(frozenset(shut), self._outages[laws]) * [1, level, 1]

    @cached_property
    def _demands(self) -> list[tuple[float, float]]:
        return valves.demands(self._scenario)


def _scaled(row: Row, measure: str, factor: float) -> Row:
    figures = {name: factor * row[name] for name in SCALED if name in row}
    return {"measure": measure, "of": row["of"], "unit": entry(measure).unit, **figures}


def _prices(scenario: Scenario) -> tuple[object, ...]:
    fleet = scenario.fleet
    repairs = np.array([kind.repair_cost for kind in fleet.kinds])[fleet.kind]
    return scenario.costs, scenario.network and scenario.network.customers, repairs.tolist()

"""One EPANET project that runs through the day: its state, what is shut in it, and its solutions."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import index_of, link_id, node_id
from simwds.hydraulics.extended.network import Network, Shutting, gate_id, junction_id
from simwds.hydraulics.native import Native
from simwds.hydraulics.steady import STALLED, TRICKLE, Attempt
from simwds.model.description import Array

_CLOSED = 2  # Of a link's states, those below this are closed only until the next solution.
_ACTIVE = 4
_LONGEST_TIME = 2**31 - 1
DRAIN = 1e-5  # m³/s that a gauge asks for while it is cut off, which is far more than closed links leak
MOST_BYTES = 2**23  # of links' states for which it remembers who is reached


class Order(NamedTuple):
    """How a link was last told to stand."""

    is_open: bool
    setting: float | None = None  # a pump's speed, or what a valve holds to


class Solver:
    """Links and nodes go by their indexes in the pipework, and places are indexes in EPANET's own arrays."""

    def __init__(self, network: Network, loose: frozenset[int]) -> None:
        self.network, self.loose = network, loose
        sections = network.copy(loose)
        self.project = project = toolkit.opened(sections)
        self._native, call = Native(project), project.call
        self._node_value, self._set_time = project.bound("getnodevalue"), project.bound("settimeparam")
        project.drive_by_pressure(network.taps.least)
        call("settimeparam", toolkit.DURATION, _LONGEST_TIME)
        call("settimeparam", toolkit.REPORT_STEP, _LONGEST_TIME)

        nodes, links = range(len(network.pipework.nodes)), range(len(network.pipework.links))
        names = [junction_id(node) if node in loose else node_id(node) for node in nodes]
        self.places = np.array([call("getnodeindex", name) for name in names]) - 1
        self.tanks = [call("getnodeindex", node_id(tank.node)) for tank in network.tanks]
        self._links = [call("getlinkindex", link_id(link)) for link in links]
        self._gates = {link: call("getlinkindex", gate_id(link)) for link in network.controlled}
        self._kinds = network.pipework.kind.tolist()
        self._power_pumps = [self._links[index_of(link)] for link in toolkit.powers(sections)]
        count = len(self._native.of_links(toolkit.STATE))
        self._ends = np.array([call("getlinknodes", link) for link in range(1, count + 1)]) - 1
        self._demands: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for node, base, _ in network.demands:
            place = call("getnodeindex", network.taps.drawing_at(node))
            self._demands[node].append((place, len(self._demands[node]) + 1, base))

        self._held: dict[int, Order] = {}  # the links that are closed, each with how it is to reopen
        self._shutting: Shutting | None = None
        self._factor = 1.0
        self._idle: frozenset[int] = frozenset()
        self._set_demands(frozenset(self._demands), 1.0)  # They are rounded just as when they are put back.
        self._attempt: Attempt | None = None
        self._unreached = lru_cache(min(MOST_BYTES // count, 4096))(self._find_unreached)
        self._fitted: tuple[int, float] | None = None
        call("initH", toolkit.FRESH_FLOWS)
        self.first_orders = self.orders()

    def start(self, levels: tuple[float, ...], orders: tuple[Order, ...]) -> None:
        """From nothing that it did before, so that what follows depends on these alone."""
        call = self.project.call
        for link, order in zip(self.network.controlled, orders, strict=True):
            self._give(link, order, toolkit.FIRST_STATUS, toolkit.FIRST_SETTING)
        for index, level in enumerate(levels):
            self.set_level(index, level)
        call("initH", toolkit.FRESH_FLOWS)
        self._held.clear()
        self._shutting = None

    def set_level(self, index: int, level: float) -> None:
        self.project.call("setnodevalue", self.tanks[index], toolkit.TANK_LEVEL, level)

    def orders(self) -> tuple[Order, ...]:
        return tuple(map(self._order_of, self.network.controlled))

    def latches(self) -> tuple[Order, ...]:
        return tuple(map(self._order_of, self.network.latches))

    def _order_of(self, link: int) -> Order:
        state = self.project.call("getlinkvalue", self._links[link], toolkit.STATE)
        if self._kinds[link] == "pipe" or self.network.pipework.link_type[link] == "GPV":
            return Order(state != _CLOSED)
        setting = self.project.call("getlinkvalue", self._links[link], toolkit.SETTING)
        if self._kinds[link] == "pump":
            return Order(False) if state == _CLOSED else Order(True, setting)
        # A valve that is fixed open or closed reads as having a setting of 0.
        return Order(True, setting) if setting or state >= _ACTIVE else Order(state != _CLOSED)

    def _give(self, link: int, order: Order, status: int, setting: int) -> None:
        call, place = self.project.call, self._links[link]
        if self._kinds[link] == "pump":
            call("setlinkvalue", place, setting, order.setting or 0.0)
        if self._kinds[link] == "valve" and order.setting is not None:
            call("setlinkvalue", place, setting, order.setting)
        elif status == toolkit.FIRST_STATUS or self._kinds[link] != "pump":
            call("setlinkvalue", place, status, order.is_open)

    def shut(self, shutting: Shutting, factor: float) -> None:
        """Closes those links and reopens any others. `factor` multiplies every demand."""
        if shutting is self._shutting and factor == self._factor:
            return
        call, self._shutting, self._factor = self.project.call, shutting, factor
        for link in self._held.keys() - shutting.closed:
            order = self._held.pop(link)
            if link in self._gates:
                call("setlinkvalue", self._gates[link], toolkit.STATUS, 1)
            else:
                self._give(link, order, toolkit.STATUS, toolkit.SETTING)
        for link in shutting.closed - self._held.keys():
            self._held[link] = self._order_of(link)
            call("setlinkvalue", self._gates.get(link, self._links[link]), toolkit.STATUS, 0)
        self._set_demands(self._idle - shutting.idle, 1.0)
        self._set_demands(shutting.idle - self._idle, 0.0)
        self._idle = shutting.idle
        self._drain_gauges(shutting.cut_off)
        call("setoption", toolkit.MULTIPLIER, factor or 1e-12)  # EPANET takes no 0.

    def _set_demands(self, nodes: frozenset[int], share: float) -> None:
        for node in nodes & self._demands.keys():
            for place, category, base in self._demands[node]:
                self.project.call("setbasedemand", place, category, share * base)

    def _drain_gauges(self, cut_off: Array) -> None:
        """A junction that is cut off would keep its pressure, and mislead the controls that watch it."""
        for node in self.network.gauges:
            place, flow = int(self.places[node]) + 1, DRAIN if node in cut_off else 0.0
            last = self.project.call("getnumdemands", place)
            self.project.call("setbasedemand", place, last, flow / self.network.flow_unit)

    def set_time(self, folded: int, factor: float) -> None:
        """Timers see the time since they last began again, and patterns the time itself."""
        clock = self.network.clock
        own = folded % clock.timers_period if clock.timers_period else folded
        self._set_time(toolkit.NOW, own)
        self._set_time(toolkit.PATTERN_START, clock.pattern_start + folded - own)
        if self.network.taps and self._fitted != (wanted := (clock.slot(folded), factor)):
            self.network.taps.fit(self.project, factor * self.network.demand_in(wanted[0])[0])
            self._fitted = wanted

    def solve(self, attempt: Attempt) -> bool:
        """Whether it converged."""
        if attempt is not self._attempt:
            attempt.apply_to(self.project)
            self._attempt = attempt
        self._prime_pumps()
        code, trials = self._native.solve()
        if code >= toolkit.FIRST_ERROR:
            return False
        return trials <= attempt.trials + attempt.frozen_trials or self._is_still()

    def _prime_pumps(self) -> None:
        """At no flow a pump of constant power has an infinite head, so it never gets going by itself."""
        call = self.project.call
        for pump in self._power_pumps:
            if call("getlinkvalue", pump, toolkit.FLOW) * self.network.flow_unit < STALLED * TRICKLE:
                speed = call("getlinkvalue", pump, toolkit.SETTING)
                if speed > 0 and call("getlinkvalue", pump, toolkit.STATE) != _CLOSED:
                    self.project.restart_pump(pump, speed)

    def _is_still(self) -> bool:
        """Where no water moves, EPANET's measure of error never falls."""
        return np.abs(self._native.of_links(toolkit.FLOW)).max() * self.network.flow_unit < STALLED * TRICKLE

    def of_tanks(self, quantity: int) -> list[float]:
        return [self._node_value(tank, quantity)[1] for tank in self.tanks]

    def move_on(self, longest: int) -> int:
        """Fills and drains the tanks, and returns for how long. A control, rule or tank may cut it short."""
        self._set_time(toolkit.HYDRAULIC_STEP, longest)
        return self.project.call("nextH")

    def pressures(self) -> Array:
        """By node, in metres."""
        return self._native.of_nodes(toolkit.PRESSURE)[self.places]

    def unreached(self, sources: tuple[int, ...]) -> Array:
        """The nodes that no open path joins to those. A closed link leaks, so they still have a pressure."""
        return self._unreached((self._native.of_links(toolkit.STATE) > _CLOSED).tobytes(), sources)

    def _find_unreached(self, open_links: bytes, sources: tuple[int, ...]) -> Array:
        start, end = self._ends[np.frombuffer(open_links, bool)].T
        count = int(max(self._ends.max(), self.places.max())) + 1
        joints = sparse.coo_array((np.ones(len(start)), (start, end)), (count, count))
        parts, part = csgraph.connected_components(joints, directed=False)
        is_fed = np.zeros(parts, bool)
        is_fed[part[self.places[list(sources)]]] = True
        return np.flatnonzero(~is_fed[part[self.places]])

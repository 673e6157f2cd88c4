"""One instant of a run: a sound solution, what each consumer gets in it, and how long it may stand."""

import math
from typing import NamedTuple

import numpy as np

from .network import TAKEN_OUT, Network
from .toolkit import EN, FIRST_ERROR, Gauge

OPTIONS = (EN.EN_TRIALS, EN.EN_DAMPLIMIT, EN.EN_CHECKFREQ, EN.EN_MAXCHECK)
RETRIES = [(200, 0, 2, 10), (200, 0.1, 5, 50), (200, 0.01, 10, 100), (200, 0, 1, 200), (400, 1, 7, 0)]
TRICKLE = 1e-5  # m³/s. A closed link leaks less.
DROP = 1e-6  # m³
STALLED = 1e-3  # m³/s. Below this, a pump of constant power may never pick up again by itself.


class Tank(NamedTuple):
    node: int
    least: float  # m³
    most: float
    overflows: bool
    links: list[int]


class Solver:
    def __init__(self, network: Network, required_pressure: float) -> None:
        self.network, self.project = network, network.project
        project = self.project
        self.required = required_pressure
        project.call("setoption", EN.EN_PRESS_UNITS, float(EN.EN_METERS))
        project.call("setdemandmodel", EN.EN_PDA, 0.0, float(required_pressure), 0.5)
        project.call("setoption", EN.EN_UNBALANCED, 10.0)
        self.usual = [project.number("getoption", option) for option in OPTIONS]
        self.pressure, self.demand, self.outflow, self.volume = (
            Gauge(project, EN.EN_NODECOUNT, code)
            for code in (EN.EN_PRESSURE, EN.EN_FULLDEMAND, EN.EN_DEMAND, EN.EN_TANKVOLUME)
        )
        self.status = Gauge(project, EN.EN_LINKCOUNT, EN.EN_STATUS)
        self.volume_unit = network.length_unit**3
        self.tanks = [self._tank(int(node)) for node in network.tanks]
        project.call("openH")
        project.call("initH", EN.EN_NOSAVE)
        pumps = (np.flatnonzero(network.link_kinds == EN.EN_PUMP) + 1).tolist()
        self.power_pumps = [pump for pump in pumps if project.integer("getpumptype", pump) == EN.EN_CONST_HP]
        self.searches: dict[tuple[bytes, tuple[int, ...]], np.ndarray] = {}
        self.stored: list[float] = []  # m³ in each tank
        self.filling: list[float] = []  # m³/s into each
        self.empty: list[int] = []

    def _tank(self, node: int) -> Tank:
        least, most, overflows = (
            self.project.number("getnodevalue", node + 1, code)
            for code in (EN.EN_MINVOLUME, EN.EN_MAXVOLUME, EN.EN_CANOVERFLOW)
        )
        links = np.flatnonzero((self.network.ends == node).any(axis=1)).tolist()
        return Tank(node, least * self.volume_unit, most * self.volume_unit, bool(overflows), links)

    def solve(self) -> bool:
        """Says whether a sound solution was found. If none was, the last try stands."""
        volumes = (self.volume()[self.network.tanks] * self.volume_unit).tolist()
        self.stored = [self._settle(tank, m3) for tank, m3 in zip(self.tanks, volumes, strict=True)]
        self.empty = [tank.node for tank, m3 in zip(self.tanks, self.stored, strict=True) if m3 <= tank.least]
        if self._try(self.usual[0]):
            return True
        for values in RETRIES:
            self._set(values)
            if is_sound := self._try(values[0]):
                break
        self._set(self.usual)
        return is_sound

    def _settle(self, tank: Tank, m3: float) -> float:
        """EPANET may round a full tank's head to just under its limit, and then fill it for ever."""
        for limit, code, outwards in (tank.most, EN.EN_MAXLEVEL, 1), (tank.least, EN.EN_MINLEVEL, -1):
            if abs(m3 - limit) < DROP:
                self._set_level_at_limit(tank.node + 1, code, outwards)
                return limit
        return m3

    def _set_level_at_limit(self, node: int, code: int, outwards: int) -> None:
        """The limit is rounded as it is read, so this takes the outermost level that EPANET accepts."""
        level = self.project.number("getnodevalue", node, code)
        hair = math.ulp(abs(self.project.number("getnodevalue", node, EN.EN_ELEVATION)) + level) / 4
        for hairs in range(8, -9, -1):
            if self.project.accepts("setnodevalue", node, EN.EN_TANKLEVEL, level + outwards * hairs * hair):
                return

    def _set(self, values: tuple[float, ...] | list[float]) -> None:
        for option, value in zip(OPTIONS, values, strict=True):
            self.project.call("setoption", option, float(value))

    def _try(self, trials: float) -> bool:
        code = self.project.solve()
        if self._restart_stalled_pumps():
            code = self.project.solve()
        self.filling = (self.outflow()[self.network.tanks] * self.network.flow_unit).tolist()
        for tank, m3, flow in zip(self.tanks, self.stored, self.filling, strict=True):
            overdrawn = m3 <= tank.least and flow < -TRICKLE
            overfilled = m3 >= tank.most and flow > TRICKLE and not tank.overflows
            if overdrawn or overfilled or math.isnan(flow):
                return False
        if code < FIRST_ERROR and self.project.number("getstatistic", EN.EN_ITERATIONS) <= trials:
            return True
        # Where no water moves, EPANET never converges, and need not.
        return not self._reached().any() and all(abs(flow) < TRICKLE for flow in self.filling)

    def _restart_stalled_pumps(self) -> bool:
        """Stopping and starting a pump gives it its first guess of a flow again."""
        project, any_stalled = self.project, False
        for pump in self.power_pumps:
            speed = project.number("getlinkvalue", pump, EN.EN_SETTING)
            if speed and project.number("getlinkvalue", pump, EN.EN_FLOW) * self.network.flow_unit < STALLED:
                if project.number("getlinkvalue", pump, EN.EN_PUMP_STATE) == EN.EN_PUMP_CLOSED:
                    continue
                project.call("setlinkvalue", pump, EN.EN_STATUS, 0.0)
                project.call("setlinkvalue", pump, EN.EN_SETTING, speed)
                any_stalled = True
        return any_stalled

    def _reached(self) -> np.ndarray:
        is_open = self.status() > 0
        key = is_open.tobytes(), tuple(self.empty)
        if key not in self.searches:
            self.searches[key] = self.network.reached(is_open, self.empty)[self.network.consumers]
        return self.searches[key]

    def supply(self) -> tuple[np.ndarray, float]:
        """Each consumer's share of its demand, and the m³/s that all go without."""
        consumers = self.network.consumers
        # fmax takes a pressure that is not a number as none, so that it never passes for no loss.
        pressure = np.fmax(self.pressure()[consumers], 0)
        shares = np.sqrt(np.minimum(pressure / self.required, 1)) * self._reached()
        demand = self.demand()
        for part in self.network.stranded:
            is_inflow = self.network.mean_demand[part] < 0
            given, wanted = -demand[part[is_inflow]].sum() / TAKEN_OUT, demand[part[~is_inflow]].sum()
            shares[np.isin(consumers, part)] = min(given / wanted, 1) if wanted > 0 else given > 0
        return shares, float(np.maximum(demand[consumers], 0) @ (1 - shares)) * self.network.flow_unit

    def seconds_to_a_limit(self) -> float:
        """Until a tank is full or empty, rounded up. EPANET may round it to 0, and then overlook it."""
        soonest = math.inf
        for tank, m3, flow in zip(self.tanks, self.stored, self.filling, strict=True):
            room = tank.most - m3 if flow > 0 else m3 - tank.least
            if room > 0 and abs(flow) > TRICKLE:
                soonest = min(soonest, math.ceil(room / abs(flow)))
        return soonest

    def is_sawing(self) -> bool:
        """Whether a tank is leaving a limit by one link, while EPANET keeps another closed for the step."""
        return any(
            not tank.least < m3 < tank.most and abs(flow) > TRICKLE and not self.status()[tank.links].all()
            for tank, m3, flow in zip(self.tanks, self.stored, self.filling, strict=True)
        )

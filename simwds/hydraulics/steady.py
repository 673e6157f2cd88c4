"""Steady pressure-driven solutions of one network, each from a cold start."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, index_of, link_id, node_id
from simwds.hydraulics.taps import Taps
from simwds.model.description import Array

TRICKLE = 1e-6  # m³/s: a flow that is no more than closed links let by
STALLED = 10  # trickles, below which a pump passes nothing


class Attempt(NamedTuple):
    trials: int
    accuracy: float
    check_every: int  # trials between looks at the status of pumps and check valves,
    check_until: int  # until this trial
    damp_limit: float
    frozen_trials: int = 0  # more, in which no link changes its status

    def apply_to(self, project: toolkit.Project) -> None:
        options = (
            *(toolkit.TRIALS, toolkit.ACCURACY, toolkit.CHECK_EVERY, toolkit.CHECK_UNTIL),
            *(toolkit.DAMP_LIMIT, toolkit.EXTRA_TRIALS),
        )
        for option, value in zip(options, self, strict=True):
            project.call("setoption", option, value)


ATTEMPTS = (
    Attempt(40, 1e-4, 2, 10, 0.0),
    Attempt(200, 1e-4, 10, 100, 0.01),
    Attempt(200, 1e-3, 1, 30, 0.1),
)


class Steady:
    """Nodes and links go by their indexes in the pipework."""

    def __init__(self, sections: Mapping[str, Sequence[Row]], nodes: int, links: int, taps: Taps) -> None:
        self._project = project = toolkit.opened(sections)
        project.drive_by_pressure(taps.least)
        self._taps = taps
        self._drawing = [project.call("getnodeindex", taps.drawing_at(node)) for node in range(nodes)]
        self._node = np.array([project.call("getnodeindex", node_id(node)) for node in range(nodes)])
        self._link = np.array([project.call("getlinkindex", link_id(link)) for link in range(links)])
        self._demand = {
            index_of(words[0]): float(words[2]) for _, words in sections["JUNCTIONS"] if float(words[2])
        }
        self._flows = np.zeros(nodes)  # m³/s
        self._flows[list(self._demand)] = project.flow_unit * np.array(list(self._demand.values()))
        self.metre = project.metre
        self._trickle = TRICKLE / project.flow_unit
        self._power_pumps = [index_of(link) for link in toolkit.powers(sections)]
        self._cut_outs = _cut_outs(sections["CONTROLS"])
        self._controls: dict[int, list[tuple[float, ...]]] = {}
        for number, (_, words) in enumerate(sections["CONTROLS"], 1):
            kind, link, setting, node, level = project.call("getcontrol", number)
            control = (number, kind, link, toolkit.CONTROL_SETTINGS.get(words[2], setting), node, level)
            self._controls.setdefault(index_of(words[1]), []).append(control)
        # Values are rounded on their way in, so all are set once just as they will be put back.
        self._restore(range(links), range(nodes))

    def pressures(self, closed: list[int], idle: list[int], factor: float) -> Array | None:
        """Metres at each node, with those links closed and those nodes neither taking nor giving water."""
        self._project.call("setoption", toolkit.MULTIPLIER, factor)
        self._taps.fit(self._project, factor * self._flows)
        pressures = self._solved(closed, idle, {})
        if self._cut_outs and (pressures is None or self._stalled().keys() & self._cut_outs.values()):
            # A pump that its controls start and stop without end holds the pressure up: it counts as running.
            pressures = self._solved(closed, idle, self._cut_outs)
        if pressures is None and (stalled := self._stalled()):
            # Against a closed valve, a pump of constant power has no head at which to settle.
            pressures = self._solved([*closed, *stalled], idle, self._cut_outs)
        return pressures

    def head(self, node: int) -> float:
        """In the last solution, in the file's units."""
        return self._project.call("getnodevalue", self._node[node], toolkit.HEAD)

    def is_filling(self, tank: int) -> bool:
        """In the last solution."""
        return self._project.call("getnodevalue", self._node[tank], toolkit.DEMAND) > self._trickle

    def open_links(self) -> Array:
        """Which links stood open in the last solution."""
        return np.array(self._project.call("getlinkvalues", toolkit.STATUS))[self._link - 1] > 0

    def _solved(self, closed: list[int], idle: list[int], ignored: Mapping[int, int]) -> Array | None:
        with self._held(closed, idle, ignored):
            for attempt in ATTEMPTS:
                if (pressures := self._converged(closed, attempt)) is not None:
                    return pressures
        return None

    def _converged(self, closed: list[int], attempt: Attempt) -> Array | None:
        code, pressures = self._run(closed, attempt)
        has_failed = code in (toolkit.UNBALANCED, toolkit.UNSTABLE) or code >= toolkit.FIRST_ERROR
        if has_failed or not np.isfinite(pressures).all():
            return None
        # A warning of a pump or valve hides UNSTABLE. Had the trials run out, one more would move something.
        if code and not np.array_equal(
            pressures, self._run(closed, attempt._replace(trials=attempt.trials + 1))[1]
        ):
            return None
        return pressures

    def _run(self, closed: list[int], attempt: Attempt) -> tuple[int, Array]:
        call = self._project.call
        attempt.apply_to(self._project)
        # This puts back every link's starting status and flow, so closing one after it needs no undoing.
        call("initH", toolkit.FRESH_FLOWS)
        for link in self._link[closed].tolist():
            call("setlinkvalue", link, toolkit.STATUS, 0)
        code = self._with_pumps_primed(self._project.status("runH"))
        return code, np.array(call("getnodevalues", toolkit.PRESSURE))[self._node - 1]

    def _with_pumps_primed(self, code: int) -> int:
        """Carries a solution on until each pump of constant power that is switched on has had its chance.

        At no flow such a pump's head is infinite, and EPANET takes it for closed. So one that a control
        starts, or that ran against a closed link for a few trials, never gets going by itself.
        """
        call, primed = self._project.call, set[int]()
        while code < toolkit.FIRST_ERROR and (stalled := self._stalled()).keys() - primed:
            for pump, speed in stalled.items():
                self._project.restart_pump(self._link[pump], speed)
            primed |= stalled.keys()
            call("settimeparam", toolkit.NOW, 1)  # The orders of time 0 are not given again.
            code = self._project.status("runH")
        return code

    def _stalled(self) -> dict[int, float]:
        """The speeds of the pumps of constant power that are switched on and pass nothing."""
        call = self._project.call
        return {
            pump: speed
            for pump in self._power_pumps
            if (speed := call("getlinkvalue", self._link[pump], toolkit.SETTING)) > 0
            and call("getlinkvalue", self._link[pump], toolkit.FLOW) < STALLED * self._trickle
        }

    @contextmanager
    def _held(self, closed: list[int], idle: list[int], ignored: Mapping[int, int]) -> Iterator[None]:
        """Suspends whatever could reopen those links, those nodes' demands, and the `ignored` controls."""
        call = self._project.call
        try:
            reopening = [number for link in closed for number, *_ in self._controls.get(link, ())]
            for number in (*reopening, *ignored):
                # A disabled control still acts on a junction's pressure. One with no link cannot.
                call("setcontrol", number, 0, 0, 0.0, 0, 0.0)
            for node in idle:
                if node in self._demand:
                    call("setbasedemand", self._drawing[node], 1, 0.0)
            yield
        finally:
            self._restore([*closed, *ignored.values()], idle)

    def _restore(self, links: Sequence[int], nodes: Sequence[int]) -> None:
        call = self._project.call
        for link in links:
            for control in self._controls.get(link, ()):
                call("setcontrol", *control)
        for node in nodes:
            if node in self._demand:
                call("setbasedemand", self._drawing[node], 1, self._demand[node])


def _cut_outs(controls: Sequence[Row]) -> dict[int, int]:
    """The controls that switch a link back at high pressure, by number, each with its link."""
    started = {words[1] for _, words in controls if "BELOW" in words}
    return {
        number: index_of(words[1])
        for number, (_, words) in enumerate(controls, 1)
        if "ABOVE" in words and words[1] in started
    }

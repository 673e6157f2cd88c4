"""Steady pressure-driven solutions of one network, each from a cold start."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, index_of, link_id, node_id
from simwds.model.description import Array

UNBALANCED, UNSTABLE = 1, 2  # EPANET's warnings that it ran out of trials


class Attempt(NamedTuple):
    trials: int
    accuracy: float
    check_every: int  # trials between looks at the status of pumps and check valves,
    check_until: int  # until this trial
    damp_limit: float


ATTEMPTS = (
    Attempt(40, 1e-4, 2, 10, 0.0),
    Attempt(200, 1e-4, 10, 100, 0.01),
    Attempt(200, 1e-3, 1, 30, 0.1),
)


class Steady:
    """Nodes and links go by their indexes in the pipework."""

    def __init__(
        self, sections: Mapping[str, Sequence[Row]], nodes: int, links: int, required_pressure: float
    ) -> None:
        self._project = project = toolkit.opened(sections)
        project.call("setreport", "MESSAGES NO")
        project.call("setoption", toolkit.PRESSURE_UNITS, toolkit.METRES)
        project.call("setdemandmodel", toolkit.PRESSURE_DRIVEN, 0.0, required_pressure, 0.5)
        self._node = np.array([project.call("getnodeindex", node_id(node)) for node in range(nodes)])
        self._link = np.array([project.call("getlinkindex", link_id(link)) for link in range(links)])
        self._demand = {
            index_of(words[0]): float(words[2]) for _, words in sections["JUNCTIONS"] if float(words[2])
        }
        self._speed_pattern = {
            index_of(words[0]): project.call("getpatternindex", words[words.index("PATTERN") + 1])
            for _, words in sections["PUMPS"]
            if "PATTERN" in words
        }
        self._controls: dict[int, list[tuple[Any, ...]]] = {}
        for number, (_, words) in enumerate(sections["CONTROLS"], 1):
            kind, link, setting, node, level = project.call("getcontrol", number)
            control = (number, kind, link, toolkit.CONTROL_SETTINGS.get(words[2], setting), node, level)
            self._controls.setdefault(index_of(words[1]), []).append(control)
        # Values are rounded on their way in, so all are set once just as they will be put back.
        self._restore(range(links), range(nodes))

    def pressures(self, closed: list[int], idle: list[int], factor: float) -> Array | None:
        """Metres at each node, with those links closed and those nodes neither taking nor giving water."""
        self._project.call("setoption", toolkit.MULTIPLIER, factor)
        with self._held(closed, idle):
            for attempt in ATTEMPTS:
                if (pressures := self._converged(closed, attempt)) is not None:
                    return pressures
        return None

    def open_links(self) -> Array:
        """Which links stood open in the last solution."""
        return np.array(self._project.call("getlinkvalues", toolkit.STATUS))[self._link - 1] > 0

    def _converged(self, closed: list[int], attempt: Attempt) -> Array | None:
        code, pressures = self._run(closed, attempt)
        if code in (UNBALANCED, UNSTABLE) or code >= toolkit.FIRST_ERROR or not np.isfinite(pressures).all():
            return None
        # A warning of a pump or valve hides UNSTABLE. Had the trials run out, one more would move something.
        if code and not np.array_equal(
            pressures, self._run(closed, attempt._replace(trials=attempt.trials + 1))[1]
        ):
            return None
        return pressures

    def _run(self, closed: list[int], attempt: Attempt) -> tuple[int, Array]:
        call = self._project.call
        options = (
            toolkit.TRIALS,
            toolkit.ACCURACY,
            toolkit.CHECK_EVERY,
            toolkit.CHECK_UNTIL,
            toolkit.DAMP_LIMIT,
        )
        for option, value in zip(options, attempt, strict=True):
            call("setoption", option, value)
        # This puts back every link's starting status and flow, so closing one after it needs no undoing.
        call("initH", toolkit.FRESH_FLOWS)
        for link in self._link[closed].tolist():
            call("setlinkvalue", link, toolkit.STATUS, 0)
        code = self._project.status("runH")
        return code, np.array(call("getnodevalues", toolkit.PRESSURE))[self._node - 1]

    @contextmanager
    def _held(self, closed: list[int], idle: list[int]) -> Iterator[None]:
        """Suspends whatever could reopen those links, and those nodes' demands."""
        call = self._project.call
        try:
            for link in closed:
                # A disabled control still acts on a junction's pressure. One with no link cannot.
                for number, *_ in self._controls.get(link, ()):
                    call("setcontrol", number, 0, 0, 0.0, 0, 0.0)
                if link in self._speed_pattern:
                    call("setlinkvalue", self._link[link], toolkit.SPEED_PATTERN, 0)
            for node in idle:
                if node in self._demand:
                    call("setbasedemand", self._node[node], 1, 0.0)
            yield
        finally:
            self._restore(closed, idle)

    def _restore(self, links: Sequence[int], nodes: Sequence[int]) -> None:
        call = self._project.call
        for link in links:
            for control in self._controls.get(link, ()):
                call("setcontrol", *control)
            if link in self._speed_pattern:
                call("setlinkvalue", self._link[link], toolkit.SPEED_PATTERN, self._speed_pattern[link])
        for node in nodes:
            if node in self._demand:
                call("setbasedemand", self._node[node], 1, self._demand[node])

"""Levels and pressures at time 0, with nothing shut and at mean demand, in the file's own units."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, node_id

_JUNCTION = 0  # a type of node, in epanet2_enums.h
_ROUNDING = 1e-6


class Threshold(NamedTuple):
    node: int
    quantity: str  # PRESSURE, HEAD or LEVEL
    above: bool
    limit: float


class FirstSolution:
    """It is solved only if it is asked about."""

    def __init__(self, sections: Mapping[str, Sequence[Row]]) -> None:
        self._sections = sections

    def passes(self, threshold: Threshold) -> bool:
        """Whether a node is at or beyond a threshold. With no solution, no junction is."""
        if (project := self._started) is None:
            return False
        node = project.call("getnodeindex", node_id(threshold.node))
        if project.call("getnodetype", node) == _JUNCTION and not self._solves:
            return False
        quantity = toolkit.PRESSURE if threshold.quantity == "PRESSURE" else toolkit.HEAD
        value = project.call("getnodevalue", node, quantity)
        if threshold.quantity == "LEVEL":
            value -= project.call("getnodevalue", node, toolkit.ELEVATION)
        excess = value - threshold.limit
        return excess >= -_ROUNDING if threshold.above else excess <= _ROUNDING

    @cached_property
    def _started(self) -> toolkit.Project | None:
        project = toolkit.Project()
        if project.load(self._sections, solver=True):
            return None
        project.call("initH", toolkit.FRESH_FLOWS)
        return project

    @cached_property
    def _solves(self) -> bool:
        assert self._started is not None
        code = self._started.status("runH")
        return code != toolkit.UNBALANCED and code < toolkit.FIRST_ERROR

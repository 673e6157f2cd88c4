"""The few of EPANET's functions that a long run spends its time in, called without the package's wrapper.

That wrapper holds Python's lock while EPANET solves, and makes a list for each array. These let other threads
run, and write into arrays that are made once.
"""

import ctypes
from functools import cache

import numpy as np

from simwds.hydraulics.toolkit import Project
from simwds.model.description import Array

_NODES, _LINKS = 0, 2  # kinds of object
_TRIALS = 0  # a statistic


@cache
def _libraries(path: str) -> tuple[ctypes.CDLL, ctypes.PyDLL]:
    """Only the first gives up the lock, which is not worth doing for a brief call."""
    return ctypes.CDLL(path), ctypes.PyDLL(path)


class Native:
    def __init__(self, project: Project) -> None:
        unlocked, self._locked = _libraries(project.library.__file__ or "")
        self._project = project  # Its handle is good for as long as it lives.
        self._handle, self._run = ctypes.c_void_p(project.handle), unlocked.EN_runH
        self._time, self._statistic = ctypes.c_long(), ctypes.c_double()
        self._by_node = np.zeros(project.call("getcount", _NODES))
        self._by_link = np.zeros(project.call("getcount", _LINKS))
        self._node_address = ctypes.c_void_p(self._by_node.ctypes.data)
        self._link_address = ctypes.c_void_p(self._by_link.ctypes.data)

    def solve(self) -> tuple[int, float]:
        """EPANET's code, and the trials that it took."""
        code = self._run(self._handle, ctypes.byref(self._time))
        self._locked.EN_getstatistic(self._handle, _TRIALS, ctypes.byref(self._statistic))
        return code, self._statistic.value

    def of_nodes(self, quantity: int) -> Array:
        """In EPANET's order. The next call writes over it."""
        self._locked.EN_getnodevalues(self._handle, quantity, self._node_address)
        return self._by_node

    def of_links(self, quantity: int) -> Array:
        """In EPANET's order. The next call writes over it."""
        self._locked.EN_getlinkvalues(self._handle, quantity, self._link_address)
        return self._by_link

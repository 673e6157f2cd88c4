"""EPANET's C toolkit, as epanet-plus ships it. Called through ctypes, it fills numpy's arrays in place."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_double, c_int, c_long, c_void_p
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import epanet
import numpy as np
from epanet_plus import EpanetConstants as EN

LIBRARY = ctypes.CDLL(epanet.__file__)
FIRST_ERROR = 100  # Lower codes are warnings.


class Project:
    """An open file. Functions are named without their `EN_`, and nodes and links are numbered from 1."""

    def __init__(self) -> None:
        self.handle = c_void_p()
        LIBRARY.EN_createproject(byref(self.handle))

    def _code(self, function: str, arguments: tuple[Any, ...]) -> int:
        """A Python `float` is passed as a double, and an `int` as an int."""
        passed = [c_double(each) if isinstance(each, float) else each for each in arguments]
        return getattr(LIBRARY, f"EN_{function}")(self.handle, *passed)

    def accepts(self, function: str, *arguments: Any) -> bool:
        return self._code(function, arguments) < FIRST_ERROR

    def call(self, function: str, *arguments: Any) -> None:
        if (code := self._code(function, arguments)) >= FIRST_ERROR:
            raise RuntimeError(f"EN_{function}{arguments} gave error {code}")

    def get(self, function: str, *arguments: Any, kinds: tuple[Any, ...]) -> list[Any]:
        answers = [kind() for kind in kinds]
        self.call(function, *arguments, *map(byref, answers))
        return [answer.value for answer in answers]

    def number(self, function: str, *arguments: Any) -> float:
        return self.get(function, *arguments, kinds=(c_double,))[0]

    def integer(self, function: str, *arguments: Any) -> int:
        return self.get(function, *arguments, kinds=(c_int,))[0]

    def name(self, function: str, index: int) -> str:
        text = ctypes.create_string_buffer(64)
        self.call(function, index, text)
        return text.value.decode()

    def indices(self, counted: int) -> range:
        return range(1, self.integer("getcount", counted) + 1)

    def time(self, parameter: int) -> int:
        return self.get("gettimeparam", parameter, kinds=(c_long,))[0]

    def set_time(self, parameter: int, seconds: int) -> None:
        self.call("settimeparam", parameter, c_long(seconds))

    def solve(self) -> int:
        """Solves the present instant, and gives EPANET's warning or error, or 0."""
        return LIBRARY.EN_runH(self.handle, byref(c_long()))

    def advance(self) -> int:
        """Moves on by a step, or to an event before that, and gives the seconds."""
        seconds = c_long()
        LIBRARY.EN_nextH(self.handle, byref(seconds))
        return seconds.value


class Gauge:
    """Reads one property of all nodes or all links. Each reading overwrites the last."""

    def __init__(self, project: Project, counted: int, code: int) -> None:
        self.values = np.zeros(len(project.indices(counted)))
        self.function = LIBRARY.EN_getnodevalues if counted == EN.EN_NODECOUNT else LIBRARY.EN_getlinkvalues
        self.arguments = project.handle, code, c_void_p(self.values.ctypes.data)

    def __call__(self) -> np.ndarray:
        self.function(*self.arguments)
        return self.values


@contextmanager
def opened(file: Path | str) -> Iterator[Project]:
    with TemporaryDirectory() as folder:
        project = Project()
        try:
            project.call("open", bytes(Path(file)), bytes(Path(folder, "report")), b"")
            project.call("setstatusreport", 0)
            project.call("setreport", b"MESSAGES NO")
            yield project
        finally:
            LIBRARY.EN_closeH(project.handle)
            LIBRARY.EN_deleteproject(project.handle)

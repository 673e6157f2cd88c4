"""EPANET's toolkit, as the epanet-plus package exposes it. The numbers are those of epanet2_enums.h."""

import locale
import os
import re
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from simwds.hydraulics.clean_copy import SECTIONS, Row, text_of
from simwds.model.errors import InputError

PRESSURE = 11  # of a node
STATUS, SPEED_PATTERN = 11, 15  # of a link
TRIALS, ACCURACY, MULTIPLIER, CHECK_EVERY, CHECK_UNTIL, DAMP_LIMIT, PRESSURE_UNITS = 0, 1, 4, 15, 16, 17, 25
METRES, PRESSURE_DRIVEN, FRESH_FLOWS = 2, 1, 10
CONTROL_SETTINGS = {"OPEN": 1e10, "CLOSED": -1e10}
FIRST_ERROR = 100  # Codes below it are warnings.
LONE_NODES = 233

_REMEDIES = {
    207: "Take this line out, or change the link's type.",
    219: "Put a short pipe between them.",
    220: "Put a short pipe between them.",
    226: "Give it HEAD and a curve, or POWER and a number.",
    227: "Make its head fall as its flow rises.",
}
_SECTIONS_AT_FAULT = {225: "TANKS", 226: "PUMPS", 227: "PUMPS", 230: "CURVES"}


def _library() -> Any:
    try:
        import epanet

        epanet.EN_openfrombuffer  # noqa: B018  Other packages install a module of the same name.
    except (ImportError, AttributeError):
        raise InputError(
            "EPANET files need the package epanet-plus, which cannot be imported here",
            "Install it (and remove owa-epanet, which clashes with it), or give the pipes as a table.",
        ) from None
    return epanet


class Project:
    """One network inside EPANET. It leaves no file behind, and is for one thread at a time."""

    def __init__(self) -> None:
        self._library = _library()
        numbers = locale.setlocale(locale.LC_NUMERIC)
        _, self._handle = self._library.EN_createproject()
        locale.setlocale(locale.LC_NUMERIC, numbers)  # EPANET changes it for the whole process.
        self.close = weakref.finalize(self, _delete, self._library, self._handle)
        self.close.atexit = False  # Another thread may still be solving.

    def status(self, function: str, *arguments: Any) -> int:
        """Calls a function for its code alone."""
        return getattr(self._library, f"EN_{function}")(self._handle, *arguments)[0]

    def call(self, function: str, *arguments: Any) -> Any:
        code, *values = getattr(self._library, f"EN_{function}")(self._handle, *arguments)
        if code:
            raise RuntimeError(f"EPANET's {function}{arguments} gave error {code}")
        return values[0] if len(values) == 1 else values

    def load(self, sections: Mapping[str, Sequence[Row]], solver: bool, report: str = os.devnull) -> int:
        with TemporaryDirectory(prefix="simwds-") as folder:
            path = Path(folder, "network.inp")
            path.write_text(text_of(sections), "ascii")
            code = self.status("open", str(path), report, "")
        return code or (self.status("openH") if solver else 0)


def _delete(library: Any, handle: int) -> None:
    # Deleting alone frees no solver, and after a failed load it leaves the report open and unwritten.
    library.EN_closeH(handle)
    library.EN_close(handle)
    library.EN_deleteproject(handle)


def opened(sections: Mapping[str, Sequence[Row]]) -> Project:
    """A project that is ready to solve."""
    project = Project()
    if project.load(sections, solver=True):
        raise _fault(sections)
    return project


def check(sections: Mapping[str, Sequence[Row]]) -> None:
    """Raises the first fault that EPANET finds."""
    if Project().load(sections, solver=False):
        raise _fault(sections)
    # Pumps are checked only as the solver opens. With no pipes, it is spared the ordering of its matrix.
    plant = {name: sections[name] for name in (*SECTIONS[: SECTIONS.index("PIPES")], "PUMPS")}
    if sections["PUMPS"] and Project().load(plant, solver=True) not in (0, LONE_NODES):
        raise _fault(plant)


def _fault(sections: Mapping[str, Sequence[Row]]) -> InputError:
    """Loads it again with a report, since only that says what is wrong and where."""
    with TemporaryDirectory(prefix="simwds-") as folder:
        project, path = Project(), Path(folder, "report.txt")
        code = project.load(sections, solver=True, report=str(path))
        project.close()
        report = path.read_text("ascii", "replace") if path.exists() else ""
    if not (found := re.search(r"Error (\d+): (.*)\n(?:.*;(\d+)$)?", report, re.MULTILINE)):
        return InputError(f"EPANET refuses it with error {code}", "Check that it runs in EPANET.")
    code, words = int(found[1]), re.sub(r" in \[\w+\] section:", "", found[2]).split()
    named = (row.line for row in sections.get(_SECTIONS_AT_FAULT.get(code, ""), ()) if row.words[0] in words)
    cause = " ".join(word for word in words if not re.fullmatch(r"[nlcp]\d+", word))
    return InputError(
        f"EPANET refuses it: {cause} (error {code})",
        _REMEDIES.get(code, "Correct it, and check that the file runs in EPANET."),
        line=int(found[3]) if found[3] else next(named, None),
    )

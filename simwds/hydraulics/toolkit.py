"""EPANET's toolkit, as the epanet-plus package exposes it. The numbers are those of epanet2_enums.h."""

import locale
import os
import re
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from types import ModuleType
from typing import Any

from simwds.hydraulics.clean_copy import SECTIONS, Row, text_of
from simwds.model.errors import InputError
from simwds.model.units import DAY, HOUR

Returned = Any  # by one of EPANET's functions: a number, a text or a list, depending on the function

# Of a node:
ELEVATION, TANK_LEVEL, DEMAND, HEAD, PRESSURE, VOLUME = 0, 8, 9, 10, 11, 24
VOLUME_LIMITS = (18, 25)
# Of a link:
DIAMETER, MINOR_LOSS, FIRST_STATUS, FIRST_SETTING = 0, 3, 4, 5
FLOW, STATUS, SETTING, STATE, POWER = 8, 11, 12, 16, 18
# Times:
DURATION, HYDRAULIC_STEP, PATTERN_STEP, PATTERN_START, REPORT_STEP, START_CLOCK, NOW = 0, 1, 3, 4, 5, 10, 11
# Options:
TRIALS, ACCURACY, MULTIPLIER, EXTRA_TRIALS = 0, 1, 4, 14
CHECK_EVERY, CHECK_UNTIL, DAMP_LIMIT, PRESSURE_UNITS = 15, 16, 17, 25

METRES, PRESSURE_DRIVEN, FRESH_FLOWS = 2, 1, 10
LAST_US_UNIT = 4  # of flow
CONTROL_SETTINGS = {"OPEN": 1e10, "CLOSED": -1e10}
FIRST_ERROR = 100  # Codes below it are warnings.
UNBALANCED, UNSTABLE = 1, 2  # the warnings that it ran out of trials
LONE_NODES = 233

_GALLON = 3.785411784e-3  # m³
# m³/s in each of EPANET's units of flow, in the order of their codes
_FLOWS = (
    *(0.3048**3, _GALLON / 60, 1e6 * _GALLON / DAY, 4546.09 / DAY, 1233.48 / DAY),
    *(1e-3, 1e-3 / 60, 1e3 / DAY, 1 / HOUR, 1 / DAY, 1.0),
)
_SHARED = ("/tmp", "/var/tmp")  # temporary folders, where the user's own will not do
_REMEDIES = {
    207: "Take this line out, or change the link's type.",
    219: "Put a short pipe between them.",
    220: "Put a short pipe between them.",
    226: "Give it HEAD and a curve, or POWER and a number.",
    227: "Make its head fall as its flow rises.",
}
_SECTIONS_AT_FAULT = {225: "TANKS", 226: "PUMPS", 227: "PUMPS", 230: "CURVES"}


def _library() -> ModuleType | None:
    """None where epanet-plus is not installed."""
    try:
        import epanet
    except ImportError:
        return None
    return epanet if hasattr(epanet, "EN_openfrombuffer") else None  # Other packages use the same name.


class Project:
    """One network inside EPANET. It leaves no file behind, and is for one thread at a time."""

    def __init__(self) -> None:
        if (library := _library()) is None:
            raise InputError(
                "pressures in an EPANET network need the package epanet-plus, which cannot be imported here",
                "Run `pip install epanet-plus`, which needs a C compiler where it has no wheel, and remove "
                "owa-epanet if you have it. `service: connectivity` runs without it, unless a control on "
                "a level or a pressure decides whether a link is open.",
            )
        self.library = library
        numbers = locale.setlocale(locale.LC_NUMERIC)
        _, self.handle = self.library.EN_createproject()
        locale.setlocale(locale.LC_NUMERIC, numbers)  # EPANET changes it for the whole process.
        self.close = weakref.finalize(self, _delete, self.library, self.handle)
        self.close.atexit = False  # Another thread may still be solving.

    @property
    def is_us(self) -> bool:
        return self.call("getflowunits") <= LAST_US_UNIT

    @property
    def metre(self) -> float:
        """In the file's units."""
        return 1 / 0.3048 if self.is_us else 1.0

    @property
    def flow_unit(self) -> float:
        """In m³/s."""
        return _FLOWS[self.call("getflowunits")]

    def status(self, function: str, *arguments: object) -> int:
        """Calls a function for its code alone."""
        return getattr(self.library, f"EN_{function}")(self.handle, *arguments)[0]

    def call(self, function: str, *arguments: object) -> Returned:
        code, *values = getattr(self.library, f"EN_{function}")(self.handle, *arguments)
        if code:
            raise RuntimeError(f"EPANET's {function}{arguments} gave error {code}")
        return values[0] if len(values) == 1 else values

    def bound(self, function: str) -> Callable[..., Returned]:
        """For calls that are many and cannot fail. It returns EPANET's code, and then any values."""
        return partial(getattr(self.library, f"EN_{function}"), self.handle)

    def drive_by_pressure(self, required: float) -> None:
        """Pressures are then in metres, and a node with less than `required` gets part of its demand."""
        self.call("setreport", "MESSAGES NO")
        self.call("setoption", PRESSURE_UNITS, METRES)
        self.call("setdemandmodel", PRESSURE_DRIVEN, 0.0, required, 0.5)

    def restart_pump(self, link: int, speed: float) -> None:
        """Closes and reopens it, which gives it a flow."""
        self.call("setlinkvalue", link, STATUS, 0)
        self.call("setlinkvalue", link, SETTING, speed)

    def load(self, sections: Mapping[str, Sequence[Row]], solver: bool, report: str = os.devnull) -> int:
        with _folder() as folder:
            path = Path(folder, "network.inp")
            path.write_text(text_of(sections), "ascii")
            code = self.status("open", str(path), report, "")
        if code or not solver:
            return code
        # EPANET 2.3 turns kW into hp as it reads a file, and again as its solver opens: 34% too much.
        # A power that is set between the two is converted once.
        for link, power in powers(sections).items():
            self.call("setlinkvalue", self.call("getlinkindex", link), POWER, power)
        return self.status("openH")


def powers(sections: Mapping[str, Sequence[Row]]) -> dict[str, float]:
    """Of the pumps of constant power, by id. A pump that has a curve as well follows its curve."""
    return {
        words[0]: float(words[words.index("POWER") + 1])
        for _, words in sections["PUMPS"]
        if "POWER" in words and "HEAD" not in words
    }


@contextmanager
def _folder() -> Iterator[str]:
    """A private folder that EPANET can find.

    It is handed a path as UTF-8, which Windows reads in its own code page, and which is not how every other
    system spells its names. Only ASCII means the same to all.
    """
    usual = gettempdir()
    others = [os.environ.get(name, "") for name in ("PUBLIC", "ProgramData")] if os.name == "nt" else _SHARED
    plain = [parent for parent in (usual, *others) if parent and parent.isascii()]
    if os.name != "nt" and os.fsencode(usual) == usual.encode("utf-8", "replace"):
        plain.append(usual)
    for parent in plain:
        try:
            folder = TemporaryDirectory(prefix="simwds-", dir=parent)
        except OSError:
            continue
        with folder as name:
            yield name
        return
    raise InputError(
        "EPANET needs a temporary folder whose path is plain ASCII, and none can be written to",
        "Name one in the environment variable TMPDIR.",
    )


def _delete(library: ModuleType, handle: int) -> None:
    # Deleting alone frees no solver, and after a failed load it leaves the report open and unwritten.
    library.EN_closeH(handle)
    library.EN_close(handle)
    library.EN_deleteproject(handle)


def opened(sections: Mapping[str, Sequence[Row]], solver: bool = True) -> Project:
    """A project that is ready to solve, or without its solver only to be asked about."""
    project = Project()
    if project.load(sections, solver):
        raise _fault(sections)
    return project


def check(sections: Mapping[str, Sequence[Row]]) -> None:
    """Raises the first fault that EPANET finds, if it is installed. Connectivity does not depend on these."""
    if _library() is None:
        return
    if Project().load(sections, solver=False):
        raise _fault(sections)
    # Pumps are checked only as the solver opens. With no pipes, it is spared the ordering of its matrix.
    plant = {name: sections[name] for name in (*SECTIONS[: SECTIONS.index("PIPES")], "PUMPS")}
    if sections["PUMPS"] and Project().load(plant, solver=True) not in (0, LONE_NODES):
        raise _fault(plant)


def _fault(sections: Mapping[str, Sequence[Row]]) -> InputError:
    """Loads it again with a report, since only that says what is wrong and where."""
    with _folder() as folder:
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

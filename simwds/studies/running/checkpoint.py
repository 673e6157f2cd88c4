"""A study's runs in a file, from which it goes on to exactly the result of an unbroken study.

The file is a zip of NumPy arrays, whose checksums show damage. Its `header` is JSON that lists the runs, each
with the names of its tallies. The arrays of the first run are `0/centre`, `0/powers` and so on.

The header also lists the runs that have replications under way, whose states are `states/0/...` and so on.
Only the code that wrote a state can go on from it. Other code runs that replication again.
"""

import json
import logging
import time
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simwds.atomic import atomically, check_writable
from simwds.engine.estimation.summary import Summary
from simwds.engine.legs import State
from simwds.engine.planning.plan import Plan
from simwds.engine.running.runner import Pilot
from simwds.engine.running.versions import own_versions
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.studies.running.fingerprint import fingerprint
from simwds.studies.running.layout import (
    LATER_MEASURES,
    Layout,
    MissingTallyError,
    format_1_layout,
    has_absent_quantiles,
)

FORMAT = 2
SECONDS_BETWEEN = 10.0
RUNNING_PER_SAVING = 20  # A large file is saved less often, so that saving takes a twentieth of the time.
LONG_PILOT = 2**24  # events, from which it is not run again unless the code has changed
MOST_BYTES = 2**33  # unpacked
DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
DAMAGED = "it is damaged, or is no checkpoint"
ANOTHER = "it is the checkpoint of another scenario, or of another seed"
UNPROVEN = (
    "The checkpoint did not record a scipy law's values, or an EPANET file's rules. Its first "
    "replications were run again and agree, which does not prove them unchanged. If you have changed "
    "them, start afresh."
)


OTHER_CODE = (
    "Another version of simwds wrote the checkpoint, so the replications that it held part way were run "
    "again from their start."
)
NO_QUANTILES = (
    f"The checkpoint was begun by a simwds that kept no quantiles of {listed(LATER_MEASURES)}, so those "
    "rows are blank. Start afresh to have them."
)

Unsolved = list[tuple[list[int], int, list[int]]]


class CheckpointError(InputError):
    def __init__(self, cause: str, path: Path) -> None:
        super().__init__(cause, "It is left as it is. Name another file to start afresh.", file=str(path))


class RunKey(NamedTuple):
    """All that tells one run of a scenario's studies from another. The defaults are those of `simulate`."""

    name: str = ""
    scenario: str = ""  # its fingerprint, if that differs from the checkpoint's own
    sections: str = ""  # how it is cut, if it is a paired run


@dataclass(frozen=True)
class SavedRun:
    planned: int  # the replications first asked for, which settled how many have their overlaps solved
    work: float
    block_size: int
    unsolved: Unsolved
    layout: Layout | None  # None in format 1
    arrays: Mapping[str, Array]
    code: str = ""  # that ran or checked its pilot


@dataclass(frozen=True)
class SavedStates:
    planned: int
    unsolved: Unsolved
    code: str
    by_replication: Mapping[int, State]


class Checkpoint:
    def __init__(self, path: Path, scenario: Scenario) -> None:
        check_writable(path)
        self.path = path
        self.failure: InputError | None = None  # of the last attempt to save
        self._due_at = time.monotonic() + SECONDS_BETWEEN
        self._has_unsaved = False
        self._fingerprint = fingerprint(scenario)
        stored, self._runs, self._states = _read(path) if path.exists() else (self._fingerprint, {}, {})
        self._is_unproven = stored != self._fingerprint
        if self._is_unproven and stored != fingerprint(scenario, is_coarse=True):
            raise CheckpointError(ANOTHER, path)
        self.notes = [UNPROVEN] if self._is_unproven else []

    def key_of(self, scenario: Scenario, name: str) -> RunKey:
        own = fingerprint(scenario)
        return RunKey(name, "" if own == self._fingerprint else own)

    def planned(self, key: RunKey) -> int | None:
        saved = self._runs.get(key) or self._states.get(key)
        return saved.planned if saved else None

    def long_pilot(self, key: RunKey) -> Pilot | None:
        """The run's saved pilot, if it would take long to check and this very code has made it."""
        saved = self._runs.get(key)
        if saved and saved.work >= LONG_PILOT and saved.code == _code() and not self._is_unproven:
            return Pilot(saved.arrays["centre"], saved.work, saved.block_size)
        return None

    def states(self, key: RunKey, plan: Plan) -> Mapping[int, State]:
        """Those of the run's replications that were under way."""
        if (saved := self._states.get(key)) is None:
            return {}
        if saved.code != _code():
            self.notes.append(OTHER_CODE)
            return {}
        _restore_unsolved(plan, saved.unsolved)
        return saved.by_replication

    def keep_states(self, key: RunKey, plan: Plan, states: Mapping[int, State]) -> None:
        if self._states.pop(key, None) or states:
            self._has_unsaved = True
        if states:
            planned = plan.scenario.simulation.replications
            self._states[key] = SavedStates(planned, _unsolved(plan), _code(), states)

    def restore(self, key: RunKey, summary: Summary, fresh: Pilot) -> Pilot:
        """Fills the summary with what is saved of that run, and returns the pilot to go on with.

        The fresh pilot must agree with the saved one, or the results of two models would be mixed.
        """
        if (saved := self._runs.get(key)) is None:
            if self._is_unproven:
                raise CheckpointError(ANOTHER, self.path)
            return fresh
        plan = summary.plan
        try:
            arrays = (saved.layout or _checked_format_1(saved, plan)).rearranged(
                saved.arrays, Layout.of(plan)
            )
            summary.restore(arrays)
            _restore_unsolved(plan, saved.unsolved)
        except MissingTallyError as missing:
            raise CheckpointError(f"it lacks tallies that this simwds keeps: {missing}", self.path) from None
        except DAMAGE:
            raise CheckpointError(DAMAGED, self.path) from None
        pilot = Pilot(arrays["centre"], saved.work, saved.block_size)
        if self._is_unproven and not (pilot.work == fresh.work and _agree(pilot, fresh, 1e-7)):
            raise CheckpointError("it is the checkpoint of a scenario with another law or rule", self.path)
        if not _agree(pilot, fresh, 1e-3):  # EPANET's solutions differ a little between machines.
            cause = "this simwds gives its first replication other figures than the one that wrote it"
            raise CheckpointError(cause, self.path)
        self._is_unproven = False
        if has_absent_quantiles(arrays) and NO_QUANTILES not in self.notes:
            self.notes.append(NO_QUANTILES)
        return pilot

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def keep(self, key: RunKey, summary: Summary, pilot: Pilot) -> None:
        """Takes the run as it stands, for the next `save`, unless it could not go on from there."""
        if not summary.can_resume_at(summary.tallies.count, pilot.block_size):
            return
        plan = summary.plan
        planned = plan.scenario.simulation.replications
        self._runs[key] = SavedRun(
            planned, pilot.work, pilot.block_size, _unsolved(plan), Layout.of(plan), summary.state(), _code()
        )
        self._has_unsaved = True

    def save(self) -> None:
        if not self._has_unsaved:
            return
        began = time.monotonic()
        try:
            _write(self.path, self._fingerprint, self._runs, self._states)
            self.failure = None
            self._has_unsaved = False
        except InputError as error:  # The run is worth more than its checkpoint, and room may yet be made.
            if not self.failure:
                logging.getLogger("simwds").warning("simwds: %s", error)
            self.failure = error
        now = time.monotonic()
        self._due_at = now + max(SECONDS_BETWEEN, RUNNING_PER_SAVING * (now - began))


def _code() -> str:
    return own_versions()["simwds"]


def _unsolved(plan: Plan) -> Unsolved:
    return [(sorted(shut), level, sorted(dry)) for shut, level, dry in list(plan.unsolved)]


def _restore_unsolved(plan: Plan, unsolved: Unsolved) -> None:
    plan.unsolved.update((frozenset(shut), level, frozenset(dry)) for shut, level, dry in unsolved)


def _checked_format_1(saved: SavedRun, plan: Plan) -> Layout:
    layout = format_1_layout(plan)
    bands = len(layout.outcomes) * len(plan.scenario.simulation.quantiles)
    expected = [sum(map(len, layout.columns.values())), len(layout.pairs), bands]
    if [len(saved.arrays[name]) for name in ("centre", "products", "band_counts")] != expected:
        raise ValueError
    return layout


def _agree(one: Pilot, other: Pilot, tolerance: float) -> bool:
    return np.allclose(one.centre, other.centre, rtol=tolerance, atol=1e-9, equal_nan=True)


def _write(
    path: Path, scenario: str, runs: Mapping[RunKey, SavedRun], states: Mapping[RunKey, SavedStates]
) -> None:
    entries = []
    arrays: dict[str, Array] = {}
    for number, (key, run) in enumerate(runs.items()):
        entry = {
            "key": key._asdict(),
            "planned": run.planned,
            "pilot": [run.work, run.block_size],
            "unsolved": run.unsolved,
            "code": run.code,
        }
        if run.layout:  # A run that came from format 1 has none until it has been restored.
            columns = {name: [each.start, each.stop, each.step] for name, each in run.layout.columns.items()}
            entry["layout"] = run.layout._asdict() | {"columns": columns}
        entries.append(entry)
        arrays |= {f"{number}/{name}": array for name, array in run.arrays.items()}
    under_way = []
    for number, (key, saved) in enumerate(states.items()):
        facts = {"planned": saved.planned, "unsolved": saved.unsolved, "code": saved.code}
        under_way.append({"key": key._asdict(), "replications": list(saved.by_replication), **facts})
        for replication, state in saved.by_replication.items():
            arrays |= {f"states/{number}/{replication}/{name}": array for name, array in state.items()}
    header = json.dumps({"format": FORMAT, "scenario": scenario, "runs": entries, "states": under_way})
    with atomically(path) as draft, draft.open("wb") as file:
        np.savez(file, header=np.array(header.encode()), **arrays)  # type: ignore[arg-type]


def _read(path: Path) -> tuple[str, dict[RunKey, SavedRun], dict[RunKey, SavedStates]]:
    """The scenario's fingerprint, the runs, and their replications under way."""
    try:
        with zipfile.ZipFile(path) as packed:
            if sum(member.file_size for member in packed.infolist()) > MOST_BYTES or packed.testzip():
                raise ValueError
        with np.load(path) as saved:
            arrays = dict(saved)
        header = json.loads(arrays.pop("header").item())
        if header["format"] > FORMAT:
            raise CheckpointError("a later version of simwds wrote it", path)
        if header["format"] == 1:  # It holds one run, which the header itself describes.
            header["runs"] = [header | {"key": {}}]
            arrays = {f"0/{name}": array for name, array in arrays.items()}
        runs = {}
        for number, entry in enumerate(header["runs"]):
            layout = None
            if stored := entry.get("layout"):
                columns = {name: range(*ends) for name, ends in stored["columns"].items()}
                layout = Layout(columns, stored["pairs"], stored["outcomes"])
            own = _under(f"{number}/", arrays)
            work, block_size = entry["pilot"]
            runs[RunKey(**entry["key"])] = SavedRun(
                entry["planned"], work, block_size, entry["unsolved"], layout, own, entry.get("code", "")
            )
        states = {}
        for number, entry in enumerate(header.get("states", ())):
            held = {each: _under(f"states/{number}/{each}/", arrays) for each in entry["replications"]}
            states[RunKey(**entry["key"])] = SavedStates(
                entry["planned"], entry["unsolved"], entry["code"], held
            )
        return header["scenario"], runs, states
    except CheckpointError:
        raise
    except DAMAGE:
        raise CheckpointError(DAMAGED, path) from None


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}

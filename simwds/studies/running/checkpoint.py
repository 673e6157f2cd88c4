"""A run's state in a file, from which it can go on to the very result that it would have reached.

The file is a zip of NumPy arrays, whose checksums show damage. It holds whole blocks only, so a longer run
cuts its replications where this one did.
"""

import json
import logging
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simwds.atomic import atomically, check_writable
from simwds.engine.estimation.summary import Summary
from simwds.engine.running.runner import Pilot
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.studies.fingerprint import fingerprint

FORMAT = 1
SECONDS_BETWEEN = 10.0
MOST_BYTES = 2**33  # unpacked


class Checkpoint:
    def __init__(self, path: Path, scenario: Scenario) -> None:
        check_writable(path)
        self.path, self._saved_at = path, time.monotonic()
        self.failure: InputError | None = None  # of the last attempt to save
        own: dict[str, Any] = {
            "format": FORMAT,
            "scenario": fingerprint(scenario),
            "planned": scenario.simulation.replications,
        }
        self._header, self._arrays = self._read() if path.exists() else (own, {})
        self._is_doubtful = self._header["scenario"] != own["scenario"]
        if self._is_doubtful and self._header["scenario"] != fingerprint(scenario, is_coarse=True):
            raise self._refused("it is the checkpoint of another scenario, or of another seed")
        self._header["scenario"] = own["scenario"]

    @property
    def planned(self) -> int:
        """The replications first asked for. They settled how many have their overlaps solved."""
        return self._header["planned"]

    @property
    def notes(self) -> list[str]:
        if not self._is_doubtful:
            return []
        return [
            "The checkpoint did not record a scipy law's values, or an EPANET file's rules. Its first "
            "replications were run again and agree, which does not prove them unchanged. If you have changed "
            "them, start afresh."
        ]

    def pilot(self, run_pilot: Callable[[], Pilot]) -> Pilot:
        """The saved one, if there is any. A new one must agree, or two models' results would be mixed."""
        fresh = run_pilot()
        if not self._arrays:
            return fresh
        saved = Pilot(self._arrays["centre"], *self._header["pilot"])
        if self._is_doubtful and not (saved.work == fresh.work and _agree(saved, fresh, 1e-7)):
            raise self._refused("it is the checkpoint of a scenario with another law or rule")
        if not _agree(saved, fresh, 1e-3):  # EPANET's solutions differ a little between machines.
            raise self._refused(
                "this simwds gives its first replication other figures than the one that wrote it"
            )
        return saved

    def restore(self, summary: Summary, wanted: int) -> None:
        if self._arrays:
            summary.restore(self._arrays)
            summary.plan.unsolved.update(
                (frozenset(s), level, frozenset(d)) for s, level, d in self._header["unsolved"]
            )
        if summary.tallies.count > wanted:
            cause = f"it holds {summary.tallies.count:,} replications, more than the {wanted:,} asked for"
            raise InputError(cause, "Ask for as many or more.", file=str(self.path))

    def save(self, summary: Summary, pilot: Pilot, only_if_due: bool = False) -> None:
        if only_if_due and time.monotonic() - self._saved_at < SECONDS_BETWEEN:
            return
        unsolved = [[sorted(shut), level, sorted(dry)] for shut, level, dry in list(summary.plan.unsolved)]
        header = json.dumps(self._header | {"pilot": pilot[1:], "unsolved": unsolved})
        try:
            with atomically(self.path) as draft, draft.open("wb") as file:
                np.savez(file, header=np.array(header), **summary.state())  # type: ignore[arg-type]
            self.failure = None
        except InputError as error:  # The run is worth more than its checkpoint, and room may yet be made.
            if not self.failure:
                logging.getLogger("simwds").warning("simwds: %s", error)
            self.failure = error
        self._saved_at = time.monotonic()

    def _read(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        try:
            with zipfile.ZipFile(self.path) as packed:
                if sum(member.file_size for member in packed.infolist()) > MOST_BYTES or packed.testzip():
                    raise ValueError
            with np.load(self.path) as saved:
                arrays = dict(saved)
            header = json.loads(str(arrays.pop("header")))
            if header["format"] > FORMAT:
                raise self._refused("a later version of simwds wrote it")
            if (
                arrays.keys() != Summary.STATE
                or not {"scenario", "planned", "pilot", "unsolved"} <= header.keys()
            ):
                raise ValueError
        except InputError:
            raise
        except (
            OSError,
            ValueError,
            KeyError,
            TypeError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            raise self._refused("it is damaged, or is no checkpoint") from None
        return header, arrays

    def _refused(self, cause: str) -> InputError:
        return InputError(
            cause, "It is left as it is. Name another file to start afresh.", file=str(self.path)
        )


def _agree(one: Pilot, other: Pilot, tolerance: float) -> bool:
    return one.centre.shape == other.centre.shape and np.allclose(
        one.centre, other.centre, rtol=tolerance, atol=1e-9, equal_nan=True
    )

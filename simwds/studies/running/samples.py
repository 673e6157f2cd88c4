"""A CSV file with a row for each replication, written as they come."""

import csv
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from simwds.atomic import atomically
from simwds.csv_files import csv_encoding, csv_notes
from simwds.engine.estimation.outcomes import Outcome, values_of
from simwds.engine.tallies import Block
from simwds.model.errors import InputError


class Samples:
    """If the disk fills, the file is given up and `failure` says why. The run goes on without it."""

    def __init__(self, path: Path, outcomes: list[Outcome]) -> None:
        if path.suffix.lower() != ".csv":
            raise InputError("samples are written as CSV", "End the name with .csv.", file=str(path))
        self.path = path
        self.outcomes = outcomes
        self.failure: InputError | None = None

    def __enter__(self) -> Self:
        headings = ["replication", *(outcome.heading for outcome in self.outcomes)]
        with ExitStack() as opening:
            draft = opening.enter_context(atomically(self.path))
            file = opening.enter_context(draft.open("w", encoding=csv_encoding(self.path), newline=""))
            self._table = csv.writer(file, lineterminator="\n")
            self._table.writerow(headings)
            self._open = opening.pop_all()
        for note in csv_notes(self.path, "".join(headings)):
            logging.getLogger("simwds").warning("simwds: note on %s: %s", self.path, note)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with self._keeping_failure():
            self._open.__exit__(kind, error, traceback)

    def write(self, block: Block) -> None:
        if self.failure:
            return
        rows = values_of(self.outcomes, block.sums.kept).tolist()
        with self._keeping_failure(), ExitStack() as on_failure:
            on_failure.push(self._open)
            self._table.writerows([number, *row] for number, row in enumerate(rows, block.first))
            on_failure.pop_all()

    @contextmanager
    def _keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.failure = error
            logging.getLogger("simwds").warning("simwds: %s", error)

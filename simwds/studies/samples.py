"""A CSV file with a row for each replication, written as they come."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simwds.atomic import atomically
from simwds.engine.outcomes import Outcome, values_of
from simwds.engine.tallies import Block
from simwds.model.errors import InputError


@contextmanager
def sample_writer(path: Path | None, outcomes: list[Outcome]) -> Iterator[Callable[[Block], None]]:
    if path is None:
        yield lambda _: None
        return
    if path.suffix.lower() != ".csv":
        raise InputError("samples are written as CSV", "End the name with .csv.", file=str(path))
    with atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["replication", *(outcome.heading for outcome in outcomes)])

        def write(block: Block) -> None:
            rows = values_of(outcomes, block.sums.kept).tolist()
            table.writerows([number, *row] for number, row in enumerate(rows, block.first))

        yield write

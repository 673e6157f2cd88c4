"""What a command has to say in one screen."""

from collections.abc import Sequence
from typing import NamedTuple

from simwds.report.table import Table


class Brief(NamedTuple):
    """A command gives the first three. `brief` then adds the result's own notes that matter."""

    answer: Sequence[str]  # sentences, of which the first matters most
    tables: Sequence[Table] = ()  # A terminal cuts them from the end to fit, so the first lines matter most.
    notes: Sequence[str] = ()  # those that could change a decision, the weightiest first
    other_notes: Sequence[str] = ()  # those that only tell how the figures were reached

"""What one thread's kernel holds of the shutdowns in a network whose valves may stick."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.planning.sticking import Sticking
from simwds.model.description import Array

OF_A_PART = record(ended="i8", place="u4")  # how many of its shutdowns have ended; its place in `under_way`
VALVE = record(seen="i8", part="i8")  # the last review that found it stuck, and in whose shutdown
COUNTS = record(under_way="i8", searches="i8")


@dataclass(frozen=True, eq=False)
class Shutdowns(Bundle):
    """What a shutdown has shut is not kept, since the same draws give it again."""

    first_exit: Array
    exits: Array
    counts: Record
    parts: Array
    under_way: Array  # the parts that keep something shut
    stamps: Array  # by segment: the number of the last search that found it
    valves: Array
    stuck: Array  # the valves that the latest review found stuck

    @classmethod
    def of(cls, sticking: Sticking, parts: int) -> "Shutdowns":
        return cls(
            first_exit=sticking.first_exit,
            exits=sticking.exits,
            counts=private(np.zeros(1, COUNTS))[0],
            parts=private(np.zeros(parts, OF_A_PART)),
            under_way=private(np.zeros(parts, np.uint32)),
            stamps=private(np.zeros(len(sticking.first_exit) - 1, np.int64)),
            valves=private(np.zeros(sticking.valves, VALVE)),
            stuck=private(np.zeros(sticking.valves, np.uint32)),
        )

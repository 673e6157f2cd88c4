"""What an EPANET file does through the day, beyond what a steady solution needs. All is in its own units."""

from typing import NamedTuple


class Demand(NamedTuple):
    node: int
    base: float  # with the file's multiplier
    pattern: int  # −1 for none


class Routine(NamedTuple):
    demands: tuple[Demand, ...]
    patterns: tuple[tuple[float, ...], ...]  # all of the file's, in its order
    rules: tuple[tuple[str, ...], ...]  # the words of each line, with the ids of the clean copy
    duration: int  # s, as are the steps
    hydraulic_step: int
    rule_step: int  # 0 where the file leaves it to EPANET
    accuracy: float

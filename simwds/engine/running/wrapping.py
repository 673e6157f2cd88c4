"""What is common to the engines that add columns to another's replications, from their logs."""

from abc import ABC, abstractmethod

from simwds.engine.running.runner import Engine, Replanning
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array


class Wrapping(ABC):
    saves_states = False

    def __init__(self, plain: Replanning, most_events_per_block: int) -> None:
        self.plain = plain
        self.plan = plain.plan
        self.stop = plain.stop
        self.midway = plain.midway
        self.max_events = plain.max_events
        self.threaded = plain.threaded
        self.events_per_block = min(plain.events_per_block, most_events_per_block)

    def __reduce__(self) -> tuple[type, tuple[Engine]]:
        return type(self), (self.plain,)

    def run(self, sums: Sums, first: int, count: int) -> Block:
        return self.logged(sums, first, count)[0]

    @abstractmethod
    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]: ...

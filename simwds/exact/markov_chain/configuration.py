"""A state of the Markov chain, and a move between two."""

from typing import NamedTuple, TypeVar

Members = tuple[int, ...]  # for each component, the index of its group
Running = tuple[tuple[int, ...], ...]  # for each standby group, the places of the members that run
Item = TypeVar("Item", bound=int | tuple[int, int])


class State(NamedTuple):
    """A sojourn's rate depends on where it leads, so a state holds the next operation state too."""

    stay: tuple[int, int]
    failed: Members = ()  # sorted; all of them, whatever they are waiting for
    waiting: Members = ()  # sorted
    queue: Members = ()  # in the order in which crews will take them
    in_repair: Members = ()  # sorted
    lacking: Members = ()  # by the spare that they lack, and then in the order in which they will get it
    on_order: tuple[int, ...] = ()  # sorted; the spare of each order that is outstanding
    worn: tuple[tuple[int, int], ...] = ()  # sorted; the group and stage of each that is past its first
    running: Running = ()


class Move(NamedTuple):
    to: State
    rate: float
    fails: Members = ()  # Failed starts make it more than one.
    repairs_begun: int = 0
    spares_taken: tuple[int, ...] = ()


def plus(items: tuple[Item, ...], item: Item) -> tuple[Item, ...]:
    return tuple(sorted([*items, item]))


def less(items: tuple[Item, ...], item: Item) -> tuple[Item, ...]:
    place = items.index(item)
    return items[:place] + items[place + 1 :]

"""Minimal paths and cuts, and the bounds that they give for independent components."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from simwds.exact.diagram import Diagram
from simwds.exact.figures import Chances, Unsolved

MOST_SETS = 10_000
MOST_WORK = 1_000_000  # sets, over all the nodes of the diagram
FIRST_PATHS = 20  # how many of the likeliest paths each start a search for disjoint ones


class Sets:
    """The minimal paths of a structure, or its minimal cuts. Chances are given as [component, case]."""

    def __init__(self, diagram: Diagram, are_paths: bool) -> None:
        self._names, self.masks = diagram.names, sorted(_minimal(diagram, are_paths))
        width = len(self._names) // 8 + 1
        packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in self.masks), np.uint8)
        bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(self._names), bitorder="little")
        self.members = sparse.csr_array(bits)

    def __len__(self) -> int:
        return len(self.masks)

    def listed(self, most: int) -> list[list[str]]:
        """The smallest sets by name, in the order of their sizes and then of their names."""
        members, starts = self.members.indices, self.members.indptr
        smallest = np.argsort(np.diff(starts), kind="stable")[:most]
        sets = [
            sorted((self._names[i] for i in members[starts[s] : starts[s + 1]]), key=_rank) for s in smallest
        ]
        return sorted(sets, key=lambda names: (len(names), list(map(_rank, names))))

    def whole(self, components: Chances) -> Chances:
        """For each set, the chances that all its members are up."""
        return Chances.of_hazard(self.members @ components.hazard())


def path_bound(paths: Sets, components: Chances) -> Chances:
    """Esary and Proschan's upper bound: the paths as if they were independent and in parallel."""
    return _any_of(paths.whole(components))


def cut_bound(cuts: Sets, components: Chances) -> Chances:
    """Their lower bound: the cuts as if they were independent and in series."""
    return _any_of(cuts.whole(components.opposite())).opposite()


def disjoint_paths(paths: Sets, components: Chances) -> Chances:
    """Paths that share no component are independent. They are picked greedily, the likeliest first."""
    whole, cases = paths.whole(components), np.arange(components.up.shape[1])
    families: set[tuple[int, ...]] = {()}
    for case in {0, len(cases) // 2, len(cases) - 1}:
        order = np.argsort(whole.hazard()[:, case], kind="stable").tolist()
        families |= {_family(paths.masks, [first, *order]) for first in order[:FIRST_PATHS]}
    bounds = np.array([_any_of(Chances(*(each[list(f)] for each in whole))) for f in sorted(families)])
    best = Chances(bounds[:, 0], bounds[:, 1]).hazard().argmin(axis=0)
    return Chances(bounds[best, 0, cases], bounds[best, 1, cases])


Bound = Callable[[Sets, Chances], Chances]


def _any_of(events: Chances) -> Chances:
    return Chances.of_hazard(events.opposite().hazard().sum(axis=0)).opposite()


def _family(masks: list[int], order: list[int]) -> tuple[int, ...]:
    used, family = 0, set()
    for path in order:
        if not used & masks[path]:
            used |= masks[path]
            family.add(path)
    return tuple(sorted(family))


def _minimal(diagram: Diagram, are_paths: bool) -> set[int]:
    """As bit masks. A node's sets are those without its component, and with it those that need it.

    The structure is monotone, so a minimal set of one child that will do for the other is minimal there too.
    """
    sets: list[set[int]] = [set(), {0}] if are_paths else [{0}, set()]
    work, what = 0, "paths" if are_paths else "cuts"
    for level, failed, working in diagram.nodes[2:]:
        without, within = (sets[failed], sets[working]) if are_paths else (sets[working], sets[failed])
        sets.append(without | {mask | 1 << level for mask in within - without})
        if len(sets[-1]) > MOST_SETS:
            raise Unsolved(f"there are over {MOST_SETS:,} minimal {what}")
        if (work := work + len(sets[-1])) > MOST_WORK:
            raise Unsolved(f"finding the minimal {what} takes over {MOST_WORK:,} steps")
    return sets[diagram.root]


def _rank(name: str) -> tuple[int, str]:
    return len(name), name  # so that 9 comes before 10

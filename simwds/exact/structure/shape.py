"""What follows from a structure's shape: minimal paths and cuts, their bounds, and the polynomial R(p).

R(p) is the chance that the structure is up when every component is, independently, with chance p.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse, special

from simwds.exact.answers import Answers
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, Figure, Unsolved
from simwds.exact.shared import Shared
from simwds.exact.structure.diagram import DOWN, UP, Diagram
from simwds.exact.structure.polynomials import bound_coefficients, coefficients
from simwds.model.description import Array
from simwds.model.features import Method

MOST_SETS = 10_000
MOST_WORK = 1_000_000  # sets, over all the nodes of the diagram
FIRST_PATHS = 20  # how many of the likeliest paths each start a search for disjoint ones
SURVEY = np.linspace(-20, 20, 41)  # log-odds
ZOOMS = 4
METHOD = "decision_diagram"
MOST_COMPONENTS = 1_000
MOST_NODES = 50_000
MOST_LISTED = 1_000
MOST_CELLS = 20_000_000  # sets × times
MOST_ITEMISED = 2_000  # sets × times, of those that get a row each
MOST_NAMES = 100_000  # in all those rows

Components = Callable[[list[str]], Chances]
"""The chances of the components named, as [component, case]."""


class Sets:
    """The minimal paths of a structure, or its minimal cuts. Chances are given as [component, case]."""

    def __init__(self, diagram: Diagram, are_paths: bool) -> None:
        self._names = diagram.names
        self._are_paths = are_paths
        self.masks = sorted(_minimal(diagram, are_paths))
        width = len(self._names) // 8 + 1
        packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in self.masks), np.uint8)
        bits = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(self._names), bitorder="little")
        self.members = sparse.csr_array(bits)

    def __len__(self) -> int:
        return len(self.masks)

    def sizes(self) -> list[int]:
        """How many sets there are of each size."""
        return np.bincount(np.diff(self.members.indptr)).tolist()

    def listed(self, most: int) -> dict[int, list[str]]:
        """The names in the smallest sets, by the set's index, in the order of sizes and then of names."""
        members, starts = self.members.indices, self.members.indptr
        smallest = np.argsort(np.diff(starts), kind="stable")[:most].tolist()
        sets = {
            s: sorted((self._names[i] for i in members[starts[s] : starts[s + 1]]), key=_rank)
            for s in smallest
        }
        return dict(sorted(sets.items(), key=lambda each: (len(each[1]), list(map(_rank, each[1])))))

    def working(self, components: Chances) -> Chances:
        """A path works if all its members do, and a cut if any does."""
        return self.whole(components) if self._are_paths else self.whole(components.opposite()).opposite()

    def whole(self, components: Chances) -> Chances:
        """For each set, the chances that all its members are up."""
        return Chances.of_hazard(self.members @ components.hazard())


def path_bound(paths: Sets, components: Chances) -> Chances:
    """Esary and Proschan's upper bound: the paths as if they were independent and in parallel."""
    return _any_of(paths.whole(components))


def cut_bound(cuts: Sets, components: Chances) -> Chances:
    """Esary and Proschan's lower bound: the cuts as if they were independent and in series."""
    return _any_of(cuts.whole(components.opposite())).opposite()


def disjoint_paths(paths: Sets, components: Chances) -> Chances:
    """Paths that share no component are independent. They are picked greedily, the likeliest first."""
    whole = paths.whole(components)
    cases = np.arange(components.up.shape[1])
    families: set[tuple[int, ...]] = {()}
    for case in {0, len(cases) // 2, len(cases) - 1}:
        order = np.argsort(whole.hazard()[:, case], kind="stable").tolist()
        families |= {_family(paths.masks, [first, *order]) for first in order[:FIRST_PATHS]}
    bounds = np.array([_any_of(Chances(*(each[list(f)] for each in whole))) for f in sorted(families)])
    best = Chances(bounds[:, 0], bounds[:, 1]).hazard().argmin(axis=0)
    return Chances(bounds[best, 0, cases], bounds[best, 1, cases])


def _any_of(events: Chances) -> Chances:
    return Chances.of_hazard(events.opposite().hazard().sum(axis=0)).opposite()


def _family(masks: list[int], order: list[int]) -> tuple[int, ...]:
    used = 0
    family = set()
    for path in order:
        if not used & masks[path]:
            used |= masks[path]
            family.add(path)
    return tuple(sorted(family))


def _minimal(diagram: Diagram, are_paths: bool) -> set[int]:
    """The minimal paths or cuts, as bit masks.

    A node has the sets of the child that does not use its component. It also has the sets of the other child,
    with the component added, except those that the first child already has. The structure is monotone, so no
    other set can fail to be minimal. For a module, each of its own sets is added in turn.
    """
    sets: dict[int, set[int]] = {DOWN: set(), UP: {0}} if are_paths else {DOWN: {0}, UP: set()}
    alone = {name: {1 << index} for index, name in enumerate(diagram.names)}
    work = 0
    what = "paths" if are_paths else "cuts"
    for node, (level, failed, working) in _depth_first(diagram):
        without, within = (sets[failed], sets[working]) if are_paths else (sets[working], sets[failed])
        variable = diagram.variables[level]
        own = alone[variable] if isinstance(variable, str) else sets[variable]
        needing = within - without
        if len(without) + len(needing) * len(own) > MOST_SETS:
            raise Unsolved(f"there are over {MOST_SETS:,} minimal {what}")
        sets[node] = without | {mask | added for added in own for mask in needing}
        if (work := work + len(sets[node])) > MOST_WORK:
            raise Unsolved(f"finding the minimal {what} takes over {MOST_WORK:,} steps")
    return sets[diagram.root]


def _depth_first(diagram: Diagram) -> Iterator[tuple[int, list[int]]]:
    """Each node after those that it needs. High nodes come early, so that too many sets are soon seen."""
    nodes = diagram.nodes.tolist()
    done = {DOWN, UP}
    pending = [] if diagram.root in done else [diagram.root]
    while pending:
        level, failed, working = nodes[pending[-1]]
        variable = diagram.variables[level]
        needed = (failed, working) if isinstance(variable, str) else (failed, working, variable)
        if missing := [node for node in needed if node not in done]:
            pending += missing
        elif (node := pending.pop()) not in done:
            done.add(node)
            yield node, nodes[node]


def _rank(name: str) -> tuple[int, str]:
    return len(name), name  # so that 9 comes before 10


def crossover(curve: Callable[[Chances], Chances]) -> float | None:
    """The p in (0, 1) at which R(p) = p, if there is just one. A structure's own R has at most one."""

    def excess(odds: Array) -> Array:
        system = curve(Chances(special.expit(odds), special.expit(-odds)))
        return np.clip(system.opposite().hazard() - system.hazard(), -1e3, 1e3) - odds

    gaps = excess(SURVEY)
    clear = np.abs(gaps) > 1e-10  # R(p) may be p, or tend to it at an end.
    odds, gaps = SURVEY[clear], gaps[clear]
    if len(changes := np.flatnonzero(np.diff(gaps > 0))) != 1:
        return None
    at = changes[0]
    for _ in range(ZOOMS):
        odds = np.linspace(odds[at], odds[at + 1], 17)
        gaps = excess(odds)
        at = np.diff(gaps > 0).argmax()
    return float(special.expit(odds[at] + (odds[at + 1] - odds[at]) * gaps[at] / (gaps[at] - gaps[at + 1])))


# For each method: its formula, the sets that it takes, and the kind of its rows.
BOUNDS: dict[str, tuple[Callable[[Sets, Chances], Chances], str, str]] = {
    "path_bound": (path_bound, "paths", "upper_bound"),
    "cut_bound": (cut_bound, "cuts", "lower_bound"),
    "disjoint_paths": (disjoint_paths, "paths", "lower_bound"),
}


class Shape:
    def __init__(
        self,
        conditions: Conditions,
        components: int,
        build: Callable[[], Diagram],
        shared: Shared | None = None,
    ) -> None:
        self._shared = shared = shared or Shared()
        self._diagram = shared.lazy(
            "structure", partial(_diagram_within_limits, conditions, components, build)
        )
        self._sets = {
            "paths": shared.lazy("paths", lambda: Sets(self._diagram(), are_paths=True)),
            "cuts": shared.lazy("cuts", lambda: Sets(self._diagram(), are_paths=False)),
        }
        self._bounded: list[tuple[str, Components, Sequence[float | None]]] = []

    def describe(self, answers: Answers) -> None:
        for what in self._sets:
            answers.seek(f"minimal_{what}", partial(self._count, what, answers))
        answers.seek("crossover", self._shared.lazy("crossovers", lambda: list(self._crossovers())))
        answers.seek("polynomial", partial(self._polynomial, answers))
        if answers.is_itemised:
            for what in self._sets:
                answers.add_if_solved(partial(self._bound_polynomial, what, answers))
                for bounded in self._bounded:
                    answers.add_if_solved(partial(self._each_set, what, *bounded, answers.notes))

    def bound(self, answers: Answers, measure: str, of: Components, times: Sequence[float | None]) -> None:
        """Adds the bounds. If one is missing, the notes on the exact value or on the sets already say why."""
        self._bounded.append((measure, of, times))
        for method in BOUNDS:
            answers.add_if_solved(partial(self._bound, method, measure, of, times))

    def _count(self, what: str, answers: Answers) -> Iterator[Figure]:
        sets = self._sets[what]()
        answers.fields[what] = list(self._listed(what, MOST_LISTED).values())
        if len(sets) > MOST_LISTED:
            answers.notes.append(f"Only the {MOST_LISTED:,} smallest of the minimal {what} are listed.")
        yield Figure(f"minimal_{what}", len(sets), METHOD)

    def _listed(self, what: str, most: int) -> dict[int, list[str]]:
        return self._shared.lazy((what, most), partial(self._sets[what]().listed, most))()

    def _polynomial(self, answers: Answers) -> list[Figure]:
        answers.fields["polynomial"] = self._shared.lazy(
            "polynomial", lambda: coefficients(self._diagram())
        )()
        return []

    def _bound_polynomial(self, what: str, answers: Answers) -> list[Figure]:
        kind = what.removesuffix("s")
        answers.fields[f"{kind}_sizes"] = sizes = self._sets[what]().sizes()
        build = partial(bound_coefficients, sizes, are_paths=what == "paths")
        if polynomial := self._shared.lazy(("polynomial", what), build)():
            answers.fields[f"{kind}_bound_polynomial"] = polynomial
        return []

    def _each_set(
        self, what: str, measure: str, of: Components, times: Sequence[float | None], notes: list[str]
    ) -> Iterator[Figure]:
        sets = self._sets[what]()
        own = f"{what.removesuffix('s')}_{measure.removeprefix('limit_')}"
        components = of(self._diagram().names)
        if len(sets) * len(times) > MOST_ITEMISED or sets.members.nnz * len(times) > MOST_NAMES:
            notes.append(
                f"{own} is left out: it would take over {MOST_ITEMISED:,} rows, or {MOST_NAMES:,} names."
            )
            return
        working = sets.working(components).rounded().up
        for index, names in self._listed(what, len(sets)).items():
            for at, up in zip(times, working[index], strict=True):
                yield Figure(own, up, "paths_and_cuts", of="{" + ", ".join(names) + "}", at=at)

    def _crossovers(self) -> Iterator[Figure]:
        diagram = self._diagram()
        if p := crossover(lambda each: diagram.chances(lambda _: each, len(each.up))):
            yield Figure("crossover", p, METHOD)
        for method in ("path_bound", "cut_bound"):
            try:
                p = crossover(partial(self._bound_if_alike, method))
            except Unsolved:
                continue
            if p:
                yield Figure("crossover", p, method, kind="approximation")

    def _bound_if_alike(self, method: str, each: Chances) -> Chances:
        formula, what, _ = BOUNDS[method]
        count = len(self._diagram().names)
        return formula(self._sets[what](), Chances(*(np.tile(chance, (count, 1)) for chance in each)))

    def _bound(
        self, method: str, measure: str, of: Components, times: Sequence[float | None]
    ) -> Iterator[Figure]:
        formula, what, kind = BOUNDS[method]
        if len(sets := self._sets[what]()) * len(times) <= MOST_CELLS:
            for at, up in zip(times, formula(sets, of(self._diagram().names)).rounded().up, strict=True):
                yield Figure(measure, up, method, at=at, kind=kind)


def _diagram_within_limits(conditions: Conditions, components: int, build: Callable[[], Diagram]) -> Diagram:
    conditions.require(Method.PATHS_AND_CUTS)
    if components > MOST_COMPONENTS:
        raise Unsolved(f"there are over {MOST_COMPONENTS:,} components")
    if (diagram := build()).size > MOST_NODES:
        raise Unsolved(f"the decision diagram has over {MOST_NODES:,} nodes")
    return diagram

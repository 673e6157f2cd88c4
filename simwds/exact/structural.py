"""The rows that follow from a structure's shape: its paths and cuts, their bounds, and the crossovers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from simwds.exact import minimal, polynomial
from simwds.exact.answers import Answers
from simwds.exact.diagram import Diagram
from simwds.exact.figures import Chances, Figure, Once, Unsolved

METHOD = "decision_diagram"
MOST_COMPONENTS = 1_000
MOST_NODES = 50_000
MOST_LISTED = 1_000
MOST_CELLS = 20_000_000  # sets × times
BOUNDS: dict[str, tuple[minimal.Bound, str, str]] = {
    "path_bound": (minimal.path_bound, "paths", "upper_bound"),
    "cut_bound": (minimal.cut_bound, "cuts", "lower_bound"),
    "disjoint_paths": (minimal.disjoint_paths, "paths", "lower_bound"),
}

Components = Callable[[list[str]], Chances]
"""The chances of the components named, as [component, case]."""


class Shape:
    def __init__(self, components: int, build: Callable[[], Diagram]) -> None:
        self._diagram = Once(partial(_small, components, build))
        self._sets = {
            "paths": Once(lambda: minimal.Sets(self._diagram(), are_paths=True)),
            "cuts": Once(lambda: minimal.Sets(self._diagram(), are_paths=False)),
        }

    def describe(self, answers: Answers) -> None:
        for what in self._sets:
            answers.seek(f"minimal_{what}", partial(self._count, what, answers))
        answers.seek("crossover", self._crossovers)
        answers.seek("polynomial", partial(self._polynomial, answers))

    def bound(self, answers: Answers, measure: str, of: Components, times: Sequence[float | None]) -> None:
        """Where these are missing, the notes on the exact value or on the sets already say why."""
        for method in BOUNDS:
            answers.offer(partial(self._bound, method, measure, of, times))

    def _count(self, what: str, answers: Answers) -> Iterator[Figure]:
        sets = self._sets[what]()
        answers.fields[what] = sets.listed(MOST_LISTED)
        if len(sets) > MOST_LISTED:
            answers.notes.append(f"Only the {MOST_LISTED:,} smallest of the minimal {what} are listed.")
        yield Figure(f"minimal_{what}", len(sets), METHOD)

    def _polynomial(self, answers: Answers) -> list[Figure]:
        answers.fields["polynomial"] = polynomial.coefficients(self._diagram())
        return []

    def _crossovers(self) -> Iterator[Figure]:
        diagram = self._diagram()
        if p := polynomial.crossover(lambda each: diagram.chances(lambda _: each, len(each.up))):
            yield Figure("crossover", p, METHOD)
        for method in ("path_bound", "cut_bound"):
            try:
                p = polynomial.crossover(partial(self._bound_if_alike, method))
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


def _small(components: int, build: Callable[[], Diagram]) -> Diagram:
    if components > MOST_COMPONENTS:
        raise Unsolved(f"there are over {MOST_COMPONENTS:,} components")
    if (diagram := build()).size > MOST_NODES:
        raise Unsolved(f"the decision diagram has over {MOST_NODES:,} nodes")
    return diagram

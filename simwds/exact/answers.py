"""Gathers figures from the first method that gives them, and says why the rest are missing."""

from collections.abc import Callable, Iterable

from simwds.exact.figures import TIMES, Figure, Unsolved
from simwds.model.scenario import Scenario
from simwds.result import FORMULA, Result, Row

Attempt = Callable[[], Iterable[Figure]]


class Answers:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._figures: dict[tuple[object, ...], Figure] = {}
        self._missing: dict[
            tuple[str, str], list[str]
        ] = {}  # the measures that lack something, by what and why

    def seek(self, measures: str, *attempts: Attempt, what: str = "exact value") -> None:
        """Makes each attempt in turn until one runs to its end. What one gave before it stopped is kept."""
        reasons, given = [], set()
        for attempt in attempts:
            try:
                for figure in attempt():
                    self._figures.setdefault((figure.measure, figure.of, figure.at, figure.kind), figure)
                    given |= {figure.measure} if figure.of is None else set()
            except Unsolved as reason:
                reasons.append(str(reason))
            else:
                return
        why = "; also, ".join(dict.fromkeys(reasons))
        self._missing.setdefault((what, why), []).extend(m for m in measures.split() if m not in given)

    def result(self) -> Result:
        notes = [
            f"No {what} for {_listed(measures)}: {why}." for (what, why), measures in self._missing.items()
        ]
        return Result.about(
            self._scenario, "solve", map(self._row, self._figures.values()), FORMULA, notes=notes
        )

    def _row(self, figure: Figure) -> Row:
        row, seconds = figure._asdict() | {"unit": ""}, self._scenario.unit
        if figure.at is not None:
            row["at"] = figure.at / seconds
        if figure.measure in TIMES:
            row |= {"value": figure.value / seconds, "unit": self._scenario.time_unit}
        return row


def _listed(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

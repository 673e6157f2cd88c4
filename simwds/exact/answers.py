"""Gathers figures from the first method that gives them, and says why the rest are missing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from simwds.exact.figures import UNSETTLED, Figure, Lifetime, Unsolved
from simwds.exact.quantiles import quantiles
from simwds.measures import FLOW, MEASURES, PER_TIME, TIME
from simwds.model.errors import joined, listed
from simwds.model.scenario import Scenario
from simwds.result import FORMULA, Result, Row, label

Attempt = Callable[[], Iterable[Figure]]

ALSO = "; also, "  # between reasons
TO_FIRST_FAILURE = ("mean_lifetime", "sd_lifetime", "time_share", "failures")  # if there is no horizon
# Where only one of these is wanted, the measures that must be sought to get it.
SOUGHT_FOR = {
    "limit_unavailability": ("limit_availability",),
    "mean_up_time": ("limit_availability", "failure_frequency"),
    "mean_down_time": ("limit_availability", "failure_frequency"),
}


class Answers:
    """The figures found so far, and why others are missing. Lists of measures are separated by spaces."""

    def __init__(
        self, scenario: Scenario, is_itemised: bool = False, only: str | None = None, is_pooled: bool = False
    ) -> None:
        """With `only`, little but that measure is sought. `is_pooled` leaves the quantiles to the caller."""
        self.scenario = scenario
        self._only = {only, *SOUGHT_FOR.get(only, ())} if only else None
        self._is_pooled = is_pooled
        self.lifetimes: dict[str, tuple[Callable[[], Lifetime], ...]] = {}  # for those, by what is sought
        self.revisions: list[Callable[[Figure], Figure | None]] = []
        self.is_itemised = is_itemised  # whether each path, cut and single outage gets rows of its own
        self.notes: list[str] = []
        self.fields: dict[str, object] = {}  # what the result holds besides its rows
        self._figures: dict[tuple[object, ...], Figure] = {}
        # The measures that are missing, keyed by the kind of value sought and the reason.
        self._missing: dict[tuple[str, str], list[str]] = {}

    def seek(self, measures: str, *attempts: Attempt, what: str = "exact value") -> None:
        """Tries each method in turn until one finishes. What one gave before it stopped is kept."""
        if self._only and self._only.isdisjoint(measures.split()):
            return
        reasons = []
        given = set()
        for attempt in attempts:
            try:
                for figure in attempt():
                    self._keep(figure)
                    is_overall = figure.of is None and figure.quantile is None
                    if is_overall and not figure.kind.endswith("bound"):
                        given.add(figure.measure)
            except Unsolved as reason:
                reasons += str(reason).split(ALSO)
            else:
                return
        why = ALSO.join(dict.fromkeys(reasons))
        self._missing.setdefault((what, why), []).extend(m for m in measures.split() if m not in given)

    def seek_quantiles(self, *methods: Callable[[], Lifetime], what: str = "exact value") -> None:
        if not (levels := self.scenario.simulation.quantiles):
            return
        if self._is_pooled:
            self.lifetimes[what] = methods
        else:
            self.seek("lifetime", *(partial(quantiles, method, levels) for method in methods), what=what)

    def refuse(self, measures: str, why: str) -> None:
        self._missing.setdefault(("exact value", why), []).extend(measures.split())

    def add_if_solved(self, attempt: Attempt) -> None:
        """Adds further rows if the method gives them. Their absence gets no note."""
        if self._only:
            return
        with suppress(Unsolved):
            for figure in attempt():
                self._keep(figure)

    def revise(self, change: Callable[[Figure], Figure | None]) -> None:
        """Replaces each figure so far, or drops it."""
        self.revisions.append(change)
        figures = self._figures.values()
        self._figures = {}
        for figure in filter(None, map(change, figures)):
            self._keep(figure)

    @property
    def has_figures(self) -> bool:
        return bool(self._figures or self.lifetimes)

    def has_exact(self, measure: str) -> bool:
        return any(figure.kind == "exact" for figure in self.given(measure))

    def _keep(self, figure: Figure) -> None:
        method = None if figure.kind == "exact" else figure.method
        self._figures.setdefault(
            (figure.measure, figure.of, figure.at, figure.quantile, method, figure.kind), figure
        )

    def result(self) -> Result:
        return Result.about(self.scenario, "solve", self.rows(), FORMULA, self.all_notes(), **self.fields)

    def rows(self) -> list[Row]:
        return [self._row(figure) for figure in self._figures.values() if figure.kind != UNSETTLED]

    def all_notes(self) -> list[str]:
        return [*self._on_missing(), *self._accuracy_notes(), *self._notes_on_other_errors(), *self.notes]

    def given(self, measure: str) -> list[Figure]:
        return [figure for figure in self._figures.values() if figure.measure == measure]

    def _on_missing(self) -> Iterator[str]:
        """Each reason is given once. A `steady` scenario lacks a horizon without asking for lifetimes."""
        simulation = self.scenario.simulation
        unasked = TO_FIRST_FAILURE if simulation.is_steady and simulation.horizon is None else ()
        for (what, why), measures in self._missing.items():
            asked = [measure for measure in measures if measure not in unasked]
            if asked and (what == "exact value" or ("exact value", why) not in self._missing):
                yield f"No {what} for {joined(asked, 'or')}: {why}."

    def _accuracy_notes(self) -> list[str]:
        short = [f for f in self.given("reliability") if f.kind != "exact" and f.error]
        if not short:
            return []
        worst = max(short, key=lambda figure: figure.error)
        at = f"{(worst.at or 0) / self.scenario.unit:g} {self.scenario.time_unit}"
        return [
            f"The {worst.method} reliability is an approximation at {len(short)} of the times: its checked "
            f"error is over a relative 1e-6 there. The largest is {worst.error:.1e} (absolute), at {at}."
        ]

    def _notes_on_other_errors(self) -> Iterator[str]:
        outcomes = {
            "approximation": "Only an approximation for {}: its checked error is over a relative 1e-6.",
            UNSETTLED: "No value for {}: its checked error is over a relative 1e-3.",
        }
        others = [
            f for f in self._figures.values() if f.error and f.measure not in ("reliability", "unreliability")
        ]
        for kind, outcome in outcomes.items():
            if short := [figure for figure in others if figure.kind == kind]:
                yield outcome.format(listed([label(self._row(figure)) for figure in short]))

    def _row(self, figure: Figure) -> Row:
        measure = MEASURES[figure.measure]
        seconds = self.scenario.unit
        row = figure._asdict() | {
            "unit": measure.unit_in(self.scenario.time_unit, self.scenario.layout is None)
        }
        if figure.at is not None:
            row["at"] = figure.at / seconds
        if measure.unit == TIME:
            row["value"] = figure.value / seconds
        if measure.unit in (PER_TIME, FLOW):
            row["value"] = figure.value * seconds
        if measure.unit == "km":
            row["value"] = figure.value / 1000
        return row

"""`solve` for a scenario in doubt: each row's mean over the draws, and its plausible range."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from simwds.engine.estimation.draw_means import DrawMeans, notes_on_draws, pooled
from simwds.engine.estimation.plausible import plausible_range
from simwds.exact.answers import Answers
from simwds.measures import MEASURES
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import draws_of, with_draws
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.result import KEYS, Fields, Result, Row, label, labels
from simwds.studies.formulas import check_names, own_rows_and_notes
from simwds.studies.pooled_lifetime import pooled_quantiles
from simwds.studies.solved_draws import DRAWS, Report, answered, is_the_figure_itself

COLUMNS = (
    *(*KEYS, "value", "stderr", "low", "high", "plausible_low", "plausible_high"),
    *("method", "kind", "kind_in_a_draw", "unit"),
)
MOST_VALUES = 25_000_000  # rows × draws
ROUNDING = 1e-12  # Values that differ by less than this, relatively, are the same.
MEAN_OF = {"sd_lifetime": "mean_lifetime", "sd_time_in_state": "time_in_state"}
OF_EITHER_SIDE = ("decision_diagram", "rounded_demand")  # methods whose names do not tell of a bound
BY_CAPACITY = "capacity_probability"
_NUMBER = re.compile(r"\d[\d.,e+-]*")

Key = tuple[object, ...]


def solved_in_doubt(scenario: Scenario, progress: Report | None = None) -> Result:
    draws = draws_of(*with_draws([scenario], math.inf))
    found, lifetimes = _Found(draws.count), []
    for answers in answered(scenario, draws, partial(Answers, is_itemised=True, is_pooled=True), progress):
        rows = answers.rows()
        check_names(scenario, {row["method"] for row in rows if row["kind"] == "approximation"})
        own_rows, own_notes = own_rows_and_notes(answers.scenario, may_lack_values=True)
        with scenario.locating():
            found.add([*rows, *own_rows], [*own_notes, *answers.all_notes()], answers.fields)
        lifetimes.append(answers.lifetimes)
    means, notes = _means(found, draws)
    quantiles, on_quantiles = pooled_quantiles(scenario, draws, lifetimes, answers.revisions)
    table = _labelled(pd.concat([means, quantiles], ignore_index=True) if len(quantiles) else means)
    notes = [*_on_kinds(table, draws), *notes, *found.notes(), *on_quantiles]
    return Result.about(scenario, "solve", table, COLUMNS, notes, draws=draws.count, **found.fields)


class _Found:
    """What the draws have given so far. A row is known by its place, whichever exact method gave it."""

    def __init__(self, count: int) -> None:
        self._count, self._done = count, 0
        self.rows: dict[Key, Row] = {}
        self.values: dict[Key, Array] = {}
        self.weights: dict[Key, Array] = {}  # of the ratios
        self.fields: Fields = {}  # those on which all draws agree
        self._notes: dict[str, list[str]] = {}  # by their words without the numbers
        self._capacities: set[str] = set()  # as the first draw has them
        self._capacities_differ = False

    def add(self, rows: list[Row], notes: list[str], fields: Fields) -> None:
        if len(rows) * self._count > MOST_VALUES:
            cause = f"{len(rows):,} rows in each of {self._count:,} draws are over {MOST_VALUES:,} values"
            raise InputError(cause, "Give fewer draws or fewer times.", DRAWS)
        by_key: dict[Key, Row] = {}
        for row in self._with_like_capacities(rows):
            source = (None, None) if is_the_figure_itself(row) else (row["method"], row["kind"])
            by_key.setdefault((*map(row.get, KEYS), *source), row)
        for key, row in by_key.items():
            self._add_row(key, row)
        for note in dict.fromkeys(notes):
            self._notes.setdefault(_NUMBER.sub("", note), []).append(note)
        agreed = {name: value for name, value in self.fields.items() if fields.get(name) == value}
        self.fields = agreed if self._done else dict(fields)
        self._done += 1

    def _with_like_capacities(self, rows: list[Row]) -> list[Row]:
        """The capacities' rows are dropped if they differ between draws, or each draw could add thousands."""
        capacities = {row["of"] for row in rows if row["measure"] == BY_CAPACITY}
        if not self._done:
            self._capacities = capacities
        elif capacities != self._capacities and not self._capacities_differ:
            self._capacities_differ = True
            for key in [key for key in self.rows if key[0] == BY_CAPACITY]:
                del self.rows[key], self.values[key]
        return [row for row in rows if row["measure"] != BY_CAPACITY] if self._capacities_differ else rows

    def _add_row(self, key: Key, row: Row) -> None:
        if key not in self.rows:
            self.rows[key], self.values[key] = row, np.full(self._count, np.nan)
        elif self.rows[key]["kind"] == "exact" and row["kind"] != "exact":
            self.rows[key] = row  # It is no better than its worst draw.
        self.values[key][self._done] = row["value"]
        if (weight := row.get("weight", 1.0)) != 1:
            self.weights.setdefault(key, np.ones(self._count))[self._done] = weight

    def notes(self) -> Iterator[str]:
        if self._capacities_differ:
            yield f"{BY_CAPACITY} is left out, since the draws do not all give the same capacities."
        for alike in self._notes.values():
            counts = Counter(alike)
            if always := [note for note, count in counts.items() if count == self._count]:
                yield from always
            else:
                others = f" (and alike in {len(alike) - 1:,} more)" if len(alike) > 1 else ""
                yield f"In one of the {self._count:,} draws{others}: {alike[0]}"


def _means(found: _Found, draws: Draws) -> tuple[pd.DataFrame, list[str]]:
    """A row that some draws lack is left out. One that all lack is a user's formula with no value."""
    lacking = {key: int(np.isnan(values).sum()) for key, values in found.values.items()}
    keys = [key for key, count in lacking.items() if count in (0, draws.count)]
    table = pd.DataFrame([found.rows[key] for key in keys]).reindex(columns=COLUMNS)
    values = np.reshape([found.values[key] for key in keys], (len(keys), draws.count))
    means = _pooled(found, keys, values)
    varies = _varies(values) | (np.abs(means.value - values[:, 0]) > ROUNDING * np.abs(values[:, 0]))
    is_share = np.array([MEASURES[name].is_share for name in table["measure"]], bool)
    estimate = means.estimate(0.0, draws.is_whole)
    is_signed = (values < 0).any(axis=1)  # as a user's formula may be
    is_bounded = is_share & (values <= 1).all(axis=1)
    estimate = estimate.within(np.where(is_signed, -np.inf, 0), np.where(is_bounded, 1, np.inf))
    ends = dict(zip(("plausible_low", "plausible_high"), plausible_range(values), strict=True))
    for column, numbers in (estimate._asdict() | ends).items():
        table[column] = np.where(varies, numbers, table[column])
    notes = list(notes_on_draws(labels(table[varies & means.rests_on_few()]), draws.count, draws.is_whole))
    if partly := {key: count for key, count in lacking.items() if 0 < count < draws.count}:
        names = listed(list(dict.fromkeys(_named(found.rows[key]) for key in partly)), 5)
        notes.append(
            f"Left out, since a mean over the rest would mislead: {names}. Up to {max(partly.values()):,} "
            f"of the {draws.count:,} draws give no value."
        )
    return table, notes


def _pooled(found: _Found, keys: list[Key], values: Array) -> DrawMeans:
    """Ratios are weighted by their denominators, and a spread takes in that of the means."""
    means = pooled(values)
    for place, key in enumerate(keys):
        own = None
        if key in found.weights:
            own = pooled(values[place], found.weights[key])
        elif (mean := (MEAN_OF.get(str(key[0])), *key[1:])) in found.values:
            centres = found.values[mean]
            own = pooled(values[place] ** 2 + (centres - centres.mean()) ** 2).root()
        if own and np.isfinite(own.value):
            means.value[place], means.effects[place] = own
    return means


def _varies(values: Array) -> Array:
    return np.ptp(values, axis=1) > ROUNDING * np.abs(values).max(axis=1)


def _named(row: Row) -> str:
    return label(row) if is_the_figure_itself(row) else f"{label(row)} by {row['method']}"


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """A row that rests on draws is an approximation."""
    kind, method = table["kind"].astype(object), table["method"].astype(object)
    varies = table["stderr"].notna()
    is_hidden = varies & kind.isin(["lower_bound", "upper_bound"]) & method.isin(OF_EITHER_SIDE)
    return table.assign(
        method=method.mask(is_hidden, method + "_" + kind),
        kind=kind.mask(varies, "approximation"),
        kind_in_a_draw=kind,
    )


def _on_kinds(table: pd.DataFrame, draws: Draws) -> Iterator[str]:
    drawn = table[table["stderr"].notna()]
    if drawn.empty:
        yield "The parameters in doubt change none of these figures."
        return
    over = f"all {draws.count:,} rows of the table" if draws.is_whole else f"{draws.count:,} draws"
    yield f"Rows that the doubt changes are means over {over}, and so count as approximations."
    for kind in ("lower_bound", "upper_bound"):
        if methods := drawn["method"][drawn["kind_in_a_draw"] == kind].unique().tolist():
            yield f"These methods give {kind.replace('_', ' ')}s in each draw: {listed(methods, 6)}."

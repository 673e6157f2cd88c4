"""The points of a sweep: a scenario for each combination of the varied values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import pandas as pd

from simwds.model.errors import InputError, under, unknown
from simwds.model.scenario import Scenario
from simwds.model.settings import key_parts
from simwds.readers.scenario import ScenarioLike, as_scenario, load
from simwds.result import NUMBERS, TEXT, Varied
from simwds.studies.sweep.values import Limit, Vary, as_numbers, values_by_key

LIMIT = Limit(1000, "points")
TOP_LEVEL_KEYS = (*Scenario.model_fields, "include")


class Point(NamedTuple):
    scenario: Scenario
    place: tuple[int, ...]  # which value of each key it has


@dataclass(frozen=True)
class Sweep:
    """With nothing varied, each scenario is a point."""

    points: dict[str, Point]  # by label
    varied: list[Varied]
    keys: list[str]  # in full, such as `parameters.slow`

    @classmethod
    def of(cls, given: "ScenarioLike | Sweep", vary: Vary | None, settings: Sequence[str] = ()) -> "Sweep":
        """A sweep of one scenario. `settings` are the texts of `--set`, which hold at every point."""
        if isinstance(given, Sweep):
            return given
        sweep = cls.over({"": given}, vary, settings, LIMIT)
        if len({point.scenario.time_unit for point in sweep.points.values()}) > 1:
            cause = "its points differ in their time_unit, but all rows share one"
            raise InputError(cause, "Set one with --set time_unit=...", ("vary",))
        return sweep

    @classmethod
    def over(
        cls, sources: Mapping[str, ScenarioLike], vary: Vary | None, settings: Sequence[str], limit: Limit
    ) -> Self:
        with under("vary"):
            values = values_by_key(vary, limit, len(sources))
            keys = _in_full(list(values), list(sources.values()), settings)
        points = {}
        for name, place in product(sources, product(*(range(len(each)) for each in values.values()))):
            chosen = [each[index] for each, index in zip(values.values(), place, strict=True)]
            typed = [f"{key}={value}" for key, value in zip(values, chosen, strict=True)]
            changes = dict(zip(keys, chosen, strict=True))
            try:
                scenario = _changed(sources[name], settings, changes, as_yaml=not isinstance(vary, Mapping))
            except InputError as error:
                _blame(error, ", ".join(typed), sources[name], settings)
                raise
            points[", ".join([name, *typed] if len(sources) > 1 or not typed else typed)] = Point(
                scenario, place
            )
        time_unit = next(iter(points.values())).scenario.time_unit if points else "h"
        varied = [_varied(*each, time_unit) for each in zip(values, keys, values.values(), strict=True)]
        return cls(points, varied, keys)

    @property
    def first(self) -> Scenario:
        return next(iter(self.points.values())).scenario

    @property
    def columns(self) -> list[str]:
        return [each["column"] for each in self.varied]

    @property
    def fields(self) -> dict[str, object]:
        """What a result records of it."""
        return {"varied": self.varied} if self.varied else {}

    def changed(self, change: Callable[[Scenario], Scenario]) -> Self:
        points = {name: Point(change(each.scenario), each.place) for name, each in self.points.items()}
        return replace(self, points=points)

    def with_values(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, whose `scenario` is a point's label, with a column for each varied key."""
        columns = {}
        for position, each in enumerate(self.varied):
            values: Sequence[object] = each["numbers"] or each["texts"]
            by_label = {name: values[point.place[position]] for name, point in self.points.items()}
            columns[each["column"]] = rows["scenario"].map(by_label)
        return pd.concat([rows, pd.DataFrame(columns, index=rows.index)], axis="columns")

    def refuse_overruling(self, **given: object) -> None:
        """Refuses an argument such as `seed`, if it would undo what is varied."""
        for name, value in given.items():
            if value is not None and f"simulation.{name}" in self.keys:
                raise clash(name, f"it would overrule the varied simulation.{name}")


def clash(argument: str, why: str, remedy: str = "Leave one of them out.") -> InputError:
    return InputError(f"--{argument.replace('_', '-')} cannot go with --vary: {why}", remedy)


def _in_full(typed: list[str], sources: list[ScenarioLike], settings: Sequence[str]) -> list[str]:
    """A single name that is not a top-level key is a parameter's."""
    keys = []
    for key in typed:
        parts = key_parts(key)
        if len(parts) == 1 and parts[0] not in TOP_LEVEL_KEYS:
            key = f"parameters.{parts[0]}"
            for known in _parameters_of(sources, settings):
                if parts[0] not in known:
                    raise unknown("parameter or key", parts[0], [*known, *TOP_LEVEL_KEYS])
        if key in keys:
            raise InputError(f"{key} is varied twice", "Give all its values in one list.")
        keys.append(key)
    return keys


def _parameters_of(sources: list[ScenarioLike], settings: Sequence[str]) -> Iterator[list[str]]:
    for source in sources:
        with suppress(InputError):  # It may lack only the value that each point gives it.
            yield list(_changed(source, settings, {}, as_yaml=True).parameters)


def _changed(
    source: ScenarioLike, settings: Sequence[str], changes: dict[str, object], as_yaml: bool
) -> Scenario:
    if not (settings or changes):
        return as_scenario(source)
    texts = [f"{key}={value}" for key, value in changes.items()]
    return load(source, [*settings, *texts] if as_yaml else changes)


def _blame(error: InputError, label: str, source: ScenarioLike, settings: Sequence[str]) -> None:
    """Names the point in the error, unless the scenario has the same fault with nothing varied."""
    if not label:
        return
    try:
        _changed(source, settings, {}, as_yaml=True)
    except InputError as own:
        if str(own) == str(error):
            return
    if error.file == "--set":
        error.file = f"--vary {label}"
    else:
        error.cause = f"with {label}, {error.cause}"


def _varied(typed: str, key: str, values: list[object], time_unit: str) -> Varied:
    """A parameter that is named like a column of results, such as `low`, goes by its full key."""
    column = key if typed in TEXT | NUMBERS else typed
    numbers, unit = (None, "") if column in TEXT else as_numbers(values, time_unit)
    return Varied(column=column, texts=[str(value) for value in values], numbers=numbers, unit=unit)

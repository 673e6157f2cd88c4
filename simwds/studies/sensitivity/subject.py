"""The one figure whose doubt is shared out: as the user names it, and as a row of a result."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simwds.measures import OF_SCENARIOS, measures_with
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.scenario import Scenario
from simwds.result import KEYS, QUALIFIERS, Row, keyed_by, labels, whole_system

OF_NETWORKS = measures_with(leads="network")
LEADING = (*OF_NETWORKS, *measures_with(leads="system"), *measures_with(leads="maintenance"))
LEADING_IF_STEADY = (*OF_NETWORKS, "limit_unserved_share", "limit_unavailability", "crew_utilisation")


@dataclass(frozen=True)
class Subject:
    measure: str | None  # None for the leading one
    formula: str | None  # the name of the scenario's own formula that gives it
    keys: dict[str, str | float]  # those of its row that were given, with times in the scenario's unit
    scenario: Scenario

    @classmethod
    def named(cls, scenario: Scenario, measure: str | None, **keys: str | float | None) -> "Subject":
        given = {key: _read(key, value, scenario) for key, value in keys.items() if value is not None}
        if measure is None:
            if given:
                raise InputError("it picks a row of a measure", "Name the measure too.", (next(iter(given)),))
        elif measure not in OF_SCENARIOS:
            if measure not in scenario.formulas:
                raise unknown("measure", measure, [*OF_SCENARIOS, *scenario.formulas], ("measure",))
            return cls(scenario.formulas[measure].measure, measure, given, scenario)
        return cls(measure, None, given, scenario)

    def among(self, rows: pd.DataFrame) -> list[Row]:
        """The row that is meant, if there is one. With no measure named, those that could lead, in order."""
        if self.measure is None:
            return self._leading(rows).to_dict("records")
        rows = rows[rows["measure"] == self.measure]
        for key, value in self.keys.items():
            rows = rows[_holds(rows[key], value)]
        for key in ("quantile", "longer_than", "at", "of"):
            if key not in self.keys and rows[key].isna().any():
                rows = rows[rows[key].isna()]
        rows = rows[_holds(rows["at"], rows["at"].max())]
        for key in QUALIFIERS:
            if len(choices := rows[key].dropna().unique()) > 1:
                texts = [each if key == "of" else f"{each:g}" for each in choices]
                remedy = f"Pick one with --{key.replace('_', '-')}: {listed(texts)}."
                raise InputError(f"{self.measure} has {len(choices):,} rows", remedy, ("measure",))
        return rows.head(1).to_dict("records")

    def _leading(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Where nothing ever fails, the rarest state's share of time leads, as it does for `precision`."""
        is_steady = self.scenario.simulation.is_steady
        if self.scenario.has_system or self.scenario.fleet.names:
            return whole_system(rows, *(LEADING_IF_STEADY if is_steady else LEADING))
        shares = rows[rows["measure"] == ("limit_probability" if is_steady else "time_share")]
        return keyed_by(shares, "of").sort_values("value", kind="stable")

    def missing_from(self, rows: pd.DataFrame) -> InputError:
        """The error for when neither a run nor the formulas give it. `rows` are all that they do give."""
        own = rows[rows["measure"] == self.measure]
        if own.empty or not self.keys:
            cause = f"neither a run nor the formulas give {self.measure or 'a leading measure'} here"
            return InputError(
                cause, f"Name one of: {listed(list(rows['measure'].unique()), 30)}.", ("measure",)
            )
        if "of" in self.keys and own["of"].notna().any() and self.keys["of"] not in set(own["of"]):
            part = OF_SCENARIOS[own["measure"].iloc[0]].of or "name"
            return unknown(part, self.keys["of"], own["of"].dropna().unique(), ("of",))
        [asked] = labels(pd.DataFrame([{"measure": self.measure, **self.keys}]))
        remedy = f"There are: {listed(list(dict.fromkeys(labels(own))))}."
        if "quantile" in self.keys:
            remedy = "A draw has too few replications for a quantile, so it needs a formula. Name a mean."
        return InputError(f"there is no row for {asked}", remedy, ("measure",))


def is_same(row: Row, other: Row) -> bool:
    """Whether they are about the same figure."""
    return all(_is_equal(row.get(key), other.get(key)) for key in KEYS)


def _is_equal(one: str | float | None, other: str | float | None) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    if one is None or other is None or math.isnan(one + other):
        return pd.isna(one) and pd.isna(other)
    return math.isclose(one, other, rel_tol=1e-5)  # as closely as a label shows it


def _holds(column: pd.Series, value: str | float) -> Array:
    return np.array([_is_equal(each, value) for each in column], bool)


def _read(key: str, given: str | float, scenario: Scenario) -> str | float:
    with under(key):
        if key == "of":
            return str(given)
        if key == "quantile":
            return units.number(given)
        return units.duration(units.InUnit.of(str(given), scenario.time_unit)) / scenario.unit

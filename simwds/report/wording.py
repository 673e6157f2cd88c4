"""A result's rows in a reader's words: a plain label for each, and its figure with its unit."""

import math
import re
from collections.abc import Mapping

import pandas as pd

from simwds.measures import FLOW, MEASURES, MONEY, PER_TIME, TIME, VOLUME, entry
from simwds.model.units import SECONDS, YEAR
from simwds.report import quantities, ranges
from simwds.report.quantities import Scale
from simwds.result import Result, Row

ODDS = {2: "two", 4: "four", 5: "five", 10: "ten", 20: "twenty", 50: "fifty", 100: "a hundred"}
BOUNDS = {"lower_bound": "at least ", "upper_bound": "at most ", "approximation": "roughly "}
BY_KIND = {
    "lower_bound": " (by a lower bound)",
    "upper_bound": " (by an upper bound)",
    "approximation": " (by an approximation)",
}
SPELT_OUT = {"min/year": "minutes a year", "1/year": "a year", "/km/year": "per km a year"}
TIME_UNITS = {"h": "hour", "min": "minute", "s": "second", "d": "day"}


class Wording:
    """Speaks the rows of one result, in its unit of time and its currency."""

    def __init__(self, result: Result) -> None:
        self.unit: str = result.attrs.get("time_unit") or ""
        self.currency: str = result.attrs.get("currency") or ""
        window: list[float] = result.attrs.get("window") or [0.0, math.nan]
        self.warmup, self.horizon = window
        self._watch: dict[str, str] = result.attrs.get("watch", {})
        self._is_of_lifetimes = result.attrs.get("command") == "fit lifetimes"

    def time(self, value: float) -> str:
        """A time that the user chose: `3 hours`, `1 year`."""
        return quantities.span(value, self.unit)

    @property
    def window(self) -> str:
        """The time that counts and averages cover. An old saved result may not record it."""
        if math.isnan(self.horizon) or self.unit not in SECONDS:
            return "the whole time simulated"
        return self.time(self.horizon - self.warmup)

    def label(self, row: Row) -> str:
        """`Minutes lost per customer, in outages longer than 3 hours`, `Reliability at 1 year`."""
        measure = entry(row["measure"])
        said = measure.label
        if row["measure"] == "failures" and self._is_of_lifetimes:  # The records may be of either.
            said = "Failures or finished repairs"
        elif row["measure"] == "failures" and pd.isna(row.get("of")):  # as against the system's
            said = "Failures of components"
        if pd.notna(of := row.get("of", math.nan)):
            said += f": {consumer_name(of, self._watch) if measure.of == 'consumer' else of}"
        if pd.notna(at := row.get("at", math.nan)):
            is_instant = measure.needs == "at" or measure.is_of_the_run
            said = said.removesuffix(" at a time")
            said += f" at {self.time(at)}" if is_instant else f", period ending at {self.time(at)}"
        if pd.notna(length := row.get("longer_than", math.nan)):
            spells = said.replace("Long spells", "Spells") if measure.needs else f"{said}, in outages"
            said = f"{spells} longer than {self.time(length)}"
        if pd.notna(quantile := row.get("quantile", math.nan)):
            said += f", {_quantile(row['measure'], quantile)}"
        return said

    def scale(self, row: Row, size: float | None = None) -> Scale:
        """The unit that suits a row's value, or another `size` of the same measure."""
        measure, unit = entry(row["measure"]), row.get("unit") or ""
        if size is None:
            size = row["value"] or row.get("high", 0.0)
        if measure.is_share:
            return quantities.PERCENT
        if measure.unit == TIME or measure.kind == "mean length":
            return quantities.time_scale(size, unit or self.unit)
        if row["measure"] in MONEY:
            return quantities.count_scale(size, self.currency)
        if unit == VOLUME:
            return quantities.volume_scale(size)
        if measure.unit == PER_TIME and self.unit in SECONDS:
            return Scale(YEAR / SECONDS[self.unit], "a year")
        if measure.unit == FLOW:
            return Scale(1, f"per {TIME_UNITS.get(self.unit, self.unit)}")
        return Scale(1, "hours" if unit == "h" else SPELT_OUT.get(unit, unit))

    def amount(self, row: Row, scale: Scale | None = None) -> str:
        """An estimate with its 95% interval, or a formula's value with its kind, and then the unit."""
        scale = scale or self.scale(row)
        if entry(row["measure"]).kind == "count" and math.isfinite(row["value"]):
            return scale.after(f"{row['value']:,.15g}")
        said = scale.say(row["value"], row.get("low", math.nan), row.get("high", math.nan))
        return BOUNDS.get(row.get("kind") or "", "") + said

    def cell(self, row: Row, scale: Scale | None = None) -> str:
        """A row's figure for a table: its plausible range, where it has one."""
        if ranges.has_range(row):
            return (scale or self.scale(row)).ends(*ranges.ends(row))
        return self.amount(row, scale)

    def quoted(self, row: Row, scale: Scale | None = None) -> str:
        """A row's figure for a sentence: its plausible range, where it has one."""
        if not ranges.has_range(row):
            return self.amount(row, scale)
        between = (scale or self.scale(row)).ends(*ranges.ends(row), joint="and")
        lead = "between" if " and " in between else "about"
        return f"{lead} {between}{BY_KIND.get(row.get('kind') or '', '')}"


def consumer_name(node: str, watch: Mapping[str, str]) -> str:
    """`Hospital (J12)` for a consumer that is watched, and otherwise its id."""
    return f"{watch[node]} ({node})" if node in watch else node


def odds(share: float) -> str:
    """`twenty` for 0.05, as in "one year in twenty". Empty if the share is not one in a whole number."""
    count = round(1 / share)
    return ODDS.get(count, f"{count:,}") if math.isclose(count * share, 1) else ""


def _quantile(measure: str, quantile: float) -> str:
    if measure == "breaks_caught":
        return f"in the worst {100 * quantile:.4g}% of the length"
    if quantile == 0.5:
        return "median"
    side, chance = ("above", 1 - quantile) if quantile > 0.5 else ("below", quantile)
    return f"with a {100 * chance:.4g}% chance of being {side}"


def spelt_out(text: str) -> str:
    """A note or finding in plain words, with labels for the measures' ids outside any backticks."""

    def plainly(word: re.Match[str]) -> str:
        return in_a_sentence(MEASURES[word[0]].label) if word[0] in MEASURES else word[0]

    text = re.sub(r"\b(over|throughout) the window\b", r"\1 the time simulated", text)
    return re.sub(r"`[^`]*`|(?<![\w$./-])[a-z]+(_[a-z]+)+(?![\w/-]|\.\w)", plainly, text)


def in_a_sentence(label: str) -> str:
    return label[:1].lower() + label[1:]

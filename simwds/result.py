"""What every command returns: tidy rows, and the facts of the run that made them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from simwds.geometry import MAPPED, Geometry, geometry_of
from simwds.model.scenario import Scenario
from simwds.version import __version__

FORMAT = 1
QUALIFIERS = ("of", "at", "quantile", "longer_than")
KEYS = ("measure", *QUALIFIERS)
ESTIMATE = (*KEYS, "value", "stderr", "low", "high", "unit")
FORMULA = (*KEYS, "value", "method", "kind", "unit")
TEXT = {
    "measure",
    "of",
    "unit",
    "method",
    "kind",
    "scenario",
    "verdict",
    "event",
    "run",
    "name",
    "title",
    "what",
    "law",
}

Row = dict[str, Any]


class Result(pd.DataFrame):
    """A DataFrame with a row for each figure. `attrs` holds the other fields of the JSON form."""

    @classmethod
    def of_rows(cls, rows: Iterable[Row] | pd.DataFrame, columns: Sequence[str], **fields: Any) -> "Result":
        """Rows may leave out columns. Missing text is None, and a missing number NaN."""
        given = (rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))).reindex(
            columns=columns
        )
        result = cls({name: _typed(name, given[name]) for name in columns})
        notes = list(dict.fromkeys(fields.get("notes", ())))
        result.attrs = {"format": FORMAT, "version": __version__, **fields, "notes": notes}
        return result

    @classmethod
    def about(
        cls,
        scenario: Scenario,
        command: str,
        rows: Iterable[Row] | pd.DataFrame,
        columns: Sequence[str],
        **fields: Any,
    ) -> "Result":
        if provenance := getattr(scenario, "provenance", None):
            fields.setdefault("provenance", provenance)
        if horizon := scenario.simulation.horizon:
            fields["window"] = [scenario.simulation.warmup / scenario.unit, horizon / scenario.unit]
        if command in MAPPED and (geometry := geometry_of(scenario.layout)):
            fields["map"] = geometry
        return cls.of_rows(
            rows, columns, command=command, scenario=scenario.name, time_unit=scenario.time_unit, **fields
        )

    @property
    def notes(self) -> list[str]:
        """Every assumption that a user might not expect."""
        return self.attrs["notes"]

    @property
    def plot(self) -> "Plotter":
        """`plot()` returns the result's own matplotlib figure. With arguments, it is pandas' `plot`."""
        return Plotter(self)

    def _repr_html_(self) -> str:
        from simwds.report.notebook import html_of

        return html_of(self)

    def row(self, measure: str, of: str | None = None, **keys: Any) -> pd.Series:
        """The row with that measure and those keys. Among formulas it is the exact one, unless a key says."""
        wanted = dict.fromkeys(key for key in KEYS if key in self) | {"measure": measure, "of": of} | keys
        rows = pd.DataFrame(self)
        for key, value in wanted.items():
            column = rows[key]
            if value is None or isinstance(value, str):
                rows = rows[column.isna() if value is None else column == value]
            else:
                rows = rows[(column - value).abs() <= 1e-9 * abs(value)]
        if "kind" in rows and not keys.keys() & {"method", "kind"}:
            rows = rows[rows["kind"].isna() | (rows["kind"] == "exact")]
        if rows.empty:
            raise KeyError(
                f"no row has { ({key: value for key, value in wanted.items() if value is not None}) }"
            )
        return rows.iloc[0]

    def value_of(self, measure: str, of: str | None = None, **keys: Any) -> float:
        return float(self.row(measure, of, **keys)["value"])


class Plotter(pd.plotting.PlotAccessor):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if arguments or options:
            return super().__call__(*arguments, **options)
        from simwds.report.plots.figure import plot

        return plot(self._parent)


def label(row: Mapping[Any, Any]) -> str:
    """What a row is about, in a few words: `reliability at 5`."""
    forms = {"of": "of {}", "at": "at {:g}", "longer_than": "longer than {:g}", "quantile": "[{:g} quantile]"}
    return " ".join(
        [row["measure"], *(form.format(row[key]) for key, form in forms.items() if pd.notna(row.get(key)))]
    )


def labels(rows: pd.DataFrame) -> list[str]:
    return [label(row) for row in rows.to_dict("records")]


def keyed_by(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The rows that have those keys beside their measure, and no others."""
    return rows[(rows[list(QUALIFIERS)].notna() == [key in keys for key in QUALIFIERS]).all(axis=1)]


def whole_system(rows: pd.DataFrame, *measures: str) -> pd.DataFrame:
    """The rows about the whole system and the whole window: all of them, or those measures in that order."""
    whole = keyed_by(rows)
    return pd.concat([whole[whole["measure"] == measure] for measure in measures]) if measures else whole


def document(result: Result) -> dict[str, Any]:
    """The JSON form of a result. It names the columns only where there is no row to do so."""
    columns = {} if len(result) else {"columns": list(result.columns)}
    return plain({**result.attrs, **columns, "rows": result.to_dict("records")})


def _typed(name: str, column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    return column.astype(object).where(column.notna(), None) if name in TEXT else column.astype(float)


def plain(value: Any) -> Any:
    """JSON has no NaN and no infinity: they become null."""
    if isinstance(value, Geometry):
        return value
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

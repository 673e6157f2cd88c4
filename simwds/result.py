"""What every command returns: tidy rows, and the facts of the run that made them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from simwds.geometry import geometry_fields
from simwds.model.network.layout import Layout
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
    "kind_in_a_draw",
    "scenario",
    "verdict",
    "event",
    "run",
    "name",
    "title",
    "what",
    "law",
    "against",
    "holds",
}
# The other columns that a result with varied values may have. No such value may take their names.
NUMBERS = {
    *("at", "quantile", "longer_than", "value", "stderr", "low", "high", "partial"),
    *("baseline", "relative", "relative_low", "relative_high"),
    *("plausible_low", "plausible_high", "chance_lower", "chance_first", "chance_leading"),
    *("formula", "gap", "error", "error_low", "error_high", "exact", "judged", "judged_low", "judged_high"),
}

ROUNDING = 1e-11  # A difference under this share of the figures that are subtracted is none.
MOST_IN_A_NOTEBOOK = 60  # rows
PIPE_LENGTH, PIPE_COST = "pipe length (km)", "pipe cost to renew"  # columns of `attrs["pipes"]`
DRAWS_FILE = "draws.csv"  # what a fit's `attrs["piece"]` calls the table in its `attrs["piece_draws"]`
HISTORY_FILE = "history.csv"  # and the table in its `attrs["piece_history"]`

Row = dict[str, Any]  # one row of a result, by column
Fields = dict[str, Any]  # a JSON object, such as a result's `attrs` or a curve among them

# The commands whose results carry a network's geometry:
MAPPED = ("run", "validate", "compare", "rank", "renew", "shutdown", "check")
# The commands whose intervals may be taken for all the doubt there is:
SAMPLED = ("run", "compare", "rank", "renew")
SAMPLING_ALONE = (
    "Intervals cover sampling error alone, not doubt about the inputs. "
    "Give parameters as laws to get a plausible range."
)


class Varied(TypedDict):
    """A key that `--vary` changes, in a result's `attrs["varied"]`."""

    column: str
    texts: list[str]  # its values, as typed
    numbers: list[float] | None  # the same as its column holds them, unless that holds the texts
    unit: str


class Result(pd.DataFrame):
    """A DataFrame with a row for each figure. `attrs` holds the other fields of the JSON form."""

    @classmethod
    def of_rows(cls, rows: Iterable[Row] | pd.DataFrame, columns: Sequence[str], **fields: Any) -> "Result":
        """Rows may leave out columns. Missing text is None, and a missing number NaN."""
        table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        text = text_columns(fields)
        result = cls({name: _typed(table, name, name in text) for name in columns})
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
        notes: Iterable[str] = (),
        **fields: object,
    ) -> "Result":
        fields["notes"] = [*notes, *scenario.notes]
        if provenance := getattr(scenario, "provenance", None):
            fields.setdefault("provenance", provenance)
        if horizon := scenario.simulation.horizon:
            fields["window"] = [scenario.simulation.warmup / scenario.unit, horizon / scenario.unit]
        if command in MAPPED and (geometry := geometry_of(scenario.layout)):
            fields["map"] = geometry
        if scenario.costs and scenario.costs.currency:
            fields.setdefault("currency", scenario.costs.currency)
        if scenario.network and scenario.network.watch:
            fields["watch"] = dict(scenario.network.watch)
        result = cls.of_rows(
            rows, columns, command=command, scenario=scenario.name, time_unit=scenario.time_unit, **fields
        )
        is_in_doubt = scenario.drawing or "plausible_low" in result
        if command in SAMPLED and has_intervals(result) and not is_in_doubt:
            result.notes.append(SAMPLING_ALONE)
        return result

    @property
    def notes(self) -> list[str]:
        """Every assumption that a user might not expect."""
        return self.attrs["notes"]

    @property
    def plot(self) -> "Plotter":
        """`plot()` returns the result's own matplotlib figure, and `plot(name, ax=ax)` draws one plot of it.

        `plot.names` lists the names. With any other arguments, it is pandas' `plot`.
        """
        return Plotter(self)

    def _repr_html_(self) -> str:
        """How a notebook shows the result: its findings, rows and notes."""
        rows = pd.DataFrame(self).dropna(axis="columns", how="all") if len(self) else pd.DataFrame(self)
        cells = rows.astype(object).where(rows.notna(), "")
        table = cells.to_html(
            max_rows=MOST_IN_A_NOTEBOOK, float_format="{:.6g}".format, show_dimensions="truncate", border=0
        )
        findings = "".join(f"<p>{escape(text)}</p>" for text in self.attrs.get("findings", ()))
        notes = "".join(f"<li>{escape(text)}</li>" for text in self.attrs.get("notes", ()))
        # The classes keep MathJax away from a name such as $x$.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title_of(self))}</strong></p>'
            f"{findings}{table}<ul>{notes}</ul></div>"
        )

    def row(self, measure: str, of: str | None = None, **keys: str | float | None) -> pd.Series:
        """The row with that measure and those keys.

        Where several formulas give it, this is the exact one, unless `method` or `kind` is among the keys.
        Under doubt, it is the one that is exact in each draw.
        """
        wanted = dict.fromkeys(key for key in KEYS if key in self) | {"measure": measure, "of": of} | keys
        rows = pd.DataFrame(self)
        for key, value in wanted.items():
            column = rows[key]
            if value is None or isinstance(value, str):
                rows = rows[column.isna() if value is None else column == value]
            else:
                rows = rows[(column - value).abs() <= 1e-9 * abs(value)]
        if "kind" in rows and not keys.keys() & {"method", "kind"}:
            kind = kind_in_a_draw(rows)
            rows = rows[kind.isna() | (kind == "exact")]
        if rows.empty:
            given = {key: value for key, value in wanted.items() if value is not None}
            raise KeyError(f"no row has {given}")
        return rows.iloc[0]

    def value_of(self, measure: str, of: str | None = None, **keys: str | float | None) -> float:
        return float(self.row(measure, of, **keys)["value"])


class Plotter(pd.plotting.PlotAccessor):
    def __call__(self, *arguments: object, **options: object) -> Any:
        if "name" not in options and (arguments or options) and not self._names_a_plot(arguments, options):
            return super().__call__(*arguments, **options)
        from simwds.report.plots.figure import plot, plot_alone

        draw: Callable[..., object] = plot_alone if arguments or options else plot
        return draw(self._parent, *arguments, **options)

    def _names_a_plot(self, arguments: tuple[object, ...], options: dict[str, object]) -> bool:
        """To pandas, a first argument is the column for the horizontal axis."""
        is_one_text = len(arguments) == 1 and isinstance(arguments[0], str)
        return is_one_text and arguments[0] not in self._parent and options.keys() <= {"ax"}

    @property
    def names(self) -> list[str]:
        """The names of the plots that this result has."""
        from simwds.report.plots.figure import named_panels

        return list(named_panels(self._parent))


def title_of(result: Result) -> str:
    name = result.attrs.get("scenario", "")
    return f"{name} (partial)" if result.attrs.get("partial") else name


def has_intervals(rows: pd.DataFrame) -> bool:
    return "low" in rows and bool(rows["low"].notna().any())


def has_ranges(rows: pd.DataFrame) -> bool:
    """Whether some row has a plausible range."""
    return "plausible_low" in rows and bool(rows["plausible_low"].notna().any())


def kind_in_a_draw(rows: pd.DataFrame) -> pd.Series:
    """The `kind` that each row of `solve` would have with no parameter in doubt."""
    own = rows.get("kind_in_a_draw", rows["kind"])
    return own.where(own.notna(), rows["kind"])


def label(row: Row) -> str:
    """What a row is about, in a few words: `reliability at 5`."""
    forms = {"of": "of {}", "at": "at {:g}", "longer_than": "longer than {:g}", "quantile": "[{:g} quantile]"}
    return " ".join(
        [row["measure"], *(form.format(row[key]) for key, form in forms.items() if pd.notna(row.get(key)))]
    )


def labels(rows: pd.DataFrame) -> list[str]:
    return [label(row) for row in rows.to_dict("records")]


def keyed_by(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The rows that have those keys beside their measure, and no others."""
    return rows[np.all([pd.notna(rows[key].array) == (key in keys) for key in QUALIFIERS], axis=0)]


def whole_system(rows: pd.DataFrame, *measures: str) -> pd.DataFrame:
    """The rows about the whole system and the whole window: all of them, or those measures in that order."""
    whole = keyed_by(rows)
    return pd.concat([whole[whole["measure"] == measure] for measure in measures]) if measures else whole


def document(result: Result) -> Fields:
    """The JSON form of a result. A result with no rows lists its `columns`."""
    columns = {} if len(result) else {"columns": list(result.columns)}
    return plain({**result.attrs, **columns, "rows": result.to_dict("records")})


def text_columns(fields: Fields) -> set[str]:
    """The columns that hold text, in a result with those `attrs`."""
    return TEXT | {each["column"] for each in fields.get("varied", ()) if each["numbers"] is None}


def _typed(table: pd.DataFrame, name: str, is_text: bool) -> pd.Series | np.ndarray:
    if name not in table:
        return pd.Series([None] * len(table), dtype=object) if is_text else np.full(len(table), np.nan)
    if is_text:
        texts = table[name].to_numpy(object)
        return pd.Series(np.where(pd.isna(texts), None, texts), dtype=object)
    return table[name].to_numpy(float, na_value=np.nan)


def plain(value: object) -> Any:
    """JSON has no NaN and no infinity: they become null."""
    if isinstance(value, Shared):
        return value
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Shared(Fields):
    """A large field that never changes, in a form that JSON can hold.

    pandas copies `attrs` at every step, and the copies share this.
    """

    def __deepcopy__(self, memo: dict[int, object]) -> "Shared":
        return self


class Geometry(Shared):
    """Where a network lies, as `simwds.geometry` gives it."""


def geometry_of(layout: Layout | None) -> Geometry | None:
    fields = None if layout is None else geometry_fields(layout)
    return Geometry(fields) if fields else None

"""A saved JSON result, read back whole."""

import json
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    PlainValidator,
    ValidationError,
    model_validator,
)

from simwds.model.errors import InputError, shown
from simwds.model.network.sections import MOST_SECTIONS
from simwds.readers.text import read_bytes
from simwds.result import (
    ESTIMATE,
    FORMAT,
    KEYS,
    PIPE_COST,
    PIPE_LENGTH,
    Fields,
    Geometry,
    Result,
    Shared,
    text_columns,
)
from simwds.spells import Lane, SpellKind

MOST_BYTES = 1_000_000_000
OF_MEASURES = ("run", "solve", "validate", "stress", "compare", "rank", "renew", "sensitivity", "shutdown")
AGAIN = "Give a file that simwds wrote with --out result.json."


_Point = Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)]


class _Links(BaseModel, strict=True):
    links: Annotated[list[str], Field(min_length=1)]
    shapes: list[str] | None = None
    cut_off: list[str] = []
    crs: str = ""
    aspect: Annotated[FiniteFloat, Field(gt=0)] = 1.0

    @model_validator(mode="after")
    def _has_its_shapes(self) -> Self:
        if self.shapes is not None and not (self.crs and len(self.shapes) == len(self.links)):
            raise ValueError("its links and shapes do not match")
        return self


class _Map(_Links):
    nodes: Annotated[list[str], Field(min_length=1)]
    x: list[FiniteFloat | None]
    y: list[FiniteFloat | None]
    start: list[NonNegativeInt]
    end: list[NonNegativeInt]
    bends: dict[str, list[_Point]]
    sections: dict[str, Annotated[int, Field(ge=1, le=MOST_SECTIONS)]]
    sources: list[NonNegativeInt]
    consumers: list[NonNegativeInt]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not (
            len(self.nodes) == len(self.x) == len(self.y)
            and len(self.links) == len(self.start) == len(self.end)
            and max(self.start + self.end + self.sources + self.consumers) < len(self.nodes)
        ):
            raise ValueError("its nodes and links do not match")
        return self


class _Strokes(BaseModel, strict=True):
    section: list[str]
    link: list[NonNegativeInt]
    starts: list[NonNegativeInt]
    x: list[FiniteFloat]
    y: list[FiniteFloat]


class _TracedMap(_Links):
    shapes: list[str]
    strokes: _Strokes
    sources: dict[str, _Point]
    consumers: dict[str, _Point]
    valves: dict[str, _Point]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        strokes = self.strokes
        if not (
            len(strokes.section) == len(strokes.link) == len(strokes.starts) - 1
            and set(strokes.link) == set(range(len(self.links)))
            and all(last - first >= 2 for first, last in pairwise(strokes.starts))
            and strokes.starts[-1] == len(strokes.x) == len(strokes.y)
        ):
            raise ValueError("its links and strokes do not match")
        return self


def _map(given: object) -> _Links:
    is_traced = isinstance(given, dict) and "strokes" in given
    return (_TracedMap if is_traced else _Map).model_validate(given)


class _Places(BaseModel, strict=True):
    names: list[str]
    points: list[Annotated[list[FiniteFloat | None], Field(min_length=2, max_length=2)]]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not 0 < len(self.names) == len(self.points):
            raise ValueError("its names and points do not match")
        return self


class _Marks(BaseModel, strict=True):
    places: dict[str, _Places]
    in_islands: list[str]


class _Varied(BaseModel):
    model_config = ConfigDict(strict=True)

    column: str
    texts: Annotated[list[str], Field(min_length=1)]
    numbers: list[FiniteFloat] | None
    unit: str

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.numbers is not None and len(self.numbers) != len(self.texts):
            raise ValueError("its texts and numbers do not match")
        return self


class _Valve(BaseModel, strict=True):
    name: str
    section: str
    is_at_start: bool


class _Consumer(BaseModel, strict=True):
    name: str
    measure: Literal["customers_shut_in", "customers_cut_off", "customers_short"]
    after: FiniteFloat | None
    out_for: FiniteFloat


class _Tank(BaseModel, strict=True):
    name: str
    start: FiniteFloat
    lowest: FiniteFloat
    empties_after: FiniteFloat | None


class _Course(BaseModel, strict=True):
    times: Annotated[list[FiniteFloat], Field(min_length=2)]
    levels: list[list[FiniteFloat]]
    wanted: list[FiniteFloat]
    supplied: list[FiniteFloat]

    def fits(self, tanks: int) -> bool:
        lengths = {len(self.times), len(self.wanted) + 1, len(self.supplied) + 1, *map(len, self.levels)}
        return len(lengths) == 1 and len(self.levels) == tanks


class _Shutdown(BaseModel, strict=True):
    lasts: FiniteFloat
    shut: list[str]
    valves: list[_Valve]
    consumers: list[_Consumer]
    tanks: list[_Tank]
    level_unit: str
    flow_unit: str
    disturbed: _Course
    undisturbed: _Course

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not (self.disturbed.fits(len(self.tanks)) and self.undisturbed.fits(len(self.tanks))):
            raise ValueError("its times, tanks and flows do not match")
        return self


class _Spell(BaseModel, strict=True):
    lane: Lane
    name: str
    kind: SpellKind
    start: FiniteFloat
    end: FiniteFloat


class _Timeline(BaseModel, strict=True):
    replication: NonNegativeInt
    looked_at: NonNegativeInt
    candidates: NonNegativeInt
    around: Literal["shortfall", "least storage", "least capacity"]
    at: FiniteFloat
    searched: FiniteFloat
    times: Annotated[list[FiniteFloat], Field(min_length=2)]
    capacity: list[FiniteFloat | None]
    demand: list[FiniteFloat]
    unserved: list[FiniteFloat]
    storage: FiniteFloat
    levels: list[Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)]]
    spells: list[_Spell]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not len(self.times) - 1 == len(self.capacity) == len(self.demand) == len(self.unserved):
            raise ValueError("its times and flows do not match")
        return self


class _Programme(BaseModel, strict=True, extra="forbid"):
    scenario: str
    budget: FiniteFloat


class _Pipes(BaseModel, strict=True):
    ids: list[str]
    columns: dict[str, list[FiniteFloat] | list[str]]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if any(len(cells) != len(self.ids) for cells in self.columns.values()):
            raise ValueError("its ids and columns do not match")
        if len(set(self.ids)) < len(self.ids):
            raise ValueError("an id is used twice")
        for name in (PIPE_LENGTH, PIPE_COST):
            if name not in self.columns or any(isinstance(cell, str) for cell in self.columns[name]):
                raise ValueError(f"it has no numbers for {name!r}")
        return self


class _Saved(BaseModel):
    """The fields that the users of a result rely on. Other fields are not checked."""

    model_config = ConfigDict(strict=True)

    command: str
    rows: list[dict[str, str | float | None]]
    notes: list[str]
    columns: list[str] = []
    scenario: str = ""
    time_unit: str | None = None
    findings: list[str] = []
    partial: bool = False
    replications: int = 0
    events: int = 0
    seconds: float = 0.0
    window: Annotated[list[FiniteFloat], Field(min_length=2, max_length=2)] | None = None
    map: Annotated[_Links, PlainValidator(_map)] | None = None
    marks: _Marks = _Marks(places={}, in_islands=[])
    watch: dict[str, str] = {}
    shutdown: _Shutdown | None = None
    timeline: _Timeline | None = None
    segments: dict[str, list[str]] = {}
    polynomial: list[int] = []
    path_bound_polynomial: list[int] = []
    cut_bound_polynomial: list[int] = []
    path_sizes: list[NonNegativeInt] = []
    cut_sizes: list[NonNegativeInt] = []
    varied: list[_Varied] = []
    tolerance: FiniteFloat = 0.0
    currency: str = ""
    programme: _Programme | None = None
    pipes: _Pipes | None = None


def read_result(path: str | PathLike[str]) -> Result:
    """The result that `--out result.json` or `--json` saved, with its rows and all its `attrs`."""
    try:
        return _result_of(read_bytes(Path(path), MOST_BYTES))
    except InputError as error:
        error.file = str(path)
        raise


def _result_of(content: bytes) -> Result:
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError) as error:
        cause = "it is not JSON, or is cut short"
        raise InputError(cause, AGAIN, line=getattr(error, "lineno", None)) from None
    if not isinstance(saved, dict) or type(saved.get("format")) is not int or saved["format"] < 1:
        raise InputError("it is not a result of simwds", AGAIN)
    if saved["format"] > FORMAT:
        cause = f"it is of format {saved['format']}, and this simwds reads {FORMAT}"
        raise InputError(cause, "Upgrade simwds.")
    try:
        _Saved.model_validate(saved)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"it is damaged ({fault['msg'].lower()})", AGAIN, fault["loc"][:3]) from None
    rows = saved.pop("rows")
    columns = saved.pop("columns", None) or list(rows[0] if rows else ESTIMATE)
    _check_rows(rows, columns, saved)
    _check_varied(rows, saved)
    _check_renewed(rows, saved)
    result = Result.of_rows(rows, columns, varied=saved.get("varied", ()))
    result.attrs = saved | ({"map": Geometry(saved["map"])} if saved.get("map") else {})
    result.attrs |= {
        key: Shared(saved[key])
        for key in ("marks", "shutdown", "segments", "timeline", "pipes")
        if saved.get(key)
    }
    return result


def _check_rows(rows: list[dict[str, object]], columns: list[str], saved: Fields) -> None:
    text = text_columns(saved)
    for number, row in enumerate(rows):
        for name in columns:
            if name not in row:
                raise InputError("it is missing", AGAIN, ("rows", number, name))
            if row[name] is not None and isinstance(row[name], str) != (name in text):
                cause = f"{shown(row[name])} is not {'text' if name in text else 'a number'}"
                raise InputError(cause, AGAIN, ("rows", number, name))
    needed = (*KEYS, "value") if saved["command"] in OF_MEASURES else ()
    if missing := [name for name in needed if name not in columns]:
        raise InputError("it is missing", AGAIN, ("rows", 0, missing[0]))


def _check_varied(rows: list[dict[str, object]], saved: Fields) -> None:
    for each in saved.get("varied", ()):
        values = set(each["numbers"] or each["texts"])
        for number, row in enumerate(rows):
            if row.get(each["column"]) not in values:
                raise InputError(
                    "it is not one of the varied values", AGAIN, ("rows", number, each["column"])
                )


def _check_renewed(rows: list[dict[str, object]], saved: Fields) -> None:
    described = set((saved.get("pipes") or {}).get("ids", ()))
    for number, row in enumerate(rows):
        if row.get("measure") == "renewal_year" and row.get("of") not in described:
            raise InputError("it is not one of the result's `pipes`", AGAIN, ("rows", number, "of"))

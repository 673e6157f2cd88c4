"""An operation process as papers print it: a matrix of probabilities, and one of mean sojourns.

The matrices are turned into each state's `next`, so nothing else needs to know of them.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from simwds.model import units
from simwds.model.description import TOLERANCE, Raw
from simwds.model.errors import InputError, check_keys, listed, shown, under, unknown
from simwds.model.law_forms import FORMS, parse_law
from simwds.model.laws import Exponential, Fixed, Gamma, Law, Weibull
from simwds.model.operation import MOST_STATES

KEYS = ("p", "mean", "law")
ROUNDING = Fraction(1, 100)  # how far from 1 a printed row may sum
BLANKS = (None, "", "-")  # They stand for 0.
UNIT_TIME = units.Converted(1.0)

Cell = TypeVar("Cell")


class Expanded(NamedTuple):
    operation: object  # its keys, with no matrix among them
    notes: list[str]


def expanded(operation: Raw) -> Expanded:
    """A state's own `next` is laid over its row, so that one transition can be changed by its name."""
    if not isinstance(operation, Mapping):
        return Expanded(operation, [])
    check_keys(operation, ("start", "states", "matrix"))
    keys = {key: value for key, value in operation.items() if key != "matrix"}
    if operation.get("matrix") is None:
        return Expanded(keys, [])
    with under("states"):
        states = _states(operation.get("states"))
    with under("matrix"):
        matrix = Matrix(operation["matrix"], list(states))
    for name, state in states.items():
        if (own := state.get("next", {})) is not None:  # `next: null` takes the whole row out.
            state["next"] = matrix.next_of(name, own)
    keys["states"] = states
    return Expanded(keys, matrix.notes)


class Matrix:
    def __init__(self, given: object, names: list[str]) -> None:
        keys = _mapping(given, "{p: [[0, 1], [1, 0]], mean: [40 h, 8 h]}")
        check_keys(keys, KEYS)
        for key in ("p", "mean"):
            if keys.get(key) is None:
                raise InputError("it is missing", f"Add {key!r}.", (key,))
        self._names = names
        self._rescaled: list[str] = []
        self._endless: list[str] = []
        with under("p"):
            rows = self._each_state(keys["p"], "rows")
            self._p = [self._cells(row, cells, _share) for row, cells in enumerate(rows)]
        with under("mean"):
            rows = self._each_state(keys["mean"], "rows")
            self._means = [self._mean_times(row, cells) for row, cells in enumerate(rows)]
        with under("law"):
            self._family = Family(keys.get("law"))

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._rescaled:
            notes.append(f"These rows of the matrix p are rescaled to sum to 1: {listed(self._rescaled)}.")
        if self._endless:
            notes.append(f"These states last for ever, as their rows of p are 0: {listed(self._endless)}.")
        return notes

    def next_of(self, name: str, given: object) -> dict[str, object]:
        row = self._names.index(name)
        with under("states", name, "next"):
            own = self._own_transitions(given)
            changed = _own_probabilities(own)
        leave_no_room = abs(float(sum(changed.values())) - 1) <= TOLERANCE
        printed = [Fraction(0)] * len(self._names) if leave_no_room else self._p[row]
        chances = dict(zip(self._names, printed, strict=True)) | changed
        with under(*(("states", name, "next") if changed else ("matrix", "p", row))):
            total = self._total(name, chances.values())
        return {
            target: {"p": float(p / total), "after": self._law(row, column, own.get(target, {}).get("after"))}
            for column, (target, p) in enumerate(chances.items())
            if p
        }

    def _own_transitions(self, given: object) -> dict[str, Mapping[str, Raw]]:
        own = {}
        for target, way in _mapping(given, "{z2: {after: 5 h}}").items():
            if target not in self._names:
                raise unknown("state", target, self._names, (target,))
            with under(target):
                own[target] = {"p": 0} if way is None else _mapping(way, "{p: 0.5, after: 5 h}")
                check_keys(own[target], ("p", "after"))
        return own

    def _total(self, name: str, chances: Iterable[Fraction]) -> Fraction:
        total = sum(chances, Fraction(0))
        if not total:
            self._endless.append(name)
        elif abs(total - 1) > ROUNDING:
            cause = f"the probabilities of leaving {name!r} sum to {float(total):.9g}"
            raise InputError(cause, "Make them sum to 1. Each row is a state, and each column the next one.")
        elif abs(total - 1) > TOLERANCE:
            self._rescaled.append(f"{name} (from {float(total):.6g})")
        return total

    def _law(self, row: int, column: int, own: object) -> Law:
        name, target, mean = self._names[row], self._names[column], self._means[row][column]
        if own is not None:
            with under("states", name, "next", target, "after"):
                return self._family.changed(own, mean)
        if not mean:
            cause = f"{name!r} may lead to {target!r}, but the mean of that sojourn is 0"
            remedy = (
                f"Give it a length. For no time at all, give {name!r} `next: {{{target}: {{after: 0}}}}`."
            )
            raise InputError(cause, remedy, ("matrix", "mean", row))
        with under("matrix", "law"):
            return self._family.with_mean(mean)

    def _each_state(self, given: Raw, what: str) -> list[Raw]:
        if not _is_list(given):
            remedy = (
                "Write it like [[0, 1], [1, 0]]. A table is read only by `load`, or from a scenario file."
            )
            raise InputError(f"{shown(given)} stands where a list belongs", remedy)
        if len(given) != len(self._names):
            cause = f"there are {len(self._names)} states, but the number of {what} is {len(given)}"
            raise InputError(cause, f"Give one for each of {listed(self._names)}, in that order.")
        return list(given)

    def _cells(self, row: int, cells: object, read: Callable[[object], Cell]) -> list[Cell]:
        values = []
        with under(row):
            for column, cell in enumerate(self._each_state(cells, "columns")):
                with under(column):
                    values.append(read(cell))
        return values

    def _mean_times(self, row: int, cells: Raw) -> list[float]:
        """One mean stands for the whole of its row."""
        if _is_list(cells) and len(cells) != 1:
            return self._cells(row, cells, _time)
        with under(row):
            return [_time(cells[0] if _is_list(cells) else cells)] * len(self._names)


class Family:
    """A law of any mean."""

    def __init__(self, given: object) -> None:
        if given is None or isinstance(given, str):
            given = {"law": given or "exponential"}
        self._keys = _given(given) if isinstance(given, Mapping) else {}
        for key in self._keys.keys() & {"mean", "rate"}:
            raise InputError("the means come from the matrix `mean`", "Take this out.", (key,))
        self._law = None if "sd" in self._keys else self._at_any_mean(given)

    def _at_any_mean(self, given: object) -> Law:
        name = str(self._keys.get("law")).lower()
        if name == "fixed" and len(self._keys) == 1:
            return Fixed(1.0)
        if len(self._keys) == 1 and ("mean", "cv") in FORMS.get(name, ()):
            raise InputError(f"a {name} law needs a spread", f"Write it like {{law: {name}, cv: 1.5}}.")
        if name in FORMS and set(self._keys) - {"law"} not in map(set, FORMS[name]):
            size = "median" if "sigma" in self._keys else "mean"
            given = self._keys | {size: UNIT_TIME} if any(size in form for form in FORMS[name]) else given
        law = parse_law(given)
        if not 0 < law.mean < math.inf:
            raise InputError("its mean is 0 or infinite, so it cannot be scaled", "Choose another law.")
        # The exponential law is drawn faster than the same law by another name.
        return Exponential(1.0) if isinstance(law, Gamma | Weibull) and math.isclose(law.shape, 1) else law

    def with_mean(self, mean: float) -> Law:
        if self._law is None:
            return parse_law(self._keys | {"mean": units.Converted(mean)})
        return self._law.scaled(mean / self._law.mean)

    def changed(self, own: object, mean: float) -> Law:
        """A transition's own law. What it leaves out comes from the matrix."""
        if not isinstance(own, Mapping):
            return parse_law(own)
        keys = _given(own)
        name = str(keys.get("law", "exponential" if "rate" in keys else self._keys.get("law"))).lower()
        if set(keys) - {"law"} in map(set, FORMS.get(name, ())):
            return parse_law({"law": name} | keys)
        with under("mean"):
            mean = units.positive(units.duration(keys.pop("mean")) if "mean" in keys else mean)
        if not keys:
            return self.with_mean(mean)
        return Family({"law": name} | keys).with_mean(mean)


def _own_probabilities(transitions: Mapping[str, Mapping[str, Raw]]) -> dict[str, Fraction]:
    chances = {}
    for target, way in transitions.items():
        if way.get("p") is not None:
            with under(target, "p"):
                chances[target] = _share(way["p"])
    return chances


def _states(given: object) -> dict[str, dict[str, Raw]]:
    states = {}
    for name, state in _mapping(given, "{z1: {}, z2: {down: true}}").items():
        with under(name):
            states[name] = dict(_mapping(state, "{down: true}"))
    if not 1 <= len(states) <= MOST_STATES:
        raise InputError(
            f"there are {len(states)} states", f"Give 1 to {MOST_STATES}, in the order of the rows."
        )
    return states


def _mapping(given: object, example: str) -> Mapping[str, Raw]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} stands where a mapping belongs", f"Write it like {example}.")
    return given or {}


def _given(keys: Mapping[str, Raw]) -> dict[str, Raw]:
    return {key: value for key, value in keys.items() if value is not None}


def _is_list(given: object) -> bool:
    return isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str | None) and cell in BLANKS


def _share(cell: object) -> Fraction:
    return Fraction(0) if _is_blank(cell) else units.exact_share(cell)


def _time(cell: object) -> float:
    return 0.0 if _is_blank(cell) else units.duration(cell)

"""Parameters whose true values are unknown: each given by a law, or several by a table of joint draws."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from unicodedata import normalize

import numpy as np
from scipy import special

from simwds.model.derived_laws import Mixture
from simwds.model.description import Array, Raw
from simwds.model.errors import InputError, shown, under
from simwds.model.law_forms import parse_law
from simwds.model.laws import Law, Normal
from simwds.model.network.attributes import Table
from simwds.model.units import PLAIN, Dimension, Quantity, plain_value

GROUPS = 8  # of consecutive draws, each of which is a sample of all the doubt
EXTREME = 1e-6  # The chance beyond each of the ends at which a law is tried.
_HEADING = re.compile(r"\s*\$?([^\W\d]\w*(?: +\w+)*)\s*(?:[(\[]\s*(?:1(?=/))?([^\d()\[\]]*?)\s*[)\]])?\s*")

Values = Mapping[str, Quantity]


@dataclass(frozen=True)
class InDoubt:
    """One parameter's law, in seconds, metres and metres of water."""

    law: Law
    dimension: Dimension

    @classmethod
    def of(cls, given: Raw, read: Callable[[object], Quantity]) -> "InDoubt":
        dimensions = set()

        def size(written: object) -> float:
            if (value := read(written)).amount:
                dimensions.add(value.dimension)
            return float(value.amount)

        law = parse_law(_by_mean(given, read), size)
        if len(dimensions) > 1:
            raise InputError("its values are of different kinds", "Give them all a unit, or none.")
        _check_not_cut(law)
        return cls(law, dimensions.pop() if dimensions else PLAIN)

    def quantiles(self, shares: Array) -> Array:
        return self.law.age_at(-np.log1p(-shares))

    def quantile(self, share: float) -> Quantity:
        return Quantity(Fraction(float(self.quantiles(np.array(share)))), self.dimension)

    @property
    def median(self) -> Quantity:
        far, farther = self.law.age_at(np.array([30.0, 600.0]))
        return replace(self.quantile(0.5), is_unbounded=bool(farther > far + 1e-6 * abs(far)))


def is_law(given: object) -> bool:
    return isinstance(given, Mapping | Law) or hasattr(given, "ppf") or hasattr(given, "icdf")


def _by_mean(given: Raw, read: Callable[[object], Quantity]) -> object:
    """An exponential law's `rate` is 1 over its mean, whatever kind of value it is a law of."""
    if isinstance(given, list):
        return [_by_mean(each, read) for each in given]
    if not isinstance(given, Mapping):
        return given
    keys = {key: _by_mean(value, read) for key, value in given.items()}
    if str(keys.get("law")).lower() == "exponential" and "rate" in keys and "mean" not in keys:
        with under("rate"):
            if (rate := read(keys.pop("rate"))).amount <= 0:
                raise InputError("it is not above 0", "Give a value above 0.")
        keys["mean"] = rate.inverse()
    return keys


def _check_not_cut(law: Law) -> None:
    """A normal law is cut off at 0, which must drop no draws to speak of."""
    if isinstance(law, Mixture):
        for _, part in law.parts:
            _check_not_cut(part)
    if isinstance(law, Normal) and (below := float(special.ndtr(-law.mu / law.sigma))) > EXTREME:
        raise InputError(
            f"this normal law gives a negative value with probability {below:.2g}",
            "Use a lognormal or gamma law, which cannot.",
        )


@dataclass(frozen=True)
class JointDraws:
    """A table with a column for each parameter, and a row for each equally likely draw."""

    columns: Mapping[str, tuple[float, ...]]
    dimensions: Mapping[str, Dimension]
    faults: Mapping[str, InputError] = field(compare=False)  # of the columns that cannot be used
    notes: Sequence[str] = field(compare=False)

    @classmethod
    def of(cls, table: Table, mentioned: Collection[str]) -> "JointDraws":
        """A heading may spell one of the names that are `mentioned` in another case, or with spaces.

        A sampler's own columns may hold anything, so a fault counts only if its column is used.
        """
        spellings = {name.casefold(): name for name in sorted(mentioned)}
        columns, dimensions, faults = {}, {}, {}
        for heading in table.columns:
            if match := _HEADING.fullmatch(normalize("NFKC", heading)):
                name = "_".join(match[1].split())
                name = name if name in mentioned else spellings.get(name.casefold(), name)
                try:
                    if name in columns:
                        raise table.error(0, heading, f"another column is {name} too", "Take one out.")
                    columns[name], dimensions[name] = _column(table, heading, match[2] or "")
                except InputError as fault:
                    faults[name] = fault
        if not (columns or faults):
            cause = f"no heading is a parameter's name: the first is {shown(table.columns[0])}"
            raise InputError(cause, "Head each column like life, or life (h).")
        usable = {name: column for name, column in columns.items() if name not in faults}
        return cls(usable, dimensions, faults, list(table.notes))

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def only(self, names: Sequence[str]) -> "JointDraws":
        return replace(self, columns={name: self.columns[name] for name in self.columns if name in names})

    def row(self, row: int) -> Values:
        return {
            name: Quantity(Fraction(column[row]), self.dimensions[name])
            for name, column in self.columns.items()
        }

    @property
    def central_row(self) -> int:
        """The row nearest the middle of every column, by rank."""
        distance = np.zeros(len(self))
        for column in self.columns.values():
            ascending = np.sort(column)
            rank = (np.searchsorted(ascending, column) + np.searchsorted(ascending, column, "right")) / 2
            distance += (rank - len(self) / 2) ** 2
        return int(distance.argmin())


def tables_of(given: Raw) -> list[JointDraws] | None:
    """The value of `parameter_draws`, which is one table or a list of them."""
    tables = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    for table in tables:
        if not isinstance(table, JointDraws):
            cause = f"{shown(table)} is not a table that has been read"
            raise InputError(cause, "Pass the keys to simwds.load.", ("parameter_draws",))
    return tables or None


def _column(table: Table, heading: str, unit: str) -> tuple[tuple[float, ...], Dimension]:
    numbers, own_units = table.quantities(heading)
    if (blank := ~np.isfinite(numbers)).any():
        raise table.error(
            int(blank.argmax()), heading, "it holds no number", "Fill it in, or delete the row."
        )
    values, dimension = numbers.astype(float), None
    for own in dict.fromkeys(own_units.tolist()):
        rows = np.flatnonzero(own_units == own)
        try:
            one = plain_value(f"1 {own or unit}")
        except InputError as error:
            raise table.error(int(rows[0]), heading, error.cause, error.remedy) from None
        if dimension not in (None, one.dimension):
            cause = "its unit is of another kind than the first row's"
            raise table.error(int(rows[0]), heading, cause, "Give all the cells a unit, or none.")
        dimension = one.dimension
        values[rows] *= float(one.amount)
    return tuple(values.tolist()), dimension or PLAIN


@dataclass(frozen=True)
class Doubt:
    """Laws and tables are independent of one another. Each is one source of doubt."""

    laws: Mapping[str, InDoubt] = field(default_factory=dict)
    tables: tuple[JointDraws, ...] = ()

    @property
    def sources(self) -> list[tuple[str, ...]]:
        """The parameters of each law and table."""
        return [*((name,) for name in self.laws), *(tuple(table.columns) for table in self.tables)]

    @property
    def names(self) -> list[str]:
        return [name for source in self.sources for name in source]

    @property
    def dimensions(self) -> dict[str, Dimension]:
        of_tables = {name: table.dimensions[name] for table in self.tables for name in table.columns}
        return {name: each.dimension for name, each in self.laws.items()} | of_tables

    def extremes(self) -> list[Values]:
        """Values at which to try a scenario: each parameter at each of its ends, and then all at once."""
        ends = [
            {name: each.quantile(share) for name, each in self.laws.items()}
            for share in (EXTREME, 1 - EXTREME)
        ]
        tried: list[Values] = [{name: end[name]} for name in self.laws for end in ends]
        for table in self.tables:
            rows = {int(pick(column)) for column in table.columns.values() for pick in (np.argmin, np.argmax)}
            tried += [table.row(row) for row in sorted(rows)]
        return [*tried, *ends] if len(self.laws) > 1 else tried


@dataclass(frozen=True, eq=False)
class Draws:
    """The values that a study gives the parameters in doubt. Replication i takes draw i mod their count."""

    values: Mapping[str, Array]  # in seconds, metres and metres of water
    count: int
    is_whole: bool  # They are all the rows of a table, and so add no error.

    def matrix(self) -> Array:
        """[draw, parameter]"""
        return np.reshape(list(self.values.values()), (len(self.values), self.count)).T


def draws_for(doubts: Sequence[Doubt], most: int, replications: float, seed: int) -> list[Draws]:
    """The draws of scenarios that are to be compared. They share those of the parameters that they share.

    Fewer replications than draws leave the last draws unused, and more of them later go on in the sequence.
    """
    sources = list(dict.fromkeys(source for doubt in doubts for source in _dimensions_of(doubt)))
    rows = math.lcm(*{len(table) for doubt in doubts for table in doubt.tables})
    takes_every_row = rows <= min(most, replications)
    is_whole = takes_every_row and len(sources) == 1 and not any(doubt.laws for doubt in doubts)
    count = rows if is_whole else most - most % rows if takes_every_row else most
    points = np.arange(count)[:, None] if is_whole else sobol_points(len(sources), count, seed)
    draws = []
    for doubt in doubts:
        own = points[:, [sources.index(source) for source in _dimensions_of(doubt)]]
        if takes_every_row:  # By rank, each row comes equally often.
            of_tables = own[:, len(doubt.laws) :]
            own = np.hstack([own[:, : len(doubt.laws)], (of_tables.argsort(0).argsort(0) + 0.5) / count])
        draws.append(Draws(values_at(doubt, own), count, is_whole))
    return draws


def _dimensions_of(doubt: Doubt) -> list[object]:
    """What names each source's dimension of the sequence. Scenarios may use other columns of one table."""
    return [*doubt.laws, *(tuple(table.dimensions) for table in doubt.tables)]


def values_at(doubt: Doubt, points: Array) -> dict[str, Array]:
    """The parameters at points of the unit cube, which has a dimension for each of `doubt.sources`."""
    values = {name: each.quantiles(points[:, place]) for place, (name, each) in enumerate(doubt.laws.items())}
    for place, table in enumerate(doubt.tables, len(doubt.laws)):
        rows = (points[:, place] * len(table)).astype(np.int64)
        values |= {name: np.array(column)[rows] for name, column in table.columns.items()}
    return values


def groups_of(count: int) -> Array:
    """The group of each draw."""
    return np.arange(count) * min(GROUPS, count) // count


def sobol_points(dimensions: int, count: int, seed: int) -> Array:
    """The first points of one scrambled Sobol sequence. None is 0."""
    from scipy.stats import qmc  # It is slow to load.

    sequence = qmc.Sobol(dimensions, bits=30, seed=np.random.default_rng(seed))
    return sequence.random_base2((count - 1).bit_length())[:count] + 2.0**-31

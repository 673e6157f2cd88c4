"""Rules that say how the links, sources and tanks that they match fail and are repaired.

Any value of a rule may come from a column of the pipes' table, written `{column: NAME, unit: U}`.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Literal
from unicodedata import normalize

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from simwds.model import units
from simwds.model.component import HOW_IT_FAILS, NEED_A_LIFE, Component
from simwds.model.description import Array, Id, Number, Raw, Share, as_list, validating
from simwds.model.errors import InputError, Key, check_keys, shown, under, unknown
from simwds.model.headings import name_and_length_unit, time_unit_of
from simwds.model.laws import NEVER, Exponential, Law
from simwds.model.network.attributes import Attribute, folded
from simwds.model.network.pipework import Pipework

HOW_OFTEN = ("breaks", "life", "readiness_per_km", "p")
OF_NODES = ("source", "tank")
KINDS = ("pipe", "pump", "valve", *OF_NODES)
CLOSE = 1e-9  # Sizes are compared to this, so that 8 in is 203.2 mm.


def _twelve(factors: tuple[float, ...]) -> tuple[float, ...]:
    if len(factors) != 12:
        raise InputError(f"there are {len(factors)} factors", "Give twelve, from January on.")
    return factors


class Rule(Component):
    where: dict[Id, Raw] = Field(default_factory=dict)
    breaks: Annotated[float, BeforeValidator(units.rate_per_km)] | None = None
    readiness_per_km: Share | None = None
    shut: Literal["failure", "repair", "link"] = "failure"
    seasons: Annotated[tuple[Number, ...], AfterValidator(_twelve)] = ()
    renewal_cost: Number | None = None  # per km
    history_scale: Number | None = None  # on the breaks that `network.history` says its pipes expected
    history_power: Annotated[float, BeforeValidator(units.signed)] = 0.0  # of their ages, on the same
    _by_column: dict[str, Raw] = PrivateAttr(default_factory=dict)  # the keys that read columns, as written
    _is_pipe: bool = PrivateAttr(False)

    @model_validator(mode="wrap")
    @classmethod
    def _set_columns_aside(cls, given: Raw, check: Callable[[object], "Rule"]) -> "Rule":
        if not isinstance(given, Mapping):
            return check(given)
        by_column = {
            k: v for k, v in given.items() if k in cls.model_fields and k != "where" and any(references(v))
        }
        rule = check({key: value for key, value in given.items() if key not in by_column})
        rule._by_column = by_column
        rule.check_how_often()
        return rule

    @property
    def by_column(self) -> dict[str, Raw]:
        return self._by_column

    @property
    def calendar(self) -> tuple[tuple[float, ...], bool]:
        return self.seasons, self._is_pipe

    @property
    def shuts_late(self) -> bool:
        return self.shut == "repair"

    @property
    def trips(self) -> bool:
        return self.shut == "link"

    @property
    def takes_factors(self) -> bool:
        """Whether its pipes have factors of their own, from the network's history."""
        return self.history_scale is not None or "history_scale" in self._by_column

    @property
    def is_for_links(self) -> bool:
        return any(kind not in OF_NODES for kind in as_list(self._conditions["kind"]))

    @property
    def is_for_nodes(self) -> bool:
        return any(kind in OF_NODES for kind in as_list(self._conditions["kind"]))

    @property
    def _conditions(self) -> dict[str, Raw]:
        return {"kind": "pipe"} | {folded(key): value for key, value in self.where.items()}

    def without_columns(self, keys: set[str]) -> "Rule":
        rule = self.model_copy()
        rule._by_column = {key: value for key, value in self._by_column.items() if key not in keys}
        return rule

    def with_cells(self, cells: Iterator[str]) -> "Rule":
        """The rule for a link that has those cells in the columns that it reads."""
        if not self._by_column:
            return self
        with validating():
            read = Rule.model_validate(_filled(self._by_column, cells))
        rule = self.model_copy(update=read.fields_given())
        rule.check_how_often()
        return rule

    def check_how_often(self) -> None:
        if len(ways := [key for key in HOW_OFTEN if key in self.model_fields_set]) > 1:
            raise InputError(f"{' and '.join(ways)} both say how often it fails", "Keep one.", (ways[1],))
        if self.readiness_per_km == 0:
            raise InputError("it is 0", "Give a share above 0, such as 0.998.", ("readiness_per_km",))

    def completed(self, *bases: Component, is_pipe: bool) -> "Rule":
        """This rule's keys over those of each base in turn."""
        keys: dict[str, Raw] = {"after_repair": "old"} if is_pipe else {}
        for layer in (*reversed(bases), self):
            own = layer.fields_given()
            if own.keys() & HOW_OFTEN:
                keys = {key: value for key, value in keys.items() if key not in HOW_OFTEN}
            if layer.p is not None:  # `shut: link` says what stops and not when, so it needs no life.
                keys = {
                    key: value for key, value in keys.items() if key not in NEED_A_LIFE or value == "link"
                }
            keys |= own
        if not keys.keys() & (HOW_OFTEN if is_pipe else HOW_IT_FAILS):
            remedy = (
                "Give breaks, life, readiness_per_km or p."
                if is_pipe
                else "Give a life or p: it has no length."
            )
            raise InputError("it does not say how often they fail", remedy)
        rule = Rule.model_construct(**keys)
        rule = rule.model_copy(update={"life": rule._life_of_an_element()})
        rule._is_pipe = is_pipe
        if rule.shut == "repair" and rule.repair is None and rule.life != NEVER:
            raise InputError(
                "with no repair it would never be shut", "Add a repair, or shut on failure.", ("shut",)
            )
        rule.check()
        return rule

    def _life_of_an_element(self) -> Law:
        if self.breaks is not None:
            return Exponential(1 / self.breaks) if self.breaks else NEVER
        if self.readiness_per_km is None:
            return self.life
        if not (outage := self.wait.mean + self.repair.mean if self.repair else 0):
            raise InputError(
                "readiness needs a repair that takes time", "Add a repair.", ("readiness_per_km",)
            )
        return Exponential(outage)

    def elements_of(self, metres: Array, pieces: Array) -> Array:
        """How many elements each section has, from its length and the number of `pieces` of its pipe.

        By default it has one for each km. A `p` is of the whole pipe, so its sections share its elements.

        With a readiness K per km, a pipe of L km is up for the share K^L of the time. Each element's mean
        life is set to the mean outage, so that takes K^−L − 1 elements.
        """
        if self.p is not None:
            return self.elements / pieces
        if self.readiness_per_km is not None:
            return np.expm1(np.minimum(-np.log(self.readiness_per_km) * metres / 1000, 30))
        return np.full(len(metres), self.elements) if "elements" in self.model_fields_set else metres / 1000

    def matches(self, pipework: Pipework, sources: Array) -> Array:
        """For each link, and then for each of the nodes that are `sources`."""
        matching = np.ones(len(pipework.links) + len(sources), bool)
        for key, wanted in self._conditions.items():
            with under("where", next((own for own in self.where if folded(own) == key), key)):
                choices = [wanted] if isinstance(wanted, Mapping) else as_list(wanted)
                if not choices:
                    raise InputError("the list is empty", "Give a value, or take this out.")
                matching &= np.any([self._holds(pipework, sources, key, each) for each in choices], axis=0)
        return matching

    def _holds(self, pipework: Pipework, sources: Array, key: str, wanted: Raw) -> Array:
        if key == "kind":
            if wanted not in KINDS:
                raise unknown("kind", wanted, KINDS)
            return np.append(pipework.kind, kinds_of_sources(pipework, sources)) == wanted
        if key == "id":
            nodes = [pipework.nodes[node] for node in sources]
            self._check_id(str(wanted), pipework.links, nodes)
            return np.array([*pipework.links, *nodes], object) == str(wanted)
        if not self.is_for_links:
            raise InputError("sources and tanks have no attributes", "Choose them by `id`.")
        return np.append(_link_holds(pipework, key, wanted), np.zeros(len(sources), bool))

    def _check_id(self, name: str, links: list[str], sources: list[str]) -> None:
        known = [*(links if self.is_for_links else []), *(sources if self.is_for_nodes else [])]
        if name in known:
            return
        if name in sources:
            raise InputError(f"{name!r} is a node, and not a link", "Add `kind: source` or `kind: tank`.")
        raise unknown("link" if self.is_for_links else "source or tank", name, known)


def kinds_of_sources(pipework: Pipework, sources: Array) -> Array:
    return np.where(np.isnan(pipework.storage[sources]), "source", "tank")


def _link_holds(pipework: Pipework, key: str, wanted: Raw) -> Array:
    if key in ("length", "diameter"):
        return _in_range(getattr(pipework, key), wanted, units.length)
    if key not in pipework.attributes:
        raise unknown(
            "attribute", key, dict.fromkeys(["id", "kind", "length", "diameter", *pipework.attributes])
        )
    attribute = pipework.attributes[key]
    if attribute is pipework.attributes.get("laid") and _asks_years_of_dates(wanted, attribute):
        return _in_range(attribute.years(), wanted, units.signed)
    if not isinstance(wanted, Mapping):
        return _equal(attribute, "" if wanted is None else str(wanted))
    numbers, own_units = attribute.quantities()
    in_metres = [units.METRES.get(unit or name_and_length_unit(attribute.column)[1]) for unit in own_units]
    if any(in_metres):
        return _in_range(numbers * np.array(in_metres, float), wanted, units.length)
    return _in_range(numbers, wanted, units.signed)


def _asks_years_of_dates(wanted: Raw, attribute: Attribute) -> bool:
    """A GIS keeps a whole date, such as 1975-06-01, 19750601 or milliseconds since 1970."""
    given = wanted.values() if isinstance(wanted, Mapping) else [wanted]
    are_years = all(re.fullmatch(r"\d{4}", str(each)) for each in given)
    return are_years and any(re.match(r"-?\d{8}|\d+\W\w+\W\d", cell) for cell in attribute.text())


def _equal(attribute: Attribute, wanted: str) -> Array:
    """Text equals whatever its case and spacing, and a number however it is written. `01` is a code."""
    cells = attribute.text().tolist()
    spelt = {cell: normalize("NFC", folded(cell)) for cell in set(cells)}
    sought = normalize("NFC", folded(wanted))
    equal = np.array([spelt[cell] == sought for cell in cells], bool)
    if not any(re.match(r"0\d", text) for text in (wanted, *spelt.values())):
        with suppress(InputError):  # The column, or what is wanted, is no number.
            number = units.signed(wanted)
            numbers, own_units = attribute.quantities()
            equal |= (numbers == number) & (own_units == "")
    return equal


def _in_range(values: Array, wanted: Raw, read: Callable[[object], float]) -> Array:
    """Whether each value equals the one wanted, or lies between a min and a max, both included."""
    if not isinstance(wanted, Mapping):
        return np.isclose(values, read(wanted), rtol=CLOSE, atol=0)
    ends = {"min": -np.inf, "max": np.inf}
    for end, given in wanted.items():
        with under(str(end)):
            if end not in ends:
                raise unknown("key", end, ends)
            ends[end] = read(given)
    if not wanted or ends["min"] > ends["max"]:
        raise InputError(f"{shown(wanted)} holds no value", "Write it like {min: 100 mm, max: 150 mm}.")
    least, most = ends["min"], ends["max"]
    return (values >= least - CLOSE * abs(least)) & (values <= most + CLOSE * abs(most))


def references(given: Raw, key: Key = ()) -> Iterator[tuple[Key, Mapping[str, Raw]]]:
    """Each reference to a column within a value, with its key."""
    if isinstance(given, Mapping) and "column" in given:
        yield key, given
    elif isinstance(given, Mapping | list | tuple):
        for part, value in given.items() if isinstance(given, Mapping) else enumerate(given):
            yield from references(value, (*key, part))


def _filled(given: Raw, cells: Iterator[str]) -> object:
    """The value with the next cell in the place of each reference."""
    if isinstance(given, Mapping):
        return (
            next(cells) if "column" in given else {key: _filled(value, cells) for key, value in given.items()}
        )
    return [_filled(value, cells) for value in given] if isinstance(given, list | tuple) else given


def cells_of(pipework: Pipework, links: Array, key: Key, reference: Mapping[str, Raw]) -> list[str]:
    """Those links' cells, as a scenario would spell them."""
    with under(*key):
        check_keys(reference, ("column", "unit"))
    if (attribute := pipework.attributes.get(folded(str(reference["column"])))) is None:
        raise unknown("column", reference["column"], pipework.attributes, (*key, "column"))
    numbers, own_units = (column[links] for column in attribute.quantities())
    if (blank := np.isnan(numbers)).any():
        cause = f"the column {attribute.column!r} has no value for {pipework.links[links[blank.argmax()]]!r}"
        raise InputError(cause, "Fill it in, or give that pipe another rule.", key)
    unit = str(reference.get("unit") or "").removeprefix("1")
    cells = [
        f"{number!r} {own or unit}".strip() for number, own in zip(numbers.tolist(), own_units, strict=True)
    ]
    of_heading = time_unit_of(attribute.column, attribute.table.columns)
    return [units.InUnit.of(cell, of_heading) for cell in cells] if of_heading else cells

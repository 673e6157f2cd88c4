"""Which pipes are renewed in which years, what they are then, and what that costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.network.attributes import LINK_HEADINGS, Table, check_ids, indexes_of, required_column
from simwds.model.network.components import Components, matched_again
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.rules import cells_of
from simwds.model.network.sections import Sections
from simwds.model.units import YEAR

NOT_RENEWED = -1  # in place of a year
LAST_YEAR = 999  # A later one is surely a year of the calendar.
COUNT_FROM_0 = "Count whole years from 0, which is the first of the simulation."


@dataclass(frozen=True, eq=False)
class Programme:
    """The components that are renewed, in the order of the network's fleet."""

    component: Array  # indexes in that fleet
    year: Array
    new: Fleet  # as they are afterwards

    @property
    def time(self) -> Array:
        return self.year * float(YEAR)


@dataclass(frozen=True, eq=False)
class Renewable:
    """A network's pipes as things to renew. Each is a component, and so may be one section of a link."""

    network: Network
    pipework: Pipework
    sections: Sections
    components: Components

    @property
    def pipes(self) -> Array:
        """The indexes in the fleet of all that can be renewed."""
        is_pipe = self.pipework.kind[self.sections.link] == "pipe"
        return np.flatnonzero(self.components.of_sections(is_pipe, False))

    def links(self, pipes: Array) -> Array:
        """Whose section each is, among the links of the pipework."""
        return self.sections.link[self.components.section[pipes]]

    def as_new(self, pipes: Array, types: Mapping[str, Component]) -> Fleet:
        """Those pipes under the rule `renewed`, at age 0."""
        if (rule := self.network.renewed) is None:
            remedy = "Add a rule such as `renewed: {breaks: 0.02/km/year}`."
            raise InputError("nothing says how a renewed pipe fails", remedy, ("renewed",))
        if rule.where:
            cause = "it holds for every pipe that is renewed"
            raise InputError(cause, "Take this out.", ("renewed", "where"))
        old, count = self.components.fleet, len(pipes)
        chosen = Components(
            fleet=Fleet([old.names[pipe] for pipe in pipes.tolist()], [], *[np.zeros(0)] * 3),
            section=self.components.section[pipes],
            node=self.components.node[pipes],
            rule=np.zeros(count, np.int64),
            laid_age=np.zeros(count),
        )
        network = self.network.model_copy(update={"failures": (rule,)})
        try:
            new = matched_again(chosen, network, self.pipework, self.sections, types).fleet
        except InputError as error:
            error.key = ("renewed", *error.key[2:]) if error.key[:1] == ("failures",) else error.key
            raise
        _check_is_complete(new, old)
        return replace(new, age=np.zeros(count))

    def costs(self, pipes: Array) -> Array:
        """What it costs to renew each."""
        fleet, attributes = self.components.fleet, self.pipework.attributes
        by_kind = np.array([getattr(kind, "renewal_cost", None) for kind in fleet.kinds], float)
        per_km = by_kind[fleet.kind[pipes]]
        if (unpriced := np.isnan(per_km)).any() and "renewal_cost" in attributes:
            links = self.links(pipes[unpriced])
            per_km[unpriced] = attributes["renewal_cost"].quantities()[0][links]
            if len(blank := self.links(pipes[np.isnan(per_km)])):
                cells_of(self.pipework, blank, ("renewal_cost",), {"column": "renewal_cost"})  # refuses them
        if (wrong := ~(per_km >= 0)).any():
            names = listed([fleet.names[pipe] for pipe in pipes[wrong]])
            remedy = "Give it per km, in a rule, in `defaults` or as a column."
            raise InputError(f"there is no renewal_cost of 0 or more for {names}", remedy, ("failures",))
        return per_km * self.sections.length[self.components.section[pipes]] / 1000

    def programme(self, years: Array, types: Mapping[str, Component]) -> Programme | None:
        """`years` are by link. None if no pipe is renewed."""
        pipes = self.pipes
        pipes = pipes[years[self.links(pipes)] != NOT_RENEWED]
        if not len(pipes):
            return None
        new = self.as_new(pipes, types)
        trips = np.array([kind.trips for kind in new.kinds])[new.kind]
        if (differs := trips != self.components.trips[pipes]).any():
            cause = f"a renewal would change whether {new.names[differs.argmax()]!r} has `shut: link`"
            raise InputError(cause, "Give it to both rules, or to neither.", ("renewed", "shut"))
        return Programme(pipes, years[self.links(pipes)], new)


def _check_is_complete(new: Fleet, old: Fleet) -> None:
    if any(kind.repair is None and kind.life.mean < np.inf for kind in new.kinds):
        remedy = "Give it a `repair`, here or in `defaults`."
        raise InputError("a renewed pipe would never be repaired", remedy, ("renewed",))
    is_free = any("repair_cost" not in kind.model_fields_set for kind in new.kinds)
    if is_free and any(kind.repair_cost for kind in old.kinds):
        remedy = "Give it a `repair_cost`, here or in `defaults`."
        raise InputError("repairs of a renewed pipe would seem to be free", remedy, ("renewed",))


def years_by_link(given: Table | Mapping[str, int] | None, pipework: Pipework) -> Array:
    years = np.full(len(pipework.links), NOT_RENEWED)
    with under("programme"):
        if isinstance(given, Mapping):
            _fill_from_mapping(years, given, pipework)
        elif given is not None:
            _fill_from_table(years, given, pipework)
        if len(others := np.flatnonzero((years != NOT_RENEWED) & (pipework.kind != "pipe"))):
            cause = f"{pipework.links[others[0]]!r} is a {pipework.kind[others[0]]}"
            raise InputError(f"{cause}, and only pipes are renewed", "Take it out, or give it an `overhaul`.")
    return years


def _fill_from_mapping(years: Array, given: Mapping[str, int], pipework: Pipework) -> None:
    index = {name: place for place, name in enumerate(pipework.links)}
    for name, year in given.items():
        if name not in index:
            raise unknown("pipe", name, pipework.links, (name,))
        if year > LAST_YEAR:
            raise InputError(f"{year} is not a year from 0 to {LAST_YEAR}", COUNT_FROM_0, (name,))
        years[index[name]] = year


def _fill_from_table(years: Array, table: Table, pipework: Pipework) -> None:
    """A pipe with a blank year is not renewed."""
    ids = required_column(table, ("id", *LINK_HEADINGS))
    column = required_column(table, ("renewal_year", "renewal year", "year"))
    check_ids(table, ids)
    numbers, own_units = table.quantities(column)
    is_blank = table.text(column) == ""
    if (wrong := ~is_blank & ~(np.isin(numbers, range(LAST_YEAR + 1)) & (own_units == ""))).any():
        row = int(wrong.argmax())
        cause = f"{table.text(column)[row]} is not a year from 0 to {LAST_YEAR}"
        raise table.error(row, column, cause, COUNT_FROM_0)
    years[indexes_of(table, ids, pipework.links, "pipe")] = np.where(is_blank, NOT_RENEWED, numbers)

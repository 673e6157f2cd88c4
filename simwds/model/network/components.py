"""The sections, sources and tanks that can fail, each under the first rule that matches it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.laws import NEVER
from simwds.model.network.history import Past
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.rules import HOW_OFTEN, Rule, cells_of, kinds_of_sources, references
from simwds.model.network.sections import Sections

PUMP_OR_VALVE, PIPE, NODE = range(3)  # A rule is completed in a different way for each.


class Components(NamedTuple):
    fleet: Fleet  # Its kinds are rules, with the keys of their types and of the defaults.
    section: Array  # the index of each component's section; −1 for a source or tank
    node: Array  # the index of a source's or tank's node; −1 for a section
    rule: Array  # the index of the rule that matched it
    laid_age: Array  # its age by the date laid
    past: Past | None = None  # of each link, if any takes a factor from `network.history`

    @property
    def is_link(self) -> Array:
        return self.section >= 0

    @property
    def trips(self) -> Array:
        """Whether each is a link that stops without shutting its segment."""
        return np.array([kind.trips for kind in self.fleet.kinds])[self.fleet.kind] & self.is_link

    def of_sections(self, values: Array, otherwise: object) -> Array:
        """For each component, its section's value; or `otherwise` for a source or tank."""
        return np.where(self.is_link, values[self.section], np.array(otherwise))


def matched_again(
    components: Components,
    network: Network,
    pipework: Pipework,
    sections: Sections,
    types: Mapping[str, Component],
) -> Components:
    """The same components under rules that match alike. Arrays that do not change are shared."""
    old = components.fleet
    new = _fleet(
        network,
        pipework,
        sections,
        types,
        old.names,
        components.section,
        components.rule,
        components.laid_age,
    )
    new = _with_factors(new, network, components.past, sections.link[components.section])
    pairs = [(old.kind, new.kind), (old.elements, new.elements), (old.age, new.age)]
    arrays = [before if np.array_equal(before, after) else after for before, after in pairs]
    return components._replace(fleet=Fleet(old.names, new.kinds, *arrays))


def components_of(
    network: Network,
    pipework: Pipework,
    sections: Sections,
    sources: Array,
    types: Mapping[str, Component],
    start_date: date | None,
    notes: list[str],
) -> Components:
    rule_of_link, rule_of_source = np.split(
        _first_matches(network, pipework, sources, notes), [len(pipework.links)]
    )
    # The candidates are the sections and then the sources.
    all_rules = np.append(rule_of_link[sections.link], rule_of_source)
    all_names = [*sections.names, *names_of_sources(pipework, sources)]
    matched = sorted(np.flatnonzero(all_rules >= 0).tolist(), key=all_names.__getitem__)
    if not matched:
        raise InputError("no rule matches any link", "Add one that does.", ("failures",))
    names, rule = [all_names[index] for index in matched], all_rules[matched]
    for name, following in pairwise(names):
        if name == following:
            raise InputError(
                f"a link has the id {name!r}, which names that node's failures",
                "Rename the link.",
                ("failures",),
            )
    section = np.append(np.arange(len(sections.names)), np.full(len(sources), -1))[matched]
    node = np.append(np.full(len(sections.names), -1), sources)[matched]
    laid_age = np.append(_ages(pipework, start_date, notes)[sections.link], np.zeros(len(sources)))[matched]
    fleet = _fleet(network, pipework, sections, types, names, section, rule, laid_age)
    stays_failed = np.array(
        [not kind.repair and kind.life != NEVER and kind.p is None for kind in fleet.kinds]
    )
    if lasting := [names[index] for index in np.flatnonzero(stays_failed[fleet.kind])]:
        notes.append(f"With no repair, these stay failed: {listed(lasting)}.")
    past = _past(network, pipework, rule_of_link, notes)
    fleet = _with_factors(fleet, network, past, sections.link[section])
    return Components(fleet, section, node, rule, laid_age, past)


def _past(network: Network, pipework: Pipework, rule_of_link: Array, notes: list[str]) -> Past | None:
    asking = [number for number, rule in enumerate(network.failures) if rule.takes_factors]
    if network.history is None:
        return None
    if not asking:
        notes.append("No rule has a `history_scale`, so the history changes nothing.")
        return None
    with under("history"):
        return Past.of(network.history, pipework.links, np.isin(rule_of_link, asking), notes)


def factors_of(fleet: Fleet, network: Network, past: Past | None, link: Array) -> Array:
    """The factor of each component, which is on that `link`. NaN where its rule takes none."""
    factors = np.full(len(link), np.nan)
    if past and network.history:
        scale = np.array([getattr(kind, "history_scale", None) for kind in fleet.kinds], float)[fleet.kind]
        power = np.array([getattr(kind, "history_power", 0.0) for kind in fleet.kinds])[fleet.kind]
        own = ~np.isnan(scale)
        factors[own] = past.factors(network.history, link[own], scale[own], power[own])
    return factors


def _with_factors(fleet: Fleet, network: Network, past: Past | None, link: Array) -> Fleet:
    """A component's hazard is in proportion to its elements, so they carry its pipe's factor."""
    factors = np.nan_to_num(factors_of(fleet, network, past, link), nan=1.0)
    return replace(fleet, elements=fleet.elements * factors)


def names_of_sources(pipework: Pipework, sources: Array) -> list[str]:
    kinds = kinds_of_sources(pipework, sources)
    return [f"{kind} {pipework.nodes[node]}" for kind, node in zip(kinds, sources, strict=True)]


def _fleet(
    network: Network,
    pipework: Pipework,
    sections: Sections,
    types: Mapping[str, Component],
    names: list[str],
    section: Array,
    rule: Array,
    laid_age: Array,
) -> Fleet:
    link = sections.link[section]
    form = np.select([section < 0, pipework.kind[link] == "pipe"], [NODE, PIPE], PUMP_OR_VALVE)
    kinds: list[Component] = []
    kind = np.zeros(len(section), np.int64)
    elements = np.ones(len(section))
    age = laid_age.copy()
    pieces = np.bincount(sections.link)[link]
    for number, own_form in sorted(set(zip(rule.tolist(), form.tolist(), strict=True))):
        under_it = np.flatnonzero((rule == number) & (form == own_form))
        for completed, alike in _completed_rules(network, number, pipework, link[under_it], types, own_form):
            members = under_it[alike]
            lengths = sections.length[section[members]]
            kind[members] = len(kinds)
            elements[members] = (
                completed.elements_of(lengths, pieces[members]) if own_form == PIPE else completed.elements
            )
            if "age" in completed.model_fields_set:
                age[members] = completed.age
            if completed.p is not None:
                age[members] = 0.0  # To have reached an age would mean that it is known to work.
            kinds.append(completed)
            if len(unfailing := members[elements[members] == 0]):
                kind[unfailing] = len(kinds)
                elements[unfailing] = 1
                kinds.append(completed.model_copy(update={"life": NEVER}))
    fleet = Fleet(names, kinds, kind, elements, age)
    if len(too_old := np.flatnonzero(fleet.spent_hazard() == np.inf)):
        cause = f"{names[too_old[0]]!r} was laid longer ago than its longest life"
        raise InputError(cause, "Give it another law.", ("failures", int(rule[too_old[0]]), "life"))
    return fleet


def _completed_rules(
    network: Network,
    number: int,
    pipework: Pipework,
    links: Array,
    types: Mapping[str, Component],
    form: int,
) -> Iterator[tuple[Rule, list[int]]]:
    """One rule, completed for each set of its links that are alike in the columns that it reads."""
    rule = network.failures[number]
    place = ("failures", number)
    replaced = {*rule.model_fields_set, *rule.by_column}
    defaults = network.defaults.without_columns(
        replaced | ({*HOW_OFTEN} if replaced & {*HOW_OFTEN} else set())
    )
    wanted = [*references(rule.by_column, place), *references(defaults.by_column, ("defaults",))]
    if form == NODE:
        defaults = defaults.model_copy(update={"shut": "failure"})  # No valves are shut for it.
        for key, _ in wanted:
            remedy = f"Give a plain value in failures[{number}]."
            raise InputError("sources and tanks have no row in the pipes' table", remedy, key)
    columns = [cells_of(pipework, links, *reference) for reference in wanted]
    alike: dict[tuple[str, ...], list[int]] = {} if columns else {(): list(range(len(links)))}
    for index, cells in enumerate(zip(*columns, strict=True)):
        alike.setdefault(cells, []).append(index)
    for cells, members in alike.items():
        try:
            with under(*place):
                unread = iter(cells)
                completed = _completed(
                    rule.with_cells(unread), defaults.with_cells(unread), types, form == PIPE
                )
        except InputError as error:
            if cells:
                error.cause = f"for {pipework.links[links[members[0]]]!r}, {error.cause}"
            raise
        yield completed, members


def _ages(pipework: Pipework, start_date: date | None, notes: list[str]) -> Array:
    if start_date is None or "laid" not in pipework.attributes:
        return np.zeros(len(pipework.links))
    laid = pipework.attributes["laid"]
    with under("pipes"):
        age = (np.datetime64(start_date) - laid.dates()) / np.timedelta64(1, "s")
    notes += [note for note in laid.table.notes if repr(laid.column) in note and note not in notes]
    is_pipe = pipework.kind == "pipe"
    if undated := [pipework.links[link] for link in np.flatnonzero(is_pipe & ~(age >= 0))]:
        notes.append(
            f"These have no date laid, or one after the start, and begin at age 0: {listed(undated)}."
        )
    return np.where(is_pipe & (age > 0), age, 0.0)


def _completed(rule: Rule, defaults: Rule, types: Mapping[str, Component], is_pipe: bool) -> Rule:
    layers: list[Component] = []
    for layer in (rule, defaults):
        if layer.type is not None and layer.type not in types:
            raise unknown("type", layer.type, types, ("type",))
        layers += [layer] if layer.type is None else [layer, types[layer.type]]
    return rule.completed(*layers[1:], is_pipe=is_pipe)


def _conditions(rule: Rule) -> str:
    return ", ".join(
        f"{key}: {wanted}" if isinstance(wanted, str) else key for key, wanted in rule.where.items()
    )


def _first_matches(network: Network, pipework: Pipework, sources: Array, notes: list[str]) -> Array:
    """For each link and then each source, the index of its rule, or −1."""
    first = np.full(len(pipework.links) + len(sources), -1)
    idle = defaultdict(list)
    for number, rule in enumerate(network.failures):
        with under("failures", number):
            taken = rule.matches(pipework, sources) & (first < 0)
        first[taken] = number
        if rule.where and not taken.any():
            idle["link" if rule.is_for_links else "source or tank"].append(
                f"failures[{number}] ({_conditions(rule)})"
            )
    rule_of_link = first[: len(pipework.links)]

    def unmatched(kind: str) -> list[str]:
        return [pipework.links[link] for link in np.flatnonzero((rule_of_link < 0) & (pipework.kind == kind))]

    if pipes := unmatched("pipe"):
        remedy = "End with a rule that has no `where`, such as {breaks: 0.2/km/year}."
        raise InputError(f"no rule matches the pipes {listed(pipes)}", remedy, ("failures",))
    if pumps := unmatched("pump"):
        notes.append(f"No rule matches the pumps {listed(pumps)}, so they never fail.")
    notes += [f"No {what} falls under {listed(rules)}." for what, rules in idle.items()]
    return first

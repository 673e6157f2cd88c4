"""The sections that can fail, each under the first rule that matches its link."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.laws import NEVER
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.rules import HOW_OFTEN, Rule, cells_of, references
from simwds.model.network.sections import Sections


class Components(NamedTuple):
    fleet: Fleet  # Its kinds are rules, with the keys of their types and of the defaults.
    section: Array  # the index of each component's section
    rule: Array  # the index of the rule that matched it
    laid_age: Array  # its age by the date laid


def matched_again(
    components: Components,
    network: Network,
    pipework: Pipework,
    sections: Sections,
    types: Mapping[str, Component],
) -> Components:
    """The same components under rules that match alike. Arrays that do not change are shared."""
    old = components.fleet
    new = _fleet(network, pipework, sections, types, old.names, *components[1:])
    pairs = [(old.kind, new.kind), (old.elements, new.elements), (old.age, new.age)]
    arrays = [before if np.array_equal(before, after) else after for before, after in pairs]
    return components._replace(fleet=Fleet(old.names, new.kinds, *arrays))


def components_of(
    network: Network,
    pipework: Pipework,
    sections: Sections,
    types: Mapping[str, Component],
    start_date: date | None,
    notes: list[str],
) -> Components:
    rule_of_link = _first_matches(network, pipework, notes)
    matched = np.flatnonzero(rule_of_link[sections.link] >= 0).tolist()
    section = np.array(sorted(matched, key=sections.names.__getitem__), np.int64)
    if not len(section):
        raise InputError("no rule matches any link", "Add one that does.", ("failures",))
    names = [sections.names[index] for index in section]
    rule = rule_of_link[sections.link[section]]
    laid_age = _ages(pipework, start_date, notes)[sections.link[section]]
    fleet = _fleet(network, pipework, sections, types, names, section, rule, laid_age)
    stays_failed = np.array(
        [not kind.repair and kind.life != NEVER and kind.p is None for kind in fleet.kinds]
    )
    if lasting := [names[index] for index in np.flatnonzero(stays_failed[fleet.kind])]:
        notes.append(f"With no repair, these stay failed: {listed(lasting)}.")
    return Components(fleet, section, rule, laid_age)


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
    is_pipe = pipework.kind[link] == "pipe"
    kinds: list[Component] = []
    kind = np.zeros(len(section), np.int64)
    elements = np.ones(len(section))
    age = laid_age.copy()
    pieces = np.bincount(sections.link)[link]
    for number, of_pipes in sorted(set(zip(rule.tolist(), is_pipe.tolist(), strict=True))):
        under_it = np.flatnonzero((rule == number) & (is_pipe == of_pipes))
        for completed, alike in _completed_rules(network, number, pipework, link[under_it], types, of_pipes):
            members = under_it[alike]
            lengths = sections.length[section[members]]
            kind[members] = len(kinds)
            elements[members] = (
                completed.elements_of(lengths, pieces[members]) if of_pipes else completed.elements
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
    is_pipe: bool,
) -> Iterator[tuple[Rule, list[int]]]:
    """One rule, completed for each set of its links that are alike in the columns that it reads."""
    rule = network.failures[number]
    place = ("failures", number)
    replaced = {*rule.model_fields_set, *rule.by_column}
    defaults = network.defaults.without_columns(
        replaced | ({*HOW_OFTEN} if replaced & {*HOW_OFTEN} else set())
    )
    wanted = [*references(rule.by_column, place), *references(defaults.by_column, ("defaults",))]
    columns = [cells_of(pipework, links, *reference) for reference in wanted]
    alike: dict[tuple[str, ...], list[int]] = {} if columns else {(): list(range(len(links)))}
    for index, cells in enumerate(zip(*columns, strict=True)):
        alike.setdefault(cells, []).append(index)
    for cells, members in alike.items():
        try:
            with under(*place):
                unread = iter(cells)
                completed = _completed(rule.with_cells(unread), defaults.with_cells(unread), types, is_pipe)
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


def _first_matches(network: Network, pipework: Pipework, notes: list[str]) -> Array:
    """For each link, the index of its rule, or −1."""
    rule_of_link = np.full(len(pipework.links), -1)
    idle = []
    for number, rule in enumerate(network.failures):
        with under("failures", number):
            taken = rule.matches(pipework) & (rule_of_link < 0)
        rule_of_link[taken] = number
        if rule.where and not taken.any():
            idle.append(f"failures[{number}] ({_conditions(rule)})")

    def unmatched(kind: str) -> list[str]:
        return [pipework.links[link] for link in np.flatnonzero((rule_of_link < 0) & (pipework.kind == kind))]

    if pipes := unmatched("pipe"):
        remedy = "End with a rule that has no `where`, such as {breaks: 0.2/km/year}."
        raise InputError(f"no rule matches the pipes {listed(pipes)}", remedy, ("failures",))
    if pumps := unmatched("pump"):
        notes.append(f"No rule matches the pumps {listed(pumps)}, so they never fail.")
    if idle:
        notes.append(f"No link falls under {listed(idle)}.")
    return rule_of_link

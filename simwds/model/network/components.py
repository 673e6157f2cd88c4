"""The sections that can fail, each under the first rule that matches its link."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.laws import NEVER
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.rules import Rule
from simwds.model.network.sections import Sections


class Components(NamedTuple):
    fleet: Fleet  # Its kinds are rules, completed.
    section: Array  # for each of the fleet
    rule: Array  # the index of the rule that matched it


def components_of(
    network: Network, pipework: Pipework, sections: Sections, types: Mapping[str, Component], notes: list[str]
) -> Components:
    rule_of_link = _first_matches(network, pipework, notes)
    matched = np.flatnonzero(rule_of_link[sections.link] >= 0).tolist()
    section = np.array(sorted(matched, key=sections.names.__getitem__), np.int64)
    if not len(section):
        raise InputError("no rule matches any link", "Add one that does.", ("failures",))
    link = sections.link[section]
    rule, is_pipe, names = (
        rule_of_link[link],
        pipework.kind[link] == "pipe",
        [sections.names[i] for i in section],
    )
    kinds: list[Component] = []
    kind, elements, age = np.zeros(len(section), np.int64), np.ones(len(section)), np.zeros(len(section))
    for number, of_pipes in sorted(set(zip(rule.tolist(), is_pipe.tolist(), strict=True))):
        with under("failures", number):
            completed = _completed(network.failures[number], network.defaults, types, of_pipes)
        members = np.flatnonzero((rule == number) & (is_pipe == of_pipes))
        kind[members], age[members] = len(kinds), completed.age
        elements[members] = (
            completed.elements_of(sections.length[section[members]]) if of_pipes else completed.elements
        )
        kinds.append(completed)
        if len(unfailing := members[elements[members] == 0]):
            kind[unfailing], elements[unfailing] = len(kinds), 1
            kinds.append(completed.model_copy(update={"life": NEVER}))
    if lasting := [
        name for name, k in zip(names, kind, strict=True) if not kinds[k].repair and kinds[k].life != NEVER
    ]:
        notes.append(f"With no repair, these stay failed: {listed(lasting)}.")
    return Components(Fleet(names, kinds, kind, elements, age), section, rule)


def _completed(rule: Rule, defaults: Rule, types: Mapping[str, Component], is_pipe: bool) -> Rule:
    layers: list[Component] = []
    for layer in (rule, defaults):
        if layer.type is not None and layer.type not in types:
            raise unknown("type", layer.type, types, ("type",))
        layers += [layer] if layer.type is None else [layer, types[layer.type]]
    return rule.completed(*layers[1:], is_pipe=is_pipe)


def _first_matches(network: Network, pipework: Pipework, notes: list[str]) -> Array:
    """For each link, the index of its rule, or −1."""
    rule_of_link, idle = np.full(len(pipework.links), -1), []
    for number, rule in enumerate(network.failures):
        with under("failures", number):
            taken = rule.matches(pipework) & (rule_of_link < 0)
        rule_of_link[taken] = number
        idle += [] if taken.any() else [f"failures[{number}]"]

    def unmatched(kind: str) -> list[str]:
        return [pipework.links[link] for link in np.flatnonzero((rule_of_link < 0) & (pipework.kind == kind))]

    if pipes := unmatched("pipe"):
        remedy = "End with a rule that has no `where`, such as {breaks: 0.2/km/year}."
        raise InputError(f"no rule matches the pipes {listed(pipes)}", remedy, ("failures",))
    notes += [
        f"No rule matches the pumps {listed(pumps)}, so they never fail."
        for pumps in [unmatched("pump")]
        if pumps
    ]
    notes += [f"No link falls under {listed(idle)}."] * bool(idle)
    return rule_of_link

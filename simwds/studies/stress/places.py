"""Where a scenario's laws are, and which of them a class or a key path chooses."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import NamedTuple

from simwds.model.component import Component
from simwds.model.errors import InputError, Key, dotted, listed, shown
from simwds.model.laws import AT_ONCE, NEVER, Law
from simwds.model.network.layout import Layout
from simwds.model.network.rules import HOW_OFTEN, Rule
from simwds.model.scenario import Scenario
from simwds.model.settings import key_parts

CLASSES = ("sojourn", "life", "repair", "lead_time")
OF_A_COMPONENT = {
    "life": ("life",),
    "repair": ("repair",),
    "wait": ("wait",),
    "overhaul": ("overhaul", "takes"),
}
MOST_LISTED = 12  # paths in an error


class Place(NamedTuple):
    """A key that gives a law, and all that draws from it.

    The `users` of a component's law are indexes of the scenario's kinds, and those of a stage's are such an
    index with the stage's. That of a sojourn is its state and the next, and that of a shock or a lead time is
    the name of the shock or spare.
    """

    key: Key
    role: str  # sojourn, shock, year_factor, stage, lead_time, or one of OF_A_COMPONENT
    users: tuple[object, ...]
    law: Law  # that of the first user
    aliases: tuple[Key, ...] = ()
    is_shared: bool = False  # a type's or the defaults', whose users have places of their own too

    @property
    def class_name(self) -> str:
        """Stages make up a life."""
        return "life" if self.role == "stage" else self.role

    @property
    def path(self) -> str:
        return dotted(tuple(part if isinstance(part, int) else _quoted(part) for part in self.key))


def _quoted(name: str) -> str:
    if not re.search(r"""[.,\[\]]|^["']""", name):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def places_of(scenario: Scenario) -> list[Place]:
    """Every law that is drawn from, and that is neither `never` nor 0. A `p` is no law of time."""
    places = [*_of_sojourns(scenario), *_of_components(scenario), *_of_stages(scenario)]
    places += [
        Place(("spares", name, "lead_time"), "lead_time", (name,), spare.lead_time)
        for name, spare in scenario.needed_spares.items()
    ]
    places += [
        Place(("shocks", name, "every"), "shock", (name,), shock.every)
        for name, shock in scenario.shocks.items()
    ]
    if scenario.year_factor:
        places.append(Place(("year_factor",), "year_factor", (), scenario.year_factor))
    return [place for place in places if place.law not in (NEVER, AT_ONCE)]


def _of_sojourns(scenario: Scenario) -> Iterator[Place]:
    states = scenario.operation.states
    has_matrix = not scenario.written().at("operation", "matrix").is_nothing
    number = {name: index for index, name in enumerate(states)}
    for name, state in states.items():
        for target, way in state.next.items():
            if way.p:
                key = ("operation", "states", name, "next", target, "after")
                cell = ("operation", "matrix", "mean", number[name], number[target])
                aliases = (cell, ("operation", "matrix", "law")) if has_matrix else ()
                yield Place(key, "sojourn", ((name, target),), way.after, aliases)


def law_of(kind: Component, role: str) -> Law | None:
    if role == "overhaul":
        return kind.overhaul.takes if kind.overhaul else None
    return None if role == "life" and kind.stages else getattr(kind, role)


Layers = list[tuple[Key, Component]]
"""Where a kind's keys may be written: its own place, and then those that it falls back on."""


def _of_components(scenario: Scenario) -> Iterator[Place]:
    kinds = scenario.kinds
    users: dict[tuple[Key, str, str, bool], list[int]] = {}
    for index, layers in _layers(scenario):
        for role in OF_A_COMPONENT:
            if law_of(kinds[index], role) in (None, NEVER, AT_ONCE) or kinds[index].p is not None:
                continue
            source, word = next((key, word) for key, layer in layers for word in _words(layer, role))
            own = layers[0][0]
            for key in dict.fromkeys([own, source]):
                users.setdefault((key, role, word, key != own), []).append(index)
    for (key, role, word, is_shared), indexes in users.items():
        usual = (*key, *OF_A_COMPONENT[role])
        law = law_of(kinds[indexes[0]], role)
        assert law is not None
        yield Place(usual if word == role else (*key, word), role, tuple(indexes), law, (usual,), is_shared)


def _of_stages(scenario: Scenario) -> Iterator[Place]:
    kinds = scenario.kinds
    users: dict[tuple[Key, bool], list[int]] = {}
    for index, layers in _layers(scenario):
        if kinds[index].stages:
            own, source = layers[0][0], next(key for key, layer in layers if layer.stages)
            for key in dict.fromkeys([own, source]):
                users.setdefault((key, key != own), []).append(index)
    for (key, is_shared), indexes in users.items():
        for number, law in enumerate(kinds[indexes[0]].lasts):
            stages = tuple((index, number) for index in indexes)
            yield Place((*key, "stages", number, "lasts"), "stage", stages, law, ((*key, "life"),), is_shared)


def _words(layer: Component, role: str) -> list[str]:
    """The key by which it gives that law, if it does. A rule may give a life as `breaks`."""
    given = {*layer.model_fields_set, *(layer.by_column if isinstance(layer, Rule) else ())}
    return [word for word in (HOW_OFTEN if role == "life" else (role,)) if word in given]


def _layers(scenario: Scenario) -> Iterator[tuple[int, Layers]]:
    def with_type(key: Key, own: Component) -> Layers:
        return [(key, own), *([(("types", own.type), scenario.types[own.type])] if own.type else [])]

    if (layout := scenario.layout) is None:
        for index, name in enumerate(scenario.fleet.names):
            yield index, with_type(("components", name), scenario.own_components[name])
        return
    defaults = with_type(("network", "defaults"), layout.network.defaults)
    for number, index in _rules_and_kinds(layout):
        yield index, [*with_type(("network", "failures", number), layout.network.failures[number]), *defaults]
    if renewed := layout.network.renewed:
        for index in range(len(layout.fleet.kinds), len(scenario.kinds)):
            yield index, [*with_type(("network", "renewed"), renewed), *defaults]


def _rules_and_kinds(layout: Layout) -> list[tuple[int, int]]:
    return sorted(set(zip(layout.components.rule.tolist(), layout.fleet.kind.tolist(), strict=True)))


def chosen(places: Sequence[Place], what: str) -> list[Place]:
    """The places of a class, or those at or beneath a key path."""
    if what in CLASSES:
        found = [place for place in places if place.class_name == what and not place.is_shared]
        cause = f"the scenario has no {what} law to swap"
    else:
        parts = key_parts(what)
        found = [
            place for place in places if any(_matches(parts, key) for key in (place.key, *place.aliases))
        ]
        cause = f"{shown(what)} matches no law that is drawn from"
    if not found:
        raise InputError(cause, _choices(places, what))
    return found


def _matches(parts: Sequence[str], key: Key) -> bool:
    """A name with dots in it may take several parts. A `*` stays within one name."""
    if not parts or not key:
        return not parts
    name = str(key[0])
    if _fits(parts[0], name) and _matches(parts[1:], key[1:]):
        return True
    pieces = name.split(".")
    count = len(pieces)
    is_spelt = 1 < count <= len(parts) and list(parts[: count - 1]) == pieces[:-1]
    return is_spelt and _fits(parts[count - 1], pieces[-1]) and _matches(parts[count:], key[1:])


def _fits(pattern: str, name: str) -> bool:
    return fnmatchcase(name, re.sub(r"[?\[]", r"[\g<0>]", pattern))


def _choices(places: Sequence[Place], what: str) -> str:
    classes = [name for name in CLASSES if any(place.class_name == name for place in places)]
    paths = [place.path for place in places]
    if not paths:
        return "Give it a law that is neither 0 nor never. To vary a `p`, use `simwds compare --vary`."
    nearest = get_close_matches(what[:200], paths[:2000], MOST_LISTED - len(classes), cutoff=0)
    choices = [*classes, *sorted(paths, key=lambda path: path not in nearest)]
    return f"Use one of these, with * for any name: {listed(choices, MOST_LISTED)}."

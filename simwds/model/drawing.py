"""What it takes to read a scenario again, quickly, with other values for its parameters in doubt."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from simwds.model.component import Component
from simwds.model.demand import Demand
from simwds.model.description import Description, Raw
from simwds.model.doubt import Doubt, Draws, Values
from simwds.model.errors import InputError, Key, joined, listed
from simwds.model.laws import Law
from simwds.model.network.layout import RULES, Layout
from simwds.model.network.pipework import Pipework
from simwds.model.operation import Operation
from simwds.model.structure import Gate
from simwds.model.written import Written

AnyScenario = TypeVar("AnyScenario")
_MENTION = re.compile(r"\$([^\W\d]\w*)")
_REUSED = (Law, Gate, Component, Demand, Operation, Pipework)
# What rows there are, and what they are divided by, is the same in every draw.
_SHARED = [("simulation",), ("crews",), ("network", "customers")]


@dataclass(frozen=True)
class Drawing(Generic[AnyScenario]):
    doubt: Doubt
    keys: Written = field(compare=False)  # All that no doubt touches is in them as checked objects.
    layout: Layout | None = field(compare=False)  # if the draws differ in no more than its rules' values
    draws: Draws | None = field(default=None, compare=False)  # if a study has chosen them
    changes: tuple[Callable[[AnyScenario], AnyScenario], ...] = field(default=(), compare=False)
    touched: tuple[Key, ...] = field(default=(), compare=False)  # the keys that rest on a parameter in doubt

    @classmethod
    def of(
        cls, doubt: Doubt, written: Written, parsed: Mapping[str, object], layout: Layout | None
    ) -> "Drawing[AnyScenario]":
        names = _resting_on(doubt.names, written.at("parameters"))
        touched = dict(_mentions(written.without("parameters", "formulas", "name"), names))
        in_network = [key for key in touched if key[0] == "network"]
        reshaping = [key for key in in_network if key[1] not in RULES or "where" in key]
        shared = [key for key in touched if any(key[: len(each)] == each for each in _SHARED)]
        if layout and layout.network.service != "connectivity":
            shared += [*reshaping, *(key for key in touched if key[0] == "operation" and key[-1] == "demand")]
        for key in shared:
            cause = f"{touched[key]} is in doubt, but this key is the same in every draw"
            raise InputError(cause, "Give it one value, and try others with --vary.", key)
        above = {key[:length] for key in touched for length in range(len(key) + 1)}
        keys = _reusing(written, parsed, (), above | {()}).without("parameter_draws")
        return cls(doubt, keys, None if reshaping else layout, touched=tuple(touched))


def with_values(keys: Written, values: Values) -> Written:
    """The keys, with those values for the parameters of those names."""
    parameters = keys.at("parameters")
    given = parameters.entries | {name: parameters.at(name).holding(value) for name, value in values.items()}
    return keys.holding(keys.entries | {"parameters": parameters.holding(given)})


def blame(error: InputError, keys: Written, values: Values, time_unit: str) -> None:
    """Makes the error name the parameters in doubt that its key rests on, or else all that were set."""
    place = keys
    for part in error.key:
        place = dict(place.children()).get(part) or place
    parameters = keys.at("parameters")
    named = [name for name in values if any(_mentions(place, _resting_on([name], parameters)))]
    settings = [f"{name} is {values[name].written_in(time_unit)}" for name in named or values]
    where = joined(settings) if len(settings) <= 4 else listed(settings, 4)
    error.cause = f"the doubt allows that {where}, and then {error.cause}"
    error.remedy = "Narrow the doubt, so that every value suits this key."


def _resting_on(names: Collection[str], parameters: Written) -> set[str]:
    """Those parameters, and all that are products of them."""
    found = set(names)
    while more := {str(key[0]) for key, _ in _mentions(parameters, found)} - found:
        found |= more
    return found


def _mentions(written: Written, names: Collection[str]) -> Iterator[tuple[Key, str]]:
    return ((key, name) for key, name in all_mentions(written) if name in names)


def all_mentions(written: Written) -> Iterator[tuple[Key, str]]:
    """Each key that names a parameter, with the name."""
    waiting: list[tuple[Key, Written]] = [((), written)]
    while waiting:  # A program may build a structure too deep for recursion.
        key, written = waiting.pop()
        if isinstance(written.value, str):
            yield from ((key, name) for name in _MENTION.findall(written.value))
        waiting += [((*key, part), child) for part, child in written.children()]


def _reusing(written: Written, parsed: Raw, key: Key, touched: Collection[Key]) -> Written:
    if key not in touched and isinstance(parsed, _REUSED):
        return written.holding(parsed)
    parts = dict(enumerate(parsed) if isinstance(parsed, tuple) else parsed if _has_keys(parsed) else ())
    children = {
        part: _reusing(child, parts[part], (*key, part), touched) if part in parts else child
        for part, child in written.children()
    }
    if isinstance(written.value, list):
        return written.holding(list(children.values()))
    return written.holding(children) if children else written


def _has_keys(parsed: object) -> bool:
    return isinstance(parsed, Description | Mapping)

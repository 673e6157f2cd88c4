"""Changes to a scenario's keys by their paths, for `--set` and `Scenario.replace`."""

import json
import re
from collections.abc import Collection, Container, Iterable, Mapping
from typing import NamedTuple

from simwds.model.errors import InputError, Key, shown, unknown
from simwds.model.law_forms import FORMS
from simwds.model.network.attributes import Table
from simwds.model.network.pipework import Pipework
from simwds.model.structure import OPTIONS
from simwds.model.unparsing import opened
from simwds.model.written import MOST_DEPTH, Source, Written, from_python

_PARAMETERS = {parameter for forms in FORMS.values() for form in forms for parameter in form}
_PART = r"""(?:^|\.)(?:"([^"]+)"|'([^']+)'|([^.\[\]"'][^.\[\]]*))|\[([^\[\]]+)\]"""
# The mappings whose keys are names of the user's own, where the model cannot notice a mistyped one.
_NAMED: dict[Key, str] = {
    ("components",): "component",
    ("blocks",): "block",
    ("types",): "type",
    ("spares",): "spare",
    ("operation", "states"): "state",
}


class Setting(NamedTuple):
    parts: tuple[str, ...]
    value: Written


def settings_of(changes: Mapping[str, object], source: Source) -> list[Setting]:
    with Written(None, source).blamed(()):
        return [Setting(key_parts(key), from_python(value, source)) for key, value in changes.items()]


def as_typed(changes: Mapping[str, object]) -> list[str]:
    """The changes as `--set` takes them."""
    return [f"{key}={_as_json(value)}" for key, value in changes.items()]


def _as_json(value: object) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, default=_listed_or_text)
    except (TypeError, ValueError):  # It has keys that JSON lacks.
        return str(value)


def _listed_or_text(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def key_parts(key: str) -> tuple[str, ...]:
    text = str(key).strip()
    matches = list(re.finditer(_PART, text))
    if not 0 < len(matches) <= MOST_DEPTH or "".join(match[0] for match in matches) != text:
        raise InputError(f"{shown(key)} is not a key", "Write it like components.P1.age or times[0].")
    return tuple("".join(match.groups("")) for match in matches)


def with_settings(keys: Written, settings: Iterable[Setting]) -> Written:
    """Applies them in order, but those of types first, since a component may copy from its type."""
    for setting in sorted(settings, key=lambda setting: setting.parts[0] != "types"):
        keys = _set(keys, (), setting, keys)
    return keys


def _set(old: Written, key: Key, setting: Setting, keys: Written) -> Written:
    """`old`, which stands at `key` of `keys`, with what is left of the setting applied beneath it."""
    if not setting.parts:
        return setting.value
    old = opened(old)
    if isinstance(old.value, list):
        return _set_item(old, key, setting, keys)
    if old.is_nothing:
        old = setting.value.holding({})
    if isinstance(old.value, Pipework | Table):
        cause = f"it holds a file that has been read, which has no {setting.parts[0]!r} to change"
        raise setting.value.error(cause, "Set it as a whole, or change the file.", key)
    if not isinstance(old.value, dict):
        cause = f"it is {shown(old.value)}, which has no {setting.parts[0]!r} in it"
        raise setting.value.error(cause, "Set it as a whole.", key)
    return _set_entry(old, key, setting, keys)


def _set_item(old: Written, key: Key, setting: Setting, keys: Written) -> Written:
    part, *rest = setting.parts
    items = list(old.value)
    removes = not rest and setting.value.is_nothing
    if not rest and not removes and part == str(len(items)):
        return old.holding([*items, setting.value])
    if not re.fullmatch(r"-?[0-9]{1,9}", part) or not -len(items) <= int(part) < len(items):
        cause = f"this list of {len(items)} has no item {part}"
        raise setting.value.error(cause, "Give an item's number, counted from 0.", key)
    index = int(part) % len(items)
    if removes:
        del items[index]
    else:
        items[index] = _set(items[index], (*key, index), Setting(tuple(rest), setting.value), keys)
    return old.holding(items)


def _set_entry(old: Written, key: Key, setting: Setting, keys: Written) -> Written:
    states = keys.at("operation", "states").entries if key[-1:] in [("wear",), ("rate",), ("next",)] else {}
    name, rest = _first_name(setting.parts, old.entries | states)
    removes = not rest and setting.value.is_nothing
    if len(key) == 2 and key[0] == "components":
        old = _with_inherited(old, name, removes, keys)
    if name in old.entries and removes:
        return old.without(name)
    if name not in old.entries and key in _NAMED and (rest or removes):
        with setting.value.blamed((*key, name)):
            error = unknown(_NAMED[key], name, old.entries)
            error.remedy += f" To add one, set it as a whole: {name}={{...}}." if rest else ""
            raise error
    entry = _set(old.at(name), (*key, name), Setting(rest, setting.value), keys)
    return in_one_form(old.holding(old.entries | {name: entry}), [] if removes else [name], key)


def _first_name(parts: tuple[str, ...], known: Container[str]) -> tuple[str, tuple[str, ...]]:
    """Splits off the longest known name, since an id may have dots in it."""
    length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in known), 1)
    return ".".join(parts[:length]), parts[length:]


def _with_inherited(component: Written, name: str, removes: bool, keys: Written) -> Written:
    """The component with its own copy of its type's key, to be changed for it alone."""
    inherited = keys.at("types", str(component.at("type").value)).entries
    if name not in inherited:
        return component
    own = {key: entry for key, entry in component.entries.items() if not entry.is_nothing}
    if removes and name not in own:  # The type would bring the key back, so its other keys are written out.
        return component.holding(inherited | own).without("type")
    return component.holding(component.entries | {name: own.get(name, inherited[name])})


def in_one_form(mapping: Written, new: Collection[str], key: Key) -> Written:
    """A law or a structure, without the older keys that cannot stand beside the `new` ones."""
    if not new:
        return mapping
    if _in_structure(key):
        kept = {*new} if {*new} - OPTIONS.keys() else {*mapping.entries}
        kept |= {"at_least", "of"} if {"at_least", "of"} & kept else set()
        kept |= {option for option, taking in OPTIONS.items() if kept.intersection(taking)}
        return mapping.without(*mapping.entries.keys() - kept)
    if (law := law_named(mapping)) is None:
        return mapping
    given = {name for name, entry in mapping.entries.items() if name in _PARAMETERS and not entry.is_nothing}
    # Settings are applied one at a time. Prefer a form that keeps all those of the same batch.
    recent = {name for name in given if mapping.at(name).source == mapping.at(next(iter(new))).source}
    for needed in (recent, given & {*new}):
        forms = [{*form} for form in FORMS[law] if needed <= {*form} <= given]
        if len(forms) == 1:
            return mapping.without(*given - forms[0])
    return mapping


def law_named(mapping: Written) -> str | None:
    name = mapping.at("law").value
    return name.lower() if isinstance(name, str) and name.lower() in FORMS else None


def _in_structure(key: Key) -> bool:
    if key[:1] == ("blocks",):
        return len(key) > 1
    return key[:1] == ("structure",) or (key[:2] == ("operation", "states") and key[3:4] == ("structure",))

"""`--set KEY.PATH=VALUE`: changes to a scenario that leave its file alone."""

import re
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simwds.model.errors import InputError, Key, shown, unknown
from simwds.readers.merging import in_one_form
from simwds.readers.written import MOST_DEPTH, Source, Written, from_python
from simwds.readers.yaml_text import NULLS, parse_yaml

Settings = Mapping[str, Any] | Iterable[str]

_PART = r"""(?:^|\.)(?:"([^"]+)"|'([^']+)'|([^.\[\]"'][^.\[\]]*))|\[([^\[\]]+)\]"""
_ASSIGNMENT = re.compile(r"""((?:[^="]|"[^"]*")+)=(.*)""", re.DOTALL)
# The mappings whose keys are names of the user's own, where the model cannot notice a mistyped one.
_NAMED: dict[Key, str] = {("components",): "component", ("types",): "type", ("operation", "states"): "state"}


class Setting(NamedTuple):
    parts: tuple[str, ...]
    value: Written


def parse_settings(given: Settings | None, folder: Path) -> list[Setting]:
    """The settings in order, but those of types first, since a component may copy from its type."""
    source = Source("--set", folder)
    with Written(None, source).blamed(()):
        if isinstance(given, Mapping):
            settings = [Setting(_parts(key), from_python(value, source)) for key, value in given.items()]
        else:
            settings = [
                _assignment(text, source) for text in ([given] if isinstance(given, str) else given or ())
            ]
    return sorted(settings, key=lambda setting: setting.parts[0] != "types")


def _assignment(text: str, source: Source) -> Setting:
    if not (match := _ASSIGNMENT.fullmatch(str(text))):
        raise InputError(f"{shown(text)} is not KEY=VALUE", "Write it like components.P1.age=2years.")
    parts, typed = _parts(match[1]), match[2].strip()
    if not typed:
        raise InputError("it has no value", "Give one, or null to take the key out.", parts)
    try:
        value = parse_yaml(typed, source, parts)
    except InputError as error:
        error.line = None
        raise
    return Setting(parts, Written(None, source) if typed in NULLS else _unlined(value))


def _unlined(written: Written) -> Written:
    value = written.value
    if isinstance(value, dict):
        value = {name: _unlined(entry) for name, entry in value.items()}
    elif isinstance(value, list):
        value = [_unlined(item) for item in value]
    return Written(value, written.source)


def _parts(key: str) -> tuple[str, ...]:
    text = str(key).strip()
    matches = list(re.finditer(_PART, text))
    if not 0 < len(matches) <= MOST_DEPTH or "".join(match[0] for match in matches) != text:
        raise InputError(f"{shown(key)} is not a key", "Write it like components.P1.age or times[0].")
    return tuple("".join(match.groups("")) for match in matches)


def with_setting(keys: Written, setting: Setting) -> Written:
    return _set(keys, (), setting, keys)


def _set(old: Written, key: Key, setting: Setting, keys: Written) -> Written:
    """`old`, which stands at `key` of `keys`, with what is left of the setting applied beneath it."""
    if not setting.parts:
        return setting.value
    if isinstance(old.value, list):
        return _set_item(old, key, setting, keys)
    if old.is_nothing:
        old = setting.value.holding({})
    if not isinstance(old.value, dict):
        cause = f"it is {shown(old.value)}, which has no {setting.parts[0]!r} in it"
        raise setting.value.error(cause, "Set it as a whole.", key)
    return _set_entry(old, key, setting, keys)


def _set_item(old: Written, key: Key, setting: Setting, keys: Written) -> Written:
    (part, *rest), items = setting.parts, list(old.value)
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

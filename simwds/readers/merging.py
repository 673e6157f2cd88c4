"""What comes of writing one value over another, by `include` or by `--set`."""

from collections.abc import Collection

from simwds.model.errors import Key
from simwds.model.law_forms import FORMS
from simwds.readers.written import Null, Written

_PARAMETERS = {parameter for forms in FORMS.values() for form in forms for parameter in form}


def merged(over: Written, beneath: Written, key: Key = ()) -> Written:
    if over.value is None:
        return beneath
    if key == ("network", "failures") and isinstance(over.value, list) and isinstance(beneath.value, list):
        return over.holding(over.value + beneath.value)
    if key == ("network",) and not over.at("file").is_nothing:
        beneath = beneath.without("pipes") if beneath.entries else beneath
    if key == ("network", "pipes") and isinstance(beneath.at("file").value, str):
        # A path names another table with the same columns, and inline pipes take the table's place.
        if isinstance(over.value, str):
            return beneath.holding(beneath.entries | {"file": over})
        if any(entry.entries and not entry.at("column").value for entry in over.entries.values()):
            return over
    if not (isinstance(over.value, dict) and isinstance(beneath.value, dict)):
        return over
    if key == ("operation", "start") or _law(over) not in (None, _law(beneath)):
        return over
    entries = dict(beneath.value)
    for name, entry in over.entries.items():
        if name not in entries:
            entries[name] = entry
        elif isinstance(entry.value, Null):
            del entries[name]
        else:
            entries[name] = merged(entry, entries[name], (*key, name))
    return in_one_form(over.holding(entries), over.entries.keys() & entries.keys(), key)


def in_one_form(mapping: Written, new: Collection[str], key: Key) -> Written:
    """A law or a structure, without the older keys that cannot stand beside the `new` ones."""
    if not new:
        return mapping
    if _in_structure(key):
        kept = {*new, "at_least", "of"} if {"at_least", "of"} & {*new} else {*new}
        return mapping.without(*mapping.entries.keys() - kept)
    if (law := _law(mapping)) is None:
        return mapping
    given = {name for name, entry in mapping.entries.items() if name in _PARAMETERS and not entry.is_nothing}
    # Two `--set`s come one at a time, and neither may undo the other while older keys could go instead.
    recent = {name for name in given if mapping.at(name).source == mapping.at(next(iter(new))).source}
    for needed in (recent, given & {*new}):
        forms = [{*form} for form in FORMS[law] if needed <= {*form} <= given]
        if len(forms) == 1:
            return mapping.without(*given - forms[0])
    return mapping


def _law(mapping: Written) -> str | None:
    name = mapping.at("law").value
    return name.lower() if isinstance(name, str) and name.lower() in FORMS else None


def _in_structure(key: Key) -> bool:
    return key[:1] == ("structure",) or (key[:2] == ("operation", "states") and key[3:4] == ("structure",))

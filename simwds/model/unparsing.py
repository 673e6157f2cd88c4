"""Checked objects turned back into keys, so that a key inside one can be changed.

A scenario keeps the keys that it was made from. These functions serve where it was given an object in the
place of keys, or has been copied with other objects since.
"""

from collections.abc import Mapping
from dataclasses import asdict

from simwds.model.capacity import takes_least
from simwds.model.component import RateByState
from simwds.model.derived_laws import Mixture
from simwds.model.description import Description
from simwds.model.laws import Empirical, Exponential, Gamma, Lognormal, Normal, Pareto, Uniform, Weibull
from simwds.model.network.rules import Rule
from simwds.model.simulation import Simulation
from simwds.model.structure import Gate
from simwds.model.units import Converted
from simwds.model.written import Written, from_python


def rewritten(written: Written, before: Mapping[str, object], now: Mapping[str, object]) -> Written:
    """Keys that give the values `now`, where `written` gave those `before`. The unchanged ones are kept."""
    entries = {}
    for name, value in now.items():
        entry = written.at(name)
        old = before.get(name)
        if name in written.entries and (value is old or (isinstance(value, str | float) and value == old)):
            entries[name] = _without_descriptions(entry)
        elif isinstance(value, Simulation) and isinstance(old, Simulation):
            entries[name] = rewritten(entry, old.fields_given(), value.fields_given())
        else:
            entries[name] = from_python(_unparsed(value), entry.source)
    return written.holding(entries)


def opened(written: Written) -> Written:
    """The keys of a law, a structure or any other part of a scenario, if it holds one as an object."""
    keys = _keys_of(written.value)
    if keys is None:
        return _without_descriptions(written) if isinstance(written.value, Description) else written
    return from_python(_unparsed(keys), written.source)


def _without_descriptions(written: Written) -> Written:
    if isinstance(written.value, Description):
        return from_python(_unparsed(written.value), written.source)
    if isinstance(written.value, list):
        return written.holding([_without_descriptions(item) for item in written.value])
    if isinstance(written.value, dict):
        return written.holding({name: _without_descriptions(each) for name, each in written.value.items()})
    return written


def _unparsed(value: object) -> object:
    """Laws and structures stay objects until they are `opened`, since not every one can be written."""
    if isinstance(value, Description):
        fields = type(value).model_fields
        keys = {fields[name].alias or name: _unparsed(each) for name, each in value.fields_given().items()}
        return keys | value.by_column if isinstance(value, Rule) else keys
    if isinstance(value, Mapping):
        return {name: _unparsed(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_unparsed(each) for each in value]
    return Converted(value) if isinstance(value, float) else value


def _keys_of(value: object) -> Mapping[str, object] | None:
    match value:
        case Gate(is_standby=True):
            return {"standby": value.members} | ({"running": value.running} if value.running > 1 else {})
        case Gate(load_sharing=()) if takes_least(value):
            return {"series": value.members}
        case Gate():
            form: dict[str, object] = (
                {"parallel": value.members}
                if value.need == 1
                else {"at_least": value.need, "of": value.members}
            )
            return form | ({"load_sharing": value.load_sharing} if value.load_sharing else {})
        case RateByState():
            return {"law": "exponential", "rate": {name: share / value.scale for name, share in value.shares}}
        case Exponential():
            return {"law": "exponential", "mean": value.scale}
        case Lognormal():
            return {"law": "lognormal", "median": value.scale, "sigma": value.sigma}
        case Mixture():
            return {"law": "mixture", "of": [{"p": p, "law": law} for p, law in value.parts]}
        case Weibull() | Gamma() | Pareto() | Normal() | Uniform() | Empirical():
            return {"law": type(value).__name__.lower(), **asdict(value)}
    return None

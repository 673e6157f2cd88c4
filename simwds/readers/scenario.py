"""A scenario file, turned into a checked `Scenario`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simwds.model.errors import InputError, Key, shown
from simwds.model.scenario import Scenario
from simwds.readers.includes import MOST_BYTES, Files
from simwds.readers.network import with_network_files
from simwds.readers.observed import with_observed_values
from simwds.readers.settings import Settings, parse_settings, with_setting
from simwds.readers.text import hashing, read_text
from simwds.readers.written import Null, Source, Written, from_python

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, object]
"""A scenario, the path of its file, or a mapping of its keys."""

# The keys whose value is an id, with where such ids are defined.
_IDS = {
    "type": ("types",),
    "start": ("operation", "states"),
    **dict.fromkeys(
        ["structure", "series", "parallel", "of", "paths", "cuts", "standby", "fails"], ("components",)
    ),
}


class Provenance(dict[str, Any]):
    """What a scenario was read from. The full `paths` are no key, so that no report shows them."""

    paths: list[Path]


def files_read(scenario: Scenario) -> list[Path]:
    return scenario.provenance.paths if isinstance(scenario.provenance, Provenance) else []


def as_scenario(given: ScenarioLike) -> Scenario:
    """The scenario that a public function was given, loaded if it is a path or a mapping."""
    if isinstance(given, Scenario):
        return given
    if not isinstance(given, str | os.PathLike | Mapping):
        raise InputError(f"{shown(given)} is not a scenario", "Give a Scenario, a path or a mapping of keys.")
    return load(given)


def load(path: str | os.PathLike[str] | Mapping[str, Any], set: Settings | None = None) -> Scenario:
    """Reads and checks a scenario file. Anything wrong with it raises `InputError`.

    In place of a path it takes the keys themselves, whose paths start from the working folder.
    `set` changes keys first. It maps dotted keys to values, as in `{"components.P1.age": "2 years"}`,
    or lists texts such as `"crews=2"`, whose value is YAML. A key set to None or null is taken out.
    """
    settings = set if set is None or isinstance(set, str | Mapping) else list(set)
    files, file, text = Files(), None, None
    with hashing() as hashes:
        if isinstance(path, Mapping):
            keys, path = from_python(path, Source("scenario", Path())), "scenario"
        elif Path(path).suffix.lower() == ".inp":
            raise InputError(
                "it is an EPANET file, and no scenario", "Make one with `simwds init`.", file=str(path)
            )
        else:
            keys = files.read(Path(path))
            file, text = Path(path).name, read_text(Path(path), MOST_BYTES)
        keys = _with_named_files(_gathered(files, keys, Path(path), settings))
    places: dict[Key, tuple[str, int | None]] = {}
    plain = _plain(keys, (), keys, places)
    places[()] = (str(path), None)
    if plain.get("name") is None:
        plain["name"] = Path(path).stem
    named = {_as_named(each, Path(path).parent): digest for each, digest in hashes.items()}
    provenance = Provenance(file=file, text=text, set=_as_typed(settings), files=named)
    provenance.paths = [each.resolve() for each in hashes]
    return Scenario.written_at(places, plain, provenance)


def _as_named(path: Path, folder: Path) -> str:
    """A file's name from the scenario's folder, so that a report does not show where that is."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _as_typed(settings: Settings | None) -> list[str]:
    """The settings as `--set` takes them."""
    if isinstance(settings, Mapping):
        return [f"{key}={_spelt(value)}" for key, value in settings.items()]
    return [settings] if isinstance(settings, str) else [str(each) for each in settings or ()]


def _spelt(value: Any) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, default=_listed_or_text)
    except (TypeError, ValueError):  # It has keys that JSON lacks.
        return str(value)


def _listed_or_text(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _gathered(files: Files, keys: Written, path: Path, given: Settings | None) -> Written:
    """The file's keys, over those of its includes and under the settings."""
    settings = parse_settings(given, path.parent)
    if not keys.entries:
        raise keys.error("the file is empty", "Start from one that `simwds example` lists.")
    for setting in settings:
        if setting.parts[0] == "include":
            keys = with_setting(keys, setting)
    keys = files.with_includes(keys, path)
    for setting in settings:
        if setting.parts[0] != "include":
            keys = with_setting(keys, setting)
    return keys


def _with_named_files(keys: Written) -> Written:
    """Puts what a file holds in the place of its name, since the model reads no files.

    Each kind of file is a step here. `Written.path` finds it, and `Written.blamed` places its errors.
    """
    return with_network_files(with_observed_values(keys))


def _plain(written: Written, key: Key, keys: Written, places: dict[Key, tuple[str, int | None]]) -> Any:
    """The bare value. The place of each key in it goes to `places`."""
    places[key] = (written.source.name, written.line)
    if isinstance(written.value, Null):
        spelling, home = written.value.spelling, _IDS.get(str(key[-1]))
        return spelling if key == ("name",) or (home and spelling in keys.at(*home).entries) else None
    if not isinstance(written.value, dict | list):
        return written.value
    plain = {part: _plain(child, (*key, part), keys, places) for part, child in written.children()}
    return plain if isinstance(written.value, dict) else list(plain.values())

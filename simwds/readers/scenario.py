"""A scenario file, turned into a checked `Scenario`."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from simwds.model.collection import no_garbage_collection
from simwds.model.errors import InputError, shown
from simwds.model.provenance import Provenance
from simwds.model.scenario import Scenario
from simwds.model.settings import Setting, as_typed, key_parts, settings_of, with_settings
from simwds.model.written import Source, Written, from_python
from simwds.readers.data_files import (
    with_matrix_tables,
    with_network_files,
    with_observed_values,
    with_parameter_draws,
)
from simwds.readers.includes import MOST_BYTES, Files
from simwds.readers.text import hashing, read_text
from simwds.readers.yaml_text import NULLS, parse_yaml

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, object]
"""A scenario, the path of its file, or a mapping of its keys."""

Settings = Mapping[str, object] | Iterable[str]

_ASSIGNMENT = re.compile(r"""((?:[^="]|"[^"]*")+)=(.*)""", re.DOTALL)


def as_scenario(given: ScenarioLike) -> Scenario:
    """The scenario that a public function was given, loaded if it is a path or a mapping."""
    return given if isinstance(given, Scenario) else load(given)


@no_garbage_collection()
def load(path: ScenarioLike, set: Settings | None = None) -> Scenario:
    """Reads and checks a scenario file. Anything wrong with it raises `InputError`.

    In place of a path it takes a `Scenario`, or a mapping of keys whose paths start from the working folder.
    `set` changes keys first. It maps dotted keys to values, as in `{"components.P1.age": "2 years"}`,
    or lists texts such as `"crews=2"`, whose value is YAML. A key set to None or null is taken out.
    """
    files = Files()
    with hashing() as hashes:
        keys, provenance = _opened(path, files)
        folder = keys.source.folder
        settings, typed = _parsed(set, Source("--set", folder))
        keys = _with_named_files(_gathered(files, keys, settings))
    named = {_as_named(each, folder): digest for each, digest in hashes.items()}
    return Scenario.from_written(keys, provenance.extended(typed, named, [each.resolve() for each in hashes]))


def files_read(scenario: Scenario) -> list[Path]:
    return scenario.provenance.paths if scenario.provenance else []


def _opened(given: ScenarioLike, files: Files) -> tuple[Written, Provenance]:
    if isinstance(given, Scenario):
        return given.written(), given.provenance or Provenance.of()
    if isinstance(given, Mapping):
        return from_python(given, Source("scenario")), Provenance.of()
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{shown(given)} is not a scenario", "Give a Scenario, a path or a mapping of keys.")
    path = Path(given)
    if path.suffix.lower() == ".inp":
        cause = "it is an EPANET file, and no scenario"
        raise InputError(cause, "Make one with `simwds init`.", file=str(given))
    return files.read(path), Provenance.of(path.name, read_text(path, MOST_BYTES))


def _as_named(path: Path, folder: Path) -> str:
    """A file's name from the scenario's folder, so that a report does not show where that is."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _parsed(given: Settings | None, source: Source) -> tuple[list[Setting], list[str]]:
    """The settings, and the same as `--set` takes them."""
    if isinstance(given, Mapping):
        return settings_of(given, source), as_typed(given)
    texts = [given] if isinstance(given, str) else [str(each) for each in given or ()]
    with Written(None, source).blamed(()):
        return [_assignment(text, source) for text in texts], texts


def _assignment(text: str, source: Source) -> Setting:
    if not (match := _ASSIGNMENT.fullmatch(text)):
        raise InputError(f"{shown(text)} is not KEY=VALUE", "Write it like components.P1.age=2years.")
    parts = key_parts(match[1])
    typed = match[2].strip()
    if not typed:
        raise InputError("it has no value", "Give one, or null to take the key out.", parts)
    try:
        value = parse_yaml(typed, source, parts)
    except InputError as error:
        error.line = None
        raise
    return Setting(parts, Written(None, source) if typed in NULLS else _without_lines(value))


def _without_lines(written: Written) -> Written:
    value = written.value
    if isinstance(value, dict):
        value = {name: _without_lines(entry) for name, entry in value.items()}
    elif isinstance(value, list):
        value = [_without_lines(item) for item in value]
    return Written(value, written.source)


def _gathered(files: Files, keys: Written, settings: list[Setting]) -> Written:
    """The file's keys, over those of its includes and under the settings. Its name is the default `name`."""
    if not keys.entries:
        raise keys.error("the file is empty", "Start from one that `simwds example` lists.")
    path = Path(keys.source.name or "scenario")
    keys = with_settings(keys, [each for each in settings if each.parts[0] == "include"])
    keys = files.with_includes(keys, path)
    keys = with_settings(keys, [each for each in settings if each.parts[0] != "include"])
    if keys.at("name").value is None:
        return keys.holding(keys.entries | {"name": Written(path.stem, keys.source)})
    return keys


def _with_named_files(keys: Written) -> Written:
    """Puts what a file holds in the place of its name, since the model reads no files.

    Each kind of file is a step here. `Written.path` finds it, and `Written.blamed` places its errors.
    """
    return with_network_files(with_matrix_tables(with_parameter_draws(with_observed_values(keys))))

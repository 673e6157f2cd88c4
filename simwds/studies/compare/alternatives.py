"""The alternatives of a comparison: each scenario with each combination of the varied values."""

import os
from collections.abc import Iterable, Mapping, Sequence

from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike, as_scenario
from simwds.studies.sweep.points import Sweep
from simwds.studies.sweep.values import Limit, Vary

Alternatives = ScenarioLike | Sequence[ScenarioLike] | Mapping[str, ScenarioLike]

LIMIT = Limit(200, "alternatives")
DEFINING_KEYS = {"components", "network", "include"}  # Every scenario has one of them.


def alternatives(given: Alternatives | Sweep, vary: Vary | None, settings: Sequence[str] = ()) -> Sweep:
    """`settings` are the texts of `--set`, which change them all."""
    return given if isinstance(given, Sweep) else Sweep.over(_labelled(given), vary, settings, LIMIT)


def _labelled(given: Alternatives) -> dict[str, ScenarioLike]:
    """A path is labelled as it was typed, and any other scenario by its name."""
    if isinstance(given, Mapping) and not _is_one_scenario(given):
        names = [str(label) for label in given]
        sources = [_path_or_scenario(each) for each in given.values()]
    else:
        is_one = isinstance(given, str | Scenario | Mapping) or not isinstance(given, Iterable)
        sources = [_path_or_scenario(each) for each in ([given] if is_one else given)]  # type: ignore[union-attr]
        names = [each.name if isinstance(each, Scenario) else each for each in sources]
        paths = [each for each in sources if isinstance(each, str)]
        if twice := [path for path in paths if paths.count(path) > 1]:
            raise InputError("it is given twice", "To change a key of one file, use --vary.", file=twice[0])
    if len(set(names)) < len(names):
        names = [f"{place}: {name}" for place, name in enumerate(names, 1)]
    return dict(zip(names, sources, strict=True))


def _path_or_scenario(given: object) -> str | Scenario:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else as_scenario(given)  # type: ignore[arg-type]


def _is_one_scenario(given: Mapping[str, object]) -> bool:
    """Whether the mapping holds a scenario's keys, rather than labels."""
    has_scenarios = any(isinstance(each, Scenario) for each in given.values())
    return not has_scenarios and not DEFINING_KEYS.isdisjoint(given)

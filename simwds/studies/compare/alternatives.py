"""The alternatives of a comparison: each scenario with each combination of the varied values."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from simwds.model import units
from simwds.model.errors import InputError, shown, under
from simwds.model.ranges import spaced
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike, as_scenario, load

Alternatives = ScenarioLike | Sequence[ScenarioLike] | Mapping[str, ScenarioLike]
Vary = Mapping[str, Iterable[object]] | str | Sequence[str]
"""Keys with their values, or texts such as `crews=1,2,3`, whose values are YAML."""

MOST = 200
DEFINING_KEYS = {"components", "network", "include"}  # Every scenario has one of them.
_RANGE = re.compile(r"(\.?\d[^:]*):\s*(\.?\d[^:]*):\s*(\d[^:]*)(?::\s*(\w+))?")
_PIECE = re.compile(r"""(?<!\w)"[^"]*"|(?<!\w)'[^']*'|.""", re.DOTALL)  # a quoted text, or one letter


def alternatives(given: Alternatives, vary: Vary | None, settings: Sequence[str] = ()) -> dict[str, Scenario]:
    """The alternatives by label. `settings` are the texts of `--set`, which change them all."""
    sources = _labelled(given)
    with under("vary"):
        sweeps = _sweeps(vary)
        count = len(sources) * math.prod(map(len, sweeps.values()))
        if sweeps and count > MOST:
            raise InputError(f"that makes {count:,} alternatives", f"Compare at most {MOST}.")
    found = {}
    for name, values in product(sources, product(*sweeps.values())):
        varied = dict(zip(sweeps, values, strict=True))
        texts = [f"{key}={value}" for key, value in varied.items()]
        label = ", ".join([name, *texts] if len(sources) > 1 or not texts else texts)
        changes = varied if isinstance(vary, Mapping) else [*settings, *texts]
        try:
            found[label] = load(sources[name], changes) if changes else as_scenario(sources[name])
        except InputError as error:
            if texts and error.file == "--set":
                load(sources[name], settings)  # This raises if the fault is with --set itself.
                error.file = f"--vary {', '.join(texts)}"
            raise
    return found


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


def _sweeps(vary: Vary | None) -> dict[str, list[object]]:
    """The values of each varied key."""
    sweeps: dict[str, list[object]] = {}
    texts = [vary] if isinstance(vary, str) else vary or ()
    for key, given in vary.items() if isinstance(vary, Mapping) else map(_parsed, texts):
        is_a_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        if not (values := list(given) if is_a_list else []):
            raise InputError(f"{key} has no list of values", 'Write it like {"crews": [1, 2, 3]}.')
        if key in sweeps:
            raise InputError(f"{key} is varied twice", "Give all its values in one list.")
        if len(set(map(str, values))) < len(values):
            raise InputError(f"{key} repeats a value", "Give each once.")
        sweeps[key] = values
    return sweeps


def _parsed(text: str) -> tuple[str, list[str]]:
    key, _, listed = (part.strip() for part in str(text).partition("="))
    values = [each for value in _values(listed) for each in _expanded(value)]
    if not key or not all(values):
        raise InputError(f"{shown(text)} is not KEY=A,B,...", "Write it like crews=1,2,3.")
    return key, values


def _expanded(value: str) -> list[str]:
    """The values of a range `FROM:TO:COUNT` or `FROM:TO:COUNT:log`. Any other text stands for itself."""
    if not (match := _RANGE.fullmatch(value)):
        return [value]
    first, last, count, spacing = match.groups()
    if spacing not in (None, "log"):
        raise InputError(f"{shown(spacing)} is not a spacing", "End the range with its count, or with :log.")
    if (number := units.count(count)) > MOST:
        raise InputError(f"that makes {number:,} alternatives", f"Compare at most {MOST}.")
    return spaced(first, last, number, is_log=spacing == "log")


def _values(listed: str) -> list[str]:
    """Splits at the commas that are outside brackets and quotes."""
    values = [""]
    depth = 0
    for piece in _PIECE.findall(listed):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    if depth:
        raise InputError(f"the brackets of {shown(listed)} do not match", "Close each one that is opened.")
    return [value.strip() for value in values]

"""The alternatives that the files and flags of `simwds compare` describe."""

import math
import re
from argparse import Namespace
from itertools import product

from simwds.model.errors import InputError, shown, under
from simwds.model.scenario import Scenario
from simwds.readers.scenario import load

MOST = 200
_PIECE = re.compile(r"""(?<!\w)"[^"]*"|(?<!\w)'[^']*'|.""", re.DOTALL)  # a quoted text, or one letter


def alternatives(arguments: Namespace) -> dict[str, Scenario]:
    """Each file with each combination of the varied values, by label. `--set` changes them all."""
    files = [str(path) for path in arguments.scenarios]
    if twice := [name for name in files if files.count(name) > 1]:
        raise InputError("it is given twice", "To change a key of one file, use --vary.", file=twice[0])
    with under("--vary"):
        sweeps = _sweeps(arguments.vary)
        if (count := len(files) * math.prod(map(len, sweeps))) > MOST:
            raise InputError(f"that makes {count:,} alternatives", f"Compare at most {MOST}.")
    return {
        ", ".join([name] * (len(files) > 1 or not sweeps) + varied): _loaded(name, arguments.set, varied)
        for name, *varied in product(files, *sweeps)
    }


def _loaded(path: str, settings: list[str], varied: list[str]) -> Scenario:
    try:
        return load(path, [*settings, *varied])
    except InputError as error:
        if varied and error.file == "--set":
            load(path, settings)  # Raises if the fault is with --set itself.
            error.file = f"--vary {', '.join(varied)}"
        raise


def _sweeps(texts: list[str]) -> list[list[str]]:
    """For each varied key, a KEY=VALUE setting for each of its values."""
    sweeps: dict[str, list[str]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = _values(listed)
        if not key or not all(values):
            raise InputError(f"{shown(text)} is not KEY=A,B,...", "Write it like crews=1,2,3.")
        if key in sweeps:
            raise InputError(f"{key} is varied twice", "Give all its values in one list.")
        if len(set(values)) < len(values):
            raise InputError(f"{shown(text)} repeats a value", "Give each once.")
        sweeps[key] = [f"{key}={value}" for value in values]
    return list(sweeps.values())


def _values(listed: str) -> list[str]:
    """Splits at the commas that are outside brackets and quotes."""
    values, depth = [""], 0
    for piece in _PIECE.findall(listed):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    if depth:
        raise InputError(f"the brackets of {shown(listed)} do not match", "Close each one that is opened.")
    return [value.strip() for value in values]

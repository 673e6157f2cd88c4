"""What is needed to repeat a run."""

import shlex
from typing import Any, NamedTuple

from simwds.result import Result

FACTS = {
    "version": ("simwds version", "{}"),
    "command": ("Command", "simwds {}"),
    "seed": ("Seed", "{}"),
    "replications": ("Replications", "{:,}"),
    "replication": ("Replication", "{}"),
    "engine": ("Engine", "{}"),
    "events": ("Events", "{:,}"),
    "seconds": ("Time taken", "{:.1f} s"),
    "time_unit": ("Unit of time", "{}"),
}


class Source(NamedTuple):
    """A scenario, or the records of a fit."""

    label: str
    file: str | None
    text: str | None  # None too where an earlier source has shown it
    settings: list[str]
    files: dict[str, str]


def facts(result: Result) -> list[tuple[str, str]]:
    known = {key: value for key, value in result.attrs.items() if value is not None}
    said = [(name, form.format(known[key])) for key, (name, form) in FACTS.items() if key in known]
    return [*said, ("Options", shlex.join(known["options"]))] if known.get("options") else said


def sources(result: Result) -> list[Source]:
    """Alternatives often share their files, which are then given once."""
    named: dict[str, Any] = result.attrs.get("provenances") or {"": result.attrs.get("provenance")}
    found, seen = [], []
    for label, each in named.items():
        if each:
            read = (each.get("text"), each.get("files", {}))
            text, files = (None, {}) if read in seen else read
            found.append(Source(label, each.get("file"), text, each.get("set", []), files))
            seen.append(read)
    return found

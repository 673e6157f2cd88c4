"""The code and libraries that decide a result, which must be the same on every machine of a cluster."""

import hashlib
import sys
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from simwds.model.errors import InputError
from simwds.model.scenario import Scenario

LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "simpy", "pandas", "pydantic")
Versions = dict[str, str]


def hash_of(package: Path) -> str:
    """A hash of all the package's code, which does not depend on its line ends."""
    files = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    code = [(name, path.read_text(encoding="utf-8")) for name, path in sorted(files.items())]
    return hashlib.sha256(repr(code).encode()).hexdigest()[:12]


def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "(none)"


@cache
def own_versions() -> Versions:
    """Taken once, and of the loaded libraries, because a worker that outlives an upgrade runs what it had."""
    return {
        "simwds": f"of code {hash_of(Path(__file__).parents[2])}",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        **{name: import_module(name).__version__ for name in LIBRARIES},
        "epanet-plus": _installed("epanet-plus"),
    }


def deciding(scenario: Scenario) -> Versions:
    """EPANET matters only under pressure, and cannot be installed on every machine."""
    by_pressure = scenario.network is not None and scenario.network.service != "connectivity"
    return {name: version for name, version in own_versions().items() if by_pressure or name != "epanet-plus"}


def check_versions(wanted: Versions) -> None:
    """For a worker to call, with the versions of the machine that began the run."""
    if differences := [
        f"{name} {own_versions().get(name)} in place of {version}"
        for name, version in wanted.items()
        if own_versions().get(name) != version
    ]:
        cause = f"a worker has another version: {', '.join(differences)}"
        raise InputError(cause, "Install the same on all, and start the workers again.", ("cluster",))

"""Monte Carlo simulation of the reliability of water supply systems, held against formulas."""

from importlib import import_module
from typing import TYPE_CHECKING

from simwds import build
from simwds.version import __version__ as __version__

if TYPE_CHECKING:
    from simwds.fitting.breaks import fit_breaks
    from simwds.fitting.lifetimes import fit_lifetimes
    from simwds.fitting.states import fit_states
    from simwds.model.errors import InputError
    from simwds.model.scenario import Scenario
    from simwds.readers.results import read_result
    from simwds.readers.scenario import load
    from simwds.result import Result
    from simwds.studies.compare import compare
    from simwds.studies.rank import rank
    from simwds.studies.renew import renew
    from simwds.studies.replay import replay
    from simwds.studies.sensitivity import sensitivity
    from simwds.studies.shutdown import shutdown
    from simwds.studies.simulate import simulate
    from simwds.studies.solve import solve
    from simwds.studies.stress import stress
    from simwds.studies.validate import validate

__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "build",
    "compare",
    "fit_breaks",
    "fit_lifetimes",
    "fit_states",
    "load",
    "rank",
    "read_result",
    "renew",
    "replay",
    "sensitivity",
    "shutdown",
    "simulate",
    "solve",
    "stress",
    "validate",
]

# Names are imported on first use, so that `simwds --help` does not wait for numba and pandas.
_HOMES = {
    "InputError": "model.errors",
    "Result": "result",
    "Scenario": "model.scenario",
    "fit_breaks": "fitting.breaks",
    "fit_lifetimes": "fitting.lifetimes",
    "fit_states": "fitting.states",
    "load": "readers.scenario",
    "compare": "studies.compare",
    "rank": "studies.rank",
    "read_result": "readers.results",
    "renew": "studies.renew",
    "replay": "studies.replay",
    "sensitivity": "studies.sensitivity",
    "shutdown": "studies.shutdown",
    "simulate": "studies.simulate",
    "solve": "studies.solve",
    "stress": "studies.stress",
    "validate": "studies.validate",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'simwds' has no attribute {name!r}")
    return getattr(import_module(f"simwds.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""A hash of all that decides a scenario's replications, however it was written."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from simwds.model.derived_laws import Distribution
from simwds.model.description import Description
from simwds.model.network.attributes import Table
from simwds.model.scenario import Scenario

BESIDE_THE_POINT = {"name", "replications", "precision", "time_limit", "notes", "crs"}
FINER = {"fixed_open", "control_rules"}  # of a network's pipework, where it has any
PROBES = np.append(np.geomspace(1e-6, 0.01, 20), np.linspace(0.02, 12, 200))  # cumulative hazards


def fingerprint(scenario: Scenario, is_coarse: bool = False) -> str:
    """A coarse one, as some stored checkpoints have, knows scipy's laws by name and leaves out `FINER`."""
    return hashlib.sha256(json.dumps(_plain(scenario, is_coarse), sort_keys=True).encode()).hexdigest()


def _plain(value: Any, is_coarse: bool) -> Any:
    """A key at its default is left out, so that a later release may add keys."""
    if isinstance(value, Description):
        fields = type(value).model_fields
        keys = {
            name: _plain(getattr(value, name), is_coarse)
            for name in value.model_fields_set - BESIDE_THE_POINT
        }
        usual = {name: fields[name].get_default(call_default_factory=True) for name in keys}
        changed = {
            name: each
            for name, each in keys.items()
            if fields[name].is_required() or each != _plain(usual[name], is_coarse)
        }
        return changed | _plain(getattr(value, "by_column", {}), is_coarse)
    if isinstance(value, Distribution) and not (is_coarse or _is_known_by_name(value)):
        return _behaviour(value)
    if dataclasses.is_dataclass(value):
        names = [
            field.name
            for field in dataclasses.fields(value)
            if field.compare and field.name not in BESIDE_THE_POINT
        ]
        if not is_coarse:
            names += [name for name in FINER if getattr(value, name, None)]
        return [
            type(value).__name__,
            {name: _plain(getattr(value, name), is_coarse) for name in names if name != "table"},
            _cells(value),
        ]
    if isinstance(value, Table):
        return {column: _plain(value.stored(column), is_coarse) for column in value.columns if column}
    if isinstance(value, Mapping):
        return {str(key): _plain(each, is_coarse) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each, is_coarse) for each in value]
    if hasattr(value, "dist"):  # one of scipy's
        return [value.dist.name, _plain(value.args, is_coarse), _plain(value.kwds, is_coarse)]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _cells(value: Any) -> Any:
    """An attribute is its own column, and not the whole of its table."""
    return value.stored().tolist() if hasattr(value, "table") else None


def _is_known_by_name(law: Distribution) -> bool:
    """True of scipy's own families. All histograms share one name, and a user's class may take any."""
    from scipy import stats

    if not (hasattr(law.frozen, "dist") and hasattr(stats, law.family)):
        return False
    own, family = law.frozen.dist, getattr(stats, law.family)
    return type(own) is type(family) and (own.a, own.b) == (family.a, family.b)


def _behaviour(law: Distribution) -> list[str]:
    """Its quantiles and moments, and its chance at each point of the data that it was made from."""
    figures = [law.mean, law.variance, *law.age_at(PROBES)]
    made_from = getattr(law.frozen, "dist", law.frozen)
    if (points := getattr(made_from, "_hbins", getattr(made_from, "xk", None))) is not None:
        figures += [*points, *made_from.cdf(points)]
    return [f"{figure:.9g}" for figure in figures]

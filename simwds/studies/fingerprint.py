"""A hash of all that decides a scenario's replications, however it was written."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from simwds.model.description import Description
from simwds.model.network.attributes import Table
from simwds.model.scenario import Scenario

BESIDE_THE_POINT = {"name", "replications", "precision", "time_limit", "notes"}


def fingerprint(scenario: Scenario) -> str:
    return hashlib.sha256(json.dumps(_plain(scenario), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """A key at its default is left out, so that a later release may add keys."""
    if isinstance(value, Description):
        fields = type(value).model_fields
        keys = {name: _plain(getattr(value, name)) for name in value.model_fields_set - BESIDE_THE_POINT}
        usual = {name: fields[name].get_default(call_default_factory=True) for name in keys}
        changed = {
            name: each
            for name, each in keys.items()
            if fields[name].is_required() or each != _plain(usual[name])
        }
        return changed | _plain(getattr(value, "by_column", {}))
    if dataclasses.is_dataclass(value):
        names = [
            field.name
            for field in dataclasses.fields(value)
            if field.compare and field.name not in BESIDE_THE_POINT
        ]
        return [
            type(value).__name__,
            {name: _plain(getattr(value, name)) for name in names if name != "table"},
            _cells(value),
        ]
    if isinstance(value, Table):
        return {column: _plain(value.text(column)) for column in value.columns if column}
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    if hasattr(value, "dist"):  # one of scipy's
        return [value.dist.name, _plain(value.args), _plain(value.kwds)]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _cells(value: Any) -> Any:
    """An attribute is its own column, and not the whole of its table."""
    return value.text().tolist() if hasattr(value, "table") else None

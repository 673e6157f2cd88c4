"""Short ways to write the scenarios of these tests. Times are in hours."""

import numpy as np
import pytest

from simwds import Scenario, solve


def exp(mean):
    return {"law": "exponential", "mean": mean}


def solved(components, structure, **keys):
    simulation = {key: keys.pop(key) for key in ("times", "horizon", "warmup", "quantiles") if key in keys}
    return solve(Scenario(components=components, structure=structure, simulation=simulation, **keys))


def alike(count, need, **component):
    """The components and structure of a need-out-of-count group."""
    names = [f"u{i}" for i in range(count)]
    return dict.fromkeys(names, component), {"at_least": need, "of": names}


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def has(result, measure):
    return bool(((result["measure"] == measure) & (result["kind"] == "exact")).any())


def why_not(result, measure):
    assert not has(result, measure)
    return next(note for note in result.notes if measure in note.split(":")[0].replace(",", "").split())


def random_structure(rng: np.random.Generator, names, depth=2):
    if depth == 0:
        return str(rng.choice(names))
    members = [random_structure(rng, names, rng.integers(depth)) for _ in range(rng.integers(2, 5))]
    return {"at_least": int(rng.integers(1, len(members) + 1)), "of": members}

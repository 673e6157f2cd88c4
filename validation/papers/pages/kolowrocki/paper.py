"""What the paper prints, and variants of its system."""

from typing import Any

import numpy as np
from page import bundled

import simwds

STATES = ["z1", "z2", "z3", "z4"]
HOURS, DAYS = 8760, 365  # in a year
ELEMENTS = 300
ELEMENT_RATES = {"z1": 0.00028, "z2": 0.00032}
P = np.array([[0, 0.75, 0.2, 0.05], [0.65, 0, 0.2, 0.15], [0.6, 0.2, 0, 0.2], [0.5, 0.4, 0.1, 0]])

MAIN_RATES = {"z1": "0.0084", "z2": "0.0096"}
SOJOURNS = ["1318.65", "1270.7", "1061.8", "858.2"]
EMBEDDED = ["0.317", "0.284", "0.194", "0.205"]
LIMITS = ["0.3601", "0.3109", "0.1775", "0.1515"]
DAYS_A_YEAR = ["131.4", "113.5", "64.8", "55.3"]
MEAN, SD = "5.5845", "5.6175"

EXPONENTIAL = {"law": "exponential"}


def switching(
    law: dict[str, Any] | None = EXPONENTIAL, scale: float = 1, start: str = "stationary", **simulation: Any
) -> simwds.Scenario:
    """The system with sojourns of that law (None for fixed), `scale` times as long as printed."""
    sojourns = {"operation.matrix.law": law or "fixed", "parameters.slow": scale}
    return bundled("kolowrocki", {**sojourns, "operation.start": start, "simulation": simulation})


def frozen(weights: list[float], **keys: Any) -> simwds.Scenario:
    """The system that the mixture formula describes: its state is drawn once, and lasts for ever."""
    start = {state: float(weight) for state, weight in zip(STATES, weights, strict=True) if weight}
    lasting = {f"operation.states.{state}.next": None for state in STATES}
    return bundled("kolowrocki", {"operation.start": start, **lasting, **keys})


def by_state(result: simwds.Result, measure: str) -> np.ndarray:
    return np.array([result.value_of(measure, state) for state in STATES])


def changes_a_year() -> float:
    solved = simwds.solve(switching())
    return 1 / (by_state(solved, "embedded_probability") @ by_state(solved, "mean_sojourn"))

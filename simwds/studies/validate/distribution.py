"""The whole simulated law of the lifetime, held against the exact R(t)."""

import math
from typing import TypedDict

import numpy as np
from scipy import special

from simwds.engine.estimation.summary import Curve, curve_seconds
from simwds.exact.solve import reliability_curves
from simwds.model.scenario import Scenario
from simwds.result import Row

MEASURE = "lifetime_distribution"


class Formula(TypedDict):
    method: str
    kind: str
    values: list[float]
    error: float


class CurveWithFormulas(Curve):
    formulas: list[Formula]


def with_formulas(curve: Curve, scenario: Scenario) -> CurveWithFormulas:
    """The run's curve, with each formula's R(t) at the same times."""
    times = curve_seconds(curve["time"], scenario.unit, scenario.simulation.horizon)
    formulas: list[Formula] = [
        {
            "method": each.method,
            "kind": each.kind,
            "values": each.values.tolist(),
            "error": float(np.max(each.errors)),
        }
        for each in reliability_curves(scenario, times)
    ]
    return {**curve, "formulas": formulas}


def distance_rows(curve: CurveWithFormulas, threshold: float) -> list[Row]:
    """Kolmogorov's distance: the widest gap between the simulated and the exact R(t).

    By Dvoretzky, Kiefer, Wolfowitz and Massart it passes d with a chance of at most 2 exp(−2nd²), whatever
    the law. `gap` is the normal deviate of that chance.
    """
    rows = []
    count = curve["replications"]
    for formula in curve["formulas"]:
        if formula["method"] != "mixture":
            distance = np.abs(1 - np.array(curve["failed"]) / count - formula["values"]).max()
            unexplained = max(distance - formula["error"], 0.0)
            gap = abs(special.ndtri_exp(min(-2 * count * unexplained**2, math.log(0.5))))
            verdict = "contradicts" if gap > threshold else "agrees"
            row = {"measure": MEASURE, "value": distance, "formula": 0.0, "gap": gap, "verdict": verdict}
            rows.append(row | {"method": formula["method"], "kind": "exact", "run": "own", "unit": ""})
    return rows

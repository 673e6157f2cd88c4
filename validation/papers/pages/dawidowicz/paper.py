"""What the paper prints."""

from typing import NamedTuple

READINESS = {"cast iron": 0.9975, "steel": 0.9967, "PVC 90": 0.998, "PVC 110": 0.9981, "PVC 160": 0.9983}
VALVES_EVERY = 300  # m
LEAST_SHARE = 0.1
SHORTEST, LONGEST = 2_000, 40_000  # m of pipe, over which the regressions hold


class Line(NamedTuple):
    """K = intercept + slope × metres, with Pearson's r."""

    intercept: float
    slope: float
    r: float

    def at(self, metres: float) -> float:
        return self.intercept + self.slope * metres


BRANCHED = Line(0.999858, -1.05736e-6, -0.909107)  # eqs. 5 and 6
MIXED = Line(1.00204, -5.42144e-6, -0.764953)  # eqs. 7 and 8
BRANCHES = Line(1.00076, -7.15538e-7, -0.882719)  # eqs. 9 and 10

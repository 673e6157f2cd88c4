"""What each analysis adds to the result."""

import math
from dataclasses import dataclass, field

from scipy.special import ndtri

from simwds.measures import MEASURES
from simwds.result import Row

TAIL = 0.025
LEVEL = 0.05  # of tests
Z = float(ndtri(1 - TAIL))


@dataclass
class Report:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def add(self, measure: str, of: str | None, *figures: float, at: int | None = None) -> None:
        """The figures are the value and, where it has them, its standard error and interval."""
        named = dict(zip(("value", "stderr", "low", "high"), map(float, figures), strict=False))
        self.rows.append({"measure": measure, "of": of, "at": at, "unit": MEASURES[measure].unit, **named})


def around(value: float, relative_error: float, reach: float = Z) -> tuple[float, float, float, float]:
    """A positive estimate, with an interval that is symmetric in its logarithm."""
    factor = math.exp(min(reach * relative_error, 700))
    return value, value * relative_error, value / factor, value * factor


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"

"""How every fit states its results: as rows, as sentences and as YAML."""

import math
from dataclasses import dataclass, field
from typing import SupportsFloat

from simwds.engine.estimation.intervals import Estimate, Z
from simwds.measures import MEASURES
from simwds.result import Row
from simwds.rounding import plausible

LEVEL = 0.05  # the significance level of every test


def row(
    measure: str, of: str | None, value: Estimate | float, time_unit: str = "", at: float | None = None
) -> Row:
    parts = value._asdict() if isinstance(value, Estimate) else {"value": value}
    unit = MEASURES[measure].unit_in(time_unit)
    return {"measure": measure, "of": of, "at": at, "unit": unit} | {k: float(v) for k, v in parts.items()}


@dataclass
class Report:
    """Gathers what several analyses add to one result."""

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def add(
        self,
        measure: str,
        of: str | None,
        value: Estimate | float,
        at: float | None = None,
        quantile: float | None = None,
    ) -> None:
        self.rows.append(row(measure, of, value, at=at) | {"quantile": quantile})


def on_log_scale(value: float, log_stderr: float, quantile: float = Z) -> Estimate:
    """A positive estimate, with Wald's interval on its logarithm. `quantile` is normal or Student's."""
    factor = math.exp(min(quantile * log_stderr, 300))
    return Estimate(value, value * log_stderr, value / factor, value * factor)


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def in_digits(value: SupportsFloat, low: SupportsFloat, high: SupportsFloat) -> tuple[str, str]:
    """An estimate and its interval, to the digits that the interval supports: `2.1` and `1.4 to 3.1`."""
    first, last, middle = plausible(float(low), float(high), float(value))
    return middle, f"{first} to {last}"


def rounded_count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"


def with_unit(time: float, unit: str, digits: int = 4) -> str:
    """A time as a sentence gives it, such as `3.5 years`."""
    rounded = float(f"{time:.{digits}g}")
    plural = "" if unit in ("s", "min", "h") or rounded == 1 else "s"
    return f"{rounded:,.10g} {unit}{plural}"


def fitted_mean(mean: float, unit: str) -> str:
    """Two digits, since at a cv of 1 it takes some 40,000 records to be sure of a mean to 1%."""
    return f"about {with_unit(mean, unit, digits=2)}"

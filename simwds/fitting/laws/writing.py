"""Fitted laws as rows of a result, and as YAML."""

from simwds.engine.estimation.intervals import Estimate
from simwds.fitting.laws.likelihood import Fit
from simwds.result import Row


def row(
    measure: str, of: str | None, value: Estimate | float, unit: str = "", at: float | None = None
) -> Row:
    parts = value._asdict() if isinstance(value, Estimate) else {"value": value}
    return {"measure": measure, "of": of, "at": at, "unit": unit} | {k: float(v) for k, v in parts.items()}


def parameter_rows(fit: Fit, of: str, unit: str) -> list[Row]:
    *_, timed = fit.parameters
    return [row(name, of, value, unit if name == timed else "") for name, value in fit.parameters.items()]


def law_yaml(fit: Fit, unit: str) -> str:
    values = ", ".join(f"{name}: {estimate.value:.6g}" for name, estimate in fit.parameters.items())
    return f"{{law: {fit.name}, {values} {unit}}}"


def with_unit(time: float, unit: str) -> str:
    """For a sentence."""
    rounded = float(f"{time:.4g}")
    plural = "" if unit in ("s", "min", "h") or rounded == 1 else "s"
    return f"{rounded:,.10g} {unit}{plural}"


def quoted(text: str) -> str:
    """A user's text as a YAML string of one line, which is safe in a comment too."""
    plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'"{"".join(plain)}"'

"""The ways in which a law may be written."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from simwds.model import units
from simwds.model.derived_laws import Distribution, Mixture
from simwds.model.description import as_list, normalised
from simwds.model.errors import InputError, shown, under, unknown
from simwds.model.laws import (
    NEVER,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Law,
    Lognormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)
from simwds.model.random_variables import ScipyObject, as_frozen

_SHAPED: list[tuple[str, ...]] = [("shape", "scale"), ("mean", "cv"), ("mean", "sd"), ("mean", "shape")]
FORMS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("mean",), ("rate",)],
    "weibull": _SHAPED,
    "gamma": _SHAPED,
    "lognormal": [("mean", "cv"), ("mean", "sd"), ("median", "sigma")],
    "pareto": _SHAPED,
    "normal": [("mu", "sigma")],
    "uniform": [("low", "high")],
    "empirical": [("values",)],
    "mixture": [("of",)],
}
CV_RANGE = (1e-4, 100.0)
WEIBULL_SHAPES = (0.05, 1e5)
LOGNORMAL_SIGMAS = (1e-4, 5.0)
PARETO_SHAPES = (0.2, 1e8)  # Below this, the powers of a draw that a run sums up could overflow.


def parse_law(given: object, size: Callable[[object], float] = units.duration) -> Law:
    """A law from a mapping, a bare duration or a scipy distribution. `size` reads its values."""
    if isinstance(given, Law):
        return given
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return _from_scipy(given, size(1))
    if not isinstance(given, Mapping):
        return Fixed(size(given))
    name, parameters = _name_and_parameters(given)
    if name == "mixture":
        return _mixture(parameters["of"], size)
    if name == "empirical":
        return _empirical(parameters["values"], size)
    values = {}
    for key, value in parameters.items():
        with under(key):
            plain = key in ("shape", "cv") or (name, key) == ("lognormal", "sigma")
            values[key] = units.rate(value) if key == "rate" else (units.number if plain else size)(value)
            if key not in ("rate", "low", "mu"):
                units.positive(values[key])
    return _parametric(name, values)


def with_mean(name: str, mean: float, cv: float) -> Law:
    """The gamma, Weibull, lognormal or Pareto law of that mean and coefficient of variation."""
    if name == "pareto" and cv <= 1:
        remedy = "Raise it above 1, or use a gamma, weibull or lognormal law."
        raise InputError(f"a pareto law cannot have a cv of {cv:.3g}", remedy)
    if not CV_RANGE[0] <= cv <= CV_RANGE[1]:
        remedy = "Keep it between {:g} and {:g}; for no spread, write a bare duration.".format(*CV_RANGE)
        raise InputError(f"a cv of {cv:.3g} is out of range", remedy)
    if name == "gamma":
        return Gamma(cv**-2, mean * cv**2)
    if name == "lognormal":
        return Lognormal(math.sqrt(math.log1p(cv**2)), mean / math.sqrt(1 + cv**2))
    if name == "pareto":
        shape = 2 * cv**2 / ((cv - 1) * (cv + 1))
        return Pareto(shape, mean * (shape - 1))
    low, high = WEIBULL_SHAPES
    for _ in range(64):
        shape = math.sqrt(low * high)
        law = Weibull(shape, 1.0)
        low, high = (shape, high) if law.variance > (cv * law.mean) ** 2 else (low, shape)
    return law.scaled(mean / law.mean)


def _name_and_parameters(given: Mapping[str, object]) -> tuple[str, dict[str, object]]:
    parameters = {key: value for key, value in given.items() if value is not None}
    if "law" not in parameters:
        raise InputError("the law is not named", f"Add `law:` with one of {', '.join(FORMS)}.")
    name = parameters.pop("law")
    if not isinstance(name, str) or name.lower() not in FORMS:
        raise unknown("law", name, FORMS, ("law",))
    forms = FORMS[name := name.lower()]
    known = dict.fromkeys(key for form in forms for key in form)
    for key in parameters:
        if key not in known:
            raise unknown(f"{name} parameter", key, known, (key,))
    if set(parameters) not in map(set, forms):
        cause = f"a {name} law cannot be given by {' and '.join(parameters) or 'its name alone'}"
        raise InputError(cause, f"Give {', or '.join(' and '.join(form) for form in forms)}.")
    return name, parameters


def _parametric(name: str, values: dict[str, float]) -> Law:
    match name, values:
        case "exponential", {"rate": rate}:
            return Exponential(1 / rate) if rate else NEVER
        case "exponential", {"mean": mean}:
            return Exponential(mean)
        case "normal", {"mu": mu, "sigma": sigma}:
            return Normal(mu, sigma)
        case "uniform", {"low": low, "high": high}:
            if low > high:
                raise InputError("low is above high", "Swap them.", ("low",))
            return Uniform(low, high) if low < high else Fixed(low)
        case "lognormal", {"median": median, "sigma": sigma}:
            return Lognormal(_within("sigma", sigma, *LOGNORMAL_SIGMAS), median)
        case "weibull", {"shape": shape}:
            law: Law = Weibull(_within("shape", shape, *WEIBULL_SHAPES), values.get("scale", 1.0))
        case "gamma", {"shape": shape}:
            law = Gamma(_within("shape", shape, 1e-4, 1e8), values.get("scale", 1.0))
        case "pareto", {"shape": shape}:
            law = Pareto(_within("shape", shape, *PARETO_SHAPES), values.get("scale", 1.0))
            if "mean" in values and shape <= 1:
                cause = f"a pareto law of shape {shape:g} has no finite mean"
                raise InputError(cause, "Raise it above 1, or give `scale` in place of `mean`.", ("shape",))
        case _:
            with under("cv" if "cv" in values else "sd"):
                return with_mean(name, values["mean"], values.get("cv") or values["sd"] / values["mean"])
    return law.scaled(values["mean"] / law.mean) if "mean" in values else law


def _within(key: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise InputError(f"{value:g} is out of range", f"Keep it between {least:g} and {most:g}.", (key,))
    return value


def _empirical(given: object, size: Callable[[object], float]) -> Law:
    with under("values"):
        values = []
        for index, value in enumerate(as_list(given)):
            with under(index):
                values.append(size(value))
        if not values:
            raise InputError("there are no values", "List at least one.")
    return Empirical(tuple(sorted(values)))


def _mixture(given: object, size: Callable[[object], float]) -> Law:
    """A part is a law's own keys beside `p`; or `{p, law}`, where `law` is a duration or a whole law."""
    weights, laws = [], []
    with under("of"):
        for index, part in enumerate(as_list(given)):
            with under(index):
                if not isinstance(part, Mapping) or "p" not in part:
                    raise InputError("it has no p", "Write it like {p: 0.3, law: exponential, mean: 5 h}.")
                with under("p"):
                    weights.append(units.share(part["p"]))
                law = {key: value for key, value in part.items() if key != "p"}
                is_name = isinstance(law.get("law"), str) and law["law"].isalpha()
                whole = law.keys() == {"law"} and not is_name
                laws.append(parse_law(law["law"] if whole else law, size))
        return Mixture(tuple((p, law) for p, law in zip(normalised(weights), laws, strict=True) if p))


def _from_scipy(given: ScipyObject, unit: float) -> Law:
    law = Distribution(_frozen(given), unit)
    if np.ndim(law.frozen.support()[0]):
        raise InputError(f"scipy's {law.family} has arrays for parameters", "Give each one number.")
    if not law.frozen.cdf(-1e-300) <= 1e-12:
        cause = f"scipy's {law.family} gives negative times with these parameters, or none at all"
        how = "" if hasattr(law.frozen, "dist") else " with scipy.stats.truncate(law, lb=0)"
        raise InputError(cause, f"Check its parameters, or cut it off at 0{how}.")
    return law


def _frozen(given: ScipyObject) -> ScipyObject:
    if isinstance(given, type):
        raise InputError(f"{given.__name__} is a family of laws", "Call it with its parameters.")
    if hasattr(given, "icdf") and hasattr(given, "logccdf"):
        return as_frozen(given)
    if hasattr(given, "dist"):
        return given
    from scipy import stats  # It is slow to load, but whoever made this law has loaded it.

    if isinstance(given, stats.rv_histogram) or hasattr(given, "xk"):  # Its data are all that it needs.
        return given()
    raise InputError(f"{shown(given)} is not frozen", "Call it with its parameters: weibull_min(2, scale=9).")


TimeLaw = Annotated[Law, PlainValidator(lambda given: parse_law(given))]

"""R(p) and its bounds when every pipe survives with the same chance p."""

from collections.abc import Callable
from typing import Any

import numpy as np
from comparison import Comparison, Estimate
from drawing import dots
from page import Page
from scipy.optimize import brentq

import simwds

from .paper import BOUNDS, POLYNOMIAL, P, with_survivals

SIMULATED = (0.3, 0.5, 0.7, 0.9, 0.97)
RANGES = ((0.01, 0.5), (0.55, 0.75), (0.8, 0.99))  # in which the paper commends each estimate in turn
Curves = dict[str, Callable[[Any], Any]]


def figures(page: Page, solved: simwds.Result) -> None:
    curves, count = _curves(solved), page.count(200_000)
    exact, upper, lower = curves.values()
    runs = [simwds.simulate(with_survivals((p,) * len(P)), replications=count) for p in SIMULATED]
    estimates = [Estimate.of(run, "reliability", at=1) for run in runs]
    page.findings["polynomial agrees"] = agrees = tuple(exact.coef) == POLYNOMIAL
    page.findings["crossovers"] = crossovers = [
        solved.value_of("crossover"),
        _crossover(upper),
        _crossover(lower),
    ]
    page.heading("When all pipes are alike")
    page.say(f"""If each pipe survives with chance p, the decision diagram gives R(p) =
        {_written(exact.coef)}, which {"is" if agrees else "is not"} the paper's eq. 20. Above the crossover,
        where R(p) = p, the network is more reliable than one of its pipes.""")
    page.compare(
        [
            *map(
                Comparison, (f"crossover, {name}" for name in curves), ("0.7825", "0.66628", None), crossovers
            ),
            *(
                Comparison(f"R({p})", None, exact(p), run)
                for p, run in zip(SIMULATED, estimates, strict=True)
            ),
        ]
    )
    with page.figure("curves", "Reliability and its bounds against a pipe's reliability", panels=2) as panels:
        _draw(*panels, curves, estimates, crossovers)
    _ranges(page, curves)


def _curves(solved: simwds.Result) -> Curves:
    paths, cuts = ([len(each) for each in solved.attrs[key]] for key in ("paths", "cuts"))
    return {
        "exact": np.polynomial.Polynomial([float(each) for each in solved.attrs["polynomial"]]),
        BOUNDS["path_bound"]: lambda p: 1 - np.prod([1 - p**size for size in paths], axis=0),
        BOUNDS["cut_bound"]: lambda p: np.prod([1 - (1 - p) ** size for size in cuts], axis=0),
    }


def _crossover(curve: Callable[[float], float]) -> float:
    return brentq(lambda p: curve(p) - p, 0.1, 0.99)


def _written(coefficients: np.ndarray) -> str:
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    terms = [f"{factor:+g}p{str(n).translate(raised)}" for n, factor in enumerate(coefficients) if factor]
    return " ".join(terms).replace("-1p", "-p").replace("-", "− ").replace("+", "+ ").removeprefix("+ ")


def _ranges(page: Page, curves: Curves) -> None:
    exact, upper, lower = curves.values()
    estimates = {"paths": upper, "mean of the two": lambda p: (upper(p) + lower(p)) / 2, "cuts": lower}
    grids = {f"{low} to {high}": np.linspace(low, high, 200) for low, high in RANGES}
    errors = {
        span: {name: np.abs(curve(p) - exact(p)).max() for name, curve in estimates.items()}
        for span, p in grids.items()
    }
    cuts_from = brentq(
        lambda p: abs(estimates["mean of the two"](p) - exact(p)) - (exact(p) - lower(p)), 0.7, 0.95
    )
    page.say(f"""The paper commends the paths for low p, the mean of the two bounds in the middle, and the
        cuts for high p. The cuts are closer than the mean from p = {cuts_from:.2f} up. These are the largest
        errors in R over its three ranges:""")
    page.table(
        ["p", *estimates], [[span, *(f"{e:.3f}" for e in own.values())] for span, own in errors.items()]
    )


def _draw(left: Any, right: Any, curves: Curves, estimates: list[Estimate], crossovers: list[float]) -> None:
    p, high = np.linspace(0, 1, 200), 1 - np.geomspace(0.02, 0.75, 200)
    for name, curve in curves.items():
        left.plot(p, curve(p), label=name)
        right.semilogy(high, 1 - curve(high))
    left.plot(p, p, color="0.6", linestyle=":", label="R = p")
    left.plot(crossovers, crossovers, "D", color="black", markerfacecolor="white", label="crossovers")
    dots(left, SIMULATED, estimates, color="black", label="simulated")
    dots(right, SIMULATED, [Estimate(1 - each.value, each.stderr) for each in estimates], color="black")
    left.set(xlabel="p, a pipe's reliability", ylabel="R, the network's reliability")
    right.set(xlabel="p, a pipe's reliability", ylabel="1 − R, the chance of losing supply")
    left.legend()

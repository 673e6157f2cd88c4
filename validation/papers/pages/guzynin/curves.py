"""R(p) and its bounds when every pipe survives with the same chance p."""

from typing import Any

import numpy as np
from comparison import Comparison, Estimate
from drawing import dots
from page import Page

import simwds
from simwds.report.itemised import written
from simwds.report.plots.structure import curves

from .paper import BOUNDS, POLYNOMIAL, UPPER_POLYNOMIAL, with_p

SIMULATED = (0.3, 0.5, 0.7, 0.9, 0.97)
RANGES = ((0.01, 0.5), (0.55, 0.75), (0.8, 0.99))  # in which the paper commends each estimate in turn
EXACT = "decision_diagram"
NAMES = {EXACT: "exact", **BOUNDS}


def figures(page: Page, solved: simwds.Result) -> None:
    runs = [simwds.simulate(with_p(p), replications=page.count(200_000)) for p in SIMULATED]
    estimates = [Estimate.of(run, "reliability", at=1) for run in runs]
    exact = _reliabilities(solved, SIMULATED)[EXACT]
    polynomial, upper, lower = (solved.attrs[f"{of}polynomial"] for of in ("", "path_bound_", "cut_bound_"))
    upper_terms = {power: factor for power, factor in enumerate(upper) if factor}
    agrees = tuple(polynomial) == POLYNOMIAL and upper_terms == UPPER_POLYNOMIAL
    crossovers = [solved.value_of("crossover", method=method) for method in NAMES]
    page.findings |= {"polynomial agrees": agrees, "crossovers": crossovers}
    page.heading("When all pipes are alike")
    page.say("If each pipe survives with chance p, the reliability and its upper bound are:")
    page.bullets(f"`{written(polynomial)}`", f"`{written(upper)}`")
    page.say(f"""These {"are" if agrees else "are not"} the paper's eqs. 20 and 19. The lower bound, which the
        paper only draws, is of degree {len(lower) - 1}. Above the crossover, where R(p) = p, the network is
        more reliable than one of its pipes.""")
    page.compare(
        [
            *map(
                Comparison,
                (f"crossover, {name}" for name in NAMES.values()),
                ("0.7825", "0.66628", None),
                crossovers,
            ),
            *(
                Comparison(f"R({p})", None, value, run)
                for p, value, run in zip(SIMULATED, exact, estimates, strict=True)
            ),
        ]
    )
    with page.figure("curves", "Reliability and its bounds against a pipe's reliability", panels=2) as panels:
        _draw(*panels, solved, estimates, crossovers)
    _ranges(page, solved)


def _reliabilities(solved: simwds.Result, p: Any) -> dict[str, np.ndarray]:
    return {method: up for method, (up, _) in curves(solved.attrs, np.array(p)).items()}


def _errors(solved: simwds.Result, p: np.ndarray) -> dict[str, np.ndarray]:
    by_method = _reliabilities(solved, p)
    names = {"path_bound": "paths", "mean": "mean of the two", "cut_bound": "cuts"}
    return {name: np.abs(by_method[method] - by_method[EXACT]) for method, name in names.items()}


def _ranges(page: Page, solved: simwds.Result) -> None:
    errors = {f"{low} to {high}": _errors(solved, np.linspace(low, high, 200)) for low, high in RANGES}
    high = _errors(solved, p := np.linspace(0.7, 0.95, 251))
    cuts_from = p[np.argmax(high["cuts"] < high["mean of the two"])]
    page.say(f"""The paper commends the paths for low p, the mean of the two bounds in the middle, and the
        cuts for high p. The cuts are closer than the mean from p = {cuts_from:.2f} up. These are the largest
        errors in R over its three ranges:""")
    page.table(
        ["p", *high], [[span, *(f"{e.max():.3f}" for e in own.values())] for span, own in errors.items()]
    )


def _draw(
    left: Any, right: Any, solved: simwds.Result, estimates: list[Estimate], crossovers: list[float]
) -> None:
    p, high = np.linspace(0, 1, 200), 1 - np.geomspace(0.02, 0.75, 200)
    whole, near_one = _reliabilities(solved, p), _reliabilities(solved, high)
    for method, name in NAMES.items():
        left.plot(p, whole[method], label=name)
        right.semilogy(high, 1 - near_one[method])
    left.plot(p, p, color="0.6", linestyle=":", label="R = p")
    left.plot(crossovers, crossovers, "D", color="black", markerfacecolor="white", label="crossovers")
    dots(left, SIMULATED, estimates, color="black", label="simulated")
    dots(right, SIMULATED, [Estimate(1 - each.value, each.stderr) for each in estimates], color="black")
    left.set(xlabel="p, a pipe's reliability", ylabel="R, the network's reliability")
    right.set(xlabel="p, a pipe's reliability", ylabel="1 − R, the chance of losing supply")
    left.legend()

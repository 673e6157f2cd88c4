"""R(p) between its bounds, when every component works with the same chance p."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from simwds.model.description import Array
from simwds.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, SMALL, Look, Panel
from simwds.result import Fields, Result

STEP = 2.0**-20  # Short binary fractions keep the sums in whole numbers quick.
LEAST_SHOWN = 1e-12
LOOKS: dict[str, Look] = {
    "decision_diagram": {"label": "exact", "color": INK, "zorder": 3},
    "path_bound": {"label": "upper bound, by paths", "color": ORANGE, "linestyle": "--"},
    "cut_bound": {"label": "lower bound, by cuts", "color": BLUE, "linestyle": "-."},
    "mean": {"label": "mean of the bounds", "color": GREEN, "linewidth": 0.8},
}


def has_curves(facts: Fields) -> bool:
    """Not where R(p) is a straight line, as of one component."""
    return max(len(facts.get(key) or ()) for key in ("polynomial", "path_sizes", "cut_sizes")) > 2


def panels(result: Result) -> Iterator[Panel]:
    facts = result.attrs
    if has_curves(facts):
        rows = result[result["measure"] == "crossover"]
        crossovers = dict(zip(rows["method"], rows["value"], strict=True))
        yield Panel(
            "R(p), if all components are alike", partial(_reliability, facts, crossovers), name="structure"
        )
        yield Panel("The chance of failure, 1 − R(p)", partial(_unreliability, facts), name="structure-log")


def curves(facts: Fields, p: Array) -> dict[str, Array]:
    """R(p) and 1 − R(p), by each method that a result's `attrs` allow."""
    found = {}
    if polynomial := facts.get("polynomial"):
        found["decision_diagram"] = _polynomial_at(polynomial, p)
    for kind in ("path", "cut"):
        if sizes := facts.get(f"{kind}_sizes"):
            found[f"{kind}_bound"] = _bound_at(sizes, kind == "path", p)
    if {"path_bound", "cut_bound"} <= found.keys():
        found["mean"] = (found["path_bound"] + found["cut_bound"]) / 2
    return found


def _polynomial_at(polynomial: Sequence[int], p: Array) -> Array:
    """Large coefficients cancel, so the sum is taken in whole numbers."""
    values = []
    for top, bottom in map(float.as_integer_ratio, p.tolist()):
        total, scale = 0, 1
        for coefficient in reversed(polynomial):
            scale *= bottom
            total = total * top + coefficient * scale
        values.append((total / scale, (scale - total) / scale))
    return np.array(values).T


def _bound_at(sizes: Sequence[int], are_paths: bool, p: Array) -> Array:
    """The sets are taken as independent. A path is whole if all its members work, and a cut if all fail."""
    member = p if are_paths else 1 - p
    with np.errstate(divide="ignore"):
        log_none = sum(count * np.log1p(-(member**size)) for size, count in enumerate(sizes) if count)
    none_whole, some_whole = np.exp(log_none), -np.expm1(log_none)
    return np.array([some_whole, none_whole] if are_paths else [none_whole, some_whole])


def _reliability(facts: Fields, crossovers: dict[str, float], axes: Axes) -> None:
    p = np.linspace(0, 1, 257)
    axes.plot(p, p, color=GREY, linestyle=":", label="R = p")
    for method, (up, _) in curves(facts, p).items():
        look = LOOKS[method]
        if at := crossovers.get(method):
            axes.plot(at, at, "o", color=look["color"], markerfacecolor="white", zorder=4)
            look = look | {"label": f"{look['label']}: crosses at {at:.4g}"}
        axes.plot(p, up, **look)
    axes.set(xlabel="p, a component's reliability", ylabel="R, the system's reliability", xlim=(0, 1))
    axes.legend(loc="best", fontsize=SMALL)


def _unreliability(facts: Fields, axes: Axes) -> None:
    q = np.round(np.geomspace(0.01, 1, 100) / STEP) * STEP
    for method, (_, down) in curves(facts, 1 - q).items():
        label = LOOKS[method]["label"].split(", ")[-1]  # An upper bound on R is a lower one on 1 − R.
        axes.loglog(q, np.where(down > 0, down, np.nan), **LOOKS[method] | {"label": label})
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.set(
        xlabel="1 − p, a component's unreliability",
        ylabel="1 − R, the system's unreliability",
        ylim=(max(axes.get_ylim()[0], LEAST_SHOWN), 1.5),
    )
    axes.legend(loc="lower right", fontsize=SMALL)

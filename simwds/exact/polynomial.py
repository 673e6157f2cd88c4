"""R(p), the chance that a structure is up when every component is, independently, with chance p."""

from collections.abc import Callable

import numpy as np
from scipy import special

from simwds.exact.diagram import Diagram
from simwds.exact.figures import Chances, Unsolved
from simwds.model.description import Array

MOST_WORK = 1e8  # nodes × components²
SURVEY = np.linspace(-20, 20, 41)  # log-odds
ZOOMS = 4


def coefficients(diagram: Diagram) -> list[int]:
    """By power of p. None reaches 3ⁿ in size, so they are the signed digits of R at a large power of two."""
    count = len(diagram.names)
    if diagram.size * count**2 > MOST_WORK:
        raise Unsolved(f"its {count:,} components and {diagram.size:,} diagram nodes are too many")
    bits, values = 2 * count + 2, [0, 1]
    for _, failed, working in diagram.nodes[2:]:
        values.append(values[failed] + ((values[working] - values[failed]) << bits))
    rest, half, digits = values[diagram.root], 1 << (bits - 1), []
    while rest:
        rest, digit = divmod(rest + half, 2 * half)
        digits.append(digit - half)
    return digits


def crossover(curve: Callable[[Chances], Chances]) -> float | None:
    """The p in (0, 1) at which R(p) = p, if there is just one. A structure's own R has at most one."""

    def excess(odds: Array) -> Array:
        system = curve(Chances(special.expit(odds), special.expit(-odds)))
        return np.clip(system.opposite().hazard() - system.hazard(), -1e3, 1e3) - odds

    gaps = excess(SURVEY)
    clear = np.abs(gaps) > 1e-10  # R(p) may be p, or tend to it at an end.
    odds, gaps = SURVEY[clear], gaps[clear]
    if len(changes := np.flatnonzero(np.diff(gaps > 0))) != 1:
        return None
    at = changes[0]
    for _ in range(ZOOMS):
        odds = np.linspace(odds[at], odds[at + 1], 17)
        gaps = excess(odds)
        at = np.diff(gaps > 0).argmax()
    return float(special.expit(odds[at] + (odds[at + 1] - odds[at]) * gaps[at] / (gaps[at] - gaps[at + 1])))

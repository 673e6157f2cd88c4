"""R(p) and its two bounds, when every component works with the same chance p.

A polynomial is a list of whole coefficients, by power of p. The bounds depend only on how many minimal paths
or cuts there are of each size, which is a list too, by size.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow, polysub

from simwds.exact.figures import Unsolved
from simwds.exact.structure.diagram import Diagram

MOST_POLYNOMIAL_WORK = 1e8  # nodes × components²
MOST_DEGREE = 200  # of a bound that is multiplied out

ONE, P = np.array([1], object), np.array([0, 1], object)  # As objects, coefficients stay whole at any size.


def coefficients(diagram: Diagram) -> list[int]:
    """The coefficients of R(p), by power of p.

    Each is smaller than 3ⁿ in size, so they can be read off as the signed digits of R at a large power of 2.
    """
    count = len(diagram.names)
    if diagram.size * count**2 > MOST_POLYNOMIAL_WORK:
        raise Unsolved(f"its {count:,} components and {diagram.size:,} diagram nodes are too many")
    bits = 2 * count + 2
    values = [0, 1]
    for level, failed, working in diagram.nodes[2:].tolist():
        variable = diagram.variables[level]
        gain = values[working] - values[failed]
        values.append(
            values[failed] + (gain << bits if isinstance(variable, str) else gain * values[variable])
        )
    rest = values[diagram.root]
    half = 1 << (bits - 1)
    digits = []
    while rest:
        rest, digit = divmod(rest + half, 2 * half)
        digits.append(digit - half)
    return digits


def bound_coefficients(sizes: Sequence[int], are_paths: bool) -> list[int] | None:
    """1 − Π (1 − p^size) over paths, or Π (1 − (1 − p)^size) over cuts. None if its degree is too high."""
    if sum(size * count for size, count in enumerate(sizes)) > MOST_DEGREE:
        return None
    member = P if are_paths else polysub(ONE, P)
    product = ONE
    for size, count in enumerate(sizes):
        for _ in range(count):
            product = polymul(product, polysub(ONE, polypow(member, size, MOST_DEGREE)))
    return [int(each) for each in (polysub(ONE, product) if are_paths else product)]

"""What the paper prints."""

from page import bundled

import simwds

P = (0.9500, 0.9340, 0.9642, 0.9372, 0.9677, 0.9181, 0.9601, 0.9242, 0.9315, 0.9471)  # Table 1
PATHS = ("1 5 6 9", "1 2 8 10", "1 2 7 9", "3 4 8 10", "3 4 7 9")
PATH_RELIABILITIES = ("0.7863", "0.7766", "0.7935", "0.7909", "0.8081")
CUTS = (
    *("1 4", "2 3 5", "6 7 8", "9 10", "2 4 6", "8 9", "1 3", "5 7 10"),
    *("1 2 7 10", "2 4 7 9", "2 4 5", "6 7 10", "1 2 7 8", "1 2 7 9", "2 3 6", "5 7 8"),
)
POLYNOMIAL = (0, 0, 0, 0, 5, 0, -5, -2, 2, 2, -1)  # eq. 20, from the power 0
UPPER_POLYNOMIAL = {4: 5, 8: -10, 12: 10, 16: -5, 20: 1}  # eq. 19, by power
BOUNDS = {"path_bound": "upper bound, by paths", "cut_bound": "lower bound, by cuts"}


def sets(written: tuple[str, ...]) -> list[frozenset[str]]:
    return [frozenset(each.split()) for each in written]


def with_p(p: float | dict[str, str]) -> simwds.Scenario:
    """The ring, with that rule for the chance that a pipe lasts the year."""
    return bundled("guzynin", {"network.failures": [{"p": p}]})

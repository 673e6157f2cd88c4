"""What the indices say in words, and when they are rough."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from simwds.model.errors import joined, listed
from simwds.studies.sensitivity.indices import Indices

SLIGHT = 0.01  # of the variance
JOINT = 0.1  # of the variance, that a parameter has only together with others, for that to be worth saying
NOISY = 0.5  # the variance of noise over that of the doubt
DOMINANT = 0.2  # of the sum of squares, from one draw
FEW_DRAWS = 128
MOST_NAMED = 4


def findings(found: Indices, names: Sequence[str], figure: str) -> list[str]:
    """The last of them names what is worth measuring next."""
    if found.is_constant:
        return [
            f"No parameter in doubt changed {figure} at any point, so nothing shows that measuring one would "
            "help. --measure names another figure."
        ]
    if np.isnan(found.total.value).all():
        return [
            f"What the doubt does to {figure} does not stand out from chance, so no parameter can be named."
        ]
    return [*_slight(found, names, figure), *_joint(found, names), _next(found, names, figure)]


def _slight(found: Indices, names: Sequence[str], figure: str) -> Iterator[str]:
    if slight := list(compress(names, np.less(found.total.high, SLIGHT))):
        has = "has a part in" if len(slight) == 1 else "each have a part in"
        yield f"{_some(slight)} {has} less than {SLIGHT:.0%} of the variance of {figure}."


def _joint(found: Indices, names: Sequence[str]) -> Iterator[str]:
    is_joint = np.subtract(found.total.low, found.first.high) > JOINT
    if joint := list(compress(names, is_joint)):
        yield f"The effect of {_some(joint)} depends much on the values of other parameters."


def _next(found: Indices, names: Sequence[str], figure: str) -> str:
    """A first-order index is the share of the variance that learning the parameter takes away, on average."""
    value, low, high = (np.asarray(part) for part in (found.first.value, found.first.low, found.first.high))
    best, *others = np.argsort(-value, kind="stable")
    if not others:
        return f"Measure {names[best]} next: it is the only source of the doubt about {figure}."
    if not low.any():
        return (
            f"No one parameter, if known, is sure to lessen the doubt about {figure}: every first-order "
            "interval reaches 0."
        )
    share = f"{value[best]:.0%} ({low[best]:.0%} to {high[best]:.0%})"
    gain = f"would take away {share} of the variance of {figure}, on average"
    if not (rivals := [names[other] for other in others if high[other] >= low[best]]):
        return f"Measure {names[best]} next: knowing it {gain}."
    return (
        f"Measure {_some([names[best], *rivals], 'or')} next: the intervals cannot tell which is worth most. "
        f"Knowing {names[best]} {gain}."
    )


def _some(names: Sequence[str], last: str = "and") -> str:
    return joined(names, last) if len(names) <= MOST_NAMED else listed(names, MOST_NAMED)


def roughness(found: Indices, draws: int, for_noise: str) -> Iterator[str]:
    """`for_noise` is the remedy for sampling noise, if there is any."""
    if found.is_constant:
        return
    if np.isnan(found.total.value).all():
        yield f"The figure varies too little or too seldom for shares. {for_noise or 'Raise `draws`.'}"
        return
    if found.noise > NOISY:
        yield (
            f"Sampling noise has {found.noise:.1f} times the variance of the doubt. It is kept out of the "
            f"shares, but widens their intervals. {for_noise}"
        )
    if draws < FEW_DRAWS:
        yield f"With only {draws} draws, the shares are rough and their intervals may fall short."
    elif found.largest_part > DOMINANT:
        yield (
            f"The figure has a heavy tail: one draw gives {found.largest_part:.0%} of its variance. So the "
            "shares are rough, and their intervals may fall short. Raise `draws`."
        )

"""The integrals of the components' chain over whole stays, from which the embedded chain is made."""

from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Unsolved
from simwds.exact.markov_renewal.cells import NODES, Cells
from simwds.exact.markov_renewal.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.operation import Sojourn

MOST_WORK = 1.5e11  # multiply-adds
CELL_OVERHEAD = 2e6  # what one stay costs in Python for each cell, in the same unit
SURVEY = 2.0 ** np.arange(200)  # in first widths


class Integrals(NamedTuple):
    """Integrals over one stay, times its probability. The first index is the power of t in them: 0 or 1."""

    stay: Sojourn
    ending: Array  # ∫ exp(Qt) dF, before the change of state
    lasting: Array  # ∫ exp(Qt) (1 − F) dt


def integrate(switching: Switching, cells: Cells, stays: list[Sojourn]) -> list[Integrals]:
    """The integrals of some stays, which must all be in one operation state."""
    regime = switching.regimes[stays[0].state]
    weights = np.array([stay.p * np.array(cells.weights(stay.law)) for stay in stays])
    weights = np.stack([weights, weights * cells.times], axis=2)
    sums = np.zeros((*weights.shape[:3], *regime.rates.shape))
    for cell, matrices in enumerate(cells.matrices(regime)):
        sums += np.tensordot(weights[..., cell, :], matrices, 1)
    sums = np.maximum(sums, 0.0)
    return [
        Integrals(stay, ending[:, :DOWN, :DOWN], lasting[:, :DOWN, :DOWN])
        for stay, (ending, lasting) in zip(stays, sums, strict=True)
    ]


def check_work(switching: Switching, cells: dict[int, Cells]) -> None:
    work = 0.0
    for state, regime in switching.regimes.items():
        stays = sum(stay.state == state for stay in switching.stays)
        each = len(NODES) * regime.size**2 * (2 * regime.size + 100 + 8 * stays) + CELL_OVERHEAD * stays
        work += len(cells[state].widths) * each
    if work > MOST_WORK:
        raise Unsolved("the Markov renewal equations are past the limit on work")

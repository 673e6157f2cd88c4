"""What a run keeps of each draw of the parameters in doubt.

Replication i takes draw i mod D. A draw's replications go by turns to its two halves, which are numbered d
and d + D, so that replication i is in half i mod 2D. The gap between the two shows the draw's sampling noise.
"""

from typing import NamedTuple

import numpy as np

from simwds.engine.planning.tally import OF_SINGLE_PARTS, TallyColumns
from simwds.engine.tallies import HalfSums
from simwds.model.description import Array
from simwds.model.doubt import groups_of
from simwds.model.errors import InputError

MOST_OF_THE_SYSTEM = 2**24  # halves × columns
MOST_OF_PARTS = 2**20
FEWEST_FOLLOWED = 64


class Halves(NamedTuple):
    draws: int
    of_system: Array  # the columns that are summed in every half
    of_parts: Array  # those of single components and consumers, which may be very many
    followed: int  # Parts are summed by half in only the first so many draws, and in all by group.
    groups: Array  # by draw

    @classmethod
    def of(cls, columns: TallyColumns, draws: int) -> "Halves":
        is_of_part = np.zeros(columns.width, bool)
        for name, group in columns.named().items():
            is_of_part[group] = name in OF_SINGLE_PARTS
        of_system, of_parts = np.flatnonzero(~is_of_part), np.flatnonzero(is_of_part)
        if 2 * draws * len(of_system) > MOST_OF_THE_SYSTEM:
            cause = f"{draws:,} draws of so many times, periods and states make too many figures"
            remedy = f"Give at most {MOST_OF_THE_SYSTEM // 2 // len(of_system):,}, or fewer of those."
            raise InputError(cause, remedy, ("simulation", "draws"))
        room = MOST_OF_PARTS // 2 // max(len(of_parts), 1)
        followed = draws if draws <= room else room - room % FEWEST_FOLLOWED
        return cls(draws, of_system, of_parts, followed, groups_of(draws))

    def counts(self, replications: int) -> Array:
        """[half, draw]: how many each has of a run's first replications."""
        rounds, rest = divmod(replications, 2 * self.draws)
        return (rounds + (np.arange(2 * self.draws) < rest)).reshape(2, self.draws)

    def no_sums(self) -> HalfSums:
        return HalfSums(
            np.zeros((2, self.draws, 2, len(self.of_system))),
            np.zeros((2, self.followed, len(self.of_parts))),
            np.zeros((self.groups[-1] + 1, len(self.of_parts))),
        )

    def add(self, sums: HalfSums, half: int, powers: Array) -> None:
        """`powers` are the sums of some of that half's replications, in all columns."""
        which, draw = divmod(half, self.draws)
        sums.system[which, draw] += powers[:2, self.of_system]
        of_parts = powers[0, self.of_parts]
        sums.groups[self.groups[draw]] += of_parts
        if draw < self.followed:
            sums.parts[which, draw] += of_parts

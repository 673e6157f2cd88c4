"""The streets of an invented town on a grid, for the scripts that write the town and the borough."""

from collections.abc import Callable
from random import Random

Place = tuple[int, int]


def streets_between(
    places: list[Place],
    river: float,
    trunk: Callable[[Place, Place], int],
    chance_of_loop: Callable[[Place], float],
    chance: Random,
) -> list[tuple[Place, Place]]:
    """The trunks, a random tree that joins every place, and some streets that close loops.

    `trunk` gives the diameter of a street's trunk main, or 0. Only trunks cross the river.
    """
    pairs = [((i, j), b) for i, j in places for b in ((i + 1, j), (i, j + 1)) if b in places]
    pairs = [(a, b) for a, b in pairs if trunk(a, b) or not a[0] < river < b[0]]
    district, streets = {place: place for place in places}, []
    for a, b in sorted(pairs, key=lambda pair: chance.random() - trunk(*pair)):
        one, other = district[a], district[b]
        if one != other or trunk(a, b) or chance.random() < chance_of_loop(a):
            district = {place: one if own == other else own for place, own in district.items()}
            streets.append((a, b))
    return sorted(streets)

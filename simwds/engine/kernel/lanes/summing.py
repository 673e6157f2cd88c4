"""Adds the lanes' rows to a block's sums.

The order of the additions is written out, and not left to the compiler, so that the width of a processor's
vectors changes no result.
"""

from simwds.engine.jit.compiling import at, inlined
from simwds.engine.kernel.lanes.state import FOLD, LANES, Lanes
from simwds.engine.tallies import Sums

PARTIAL_SUMS = LANES // FOLD


@inlined
def clear_sums(lanes: Lanes) -> None:
    for column in range(len(lanes.powers)):
        for power in range(4):
            for lane in range(PARTIAL_SUMS):
                lanes.powers[at(column), at(power), at(lane)] = 0.0
    for pair in range(len(lanes.products)):
        for lane in range(PARTIAL_SUMS):
            lanes.products[at(pair), at(lane)] = 0.0


@inlined
def folded(lanes: Lanes, column: int, lane: int, centre: float) -> tuple[float, float, float, float]:
    return (
        lanes.rows[column, at(lane)] - centre,
        lanes.rows[column, at(lane + PARTIAL_SUMS)] - centre,
        lanes.rows[column, at(lane + 2 * PARTIAL_SUMS)] - centre,
        lanes.rows[column, at(lane + 3 * PARTIAL_SUMS)] - centre,
    )


@inlined
def add_rows(lanes: Lanes, sums: Sums, done: int, used: int) -> None:
    for kept in range(len(sums.kept_columns)):
        for lane in range(used):
            sums.kept[at(done + lane), at(kept)] = lanes.rows[at(sums.kept_columns[kept]), at(lane)]
    for column in lanes.varying:
        for lane in range(used, LANES):  # A lane that is not in use then adds nothing.
            lanes.rows[at(column), at(lane)] = sums.centre[column]
        add_powers(lanes, at(column), sums.centre[column])
    for pair in range(len(sums.pairs)):
        one, other = at(sums.pairs[pair, 0]), at(sums.pairs[pair, 1])
        centre, other_centre = sums.centre[one], sums.centre[other]
        for lane in range(PARTIAL_SUMS):
            a, b, c, d = folded(lanes, one, lane, centre)
            e, f, g, h = folded(lanes, other, lane, other_centre)
            lanes.products[at(pair), at(lane)] += (a * e + b * f) + (c * g + d * h)


@inlined
def add_powers(lanes: Lanes, column: int, centre: float) -> None:
    for lane in range(PARTIAL_SUMS):
        a, b, c, d = folded(lanes, column, lane, centre)
        aa, bb, cc, dd = a * a, b * b, c * c, d * d
        lanes.powers[column, 0, at(lane)] += (a + b) + (c + d)
        lanes.powers[column, 1, at(lane)] += (aa + bb) + (cc + dd)
        lanes.powers[column, 2, at(lane)] += (aa * a + bb * b) + (cc * c + dd * d)
        lanes.powers[column, 3, at(lane)] += (aa * aa + bb * bb) + (cc * cc + dd * dd)


@inlined
def hand_over(lanes: Lanes, sums: Sums) -> None:
    for column in lanes.varying:
        for power in range(4):
            for lane in range(PARTIAL_SUMS):
                sums.powers[at(power), at(column)] += lanes.powers[at(column), at(power), at(lane)]
    for pair in range(len(sums.pairs)):
        for lane in range(PARTIAL_SUMS):
            sums.products[at(pair)] += lanes.products[at(pair), at(lane)]

"""When tanks that an outage has drawn down count as recovered, and what they may yet lose until then."""

import math
from typing import NamedTuple

from simwds.hydraulics.extended.network import NOTHING
from simwds.hydraulics.extended.stepper import Levels, Step, Stepper
from simwds.hydraulics.extended.undisturbed import Undisturbed
from simwds.hydraulics.extended.usual import Piece
from simwds.model.units import DAY
from simwds.topology.supply import ENOUGH

# A tank counts as recovered if it is low by a share of its range that is within these. The share grows with
# the time to the next outage, so that many small deficits cannot add up unseen.
LEAST_DEFICIT, MOST_DEFICIT, DEFICIT_A_SECOND = 0.002, 0.05, 0.1 / (7 * DAY)
LONGEST_RECOVERY = 28 * DAY  # that is remembered
PROBES = 6  # times of day from which a recovery is tried
MOSTLY = 0.9
NEGLIGIBLE = 1e-4  # of the water that is wanted meanwhile

Deficits = tuple[float, ...]  # by tank, as shares of its range


class Aftermath(NamedTuple):
    lingers: bool  # whether water may be lost although nothing is shut
    lasts: float  # the longest time that the tanks took to make up most of their deficit


def is_recovered(run: Undisturbed, deficits: list[float], gap: float) -> bool:
    """`gap` is the time to the next outage. A deficit must also be too small to empty its tank."""
    if (worst := max(deficits, default=0.0)) <= LEAST_DEFICIT:
        return True
    return worst <= min(MOST_DEFICIT, DEFICIT_A_SECOND * gap) and all(
        deficit <= max(LEAST_DEFICIT, margin / 2)
        for deficit, margin in zip(deficits, run.margins, strict=True)
    )


def is_astray(piece: Piece, step: Step) -> bool:
    """Whether the run differs from the undisturbed one after that step, in a way that no deficit shows."""
    _, state, run, shift = piece
    if not state.may_stray:
        return False
    surpluses = state.deficits(run.highest_at(step.ends - shift), step.levels_after)
    return step.latches != run.latches_at(max(step.begins, piece.begins) - shift) or any(
        matters and surplus > LEAST_DEFICIT
        for surplus, matters in zip(surpluses, state.surplus_matters, strict=True)
    )


def rounded_up(deficits: list[float]) -> Deficits:
    """To powers of two, so that one aftermath serves many outages."""
    return tuple(2.0 ** math.ceil(math.log2(each)) if each > LEAST_DEFICIT else 0.0 for each in deficits)


def aftermath_of(run: Undisturbed, deficits: Deficits, stepper: Stepper) -> Aftermath:
    """For a run with a daily cycle. The tanks are lowered by that much at several times of day."""
    longest = 0
    for probe in range(PROBES):
        start = run.state_at(run.settled_from + probe * DAY // PROBES)
        stepper.start(start._replace(levels=_lowered(run, start.levels, deficits)), NOTHING, run.factor)
        unserved = wanted = 0.0
        left, astray = run.deficits_at(stepper.time, stepper.levels), False
        while astray or not is_recovered(run, left, stepper.time - start.time):
            step = stepper.step()
            if max(left) > min((1 - MOSTLY) * max(deficits), MOST_DEFICIT):
                longest = max(longest, step.ends - start.time)
            is_anyone_out = len(step.short) and not run.ever_out[step.short[step.lack > 1 - ENOUGH]].all()
            if is_anyone_out or step.ends > start.time + LONGEST_RECOVERY:
                return Aftermath(True, math.inf)
            unserved += step.unserved * (step.ends - step.begins)
            wanted += step.wanted * (step.ends - step.begins)
            left, astray = run.deficits_at(step.ends, step.levels_after), is_astray(Piece(0, run, run), step)
        usual = sum(
            step.unserved * (step.ends - step.begins) for step in run.between(start.time, stepper.time)
        )
        if unserved - usual > NEGLIGIBLE * wanted:
            return Aftermath(True, math.inf)
    return Aftermath(False, longest)


def _lowered(run: Undisturbed, levels: Levels, deficits: Deficits) -> Levels:
    return tuple(
        level - share * span for level, share, span in zip(levels, deficits, run.ranges, strict=True)
    )

"""One replication's outages, replayed.

An outage that bears on no other is looked up, among replays that start from the undisturbed run at the same
hour of its cycle. Others are replayed together, until the tanks have recovered or no longer matter.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from simwds.hydraulics.extended.memory import Memory
from simwds.hydraulics.extended.netting import Netting, joined
from simwds.hydraulics.extended.network import NOTHING, Shut
from simwds.hydraulics.extended.recovery import (
    LONGEST_RECOVERY,
    Aftermath,
    aftermath_of,
    is_astray,
    is_recovered,
    rounded_up,
)
from simwds.hydraulics.extended.stepper import Step, Stepper
from simwds.hydraulics.extended.tracks import Track, Tracks
from simwds.hydraulics.extended.undisturbed import Undisturbed
from simwds.hydraulics.extended.usual import Piece, Usual
from simwds.model.description import Array
from simwds.model.units import DAY, HOUR
from simwds.topology.losses import Episode, Loss, Outage

NEAR = 12 * HOUR  # Where days differ, outages this close bear on each other at any levels.
LONGEST_TRACK = 28 * DAY
LENGTH_GRID = 300  # s, for outages of over an hour that are remembered with their recovery
STEPS_AT_ONCE = 1000

IsOver = Callable[[Step, int], bool]
"""Whether a replay may end, with nothing shut: by its last step, and the index of the next outage."""


class Shared(NamedTuple):
    netting: Netting
    memory: Memory
    horizon: int
    grid: int  # s, to which remembered starts are rounded


class Steppers(NamedTuple):
    main: Stepper
    aside: Stepper  # for tracks and aftermaths, which may be needed in the middle of a replay


class Days:
    def __init__(self, shared: Shared, steppers: Steppers, usual: Usual) -> None:
        self._netting, self._memory, self._horizon, self._grid = shared
        self._steppers, self._usual = steppers, usual
        self._tracks = Tracks(shared.netting, shared.memory, steppers.aside, usual)

    def supplied_by(self, times: Sequence[float]) -> Array:
        return self._usual.supplied_by(times)

    def episodes(self, outages: Sequence[Outage]) -> Iterator[Episode]:
        def is_over(last: Step, following: int) -> bool:
            piece, _ = self._usual.piece_at(last.ends)
            deficits = piece.state.deficits(last.levels_after, piece.run.lowest_at(last.ends - piece.shift))
            return not is_astray(piece, last) and self._may_be_left(deficits, last.ends, outages, following)

        first = 0
        while first < len(outages):
            episode = self._alone(outages, first) or self._replay(
                self._usual, outages, first, self._horizon, is_over
            )
            yield episode
            first = episode.outages.stop

    def _may_be_left(
        self, deficits: list[float], time: float, outages: Sequence[Outage], following: int
    ) -> bool:
        """Whether tanks that are so low at that time can make no more difference."""
        piece, state_ends = self._usual.piece_at(time)
        run, gap = piece.state, _begins(outages, following) - time
        if is_recovered(run, deficits, gap):
            return run.is_daily or gap > NEAR
        if not run.is_daily or piece.run is not run:
            return False
        aftermath = self._aftermath(run, deficits)
        if aftermath.lingers or state_ends < min(time + aftermath.lasts, self._horizon):
            return False
        while _begins(outages, following) < time + aftermath.lasts:
            if self._draws_on_tanks(outages[following], outages[following].begins - time):
                return False
            following += 1
        return True

    def _alone(self, outages: Sequence[Outage], index: int) -> Episode | None:
        """The outage from memory, or None if it must be replayed as it is."""
        begins, ends, shut = outages[index]
        following = outages[index + 1].begins if index + 1 < len(outages) else math.inf
        if following <= ends or not (found := self._looked_up(outages[index])):
            return None
        (run, start, track), own, length = found, range(index, index + 1), ends - begins
        deficits = run.deficits_at(start + round(length), track.levels_after(length))
        astray = track.is_astray_after(length)
        if ends >= self._horizon or (not astray and self._may_be_left(deficits, ends, outages, index + 1)):
            return Episode(begins, ends, track.loss, own)
        if following - ends < NEAR or not (astray or self._may_linger(run, deficits)):
            return None  # It is the next outage, or a change of state, that it bears on.
        whole = self._with_recovery(run, start, shut, length)
        ends = begins + whole.ends - whole.begins
        is_cut_short = whole.ends - whole.begins >= length + LONGEST_RECOVERY - LENGTH_GRID
        if is_cut_short or ends + NEAR > following or ends > self._usual.piece_at(begins)[1]:
            return None
        return Episode(begins, ends, whole.loss, own)

    def _may_linger(self, run: Undisturbed, deficits: list[float]) -> bool:
        return not run.is_daily or self._aftermath(run, deficits).lingers

    def _aftermath(self, run: Undisturbed, deficits: list[float]) -> Aftermath:
        key = ("aftermath", run.factor, rounded := rounded_up(deficits))
        if (aftermath := self._memory.get(key)) is None:
            self._memory.put(key, aftermath := aftermath_of(run, rounded, self._steppers.aside))
        return aftermath

    def _looked_up(self, outage: Outage) -> tuple[Undisturbed, int, Track] | None:
        """The undisturbed run that it starts from, and when in that. None if the state is not settled."""
        piece, state_ends = self._usual.piece_at(outage.begins)
        length = outage.ends - outage.begins
        if piece.run is not piece.state or state_ends < outage.ends or length > LONGEST_TRACK:
            return None
        run = piece.state
        start = run.folded(round(outage.begins / self._grid) * self._grid)
        return run, start, self._tracks.of(run, start, outage.shut, length)

    def _draws_on_tanks(self, outage: Outage, gap: float) -> bool:
        if not (found := self._looked_up(outage)):
            return True
        (run, start, track), length = found, outage.ends - outage.begins
        deficits = run.deficits_at(start + round(length), track.levels_after(length))
        return track.is_astray_after(length) or not is_recovered(run, deficits, gap)

    def _with_recovery(self, run: Undisturbed, start: int, shut: Shut, length: float) -> Episode:
        """An outage after which the state holds, and the next may come at any moment."""
        grid = min(self._grid, LENGTH_GRID) if length > HOUR else 1
        reopens = start + round(length / grid) * grid
        piece = Piece(0, run, run)

        def is_over(last: Step, _: int) -> bool:
            deficits = run.deficits_at(last.ends, last.levels_after)
            return not is_astray(piece, last) and is_recovered(run, deficits, last.ends - reopens)

        key = ("with recovery", run.factor, start, shut, reopens, self._usual.ever_out_key)
        if (episode := self._memory.get(key)) is None:
            usual, outages = self._usual.held_in(piece), [Outage(start, reopens, shut)]
            episode = self._replay(usual, outages, 0, reopens + LONGEST_RECOVERY, is_over)
            self._memory.put(key, episode, episode.loss.size)
        return episode

    def _replay(
        self, usual: Usual, outages: Sequence[Outage], first: int, limit: int, is_over: IsOver
    ) -> Episode:
        """That outage, with all that come before it is over."""
        time = origin = round(outages[first].begins)
        stepper, waiting = self._steppers.main, first
        under_way: list[Outage] = []
        conditions: tuple[Shut, float] | None = None
        steps: list[Step] = []
        parts: list[Loss] = []
        while True:
            while (following := _begins(outages, waiting)) <= time:
                under_way.append(outages[waiting])
                waiting += 1
            under_way = [outage for outage in under_way if round(outage.ends) > time]
            ends = time >= limit or (not under_way and (not steps or is_over(steps[-1], waiting)))
            if steps and (ends or len(steps) == STEPS_AT_ONCE):
                short = usual.short_between(steps[0].begins, time)
                parts.append(self._netting.loss(steps, short, usual.ever_out, origin))
                steps = []
            if ends:
                return Episode(origin, time, joined(parts), range(first, waiting))
            piece, state_ends = usual.piece_at(time)
            wanted = (NOTHING.union(*(outage.shut for outage in under_way)), piece.state.factor)
            if conditions is None:
                stepper.start(usual.state_at(origin), *wanted)
            elif wanted != conditions:
                stepper.change(*wanted)
            conditions = wanted
            reopenings = (round(outage.ends) for outage in under_way)
            steps.append(stepper.step(min(following, state_ends, limit, *reopenings)))
            time = stepper.time


def _begins(outages: Sequence[Outage], index: int) -> float:
    return round(outages[index].begins) if index < len(outages) else math.inf

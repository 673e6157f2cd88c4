"""One replication's outages, replayed.

An outage that bears on no other is looked up, among replays that start from the undisturbed run at the same
hour of its cycle. Others are replayed together, until the tanks have recovered.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simwds.hydraulics.extended.clock import HOUR
from simwds.hydraulics.extended.memory import Memory
from simwds.hydraulics.extended.netting import Netting, joined
from simwds.hydraulics.extended.network import NOTHING, Shut
from simwds.hydraulics.extended.stepper import Levels, Step, Stepper
from simwds.hydraulics.extended.undisturbed import Undisturbed
from simwds.hydraulics.extended.usual import Piece, Usual
from simwds.hydraulics.rules import DAY
from simwds.model.description import Array
from simwds.topology.losses import VOLUME, Episode, Loss, Outage

# A tank counts as recovered if it is low by a share of its range that is within these. The share grows with
# the time to the next outage, so that many small deficits cannot add up unseen.
LEAST_DEFICIT, MOST_DEFICIT, DEFICIT_A_SECOND = 0.002, 0.05, 0.1 / (7 * DAY)
NEAR = 12 * HOUR  # Where the run does not repeat, outages this close bear on each other at any levels.
LONGEST_ALONE = 28 * DAY  # of an outage, or its recovery, that is remembered
PROBES = 6  # starts from which an outage's aftermath is tried
LINGERING = 0.01  # of the loss: more than this after the reopening cannot be left out
LENGTH_GRID = 300  # s, for remembered outages of over an hour that lose water after the reopening
STEPS_AT_ONCE = 1000


class Shared(NamedTuple):
    netting: Netting
    memory: Memory
    horizon: int
    grid: int  # s, to which remembered starts and changes of state are rounded


class Track(NamedTuple):
    """An outage that goes on and on. It gives the loss up to the reopening, for any shorter length."""

    loss: Loss
    times: list[int]  # from its start
    levels: list[Levels]

    def levels_after(self, length: float) -> Levels:
        index = max(bisect_left(self.times, length), 1)
        passed = (length - self.times[index - 1]) / (self.times[index] - self.times[index - 1])
        return tuple(a + passed * (b - a) for a, b in zip(*self.levels[index - 1 : index + 1], strict=True))


class Aftermath(NamedTuple):
    lingers: bool  # whether water is lost after the reopening
    recovery: float  # the longest time that the tanks took


class Days:
    def __init__(self, shared: Shared, stepper: Stepper, usual: Usual) -> None:
        self._netting, self._memory, self._horizon, self._grid = shared
        self._stepper, self._usual = stepper, usual

    def supplied_by(self, times: Sequence[float]) -> Array:
        return self._usual.supplied_by(times)

    def episodes(self, outages: Sequence[Outage]) -> Iterator[Episode]:
        first = 0
        while first < len(outages):
            episode = self._alone(outages, first) or self._replay(self._usual, outages, first, self._horizon)
            yield episode
            first = episode.outages.stop

    def _alone(self, outages: Sequence[Outage], index: int) -> Episode | None:
        """The outage from memory, or None if it must be replayed as it is."""
        begins, ends, shut = outages[index]
        following = outages[index + 1].begins if index + 1 < len(outages) else math.inf
        if following <= ends or not (found := self._looked_up(outages[index])):
            return None
        run, start, track = found
        own, length, gap = range(index, index + 1), ends - begins, following - ends
        is_recovered = _is_recovered(
            run, track.levels_after(length), run.lowest_at(start + round(length)), gap
        )
        if ends >= self._horizon or (is_recovered and (run.repeats or gap > NEAR)):
            return Episode(begins, ends, track.loss, own)
        lingers, recovery = (False, NEAR) if is_recovered else self._aftermath(run, shut, length)
        state_ends = self._usual.piece_at(begins)[1]
        if lingers:
            whole = self._whole(run, start, shut, length)
            ends = begins + whole.ends - whole.begins
            is_whole = whole.ends < whole.begins + 2 * LONGEST_ALONE and ends < min(following, state_ends)
            return Episode(begins, ends, whole.loss, own) if is_whole else None
        recovers = ends + (recovery if run.repeats else recovery + NEAR)
        for later in range(index + 1, len(outages)):
            if outages[later].begins >= recovers:
                break
            if self._draws_on_tanks(outages[later]):
                return None
        return Episode(begins, ends, track.loss, own) if min(recovers, self._horizon) < state_ends else None

    def _looked_up(self, outage: Outage) -> tuple[Undisturbed, int, Track] | None:
        """The undisturbed run that it starts from, and when in that. None if the state is not settled."""
        piece, state_ends = self._usual.piece_at(outage.begins)
        length = outage.ends - outage.begins
        if piece.run is not piece.state or state_ends < outage.ends or length > LONGEST_ALONE:
            return None
        run = piece.state
        start = run.folded(round(outage.begins / self._grid) * self._grid)
        key = ("track", run.factor, start, outage.shut, self._usual.ever_out_key)
        track = self._memory.get(key)
        if track is None or track.times[-1] < length:
            track = self._track(run, start, outage.shut, max(length, 1.5 * track.times[-1] if track else 1))
            size = _bytes_of(track.loss) + len(track.times) * (100 + 32 * len(track.levels[0]))
            self._memory.put(key, track, size)
        return run, start, track

    def _track(self, run: Undisturbed, start: int, shut: Shut, length: float) -> Track:
        """No step is cut at that length, so a longer track begins in just the same way."""
        stepper, steps = self._stepper, []
        stepper.start(run.state_at(start), shut, run.factor)
        while stepper.time < start + length:
            steps.append(stepper.step())
        usual = run.between(start, stepper.time) if self._usual.is_ever_short else []
        return Track(
            self._netting.loss(steps, usual, self._usual.ever_out, start),
            [0, *(step.ends - start for step in steps)],
            [steps[0].levels, *(step.levels_after for step in steps)],
        )

    def _draws_on_tanks(self, outage: Outage) -> bool:
        if not (found := self._looked_up(outage)):
            return True
        (run, start, track), length = found, outage.ends - outage.begins
        return not _is_recovered(run, track.levels_after(length), run.levels_at(start + round(length)), 0.0)

    def _aftermath(self, run: Undisturbed, shut: Shut, length: float) -> Aftermath:
        """Of outages at least as long, from starts that are spread over the cycle and over the day."""
        length = HOUR * 2 ** max(math.ceil(math.log2(max(length, 1.0) / HOUR)), 0)
        key = ("aftermath", run.factor, shut, length, self._usual.ever_out_key)
        if (aftermath := self._memory.get(key)) is None:
            days = [run.cycle // DAY * probe // PROBES for probe in range(PROBES)]
            starts = [run.settled_from + day * DAY + probe * DAY // PROBES for probe, day in enumerate(days)]
            probes = [self._whole(run, start, shut, length) for start in starts]
            recovery = max(probe.ends - probe.begins for probe in probes) - length
            aftermath = Aftermath(_lingers([probe.loss for probe in probes], length), recovery)
            self._memory.put(key, aftermath)
        return aftermath

    def _whole(self, run: Undisturbed, start: int, shut: Shut, length: float) -> Episode:
        """An outage with its recovery, where no other follows and the state holds."""
        grid = min(self._grid, LENGTH_GRID) if length > HOUR else 1
        length = round(length / grid) * grid
        key = ("whole", run.factor, start, shut, length, self._usual.ever_out_key)
        if (episode := self._memory.get(key)) is None:
            usual = self._usual.held_in(Piece(0, run, run))
            outage = Outage(start, start + length, shut)
            episode = self._replay(usual, [outage], 0, start + 2 * LONGEST_ALONE, looks_ahead=False)
            self._memory.put(key, episode, _bytes_of(episode.loss))
        return episode

    def _replay(
        self, usual: Usual, outages: Sequence[Outage], first: int, limit: int, looks_ahead: bool = True
    ) -> Episode:
        """That outage, with all that come before the tanks have recovered.

        Without `looks_ahead`, the recovery is judged as if the next outage might come at any moment.
        """
        stepper, origin = self._stepper, round(outages[first].begins)
        time, waiting, reopened = origin, first, origin
        under_way: list[Outage] = []
        conditions: tuple[Shut, float] | None = None
        steps: list[Step] = []
        parts: list[Loss] = []
        while True:
            while (following := _begins(outages, waiting)) <= time:
                under_way.append(outages[waiting])
                reopened, waiting = max(reopened, round(outages[waiting].ends)), waiting + 1
            under_way = [outage for outage in under_way if round(outage.ends) > time]
            piece, state_ends = usual.piece_at(time)
            gap = following - time if looks_ahead else time - reopened
            is_over = time >= limit or not (
                under_way or (conditions and self._recovers(piece, gap, following))
            )
            if steps and (is_over or len(steps) == STEPS_AT_ONCE):
                short = usual.short_between(steps[0].begins, time)
                parts.append(self._netting.loss(steps, short, usual.ever_out, origin))
                steps = []
            if is_over:
                return Episode(origin, time, joined(parts), range(first, waiting))
            wanted = (NOTHING.union(*(outage.shut for outage in under_way)), piece.state.factor)
            if conditions is None:
                stepper.start(usual.state_at(origin), *wanted)
            elif wanted != conditions:
                stepper.change(*wanted)
            conditions = wanted
            reopenings = (round(outage.ends) for outage in under_way)
            steps.append(stepper.step(min(following, state_ends, limit, *reopenings)))
            time = stepper.time

    def _recovers(self, piece: Piece, gap: float, following: float) -> bool:
        """Whether the replay must go on, with nothing shut."""
        time, levels = self._stepper.time, self._stepper.levels
        if following - time <= NEAR and not piece.state.repeats:
            return True
        return not _is_recovered(piece.state, levels, piece.run.lowest_at(time - piece.shift), gap)


def _begins(outages: Sequence[Outage], index: int) -> float:
    return round(outages[index].begins) if index < len(outages) else math.inf


def _is_recovered(run: Undisturbed, levels: Levels, usual: Levels, gap: float) -> bool:
    """A deficit must also be too small to empty the tank at its lowest."""
    most = min(MOST_DEFICIT, DEFICIT_A_SECOND * gap)
    return all(
        deficit <= LEAST_DEFICIT or deficit <= min(most, margin / 2)
        for deficit, margin in zip(run.deficits(levels, usual), run.margins, strict=True)
    )


def _lingers(losses: Sequence[Loss], length: float) -> bool:
    """Whether those outages, which all have that length, lose much volume or time after they end."""
    volume = later_volume = time = later_time = 0.0
    for loss in losses:
        volume += loss.totals[VOLUME, -1]
        later_volume += (
            loss.totals[VOLUME, -1] - loss.totals[VOLUME, : bisect_left(loss.times, length) + 1][-1]
        )
        spells = loss.counted
        time += (spells["ends"] - spells["begins"]).sum()
        later_time += (spells["ends"] - spells["begins"].clip(length)).clip(0).sum()
    return later_time > LINGERING * time or later_volume > LINGERING * max(volume, 0.0)


def _bytes_of(loss: Loss) -> int:
    return sum(part.nbytes for part in (loss.times, loss.totals, loss.out, loss.counted, loss.down))

"""Times and choices drawn from the plan's tables. Both engines call these, so they agree to the bit."""

import numpy as np

from simwds.engine.draws import streams
from simwds.engine.draws.streams import exponential, origin_of, random_bits
from simwds.engine.draws.tables import CELL_SHIFT, CHANCE_BITS, FIRST_CELL, LEAST_HAZARD
from simwds.engine.jit.compiling import Bits, Record, at, bits_of, called, entry, float_of, inlined
from simwds.engine.jit.hints import either, out_of_line, rarely
from simwds.model.description import Array

_CHANCE_BITS, _SLOT_BITS, _CHANCE = map(np.uint64, (CHANCE_BITS, 64 - CHANCE_BITS, 2**CHANCE_BITS - 1))


@inlined
def time_at(pieces: Array, sampler: Record, hazard: float) -> float:
    """The time at which the sampler's law has that cumulative hazard."""
    if sampler.table == 0:
        return sampler.offset + sampler.scale * hazard
    return sampler.scale * look_up(pieces, sampler.table, within_table(sampler, hazard))


@inlined
def within_table(sampler: Record, hazard: float) -> float:
    return min(max(hazard, LEAST_HAZARD), sampler.most_hazard)


@inlined
def look_up(pieces: Array, table: int, hazard: float) -> float:
    index = table + (bits_of(hazard) >> CELL_SHIFT) - FIRST_CELL
    if rarely(pieces[at(index)].count > 0):
        index = _piece_of_split_cell(pieces, index, hazard)
    p = pieces[at(index)]
    x = hazard - p.start
    square = x * x
    return (p.c0 + p.c1 * x) + square * (p.c2 + p.c3 * x) + square * square * (p.c4 + p.c5 * x)


@called
def _piece_of_split_cell(pieces: Array, cell: int, hazard: float) -> int:
    out_of_line()
    low = cell + pieces[cell].first
    high = low + pieces[cell].count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if pieces[middle].start <= hazard else (low, middle)
    return low


@inlined
def hazard_at(pieces: Array, sampler: Record, time: float) -> float:
    """The inverse of `time_at`, by bisection on the bits of the hazard."""
    if sampler.table == 0:
        return time / sampler.scale if sampler.scale else 0.0
    low, high = bits_of(LEAST_HAZARD), bits_of(sampler.most_hazard)
    while high - low > 16:
        middle = low + (high - low) // 2
        low, high = (middle, high) if time_at(pieces, sampler, float_of(middle)) <= time else (low, middle)
    return float_of(low)


@inlined
def draw_time(pieces: Array, sampler: Record, key: Bits, purpose: int, number: int) -> float:
    return time_at(pieces, sampler, exponential(random_bits(key, purpose, number)))


@inlined
def draw_life(pieces: Array, life: Record, part: Record, origin: Bits) -> None:
    """Moves `part.fail_age` on to its next failure, given that it has survived `part.age`.

    On the scale of cumulative hazard, failures come as a Poisson process whose rate is the number of
    elements. Those that land on a step of the law which the part has passed already are skipped.
    """
    while True:
        if not part.next_hazard:
            draw_next_hazard(part, origin)
        part.hazard += part.next_hazard * part.per_element
        part.next_hazard = 0.0
        part.lives += 1
        part.fail_age = max(time_at(pieces, life, part.hazard), part.age)
        if not rarely(part.fail_age == part.age) or not 0 < part.age < life.longest:
            return


@inlined
def draw_next_hazard(part: Record, origin: Bits) -> None:
    part.next_hazard = exponential(random_bits(origin + part.key, streams.LIFE, part.lives))


@inlined
def set_age_back(pieces: Array, life: Record, part: Record, age: float) -> None:
    """Makes the part that old, with the hazard that it has then survived."""
    part.age, part.hazard = age, hazard_at(pieces, life, age) if age else 0.0


@inlined
def draw_sojourn(pieces: Array, sojourns: Array, state: Record, key: Bits, number: int) -> tuple[int, float]:
    """Which of the state's sojourns follows, by the alias method, and how long it lasts."""
    choice, hazard = sojourn_luck(key, number)
    return sojourn_for(pieces, sojourns, state, choice, hazard)


@inlined
def sojourn_luck(key: Bits, number: int) -> tuple[Bits, float]:
    bits = random_bits(key, streams.SOJOURN, number)
    return choice_of(bits), exponential(bits)


@inlined
def choice_of(bits: Bits) -> Bits:
    return streams.further_bits(bits) >> _SLOT_BITS


@inlined
def sojourn_for(
    pieces: Array, sojourns: Array, state: Record, choice: Bits, hazard: float
) -> tuple[int, float]:
    index = which_sojourn(sojourns, state, choice)
    return index, time_at(pieces, sojourns[index].law, hazard)


@inlined
def which_sojourn(sojourns: Array, state: Record, choice: Bits) -> int:
    u = choice * state.count
    slot = state.first + (u >> _CHANCE_BITS)
    return either(u & _CHANCE < sojourns[slot].keep, slot, sojourns[slot].other)


@inlined
def draw_sticks(key: Bits, shutdown: int, valve_key: Bits, chance: float) -> bool:
    """Whether a valve sticks in that shutdown of a component. It is the same however often it is asked."""
    return streams.uniform(streams.scramble(random_bits(key, streams.VALVES, shutdown) + valve_key)) < chance


# The same draws, for the simpy engine to call from Python


@entry
def origin(seed_key: Bits, replication: int) -> Bits:
    return origin_of(seed_key, replication)


@entry
def several(
    pieces: Array, sampler: Record, key: Bits, purpose: int, first: int, per_element: float, drawn: Array
) -> None:
    """Fills `drawn` with the hazards and the times of consecutive draws. `key` includes the origin."""
    for place in range(drawn.shape[1]):
        hazard = exponential(random_bits(key, purpose, first + place)) * per_element
        drawn[0, place], drawn[1, place] = hazard, time_at(pieces, sampler, hazard)


@entry
def chance(origin: Bits, key: Bits, purpose: int, number: int) -> float:
    return streams.uniform(random_bits(origin + key, purpose, number))


@entry
def sticks(origin: Bits, key: Bits, shutdown: int, valve_key: Bits, chance: float) -> bool:
    return draw_sticks(origin + key, shutdown, valve_key, chance)


@entry
def life(pieces: Array, sampler: Record, part: Record, origin: Bits) -> None:
    draw_life(pieces, sampler, part, origin)


@entry
def hazard(pieces: Array, sampler: Record, time: float) -> float:
    return hazard_at(pieces, sampler, time)


@entry
def sojourn(
    pieces: Array, sojourns: Array, state: Record, origin: Bits, key: Bits, number: int
) -> tuple[int, float]:
    return draw_sojourn(pieces, sojourns, state, origin + key, number)

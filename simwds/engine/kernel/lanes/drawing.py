"""The lanes' random numbers, and each part's life."""

from simwds.engine.draws import streams
from simwds.engine.draws.streams import exponential_from, origin_of, random_bits, uniform
from simwds.engine.draws.times import look_up, within_table
from simwds.engine.jit.compiling import Bits, Record, at, inlined
from simwds.engine.kernel.lanes.state import Lanes

WIDEST_VECTOR = 8  # lanes


@inlined
def set_origins(lanes: Lanes, first: int, used: int) -> None:
    for lane in range(used):
        lanes.origins[at(lane)] = origin_of(lanes.seed_key, first + lane * lanes.stride)


@inlined
def in_whole_vectors(used: int) -> int:
    """To work on a few lanes that are not in use is quicker than to take the last ones singly."""
    return (used + WIDEST_VECTOR - 1) & -WIDEST_VECTOR


@inlined
def draw_bits(lanes: Lanes, key: Bits, purpose: int, number: int, used: int) -> None:
    for lane in range(in_whole_vectors(used)):
        bits = lanes.bits[at(lane)] = random_bits(lanes.origins[at(lane)] + key, purpose, number)
        lanes.uniforms[at(lane)] = uniform(bits)


@inlined
def hazard_in(lanes: Lanes, lane: int) -> float:
    """Of the last draw. Tables are read a lane at a time, which is quicker than a vector's gathering."""
    return exponential_from(lanes.bits[at(lane)], lanes.uniforms[at(lane)])


@inlined
def draw_lives(lanes: Lanes, used: int) -> bool:
    """As `draw_life` does. Returns False if a life would have to be drawn again."""
    for index in range(len(lanes.parts)):
        part = lanes.parts[index]
        life = lanes.kinds[part.kind].life
        draw_bits(lanes, part.key, streams.LIFE, 0, used)
        for lane in range(used):
            lanes.hazards[at(lane)] = hazard_in(lanes, lane)
        for lane in range(used):
            lanes.hazards[at(lane)] = part.first_hazard + lanes.hazards[at(lane)] * part.per_element
        if life.table:
            look_up_all(lanes, life, used)
        over_at_once = 0
        for lane in range(used):
            fail_age = max(life.offset + life.scale * lanes.hazards[at(lane)], part.first_age)
            lanes.lives[at(index), at(lane)] = fail_age - part.first_age
            over_at_once += fail_age == part.first_age
        if over_at_once and 0 < part.first_age < life.longest:
            return False
    return True


@inlined
def look_up_all(lanes: Lanes, life: Record, used: int) -> None:
    """Turns the hazards into times of scale 1."""
    hazards, pieces, table = lanes.hazards, lanes.pieces, life.table
    for lane in range(used):
        hazards[at(lane)] = within_table(life, hazards[at(lane)])
    for lane in range(used):
        hazards[at(lane)] = look_up(pieces, table, hazards[at(lane)])

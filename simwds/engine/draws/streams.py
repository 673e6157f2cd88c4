"""Random numbers, each a pure function of (seed, replication, entity, purpose, draw number).

The function is the output stage of SplitMix64 (Steele, Lea and Flood), applied to a sum of the five.
"""

import hashlib
import math

import numpy as np

from simwds.engine.jit.compiling import Bits, at, called, inlined
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.model.description import Array

# What each kind of entity draws for. Add a purpose at the end of its list, and no other draw changes.
PURPOSES = {
    "component": ["life", "wait", "repair", "overhaul", "valves", "start", "stage"],
    "operation": ["sojourn"],
    "shock": ["interval"],
    "year": ["factor"],
    "overlaps": ["sampling"],
    "branches": ["choice"],
    "spare": ["lead_time"],
}
_INTERLEAVED = 4  # purposes take turns along one range of counters


def stream_of(kind: str, purpose: str) -> int:
    """The counter of a purpose's first draw. Each four purposes have a range of 2^54 draws to themselves."""
    block, turn = divmod(PURPOSES[kind].index(purpose), _INTERLEAVED)
    return (block << 56) + turn


LIFE = stream_of("component", "life")
WAIT = stream_of("component", "wait")
REPAIR = stream_of("component", "repair")
OVERHAUL = stream_of("component", "overhaul")
VALVES = stream_of("component", "valves")
START = stream_of("component", "start")
STAGE = stream_of("component", "stage")
LEAD_TIME = stream_of("spare", "lead_time")
SOJOURN = stream_of("operation", "sojourn")
SHOCK_INTERVAL = stream_of("shock", "interval")
YEAR_FACTOR = stream_of("year", "factor")
SAMPLING = stream_of("overlaps", "sampling")
BRANCH_CHOICE = stream_of("branches", "choice")

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def key_of(kind: str, name: str = "") -> np.uint64:
    """An entity's key. It depends on no other entity, so two scenarios share their random numbers."""
    digest = hashlib.blake2b(f"{kind}\0{name}".encode(errors="surrogatepass"), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def scramble(z: Bits) -> Bits:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def origin_of(seed_key: Bits, replication: int) -> Bits:
    """What a replication adds to every entity's key."""
    return scramble(seed_key + np.uint64(replication) * _GOLDEN)


@inlined
def random_bits(key: Bits, purpose: int, number: int) -> Bits:
    return scramble(key + np.uint64(number * _INTERLEAVED + purpose) * _GOLDEN)


@inlined
def further_bits(bits: Bits) -> Bits:
    """A second number from the same draw. Its upper bits hang on those that hardly count in the first."""
    return bits * _GOLDEN


@inlined
def uniform(bits: Bits) -> float:
    """A number in [0, 1), from the upper 53 bits."""
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


def _ziggurat(layers: int = 1024) -> Array:
    """The widths of layers of equal area that cover e^−x, from the base up (Marsaglia and Tsang).

    They are rounded, so that machines whose `log` differs in the last bit still draw the same numbers.
    """

    def widths(edge: float) -> list[float]:
        area, found = (edge + 1) * math.exp(-edge), [edge + 1, edge]
        while len(found) <= layers and found[-1] > 0:
            found.append(-math.log(math.exp(-found[-1]) + area / found[-1]))
        return found

    low, high = 5.0, 15.0
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if widths(middle)[-1] < 0 else (low, middle)
    return np.round([*widths(high)[:layers], 0.0], 9)


_WIDTHS = _ziggurat()
_HEIGHTS = np.array([math.exp(-width) for width in _WIDTHS])
_LAYER = np.uint64(len(_WIDTHS) - 2)


@inlined
def exponential(bits: Bits) -> float:
    """A standard exponential number. All but one in 150 cost a multiplication and a comparison."""
    return exponential_from(bits, uniform(bits))


@inlined
def exponential_from(bits: Bits, their_uniform: float) -> float:
    layer = bits & _LAYER
    x = their_uniform * _WIDTHS[layer]
    return _beyond_the_core(bits) if rarely(x >= _WIDTHS[layer + at(1)]) else x


@called
def _beyond_the_core(bits: Bits) -> float:
    out_of_line()
    passed = 0.0
    while True:
        layer = np.int64(bits & _LAYER)
        x = uniform(bits) * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return passed + x
        bits = scramble(bits + _GOLDEN)
        if layer == 0:
            passed += _WIDTHS[1]  # The tail is exponential again.
            continue
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + uniform(bits) * (high - low) < math.exp(-x):
            return passed + x
        bits = scramble(bits + _GOLDEN)

"""Random numbers by counter: draw `i` of a stream is a function of the stream's key and `i` alone.

So a draw can be made ahead of time, made again, or made for many `i` in one SIMD instruction, and
no result depends on where a run was paused. The generator is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math
from typing import Any

from numba import uint64

from abm import simd
from abm.jit import inline, wide_product


@inline
def draw(key: int, index: int) -> int:
    """64 random bits. They also serve as the key of a further stream."""
    z = uint64(key) + uint64(index) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inline
def quick(key: int, index: int) -> int:
    """As `draw`, in a third of the instructions where there is no SIMD to be had. The generator is wyrand."""
    state = uint64(key) + uint64(index) * uint64(0xA0761D6478BD642F)
    high, low = wide_product(state, state ^ uint64(0xE7037ED1A0B428DB))
    return high ^ low


@inline
def pick(bits: int, count: int) -> tuple[int, int]:
    """An integer below `count`, and what is left of the bits, again uniform in 64 bits.

    These are the two halves of `bits * count`.
    """
    return wide_product(uint64(bits), uint64(count))


@inline
def streams(key: int) -> Any:
    """Four streams for `advance`, which unlike the others can be drawn only in order."""
    return _four(key, 0), _four(key, 4), _four(key, 8), simd.of((uint64(0),))


@inline
def _four(key: int, first: int) -> Any:
    return simd.of((quick(key, first), quick(key, first + 1), quick(key, first + 2), quick(key, first + 3)))


@inline
def advance(state: Any) -> tuple[Any, Any]:
    """A vector of random bits, and the next state. The generator is Doty-Humphrey's SFC64, as in NumPy."""
    a, b, c, counter = state
    drawn = a + b + counter
    return drawn, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + drawn, counter + 1)


@inline
def uniform(bits: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(bits >> uint64(12)) + 0.5) * 2.0**-52


@inline
def gamma(key: int, shape: float) -> float:
    """A gamma variate of `shape` at least 1 (Marsaglia and Tsang 2000)."""
    d = shape - 1 / 3
    index = 0
    while True:
        radius = math.sqrt(-2 * math.log(uniform(draw(key, index + 1))))
        normal = radius * math.cos(2 * math.pi * uniform(draw(key, index + 2)))
        root = 1 + normal / math.sqrt(9 * d)
        cube = root * root * root
        if cube > 0 and math.log(uniform(draw(key, index + 3))) < normal * normal / 2 + d * (1 - cube + math.log(cube)):
            return d * cube
        index += 3

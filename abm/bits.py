"""Random numbers by counter: draw `i` of a stream is a function of the stream's key and `i` alone.

So a draw can be made ahead of time, made again, or made for many `i` in one SIMD instruction, and
no result depends on where a run was paused. The generator is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math

import numpy as np
from numba import uint64

from abm.jit import part, wide_product

STRIDE = np.uint64(0xA0761D6478BD642F)  # From one state of `quick` to the next.


@part
def draw(key: int, index: int) -> int:
    """64 random bits. They also serve as the key of a further stream."""
    z = uint64(key) + uint64(index) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@part
def quick(key: int, index: int) -> int:
    """As `draw`, in a third of the instructions where there is no SIMD to be had. The generator is wyrand."""
    state = uint64(key) + uint64(index) * uint64(STRIDE)
    high, low = wide_product(state, state ^ uint64(0xE7037ED1A0B428DB))
    return high ^ low


@part
def pick(bits: int, count: int) -> tuple[int, int]:
    """An integer below `count`, and what is left of the bits, again uniform in 64 bits.

    These are the two halves of `bits * count`.
    """
    return wide_product(uint64(bits), uint64(count))


@part
def uniform(bits: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(bits >> uint64(12)) + 0.5) * 2.0**-52


@part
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

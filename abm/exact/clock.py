"""When attempts happen: a Poisson process whose times are fixed by a key, but worked out only on demand.

A block of attempts lasts a gamma-distributed time, and ends with its last attempt. The others are
uniform order statistics: the middle one divides the block by a beta variate, and so on down, each
variate keyed by its attempt's number. Any time is thus a few dozen draws away, and looking at a run
(for a series or a frame) never changes it.
"""

import math
from typing import NamedTuple

import numpy as np

from abm import bits
from abm.jit import inline, kernel


class Block(NamedTuple):
    key: np.uint64
    size: int
    start: float
    duration: float


def begin(key: np.uint64, size: int, start: float, rate: float) -> Block:
    return Block(key, size, start, _total_wait(key, size) / rate if rate else math.inf)


@kernel
def _total_wait(key: int, size: int) -> float:
    return bits.gamma(bits.draw(key, 2 * size), size)


@inline
def _divide(key: int, low: int, middle: int, high: int, early: float, late: float) -> float:
    """The time of attempt `middle`, given those of attempts `low` and `high`."""
    before = bits.gamma(bits.draw(key, 2 * middle), middle - low)
    after = bits.gamma(bits.draw(key, 2 * middle + 1), high - middle)
    return early + (late - early) * before / (before + after)


@kernel
def time_of(block: Block, attempt: int) -> float:
    """The time of an attempt, counted from 1. That of attempt 0 is the block's start."""
    low, high, early, late = 0, block.size, block.start, block.start + block.duration
    while low < attempt < high:
        middle = (low + high) // 2
        time = _divide(block.key, low, middle, high, early, late)
        if middle <= attempt:
            low, early = middle, time
        else:
            high, late = middle, time
    return early if attempt == low else late


def attempts_by(block: Block, times: np.ndarray, attempts: np.ndarray) -> None:
    """Write the number of attempts made up to each of the times."""
    _attempts_by(block, times, attempts, np.zeros((block.size.bit_length() + 1, 2)))


@kernel
def _attempts_by(block: Block, times: np.ndarray, attempts: np.ndarray, path: np.ndarray) -> None:
    """Times that lie close share most of their way down, so `path` keeps the last attempt and time at each depth."""
    for index, limit in enumerate(times):
        low, high, early, late, depth = 0, block.size, block.start, block.start + block.duration, 0
        if limit >= late:
            low = high
        while high - low > 1:
            middle = (low + high) // 2
            if path[depth, 0] != middle:
                path[depth, 0], path[depth, 1] = middle, _divide(block.key, low, middle, high, early, late)
            time, depth = path[depth, 1], depth + 1
            if time <= limit:
                low, early = middle, time
            else:
                high, late = middle, time
        attempts[index] = low

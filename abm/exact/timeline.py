"""The clock of a block whose rates change with time or age: here any attempt's own time is cheap to find.

Each batch of attempts lasts a gamma-distributed time, and ends with its last attempt. Within it, the waits are
exponential variates, scaled to that sum. They are drawn only for a batch in which some attempt needs its time.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from abm import bits
from abm.jit import inline, kernel, loop, stay_apart

BATCH = 1024  # Attempts.
_FULL = 1e300  # A product of a batch's uniform numbers that starts from this does not underflow.


class Timeline(NamedTuple):
    key: np.uint64
    edges: np.ndarray  # The time at which each batch starts, and then the block's end. Empty if there is no timeline.
    products: np.ndarray  # Of a batch's uniform numbers, after each two. Then that batch's number and its total wait.


NONE = Timeline(np.uint64(0), np.empty(0), np.empty(0))


def new(key: np.uint64, size: int, start: float, rate: float) -> Timeline:
    """For a block of whole batches."""
    _wait(key, waited := np.zeros(size // BATCH + 1))
    return Timeline(key, start + waited / rate, np.full(BATCH // 2 + 2, -1.0))


@kernel
def _wait(key: int, waited: np.ndarray) -> None:
    for batch in range(1, len(waited)):
        waited[batch] = waited[batch - 1] + bits.gamma(bits.draw(key, -batch), BATCH)


@inline
def _two_uniforms(key: int, index: int) -> tuple[float, float]:
    drawn = bits.quick(key, index)
    return (np.int64(drawn >> uint64(32)) + 0.5) * 2.0**-32, (np.int64(drawn & uint64(2**32 - 1)) + 0.5) * 2.0**-32


@loop
def time_at(timeline: Timeline, index: int) -> float:
    """Of the attempt with this index, counted from 0. A sum of waits is the logarithm of a product."""
    stay_apart()
    batch, place, products = index // BATCH, index % BATCH, timeline.products
    key = bits.draw(timeline.key, batch)
    if products[BATCH // 2] != batch:
        product = _FULL
        for pair in range(BATCH // 2):
            first, second = _two_uniforms(key, pair)
            products[pair] = product = product * (first * second)
        products[BATCH // 2], products[BATCH // 2 + 1] = batch, math.log(_FULL) - math.log(product)
    own = products[place // 2] / (1.0 if place % 2 else _two_uniforms(key, place // 2)[1])
    share = (math.log(_FULL) - math.log(own)) / products[BATCH // 2 + 1]
    early, late = timeline.edges[batch], timeline.edges[batch + 1]
    return min(early + (late - early) * share, late)


@kernel
def time_of(timeline: Timeline, attempt: int) -> float:
    """As `clock.time_of`."""
    return time_at(timeline, attempt - 1) if attempt else timeline.edges[0]


@kernel
def attempts_by(timeline: Timeline, times: np.ndarray, attempts: np.ndarray) -> None:
    """As `clock.attempts_by`. The times rise."""
    batch, batches = 0, len(timeline.edges) - 1
    for index, limit in enumerate(times):
        while batch < batches and timeline.edges[batch + 1] <= limit:
            batch += 1
        low = batch * BATCH
        high = low + BATCH if batch < batches else low
        while high - low > 1:
            middle = (low + high) // 2
            if time_at(timeline, middle - 1) <= limit:
                low = middle
            else:
                high = middle
        attempts[index] = low

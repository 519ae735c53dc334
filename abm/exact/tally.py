"""What a batch of attempts changed, added up in SIMD."""

import numpy as np
from numba import int64, uint8, uint32

from abm import simd
from abm.compiled.pairs import LAST_MARK
from abm.compiled.program import Program
from abm.exact.batch import Batch
from abm.exact.table import NO_CHANGE
from abm.jit import inline, loop, stay_apart

NOTHING = NO_CHANGE * 0x01010101  # In a batch's `changes`.
_FEW_STATES = 16  # With more, the changes are counted one by one.


@inline
def tally(program: Program, batch: Batch, counts: np.ndarray, last: int) -> None:
    """Bring the counts up to the attempt before `last`."""
    batch.effective[0] += _count(batch.changes, batch.tallied[0], last, counts, program.grid.unsuitable)
    if len(program.pairs.doubles):
        _count_doubles(batch.changes, batch.tallied[0], last, counts, program.pairs.doubles)
    batch.tallied[0] = last


@loop
def _count(changes: np.ndarray, first: int, last: int, counts: np.ndarray, states: int) -> int:
    """Returns how many attempts took effect."""
    stay_apart()
    simd.store(changes, last, simd.of((uint32(NOTHING),)))
    if states > _FEW_STATES:
        for change in changes[first:last]:
            counts[uint8(change >> 16)] += 1  # What is added for `NO_CHANGE` is taken off again.
            counts[uint8(change >> 24)] -= 1
    for code in range(states - 1 if states <= _FEW_STATES else 0):  # The last state gains what the others lose.
        entered, left = _matches(changes, first, last, code)
        counts[code] += entered - left
        counts[states - 1] -= entered - left
    return (last - first + 7) // 8 * 8 - _matches(changes, first, last, NO_CHANGE)[0]


@loop
def _count_doubles(changes: np.ndarray, first: int, last: int, counts: np.ndarray, doubles: np.ndarray) -> None:
    stay_apart()
    for index in range(len(doubles)):
        made = _matches(changes, first, last, LAST_MARK - index)[0]
        for column in range(4):
            counts[doubles[index, column]] += made if column < 2 else -made


@inline
def _matches(changes: np.ndarray, first: int, last: int, code: int) -> tuple[int, int]:
    """How often a code is the new state, and how often the old. A batch is too short for a byte to overflow."""
    found = simd.of((uint8(0),))
    for at in range(first, last, 8):
        found = found - (simd.recast(simd.load(changes, at), uint8) == code)
    lanes = simd.recast(found, uint32)
    both = int64(simd.total(lanes >> 16 & 255 | lanes >> 24 << 16))
    return both & 0xFFFF, both >> 16


@inline
def last_change(batch: Batch, first: int, last: int) -> int:
    """The place after the last attempt that took effect, or 0."""
    for at in range(last - 1, first - 1, -1):
        if batch.changes[at] >> 24 != NO_CHANGE:
            return at + 1
    return 0

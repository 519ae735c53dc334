"""The rest of a large fire that is certain to pass between flammable neighbors, 64 cells at a time."""

import numpy as np
from numba import int64, uint64

from abm.fire.burning import BURNING
from abm.fire.terrain import Terrain
from abm.jit import inline, kernel


def applies(terrain: Terrain) -> bool:
    """With four neighbors on level ground, and every chance 0 or 1 whatever the direction."""
    alike = not np.ptp(terrain.thresholds, axis=0).any()
    even = not len(terrain.elevation) and not len(terrain.tinder)
    return terrain.certain and alike and len(terrain.steps) == 4 and even


def flood(terrain: Terrain, cells: np.ndarray) -> int:
    """Set alight all that the burning cells lead to, short of a torus's seam. Returns how many now burn."""
    burning = cells >= BURNING
    fuel = burning.copy()
    for code in np.flatnonzero(terrain.thresholds[0]).tolist():
        fuel |= cells == code
    if len(terrain.barrier):
        fuel &= ~terrain.barrier
    margin = terrain.grid.stride // 64 + 2
    words = np.zeros((2, len(cells) // 64 + 2 * margin + 1), "<u8")
    for row, flags in zip(words, (fuel, burning), strict=True):
        row[margin:].view(np.uint8)[: (len(cells) + 7) // 8] = np.packbits(flags, bitorder="little")
    _flood(words[0], words[1], terrain.grid.stride, np.empty(words.shape[1] + 1, np.uint32), words[1] != 0)
    lit = np.unpackbits(words[1, margin:].view(np.uint8), count=len(cells), bitorder="little")
    cells |= np.multiply(lit, BURNING, out=lit)
    return int(np.bitwise_count(words[1]).sum())


@kernel
def _flood(fuel: np.ndarray, burning: np.ndarray, stride: int, ring: np.ndarray, waiting: np.ndarray) -> None:
    """A word with new flames burns along its row, and hands its flames on to the six words that it touches."""
    head = tail = 0
    for word in range(len(waiting)):
        ring[tail] = word
        tail += waiting[word]
    rows, shift, one, last = stride // 64, uint64(stride % 64), uint64(1), uint64(63)
    while head != tail:
        word = int64(ring[head])
        head = 0 if head + 1 == len(ring) else head + 1
        waiting[word] = False
        burning[word] = flames = _along_runs(fuel[word], burning[word])
        for target, offered in (
            (word - 1, flames << last),
            (word + 1, flames >> last),
            (word + rows, flames << shift),
            (word + rows + 1, flames >> one >> (last - shift)),
            (word - rows, flames >> shift),
            (word - rows - 1, flames << one << (last - shift)),
        ):
            at = uint64(target)
            caught = offered & fuel[at] & ~burning[at]
            if caught:
                burning[at] |= caught
                if not waiting[at]:
                    waiting[at], ring[tail] = True, at
                    tail = 0 if tail + 1 == len(ring) else tail + 1


@inline
def _along_runs(fuel: int, flames: int) -> int:
    """Every run of fuel bits that holds a flame. Upward a carry does it, and downward six doublings."""
    flames |= ((fuel + flames) ^ fuel) & fuel
    for doubling in range(6):
        step = uint64(1 << doubling)
        flames |= fuel & (flames >> step)
        fuel &= fuel >> step
    return flames

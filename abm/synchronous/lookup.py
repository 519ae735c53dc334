"""The quick step, for rates that each depend on one count of neighbors at most, and on no layer.

Each rule's chance is then a short table. A cell draws one byte, and each rule of its state owns a stretch of the 256
values. Only the one value that a chance cuts through needs a finer draw, so the chances are exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint8, uint16, uint64

from abm import bits, simd
from abm.compiled.channels import Channels
from abm.jit import inline, loop
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Near, Variable, variables
from abm.synchronous.shares import Counting


class Lookup(NamedTuple):
    """By rule: its count's slot or -1, where its stretch starts, and where its part of the two tables does.

    By count: the whole values of the stretch that take effect, and the share of the next one that does.
    """

    slots: np.ndarray
    starts: np.ndarray
    first: np.ndarray
    wholes: np.ndarray
    rests: np.ndarray


NONE = Lookup(*(np.empty(0, kind) for kind in (np.int64, np.uint8, np.int64, np.uint8, float)))


def build(channels: Channels, counting: Counting, counts: np.ndarray, dt: float) -> Lookup:
    """`NONE` if the rates are not of that kind, or if their stretches do not fit in a byte."""
    slots, starts, tables, ends = [], [], [np.empty(0)], [0] * len(channels.states)
    for rule in channels.rules:
        local = [each for each in variables(rule.rate) if not isinstance(each, Cover)]
        slot = counting.nears.index(local[0]) if local and isinstance(local[0], Near) else -1
        if len(local) > (slot >= 0) or (local and counting.sums.sources[slot] < 0):
            return NONE
        size = int(counting.sums.sizes[slot]) if local else 1
        known: dict[Variable, Any] = {
            Cover(state): counts[at] / channels.space.area for at, state in enumerate(channels.states)
        }
        known |= {each: np.arange(size + 1) / size for each in local}
        chances = 256 * dt * (evaluate(rule.rate, known) + np.zeros(size + 1))
        if not (chances >= -1e-10).all() or not ends[rule.source] + chances.max() <= 256:
            return NONE
        slots.append(slot)
        starts.append(ends[rule.source] % 256)
        tables.append(np.pad(chances.clip(0), (0, max(0, simd.BYTES - len(chances)))))
        ends[rule.source] += math.ceil(chances.max())
    wholes = np.minimum(every := np.concatenate(tables), 255).astype(np.uint8)
    return Lookup(
        np.array(slots, np.int64), np.array(starts, np.uint8), np.cumsum(list(map(len, tables))), wholes, every - wholes
    )


@loop
def apply_rule(
    lookup: Lookup,
    rule: int,
    source: int,
    target: int,
    length: int,
    tally: np.ndarray,
    work: np.ndarray,
    key: int,
) -> None:
    """Apply one rule to a strip. The rows of `work` are the new states, the random bytes, room, and the old states."""
    new, drawn, limits, old = work[0], work[1], work[2], work[3]
    first, start = lookup.first[rule], lookup.starts[rule]
    wholes, counted = lookup.wholes[first : lookup.first[rule + 1]], lookup.slots[rule] >= 0
    table, few = simd.load(wholes, 0), len(wholes) == simd.BYTES
    for at in range(0 if few else length):
        limits[at] = wholes[tally[at]]
    for at in range(0, length, simd.BYTES):
        if not counted:
            limit = simd.of((wholes[0],))
        elif few:
            limit = simd.look_up(table, simd.low_bytes(simd.load(tally, at), simd.load(tally, at + 16)) & 31)
        else:
            limit = simd.load(limits, at)
        height, own, kept = simd.load(drawn, at) - start, simd.load(old, at) == source, simd.load(new, at)
        simd.store(new, at, kept ^ (kept ^ target) & own & (height < limit))
        cut = simd.flags(own & (height == limit))
        while cut:
            cell, cut = at + simd.lowest(cut), cut & cut - uint64(1)
            if bits.uniform(bits.draw(key, cell)) < lookup.rests[first + tally[cell] * counted]:
                new[cell] = target


@loop
def commit(cells: np.ndarray, new: np.ndarray, old: np.ndarray, gains: np.ndarray) -> None:
    """Count what changed, and write it. The last state's gain follows from the others'."""
    changed = simd.of((uint8(0),))
    for at in range(0, len(cells), simd.BYTES):
        changed = changed + 1 + (simd.load(new, at) == simd.load(old, at))
    gains[-1] += _sum(changed)
    for code in range(len(gains) - 2):
        entered = left = simd.of((uint8(0),))
        for at in range(0, len(cells), simd.BYTES):
            entered, left = entered - (simd.load(new, at) == code), left - (simd.load(old, at) == code)
        gain = _sum(entered) - _sum(left)
        gains[code] += gain
        gains[-2] -= gain
    for at in range(len(cells)):
        cells[at] = new[at]


@inline
def _sum(counts: Any) -> int:
    pairs = simd.recast(counts, uint16)
    return int64(simd.total((pairs & 255) + (pairs >> 8)))

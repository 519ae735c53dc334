"""The quick step, for rates that each depend on one count of neighbors at most, and on no layer.

Each rule's chance is then a short table. A cell draws one byte, and each rule of its state owns a stretch of the 256
values. Only the one value that a chance cuts through needs a finer draw, so the chances are exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int16, uint8, uint64

from abm import bits
from abm.exact.channels import Channels
from abm.jit import loop, part
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Near, Variable, variables
from abm.synchronous.shares import Counting

_FEW = 9  # Entries of a table that are kept in registers.


class Ladder(NamedTuple):
    """By rule: its count's slot or -1, where its stretch starts, and where its part of the two tables does.

    By count: the whole values of the stretch that take effect, and the share of the next one that does.
    """

    slots: np.ndarray
    starts: np.ndarray
    first: np.ndarray
    wholes: np.ndarray
    rests: np.ndarray


NONE = Ladder(*(np.empty(0, kind) for kind in (np.int64, np.uint8, np.int64, np.uint8, float)))


def build(channels: Channels, counting: Counting, counts: np.ndarray, dt: float) -> Ladder:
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
        tables.append(np.pad(chances.clip(0), (0, max(0, _FEW - len(chances)))))
        ends[rule.source] += math.ceil(chances.max())
    wholes = np.minimum(every := np.concatenate(tables), 255).astype(np.uint8)
    return Ladder(
        np.array(slots, np.int64), np.array(starts, np.uint8), np.cumsum(list(map(len, tables))), wholes, every - wholes
    )


@loop
def climb(
    ladder: Ladder,
    rule: int,
    source: int,
    target: int,
    cells: np.ndarray,
    tally: np.ndarray,
    work: np.ndarray,
    key: int,
) -> None:
    """Apply one rule to a strip. The rows of `work` are the new states, the random bytes, and room for two more."""
    new, drawn, limits, cut = work[0], work[1], work[2], work[3]
    first, length, start = ladder.first[rule], len(cells), ladder.starts[rule]
    wholes, state, after = ladder.wholes[first : ladder.first[rule + 1]], uint8(source), uint8(target)
    if ladder.slots[rule] < 0:
        only = wholes[0]
        for at in range(length):
            limits[at] = only
    elif len(wholes) == _FEW:
        _look_up(wholes, tally, limits, length)
    else:
        for at in range(length):
            limits[at] = wholes[tally[at]]
    for at in range(length):
        height, own, kept = uint8(drawn[at] - start), cells[at] == state, new[at]
        new[at] = after if own & (height < limits[at]) else kept
        cut[at] = uint8(own & (height == limits[at]))
    words = cut.view(np.uint64)
    for line in range(uint64((length + 31) // 32)):
        word = uint64(4) * line
        if words[word] | words[word + uint64(1)] | words[word + uint64(2)] | words[word + uint64(3)]:
            for at in range(32 * line, min(32 * line + 32, length)):
                if (
                    cut[at]
                    and bits.uniform(bits.draw(key, at)) < ladder.rests[first + tally[at] * (ladder.slots[rule] >= 0)]
                ):
                    new[at] = after


@part
def _look_up(wholes: np.ndarray, tally: np.ndarray, limits: np.ndarray, length: int) -> None:
    """By choices among registers, which are SIMD."""
    a, b, c, d, e, f, g, h, i = (
        wholes[0],
        wholes[1],
        wholes[2],
        wholes[3],
        wholes[4],
        wholes[5],
        wholes[6],
        wholes[7],
        wholes[8],
    )
    for at in range(length):
        count = uint8(tally[at])
        odd, second = uint8(count & 1) != uint8(0), uint8(count & 2) != uint8(0)
        low, high = b if odd else a, d if odd else c
        lower = high if second else low
        low, high = f if odd else e, h if odd else g
        upper = high if second else low
        chosen = upper if uint8(count & 4) != uint8(0) else lower
        limits[at] = i if count == uint8(8) else chosen


@loop
def commit(cells: np.ndarray, new: np.ndarray, gains: np.ndarray) -> None:
    """Count what changed, and write it. The last state's gain follows from the others'."""
    changed, total = int16(0), 0
    for at in range(len(cells)):
        changed = int16(changed + int16(new[at] != cells[at]))
    if not changed:
        return
    gains[-1] += changed
    for code in range(len(gains) - 2):
        gain = int16(0)
        for at in range(len(cells)):
            gain = int16(gain + int16(new[at] == uint8(code)) - int16(cells[at] == uint8(code)))
        gains[code] += gain
        total += gain
    gains[-2] -= total
    for at in range(len(cells)):
        cells[at] = new[at]

"""The kernel that makes attempts.

It works in batches of three passes. The first draws the attempts, and the last adds up what they
changed; both are SIMD. The one between applies the attempts in order, each with a lookup and no
branch on its outcome.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int16, int64, uint8, uint32, uint64

from abm import bits
from abm.exact import stencils
from abm.exact.program import Program, State, rate_at
from abm.exact.table import BINS, FAR, UNDECIDED, Moves, Table
from abm.grid import neighbor, place
from abm.jit import kernel, part, prefetch

PAUSED, LEFT_WINDOW, INVALID = range(3)
_BATCH = 2048
_AHEAD = 40  # Attempts between asking for a cell from memory and using it.
_CACHED = 600_000  # Up to this many cells stay in the processor's cache, and asking ahead only costs.
_BUDGET = 2**22  # Work between returns to Python, in attempts or cells read: some hundredths of a second.
_LOW = 0xFFFFFFFF


class Batch(NamedTuple):
    attempts: np.ndarray  # From the low end: 32 bits of address, 8 of height and 24 of move.
    changes: np.ndarray  # The low byte has the state before an attempt, and the high byte the state after.


def new_batch() -> Batch:
    return Batch(np.zeros(_BATCH + _AHEAD, np.uint64), np.zeros(_BATCH, np.uint16))


@kernel
def sweep(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    batch: Batch,
    keys: np.ndarray,
    done: int,
    stops: np.ndarray,
    record: np.ndarray,
) -> tuple[int, int, int, int]:
    """Go on from `done` attempts, and write the counts to `record` on reaching each of the `stops`.

    Returns why it ended, the attempts now done, the stops reached, and the last attempt that changed a
    cell (0 if none did). If a rate was `INVALID`, the last number is its rule.
    """
    reached = work = latest = 0
    base = end = done  # The batch holds the attempts from `base` to `end`.
    while True:
        margin = _margin(table.window, state.counts)
        if margin < 0:
            return LEFT_WINDOW, done, reached, latest
        while reached < len(stops) and stops[reached] <= done:
            for code in range(record.shape[1]):
                record[reached, code] = state.counts[code]
            reached += 1
        if reached == len(stops) or work > _BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base, end = done, min(done + _BATCH, stops[-1])
            _draw(program, moves, table, batch.attempts[: end - base], keys, base)
        first = tallied = at = done - base
        last = min(end, stops[reached], done + margin + 1) - base
        while at < last and work <= _BUDGET:
            at = _apply(program, moves, table, state.cells, batch, at, last)
            if at < last:
                if len(table.window):
                    _tally(batch.changes[tallied:at], state.counts, record.shape[1])
                    tallied = at
                cost = _decide(program, moves, table, state, batch, at, bits.draw(keys[2], base + at))
                if cost < 0:
                    return INVALID, done, reached, ~cost
                work += cost
                at += 1
        _tally(batch.changes[tallied:at], state.counts, record.shape[1])
        for index in range(at - 1, first - 1, -1):
            if batch.changes[index] >> 8 != batch.changes[index] & 255:
                latest = base + index + 1
                break
        work += at - first + 16
        done = base + at


@part
def _margin(window: np.ndarray, counts: np.ndarray) -> int:
    """How many cells could change before a count leaves the window; negative if one has."""
    margin = _BATCH
    for code in range(len(window)):
        margin = min(margin, counts[code] - window[code, 0], window[code, 1] - counts[code])
    return margin


@part
def _draw(program: Program, moves: Moves, table: Table, attempts: np.ndarray, keys: np.ndarray, base: int) -> None:
    span, origin, count = program.grid.span, uint64(program.grid.origin), len(moves.routes)
    key, even = keys[0], 1 if len(table.keep) else count
    for at in range(len(attempts)):
        cell, rest = bits.pick(bits.draw(key, base + at), span)
        move_and_height, _ = bits.pick(rest, even * BINS)
        attempts[at] = (cell + origin) | (move_and_height << uint64(32))
    if len(table.keep):
        key = keys[1]
        for at in range(len(attempts)):
            move, rest = bits.pick(bits.draw(key, base + at), count)
            other = uint64(table.alias[move])
            attempts[at] |= (move if bits.uniform(rest) < table.keep[move] else other) << uint64(40)


@part
def _apply(program: Program, moves: Moves, table: Table, cells: np.ndarray, batch: Batch, first: int, last: int) -> int:
    """Apply attempts up to `last`, or to one that the lookup leaves undecided. Returns where it stopped."""
    attempts, changes, routes, outcomes = batch.attempts, batch.changes, moves.routes, table.outcomes
    row_length, large = uint64((program.grid.edge + 1) * BINS), program.grid.span > _CACHED
    # Attempts wait in registers for three turns. Otherwise the processor would have to load each one
    # before it knew where the previous turn stores, and it could not overlap the turns.
    attempt, second, third = attempts[first], attempts[first + 1], attempts[first + 2]
    for at in range(uint64(first), uint64(last)):
        if large:
            coming = attempts[at + uint64(_AHEAD)]
            prefetch(cells, coming & uint64(_LOW))
            prefetch(cells, uint64(uint32(coming + routes[coming >> uint64(40)])))
        cell, route = attempt & uint64(_LOW), routes[attempt >> uint64(40)]
        old, seen = uint64(cells[cell]), uint64(cells[uint32(attempt + route)])
        height = uint64(uint8(attempt >> uint64(32)))
        new = uint64(outcomes[(route >> uint64(32)) + old * row_length + seen * uint64(BINS) + height])
        if new == UNDECIDED:
            return int64(at)
        attempt, second, third = second, third, attempts[at + uint64(3)]
        cells[cell] = new
        changes[at] = old | (new << uint64(8))
    return last


@part
def _decide(program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int) -> int:
    """Settle one attempt in full. Returns the work that it took, or `~rule` if a rate broke its bounds."""
    grid, packed, attempt = program.grid, program.stencils, batch.attempts[at]
    cell, move = int64(attempt & uint64(_LOW)), attempt >> uint64(40)
    channel, step = moves.channels[move], moves.steps[move]
    sampled, old = moves.sampled[channel], int64(state.cells[cell])
    seen, work = int64(state.cells[uint32(attempt + moves.routes[move])]), 8
    if sampled >= 0 and (step == FAR or seen == grid.edge):
        if step == FAR:
            step = stencils.sample(packed, sampled, packed.first_far[sampled], bits.uniform(bits.draw(key, -2)))
            work += 32
        row, column = place(grid, cell)
        seen = neighbor(grid, state.cells, row, column, int64(packed.rows[step]), int64(packed.columns[step]))
    height = (uint8(attempt >> uint64(32)) + bits.uniform(bits.draw(key, -1))) / BINS * table.channel_rates[channel]
    new, slot = old, channel * grid.unsuitable + old
    for rule in range(moves.first[slot], moves.first[slot + 1]):
        rate, upper = table.limits[0, rule, seen], table.limits[1, rule, seen]
        if height < upper:
            if height >= rate:
                rate, cost = rate_at(program, state, rule, cell, sampled, seen, key, boolean(True))
                if not -1e-9 * upper <= rate <= (1 + 1e-9) * upper:
                    return ~rule
                work += cost
            if height < rate:
                new = program.targets[rule]
            break
        height -= upper
    state.cells[cell] = new
    batch.changes[at] = old | (new << 8)
    return work


@part
def _tally(changes: np.ndarray, counts: np.ndarray, states: int) -> None:
    if len(changes) < 64 or states > 24:
        for change in changes:
            counts[uint8(change)] -= 1
            counts[uint8(change >> 8)] += 1
        return
    for code in range(states):
        gain = int16(0)
        for at in range(len(changes)):
            after, before = uint8(changes[at] >> 8) == uint8(code), uint8(changes[at]) == uint8(code)
            gain = int16(gain + int16(after) - int16(before))
        counts[code] += gain

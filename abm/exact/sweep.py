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
from abm.exact.table import BINS, UNDECIDED, Moves, Table
from abm.grid import Grid, neighbor, place
from abm.jit import kernel, loop, part, prefetch, stay_apart

PAUSED, LEFT_WINDOW, INVALID = range(3)
_BATCH = 2048
_AHEAD = 40  # Attempts between asking for a cell from memory and using it.
_CACHED = 600_000  # Up to this many cells stay in the processor's cache, and asking ahead only costs.
_BUDGET = 2**22  # Work between returns to Python, in attempts or cells read: some hundredths of a second.


class Batch(NamedTuple):
    """For each attempt."""

    cells: np.ndarray
    neighbors: np.ndarray
    moves: np.ndarray
    entries: np.ndarray  # In the lookup, before the two states are added. The low byte is the bin of the height.
    changes: np.ndarray  # The low byte has the state after it, and the high byte the state before.
    effective: np.ndarray  # One number: a running count of the attempts that changed a cell.


def new_batch() -> Batch:
    length = _BATCH + 2 * _AHEAD
    block = np.zeros(4 * length + 16, np.uint32)
    start = -block.ctypes.data % 64 // 4  # SIMD is fastest from the start of a cache line.
    cells, neighbors, moves, entries = block[start : start + 4 * length].reshape(4, length)
    return Batch(cells, neighbors, moves, entries, np.zeros(_BATCH, np.uint16), np.zeros(1, np.int64))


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
        room = margin(table.window, state.counts)
        if room < 0:
            return LEFT_WINDOW, done, reached, latest
        while reached < len(stops) and stops[reached] <= done:
            for code in range(record.shape[1]):
                record[reached, code] = state.counts[code]
            reached += 1
        if reached == len(stops) or work > _BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base, end = done, min(done + _BATCH, stops[-1])
            _draw(program, moves, table, batch, keys, base, end - base)
            if len(moves.ends) and moves.sampled[0] >= 0:
                _draw_links(program, moves, batch, keys[1], base, end - base)
        first = tallied = at = done - base
        last = min(end, stops[reached], done + room + 1) - base
        while at < last and work <= _BUDGET:
            at = _apply(program.grid, state.cells, moves.jumps, table.outcomes, batch, at, last)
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
        changes, effective = batch.changes[first:at], int16(0)
        for index in range(len(changes)):
            effective = int16(effective + int16(uint8(changes[index] >> 8) != uint8(changes[index])))
        batch.effective[0] += effective
        for index in range(at - 1, first - 1 if effective else at, -1):
            if batch.changes[index] >> 8 != batch.changes[index] & 255:
                latest = base + index + 1
                break
        work += at - first + 16
        done = base + at


@part
def margin(window: np.ndarray, counts: np.ndarray) -> int:
    """How many cells could change before a count leaves the window; negative if one has."""
    room = _BATCH
    for code in range(len(window)):
        room = min(room, counts[code] - window[code, 0], window[code, 1] - counts[code])
    return room


@part
def _draw(program: Program, moves: Moves, table: Table, batch: Batch, keys: np.ndarray, base: int, size: int) -> None:
    cells, neighbors, chosen, entries, _, _ = batch
    span, origin, count = program.grid.span, uint64(program.grid.origin), len(moves.offsets)
    key, even = keys[0], 1 if len(table.keep) else count
    for at in range(size):
        cell, rest = bits.pick(bits.draw(key, base + at), span)
        move_and_height, _ = bits.pick(rest, even * BINS)
        cells[at] = cell + origin
        chosen[at], entries[at] = move_and_height >> uint64(8), uint8(move_and_height)
    if len(table.keep):
        key = keys[1]
        for at in range(size):
            move, rest = bits.pick(bits.draw(key, base + at), count)
            other = uint64(table.alias[move])
            chosen[at] = move if bits.uniform(rest) < table.keep[move] else other
    if count > 4:
        for at in range(size):
            neighbors[at] = cells[at] + moves.offsets[chosen[at]]
            entries[at] += moves.planes[chosen[at]]
        return
    # So few moves fit in registers, and choosing among registers has SIMD instructions.
    offsets, planes = _first_four(moves.offsets), _first_four(moves.planes)
    for at in range(size):
        neighbors[at] = cells[at] + _one_of(offsets, chosen[at])
    for at in range(size if max(planes) else 0):
        entries[at] += _one_of(planes, chosen[at])


@loop
def _draw_links(program: Program, moves: Moves, batch: Batch, key: int, base: int, size: int) -> None:
    """The link is found in one pass and followed in another, so that its end has time to come from memory."""
    stay_apart()
    cells, neighbors, chosen, _, _, _ = batch
    first, nodes, origin = program.stencils.first, program.stencils.nodes, program.grid.origin
    for at in range(size):
        own = uint64(moves.sampled[chosen[at]] * nodes + cells[at] - origin)
        link = uint64(first[own]) + bits.pick(bits.draw(key, -1 - base - at), first[own + uint64(1)] - first[own])[0]
        prefetch(moves.ends, link)
        neighbors[at] = link
    for at in range(size):
        link = uint64(neighbors[at])
        kept = not len(moves.keep) or bits.uniform(bits.draw(key, 2**62 + base + at)) < moves.keep[link]
        neighbors[at] = moves.ends[link] if kept else moves.others[link]


@part
def _first_four(values: np.ndarray) -> tuple[int, ...]:
    last = len(values) - 1
    return values[0], values[min(1, last)], values[min(2, last)], values[last]


@part
def _one_of(values: tuple[int, ...], index: int) -> int:
    first, second, third, fourth = values
    odd = index & uint32(1)
    return (fourth if odd else third) if index & uint32(2) else (second if odd else first)


@loop
def _apply(
    grid: Grid, lattice: np.ndarray, jumps: np.ndarray, outcomes: np.ndarray, batch: Batch, first: int, last: int
) -> int:
    """Apply attempts up to `last`, or to one that the lookup leaves undecided. Returns where it stopped."""
    stay_apart()
    while True:
        first = _look_up_all(lattice, outcomes, grid.edge + 1, batch, first, last)
        if first == last or lattice[batch.neighbors[first]] != grid.edge:
            return first
        row, column = place(grid, int64(batch.cells[first]))
        move = batch.moves[first]
        batch.neighbors[first] = neighbor(grid, row, column, jumps[move, 0], jumps[move, 1])


@part
def _look_up_all(lattice: np.ndarray, outcomes: np.ndarray, codes: int, batch: Batch, first: int, last: int) -> int:
    cells, large = batch.cells, len(lattice) > _CACHED
    row, at, one = uint64(codes * BINS), uint64(first), uint64(1)
    while at + uint64(4) <= uint64(last):
        if large:
            for ahead in range(_AHEAD, _AHEAD + 4):
                prefetch(lattice, uint64(cells[at + uint64(ahead)]))
                prefetch(lattice, uint64(batch.neighbors[at + uint64(ahead)]))
        # Addresses are loaded four at a time. Loaded one by one, each would wait for the store before it.
        for cell in (cells[at], cells[at + one], cells[at + uint64(2)], cells[at + uint64(3)]):
            if not _look_up(lattice, outcomes, row, batch, cell, at):
                return int64(at)
            at += one
    while at < uint64(last) and _look_up(lattice, outcomes, row, batch, cells[at], at):
        at += one
    return int64(at)


@part
def _look_up(lattice: np.ndarray, outcomes: np.ndarray, row: int, batch: Batch, cell: int, at: int) -> bool:
    old, seen = uint64(lattice[cell]), uint64(lattice[batch.neighbors[at]])
    change = outcomes[uint64(batch.entries[at]) + old * row + seen * uint64(BINS)]
    if uint8(change) == UNDECIDED:
        return False
    lattice[cell] = uint8(change)
    batch.changes[at] = change
    return True


@part
def _decide(program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int) -> int:
    """Settle one attempt in full. Returns the work that it took, or `~rule` if a rate broke its bounds."""
    grid, packed, cell, move = program.grid, program.stencils, int64(batch.cells[at]), batch.moves[at]
    channel = moves.channels[move]
    sampled, old = moves.sampled[channel], int64(state.cells[cell])
    seen, work = int64(state.cells[batch.neighbors[at]]), 8
    if moves.far[move]:
        step = stencils.sample(packed, sampled, packed.first_far[sampled], bits.uniform(bits.draw(key, -2)))
        row, column = place(grid, cell)
        seen = int64(state.cells[neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step]))])
        work += 32
    height = (uint8(batch.entries[at]) + bits.uniform(bits.draw(key, -1))) / BINS * table.channel_rates[channel]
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
    batch.changes[at] = new | (old << 8)
    return work


@part
def _tally(changes: np.ndarray, counts: np.ndarray, states: int) -> None:
    if len(changes) < 64 or states > 24:
        for change in changes:
            counts[uint8(change)] += 1
            counts[uint8(change >> 8)] -= 1
        return
    for code in range(states):
        gain = int16(0)
        for at in range(len(changes)):
            before, after = uint8(changes[at] >> 8) == uint8(code), uint8(changes[at]) == uint8(code)
            gain = int16(gain + int16(after) - int16(before))
        counts[code] += gain

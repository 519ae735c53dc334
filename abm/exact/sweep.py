"""The kernel that makes attempts.

Each attempt is a lookup, with no branch on its outcome, and what a batch of them changed is added up afterward in SIMD.
Where the moves are alike, an attempt is drawn as it is applied. Otherwise a batch is drawn first.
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
BATCH = 2048
_AHEAD = 32  # Attempts between asking for a cell from memory and using it.
_CACHED = 600_000  # Up to this many cells stay in the processor's cache, and asking ahead only costs.
BUDGET = 2**22  # Work between returns to Python, in attempts or cells read: some hundredths of a second.


class Batch(NamedTuple):
    """For each attempt."""

    cells: np.ndarray
    neighbors: np.ndarray
    moves: np.ndarray
    entries: np.ndarray  # In the lookup, before the two states are added. The low byte is the bin of the height.
    changes: np.ndarray  # The low byte has the state after it, and the high byte the state before.
    slots: np.ndarray  # Where the cell is in a list of the occupied ones.
    effective: np.ndarray  # One number: a running count of the attempts that changed a cell.


def new_batch() -> Batch:
    length = BATCH + 2 * _AHEAD
    block = np.zeros(5 * length + 16, np.uint32)
    start = -block.ctypes.data % 64 // 4  # SIMD is fastest from the start of a cache line.
    cells, neighbors, moves, entries, slots = block[start : start + 5 * length].reshape(5, length)
    return Batch(cells, neighbors, moves, entries, np.zeros(BATCH, np.uint16), slots, np.zeros(1, np.int64))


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
    large, plain = len(state.cells) > _CACHED, table.decisive and len(moves.offsets) > 0 and not len(table.aliases)
    while True:
        room = margin(table.window, state.counts)
        if room < 0:
            return LEFT_WINDOW, done, reached, latest
        reached = note_stops(stops, reached, done, state.counts, record)
        if reached == len(stops) or work > BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base, end = done, min(done + BATCH, stops[-1])
            if not plain:
                draw(moves, table, batch, keys, base, end - base, program.grid.span, program.grid.origin)
            if len(moves.ends) and moves.sampled[0] >= 0:
                _draw_links(program, moves, batch, keys[1], base, end - base)
        first = tallied = at = done - base
        last = min(end, stops[reached], done + room + 1) - base
        while at < last and work <= BUDGET:
            if plain:
                at = _draw_and_apply(program.grid, state.cells, moves, table, batch, keys[0], base, at, last)
            else:
                at = apply(program.grid, state.cells, moves.jumps, table.outcomes, batch, at, last, _AHEAD * large)
            if at < last:
                if len(table.window):
                    tally(batch.changes[tallied:at], state.counts, record.shape[1])
                    tallied = at
                cost = decide(program, moves, table, state, batch, at, bits.draw(keys[2], base + at))
                if cost < 0:
                    return INVALID, done, reached, ~cost
                work += cost
                at += 1
        tally(batch.changes[tallied:at], state.counts, record.shape[1])
        changed = note_changes(batch, first, at)
        latest = base + changed if changed else latest
        work += at - first + 16
        done = base + at


@part
def note_stops(stops: np.ndarray, reached: int, done: int, counts: np.ndarray, record: np.ndarray) -> int:
    while reached < len(stops) and stops[reached] <= done:
        for code in range(record.shape[1]):
            record[reached, code] = counts[code]
        reached += 1
    return reached


@part
def note_changes(batch: Batch, first: int, last: int) -> int:
    """Count the attempts that took effect. Returns the place after the last of them, or 0."""
    changes, effective = batch.changes[first:last], int16(0)
    for index in range(len(changes)):
        effective = int16(effective + int16(uint8(changes[index] >> 8) != uint8(changes[index])))
    batch.effective[0] += effective
    for index in range(last - 1, first - 1 if effective else last, -1):
        if batch.changes[index] >> 8 != batch.changes[index] & 255:
            return index + 1
    return 0


@part
def margin(window: np.ndarray, counts: np.ndarray) -> int:
    """How many cells could change before a count leaves the window; negative if one has."""
    room = BATCH
    for code in range(len(window)):
        room = min(room, counts[code] - window[code, 0], window[code, 1] - counts[code])
    return room


@loop
def draw(
    moves: Moves, table: Table, batch: Batch, keys: np.ndarray, base: int, size: int, span: int, first: int
) -> None:
    """Attempts on `span` places from the `first` on."""
    stay_apart()
    key, other_key, steps, aliases = keys[0], keys[1], moves.steps, table.aliases
    if not len(aliases):
        for at in range(size):
            _put(batch, at, steps, _attempt(key, base + at, span, len(steps)), first)
        return
    for at in range(size):  # In a loop of its own, many of the table's entries are fetched at once.
        batch.moves[at] = _by_weight(other_key, base + at, aliases)
    for at in range(size):
        cell, _, height = _attempt(key, base + at, span, 1)
        _put(batch, at, steps, (cell, uint64(batch.moves[at]), height), first)


@part
def _put(batch: Batch, at: int, steps: np.ndarray, attempt: tuple[int, int, int], first: int) -> None:
    cell, move, height = attempt
    cell, step, index = cell + uint64(first), steps[move], uint64(at)
    batch.cells[index], batch.neighbors[index] = cell, cell + step
    batch.moves[index], batch.entries[index] = move, height + (step >> uint64(32))


@part
def _attempt(key: int, number: int, span: int, moves: int) -> tuple[int, int, int]:
    """A place, one of some even moves, and the bin of a height."""
    cell, rest = bits.pick(bits.quick(key, number), span)
    move, rest = bits.pick(rest, moves)
    return cell, move, rest >> uint64(56)


@loop
def _draw_and_apply(
    grid: Grid,
    lattice: np.ndarray,
    moves: Moves,
    table: Table,
    batch: Batch,
    key: int,
    base: int,
    first: int,
    last: int,
) -> int:
    """Go up to `last`, or to an attempt that the lookup leaves undecided and that is then put in the batch."""
    stay_apart()
    row, outcomes, changes, ring = (grid.edge + 1) * BINS, table.outcomes, batch.changes, batch.slots
    key += uint64(base) * bits.STRIDE
    while True:
        ground = grid.origin, grid.span, row
        if len(lattice) > _CACHED:
            first = _far(lattice, moves.offsets, outcomes, changes, ring, ground, key, first, last)
        else:
            first = _near(lattice, moves.offsets, outcomes, changes, ground, key, first, last)
        if first == last:
            return last
        _put(batch, first, moves.steps, _attempt(key, first, grid.span, len(moves.steps)), grid.origin)
        if not _settle(grid, lattice, moves.jumps, outcomes, batch, uint64(first)):
            return first
        first += 1


@part
def _settle(grid: Grid, lattice: np.ndarray, jumps: np.ndarray, outcomes: np.ndarray, batch: Batch, at: int) -> bool:
    """Look again at an undecided attempt, if that is because its neighbor lies across an edge."""
    cell, move = uint64(batch.cells[at]), batch.moves[at]
    if lattice[batch.neighbors[at]] != grid.edge:
        return False
    row, column = place(grid, int64(cell))
    other = neighbor(grid, row, column, jumps[move, 0], jumps[move, 1])
    batch.neighbors[at] = other
    if other == cell:  # The lookup would take them for two cells.
        return False
    return _look_up(lattice, outcomes, (grid.edge + 1) * BINS, cell, other, batch.entries[at], batch.changes, at)


@part
def _by_weight(key: int, number: int, aliases: np.ndarray) -> int:
    own, rest = bits.pick(bits.quick(key, number), len(aliases))
    alias, half = aliases[own], uint64(32)
    kept = ((rest >> half) - (alias >> half)) >> half  # All ones or all zeros, for no branch.
    return uint64(uint32(alias ^ ((own ^ alias) & kept)))


@part
def _look_up(
    lattice: np.ndarray, outcomes: np.ndarray, row: int, cell: int, other: int, entry: int, changes: np.ndarray, at: int
) -> bool:
    change = outcomes[uint64(entry) + uint64(lattice[cell]) * uint64(row) + uint64(lattice[other]) * uint64(BINS)]
    if uint8(change) == UNDECIDED:
        return False
    lattice[other], lattice[cell], changes[at] = uint8(change >> 8), uint8(change), change >> 16
    return True


@loop
def _near(
    lattice: np.ndarray,
    offsets: np.ndarray,
    outcomes: np.ndarray,
    changes: np.ndarray,
    ground: tuple[int, int, int],
    key: int,
    first: int,
    last: int,
) -> int:
    """For a lattice in the cache."""
    stay_apart()
    origin, span, row = ground
    inner, rest, state = lattice[origin:], changes[first:last], uint64(key) + uint64(first) * bits.STRIDE
    for at in range(len(rest)):
        cell, move, height = _attempt(state, 0, span, len(offsets))
        if not _look_up(inner, outcomes, row, cell, cell + offsets[move], height, rest, at):  # It may wrap to the halo.
            return first + at
        state += bits.STRIDE
    return last


@loop
def _far(
    lattice: np.ndarray,
    offsets: np.ndarray,
    outcomes: np.ndarray,
    changes: np.ndarray,
    ring: np.ndarray,
    ground: tuple[int, int, int],
    key: int,
    first: int,
    last: int,
) -> int:
    """For a lattice in far memory. Each attempt waits in a ring while its two cells are fetched."""
    stay_apart()
    origin, span, row = ground
    inner, waiting, start = lattice[origin:], ring.view(np.uint64), first if first else -_AHEAD
    state = uint64(key) + uint64(start + _AHEAD) * bits.STRIDE
    for at in range(start, last):
        cell, move, height = _attempt(state, 0, span, len(offsets))
        other, turn, state = cell + offsets[move], uint64(at & (_AHEAD - 1)), state + bits.STRIDE
        prefetch(inner, cell)
        prefetch(inner, other)
        second, third = turn + uint64(_AHEAD), turn + uint64(2 * _AHEAD)
        due, seen, entry = waiting[turn], waiting[second], waiting[third]
        waiting[turn], waiting[second], waiting[third] = cell, other, height
        if at >= 0 and not _look_up(inner, outcomes, row, due, seen, entry, changes, uint64(at)):
            return at
    return last


@loop
def _draw_links(program: Program, moves: Moves, batch: Batch, key: int, base: int, size: int) -> None:
    """The link is found in one pass and followed in another, so that its end has time to come from memory."""
    stay_apart()
    cells, neighbors, chosen = batch.cells, batch.neighbors, batch.moves
    first, nodes, origin = program.stencils.first, program.stencils.nodes, program.grid.origin
    for at in range(size):
        own = uint64(moves.sampled[chosen[at]] * nodes + cells[at] - origin)
        link = uint64(first[own]) + bits.pick(bits.quick(key, -1 - base - at), first[own + uint64(1)] - first[own])[0]
        prefetch(moves.ends, link)
        neighbors[at] = link
    for at in range(size):
        link = uint64(neighbors[at])
        kept = not len(moves.keep) or bits.uniform(bits.quick(key, 2**62 + base + at)) < moves.keep[link]
        neighbors[at] = moves.ends[link] if kept else moves.others[link]


@loop
def apply(
    grid: Grid,
    lattice: np.ndarray,
    jumps: np.ndarray,
    outcomes: np.ndarray,
    batch: Batch,
    first: int,
    last: int,
    ahead: int,
) -> int:
    """Apply a batch up to `last`, or to an attempt that the lookup leaves undecided. Returns where it stopped.

    Cells are asked for so many attempts `ahead`, unless that is 0.
    """
    stay_apart()
    cells, neighbors, entries, changes = batch.cells, batch.neighbors, batch.entries, batch.changes
    row, at = uint64((grid.edge + 1) * BINS), uint64(first)
    while at < uint64(last):
        if ahead:
            prefetch(lattice, uint64(cells[at + uint64(ahead)]))
            prefetch(lattice, uint64(neighbors[at + uint64(ahead)]))
        decided = _look_up(lattice, outcomes, row, cells[at], neighbors[at], entries[at], changes, at)
        if not decided and not _settle(grid, lattice, jumps, outcomes, batch, at):
            break
        at += uint64(1)
    return int64(at)


@part
def decide(program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int) -> int:
    """Settle one attempt in full. Returns the work that it took, or `~rule` if a rate broke its bounds.

    The stretches of the neighbor's rules follow those of the cell's own.
    """
    grid, packed, cell, move = program.grid, program.stencils, int64(batch.cells[at]), batch.moves[at]
    channel, other, work = moves.channels[move], int64(batch.neighbors[at]), 8
    sampled = moves.sampled[channel]
    if moves.far[move]:
        step = stencils.sample(packed, sampled, packed.first_far[sampled], bits.uniform(bits.draw(key, -2)))
        row, column = place(grid, cell)
        other, work = int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step]))), 40
        batch.neighbors[at] = other
    height = (uint8(batch.entries[at]) + bits.uniform(bits.draw(key, -1))) / BINS * table.channel_rates[channel]
    old, seen = int64(state.cells[cell]), int64(state.cells[other])
    batch.changes[at] = old | (old << 8)
    shares = table.sides[:, seen]
    for side in range(1 + (shares[1] > 0)):
        slot, height = channel * grid.unsuitable + old, height / shares[side]
        for rule in range(moves.first[slot], moves.first[slot + 1]):
            rate, upper = table.limits[0, rule, seen], table.limits[1, rule, seen]
            if height < upper:
                if height >= rate:
                    rate, cost = rate_at(program, state, rule, cell, sampled, seen, key, boolean(True))
                    if not -1e-9 * upper <= rate <= (1 + 1e-9) * upper:
                        return ~rule
                    work += cost
                if height < rate:
                    state.cells[cell] = program.targets[rule]
                    batch.changes[at] = program.targets[rule] | (old << 8)
                return work
            height -= upper
        cell, old, seen, height = other, seen, old, height * shares[side]
    return work


@part
def tally(changes: np.ndarray, counts: np.ndarray, states: int) -> None:
    if len(changes) < 64 or states > 24:
        for change in changes:
            counts[uint8(change)] += 1
            counts[uint8(change >> 8)] -= 1
        return
    total = 0
    for code in range(states - 2):  # The last code is unsuitable, and the one before gains what the others lose.
        gain = int16(0)
        for at in range(len(changes)):
            before, after = uint8(changes[at] >> 8) == uint8(code), uint8(changes[at]) == uint8(code)
            gain = int16(gain + int16(after) - int16(before))
        counts[code] += gain
        total += gain
    counts[states - 2] -= total

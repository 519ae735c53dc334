"""What a batch of attempts does to the lattice.

Each is a lookup, with no branch on its outcome, and what they changed is added up afterward in SIMD.
"""

import numpy as np
from numba import boolean, int64, uint8, uint32, uint64

from abm import bits, simd
from abm.exact import stencils
from abm.exact.batch import (
    AHEAD,
    CELLS,
    CHANGES,
    DRAWN,
    ENTRIES,
    NEIGHBORS,
    SIZE,
    TICKETS,
    Batch,
    draw_eight,
    draw_until,
    resume,
    suspend,
)
from abm.exact.moves import Moves
from abm.exact.program import Program, State, rate_at
from abm.exact.table import BINS, LEAST_CODES, NO_CHANGE, UNDECIDED, Table
from abm.grid import Grid, neighbor, place
from abm.jit import loop, part, prefetch, stay_apart

CACHED = 600_000  # Up to this many cells stay in the processor's cache, and asking ahead only costs.
_LEAD = np.uint64(AHEAD + 16)  # Of the drawing over the lookups.
NOTHING = NO_CHANGE * 0x01010101
_FEW_STATES = 16  # With more, the changes are counted one by one.


@loop
def apply(
    grid: Grid,
    lattice: np.ndarray,
    outcomes: np.ndarray,
    jumps: np.ndarray,
    rows: np.ndarray,
    first: int,
    last: int,
    far: bool,
) -> int:
    """Apply a batch up to `last`, or to an attempt that the lookup leaves undecided. Returns where it stopped.

    Cells that lie `far` out in memory are asked for ahead of time.
    """
    stay_apart()
    at, end, codes = uint64(first), uint64(last), uint32(max(LEAST_CODES, grid.held + 1))
    while True:
        if rows[DRAWN] < min(rows[SIZE], at + _LEAD):
            draw_until(rows, CELLS, at + _LEAD)
        if far:
            at = _by_eights(lattice, outcomes, codes, rows, at, end, uint64(AHEAD))
        elif codes == LEAST_CODES:  # As a constant, it needs no multiplication.
            at = _by_eights(lattice, outcomes, uint32(LEAST_CODES), rows, at, end, uint64(0))
        else:
            at = _by_eights(lattice, outcomes, codes, rows, at, end, uint64(0))
        while at < end and _look_up(lattice, outcomes, codes, rows, at):
            at += uint64(1)
        if at == end or lattice[rows[NEIGHBORS + at]] != grid.edge:
            return int64(at)
        cell, ticket = rows[CELLS + at], rows[TICKETS + at]
        row, column = place(grid, int64(cell))
        rows[NEIGHBORS + at] = neighbor(grid, row, column, int64(jumps[ticket, 0]), int64(jumps[ticket, 1]))
        if rows[NEIGHBORS + at] == cell:  # The lookup would take them for two cells.
            return int64(at)


@part
def _by_eights(
    lattice: np.ndarray, outcomes: np.ndarray, codes: int, rows: np.ndarray, at: int, end: int, ahead: int
) -> int:
    state, among, drawn = resume(rows)
    size = uint64(rows[SIZE])
    while at + uint64(8) <= end:
        if drawn < size:
            state, drawn = draw_eight(rows, CELLS, drawn, state, among), drawn + uint64(8)
        for more in range(8):
            now = at + uint64(more)
            if ahead:
                prefetch(lattice, uint64(rows[CELLS + now + ahead]))
                prefetch(lattice, uint64(rows[NEIGHBORS + now + ahead]))
            if not _look_up(lattice, outcomes, codes, rows, now):
                suspend(rows, state, drawn)
                return now
        at += uint64(8)
    suspend(rows, state, drawn)
    return at


@part
def _look_up(lattice: np.ndarray, outcomes: np.ndarray, codes: int, rows: np.ndarray, at: int) -> bool:
    cell, other = rows[CELLS + at], rows[NEIGHBORS + at]
    change = outcomes[uint32((lattice[cell] * codes + lattice[other]) * uint32(BINS) + rows[ENTRIES + at])]
    if uint8(change) == UNDECIDED:
        return False
    lattice[other], lattice[cell], rows[CHANGES + at] = uint8(change >> 8), uint8(change), change
    return True


@part
def decide(program: Program, moves: Moves, table: Table, state: State, batch: Batch, at: int, key: int) -> int:
    """Settle one attempt in full. Returns the work that it took, or `~rule` if a rate broke its bounds.

    The stretches of the neighbor's rules follow those of the cell's own.
    """
    grid, packed, cell, move = (
        program.grid,
        program.stencils,
        int64(batch.cells[at]),
        table.tickets.owners[batch.tickets[at]],
    )
    channel, other, work = moves.channels[move], int64(batch.neighbors[at]), 8
    sampled = moves.sampled[channel]
    if moves.far[move]:
        step = stencils.sample(packed, sampled, packed.first_far[sampled], bits.uniform(bits.draw(key, -2)))
        row, column = place(grid, cell)
        other, work = int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step]))), 40
        batch.neighbors[at] = other
    height = (uint8(batch.entries[at]) + bits.uniform(bits.draw(key, -1))) / BINS * table.channel_rates[channel]
    old, seen = int64(state.cells[cell]), int64(state.cells[other])
    batch.changes[at] = NOTHING
    shares = table.sides[:, seen]
    for side in range(1 + (shares[1] > 0)):
        slot, height = channel * grid.unsuitable + old, height / shares[side]
        for rule in range(moves.first[slot], moves.first[slot + 1]):
            rate, upper = table.limits[0, rule, seen], table.limits[1, rule, seen]
            if height < upper:
                if height >= rate:
                    if len(table.window):
                        tally(batch, state.counts, grid.unsuitable, at)
                    rate, cost = rate_at(program, state, rule, cell, sampled, seen, key, boolean(True))
                    if not -1e-9 * upper <= rate <= (1 + 1e-9) * upper:
                        return ~rule
                    work += cost
                if height < rate:
                    state.cells[cell] = program.targets[rule]
                    batch.changes[at] = program.targets[rule] << 16 | old << 24
                return work
            height -= upper
        cell, old, seen, height = other, seen, old, height * shares[side]
    return work


@part
def tally(batch: Batch, counts: np.ndarray, states: int, last: int) -> None:
    """Bring the counts up to the attempt before `last`."""
    batch.effective[0] += _count(batch.changes, batch.tallied[0], last, counts, states)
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


@part
def _matches(changes: np.ndarray, first: int, last: int, code: int) -> tuple[int, int]:
    """How often a code is the new state, and how often the old. A batch is too short for a byte to overflow."""
    found = simd.of((uint8(0),))
    for at in range(first, last, 8):
        found = found - (simd.recast(simd.load(changes, at), uint8) == code)
    lanes = simd.recast(found, uint32)
    both = int64(simd.total(lanes >> 16 & 255 | lanes >> 24 << 16))
    return both & 0xFFFF, both >> 16


@part
def last_change(batch: Batch, first: int, last: int) -> int:
    """The place after the last attempt that took effect, or 0."""
    for at in range(last - 1, first - 1, -1):
        if batch.changes[at] >> 24 != NO_CHANGE:
            return at + 1
    return 0

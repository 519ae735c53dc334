"""Attempts on a list of the occupied cells: the exact method for a sparse landscape.

It needs a `vacant` state, which changes only next to others. A listed cell then makes its own attempts and, since
neighborhoods are symmetric, those of the vacant neighbor that it draws. The list has a fixed number of slots, some
of them holes, so attempts come at a constant rate and can be drawn ahead.

A branch on an attempt's outcome would be mispredicted, and an address that depends on it would stall the next loads.
So attempts go in stretches that touch no slot twice: one pass reads the slots, one applies the attempts, and one
writes the slots back. Holes are closed at fixed counts of attempts, so where a stretch ends changes nothing.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint8, uint32, uint64

from abm import bits
from abm.exact import sweep
from abm.exact.program import Program, State
from abm.exact.sweep import BATCH, INVALID, LEFT_WINDOW, PAUSED, Batch
from abm.exact.table import Moves, Table
from abm.grid import Grid
from abm.jit import kernel, loop, prefetch, stay_apart

_HOLE, _TAKEN = 0, 2**32 - 1  # Address 0 is in the halo.
_CHUNK = 2**22


class Roster(NamedTuple):
    slots: np.ndarray  # The address of a cell, or a hole.
    holes: np.ndarray  # The slots that were vacated since they were last closed.
    used: np.ndarray  # How many of the slots, and how many of the holes.
    size: int  # The slots that attempts fall on.
    period: int  # Attempts between two closings.
    vacant: int


def sizes(occupied: int) -> tuple[int, int]:
    """The slots and the period."""
    period = min(max(64, 1 << (occupied // 256).bit_length()), BATCH)
    return occupied + occupied // 100 + 2 * period, period


def listing(cells: np.ndarray, grid: Grid, vacant: int) -> np.ndarray:
    chunks = ((first, cells[first : first + _CHUNK]) for first in range(0, len(cells), _CHUNK))
    found = [
        (first + np.flatnonzero((each != vacant) & (each < grid.unsuitable))).astype(np.uint32)
        for first, each in chunks
    ]
    return np.concatenate(found)


def new(cells: np.ndarray, vacant: int) -> Roster:
    size, period = sizes(len(cells))
    slots = np.zeros(size + 1, np.uint32)
    slots[: len(cells)] = cells
    return Roster(slots, np.zeros(period + 1, np.uint32), np.array([len(cells), 0]), size, period, vacant)


def occupied(roster: Roster) -> np.ndarray:
    listed = roster.slots[: roster.used[0]]
    return listed[listed != _HOLE] if roster.used[1] else listed


@kernel
def run(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    batch: Batch,
    roster: Roster,
    keys: np.ndarray,
    done: int,
    stops: np.ndarray,
    record: np.ndarray,
) -> tuple[int, int, int, int]:
    """As `sweep`. It also ends as if it had left its window once the list has too few slots, or too many."""
    reached = work = latest = 0
    base = end = done
    while True:
        room = sweep.margin(table.window, state.counts)
        if not done % roster.period:
            _close(roster)
            spare = roster.size - roster.used[0]
            if not roster.used[0] or not roster.period <= spare <= roster.size // 40 + 3 * roster.period:
                room = -1
        if room < 0:
            return LEFT_WINDOW, done, reached, latest
        reached = sweep.note_stops(stops, reached, done, state.counts, record)
        if reached == len(stops) or work > sweep.BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base, end = done, min(done + BATCH, stops[-1])
            sweep.draw(moves, table, batch, keys, base, end - base, roster.size, int64(0))
        first = tallied = at = done - base
        last = _read(
            roster,
            batch,
            state.cells,
            first,
            min(end, stops[reached], done + room + 1, done - done % roster.period + roster.period) - base,
        )
        while at < last:
            at = sweep.apply(program.grid, state.cells, moves.jumps, table.outcomes, batch, at, last, int64(0))
            if at < last:
                if len(table.window):
                    sweep.tally(batch.changes[tallied:at], state.counts, record.shape[1])
                    tallied = at
                cost = sweep.decide(program, moves, table, state, batch, at, bits.draw(keys[2], base + at))
                if cost < 0:
                    return INVALID, done, reached, ~cost
                work, at = work + cost, at + 1
        _write(roster, batch, first, last)
        sweep.tally(batch.changes[tallied:last], state.counts, record.shape[1])
        changed = sweep.note_changes(batch, first, last)
        latest = base + changed if changed else latest
        work, done = work + 2 * (last - first) + 16, base + last


@loop
def _read(roster: Roster, batch: Batch, lattice: np.ndarray, first: int, last: int) -> int:
    """Turn slots into cells, up to one that is taken already or that an earlier attempt may fill. Returns its place."""
    stay_apart()
    slots, used, cells, neighbors, picked = (
        roster.slots,
        uint32(roster.used[0]),
        batch.cells,
        batch.neighbors,
        batch.slots,
    )
    at, start = uint64(first), uint64(first)
    for soon in range(start, uint64(last) if not first else start):
        prefetch(slots, uint64(cells[soon]))
    while at < uint64(last):
        slot = cells[at]
        cell = slots[slot]
        if (cell == _TAKEN) | (uint64(uint32(slot - used)) < at - start):
            break
        other = uint32(neighbors[at] - slot + cell) & uint32((uint64(0) - uint64(cell)) >> uint64(32))  # 0 for a hole.
        prefetch(lattice, uint64(cell))
        prefetch(lattice, uint64(other))
        slots[slot], picked[at], cells[at], neighbors[at] = _TAKEN, slot, cell, other
        at += uint64(1)
    return int64(at)


@loop
def _write(roster: Roster, batch: Batch, first: int, last: int) -> None:
    """A cell that became vacant leaves a hole, and a neighbor that was settled joins at the end."""
    stay_apart()
    slots, holes, vacant = roster.slots, roster.holes, uint8(roster.vacant)
    used, vacated, changes = uint64(roster.used[0]), uint64(roster.used[1]), batch.changes[first:last]
    cells, neighbors, flags, picked = (
        batch.cells[first:],
        batch.neighbors[first:],
        batch.entries[first:],
        batch.slots[first:],
    )
    for at in range(len(changes)):  # Apart, this loop is SIMD. Within the next, its choices would become branches.
        born, died = uint8(changes[at] >> 8) == vacant, uint8(changes[at]) == vacant
        cell, other = cells[at], neighbors[at]
        cells[at], neighbors[at] = uint32(_HOLE) if died else cell, other if born else uint32(_HOLE)
        flags[at] = uint32(2) * uint32(born) + uint32(died)
    for at in range(len(changes)):
        slot, flag = picked[at], uint64(flags[at])
        slots[slot] = cells[at]
        slots[used], holes[vacated] = neighbors[at], slot
        used, vacated = used + (flag >> uint64(1)), vacated + (flag & uint64(1))
    roster.used[0], roster.used[1] = used, vacated


@loop
def _close(roster: Roster) -> None:
    """The last cells of the list move into its holes."""
    slots, tail = roster.slots, roster.used[0]
    left = tail - roster.used[1]
    for hole in roster.holes[: roster.used[1]]:
        if hole < left:
            tail -= 1
            while slots[uint64(tail)] == _HOLE:
                tail -= 1
            slots[hole] = slots[uint64(tail)]
    for slot in range(left, roster.used[0]):
        slots[uint64(slot)] = _HOLE
    roster.used[0], roster.used[1] = left, 0

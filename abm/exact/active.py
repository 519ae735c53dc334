"""Attempts on a list of the occupied cells: the exact method for a sparse landscape.

It needs a `vacant` state, which changes only next to others. A listed cell then makes its own attempts and, since
neighborhoods are symmetric, those of the vacant neighbor that it draws. The list has a fixed number of slots, some
of them holes, so attempts come at a constant rate and can be drawn ahead.

A branch on an attempt's outcome would be mispredicted, and an address that depends on it would stall the next loads.
So attempts go in stretches that touch no slot twice: one pass reads the slots, one applies the attempts, and one
writes the slots back. Holes are closed at fixed counts of attempts, so where a stretch ends changes nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, int64, uint32, uint64

from abm import simd
from abm.compiled.program import Program, State
from abm.exact import sweep
from abm.exact.batch import BATCH, CELLS, CHANGES, NEIGHBORS, PLACES, STEPS, Batch, draw
from abm.exact.moves import Moves
from abm.exact.sweep import INVALID, LEFT_WINDOW, PAUSED
from abm.exact.table import Table
from abm.grid import Grid
from abm.jit import kernel, loop, prefetch, stay_apart

_HOLE, _TAKEN = 0, 2**32 - 1  # Address 0 is in the halo.
_CHUNK = 2**22
_ENDLESS = 2**62  # A stretch that was read must be finished.
_SPARE = 16  # SIMD writes past the end.


class ActiveList(NamedTuple):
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


def new(cells: np.ndarray, vacant: int) -> ActiveList:
    size, period = sizes(len(cells))
    slots = np.zeros(size + _SPARE, np.uint32)
    slots[: len(cells)] = cells
    return ActiveList(slots, np.zeros(period + _SPARE, np.uint32), np.array([len(cells), 0]), size, period, vacant)


def restored(slots: np.ndarray, holes: np.ndarray, *others: Any) -> ActiveList:
    """A checkpoint need not have the spare room."""
    return ActiveList(np.pad(slots, (0, _SPARE)), np.pad(holes, (0, _SPARE)), *others)


def occupied(active: ActiveList) -> np.ndarray:
    listed = active.slots[: active.used[0]]
    return listed[listed != _HOLE] if active.used[1] else listed


@kernel
def run(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    batch: Batch,
    active: ActiveList,
    keys: np.ndarray,
    done: int,
    stops: np.ndarray,
    record: np.ndarray,
) -> tuple[int, int, int, int]:
    """As `sweep`. It also ends as if it had left its window once the list has too few slots, or too many."""
    reached = work = latest = 0
    base = end = done
    while True:
        room = sweep.margin(program, table.window, state.counts)
        if not done % active.period:
            _close(active)
            spare = active.size - active.used[0]
            if not active.used[0] or not active.period <= spare <= active.size // 40 + 3 * active.period:
                room = -1
        if room < 0:
            return LEFT_WINDOW, done, reached, latest
        reached = sweep.note_stops(stops, reached, done, state.counts, record)
        if reached == len(stops) or work > sweep.BUDGET:
            return PAUSED, done, reached, latest
        if done == end:
            base = done - done % BATCH
            end = min(base + BATCH, stops[-1])
            draw(moves, table.tickets, batch, keys, base, end - base, active.size, int64(0), PLACES)
        first, last = done - base, min(end, stops[reached], done + room + 1, (done | active.period - 1) + 1) - base
        last = _read(active.slots, active.used[0], batch.rows, state.cells, first, last)
        _, cost, changed = sweep.make(
            program, moves, table, state, batch, keys[2], base, first, last, int64(_ENDLESS), boolean(False)
        )
        if cost < 0:
            return INVALID, done, reached, ~cost
        _write(active, batch.rows, first, last)
        work, done, latest = work + cost + last - first, base + last, base + changed if changed else latest


@loop
def _read(slots: np.ndarray, used: int, rows: np.ndarray, lattice: np.ndarray, first: int, last: int) -> int:
    """Turn slots into cells, up to one that is taken already or that an earlier attempt may fill. Returns its place."""
    stay_apart()
    at, tail = uint64(first), slots[used:]
    while at < uint64(last):
        slot = rows[PLACES + at]
        cell = slots[slot]
        if cell == _TAKEN:
            break
        prefetch(lattice, uint64(cell))
        slots[slot], tail[at - uint64(first)], rows[CELLS + at] = _TAKEN, _TAKEN, cell
        at += uint64(1)
    for each in range(uint64(first), at, uint64(8)):
        cells, step = simd.load(rows, CELLS + each), simd.load(rows, STEPS + each) - simd.load(rows, PLACES + each)
        simd.store(rows, NEIGHBORS + each, cells + step & (cells > _HOLE))
    return int64(at)


@loop
def _write(active: ActiveList, rows: np.ndarray, first: int, last: int) -> None:
    """A cell that became vacant leaves a hole, and a neighbor that was settled joins at the end."""
    stay_apart()
    slots, used, vacated = active.slots, uint64(active.used[0]), uint64(active.used[1])
    start, end, marked = uint64(first), uint64(last), used + uint64(last - first)
    for at in range(start, end, uint64(8)):  # The tally has left changes of nothing past the end.
        died = simd.load(rows, CHANGES + at) >> 16 & 255 == active.vacant
        simd.store(rows, CELLS + at, simd.load(rows, CELLS + at) & (died ^ _TAKEN))
        order, count = simd.chosen(died)
        simd.store(active.holes, vacated, simd.look_up(simd.load(rows, PLACES + at), order))
        vacated += count
    for at in range(start, end):
        slots[rows[PLACES + at]] = rows[CELLS + at]
    for at in range(start, end, uint64(8)):
        order, count = simd.chosen(simd.load(rows, CHANGES + at) >> 24 == active.vacant)
        simd.store(slots, used, simd.look_up(simd.load(rows, NEIGHBORS + at), order))
        used += count
    for slot in range(used, marked + uint64(8), uint64(8)):
        simd.store(slots, slot, simd.of((uint32(_HOLE),)))
    active.used[0], active.used[1] = used, vacated


@loop
def _close(active: ActiveList) -> None:
    """The last cells of the list move into its holes."""
    slots, tail = active.slots, active.used[0]
    left = tail - active.used[1]
    for hole in active.holes[: active.used[1]]:
        if hole < left:
            tail -= 1
            while slots[uint64(tail)] == _HOLE:
                tail -= 1
            slots[hole] = slots[uint64(tail)]
    for slot in range(left, active.used[0]):
        slots[uint64(slot)] = _HOLE
    active.used[0], active.used[1] = left, 0

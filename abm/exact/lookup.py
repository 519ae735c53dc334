"""Attempts that a table settles, with no branch on their outcome."""

from typing import Any

import numpy as np
from numba import boolean, int32, int64, uint8, uint32, uint64

from abm.exact.batch import (
    AHEAD,
    BATCH,
    CELLS,
    CHANGES,
    DRAWN,
    ENTRIES,
    NEIGHBORS,
    SIZE,
    TICKETS,
    draw_eight,
    draw_until,
    resume,
    suspend,
)
from abm.exact.contexts import Refinement, context
from abm.exact.table import BINS, LEAST_CODES, NO_CHANGE, UNDECIDED, Table
from abm.grid import Grid, neighbor, place
from abm.jit import inline, loop, prefetch, stay_apart

CACHED = 600_000  # Up to this many cells stay in the processor's cache, and asking ahead only costs.
_LEAD = np.uint64(AHEAD + 16)  # Of the drawing over the lookups.


@inline
def apply(grid: Grid, lattice: np.ndarray, table: Table, rows: np.ndarray, first: int, last: int, far: bool) -> int:
    """Apply a batch up to `last`, or to an attempt that the lookup leaves undecided. Returns where it stopped.

    Cells that lie `far` out in memory are asked for ahead of time.
    """
    codes, jumps = uint32(table.codes), table.tickets.jumps
    if len(table.refinement.entries):
        return _apply_in_context(grid, lattice, table.refinement, codes, jumps, rows, first, last, far)
    return _apply_plainly(grid, lattice, table.outcomes, codes, jumps, rows, first, last, far)


@loop
def _apply_plainly(
    grid: Grid,
    lattice: np.ndarray,
    outcomes: np.ndarray,
    codes: int,
    jumps: np.ndarray,
    rows: np.ndarray,
    first: int,
    last: int,
    far: bool,
) -> int:
    stay_apart()
    at, end = uint64(first), uint64(last)
    while True:
        if rows[DRAWN] < min(rows[SIZE], at + _LEAD):
            draw_until(rows, CELLS, at + _LEAD)
        if far:
            for soon in range(0 if at else AHEAD):  # No earlier attempt has asked for these.
                prefetch(lattice, uint64(rows[CELLS + uint64(soon)]))
                prefetch(lattice, uint64(rows[NEIGHBORS + uint64(soon)]))
            at = _by_eights(lattice, outcomes, codes, rows, at, end, uint64(AHEAD))
        elif codes == LEAST_CODES:  # As a constant, it needs no multiplication.
            at = _by_eights(lattice, outcomes, uint32(LEAST_CODES), rows, at, end, uint64(0))
        else:
            at = _by_eights(lattice, outcomes, codes, rows, at, end, uint64(0))
        while at < end and _look_up(lattice, outcomes, codes, rows, at):
            at += uint64(1)
        if at == end or not _cross(grid, lattice, jumps, rows, at):
            return int64(at)


@loop
def _apply_in_context(
    grid: Grid,
    lattice: np.ndarray,
    refinement: Refinement,
    codes: int,
    jumps: np.ndarray,
    rows: np.ndarray,
    first: int,
    last: int,
    far: bool,
) -> int:
    """The lookup tells which of the two cells an attempt hangs on, and that cell's context settles it."""
    stay_apart()
    if rows[DRAWN] < rows[SIZE]:
        draw_until(rows, CELLS, uint64(BATCH))
    at, end = uint64(first), uint64(last)
    parts = grid, lattice, refinement, codes, rows, far
    counted, classed = len(refinement.contexts.steps), len(refinement.contexts.classes) > 0
    while True:  # The commonest kinds are compiled apart.
        if not counted:
            at = _in_context(parts, at, end, int64(0), boolean(True))
        elif counted == 4 and not classed:
            at = _in_context(parts, at, end, int64(4), boolean(False))
        elif counted == 8 and not classed:
            at = _in_context(parts, at, end, int64(8), boolean(False))
        else:
            at = _in_context(parts, at, end, counted, classed)
        if at == end or not _cross(grid, lattice, jumps, rows, at):
            return int64(at)


@inline
def _in_context(parts: tuple[Any, ...], at: int, end: int, counted: int, classed: bool) -> int:
    grid, lattice, (contexts, entries, cuts), codes, rows, far = parts
    while at < end:
        if far:
            soon = uint64(rows[CELLS + at + uint64(AHEAD)])
            prefetch(lattice, soon)
            if counted:
                prefetch(lattice, soon + uint64(grid.stride))
                prefetch(lattice, soon - uint64(grid.stride))
            else:
                beside = uint64(rows[NEIGHBORS + at + uint64(AHEAD)])
                prefetch(lattice, beside)
                prefetch(contexts.classes, beside)
            if classed:
                prefetch(contexts.classes, soon)
        cell, other, entry = rows[CELLS + at], rows[NEIGHBORS + at], uint64(2) * _entry(lattice, codes, rows, at)
        taken, start = entries[entry], entries[entry + uint64(1)]
        center = rows[CELLS + at + uint64(start & 3) * (NEIGHBORS - CELLS)]  # A choice would become a branch.
        center = max(center, uint32(grid.origin)) if counted else center  # A hole in a list has address 0.
        cut = uint64(2 * ((start >> 2) + context(contexts, lattice, center, counted, classed)))
        above = uint32(uint8(rows[ENTRIES + at]) - cuts[cut])
        kept = uint32(NO_CHANGE * 0x01010000 | lattice[cell] | lattice[other] << 8)
        change = kept ^ (kept ^ taken) & uint32(int32(above) >> 31)  # By masks, for no branch.
        if above < cuts[cut + uint64(1)] or not _enact(lattice, rows, at, change):
            break
        at += uint64(1)
    return at


@inline
def _cross(grid: Grid, lattice: np.ndarray, jumps: np.ndarray, rows: np.ndarray, at: int) -> bool:
    """If an attempt's neighbor lies across an edge, find it. Returns whether to look the attempt up again."""
    if lattice[rows[NEIGHBORS + at]] != grid.edge:
        return False
    cell, ticket = rows[CELLS + at], rows[TICKETS + at]
    row, column = place(grid, int64(cell))
    rows[NEIGHBORS + at] = neighbor(grid, row, column, int64(jumps[ticket, 0]), int64(jumps[ticket, 1]))
    return rows[NEIGHBORS + at] != cell  # The lookup would take them for two cells.


@inline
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


@inline
def _look_up(lattice: np.ndarray, outcomes: np.ndarray, codes: int, rows: np.ndarray, at: int) -> bool:
    return _enact(lattice, rows, at, outcomes[_entry(lattice, codes, rows, at)])


@inline
def _entry(lattice: np.ndarray, codes: int, rows: np.ndarray, at: int) -> int:
    pair = lattice[rows[CELLS + at]] * codes + lattice[rows[NEIGHBORS + at]]
    return uint32(pair * uint32(BINS) + rows[ENTRIES + at])


@inline
def _enact(lattice: np.ndarray, rows: np.ndarray, at: int, change: int) -> bool:
    cell, other = rows[CELLS + at], rows[NEIGHBORS + at]
    if uint8(change) == UNDECIDED:
        return False
    lattice[other], lattice[cell], rows[CHANGES + at] = uint8(change >> 8), uint8(change), change
    return True

"""The kernels by which threads share a run, and still give the result of one thread.

Attempts may be made in any order that keeps the order of those that share a cell. Each thread draws them all, and
makes those that fall on its own band. The cells along the seams are `held`: an attempt that needs one waits, and the
other cells that it needs are held in turn. The attempts that waited are made last, in their order.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int64, uint8, uint64

from abm import simd
from abm.compiled.program import Program, State
from abm.exact.batch import BATCH, CELLS, ENTRIES, NEIGHBORS, PLACES, TICKETS, Batch, draw
from abm.exact.decision import decide
from abm.exact.lookup import CACHED, apply
from abm.exact.moves import Moves
from abm.exact.sweep import BUDGET
from abm.exact.table import Table
from abm.exact.tally import NOTHING, last_change, tally
from abm.grid import Grid, neighbor, place
from abm.jit import inline, kernel, loop, stay_apart

# For each band: its addresses, those between which no cell is held, how many attempts wait and how many of them are
# made by now, the next attempt to draw, and the last that changed a cell.
FIRST, LAST, LOW, HIGH, WAITING, MADE, DONE, LATEST = range(8)
KEPT = PLACES, CELLS, NEIGHBORS, ENTRIES, TICKETS  # Of an attempt that waits. `PLACES` has its number in the round.


class Seams(NamedTuple):
    marks: np.ndarray  # By band.
    waiting: np.ndarray  # By band, attempt and row of a batch.
    hidden: np.ndarray  # The states of the held cells, at their addresses. The rest is never touched.
    margin: int  # The addresses that are held from the start, on each side of a seam.
    wide: bool  # Whether an attempt may read more than its two cells.


@kernel
def hold_seams(grid: Grid, cells: np.ndarray, seams: Seams, start: int) -> None:
    for marks in seams.marks:
        marks[LOW], marks[HIGH] = marks[FIRST] + seams.margin, marks[LAST] - seams.margin
        marks[WAITING], marks[MADE], marks[DONE], marks[LATEST] = 0, 0, start, 0
        for first, last in ((marks[FIRST], marks[LOW]), (marks[HIGH], marks[LAST])):
            shown, hidden = cells[first:last], seams.hidden[first:last]
            for at in range(len(shown)):
                hidden[at] = code = shown[at]
                shown[at] = uint8(grid.held) if code < grid.unsuitable else code


@kernel
def release(grid: Grid, cells: np.ndarray, seams: Seams) -> None:
    for marks in seams.marks:
        for first, last in ((marks[FIRST], marks[LOW]), (marks[HIGH], marks[LAST])):
            shown, hidden = cells[first:last], seams.hidden[first:last]
            for at in range(len(shown)):
                code, own = shown[at], hidden[at]
                shown[at] = own if code == uint8(grid.held) else code


@kernel
def work(
    program: Program,
    moves: Moves,
    table: Table,
    state: State,
    drawn: Batch,
    batch: Batch,
    seams: Seams,
    band: int,
    keys: np.ndarray,
    start: int,
    stop: int,
    late: bool,
) -> int:
    """Go on with a band's share of the attempts from `start` to `stop` or, if `late`, with all those that waited.

    It returns when they are made, the budget is spent or no more can wait: with 0, or `~rule` as `decide` does.
    """
    grid, marks, spent, base, end = program.grid, seams.marks[band], 0, 0, 0
    far = marks[LAST] - marks[FIRST] > CACHED // 2
    while spent <= BUDGET and (late or marks[WAITING] + BATCH <= seams.waiting.shape[1]):
        size = _merge(seams, batch.rows) if late else int64(0)
        while marks[DONE] < stop and size <= BATCH - 8:
            if marks[DONE] >= end:
                base = marks[DONE] - marks[DONE] % BATCH
                end = min(base + BATCH, stop)
                draw(moves, table.tickets, drawn, keys, base, end - base, grid.span, grid.origin, CELLS)
            size = _select(drawn.rows, batch.rows, size, marks, base, end, start)
        if not size:
            break
        at, batch.tallied[0] = int64(0), 0
        while at < size:
            at = apply(grid, state.cells, table, batch.rows, at, size, far)
            if at < size and (late or not _waits(program, moves, table, state.cells, seams, band, batch, at)):
                cost = decide(program, moves, table, state, batch, at, keys[2], start + batch.rows[PLACES + uint64(at)])
                if cost < 0:
                    return cost
                spent += cost
            at += 1
        tally(program, batch, state.counts, size)
        changed = last_change(batch, int64(0), size)
        if changed:
            marks[LATEST] = max(marks[LATEST], start + batch.rows[PLACES + uint64(changed - 1)] + 1)
        spent += size
    return 0


@loop
def _select(drawn: np.ndarray, rows: np.ndarray, size: int, marks: np.ndarray, base: int, end: int, start: int) -> int:
    """Add a band's attempts to a batch of `size`, until it is full or those that are drawn end. Returns its size."""
    stay_apart()
    at, last, filled = uint64(marks[DONE] - base), uint64(end - base), uint64(size)
    first, length = marks[FIRST], marks[LAST] - marks[FIRST]
    while at < last and filled <= uint64(BATCH - 8):
        own = simd.load(drawn, CELLS + at) - first < length
        if at + uint64(8) > last:
            own = own & (simd.places() < last - at)
        order, count = simd.chosen(own)
        simd.store(rows, PLACES + filled, order + (base - start + int64(at)))
        for row in KEPT[1:]:
            simd.store(rows, row + filled, simd.look_up(simd.load(drawn, row + at), order))
        at, filled = at + uint64(8), filled + count
    marks[DONE] = base + int64(min(at, last))
    return int64(filled)


@inline
def _merge(seams: Seams, rows: np.ndarray) -> int:
    """Fill a batch with the earliest attempts that still wait. Returns its size."""
    for size in range(BATCH):
        earliest, number = -1, 2**32
        for band, marks in enumerate(seams.marks):
            if marks[MADE] < marks[WAITING] and seams.waiting[band, marks[MADE], 0] < number:
                earliest, number = band, seams.waiting[band, marks[MADE], 0]
        if earliest < 0:
            return size
        for column, row in enumerate(KEPT):
            rows[row + uint64(size)] = seams.waiting[earliest, seams.marks[earliest, MADE], column]
        seams.marks[earliest, MADE] += 1
    return BATCH


@inline
def _waits(
    program: Program, moves: Moves, table: Table, cells: np.ndarray, seams: Seams, band: int, batch: Batch, at: int
) -> bool:
    """If an undecided attempt may need a held cell, put it aside and hold all that it may need."""
    grid, marks, pair = program.grid, seams.marks[band], (int64(batch.cells[at]), int64(batch.neighbors[at]))
    reach = seams.margin + grid.stride * (grid.height > 1)  # A step across a side lands at the other end of its row.
    if marks[LOW] + reach <= pair[0] < marks[HIGH] - reach or not _visit(
        program, cells, seams, marks, pair, boolean(False)
    ):
        return False
    _visit(program, cells, seams, marks, pair, boolean(True))
    batch.neighbors[at] = pair[0] + moves.steps[table.tickets.owners[batch.tickets[at]], 0]  # As it was drawn.
    for column, row in enumerate(KEPT):
        seams.waiting[band, marks[WAITING], column] = batch.rows[row + uint64(at)]
    marks[WAITING], batch.changes[at] = marks[WAITING] + 1, NOTHING
    return True


@inline
def _visit(
    program: Program, cells: np.ndarray, seams: Seams, marks: np.ndarray, pair: tuple[int, int], hold: bool
) -> bool:
    """Whether any of the cells that an attempt may need was held already."""
    grid, packed, found = program.grid, program.stencils, False
    for center in pair:
        steps = len(packed.rows) if seams.wide and not grid.unsuitable <= cells[center] < grid.held else 0
        row, column = place(grid, center) if steps else (0, 0)
        for step in range(-1, steps):
            cell = center
            if step >= 0:
                cell = int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step])))
            found |= cells[cell] == grid.held
            if hold and cells[cell] < grid.unsuitable:
                seams.hidden[cell], cells[cell] = cells[cell], grid.held
                if cell - marks[FIRST] < marks[LAST] - cell:
                    marks[LOW] = max(marks[LOW], cell + 1)
                else:
                    marks[HIGH] = min(marks[HIGH], cell)
    return found

"""Attempts, drawn a batch at a time in SIMD.

A batch depends on the block's keys and its own place in the block alone, so it can be drawn again after a pause.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32, uint64

from abm import bits, simd
from abm.compiled.program import Program
from abm.exact.moves import Moves, Tickets
from abm.exact.table import BINS
from abm.exact.timeline import BATCH as BATCH
from abm.jit import inline, loop, own_lines, prefetch, stay_apart

AHEAD = 32  # Attempts between asking for a cell from memory and using it.
_ROW = BATCH + 80  # Loops read and write a little past their ends.
CELLS, NEIGHBORS, ENTRIES, CHANGES, TICKETS, PLACES, STEPS, _SOURCE = (np.uint64(row * _ROW) for row in range(8))
# `PLACES` and `STEPS` serve a list as `CELLS` and `NEIGHBORS` serve a lattice.
# The last row holds how far the drawing has got: five vectors, and then these numbers.
DRAWN, SIZE, _SPAN, _FIRST, _COUNT = (_SOURCE + np.uint64(at) for at in range(40, 45))
_LOW = 2**32 - 1


class Batch(NamedTuple):
    """Its rows have a number for each attempt. Hot loops reach them all from `rows`, which saves registers."""

    rows: np.ndarray
    cells: np.ndarray
    neighbors: np.ndarray
    entries: np.ndarray  # In the lookup, before the two states are added. The low byte is the bin of the height.
    changes: np.ndarray  # As the lookup's outcomes.
    tickets: np.ndarray
    tallied: np.ndarray  # One number: the place up to which the changes are counted.
    effective: np.ndarray  # One number: a running count of the attempts that changed a cell.


def new_batch() -> Batch:
    rows, numbers = own_lines(8 * _ROW, np.uint32), own_lines(2, np.int64)
    cells, neighbors, entries, changes, tickets, *_ = rows.reshape(8, _ROW)
    return Batch(rows, cells, neighbors, entries, changes, tickets, numbers[:1], numbers[1:])


@inline
def begin(
    program: Program, moves: Moves, tickets: Tickets, batch: Batch, keys: np.ndarray, base: int, size: int
) -> None:
    """The attempts from `base` on, a multiple of `BATCH`, over the whole landscape.

    If one draw is all that each needs, they are left to be drawn between the lookups, which wait for memory.
    """
    linked, grid = len(moves.ends) and moves.sampled[0] >= 0, program.grid
    _seed(batch.rows, bits.draw(keys[0], base), size, grid.span, grid.origin, tickets)
    if linked or not _plain(tickets):
        _finish(moves, tickets, batch.rows, CELLS, bits.draw(keys[1], base))
    if linked:
        _draw_links(program, moves, tickets.owners, batch, keys[1], base, size)


@inline
def draw(
    moves: Moves,
    tickets: Tickets,
    batch: Batch,
    keys: np.ndarray,
    base: int,
    size: int,
    span: int,
    first: int,
    row: int,
) -> None:
    """All at once, on `span` places from the `first` on. A `row` gets those, and the next row their neighbors."""
    _seed(batch.rows, bits.draw(keys[0], base), size, span, first, tickets)
    _finish(moves, tickets, batch.rows, row, bits.draw(keys[1], base))


@inline
def _plain(tickets: Tickets) -> bool:
    return tickets.held == tickets.number <= 8 and not len(tickets.planes)


@inline
def _seed(rows: np.ndarray, key: int, size: int, span: int, first: int, tickets: Tickets) -> None:
    suspend(rows, bits.streams(key), uint64(0))
    simd.store(rows, _SOURCE + uint64(32), simd.load(tickets.offsets, 0))
    rows[SIZE], rows[_SPAN], rows[_FIRST], rows[_COUNT] = size, span, first, tickets.number


@inline
def _finish(moves: Moves, tickets: Tickets, rows: np.ndarray, row: int, key: int) -> None:
    draw_until(rows, row, uint64(BATCH if _plain(tickets) else AHEAD))
    if not _plain(tickets):
        left = _take_steps(rows, row, tickets.offsets, tickets.planes, tickets.held)
        _draw_again(rows, row, key, left, moves.steps, tickets.aliases, tickets.number)


@inline
def resume(rows: np.ndarray) -> tuple[Any, Any, int]:
    """The generator, what it draws among, and how many attempts it has drawn."""
    state = _vector(rows, 0), _vector(rows, 1), _vector(rows, 2), _vector(rows, 3)
    among = uint64(rows[_SPAN]), rows[_FIRST], uint64(rows[_COUNT]), simd.load(rows, _SOURCE + uint64(32))
    return state, among, uint64(rows[DRAWN])


@inline
def _vector(rows: np.ndarray, index: int) -> Any:
    return simd.recast(simd.load(rows, _SOURCE + uint64(8 * index)), uint64)


@inline
def suspend(rows: np.ndarray, state: Any, drawn: int) -> None:
    for index in range(4):
        simd.store(rows, _SOURCE + uint64(8 * index), state[index])
    rows[DRAWN] = drawn


@inline
def draw_eight(rows: np.ndarray, row: int, at: int, state: Any, among: Any) -> Any:
    """A draw gives the place and the ticket as `bits.pick` would, and its lowest byte the bin of the height."""
    span, first, count, steps = among
    one, state = bits.advance(state)
    other, state = bits.advance(state)
    left = (one >> 32) * span + ((one & _LOW) * span >> 32)
    right = (other >> 32) * span + ((other & _LOW) * span >> 32)
    cells = simd.halves(left, right)[0] + first
    drawn = simd.halves((left & _LOW) * count, (right & _LOW) * count)[0]
    simd.store(rows, row + at, cells)
    simd.store(rows, row + NEIGHBORS + at, cells + simd.look_up(steps, drawn & 7))
    simd.store(rows, TICKETS + at, drawn)
    simd.store(rows, ENTRIES + at, simd.halves(one, other)[1] & (BINS - 1))
    return state


@loop
def draw_until(rows: np.ndarray, row: int, last: int) -> None:
    stay_apart()
    state, among, drawn = resume(rows)
    last = min(last, uint64(rows[SIZE]))
    while drawn < last:
        state, drawn = draw_eight(rows, row, drawn, state, among), drawn + uint64(8)
    suspend(rows, state, drawn)


@loop
def _take_steps(rows: np.ndarray, row: int, offsets: np.ndarray, planes: np.ndarray, held: int) -> int:
    """Returns how many tickets no move holds. Their attempts are listed, since no one could predict a branch."""
    stay_apart()
    state, among, drawn = resume(rows)
    size, left = uint64(rows[SIZE]), uint64(0)
    for at in range(uint64(0), size, uint64(8)):
        if drawn < size:
            state, drawn = draw_eight(rows, row, drawn, state, among), drawn + uint64(8)
        simd.store(rows, row + NEIGHBORS + at, simd.load(rows, row + at) + simd.gather(offsets, rows, TICKETS + at))
        if len(planes):
            simd.store(rows, ENTRIES + at, simd.load(rows, ENTRIES + at) + simd.gather(planes, rows, TICKETS + at))
        order, count = simd.chosen(simd.load(rows, TICKETS + at) + 1 > held)
        simd.store(rows, CHANGES + left, order + at)
        left += count
    suspend(rows, state, drawn)
    return left


@loop
def _draw_again(
    rows: np.ndarray, row: int, key: int, left: int, steps: np.ndarray, aliases: np.ndarray, tickets: int
) -> None:
    stay_apart()
    half = uint64(32)
    for rank in range(left):
        at = uint64(rows[CHANGES + rank])
        own, rest = bits.pick(bits.quick(key, at), len(aliases))
        alias = aliases[own]
        kept = ((rest >> half) - (alias >> half)) >> half  # All ones or all zeros.
        move = uint64(uint32(alias ^ ((own ^ alias) & kept)))
        rows[row + NEIGHBORS + at], rows[TICKETS + at] = rows[row + at] + steps[move, 0], uint64(tickets) + move
        rows[ENTRIES + at] += steps[move, 1]


@loop
def _draw_links(
    program: Program, moves: Moves, owners: np.ndarray, batch: Batch, key: int, base: int, size: int
) -> None:
    """The link is found in one pass and followed in another, so that its end has time to come from memory."""
    stay_apart()
    cells, neighbors, chosen = batch.cells, batch.neighbors, batch.tickets
    first, nodes, origin = program.stencils.first, program.stencils.nodes, program.grid.origin
    for at in range(size):
        own = uint64(moves.sampled[owners[chosen[at]]] * nodes + cells[at] - origin)
        link = uint64(first[own]) + bits.pick(bits.quick(key, -1 - base - at), first[own + uint64(1)] - first[own])[0]
        prefetch(moves.ends, link)
        neighbors[at] = link
    for at in range(size):
        link = uint64(neighbors[at])
        kept = not len(moves.keep) or bits.uniform(bits.quick(key, 2**62 + base + at)) < moves.keep[link]
        neighbors[at] = moves.ends[link] if kept else moves.others[link]

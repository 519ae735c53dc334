"""The kernels of one fire. It takes no time, and its cost follows the cells that burn.

While it lasts, a burning cell has the top bit of its code set, and its address is in a queue.
"""

import math

import numpy as np
from numba import int64, uint8, uint64

from abm import bits
from abm.fire.terrain import Terrain
from abm.grid import Grid, address, neighbor, place
from abm.jit import inline, kernel, loop, stay_apart

BURNING = 128


@kernel
def engulf(terrain: Terrain, cells: np.ndarray, queue: np.ndarray) -> int:
    """Set all the habitat alight but the refuges. Returns the number of cells."""
    size = 0
    for cell in range(len(cells)):
        if cells[cell] < terrain.grid.unsuitable and not (len(terrain.barrier) and terrain.barrier[cell]):
            cells[cell] |= BURNING
            queue[size] = cell
            size += 1
    return size


@kernel
def spread(
    terrain: Terrain, cells: np.ndarray, queue: np.ndarray, head: int, size: int, key: int, until: int
) -> tuple[int, int]:
    """Let the queue's cells from `head` up to `until` each try each of their neighbors once. Returns head and size."""
    even = not len(terrain.barrier) and not len(terrain.elevation) and not len(terrain.tinder)
    plain = len(terrain.steps) == 4 and even
    while head < min(size, until):
        if plain:
            head, size = _spread_plainly(terrain, cells, queue, head, size, key, until)
        if head < min(size, until):
            size = _spread_from(terrain, cells, queue, int64(queue[head]), size, key)
            head += 1
    return head, size


@kernel
def cross_seam(terrain: Terrain, cells: np.ndarray, queue: np.ndarray, size: int, key: int) -> int:
    """Let the burning cells on a torus's seam try their neighbors. Returns the queue's new size."""
    grid = terrain.grid
    for row in range(grid.height if terrain.wraps else 0):
        for column in range(0, grid.width, max(1, grid.width - 1) if 0 < row < grid.height - 1 else 1):
            cell = address(grid, row, column)
            if cells[cell] >= BURNING:
                size = _spread_from(terrain, cells, queue, cell, size, key)
    return size


@loop
def _spread_plainly(
    terrain: Terrain, cells: np.ndarray, queue: np.ndarray, head: int, size: int, key: int, until: int
) -> tuple[int, int]:
    """Four neighbors on open, level ground, with no branch on what catches. It stops at a cell on a torus's seam."""
    stay_apart()
    chances, stride, one = terrain.thresholds.reshape(-1), uint64(terrain.grid.stride), uint64(1)
    seam, certain = uint8(terrain.grid.edge if terrain.wraps else 255), terrain.certain
    at, end, low, half = uint64(head), uint64(size), uint64(0xFFFFFFFF), uint64(32)
    first = second = uint64(0)
    while at < min(end, uint64(until)):
        cell = uint64(queue[at])
        north, west, east, south = cells[cell - stride], cells[cell - one], cells[cell + one], cells[cell + stride]
        if (north == seam) | (west == seam) | (east == seam) | (south == seam):
            break
        if not certain:
            first, second = bits.draw(key, uint64(8) * cell), bits.draw(key, uint64(8) * cell + one)
        for target, code, catches in (
            (cell - stride, north, (first & low) < chances[uint64(north)]),
            (cell - one, west, (first >> half) < chances[uint64(256) + west]),
            (cell + one, east, (second & low) < chances[uint64(512) + east]),
            (cell + stride, south, (second >> half) < chances[uint64(768) + south]),
        ):
            cells[target] = code | (uint8(catches) << 7)
            queue[end] = target
            end += uint64(catches)
        at += one
    return int64(at), int64(end)


@inline
def _spread_from(terrain: Terrain, cells: np.ndarray, queue: np.ndarray, cell: int, size: int, key: int) -> int:
    for direction in range(len(terrain.steps)):
        target = _reached(terrain, cells, cell, direction)
        chance = terrain.chances[direction, cells[target]] if target >= 0 else 0.0
        if len(terrain.tinder) and target >= 0 and cells[target] < BURNING:
            chance += terrain.wind[direction] * terrain.tinder[target]
        if chance and len(terrain.elevation):
            chance *= math.exp(terrain.slopes[direction] * (terrain.elevation[target] - terrain.elevation[cell]))
        if chance and bits.uniform(bits.draw(key, 8 * cell + direction)) < chance:
            cells[target] |= BURNING
            queue[size] = target
            size += 1
    return size


@inline
def _reached(terrain: Terrain, cells: np.ndarray, cell: int, direction: int) -> int:
    """The address of a neighbor that fire can get to, or -1."""
    down, across = terrain.steps[direction, 0], terrain.steps[direction, 1]
    target = _step(terrain, cells, cell, down, across, terrain.steps[direction, 2])
    if _blocks(terrain, cells, target):
        return -1
    if terrain.corners and down and across:  # A firebreak drawn on a diagonal touches only at its corners.
        beside = _step(terrain, cells, cell, 0 * down, across, across)
        above = _step(terrain, cells, cell, down, 0 * across, down * terrain.grid.stride)
        if _blocks(terrain, cells, beside) and _blocks(terrain, cells, above):
            return -1
    return target


@inline
def _step(terrain: Terrain, cells: np.ndarray, cell: int, down: int, across: int, offset: int) -> int:
    if terrain.wraps and cells[cell + offset] == terrain.grid.edge:
        row, column = place(terrain.grid, cell)
        return int64(neighbor(terrain.grid, row, column, down, across))
    return cell + offset


@inline
def _blocks(terrain: Terrain, cells: np.ndarray, cell: int) -> bool:
    return terrain.grid.unsuitable <= cells[cell] < BURNING or (len(terrain.barrier) > 0 and terrain.barrier[cell])


@inline
def kill(terrain: Terrain, cells: np.ndarray, counts: np.ndarray, cell: int) -> None:
    """It is marked as burning, so that it dies only once in a fire."""
    code = cells[cell]
    counts[code] -= 1
    counts[terrain.becomes[code]] += 1
    cells[cell] = terrain.becomes[code] | BURNING


@kernel
def scorch(terrain: Terrain, cells: np.ndarray, counts: np.ndarray, queue: np.ndarray, size: int, key: int) -> int:
    """Kill at the fire's edge, and add the dead to the queue. A cell's fate is drawn once for each fire."""
    end = size
    for cell in queue[:size]:
        for direction in range(len(terrain.steps)):
            target = _reached(terrain, cells, int64(cell), direction)
            code = cells[max(target, 0)]
            if target >= 0 and terrain.scorch[code] and bits.uniform(bits.draw(key, target)) < terrain.scorch[code]:
                kill(terrain, cells, counts, target)
                queue[end] = target
                end += 1
    for cell in queue[size:end]:
        cells[cell] -= BURNING
    return end


@kernel
def sort_by_address(cells: np.ndarray, queue: np.ndarray, size: int) -> None:
    """For a large fire, reading the lattice through once is cheaper than visiting its cells out of order."""
    cell, found = uint64(0), uint64(0)
    while found < uint64(size):
        queue[found] = cell
        found += uint64(cells[cell] >> 7)
        cell += uint64(1)


@kernel
def put_out(
    terrain: Terrain, cells: np.ndarray, counts: np.ndarray, burned: np.ndarray, scars: np.ndarray, fire: int, key: int
) -> None:
    """Apply the fire's effects, and record for each cell its number of fires and the last one."""
    survival, becomes = terrain.survival, terrain.becomes
    for cell in burned:
        code = new = uint8(cells[cell] - BURNING)
        if survival[code] < 1:
            new = code if bits.uniform(bits.draw(key, cell)) < survival[code] else becomes[code]
            counts[code] -= 1
            counts[new] += 1
        cells[cell] = new
        scars[cell, 0] += 1
        scars[cell, 1] = fire


@kernel
def mark(grid: Grid, layer: np.ndarray, burned: np.ndarray, scars: np.ndarray, fire: int, value: float) -> None:
    """Set the layer at those of a fire's cells that have not burned since."""
    for cell in burned:
        if scars[cell, 1] == fire:
            row, column = place(grid, int64(cell))
            layer[row, column] = value

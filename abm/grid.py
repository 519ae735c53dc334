"""How a lattice lies in memory: one byte a cell, in a flat array with a halo.

Every step to a neighbor is then one fixed offset. A step off the map lands in the halo, which
holds `outside` if what lands there is lost, and `edge` if the boundary leads back into the map.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint8, uint64

from abm.jit import inline, kernel
from abm.space import BOUNDARIES, NO_DATA, UNSUITABLE_CODE, Space

_PERIODIC, ABSORBING = BOUNDARIES.index("periodic"), BOUNDARIES.index("absorbing")
_MAX_HALO = 64


class Grid(NamedTuple):
    height: int
    width: int
    halo_rows: int
    halo_columns: int
    stride: int
    shear: int  # 1 for hexagons: each pair of rows starts a cell earlier, so odd and even rows share offsets.
    origin: int  # The address of the north-west cell.
    span: int  # From there to the south-east cell, with the gaps between rows.
    boundary: int
    unsuitable: int  # Four codes that follow those of the model's states.
    outside: int
    edge: int
    held: int  # It hides the state of a cell that waits for another thread.


def layout(space: Space, states: int, reach: tuple[int, int]) -> Grid:
    """A halo as wide as the neighborhoods reach, unless that would waste much of the array."""
    height, width = space.shape
    rows, columns = (min(far, _MAX_HALO, max(1, side // 16)) for far, side in zip(reach, space.shape, strict=True))
    shear = int(space.hexagonal)
    stride = width + columns + 2 * shear
    origin = rows * stride + columns + shear
    span = (height - 1) * stride - shear * ((height - 1) // 2) + width
    boundary = BOUNDARIES.index(space.boundary)
    return Grid(height, width, rows, columns, stride, shear, origin, span, boundary, *range(states, states + 4))


def byte_count(grid: Grid) -> int:
    return grid.span + 2 * grid.origin


def offsets(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows.astype(np.int64) * grid.stride + columns - grid.shear * (rows >> 1)


def row_starts(grid: Grid) -> np.ndarray:
    return grid.origin + offsets(grid, np.arange(grid.height), np.zeros(1, int))


def recoding(grid: Grid) -> np.ndarray:
    """A table from a map's codes to the array's, and back again."""
    codes = np.arange(256, dtype=np.uint8)
    codes[[UNSUITABLE_CODE, NO_DATA, grid.unsuitable, grid.outside]] = (
        grid.unsuitable,
        grid.outside,
        UNSUITABLE_CODE,
        NO_DATA,
    )
    return codes


def allocate(grid: Grid) -> np.ndarray:
    return np.full(byte_count(grid), grid.outside if grid.boundary == ABSORBING else grid.edge, np.uint8)


@inline
def address(grid: Grid, row: int, column: int) -> int:
    return grid.origin + row * grid.stride + column - grid.shear * (row >> 1)


@inline
def place(grid: Grid, cell: int) -> tuple[int, int]:
    """The row and column at an address."""
    length = 2 * grid.stride - grid.shear
    pair = int64(uint64(cell - grid.origin) // uint64(length))
    rest = cell - grid.origin - pair * length
    odd = int(rest >= grid.stride)
    return 2 * pair + odd, rest - odd * grid.stride


@inline
def fold(index: int, side: int, boundary: int) -> int:
    if boundary == _PERIODIC:
        index += side * (index < 0) - side * (index >= side)  # No branch, since no one could predict it.
        return index if 0 <= index < side else index % side
    if 0 <= index < side:
        return index
    index %= 2 * side
    return min(index, 2 * side - 1 - index)


@inline
def neighbor(grid: Grid, row: int, column: int, down: int, across: int) -> int:
    """The address at a step of any length, under the boundary."""
    column += across + (grid.shear & row & down)
    row += down
    if grid.boundary == ABSORBING and not (0 <= row < grid.height and 0 <= column < grid.width):
        return uint64(0)  # The array starts with its halo.
    return uint64(address(grid, fold(row, grid.height, grid.boundary), fold(column, grid.width, grid.boundary)))


@kernel
def write_rows(grid: Grid, cells: np.ndarray, codes: np.ndarray, source: np.ndarray, first: int, last: int) -> None:
    """Copy rows in from a flat map, or fill them with one code if that is all the map holds."""
    for row in range(first, last):
        line = cells[address(grid, row, 0) :]
        if len(source) == 1:
            code = codes[source[0]]
            for column in range(grid.width):
                line[column] = code
        else:
            for column in range(grid.width):
                line[column] = codes[source[uint64(row * grid.width + column)]]


@kernel
def read_rows(grid: Grid, cells: np.ndarray, target: np.ndarray, first: int, last: int) -> None:
    """Copy rows out to a flat map. It may be the array itself, since no cell moves to a higher address."""
    unsuitable, outside = uint8(grid.unsuitable), uint8(grid.outside)
    for row in range(first, last):
        line, out = cells[address(grid, row, 0) :], target[row * grid.width :]
        for column in range(grid.width):
            code = line[column]
            code = uint8(UNSUITABLE_CODE) if code == unsuitable else code
            out[column] = uint8(NO_DATA) if line[column] == outside else code

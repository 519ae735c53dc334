"""Where the cells of a map lie, and which of them touch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abm.errors import InputError


@dataclass(frozen=True, eq=False)
class Tiling:
    """`valid` marks the cells of the landscape. `wraps` and `cell` are along the rows' axis, then the columns'.

    Odd rows of hexagons lie half a cell to the east, and `cell[1]` is the distance between their centers.
    """

    valid: np.ndarray
    wraps: tuple[bool, bool] = (False, False)
    hexagonal: bool = False
    cell: tuple[float, float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        if not self.valid.any():
            raise InputError("every cell is no-data, so there is nothing to measure.")
        if self.hexagonal and self.wraps[0] and len(self.valid) % 2:
            raise InputError(
                f"hexagons wrap only over an even height, but it is {len(self.valid)}. Choose another boundary."
            )

    @property
    def step(self) -> float:
        """The least distance that takes in every cell that shares a side."""
        return self.cell[1] if self.hexagonal else max(self.cell)

    @property
    def cell_area(self) -> float:
        return math.sqrt(0.75) * self.cell[1] ** 2 if self.hexagonal else math.prod(self.cell)

    @property
    def spacing(self) -> tuple[float, float]:
        """Between the rows, and the columns, of `spread`."""
        return (math.sqrt(0.75) * self.cell[1], self.cell[1] / 2) if self.hexagonal else self.cell

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The map on a rectangular grid. Hexagons take every other column of it, with zeros between."""
        if not self.hexagonal:
            return values
        grid = np.zeros((len(values), 2 * values.shape[1]), values.dtype)
        grid[0::2, 0::2], grid[1::2, 1::2] = values[0::2], values[1::2]
        return grid

    def gather(self, grid: np.ndarray) -> np.ndarray:
        """The inverse of `spread`."""
        if not self.hexagonal:
            return grid
        values = np.empty(self.valid.shape, grid.dtype)
        values[0::2], values[1::2] = grid[0::2, 0:-1:2], grid[1::2, 1::2]
        return values

    def sides(self, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """For each direction, the values on either hand of every side within the landscape, and a side's length."""
        grid, valid = self.spread(values), self.spread(self.valid)
        if self.hexagonal:
            directions = dict.fromkeys([(0, 2), (1, 1), (1, -1)], self.cell[1] / math.sqrt(3))
        else:
            directions = {(0, 1): self.cell[0], (1, 0): self.cell[1]}
        for (rows, columns), length in directions.items():
            inside = valid & np.roll(valid, (-rows, -columns), (0, 1))
            if rows and not self.wraps[0]:
                inside[-1] = False
            if columns and not self.wraps[1]:
                inside[:, slice(-columns, None) if columns > 0 else 0] = False
            yield grid[inside], np.roll(grid, (-rows, -columns), (0, 1))[inside], length

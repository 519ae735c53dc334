"""A kernel on a space: where one individual lands, and the mean of a map around every cell."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm import neighborhoods
from abm.bits import uniform
from abm.convolution import Convolution
from abm.grid import ABSORBING, fold
from abm.jit import inline, kernel
from abm.neighborhoods import Stencil
from abm.space import BOUNDARIES, NO_DATA, Space

_MOST_SUMMED = 30  # Neighbors. Past this, an FFT is cheaper.


class Steps(NamedTuple):
    """Cells are numbered row by row. With no steps, the kernel is global, and lands on any cell of `landscape`."""

    height: int
    width: int
    shear: int
    boundary: int
    rows: np.ndarray
    columns: np.ndarray
    cumulative: np.ndarray
    landscape: np.ndarray


class Dispersal:
    """Without a stencil, the kernel is global."""

    def __init__(self, space: Space, stencil: Stencil | None) -> None:
        self._space, self._stencil = space, stencil
        rows, columns, weights = stencil or (np.empty(0), np.empty(0), np.empty(0))
        mapped = np.ones(space.shape, bool) if space.ground is None else space.ground != NO_DATA
        self.steps = Steps(
            *space.shape,
            int(space.hexagonal),
            BOUNDARIES.index(space.boundary),
            rows.astype(np.int64),
            columns.astype(np.int64),
            weights.cumsum() / weights.cumsum()[-1:],
            np.empty(0, np.uint32) if stencil else np.flatnonzero(mapped).astype(np.uint32),
        )

    @classmethod
    def of(cls, neighborhood: str, space: Space, *, own: bool) -> "Dispersal":
        """With `own`, the kernel takes in the cell that it starts from."""
        mixed = neighborhood == "global"
        return cls(space, None if mixed else neighborhoods.stencil(neighborhood, space.geometry, own=own))

    def on(self, space: Space) -> "Dispersal":
        return Dispersal(space, self._stencil)

    @cached_property
    def own_weight(self) -> float:
        """How much a cell counts in the mean around itself."""
        if (stencil := self._stencil) is None:
            return 1 / self._space.area
        height, width = self._space.shape if self._space.boundary == "periodic" else (2**31 - 1,) * 2
        own = (stencil.rows % height == 0) & (stencil.columns % width == 0)
        return float(stencil.weights[own].sum() / stencil.weights.sum())

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean of a flat map around each cell. Kernels are symmetric, so it is also what arrives there."""
        if self._stencil is None:
            return np.full(len(values), values.sum() / self._space.area)
        if len(self._stencil.weights) <= _MOST_SUMMED or not values.any():
            result = np.zeros(len(values))
            _spread_all(self.steps, np.asarray(values, float), result)
            return result
        result = self._convolution(values.reshape(self._space.shape)).ravel()
        result[abs(result) < 1e-14 * math.log2(2 + len(values)) * abs(values).max()] = 0  # The FFT's rounding.
        return result

    @cached_property
    def _convolution(self) -> Convolution:
        assert self._stencil
        return Convolution(self._stencil, self._space.shape, self.steps.shear, self._space.boundary)


@inline
def step(steps: Steps, cell: int, index: int) -> int:
    """The cell at one of the steps from `cell`, or -1 off the map."""
    row = int64(uint64(cell) // uint64(steps.width))
    return _target(steps, row, cell - row * steps.width, index)


@inline
def _target(steps: Steps, row: int, column: int, index: int) -> int:
    down = steps.rows[uint64(index)]
    across = column + steps.columns[uint64(index)] + (steps.shear & row & down)
    down += row
    if 0 <= down < steps.height and 0 <= across < steps.width:
        return down * steps.width + across
    if steps.boundary == ABSORBING:
        return int64(-1)
    return fold(down, steps.height, steps.boundary) * steps.width + fold(across, steps.width, steps.boundary)


@inline
def land(steps: Steps, cell: int, bits: int) -> int:
    """Where a move from `cell` ends, or -1 off the map."""
    chance = uniform(bits)
    if len(steps.landscape):
        return int64(steps.landscape[uint64(chance * len(steps.landscape))])
    low, high = 0, len(steps.cumulative) - 1
    while low < high:
        middle = (low + high) >> 1
        if steps.cumulative[uint64(middle)] > chance:
            high = middle
        else:
            low = middle + 1
    return step(steps, cell, low)


@inline
def spread(steps: Steps, cell: int, amount: float, result: np.ndarray) -> None:
    """Add to each neighbor its share of an amount."""
    row, passed = int64(uint64(cell) // uint64(steps.width)), 0.0
    for index in range(len(steps.cumulative)):
        target = _target(steps, row, cell - row * steps.width, index)
        if target >= 0:
            result[uint64(target)] += amount * (steps.cumulative[index] - passed)
        passed = steps.cumulative[index]


@kernel
def _spread_all(steps: Steps, values: np.ndarray, result: np.ndarray) -> None:
    for cell in range(len(values)):
        if values[cell] != 0:
            spread(steps, cell, values[cell], result)

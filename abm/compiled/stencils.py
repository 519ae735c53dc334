"""All of a model's neighborhoods in flat arrays, and the two ways to read one: by sampling and by counting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm.grid import Grid, address, neighbor
from abm.jit import inline, kernel
from abm.neighborhoods import Stencil
from abm.network import Links


class Stencils(NamedTuple):
    """Neighborhood `k` runs from `first[k]` to `first[k + 1]`. From `first_far[k]`, its steps outreach the halo.

    In a network of so many `nodes`, each has its own: that of node `i` is number `k * nodes + i`.
    """

    first: np.ndarray
    first_far: np.ndarray
    reach: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    cumulative: np.ndarray
    nodes: int = 0


def reach(stencil: Stencil) -> tuple[int, int]:
    return int(abs(stencil.rows).max()), int(abs(stencil.columns).max())


def pack(stencils: Sequence[Stencil], grid: Grid) -> Stencils:
    first, first_far = [0], []
    parts: list[list[np.ndarray]] = [[np.empty(0, kind)] for kind in (np.int32, np.int32, float, float)]
    for stencil in stencils:
        far = (abs(stencil.rows) > grid.halo_rows) | (abs(stencil.columns) > grid.halo_columns)
        ordered = [np.concatenate([array[~far], array[far]]) for array in stencil]
        for collected, array in zip(parts, [*ordered, ordered[-1].cumsum()], strict=True):
            collected.append(array)
        first_far.append(first[-1] + np.count_nonzero(~far))
        first.append(first[-1] + len(far))
    reaches = np.array([reach(stencil) for stencil in stencils], np.int64).reshape(-1, 2)
    rows, columns, weights, cumulative = map(np.concatenate, parts)
    return Stencils(np.array(first), np.array(first_far, np.int64), reaches, rows, columns, weights, cumulative)


def pack_links(links: Sequence[Links], nodes: int) -> Stencils:
    """What a node loses is one more step, which leads off the row."""
    from scipy import sparse

    blocks = [sparse.hstack([sparse.csr_array(each.lost[:, None]), each.shares]) for each in links]
    table = sparse.vstack(blocks or [sparse.csr_array((0, 1))], format="csr")
    first = table.indptr.astype(np.int64)
    columns = (table.indices - 1 - np.repeat(np.arange(len(first) - 1) % nodes, np.diff(first))).astype(np.int32)
    _accumulate(first, cumulative := table.data.copy())
    beyond = np.full((1, 2), nodes, np.int64)
    return Stencils(first, np.zeros(len(links), np.int64), beyond, 0 * columns, columns, table.data, cumulative, nodes)


@kernel
def _accumulate(first: np.ndarray, weights: np.ndarray) -> None:
    for k in range(len(first) - 1):
        for step in range(first[k] + 1, first[k + 1]):
            weights[step] += weights[step - 1]


@inline
def sample(stencils: Stencils, k: int, first: int, chance: float) -> int:
    """A step of neighborhood `k`, from `first` on, drawn by weight."""
    low, high = first, stencils.first[k + 1] - 1
    skipped = stencils.cumulative[first - 1] if first > stencils.first[k] else 0.0
    target = skipped + chance * (stencils.cumulative[high] - skipped)
    while low < high:
        middle = (low + high) >> 1
        if stencils.cumulative[uint64(middle)] > target:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def count(stencils: Stencils, k: int, grid: Grid, cells: np.ndarray, row: int, column: int, shares: np.ndarray) -> int:
    """Add each code's share of a cell's neighbors to `shares`, which starts at zero. Returns the cells read."""
    first, last = stencils.first[k], stencils.first[k + 1]
    kind = 0 if stencils.nodes else k
    down, across = stencils.reach[kind, 0], stencils.reach[kind, 1] + grid.shear
    inland = down <= row < grid.height - down and across <= column < grid.width - across
    cell = address(grid, row, column)
    for step in range(uint64(first), uint64(last)):
        down, across = int64(stencils.rows[step]), int64(stencils.columns[step])
        if inland:
            code = int64(cells[uint64(cell + down * grid.stride + across - grid.shear * (down >> 1))])
        else:
            code = int64(cells[neighbor(grid, row, column, down, across)])
        shares[uint64(code)] += stencils.weights[step]
    # The total was summed in this same order, so a neighborhood all in one state gives exactly 1.
    total = stencils.cumulative[last - 1]
    for code in range(len(shares)):
        shares[code] /= total
    return last - first

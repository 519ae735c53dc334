"""A fire on a network. It passes along a link with the link's chance times the far node's flammability."""

from typing import Any, NamedTuple

import numpy as np

from abm import bits
from abm.fire.burning import BURNING, kill
from abm.fire.terrain import Terrain
from abm.jit import inline, kernel


class Paths(NamedTuple):
    """Those from the node at address `a` run from `first[a]` to `first[a + 1]`."""

    first: np.ndarray
    targets: np.ndarray
    chances: np.ndarray


def paths(reach: Any, origin: int) -> Paths:
    first = np.append(np.zeros(origin, np.int64), reach.indptr)
    return Paths(first, reach.indices.astype(np.int64) + origin, np.minimum(reach.data.astype(float), 1))


@inline
def _open(terrain: Terrain, cells: np.ndarray, cell: int) -> bool:
    return cells[cell] < terrain.grid.unsuitable and not (len(terrain.barrier) and terrain.barrier[cell])


@kernel
def spread(terrain: Terrain, ways: Paths, cells: np.ndarray, queue: np.ndarray, size: int, key: int) -> int:
    """Let every node in the queue try each of its links once. Returns the queue's size."""
    head = 0
    while head < size:
        for link in range(ways.first[queue[head]], ways.first[queue[head] + 1]):
            target = ways.targets[link]
            chance = ways.chances[link] * terrain.chances[0, cells[target]]
            if _open(terrain, cells, target) and bits.uniform(bits.draw(key, link)) < chance:
                cells[target] |= BURNING
                queue[size] = target
                size += 1
        head += 1
    return size


@kernel
def scorch(
    terrain: Terrain, ways: Paths, cells: np.ndarray, counts: np.ndarray, queue: np.ndarray, size: int, key: int
) -> int:
    """As on a lattice. A node draws once for each fire, so its strongest link to the fire decides."""
    end = size
    for cell in queue[:size]:
        for link in range(ways.first[cell], ways.first[cell + 1]):
            target = ways.targets[link]
            chance = ways.chances[link] * terrain.scorch[cells[target]]
            if _open(terrain, cells, target) and bits.uniform(bits.draw(key, target)) < chance:
                kill(terrain, cells, counts, target)
                queue[end] = target
                end += 1
    for cell in queue[size:end]:
        cells[cell] -= BURNING
    return end

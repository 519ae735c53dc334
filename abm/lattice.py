"""The cells of one replicate: how they start, and how a map is taken of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numba import int64, uint64

from abm import bits
from abm.grid import Grid, allocate, offsets, read_rows, recoding, row_starts, write_rows
from abm.jit import kernel
from abm.space import OPEN, Space, apportion

_CHUNK = 2**24  # Cells handled between two chances to cancel.
_KEEP = 255


class Lattice:
    """`cells` is laid out as `grid` says, and `counts` has the number of cells that hold each of its codes.

    `check` is called now and then during long work, and raises to cancel it.
    """

    def __init__(self, space: Space, grid: Grid, check: Callable[[], None]) -> None:
        self.grid = grid
        self.cells = allocate(grid)
        self.check = check
        self._codes = recoding(grid)
        self.counts = space.census[self._codes]
        ground = np.array([OPEN], np.uint8) if space.ground is None else space.ground.ravel()
        for first, last in self._row_chunks():
            write_rows(grid, self.cells, self._codes, ground, first, last)

    def destroy(self, share: float, key: np.uint64) -> None:
        """Make a share of the habitat unsuitable, at random."""
        if share:
            self._scatter([*range(self.grid.unsuitable), OPEN], [self.grid.unsuitable, _KEEP], [share, 1 - share], key)

    def populate(self, shares: Sequence[float], key: np.uint64) -> None:
        """Deal the states out to the open habitat, at random."""
        area, quotas = self.grid.height * self.grid.width, apportion(shares, int(self.counts[OPEN]))
        if self.counts[OPEN] < area or area - quotas.max() > area // 64:
            self._scatter([OPEN], range(len(shares)), shares, key)
            return
        # Where one state has nearly all of an open landscape, only the others need be placed.
        self.counts[: len(quotas)], self.counts[OPEN], most = quotas, 0, quotas.argmax()
        for first, last in self._row_chunks():
            write_rows(self.grid, self.cells, self._codes, np.array([most], np.uint8), first, last)
        quotas[most] = 0
        rows, columns = np.divmod(np.random.default_rng(key).choice(area, quotas.sum(), replace=False), self.grid.width)
        self.cells[self.grid.origin + offsets(self.grid, rows, columns)] = np.repeat(np.arange(len(quotas)), quotas)

    def evict(self, exclusions: Mapping[int, Any]) -> None:
        """Give each state's cells to the first state, wherever its mask is true."""
        if exclusions:
            cells = self.copy()
            for state, mask in exclusions.items():
                evicted = (cells == state) & mask
                cells[evicted] = 0
                self.counts[state] -= np.count_nonzero(evicted)
                self.counts[0] += np.count_nonzero(evicted)
            write_rows(self.grid, self.cells, self._codes, cells.ravel(), 0, self.grid.height)

    def addresses(self, mask: np.ndarray | None = None) -> np.ndarray:
        """Of the cells in a flat mask, or of all, row by row."""
        grid = self.grid
        every = row_starts(grid).astype(np.uint32)[:, None] + np.arange(grid.width, dtype=np.uint32)
        return every.ravel() if mask is None else every.ravel()[mask]

    def turn(self, addresses: np.ndarray, code: int) -> None:
        self.counts -= np.bincount(self.cells[addresses], minlength=len(self.counts))
        self.counts[code] += len(addresses)
        self.cells[addresses] = code

    def read(self, target: np.ndarray) -> None:
        """Write the map into a contiguous array."""
        for first, last in self._row_chunks():
            read_rows(self.grid, self.cells, target.reshape(-1), first, last)

    def copy(self) -> np.ndarray:
        self.read(cells := np.empty((self.grid.height, self.grid.width), np.uint8))
        return cells

    def release(self) -> np.ndarray:
        """Turn the lattice into its map, with no second copy. It cannot be run further."""
        target = self.cells[: self.grid.height * self.grid.width].reshape(self.grid.height, self.grid.width)
        self.read(target)
        return target

    def _row_chunks(self) -> Iterator[tuple[int, int]]:
        step = max(1, _CHUNK // self.grid.width)
        for first in range(0, self.grid.height, step):
            self.check()
            yield first, min(first + step, self.grid.height)

    def _scatter(self, among: list[int], codes: Sequence[int], shares: Sequence[float], key: np.uint64) -> None:
        if not self.counts[among].any():
            return
        eligible = np.zeros(256, bool)
        eligible[among] = True
        quotas = apportion(shares, int(self.counts[among].sum()))
        for first in range(0, len(self.cells), _CHUNK):
            self.check()
            last = min(first + _CHUNK, len(self.cells))
            _deal(self.cells, self.counts, eligible, np.array(codes, np.uint8), quotas, key, first, last)


@kernel
def _deal(
    cells: np.ndarray,
    counts: np.ndarray,
    eligible: np.ndarray,
    codes: np.ndarray,
    quotas: np.ndarray,
    key: int,
    first: int,
    last: int,
) -> None:
    """Each eligible cell draws a code without replacement, which is a shuffle that needs no memory."""
    left = 0
    for quota in quotas:
        left += quota
    for cell in range(first, last):
        old = cells[uint64(cell)]
        if eligible[old]:
            ticket = int64(bits.pick(bits.draw(key, cell), left)[0])
            choice = 0
            for quota in quotas:
                ticket -= quota
                choice += ticket >= 0
            quotas[uint64(choice)] -= 1
            left -= 1
            new = old if codes[uint64(choice)] == _KEEP else codes[uint64(choice)]
            cells[uint64(cell)] = new
            counts[old] -= 1
            counts[new] += 1

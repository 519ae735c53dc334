"""The fires of one replicate: when they come, and the record of them."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from abm.fire import burning, flood, links
from abm.fire.plan import FirePlan
from abm.fire.regime import BARRIERS
from abm.fire.terrain import by_address, sheltered
from abm.grid import address, row_starts
from abm.lattice import Lattice
from abm.store import Snapshot

_CHUNK = 2**22  # Cells that spread between two chances to cancel.


class Fires:
    """`log` has each fire's time, its size in cells, and the row and column where it began (-1 if it is uniform).

    `recent` is the map that rates see as `burned`, if they use it. Where `times` are given, fires come at those,
    so that equations can meet the same ones.
    """

    def __init__(
        self,
        plan: FirePlan,
        lattice: Lattice,
        generator: np.random.Generator,
        recent: np.ndarray | None,
        time: float = 0.0,
        times: Iterator[float] | None = None,
    ) -> None:
        regime, terrain = plan.regime, plan.terrain
        self._plan, self._regime, self._terrain, self._lattice = plan, regime, terrain, lattice
        self._generator, self._recent, self._times = generator, recent, times
        self._queue = np.empty(len(lattice.cells) + 1, np.uint32)
        self._scars = np.zeros((len(lattice.cells), 2), np.uint32)
        self._healing: deque[tuple[float, int, np.ndarray]] = deque()
        self.log: list[tuple[float, int, int, int]] = []
        self._hazards = np.multiply(regime.flammability, plan.fuel) / plan.space.area
        self._tinder_hazard = 0.0
        self._chances, self._next_chance = int(time * self.rate * (1 + 1e-12)), time
        self._schedule()
        if times:
            self.pass_over(time)
        harmed = np.less(regime.survival, 1) & (
            terrain.becomes[: len(regime.survival)] != np.arange(len(regime.survival))
        )
        self._matters = np.greater(regime.flammability, 0) if regime.spreads else harmed | (recent is not None)

    @property
    def rate(self) -> float:
        """Of the chances of a fire. Where fuel decides, they come at the highest hazard, and are thinned."""
        if self._regime.regime == "fuel":
            return float(self._hazards.max()) * self._plan.space.habitat + self._tinder_hazard
        return self._regime.strike_rate(self._plan.space.area)

    @property
    def next_time(self) -> float:
        return min(self._next_chance, self._healing[0][0]) if self._healing else self._next_chance

    def can_matter(self) -> bool:
        counts = self._lattice.counts[: len(self._matters)]
        fueled = self._regime.regime != "fuel" or bool(self._hazards @ counts)
        return bool(self._healing) or (self.rate > 0 and fueled and bool(counts[self._matters].any()))

    def add_tinder(self, tinder: np.ndarray | None, time: float) -> None:
        """From this time on, each cell's flammability is higher by so much, in place of any tinder before."""
        if tinder is None:
            return
        space = self._plan.space
        if self._regime.spreads:
            self._terrain = self._terrain._replace(tinder=by_address(tinder.reshape(space.shape), self._plan.grid))
        elif self._regime.regime == "fuel":  # The wait for the next chance has no memory.
            self._tinder_hazard, self._next_chance = float(tinder.sum()) / space.area, time
            self._schedule()

    def under(self, plan: FirePlan, lattice: Lattice, recent: np.ndarray | None, time: float) -> "Fires":
        """These fires from a time on, with other settings or on a lattice that is laid out otherwise."""
        old, new = self._regime, plan.regime
        if (old, self._plan.fuel, self._lattice) == (new, plan.fuel, lattice):
            return self
        on_time = (old.interval, old.lightning) == (new.interval, new.lightning)
        times = chain([self._next_chance], self._times) if self._times and on_time else None
        fires = Fires(plan, lattice, self._generator, recent, time, times)
        fires.inherit(self.snapshot())
        return fires

    def keep_to(self, times: Iterator[float]) -> None:
        """From now on, fires come at these times."""
        self._times = times
        self._schedule()

    def pass_over(self, time: float) -> None:
        """Let the fires up to this time not happen."""
        while self._next_chance <= time:
            self._schedule()

    def happen(self) -> np.ndarray:
        """Do what is due at `next_time`. Returns the addresses of the cells that it may have changed."""
        time, nothing = self.next_time, self._queue[:0]
        if time < self._next_chance:
            _, fire, cells = self._healing.popleft()
            burning.mark(self._plan.grid, self._recent, cells, self._scars, fire, 0.0)
            return nothing
        self._schedule()
        if self._regime.spreads:
            weights, draw = self._plan.strike_weights, self._generator.random()
            shape = self._plan.space.shape
            index = (
                int(draw * math.prod(shape)) if weights is None else weights.searchsorted(draw * weights[-1], "right")
            )
            return self.strike(time, *divmod(int(index), shape[1]))
        hazard = self._hazards @ self._lattice.counts[: len(self._hazards)] + self._tinder_hazard
        if self._regime.regime == "fuel" and self._generator.random() * self.rate >= hazard:
            return nothing
        return self._engulf(time)

    def strike(self, time: float, row: int, column: int) -> np.ndarray:
        """Lightning lights a cell with the chance of its flammability."""
        cell = address.py_func(self._plan.grid, row, column)
        if not self._is_open(cell):
            return self._queue[:0]
        if self._generator.random() >= self._regime.flammability[self._lattice.cells[cell]] + self._tinder(cell):
            return self._queue[:0]
        return self._finish(time, self._spread(np.array([cell])), row, column)

    def light(self, time: float, mask: np.ndarray) -> np.ndarray:
        """Light what is flammable within a map's mask. A uniform fire burns everywhere."""
        terrain, cells = self._terrain, self._lattice.cells
        if not self._regime.spreads:
            return self._engulf(time)
        rows, columns = np.nonzero(mask)
        lit = row_starts(self._plan.grid)[rows] + columns
        lit = lit[self._is_open(lit) & (terrain.chances[0, cells[lit]] + self._tinder(lit) > 0)]
        return self._finish(time, self._spread(lit), int(rows[0]), int(columns[0])) if len(lit) else self._queue[:0]

    def sweep(self, time: float, mask: np.ndarray) -> np.ndarray:
        """Burn all the open habitat within a map's mask, and nothing else."""
        rows, columns = np.nonzero(mask)
        lit = row_starts(self._plan.grid)[rows] + columns
        lit = lit[self._is_open(lit)]
        self._lattice.cells[lit] |= burning.BURNING
        self._queue[: len(lit)] = lit
        return self._finish(time, len(lit), -1, -1)

    def record(self) -> Snapshot:
        return {"fires": np.reshape(self.log, (-1, 4)), "burns": self.counts() if self.log else None}

    def counts(self) -> np.ndarray:
        """Each cell's number of fires."""
        return self._mapped(0)

    def ages(self, time: float) -> np.ndarray:
        """The time since each cell's last fire; NaN if it has had none."""
        return np.array([np.nan, *(time - each[0] for each in self.log)], np.float32)[self._mapped(1)]

    def snapshot(self) -> Snapshot:
        return {
            "scars": [self._mapped(0), self._mapped(1)],
            "log": np.reshape(self.log, (-1, 4)),
            "healing": [[time, fire] for time, fire, _ in self._healing],
            "numbers": [self._chances, self._next_chance],
            "generator": self._generator.bit_generator.state,
            "own_times": self._times is None,
        }

    def restore(self, saved: Snapshot) -> None:
        self.inherit(saved)
        if saved.get("own_times"):
            self._times = None
        while self._times and self._next_chance < saved["numbers"][1]:
            self._schedule()
        self._generator.bit_generator.state, (self._chances, self._next_chance) = saved["generator"], saved["numbers"]

    def inherit(self, saved: Snapshot) -> None:
        """Take on the scars and the log of other fires on the same map."""
        grid, last = self._plan.grid, self._scars[:, 1]
        for start, *rows in zip(row_starts(grid), *saved["scars"], strict=True):
            self._scars[start : start + grid.width] = np.transpose(rows)
        self.log = [(time, int(size), int(row), int(column)) for time, size, row, column in saved["log"].tolist()]
        if self._recent is not None and saved["healing"]:
            cells = np.flatnonzero(last >= saved["healing"][0][1]).astype(np.uint32)
            for time, fire in saved["healing"]:
                self._healing.append((time, fire, cells[last[cells] == fire]))
                burning.mark(grid, self._recent, self._healing[-1][2], self._scars, fire, 1.0)

    def _mapped(self, column: int) -> np.ndarray:
        grid = self._plan.grid
        return np.lib.stride_tricks.sliding_window_view(self._scars[:, column], grid.width)[row_starts(grid)]

    def _is_open(self, cells: Any) -> Any:
        """Whether the cells at these addresses are habitat that no barrier shelters."""
        barrier = self._terrain.barrier
        return (self._lattice.cells[cells] < self._plan.grid.unsuitable) & ~(
            barrier[cells] if len(barrier) else np.False_
        )

    def _tinder(self, cells: Any) -> Any:
        return self._terrain.tinder[cells] if len(self._terrain.tinder) else 0.0

    def _engulf(self, time: float) -> np.ndarray:
        terrain, space = self._terrain, self._plan.space
        if any(space.layers[name].speed for name in space.layers.keys() & set(BARRIERS)):
            terrain = terrain._replace(barrier=by_address(sheltered(space, time), self._plan.grid))
        return self._finish(time, burning.engulf(terrain, self._lattice.cells, self._queue), -1, -1)

    def _spread(self, lit: np.ndarray) -> int:
        """Returns the number of cells that burn."""
        terrain, cells = self._terrain, self._lattice.cells
        cells[lit] |= burning.BURNING
        self._queue[: len(lit)], head, size, key = lit, 0, len(lit), self._key()
        if self._plan.paths:
            return links.spread(terrain, self._plan.paths, cells, self._queue, size, key)
        large, in_order = len(cells) // 16, 0
        while head < size:
            self._lattice.check()
            head, size = burning.spread(terrain, cells, self._queue, head, size, key, head + min(_CHUNK, large + 1))
            if head < size and flood.applies(terrain):  # It is large enough to pay for passes over the whole lattice.
                head = in_order = flood.flood(terrain, cells)
                burning.sort_by_address(cells, self._queue, head)
                size = burning.cross_seam(terrain, cells, self._queue, head, key)
        if size - in_order > 2 * large:
            burning.sort_by_address(cells, self._queue, size)
        return size

    def _finish(self, time: float, size: int, row: int, column: int) -> np.ndarray:
        terrain, lattice, queue = self._terrain, self._lattice, self._queue
        if not size:
            return queue[:0]
        self.log.append((time, size, row, column))
        end = size
        if any(self._regime.scorch):
            edge = lattice.cells, lattice.counts, queue, size, self._key()
            paths = self._plan.paths
            end = links.scorch(terrain, paths, *edge) if paths else burning.scorch(terrain, *edge)
        burning.put_out(terrain, lattice.cells, lattice.counts, queue[:size], self._scars, len(self.log), self._key())
        if self._recent is not None:
            burning.mark(self._plan.grid, self._recent, queue[:size], self._scars, len(self.log), 1.0)
            self._healing.append((time + self._regime.recovery, len(self.log), queue[:size].copy()))
        return queue[:end]

    def _schedule(self) -> None:
        self._chances += 1
        if self._times:
            self._next_chance = next(self._times)
        elif self._regime.regime == "periodic":
            # Rounded, so that the third fire at intervals of 0.1 falls within a run of 0.3.
            self._next_chance = float(f"{self._chances * (self._regime.interval or math.inf):.15g}")
        else:
            self._next_chance += self._generator.exponential() / self.rate if self.rate else math.inf

    def _key(self) -> np.uint64:
        return np.uint64(self._generator.bit_generator.random_raw())

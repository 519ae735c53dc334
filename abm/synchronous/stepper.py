"""The synchronous engine's steps, shared out among threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.exact.program import Program, State
from abm.lattice import Lattice
from abm.store import Snapshot
from abm.synchronous import update

if TYPE_CHECKING:
    from abm.plan import Plan

_LEAST_CELLS = 2**16  # For each thread. With fewer, handing over the work costs more than it saves.
_CHUNK = 2**12  # Strips between two chances to cancel.


class SynchronousStepper:
    """A look between two steps sees the lattice as the earlier one left it. `idle` counts updates since a change."""

    def __init__(
        self,
        plan: "Plan",
        program: Program,
        state: State,
        lattice: Lattice,
        keys: np.random.PCG64,
        time: float,
        threads: int,
    ) -> None:
        assert plan.dt
        self._plan, self._program, self._state, self._lattice, self._keys = plan, program, state, lattice, keys
        self._dt, self.pace = plan.dt, 1 / plan.dt
        self._running, self._convolved = plan.counting.allocate()
        threads = max(1, min(threads, plan.grid.span // _LEAST_CELLS))
        self._scratches = [update.new_scratch(program, plan.counting.sums, len(state.stack)) for _ in range(threads)]
        self._bands = list(
            pairwise(np.linspace(0, update.strip_count(*plan.space.shape), threads + 1).astype(int).tolist())
        )
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._steps, self._changed_at, self.idle = int(time / self._dt * (1 + 1e-12)), 0, 0

    @property
    def time(self) -> float:
        return self._steps * self._dt

    def last_change(self) -> float:
        return self._changed_at * self._dt

    def run(self, times: np.ndarray, record: np.ndarray) -> int:
        """Record the counts at the times that need no further step, or else take one. Returns the times reached."""
        reached = int(np.searchsorted(times, (self._steps + 1) * self._dt * (1 - 1e-12)))
        record[:reached] = self._lattice.counts[: record.shape[1]]
        if not reached:
            self._step()
        return reached

    def disturbed(self, time: float, cells: np.ndarray) -> None:
        self.idle = 0

    def snapshot(self) -> Snapshot:
        return {"numbers": [self._steps, self._changed_at, self.idle]}

    def restore(self, saved: Snapshot) -> None:
        self._steps, self._changed_at, self.idle = saved["numbers"]

    def _step(self) -> None:
        self._plan.counting.refresh(self._lattice.cells, self._running, self._convolved, len(self._bands))
        key = np.uint64(self._keys.random_raw())
        others = (
            [self._pool.submit(self._update, band, key) for band in range(1, len(self._bands))] if self._pool else []
        )
        gains = self._update(0, key) + sum(each.result() for each in others)
        self._lattice.counts[: len(gains) - 1] += gains[:-1]
        self._steps += 1
        self._changed_at, self.idle = (
            (self._steps, 0) if gains[-1] else (self._changed_at, self.idle + self._plan.grid.span)
        )

    def _update(self, band: int, key: np.uint64) -> np.ndarray:
        scratch, (first, last) = self._scratches[band], self._bands[band]
        scratch.gains[:] = 0
        arrays = self._program, self._state, self._plan.counting.sums, self._running, self._convolved, scratch
        for start in range(first, last, _CHUNK):
            self._lattice.check()
            status = update.update(*arrays, self._dt, key, start, min(start + _CHUNK, last))
            if status == update.TOO_LIKELY:
                raise InputError(f"dt: in a step of {self._dt:g}, a cell's chance of changing passed 1. Lower dt.")
            if status != update.FINE:
                raise self._plan.invalid(status)
        return scratch.gains

"""The synchronous engine's steps, shared out among threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from abm.errors import InputError
from abm.exact.program import Program, State
from abm.grid import row_starts
from abm.lattice import Lattice
from abm.store import Snapshot
from abm.synchronous import ladder, update

if TYPE_CHECKING:
    from abm.plan import Plan

_LEAST_CELLS = 2**16  # For each thread. With fewer, handing over the work costs more than it saves.
_CHUNK = 2**22  # Cells between two chances to cancel.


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
        self._convolved, (height, width) = plan.counting.allocate(), plan.space.shape
        threads = max(1, min(threads, height, plan.grid.span // _LEAST_CELLS))
        self._scratches = [update.new_scratch(program, plan.counting.sums, len(state.stack)) for _ in range(threads)]
        self._bands = list(pairwise(np.linspace(0, height, threads + 1).astype(int).tolist()))
        # Only these rows of the copy are ever touched, so the rest takes no memory.
        shared = np.unique(np.concatenate([plan.counting.foreign_rows(*band) for band in self._bands]))
        self._before, self._shared = np.empty_like(lattice.cells), row_starts(plan.grid)[shared]
        self._rows = [sliding_window_view(each, width, writeable=True) for each in (self._before, lattice.cells)]
        self._ladder, self.lively = ladder.NONE, plan.grid.origin
        self._stale = True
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
        plan, counts = self._plan, self._lattice.counts
        plan.counting.convolve(self._lattice.cells, self._convolved, len(self._bands))
        self._rows[0][self._shared] = self._rows[1][self._shared]
        if self._stale:
            self._ladder, self._stale = (
                ladder.build(plan.channels, plan.counting, counts, self._dt),
                bool(plan.channels.watched.any()),
            )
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
        arrays = (
            self._program,
            self._state,
            self._plan.counting.sums,
            self._ladder,
            self._before,
            self._convolved,
            scratch,
        )
        for start in range(first, last, rows := 1 + _CHUNK // self._plan.grid.width):
            self._lattice.check()
            status = update.update(*arrays, self._dt, key, (first, last), start, min(start + rows, last))
            if status == update.TOO_LIKELY:
                raise InputError(f"dt: in a step of {self._dt:g}, a cell's chance of changing passed 1. Lower dt.")
            if status != update.FINE:
                raise self._plan.invalid(status)
        return scratch.gains

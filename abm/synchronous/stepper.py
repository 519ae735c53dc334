"""The synchronous engine's steps, shared out among threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from time import sleep

import numpy as np

from abm.compiled.program import Program, State, with_drivers
from abm.errors import InputError
from abm.forcing.signals import Signals
from abm.lattice import Lattice
from abm.store import Snapshot
from abm.synchronous import bands, lookup, update
from abm.synchronous.plan import SynchronousPlan

_LEAST_CELLS = 2**16  # For each thread. With fewer, handing over the work costs more than it saves.
_STEPS_AHEAD = 4096  # For which the drivers are fetched at once.
_NAP = 2e-5  # Seconds.
_ROUND, _MOST_STEPS = 2**25, 256  # Cell updates and steps between two returns from `run`.


class SynchronousStepper:
    """A look between two steps sees the lattice as the earlier one left it. `idle` counts updates since a change."""

    def __init__(
        self,
        plan: SynchronousPlan,
        program: Program,
        state: State,
        lattice: Lattice,
        keys: np.random.PCG64,
        time: float,
        threads: int,
        signals: Signals,
    ) -> None:
        self._plan, self._program, self._state, self._lattice, self._keys = plan, program, state, lattice, keys
        self._dt, self.pace = plan.dt, 1 / plan.dt
        self._convolved, height = plan.counting.allocate(), plan.grid.height
        threads = max(1, min(threads, height, plan.grid.span // _LEAST_CELLS))
        self._scratches = [update.new_scratch(program, plan.counting.sums, len(state.stack)) for _ in range(threads)]
        edges = np.linspace(0, height, threads + 1).astype(int).tolist()
        shown = np.zeros(height, bool)
        for band in pairwise(edges):
            shown[plan.counting.foreign_rows(*band)] = True
        self._bands = bands.new(edges, shown, len(lattice.cells))
        # Shares by FFT, and rates that depend on cover or time, need all the bands' work between two steps.
        singly = len(self._convolved) or plan.channels.watched.any() or plan.needs_times
        self._signals, self._drivers_until = signals, -1.0
        self._most_steps = 1 if singly else min(max(1, _ROUND // plan.grid.span), _MOST_STEPS)
        self._lookup, self.lively = lookup.NONE, plan.grid.origin
        self._stale, self._failed = True, False
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._steps, self._changed_at, self.idle = int(time / self._dt * (1 + 1e-12)), 0, 0

    @property
    def time(self) -> float:
        return self._steps * self._dt

    def last_change(self) -> float:
        return self._changed_at * self._dt

    def run(self, times: np.ndarray, record: np.ndarray) -> int:
        """Take some steps toward the times, and record the counts at those reached. Returns how many were."""
        ends = (self._steps + 1 + np.arange(self._most_steps + 1)) * self._dt * (1 - 1e-12)
        needed = ends.searchsorted(times, "right")
        steps, counts = min(int(needed[-1]), self._most_steps), self._lattice.counts
        reached = int(needed.searchsorted(steps, "right"))
        record[:reached] = counts[: record.shape[1]]
        if steps:
            gains = self._take(steps)
            totals = gains[:, :-1].cumsum(axis=0)
            record[:reached, : totals.shape[1]] += totals[needed[:reached]]
            counts[: totals.shape[1]] += totals[-1]
            changed = int(np.flatnonzero(gains[:, -1]).max(initial=0))
            self.idle = self.idle * (not changed) + (steps - changed) * self._plan.grid.span
            self._changed_at, self._steps = self._steps + changed if changed else self._changed_at, self._steps + steps
        return reached

    def disturbed(self, time: float, cells: np.ndarray) -> None:
        self.idle = 0

    def snapshot(self) -> Snapshot:
        return {"numbers": [self._steps, self._changed_at, self.idle]}

    def restore(self, saved: Snapshot) -> None:
        self._steps, self._changed_at, self.idle = saved["numbers"]

    def _take(self, steps: int) -> np.ndarray:
        """Returns a row of zeros, and then each step's gains."""
        plan, count = self._plan, len(self._scratches)
        plan.counting.convolve(self._lattice.cells, self._convolved, count)
        if self._stale:
            self._lookup = lookup.build(plan.channels, plan.counting, self._lattice.counts, self._dt)
            self._stale = bool(plan.channels.watched.any())
        if plan.needs_times:
            self._set_the_clock()
        before = self._lattice.cells.copy() if len(self._state.born) else None
        keys, gains = self._keys.random_raw(steps), np.zeros((count, steps + 1, plan.grid.unsuitable + 1), np.int64)
        self._bands.marks[:], self._failed = 0, False
        others = [self._pool.submit(self._work, band, keys, gains) for band in range(1, count)] if self._pool else []
        statuses = [self._work(0, keys, gains), *(each.result() for each in others)]
        if update.TOO_LIKELY in statuses:
            raise InputError(f"dt: in a step of {self._dt:g}, a cell's chance of changing passed 1. Lower dt.")
        if max(statuses) >= 0:
            raise plan.invalid(max(statuses))
        if before is not None:
            self._state.born[self._lattice.cells != before] = self._time_after(self._steps + 1)
        return gains.sum(axis=0)

    def _time_after(self, steps: int) -> float:
        """Rounded, so that three steps of 0.1 reach 0.3."""
        return float(f"{steps * self._dt:.15g}")

    def _set_the_clock(self) -> None:
        """A step reads the time, the drivers and the ages as they are at its start."""
        self._state.now[0] = now = self._time_after(self._steps)
        if now >= self._drivers_until:
            self._drivers_until = max(now, min(now + _STEPS_AHEAD * self._dt, self._signals.horizon))
            self._state = with_drivers(self._state, self._plan.channels, self._signals, now, self._drivers_until)

    def _work(self, band: int, keys: np.ndarray, gains: np.ndarray) -> int:
        model = self._program, self._state, self._plan.counting.sums, self._lookup, self._convolved, self._dt
        status = bands.PAUSED
        try:
            while status in (bands.PAUSED, bands.WAITING) and not self._failed:
                self._lattice.check()
                status = bands.work(*model, self._scratches[band], self._bands, band, keys, gains[band, 1:])
                if status == bands.WAITING:  # The thread that it waits for may need this core.
                    sleep(_NAP)
        finally:
            if status != update.FINE:
                self._failed = True
        return status

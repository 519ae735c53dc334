"""One run on several threads, each with a band of rows. `waiting` has the method."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from abm.compiled.program import Program, State, new_state
from abm.exact import sweep, waiting
from abm.exact.batch import BATCH, Batch, new_batch
from abm.exact.plan import ExactPlan
from abm.exact.table import Table
from abm.exact.waiting import DONE, FIRST, LAST, LATEST, MADE, WAITING, Seams
from abm.grid import row_starts

_LEAST_CELLS = 2**17  # In a band.
_LEAST_MARGINS = 64  # In a band, or too many attempts would wait.
_LEAST_SECONDS = 5e-4  # For a round. Handing over a shorter one costs more than it saves.
_CLEAR_GAIN = 0.85  # Each change of ways starts with cold caches.
_SAMPLE = 2**16  # Attempts. Shorter rounds on one thread are taken together.
_MOST_BANDS = 16  # Each thread draws all attempts, so more would gain nothing.


def count(plan: ExactPlan, threads: int) -> int:
    """How many bands to use. Cover ties all cells together, and so do links and steps past the halo.

    An attempt that waits would lose its time, so rates that change with time or age get one thread too.
    """
    grid, packed = plan.grid, plan.program.stencils
    if threads < 2 or plan.channels.watched.any() or packed.nodes or (packed.first_far < packed.first[1:]).any():
        return 1
    if plan.needs_times or plan.channels.untabled.any():
        return 1
    rows = grid.span if plan.space.ring else grid.height
    return max(1, min(threads, _MOST_BANDS, rows, grid.span // max(_LEAST_CELLS, _LEAST_MARGINS * _margin(plan))))


def _margin(plan: ExactPlan) -> int:
    """The longest step is the halo's. An attempt that serves a neighbor may read that one's neighbors too."""
    return plan.grid.origin * (1 + plan.channels.wide)


class Bands:
    def __init__(
        self, plan: ExactPlan, program: Program, state: State, batch: Batch, bands: int, check: Callable[[], None]
    ) -> None:
        self._program, self._moves, self._state, self._batch, self._check = program, plan.moves, state, batch, check
        grid, marks = plan.grid, np.zeros((bands, 16), np.int64)  # No two threads write to one cache line.
        turns = np.arange(bands)
        starts = (
            grid.origin + turns * grid.span // bands
            if plan.space.ring
            else row_starts(grid)[turns * grid.height // bands]
        )
        marks[:, FIRST], marks[:, LAST] = starts, np.append(starts[1:], grid.origin + grid.span)
        room = np.empty((bands, 2 * BATCH, len(waiting.KEPT)), np.uint32)
        self._seams = Seams(marks, room, np.empty_like(state.cells), _margin(plan), plan.channels.wide)
        self._own = [
            (
                new_state(program, state.cells, np.zeros_like(state.counts))._replace(shifts=state.shifts),
                new_batch(),
                new_batch(),
            )
            for _ in turns
        ]
        self._pool = ThreadPoolExecutor(bands - 1)
        self._costs, self._rounds = [math.inf, math.inf], 0  # Seconds for an attempt, on one thread and on all.

    def sweep(
        self, table: Table, keys: np.ndarray, done: int, stops: np.ndarray, record: np.ndarray
    ) -> tuple[int, int, int, int]:
        """As `sweep.sweep`, for one round. The held cells spread as a round goes on, so it is kept short."""
        longest, left = min(2 * self._program.grid.span, sweep.BUDGET), int(stops[0]) - done
        stop = done + left // max(1, math.ceil(left / longest))
        shared, began = self._worth_sharing(stop - done), time.perf_counter()
        if shared:
            ended = self._share(table, keys, done, stop, stops, record)
        else:
            soon = stops[: max(1, np.count_nonzero(stops < done + _SAMPLE))]
            ended = sweep.sweep(self._program, self._moves, table, self._state, self._batch, keys, done, soon, record)
        if ended[1] > done:  # One slow round proves little.
            self._costs[shared] = min((time.perf_counter() - began) / (ended[1] - done), 1.5 * self._costs[shared])
        return ended

    def _worth_sharing(self, attempts: int) -> bool:
        """The result is the same either way, so the clock may decide. Now and then, the slower way is tried again."""
        alone, shared = self._costs
        if not _LEAST_SECONDS < attempts * alone < math.inf:
            return False
        self._rounds += 1
        return (shared < _CLEAR_GAIN * alone) != (self._rounds in (1, 2, 4, 8) or not self._rounds % 32)

    def _share(
        self, table: Table, keys: np.ndarray, done: int, stop: int, stops: np.ndarray, record: np.ndarray
    ) -> tuple[int, int, int, int]:
        grid, state = self._program.grid, self._state
        waiting.hold_seams(grid, state.cells, self._seams, done)
        if (status := self._round(table, keys, done, stop)) < 0:
            return sweep.INVALID, done, 0, ~status
        for own, _, batch in self._own:
            state.counts[:] += own.counts
            self._batch.effective[0] += batch.effective[0]
            own.counts[:] = batch.effective[0] = 0
        reached = int(np.searchsorted(stops, stop, "right"))
        record[:reached] = state.counts[: record.shape[1]]
        return sweep.PAUSED, stop, reached, int(self._seams.marks[:, LATEST].max())

    def _round(self, table: Table, keys: np.ndarray, start: int, stop: int) -> int:
        def work(band: int, late: bool = False) -> int:
            self._check()
            model = self._program, self._moves, table
            return waiting.work(*model, *self._own[band], self._seams, band, keys, start, stop, late)

        marks, status = self._seams.marks, 0
        while not status and marks[:, DONE].min() < stop:
            if marks[:, WAITING].max() + BATCH > (room := self._seams.waiting).shape[1]:
                self._seams = self._seams._replace(waiting=np.concatenate([room, room], axis=1))
            others = [self._pool.submit(work, band) for band in range(1, len(marks))]
            status = min(work(0), *(each.result() for each in others))
        waiting.release(self._program.grid, self._state.cells, self._seams)
        while not status and (marks[:, MADE] < marks[:, WAITING]).any():
            status = work(0, late=True)
        return status

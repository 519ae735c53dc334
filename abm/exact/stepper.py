"""The exact engine's three methods, and the choice between them."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from abm.compiled.program import Program, State, with_ceilings, with_drivers
from abm.exact import active, bands, classes, clock, epochs, sweep, timeline
from abm.exact.batch import BATCH, new_batch
from abm.exact.plan import ExactPlan
from abm.exact.table import window_around
from abm.forcing.signals import Signals
from abm.lattice import Lattice
from abm.store import Snapshot

_MAX_BLOCK = 2**26
MAX_CLASSED = 2**27  # Cells. Rate classes take 9 bytes for each.
_MAX_LISTED = 2**26  # Occupied cells, at 4 bytes each.
_LISTED_COST = 2.7  # Of an attempt on the list, in uniform ones.
_WORTH_REFINING = 2**20  # Attempts.
_CHUNK = 2**19
_CHANGING = ("time", "idle", "_done", "_attempts", "_trial", "_block_size", "_clock", "_block_keys")
_NONE = np.empty(0, np.uint32)


class ExactStepper:
    """It attempts on all cells alike or on a list of the occupied ones, whichever is cheaper, and turns to rate
    classes while too few attempts change anything.

    All are exact and none has memory, so it may change at any attempt. The choice depends on the run's course
    alone. `idle` counts the attempts since the last change.
    """

    def __init__(
        self,
        plan: ExactPlan,
        program: Program,
        state: State,
        lattice: Lattice,
        keys: np.random.PCG64,
        time: float,
        threads: int,
        signals: Signals,
    ) -> None:
        self._plan, self._program, self._state, self._lattice, self._keys = plan, program, state, lattice, keys
        self._batch = new_batch()
        count = bands.count(plan, threads)
        self._bands = bands.Bands(plan, program, state, self._batch, count, lattice.check) if count > 1 else None
        self._size = min(_MAX_BLOCK, max(2**22 if plan.needs_times else 2**16, 64 * plan.grid.span))
        self._classes: classes.Classes | None = None
        self._active: active.ActiveList | None = None
        self._clock = np.zeros(2)
        self._block = clock.Block(np.uint64(0), 0, time, 0.0)
        self._time_of_last_change: Callable[[], float] = float
        self._done = self._attempts = self._made = self.idle = 0
        # Attempts between two looks at whether classes would pay. Blocks start as short as that, and grow.
        self._trial = self._block_size = min(self._size, max(2**13, 8 * plan.grid.span))
        self._signals, self._epoch, self._has_ceilings = signals, epochs.ENDLESS, True
        if plan.needs_times:
            self._enter(plan.epochs.following(signals, state, time))
        self._begin(time)

    @property
    def pace(self) -> float:
        return self._plan.table(self._window, self._epoch.outlook).rate

    @property
    def lively(self) -> int:
        """An address from which to look for a cell that can change."""
        return max(int(self._active.slots[:64].max()) if self._active else 0, self._plan.grid.origin)

    def last_change(self) -> float:
        return max(float(self._clock[1]), self._time_of_last_change())

    def run(self, times: np.ndarray, record: np.ndarray) -> int:
        """Run toward the times for a moment, and record the counts at those reached. Returns how many were."""
        end = self._epoch.end
        if self._classes is None:
            end = min(end, self._block.start + self._block.duration)
        if times[0] <= end:
            return self._attempt(times[times <= end], record)
        if self._attempt(np.array([end]), record):
            if end == self._epoch.end:
                self._enter(self._plan.epochs.following(self._signals, self._state, end, self._epoch.length))
            self._begin(end)
        return 0

    def disturbed(self, time: float, cells: np.ndarray) -> None:
        """Cells were changed at a time that `run` has just reached."""
        self.idle, self._active = 0, None
        self._expect_short_blocks()
        self._begin(time, cells)

    def snapshot(self) -> Snapshot:
        return {name: getattr(self, name) for name in _CHANGING} | {
            "effective": int(self._batch.effective[0]),
            "block": [int(self._block.key), *self._block[1:]],
            "last_change": self.last_change(),
            "window": np.array(self._window),
            "classes": self._classes and list(self._classes),
            "roster": self._active and list(self._active),
            "epoch": self._epoch.saved() if self._plan.needs_times else None,
        }

    def restore(self, saved: Snapshot) -> None:
        for name in _CHANGING:
            setattr(self, name, saved[name])
        self._batch.effective[0], self._clock[1], self._time_of_last_change = (
            saved["effective"],
            saved["last_change"],
            float,
        )
        self._block = clock.Block(np.uint64(saved["block"][0]), *saved["block"][1:])
        self._window = tuple(map(tuple, saved["window"].tolist()))
        self._classes = saved["classes"] and classes.Classes(*saved["classes"])
        self._active = saved["roster"] and active.restored(*saved["roster"])
        if saved.get("epoch"):
            self._enter(epochs.Epoch.restored(saved["epoch"]))
        self._table = self._plan.table(self._window, self._epoch.outlook, listed=bool(self._active))
        if self._plan.needs_times and self._classes is None:
            self._begin_timed(*self._block[:3])

    def use_classes(self, time: float) -> None:
        self._active, self._table = None, self._plan.table(self._window, self._epoch.outlook)
        self._classes = classes.empty(self._plan.locality, self._table.limits[1].max(axis=1), len(self._state.cells))
        self._clock[0], self._done = time, 0
        first, last = self._plan.grid.origin, self._plan.grid.origin + self._plan.grid.span
        for start in range(first, last, _CHUNK):
            self._renew(self._classes, np.arange(start, min(start + _CHUNK, last), dtype=np.uint32), 1)

    def _begin(self, time: float, changed: np.ndarray | None = None) -> None:
        plan, self.time = self._plan, time
        self._block_keys = self._keys.random_raw(4)
        few = changed is not None and len(changed) < plan.grid.span // 8
        if self._classes is not None and changed is not None and few and self._within_window():
            self._clock[0], self._done = time, 0
            self._renew(self._classes, changed, len(plan.locality.steps))
            return
        self._window = window_around(self._lattice.counts, plan.channels)
        if self._classes is not None or self._classes_would_pay():
            self.use_classes(time)
            return
        if plan.vacant is not None and self._list_pays():
            cells = (
                active.occupied(self._active)
                if self._active
                else active.listing(self._state.cells, plan.grid, plan.vacant)
            )
            self._active = active.new(cells, plan.vacant)
            places, size = self._active.size * bool(len(cells)), self._size
        else:  # Short blocks, since the choice is made again after each.
            self._active, places, size = None, plan.grid.span, min(self._size, max(2**22, 4 * plan.grid.span))
        size = min(size, self._block_size)
        self._made += self._done
        refined = self._made + size >= _WORTH_REFINING
        self._table = plan.table(self._window, self._epoch.outlook, listed=bool(self._active), refined=refined)
        if plan.needs_times:
            expected = self._table.rate * places * (self._epoch.end - time)
            wanted = min(self._block_size, expected + 3 * math.sqrt(expected))
            self._begin_timed(self._block_keys[3], BATCH * (int(wanted) // BATCH + 1), time)
        else:
            self._block = clock.begin(self._block_keys[3], size, time, self._table.rate * places)
        self._done, self._block_size = 0, min(2 * self._block_size, self._size)

    def _begin_timed(self, key: np.uint64, size: int, time: float) -> None:
        self._block = clock.Block(key, size, time, math.inf)
        if rate := self._table.rate * self._plan.grid.span:
            line = timeline.new(key, size, time, rate)
            self._block = self._block._replace(duration=float(line.edges[-1]) - time)
            self._table = self._plan.timed(self._table, self._window, self._signals, line, self._epoch.end)

    def _expect_short_blocks(self) -> None:
        """A timeline costs in proportion to its length, so after one that was cut short the next is no longer."""
        if self._plan.needs_times:
            self._block_size = min(self._block_size, 2 * self._done + BATCH)

    def _enter(self, epoch: epochs.Epoch) -> None:
        self._epoch, self._has_ceilings = epoch, False
        self._state = with_drivers(self._state, self._plan.channels, self._signals, epoch.start, epoch.end)

    def _attempt(self, times: np.ndarray, record: np.ndarray) -> int:
        if self._classes is not None:
            return self._run_classes(self._classes, times, record)
        return self._sweep(times, record)

    def _list_pays(self) -> bool:
        return self._listed_cost() < (1.1 if self._active else 0.9) * self.pace * self._plan.grid.span

    def _listed_cost(self) -> float:
        """In uniform attempts for a unit of time."""
        plan, counts = self._plan, self._lattice.counts
        if (
            plan.vacant is None
            or (occupied := int(counts[: plan.grid.unsuitable].sum() - counts[plan.vacant])) > _MAX_LISTED
        ):
            return math.inf
        return _LISTED_COST * active.sizes(occupied)[0] * plan.table(self._window, listed=True).rate

    def _within_window(self) -> bool:
        window = self._table.window
        counts = self._lattice.counts[: len(window)]
        return bool(((window[:, 0] <= counts) & (counts <= window[:, 1])).all())

    def _classes_would_pay(self) -> bool:
        self._attempts += self._done
        if self._attempts < self._trial or self._plan.grid.span > MAX_CLASSED:
            return False
        share, self._attempts = self._batch.effective[0] / self._attempts, 0
        self._batch.effective[0] = 0
        return bool(share < self._plan.break_even / 4)

    def _sweep(self, times: np.ndarray, record: np.ndarray) -> int:
        block, stops = self._block, np.zeros(len(times), np.int64)
        if block.duration == math.inf:
            record[: len(times)] = self._lattice.counts[: record.shape[1]]
            self.idle += self._size
            return len(times)
        if self._plan.needs_times:
            timeline.attempts_by(self._table.timeline, times, stops)
            time_of = partial(timeline.time_of, self._table.timeline)
        else:
            clock.attempts_by(block, times, stops)
            time_of = partial(clock.time_of, block)
        program, moves, table, state, batch = self._program, self._plan.moves, self._table, self._state, self._batch
        keys, done = self._block_keys, self._done
        if self._active:
            ended = active.run(program, moves, table, state, batch, self._active, keys, done, stops, record)
        elif self._bands:
            ended = self._bands.sweep(table, keys, done, stops, record)
        else:
            ended = sweep.sweep(program, moves, table, state, batch, keys, done, stops, record)
        status, reached, latest = self._note(*ended)
        if latest:
            self._time_of_last_change = partial(time_of, latest)
        self.time = block.start + block.duration * self._done / block.size  # Near enough for a progress bar.
        if status == sweep.LEFT_WINDOW:
            self._expect_short_blocks()
            self._begin(time_of(self._done))
        return reached

    def _run_classes(self, lists: classes.Classes, times: np.ndarray, record: np.ndarray) -> int:
        status, reached, _ = self._call(lists, _NONE, len(self._plan.locality.steps), times, record)
        self.time = float(self._clock[0])
        self.idle += 0 if lists.sizes[1:].any() else self._size
        if status == classes.CROWDED:
            # If classes did not last, they are tried less often from now on.
            self._trial = self._size if self._done else 2 * self._trial
            self._classes, self._done = None, 0
        if status != sweep.PAUSED:
            self._begin(self.time)
        return reached

    def _renew(self, lists: classes.Classes, cells: np.ndarray, around: int) -> None:
        for start in range(0, len(cells), _CHUNK):
            self._lattice.check()
            self._call(lists, cells[start : start + _CHUNK], around, np.empty(0), np.empty((0, 0), np.int64))

    def _call(
        self, lists: classes.Classes, stale: np.ndarray, around: int, times: np.ndarray, record: np.ndarray
    ) -> tuple[int, int, int]:
        plan = self._plan
        if not self._has_ceilings:
            self._program, self._has_ceilings = with_ceilings(self._program, plan.channels, self._epoch.outlook), True
        ceiling = 1.5 * plan.break_even * self._table.rate * plan.grid.span
        place = self._program, plan.locality, lists, self._state, stale, around, self._table.window, ceiling
        return self._note(*classes.run(*place, self._block_keys[0], self._done, self._clock, times, record))

    def _note(self, status: int, done: int, reached: int, latest: int) -> tuple[int, int, int]:
        if status == sweep.INVALID:
            raise self._plan.invalid(latest)
        self.idle = done - latest if latest else self.idle + done - self._done
        self._done = done
        return status, reached, latest

"""Replicates of one plan, run on threads and recorded."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

import numpy as np

from abm import statistics
from abm.fire.record import BurnRecord
from abm.plan import Plan
from abm.schedule import Schedule
from abm.simulation import Simulation

# The time average looks at the lattice about once in a cell's shortest waiting time, within these limits.
_LEAST_LOOKS, _MOST_LOOKS = 100, 100_000
_LOOKS_FOR_A_FIRE = 20


def byte_count(shape: tuple[int, int], states: int, schedule: Schedule, replicates: int, threads: int) -> int:
    """About the most memory that an ensemble takes."""
    maps = 0 if replicates == schedule.frames == 1 else replicates * schedule.frames
    lattices = min(threads, replicates) * 1.15  # With the widest halo.
    return int(math.prod(shape) * (maps + lattices) + replicates * (8 * (states + 1) * (schedule.samples + 1) + 64))


class Ensemble:
    """After `run`, the arrays hold a row for each replicate. Shares have a last column for unsuitable cells."""

    def __init__(self, plan: Plan, shares: Sequence[float], schedule: Schedule, seed: int, replicates: int) -> None:
        self._plan, self._shares, self._schedule, self._seed = plan, shares, schedule, seed
        self._only_map = replicates == schedule.frames == 1  # Then the lattice itself becomes the map.
        self.cover = np.empty((replicates, schedule.samples, len(shares) + 1))
        self.means = np.empty((replicates, len(shares) + 1))
        self.errors = np.empty(len(shares) + 1)  # Of the mean over time and replicates.
        self.frozen_since = np.full(replicates, np.nan)
        self.maps = np.empty((replicates, 0 if self._only_map else schedule.frames, *plan.space.shape), np.uint8)
        self.burns = BurnRecord(plan.space.shape, replicates, schedule.frames) if plan.fire else None
        self._waiting = iter(range(replicates))
        self._running: dict[int, Simulation] = {}
        self._finished = np.zeros(replicates, bool)
        self._cancelled = threading.Event()

    def run(self, threads: int, progress: Callable[[float], None] | None = None) -> None:
        """The calling thread only waits and reports, so it can always be interrupted."""
        pool = ThreadPoolExecutor(threads)
        try:
            pending = {
                pool.submit(self._work, max(1, threads // len(self.cover)))
                for _ in range(min(threads, len(self.cover)))
            }
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for worker in finished:
                    worker.result()
                if progress:
                    partial = sum(each.stepper.time for each in list(self._running.values())) / self._schedule.time
                    progress(min(1.0, (np.count_nonzero(self._finished) + partial) / len(self.cover)))
        finally:
            self._cancelled.set()
            pool.shutdown(wait=False)
        if len(self.means) > 1:
            self.errors = statistics.error_across(self.means)

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _work(self, threads: int) -> None:
        for replicate in self._waiting:
            seed = np.random.SeedSequence(self._seed, spawn_key=(0, replicate))
            self._running[replicate] = Simulation(self._plan, self._shares, seed, self._check, threads)
            self._record(replicate, self._running[replicate])
            del self._running[replicate]
            self._finished[replicate] = True

    def _record(self, replicate: int, simulation: Simulation) -> None:
        schedule, area = self._schedule, self._plan.space.area
        window = schedule.time - schedule.burn_in
        fires = window * simulation.fires.rate if simulation.fires else 0
        looks = int(min(max(window * simulation.stepper.pace, _LOOKS_FOR_A_FIRE * fires, _LEAST_LOOKS), _MOST_LOOKS))
        # Each look falls at random within its own stretch, or they could all meet one phase of a periodic fire.
        jitter = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(3, replicate))).random(looks)
        averaged = schedule.burn_in + window * (np.arange(looks) + jitter) / looks
        times, order = np.unique(np.concatenate([schedule.sample_times, averaged]), return_inverse=True)
        parts, passed = [], 0
        for frame, time in enumerate(schedule.frame_times):
            reached = int(np.searchsorted(times, time, side="right"))
            parts.append(simulation.advance(np.append(times[passed:reached], time))[:-1])
            if not self._only_map:
                simulation.lattice.read(self.maps[replicate, frame])
            if self.burns and simulation.fires:
                self.burns.ages[replicate, frame] = simulation.fires.maps(time)[1]
            passed = reached
        counts = np.concatenate([*parts, simulation.advance(times[passed:])])[order]
        self.cover[replicate] = counts[: schedule.samples] / area
        self.means[replicate] = counts[schedule.samples :].mean(axis=0) / area
        if len(self.means) == 1:
            self.errors = statistics.error_along(counts[schedule.samples :]) / area
        if self.burns and simulation.fires:
            self.burns.add(replicate, simulation.fires)
        if (since := simulation.frozen_since()) is not None:
            self.frozen_since[replicate] = since
        if self._only_map:
            self.maps = simulation.lattice.release()[None, None]

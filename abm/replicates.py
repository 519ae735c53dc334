"""Independent runs of one model, shared out among threads."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

import numpy as np

from abm import statistics
from abm.schedule import Schedule


class Replicates(ABC):
    """After `run`, the arrays hold a row for each replicate, and `maps` its frames."""

    maps: np.ndarray

    def __init__(self, columns: int, schedule: Schedule, seed: int, replicates: int) -> None:
        self._schedule, self._seed = schedule, seed
        self.cover = np.empty((replicates, schedule.samples, columns))
        self.means = np.empty((replicates, columns))
        self.errors = np.empty(columns)  # Of the mean over time and replicates.
        self.frozen_since = np.full(replicates, np.nan)
        self._waiting = iter(range(replicates))
        self._clocks: dict[int, Callable[[], float]] = {}  # Of the replicates that are running.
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
                    partial = sum(clock() for clock in list(self._clocks.values())) / self._schedule.time
                    progress(min(1.0, (np.count_nonzero(self._finished) + partial) / len(self.cover)))
        finally:
            self._cancelled.set()
            pool.shutdown(wait=False)
        if len(self.means) > 1:
            self.errors = statistics.error_across(self.means)

    @abstractmethod
    def _record(self, replicate: int, seed: np.random.SeedSequence, threads: int) -> None:
        """Run one replicate and fill in its rows."""

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _work(self, threads: int) -> None:
        for replicate in self._waiting:
            self._record(replicate, stream(self._seed, replicate), threads)
            self._clocks.pop(replicate, None)
            self._finished[replicate] = True


def stream(seed: int, replicate: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(0, replicate))


def branch(seed: np.random.SeedSequence, purpose: str) -> np.random.Generator:
    """A replicate's stream for one purpose, which its mean field can draw again."""
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *purpose.encode())))
